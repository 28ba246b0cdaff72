"""Forward kinematics for callers: frames, backbone points and the Jacobian."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.compiled.algebra import (
    IDENTITY,
    Quaternion,
    Vector,
    cross,
    multiply,
    put_quaternion,
    put_vector,
    vector_at,
    z_axis,
)
from pcc_ik_ros.compiled.compiler import direct, entry, inlined
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.arc import arc_chord, arc_rotation
from pcc_ik_ros.kinematics.body import Body, is_finite, packed
from pcc_ik_ros.kinematics.staging import Stage
from pcc_ik_ros.model.arguments import Array, whole
from pcc_ik_ros.model.configuration import (
    FEED,
    LENGTH,
    PASSIVE,
    STATE_ROWS,
    THETA,
    Configuration,
)
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joints
from pcc_ik_ros.model.robot import Robot, per_thread
from pcc_ik_ros.model.tendons import tendon_displacements

MAX_POINTS_PER_ARC = 10_000


class Frame(NamedTuple):
    """A pose in the base frame."""

    position: Array
    quaternion_xyzw: Array

    @property
    def matrix(self) -> Array:
        """The 4 x 4 homogeneous transform."""
        matrix = np.eye(4)
        put_transform(matrix, tuple(self.position), tuple(self.quaternion_xyzw))
        return matrix


@dataclass(frozen=True)
class Kinematics:
    """Everything that follows from one configuration, in the base frame.

    Attributes:
        frames: `<segment>_base` (before its passive part) and `<segment>_tip` for each segment,
            then `tip`, then `bevel`, whose z axis is the bevel.
        arcs: points along each arc, shape (segments, points, 3).
        jacobian: linear, then angular velocity of the tip for each joint, shape (6, joints).
    """

    position: Array
    quaternion_xyzw: Array
    bevel: Array
    frames: dict[str, Frame]
    arcs: Array
    jacobian: Array
    tendon_displacements: Array

    @property
    def transform(self) -> Array:
        """The tip as a 4 x 4 matrix."""
        return self.frames["tip"].matrix

    @property
    def backbone(self) -> Array:
        """Points from the base origin to the tip, shape (N, 3)."""
        points = np.vstack([np.zeros(3), *self.arcs, self.position])
        return points[np.append(True, np.diff(points, axis=0).any(axis=1))]

    @property
    def straights(self) -> Array:
        """Ends of the feed shaft, each passive part and the rigid tip: (segments + 2, 2, 3)."""
        base = next(iter(self.frames.values())).position
        starts = np.vstack([np.zeros(3), base, self.arcs[:, -1]])
        return np.stack([starts, np.vstack([base, self.arcs[:, 0], self.position])], axis=1)


class _OnDemand(Kinematics):
    """Has the tip at once, and works out the rest when that is first read."""

    _source: tuple[Robot, Array, int]

    def __getattr__(self, name: str) -> object:
        if name not in Kinematics.__dataclass_fields__ or "_source" not in vars(self):
            raise AttributeError(name)
        robot, values, points_per_arc = self._source
        full = _in_full(robot, values[_STATE:].reshape(STATE_ROWS, -1), points_per_arc)
        vars(self).update(vars(full) | vars(self))
        return vars(self)[name]


# The tip's position, quaternion and then the state lie in one array.
_STATE = 7


@per_thread
def _tip_finder(robot: Robot) -> tuple[Stage, Callable[[Array], bool], int]:
    stage, size = Stage(robot), _STATE + STATE_ROWS * len(robot.segments)
    known = packed(robot), stage.states[0], np.empty((len(robot.segments), chain.ARC_WIDTH))
    return stage, partial(direct(_find_tip, *known, np.empty(size)), *known), size


@entry
def _find_tip(bodies: Boxed[Body], state: Array, arcs: Array, values: Array) -> bool:
    """False if the state is no shape."""
    body, is_shape = bodies[0], is_finite(bodies[0], state)
    for i in range(body.count):
        is_shape &= state[LENGTH, i] > 0.0 and state[PASSIVE, i] >= 0.0
        for row in range(STATE_ROWS):
            values[_STATE + row * body.count + i] = state[row, i]
    if is_shape:
        position, rotation = chain.walk(state, body.count, body.tip_length, arcs)
        put_vector(values, 0, position)
        put_quaternion(values, 3, rotation)
    return is_shape


def forward_kinematics(
    robot: Robot, configuration: Configuration, points_per_arc: int = 17
) -> Kinematics:
    """The robot's shape in a configuration, which need not be inside the limits."""
    stage, find_tip, size = _tip_finder(robot)
    stage.take(robot, configuration, "configuration")
    if not find_tip(values := np.empty(size)):
        robot.state(configuration)
        raise RequestError("Each length must be above 0, and no passive_length below 0.")
    is_plain = type(points_per_arc) is int and 2 <= points_per_arc <= MAX_POINTS_PER_ARC
    if not is_plain and whole("points_per_arc", points_per_arc, 2) > MAX_POINTS_PER_ARC:
        raise RequestError(f"points_per_arc must be at most {MAX_POINTS_PER_ARC}.")
    shape = _OnDemand.__new__(_OnDemand)
    fields = shape.__dict__
    fields["position"], fields["quaternion_xyzw"] = values[:3], values[3:_STATE]
    fields["_source"] = robot, values, points_per_arc
    return shape


def tips_of(robot: Robot, states: Array) -> Array:
    """Position and quaternion (N, 7) for states (N, 5, segments)."""
    tips, arcs = np.empty((len(states), 7)), np.empty((len(robot.segments), chain.ARC_WIDTH))
    _find_tips(np.array(states, order="C"), robot.tip_length, arcs, tips)
    return tips


@entry
def _find_tips(states: Array, tip_length: float, arcs: Array, tips: Array) -> None:
    for k in range(len(states)):
        position, rotation = chain.walk(states[k], len(arcs), tip_length, arcs)
        put_vector(tips[k], 0, position)
        put_quaternion(tips[k], 3, rotation)


def _in_full(robot: Robot, state: Array, points_per_arc: int) -> Kinematics:
    layout = joints(robot)
    count = len(robot.segments)
    arcs, points = np.empty((count, chain.ARC_WIDTH)), np.empty((count, points_per_arc, 3))
    tip, twists = np.empty(7), np.zeros((*state.shape, 6))
    _trace(state, robot.tip_length, arcs, tip, points, twists)

    frames, frame = {}, Frame(np.array([0.0, 0.0, state[FEED, 0]]), np.array(IDENTITY))
    for segment, arc in zip(robot.segments, arcs, strict=True):
        frames[f"{segment.name}_base"] = frame
        frame = Frame(arc[chain.END :][:3], arc[chain.ROTATION :][:4])
        frames[f"{segment.name}_tip"] = frame
    rotation, angle = tuple(tip[3:].tolist()), robot.bevel_angle
    lean = arc_rotation(arc_chord(angle, 1.0, 0.0)[0])
    frames["tip"] = Frame(tip[:3], tip[3:])
    frames["bevel"] = Frame(tip[:3], np.array(multiply(rotation, lean)))
    return Kinematics(
        position=tip[:3],
        quaternion_xyzw=tip[3:],
        bevel=np.array(chain.bevel_direction(rotation, math.sin(angle), math.cos(angle))),
        frames=frames,
        arcs=points,
        jacobian=twists[layout.row, layout.segment].T,
        tendon_displacements=tendon_displacements(robot, state),
    )


@inlined
def put_transform(matrix: Array, position: Vector, rotation: Quaternion) -> None:
    """Write a pose into a 4 x 4 matrix."""
    a, b, c, w = rotation
    x = 1.0 - 2.0 * (b * b + c * c), 2.0 * (a * b + w * c), 2.0 * (a * c - w * b)
    z = z_axis(rotation)
    y = cross(z, x)
    for i in range(3):
        matrix[i, 0], matrix[i, 1], matrix[i, 2], matrix[i, 3] = x[i], y[i], z[i], position[i]
        matrix[3, i] = 0.0
    matrix[3, 3] = 1.0


@entry
def _trace(
    state: Array, tip_length: float, arcs: Array, tip: Array, points: Array, twists: Array
) -> None:
    position, rotation = chain.walk(state, len(arcs), tip_length, arcs)
    put_vector(tip, 0, position)
    put_quaternion(tip, 3, rotation)
    chain.joint_twists(state, arcs, position, twists)
    for i in range(len(arcs)):
        arc, theta, length = arcs[i], state[THETA, i], state[LENGTH, i]
        start, tangent = vector_at(arc, chain.START), vector_at(arc, chain.TANGENT)
        inward, last = vector_at(arc, chain.INWARD), points.shape[1] - 1
        for k in range(last):
            point, _ = chain.point_on_arc(start, tangent, inward, theta / length, length * k / last)
            put_vector(points[i, k], 0, point)
        put_vector(points[i, last], 0, vector_at(arc, chain.END))
