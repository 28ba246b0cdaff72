"""What is allowed in a robot's file, but probably not meant."""

from collections.abc import Iterable, Iterator

import numpy as np

from pcc_ik_ros.collision.verdict import verdict
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.obstacles import BOUND, Obstacle
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.validation import concrete_rows

#: Metres. A longer arc is more likely millimetres.
_LONGEST_ARC = 10.0
#: For keys that end so: the most times the arcs' length that a value plausibly is.
_PLAUSIBLE = {
    "tolerance": 0.5,
    "margin": 1.0,
    "pretension": 0.2,
    "max_correction": 1.0,
    "max_tip_jump": 1.0,
    "smoothing": 0.5,
    "step": 2.0,
    "tip.length": 10.0,
    "passive_length": 30.0,
    "total_length_max": 40.0,
    "velocity": 20.0,
    "acceleration": 200.0,
}


def _bounds(robot: Robot) -> Iterator[tuple[str, float]]:
    """Each parameter in metres, with the most that it plausibly is."""
    arcs = {f"segments.{one.name}.": one.length.low for one in robot.segments}
    arcs = {key: arc / 1000 if arc >= _LONGEST_ARC else arc for key, arc in arcs.items()}
    for key, row in concrete_rows(robot.parameters).items():
        own = next((arc for prefix, arc in arcs.items() if key.startswith(prefix)), None)
        if row.unit not in ("m", "m/s", "m/s²"):
            continue
        if own and key.endswith("radius"):
            yield key, own
        elif own and key.endswith(".length"):
            yield key, min(_LONGEST_ARC * (1 - 1e-9), 500 * min(arcs.values()))
        else:
            times = next((most for end, most in _PLAUSIBLE.items() if key.endswith(end)), 100.0)
            yield key, times * sum(arcs.values())


def mesh_doubts(robot: Robot, obstacles: Iterable[Obstacle]) -> list[str]:
    """A sentence for each mesh that is far too large for the robot."""
    reach = robot.length + robot.feed.high
    return [
        f"The mesh {one.label} is {2 * one.row[BOUND]:.3g} m across, which looks like millimetres. "
        "If so, give it a scale of 0.001."
        for one in obstacles
        if one.kind == "mesh" and one.row[BOUND] > min(max(12 * reach, 2.5), 60.0)
    ]


def doubts(robot: Robot) -> list[str]:
    """A sentence for each."""
    found = []
    for key, bound in _bounds(robot):
        size = float(np.abs(robot.parameters[key] or 0.0).max())
        if size > bound:
            found.append(
                f"{key} has the value {size:g}, which looks like millimetres. Lengths are in "
                f"metres: {size:g} mm is {size / 1000:g}."
            )
    found += mesh_doubts(robot, robot.obstacles)
    status, message, _ = verdict(robot, at_rest(robot), robot.obstacles)
    if status != Status.OK:
        found.append(message.replace("The configuration", "The robot at rest", 1))
    return found
