"""Poses to record for a calibration."""

import numpy as np

from pcc_ik_ros.collision.verdict import verdict
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.arguments import Array, whole
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.drive import actuator_values, check_driven
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joint_states, joint_values, metric_values
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.lines import is_line_safe
from pcc_ik_ros.workspace.sampler import sample_workspace

#: An uncalibrated robot may overshoot, so it is taken only this share of the way to its limits.
_SHARE = 0.7


def propose_poses(robot: Robot, count: int, seed: int = 0) -> Array:
    """Actuator values (count, actuators), well spread. The first is the robot at rest, and by the
    nominal model, the straight move from each to the next is safe."""
    check_driven(robot)
    if whole("count", count, 2) > 2000:
        raise RequestError("count must be at most 2000; a few hundred poses are plenty.")
    rest = robot.state(at_rest(robot))
    drawn = sample_workspace(robot, 20 * count + 2000, seed, configurations=True).states
    assert drawn is not None
    shares = _SHARE * np.random.default_rng(seed).uniform(0.3, 1, (len(drawn), 1))
    origin = joint_values(robot, rest)
    states = joint_states(robot, origin + shares * (joint_values(robot, drawn) - origin))
    points, chosen = metric_values(robot, states), [rest]
    gaps = np.linalg.norm(points - metric_values(robot, rest), axis=1)
    while len(chosen) < count:
        # Of the next few, the one that is furthest from all before.
        waiting = np.flatnonzero(gaps >= 0)[:8]
        if not len(waiting):
            raise RequestError(
                f"Only {len(chosen)} safe poses were found; check travel and obstacles."
            )
        best = waiting[gaps[waiting].argmax()]
        gaps[waiting] = -1.0
        is_free = (
            verdict(robot, Configuration.from_state(states[best]), robot.obstacles)[0] == Status.OK
        )
        if is_free and is_line_safe(robot, chosen[-1], states[best]):
            chosen.append(states[best])
            gaps = np.minimum(gaps, np.linalg.norm(points - points[best], axis=1))
    return actuator_values(robot, np.array(chosen))
