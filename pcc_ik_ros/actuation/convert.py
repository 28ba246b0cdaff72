"""From configurations to actuator values, and back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.actuation.one_sided import OneSided, minimise
from pcc_ik_ros.compiled.compiler import entry
from pcc_ik_ros.model.actuators import bend_directions
from pcc_ik_ros.model.arguments import Array, finite
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA, Configuration
from pcc_ik_ros.model.drive import actuator_names, actuator_values, check_driven, drive_of
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joint_states, joint_values, joints, rest_state
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.model.tendons import tendon_matrix


class _Inverse(NamedTuple):
    """`rigid` takes displacements to joint values. Each column of `bends` is a way to bend."""

    rigid: Array
    bends: Array
    stiffness: Array
    pretension: Array


@per_robot
def _inverse(robot: Robot) -> _Inverse:
    check_driven(robot)
    layout, tendons, owners, columns = joints(robot), tendon_matrix(robot), [], []
    for i, directions in enumerate(bend_directions(robot.segments)):
        for direction in directions:
            columns.append(np.zeros(len(layout.names)))
            columns[-1][layout.is_bend & (layout.segment == i)] = direction
            owners.append(i)
    bends, every = np.reshape(columns, (-1, len(layout.names))).T, np.eye(len(layout.names))
    # A length with an actuator of its own is what that says, whatever the tendons do.
    sliders = drive_of(robot).matrix[len(tendons) :, : len(every)]
    free = np.hstack([bends, every[:, ~layout.is_bend & ~sliders.any(axis=0)]])
    fit = free @ np.linalg.pinv(tendons @ free) if len(tendons) else tendons.T
    rigid = np.hstack([fit, sliders.T - fit @ tendons @ sliders.T])
    if robot.elasticity is None:
        return _Inverse(rigid, bends, np.zeros(0), np.zeros(0))
    stiffness, pretension = robot.elasticity
    own = [one.segment for one in robot.actuators if one.is_tendon]
    return _Inverse(rigid, bends, stiffness[owners], pretension[own])


@entry
def _settle(problem: OneSided, pulls: Array, bends: Array) -> None:
    for n in range(len(pulls)):
        for k in range(pulls.shape[1]):
            problem.bounds[k] = pulls[n, k]
        minimise(problem, pulls.shape[1], bends[n])


def equilibrium(robot: Robot, values: Array) -> tuple[Array, Array]:
    """For actuator values (N, actuators): joint values, and each elastic tendon's stretch, which
    is negative where it is slack."""
    inverse, drive, tendons = _inverse(robot), drive_of(robot), tendon_matrix(robot)
    metres = (values - drive.zero) / drive.gain
    metres[:, : len(tendons)] += tendons @ joint_values(robot, rest_state(robot))
    found = metres @ inverse.rigid.T
    if robot.elasticity is None:
        return found, np.zeros((len(values), 0))
    lengths = found * ~joints(robot).is_bend
    pulls = inverse.pretension - metres[:, : len(tendons)] + lengths @ tendons.T
    problem = OneSided.of_size(inverse.bends.shape[1], len(tendons))
    problem.curvature[:], problem.rows[:] = np.diag(inverse.stiffness), -tendons @ inverse.bends
    bends = np.zeros((len(values), inverse.bends.shape[1]))
    _settle(problem, np.ascontiguousarray(pulls), bends)
    return lengths + bends @ inverse.bends.T, pulls - bends @ problem.rows.T


def to_actuators(robot: Robot, configuration: Configuration | Sequence[Configuration]) -> Array:
    """Actuator values in their own units, shape (actuators,). Limits are not applied.

    For a list of configurations, or one whose arrays are (N, segments), the shape is
    (N, actuators). Elastic tendons are all kept taut.
    """
    if isinstance(configuration, (list, tuple)):
        states = np.array([robot.state(one) for one in configuration])
        return actuator_values(robot, states.reshape(-1, *rest_state(robot).shape))
    if not isinstance(configuration, Configuration):
        raise RequestError("configuration must be a Configuration, or a list of them.")
    if np.ndim(configuration.theta) != 2:
        return actuator_values(robot, robot.state(configuration))
    states = np.repeat(rest_state(robot)[np.newaxis], len(configuration.theta), axis=0)
    for row, name in enumerate(("theta", "phi", "length", "passive_length")):
        if row <= PHI or np.size(getattr(configuration, name)):
            states[:, row] = finite(name, getattr(configuration, name), *states[:, row].shape)
    many = np.ndim(configuration.feed)
    states[:, FEED, 0] = finite("feed", configuration.feed, *[len(states)] * bool(many))
    return actuator_values(robot, states)


def from_actuators(robot: Robot, positions: ArrayLike) -> Configuration:
    """The shape that actuator values (actuators,) give. Limits are not applied.

    For values (N, actuators), the result's arrays are (N, segments), and its feed is (N,).
    Rigid tendons that disagree are reconciled by least squares.
    """
    check_driven(robot)
    names = actuator_names(robot)
    try:
        many = len(np.shape(positions)) == 2
    except ValueError:
        many = True
    values = finite(f"positions ({', '.join(names)})", positions, *[-1] * many, len(names))
    states = joint_states(robot, equilibrium(robot, np.atleast_2d(values))[0])
    if not many:
        return Configuration.from_state(states[0])
    arrays = (states[:, row] for row in (THETA, PHI, LENGTH, PASSIVE))
    return Configuration(*arrays, feed=states[:, FEED, 0])  # type: ignore[misc, arg-type]
