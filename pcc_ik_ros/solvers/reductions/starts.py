"""What a reduction gives: starting points, and whether they lead to every solution.

A reduction is a module with a record `Scratch` and three kernels:

    applies(body, goal)     whether it has starts for this robot and goal
    is_ideal(body)          whether those are the robot's own solutions, not a similar robot's
    propose(problem, scratch, starts, dense) -> Proposal
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import IDENTITY, Vector, conjugate, multiply, rotate
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_angles
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, STATE_ROWS, THETA

MAX_STARTS = 400
#: A start with this slack is an alternative on a curve of solutions, which needs no descent.
ALTERNATIVE = 0.0
#: A start with this slack is no solution, but where one is most nearly met.
HINT = -1.0
#: A start with this slack is a solution that counts only if it is better than all the others.
RIVAL = -2.0


class Proposal(NamedTuple):
    """Whether the starts lead to every solution, and whether those form a continuous family.
    If it is `steady`, a solution within tolerance would be near one of the starts or hints."""

    complete: bool
    family: bool
    steady: bool


@dataclass
class Starts:
    """`slack` is how far outside the limits each may be. `overflowed` tells that some were lost."""

    count: int
    overflowed: bool
    wants_hints: bool
    states: Annotated[Array, MAX_STARTS, STATE_ROWS, MAX_SEGMENTS]
    slack: Annotated[Array, MAX_STARTS]


@kernel
def middle(body: Body, row: int, i: int) -> float:
    """The middle of a range; a fixed value comes back exactly."""
    return 0.5 * (body.low[row, i] + body.high[row, i])


@kernel
def varies(body: Body, row: int, i: int) -> bool:
    return body.high[row, i] > body.low[row, i]


@kernel
def state_from_chords(body: Body, chords: tuple[Vector, Vector, Vector], state: Array) -> None:
    """From each arc's chord direction in the base frame, with all lengths at mid-range."""
    rotation = IDENTITY
    for i in range(body.count):
        chord = rotate(conjugate(rotation), chords[i])
        state[THETA, i], state[PHI, i] = chord_angles(chord)
        state[LENGTH, i], state[PASSIVE, i] = middle(body, LENGTH, i), middle(body, PASSIVE, i)
        rotation = multiply(rotation, arc_rotation(chord))
    state[FEED, 0] = middle(body, FEED, 0)


@kernel
def keep_start(starts: Starts, slack: float) -> None:
    """Keep the state just written to `states[count]`. The last place stays a spare."""
    if starts.count < MAX_STARTS - 1:
        starts.slack[starts.count] = slack
        starts.count += 1
    else:
        starts.overflowed = True
