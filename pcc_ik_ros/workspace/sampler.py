"""Draws configurations evenly within the limits, and gives their tips."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pcc_ik_ros.compiled.algebra import cross, put_vector, scaled, vector_at
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.compiled.records import Boxed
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
    count, nothing = len(robot.segments), np.empty((0, 0, 0))
    _sample(
        packed(robot),
        np.random.default_rng([seed, index]).random((len(cloud), len(joint_names(robot)))),
        np.zeros((STATE_ROWS, count)),
        np.empty((count, chain.ARC_WIDTH)),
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
def _draw(body: Body, shares: Array, state: Array) -> None:
    """One share for each joint, in the order of `joint_names`."""
    low, high, used = body.low, body.high, 0
    for i in range(body.count):
        state[THETA, i] = _between(low[THETA, i], high[THETA, i], shares[used])
        state[PHI, i] = _between(low[PHI, i], high[PHI, i], shares[used + 1])
        state[PHI, i] = state[PHI, body.leader[i]] + body.offset[i]
        state[LENGTH, i], state[PASSIVE, i] = low[LENGTH, i], low[PASSIVE, i]
        used += 2
        if high[LENGTH, i] > low[LENGTH, i]:
            state[LENGTH, i] = _between(low[LENGTH, i], high[LENGTH, i], shares[used])
            used += 1
        if high[PASSIVE, i] > low[PASSIVE, i]:
            room = min(high[PASSIVE, i], body.cap[i] - state[LENGTH, i])
            state[PASSIVE, i] = _between(low[PASSIVE, i], room, shares[used])
            used += 1
    state[FEED, 0] = _between(low[FEED, 0], high[FEED, 0], shares[len(shares) - 1])


@entry
def _sample(
    bodies: Boxed[Body],
    shares: Array,
    state: Array,
    arcs: Array,
    transforms: Array,
    states: Array,
    normals: Array,
) -> None:
    body = bodies[0]
    for k in range(len(shares)):
        _draw(body, shares[k], state)
        position, rotation = chain.walk(state, body.count, body.tip_length, arcs)
        put_transform(transforms[k], position, rotation)
        for i in range(body.count if len(states) else 0):
            for row in range(STATE_ROWS):
                states[k, row, i] = state[row, i]
            states[k, THETA, i], states[k, PHI, i] = canonical(state[THETA, i], state[PHI, i])
        for i in range(body.count if len(normals) else 0):
            normal = cross(vector_at(arcs[i], chain.TANGENT), vector_at(arcs[i], chain.INWARD))
            put_vector(normals[k, i], 0, scaled(normal, math.copysign(1.0, state[THETA, i])))
