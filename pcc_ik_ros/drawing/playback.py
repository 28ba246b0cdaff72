"""A plan at any time, along the cubics that a controller would follow."""

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.kinematics.forward import tips_of
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.joints import joint_states
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.overshoot import bezier
from pcc_ik_ros.planning.plan import Plan


def states_at(robot: Robot, plan: Plan, seconds: ArrayLike) -> Array:
    """States (N, 5, segments) at N times, for a plan that has points."""
    times, values, rates = plan.times, plan.joint_positions, plan.joint_velocities
    at = np.clip(np.asarray(seconds, float), times[0], times[-1])
    after = np.searchsorted(times, at)
    before = np.maximum(after - 1, 0)
    span = (times[after] - times[before])[:, np.newaxis]
    share = (at - times[before])[:, np.newaxis] / (span + 1e-300)
    leaving = values[before] + rates[before] * span / 3
    arriving = values[after] - rates[after] * span / 3
    between = bezier(values[before], leaving, arriving, values[after], share)  # type: ignore[arg-type]
    return joint_states(robot, np.asarray(between))


def dense_times(plan: Plan) -> Array:
    """Those of its points, and enough between them to show the curves."""
    return np.union1d(plan.times, np.linspace(plan.times[0], plan.times[-1], 100))


def tip_trace(robot: Robot, plan: Plan) -> Array:
    """The way (N, 3) that the tip takes."""
    return tips_of(robot, states_at(robot, plan, dense_times(plan)))[:, :3]
