"""Whether one configuration is allowed, in words."""

import numpy as np

from pcc_ik_ros.collision.clearance import is_blocked, nearest_obstacle
from pcc_ik_ros.collision.itself import crosses, nearest_crossing
from pcc_ik_ros.collision.parts import part_name
from pcc_ik_ros.collision.rules import NO_TOUCH
from pcc_ik_ros.compiled.compiler import entry
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body, body_of, packed
from pcc_ik_ros.kinematics.limits import violations
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.obstacles import NO_OBSTACLES, ObstacleSet
from pcc_ik_ros.model.results import Status, metres
from pcc_ik_ros.model.robot import Robot


@entry
def _measure(
    bodies: Boxed[Body], state: Array, arcs: Array, obstacles: Array, margin: float
) -> tuple[float, int, int, int]:
    """The clearance, the obstacle that is hit, and the two parts that cross; -1 for none."""
    body = bodies[0]
    chain.walk(state, body.count, body.tip_length, arcs)
    near = nearest_obstacle(body, state, arcs, obstacles, margin, NO_TOUCH, 1.0)
    own = nearest_crossing(body, state, arcs, 0.0, 0.0, 0.5)
    first, second = (own.first, own.second) if crosses(body, own) else (-1, -1)
    return near.clearance, near.obstacle if is_blocked(body, near) else -1, first, second


def _measured(
    robot: Robot, state: Array, obstacles: ObstacleSet, margin: float
) -> tuple[float, int, int, int]:
    arcs = np.empty((len(robot.segments), chain.ARC_WIDTH))
    return _measure(packed(robot), np.array(state), arcs, obstacles.table, margin)


def crossing_words(robot: Robot, first: int, second: int) -> str:
    """What a body collides with if two of its parts cross."""
    if first == second:
        return f"itself ({part_name(robot, first)} curls too tightly for its radius)"
    return f"itself ({part_name(robot, second)} passes through {part_name(robot, first)})"


def own_collisions(robot: Robot, states: Array) -> list[str]:
    """`crossing_words` for each state, or nothing where it is clear of itself."""
    if not body_of(robot).solid:
        return [""] * len(states)
    parts = [_measured(robot, state, NO_OBSTACLES, 0.0)[2:] for state in states]
    return [crossing_words(robot, first, second) if first >= 0 else "" for first, second in parts]


def obstacle_words(label: str, clearance: float, margin: float) -> str:
    """What a body does that is this far from an obstacle, and too near."""
    if clearance > 0 and margin:
        return f"is {metres(clearance)} from {label}, inside the margin of {metres(margin)}"
    return f"collides with {label}"


def verdict(
    robot: Robot, shape: Configuration, obstacles: ObstacleSet
) -> tuple[Status, str, float]:
    """Whether a configuration is allowed, why not, and its clearance in metres."""
    margin = robot.parameters["collision.margin"]
    clearance, hit, first, second = _measured(robot, robot.state(shape), obstacles, margin)
    if beyond := violations(robot, shape):
        return Status.OUT_OF_LIMITS, f"The configuration has {' and '.join(beyond)}.", clearance
    faults = [obstacle_words(obstacles[hit].label, clearance, margin)] if hit >= 0 else []
    faults += [f"collides with {crossing_words(robot, first, second)}"] if first >= 0 else []
    if faults:
        return Status.IN_COLLISION, f"The configuration {' and '.join(faults)}.", clearance
    return Status.OK, "Within the limits, and clear of obstacles.", clearance
