"""What is to be solved. Nothing below the engine changes it."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.body import Body, State
from pcc_ik_ros.model.arguments import Array

#: The most solutions of one target.
MAX_SOLUTIONS = 32


@dataclass(frozen=True)
class Settings:
    """The options of a query, with every default filled in."""

    goal: int
    wanted: int
    position_tolerance: float
    orientation_tolerance: float
    axis_angle: float
    timeout: float
    margin: float
    seeded: bool = False
    approximate: bool = False
    follow: bool = False  # Each target's best solution seeds the next target.
    local: bool = False  # A solution close to the seed ends the search.
    hasty: bool = False  # A complete reduction's starts are all that is tried.
    as_given: bool = False  # The seed is only judged.


@dataclass
class Target:
    """`aim` is a unit quaternion, or a direction in its first three places. With no seed given,
    `seed` is the robot at rest."""

    point: Annotated[Array, 3]
    aim: Annotated[Array, 4]
    seed: State


class Problem(NamedTuple):
    body: Body
    settings: Settings
    target: Target
    obstacles: Array


@kernel
def wants_only_the_best(problem: Problem) -> bool:
    """Whether one solution is wanted, and neither an obstacle nor a travel may rule it out."""
    is_free = len(problem.obstacles) == 0 and problem.body.travel.count == 0
    return problem.settings.wanted == 1 and is_free
