"""The servo: the time of a step, its period while the IK node plans, and its settled error."""

import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool

from benchmarks.draws import Draw, uniform
from benchmarks.driving import driven_arm
from benchmarks.measure import Report, side_by_side
from benchmarks.node import beside
from benchmarks.paths import sweep
from pcc_ik_ros import api, srv
from pcc_ik_ros.actuation.plant import Flaws, Plant
from pcc_ik_ros.ros.convert import pose_message
from pcc_ik_ros.ros.transport.client import Client, node_process
from pcc_ik_ros.ros.transport.discovery import isolate

_BENT = api.Configuration([0.8, 0.6, 0.9], [0.2, 1.9, 4.0])


def run(report: Report) -> None:
    _steps(report)
    _settling(report)
    _period(report)


def _steps(report: Report) -> None:
    rows, scene = (
        list[list[object]](),
        [api.Sphere((0.2, 0.1, 0.2), 0.04), api.HalfSpace((0, 0, 0), (0, 0, 1))],
    )
    for elastic in (False, True):
        servo = api.Servo(driven_arm(elastic, 25.0), "pose", scene)
        servo.enable(_BENT)

        def step(k: int, servo: api.Servo = servo) -> float:
            servo.command_twist(0.04 * np.sin(k / np.array([90, 130, 170])))
            start = time.perf_counter()
            servo.step()
            return time.perf_counter() - start

        times = 1e6 * np.array(side_by_side(report.size(20_000), step)[0].outcomes)
        rows.append(["elastic" if elastic else "rigid", *np.percentile(times, [50, 99]).tolist()])
    report.table("A servo step among two obstacles", ["Tendons", "Median µs", "p99 µs"], rows)
    report.at_most("Median of a step, µs", max(float(str(row[1])) for row in rows), 100)


def _settled(robot: api.Robot, goal: np.ndarray, seed: int, tracked: bool) -> float:
    servo, plant = api.Servo(robot), Plant(robot, 0.01, Flaws(), seed)
    servo.enable(plant.actuators)
    for _ in range(1200):
        servo.command_pose(goal)
        plant.step(np.asarray(servo.step().actuators))
        if tracked:
            servo.measure_tip(plant.tracked_tip()[:3])
    return float(np.linalg.norm(plant.tip[:3] - goal))


def _settling(report: Report) -> None:
    robot = driven_arm()
    shapes = uniform(robot, report.size(20), np.random.default_rng(0))
    shapes.theta[:] = 0.4 + 0.3 * shapes.theta
    goals = Draw(robot, "position", shapes).positions
    blind, closed = (
        1e3 * float(np.median([_settled(robot, goal, k, tracked) for k, goal in enumerate(goals)]))
        for tracked in (False, True)
    )
    report.table(
        f"Median error after 12 s, of {len(goals)} simulated arms, in mm",
        ["Open loop", "Closed loop"],
        [[blind, closed]],
    )
    report.at_most("Closed over open", closed / blind, 0.1)


def _keep_planning() -> None:
    tips = sweep("tendon_arm", "pose", 2000)
    request = srv.PlanPath.Request(poses=list(map(pose_message, tips.positions, tips.aims)))
    with Client() as client:
        while True:
            client.call("/pcc_ik/plan_path", srv.PlanPath, request)


def _period(report: Report) -> None:
    isolate()
    quiet, stamps = ("--log-level", "warn"), list[int]()
    with tempfile.TemporaryDirectory() as folder:
        api.save_robot(
            file := str(Path(folder, "robot.yaml")),
            driven_arm().with_parameters({"servo.timeout": 1.0}),
        )
        with (
            node_process(file, *quiet),
            node_process(file, *quiet, verb="servo"),
            node_process(file, *quiet, verb="simulate"),
            beside(_keep_planning),
            Client() as client,
        ):
            on, twist = SetBool.Request(data=True), TwistStamped()
            client.wait(lambda: client.call("/pcc_servo/enable", SetBool, on).success, "enabling")

            def note(_: bytes, info: dict[str, int]) -> None:
                stamps.append(info["source_timestamp"])

            client.node.create_subscription(
                Float64MultiArray, "/pcc_servo/command", note, 400, raw=True
            )
            while len(stamps) < report.size(60_000):
                twist.twist.linear.x = 0.02 * float(np.sin(len(stamps) / 200))
                client.publish("/pcc_servo/twist", twist)
                client.linger(0.05)
    errors = np.abs(np.diff(stamps) / 1e6 - 10.0)
    report.at_most(
        f"p99 of the period's error over {len(stamps) / 100:.0f} s, ms",
        float(np.percentile(errors, 99)),
        2,
    )
