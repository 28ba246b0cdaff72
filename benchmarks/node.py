"""The node as a process: start-up, round trips beside a fixed answer, a soak test, and idling."""

import multiprocessing
import os
import subprocess
import tempfile
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import psutil
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile
from sensor_msgs.msg import PointCloud2, PointField

from benchmarks.cpp_client import round_trips
from benchmarks.draws import POSES, draw, robot_named
from benchmarks.measure import Report, Timed, side_by_side
from benchmarks.organs import organ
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
        _cpp_round_trips(report)
        with Client() as sensor:
            _clouds(report, client, sensor)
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


def _fixed_answer(name: str) -> None:
    """The plainest rclpy service, returning two solutions that were built once."""
    rclpy.init()
    node, executor = rclpy.create_node("fixed"), SingleThreadedExecutor()
    result = solve_pose(robot_named("arm"), [0, -0.2, 2.7], [0.5, 0, 0, 0.866])
    answer = put_result(srv.SolvePose.Response(), result)
    node.create_service(srv.SolvePose, name, lambda *_: answer)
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

    with beside(_fixed_answer, "/fixed"):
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


def _cpp_round_trips(report: Report) -> None:
    targets = draw(POSES["paper"], report.size(4000))
    with beside(_fixed_answer, "/plain"):
        times = round_trips([SERVICE, "/plain"], np.hstack([targets.positions, targets.aims]))
    timings = [*(Timed([], one) for one in times), *side_by_side(len(targets), targets.solve)]
    names = ("solve_pose", "fixed answer", "the solver alone")
    rows = [[name, one.median, one.p99] for name, one in zip(names, timings, strict=True)]
    report.table("From a C++ client", ["Service", "Median µs", "p99 µs"], rows)


def _clouds(report: Report, client: Client, sensor: Client) -> None:
    """Each cloud is nearer than the last, which shows in the answers' clearance."""
    points = np.random.default_rng(0).permutation(organ(600_000, 0.45)[0])
    fields = [
        PointField(name=name, offset=4 * k, datatype=PointField.FLOAT32, count=1)
        for k, name in enumerate("xyz")
    ]
    request, delays, calls = _requests(1)[0], [], []

    def clearance() -> float:
        begun, answer = time.perf_counter(), client.call(SERVICE, srv.SolvePose, request)
        calls.append(time.perf_counter() - begun)
        return float(answer.solutions[0].clearance)

    cloud = PointCloud2(height=1, width=len(points), point_step=12, fields=fields)
    outlet = sensor.advertise("/pcc_ik/obstacle_cloud", PointCloud2, QoSProfile(depth=1))
    for k in range(20):
        cloud.data = array("B", (points + np.array([9 - 0.1 * k, 0, 0])).astype("f4").tobytes())
        before, begun = clearance(), time.perf_counter()
        outlet.publish(cloud)
        while clearance() == before and time.perf_counter() < begun + 2:
            pass
        delays.append(time.perf_counter() - begun)
    outlet.publish(PointCloud2())
    print(f"- Seconds until a new cloud is in use, at worst: {max(delays):.3g}")
    report.at_most(f"The median, for {len(points):,} points", float(np.median(delays)), 0.3)
    report.at_most("p99 of the calls meanwhile, ms", 1e3 * float(np.percentile(calls, 99)), 20)
    report.at_most("The longest of them, ms", 1e3 * max(calls), 100)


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
