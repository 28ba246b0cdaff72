"""The node as a process: start-up, round trips beside a fixed answer, a soak test, and idling."""

import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import psutil
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.executors import SingleThreadedExecutor

from benchmarks.draws import POSES, draw, robot_named
from benchmarks.measure import Report, Timed, side_by_side
from benchmarks.paths import sweep
from pcc_ik_ros import msg, srv
from pcc_ik_ros.api import solve_pose
from pcc_ik_ros.ros.convert import pose_message, put_result
from pcc_ik_ros.ros.transport.client import Client, NoAnswerError, node_process
from pcc_ik_ros.ros.transport.discovery import isolate

SERVICE = "/pcc_ik/solve_pose"
_SPAWN = multiprocessing.get_context("spawn")


def run(report: Report) -> None:
    isolate()
    with tempfile.TemporaryDirectory() as folder:
        first, warm = (_start_up(PCC_IK_CACHE_DIR=folder) for _ in range(2))
        cold = _start_up(PCC_IK_CACHE_DIR=folder, NUMBA_CPU_FEATURES="")
    with node_process("arm", "--log-level", "warn") as process, Client() as client:
        client.service(SERVICE, srv.SolvePose)
        _round_trips(report, client)
        report.at_most("Seconds to be ready, on a processor that the install did not see", cold, 60)
        report.at_most("Seconds to be ready, warm cache", warm, 3)
        report.at_most("The first start after the install, over a warm one", first / warm, 2)
        _soak(report, psutil.Process(process.pid))
        time.sleep(2)
        report.at_most("Idle load, % of a core", psutil.Process(process.pid).cpu_percent(10), 3)


def _start_up(**settings: str) -> float:
    start, environment = time.perf_counter(), os.environ | settings
    with node_process("arm", env=environment, stderr=subprocess.PIPE) as process:
        assert process.stderr is not None
        next(line for line in process.stderr if b"Ready" in line)
        return time.perf_counter() - start


def _requests(count: int) -> list[Any]:
    targets = draw(POSES["paper"], count)
    poses = map(pose_message, targets.positions, targets.aims)
    return [srv.SolvePose.Request(target=PoseStamped(pose=pose)) for pose in poses]


@contextmanager
def beside(work: Callable[..., None], *arguments: Any) -> Iterator[None]:
    process = _SPAWN.Process(target=work, args=arguments)
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def _fixed_answer() -> None:
    """The plainest rclpy service, returning two solutions that were built once."""
    rclpy.init()
    node, executor = rclpy.create_node("fixed"), SingleThreadedExecutor()
    result = solve_pose(robot_named("arm"), [0, -0.2, 2.7], [0.5, 0, 0, 0.866])
    answer = put_result(srv.SolvePose.Response(), result)
    node.create_service(srv.SolvePose, "/fixed", lambda *_: answer)
    executor.add_node(node)
    executor.spin()


def _stream_paths(streaming: Any) -> None:
    """Sends 10,000 points again and again; `streaming` is set while their answers arrive."""
    tips = sweep("arm", "pose", 10_000)
    path = Path(
        poses=[PoseStamped(pose=pose) for pose in map(pose_message, tips.positions, tips.aims)]
    )
    with Client() as client:
        points = list[bytes]()
        client.listen(
            "/pcc_ik/path_solution", msg.PathPoint, lambda data: points.append(data), raw=True
        )
        while True:
            points.clear()
            client.publish("/pcc_ik/via_points", path)
            client.wait(lambda: points, "the first point")
            streaming.value = True
            client.wait(lambda: len(points) == len(tips), "the last point", 600)
            streaming.value = False


def _round_trips(report: Report, client: Client) -> None:
    requests, streaming = _requests(report.size(4000)), _SPAWN.Value("b", False, lock=False)

    def caller(name: str) -> Callable[[int], bool]:
        return lambda k: bool(client.call(name, srv.SolvePose, requests[k]) and streaming.value)

    with beside(_fixed_answer):
        ours, fixed = side_by_side(len(requests), caller(SERVICE), caller("/fixed"))
        with beside(_stream_paths, streaming):
            client.wait(lambda: streaming.value, "the path")
            both = side_by_side(len(requests), caller(SERVICE), caller("/fixed"))
    busy, busy_fixed = (Timed([], one.times[one.outcomes]) for one in both)
    timings = {"fixed answer": fixed, "solve_pose": ours}
    timings |= {
        "fixed answer, while a path streams": busy_fixed,
        "solve_pose, while a path streams": busy,
    }
    rows = [[name, len(one.times), one.median, one.p99] for name, one in timings.items()]
    report.table("The node: round trips", ["Service", "Calls", "Median µs", "p99 µs"], rows)
    report.at_most("Median over the fixed answer's", ours.median / fixed.median, 1.5)
    report.at_most("p99 while streaming over the fixed answer's then", busy.p99 / busy_fixed.p99, 3)
    report.at_most("p99 while streaming over the fixed answer's at rest", busy.p99 / fixed.p99, 3)


def _calls(count: int) -> int:
    """How many of these calls get no answer, or a wrong one."""
    requests, lost = _requests(500), 0
    with Client() as client:
        for k in range(count):
            try:
                lost += (
                    client.call(SERVICE, srv.SolvePose, requests[k % 500], 10).status.code
                    != msg.Status.OK
                )
            except NoAnswerError:
                lost += 1
    return lost


def _soak(report: Report, node: psutil.Process) -> None:
    count = report.size(25_000)
    with _SPAWN.Pool(4) as pool:
        lost = sum(pool.map(_calls, [count // 10] * 4))
        before = node.memory_info().rss
        lost += sum(pool.map(_calls, [count] * 4))
    report.at_most(f"Calls lost, of {4 * count:,} from four clients", lost, 0)
    report.at_most("Growth of memory meanwhile, %", 100 * (node.memory_info().rss / before - 1), 5)
