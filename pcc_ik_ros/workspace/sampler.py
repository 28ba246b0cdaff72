"""Draws configurations evenly within the limits, and gives their tips."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pcc_ik_ros.compiled.algebra import Quaternion, Vector, along, cross, put_vector, scaled, z_axis
from pcc_ik_ros.compiled.compiler import entry, inlined, kernel
from pcc_ik_ros.compiled.records import Boxed, blank, boxed
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.arc import canonical
from pcc_ik_ros.kinematics.body import Body, body_of, packed
from pcc_ik_ros.kinematics.forward import put_transform
from pcc_ik_ros.model.arguments import Array, whole
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joint_names
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.query import Progress, thread_count
from pcc_ik_ros.workspace.cloud import Cloud

#: Each chunk has a random stream of its own, so the number of threads cannot change a sample.
CHUNK = 8192
#: A cloud is held in memory, at 128 bytes a sample. Dexterity maps have no such limit.
MAX_SAMPLES = 50_000_000
#: Samples that are worked on side by side, so that loops over them become vector instructions.
LANES = 128


@dataclass
class _Lanes:
    """For each sample: one segment's values, the pose reached so far, and the bend plane's normal.
    `plane` is that of the segment that leads this one's."""

    state: Annotated[Array, STATE_ROWS, LANES]
    plane: Annotated[Array, LANES]
    position: Annotated[Array, 3, LANES]
    rotation: Annotated[Array, 4, LANES]
    normal: Annotated[Array, 3, LANES]


class _Scratch(threading.local):
    def __init__(self) -> None:
        self.lanes, self.shares = boxed(blank(_Lanes)), np.empty((0, 0))


_scratch = _Scratch()


def sample_workspace(
    robot: Robot,
    samples: int,
    seed: int = 0,
    *,
    configurations: bool = False,
    plane_normals: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Cloud:
    """Tips of configurations drawn uniformly in each variable. Obstacles are not considered.

    The same seed gives the same cloud for any `threads` (default: every core).
    """
    if whole("samples", samples) > MAX_SAMPLES:
        raise RequestError(
            f"samples must be at most {MAX_SAMPLES}; dexterity_map takes any number."
        )
    cloud, seed = empty_cloud(robot, samples, configurations, plane_normals), whole("seed", seed)

    def fill(index: int, size: int) -> None:
        fill_chunk(robot, seed, index, cloud[index * CHUNK : index * CHUNK + size])

    for_each_chunk(samples, fill, threads, progress)
    return cloud


def empty_cloud(robot: Robot, size: int, configurations: bool, plane_normals: bool) -> Cloud:
    count = body_of(robot).count
    states = np.empty((size, STATE_ROWS, count)) if configurations else None
    normals = np.empty((size, count, 3)) if plane_normals else None
    return Cloud(np.empty((size, 4, 4)), robot.bevel_angle, states, normals)


def fill_chunk(robot: Robot, seed: int, index: int, cloud: Cloud) -> None:
    """Write the index-th chunk of a seed's samples into `cloud`."""
    nothing, shape = np.empty((0, 0, 0)), (len(cloud), len(joint_names(robot)))
    # Fresh memory for each chunk would cost as much as the numbers in it.
    if _scratch.shares.shape != shape:
        _scratch.shares = np.empty(shape)
    _sample(
        packed(robot),
        np.random.default_rng([seed, index]).random(out=_scratch.shares),
        _scratch.lanes,
        cloud.transforms,
        nothing if cloud.states is None else cloud.states,
        nothing if cloud.plane_normals is None else cloud.plane_normals,
    )


def for_each_chunk(
    samples: int, work: Callable[[int, int], None], threads: int | None, progress: Progress | None
) -> None:
    """Call `work(index, size)` for each chunk. Threads take them one by one, so none queue up."""
    indices, lock, failed = (
        iter(range(math.ceil(samples / CHUNK))),
        threading.Lock(),
        threading.Event(),
    )

    def run() -> None:
        try:
            while not failed.is_set():
                with lock:
                    index = next(indices, None)
                if index is None:
                    return
                size = min(CHUNK, samples - index * CHUNK)
                work(index, size)
                if progress:
                    progress(size)
        except BaseException:
            failed.set()
            raise

    helpers = thread_count(threads) - 1 if samples > CHUNK else 0
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        jobs = [pool.submit(run) for _ in range(helpers)]
        run()
        for job in jobs:
            job.result()


@kernel
def _between(low: float, high: float, share: float) -> float:
    return low + share * (high - low)


@kernel
def _draw(body: Body, i: int, shares: Array, used: int, lanes: _Lanes) -> int:
    """Segment i takes the shares from column `used` on. Returns the next column."""
    low, high, state = body.low, body.high, lanes.state
    extends, slides = high[LENGTH, i] > low[LENGTH, i], high[PASSIVE, i] > low[PASSIVE, i]
    for k in range(len(shares)):
        state[THETA, k], state[PHI, k] = shares[k, used], shares[k, used + 1]
        state[LENGTH, k] = shares[k, used + 1 + extends]
        state[PASSIVE, k] = shares[k, used + 1 + extends + slides]
    for k in range(LANES if body.leader[i] == i else 0):
        lanes.plane[k] = _between(low[PHI, i], high[PHI, i], state[PHI, k])
    for k in range(LANES):
        state[THETA, k] = _between(low[THETA, i], high[THETA, i], state[THETA, k])
        state[PHI, k] = lanes.plane[k] + body.offset[i]
        state[LENGTH, k] = _between(low[LENGTH, i], high[LENGTH, i], state[LENGTH, k])
        room = min(high[PASSIVE, i], body.cap[i] - state[LENGTH, k]) if slides else low[PASSIVE, i]
        state[PASSIVE, k] = _between(low[PASSIVE, i], room, state[PASSIVE, k])
    return used + 2 + extends + slides


@inlined
def _pose_of(lanes: _Lanes, k: int) -> tuple[Vector, Quaternion]:
    at, turn = lanes.position, lanes.rotation
    return (at[0, k], at[1, k], at[2, k]), (turn[0, k], turn[1, k], turn[2, k], turn[3, k])


@kernel
def _extend(lanes: _Lanes) -> None:
    """Carry each pose on to the end of the segment."""
    state, at, turn, normal = lanes.state, lanes.position, lanes.rotation, lanes.normal
    for k in range(LANES):
        position, rotation = _pose_of(lanes, k)
        link = chain.link_from(
            position, rotation, state[THETA, k], state[PHI, k], state[LENGTH, k], state[PASSIVE, k]
        )
        at[0, k], at[1, k], at[2, k] = link.end
        turn[0, k], turn[1, k], turn[2, k], turn[3, k] = link.rotation
        normal[0, k], normal[1, k], normal[2, k] = cross(link.tangent, link.inward)


@kernel
def _keep_details(lanes: _Lanes, i: int, states: Array, normals: Array) -> None:
    state, normal = lanes.state, lanes.normal
    for k in range(len(states)):
        states[k, THETA, i], states[k, PHI, i] = canonical(state[THETA, k], state[PHI, k])
        states[k, LENGTH, i], states[k, PASSIVE, i] = state[LENGTH, k], state[PASSIVE, k]
        states[k, FEED, i] = state[FEED, k] if i == 0 else 0.0
    for k in range(len(normals)):
        sign = math.copysign(1.0, state[THETA, k])
        put_vector(normals[k, i], 0, scaled((normal[0, k], normal[1, k], normal[2, k]), sign))


@entry
def _sample(
    bodies: Boxed[Body],
    shares: Array,
    scratch: Boxed[_Lanes],
    transforms: Array,
    states: Array,
    normals: Array,
) -> None:
    """A sample has one share for each joint, in the order of `joint_names`."""
    body, lanes = bodies[0], scratch[0]
    for first in range(0, len(shares), LANES):
        own, end, used = shares[first : first + LANES], first + LANES, 0
        for k in range(len(own)):
            lanes.state[FEED, k] = _between(body.low[FEED, 0], body.high[FEED, 0], own[k, -1])
        for k in range(LANES):
            for axis in range(3):
                lanes.position[axis, k] = lanes.rotation[axis, k] = 0.0
            lanes.position[2, k], lanes.rotation[3, k] = lanes.state[FEED, k], 1.0
        for i in range(body.count):
            used = _draw(body, i, own, used, lanes)
            _extend(lanes)
            _keep_details(lanes, i, states[first:end], normals[first:end])
        for k in range(len(own)):
            position, rotation = _pose_of(lanes, k)
            tip = along(position, z_axis(rotation), body.tip_length)
            put_transform(transforms[first + k], tip, rotation)
