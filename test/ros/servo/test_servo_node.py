import json

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory

from benchmarks.driving import command_faults, driven_arm
from pcc_ik_ros import api, msg, srv
from pcc_ik_ros.cli.main import main
from pcc_ik_ros.ros.bags.recorder import Recorder
from pcc_ik_ros.ros.convert import pose_message, xyz
from test.ros.harness import Status, ball, path, replayed
from test.support import UPRIGHT, needs_speed

pytestmark = needs_speed
ROBOT, State = driven_arm(**{"servo.timeout": 1.0, "servo.max_tip_jump": 0.05}), msg.ServoStatus


@pytest.fixture
def file(tmp_path):
    api.save_robot(tmp_path / "robot.yaml", ROBOT)
    return str(tmp_path / "robot.yaml")


def enable(servo, on=True):
    return servo.client.call(f"{servo.name}/enable", SetBool, SetBool.Request(data=on))


def keep_sending(servo, topic, message, condition, what):
    def send():
        servo.publish(topic, message)
        servo.client.linger(0.02)
        return condition()

    servo.client.wait(send, what)


def test_the_servo_closes_the_loop_and_stops_for_each_fault(start, client, file):
    servo = start(file, verb="servo")
    commands, states = servo.collect("command", Float64MultiArray), servo.collect("status", State)
    assert "has not given m0" in enable(servo).message
    driver = start(file, verb="simulate", namespace=servo.namespace)
    tips, goal = servo.collect("measured_tip", PoseStamped), np.array([0.1, 0.05, 0.29])
    assert not commands and states[-1].state == State.DISABLED
    client.wait(lambda: enable(servo).success, "enabling")
    assert "Disable the servo" in servo.set({"servo.gain": 1.0}).reason

    def is_there():
        seen = np.mean([xyz(one.pose.position) for one in tips[-30:]], axis=0)
        return np.linalg.norm(seen - goal) < 5e-4

    def says(words):
        return lambda: words in states[-1].message

    keep_sending(servo, "pose", PoseStamped(pose=pose_message(goal, UPRIGHT)), is_there, "the goal")
    assert states[-1].correction > 2e-3
    client.wait(says("twist or pose is stale"), "a stop")
    twist = TwistStamped()
    twist.twist.linear.y, twist.header.frame_id = 0.02, "nowhere"
    keep_sending(servo, "twist", twist, says("No transform from 'nowhere'"), "a refusal")
    twist.header.frame_id = ""
    servo.publish("obstacles", ball(goal + np.array([0, 0.04, 0]), 0.02))
    keep_sending(servo, "twist", twist, says("ball is in the way"), "the ball")
    driver.stop()
    keep_sending(servo, "twist", twist, says("is stale"), "a stop")
    assert enable(servo, False).success
    client.wait(says("Disabled"), "disabling")
    values = np.array([one.data for one in commands])
    assert [one for one in command_faults(ROBOT, values, 0.01) if "of its limit" not in one] == []
    assert np.abs(np.diff(values, axis=0)).max() < 1.0


def test_a_path_goes_to_the_actuators_from_their_measured_values(start, client, file, tmp_path):
    node = start(file, "follow:=joint_states", flags=["--record", str(tmp_path / "bag")])
    motions, points = (
        node.collect("actuator_trajectory", JointTrajectory),
        node.collect("path_solution", msg.PathPoint),
    )
    shape = api.Configuration([0.5, 0.4, 0.3], [0.0, 1.0, 2.0])
    measured, names = api.to_actuators(ROBOT, shape) + 0.5, list(api.actuator_names(ROBOT))
    tip = api.forward_kinematics(ROBOT, api.from_actuators(ROBOT, measured))
    vias = path([tip.position, tip.position - (0, 0, 0.002)], tip.quaternion_xyzw)
    request = srv.PlanPath.Request(poses=[one.pose for one in vias.poses], goal=1)
    assert node.set({"path.goal": "position", "joint_states_max_age": 60.0}).successful
    client.publish(
        f"{node.namespace}/joint_states",
        JointState(name=names[::-1], position=measured[::-1].tolist()),
    )
    answer = client.wait(
        lambda: (one := node.call("plan_actuator_path", request)).status.code == Status.OK and one,
        "a plan",
    )
    assert node.stream(points, vias)[-1].status.code == Status.OK
    (motion,) = client.wait(lambda: motions, "the trajectory")
    first, last = motion.points[0], motion.points[-1]
    assert motion == answer.trajectory and motion.joint_names == names and not any(last.velocities)
    assert first.time_from_start.sec + first.time_from_start.nanosec > 0
    ends = [
        api.forward_kinematics(ROBOT, api.from_actuators(ROBOT, one.positions))
        for one in (first, last)
    ]
    assert np.allclose(
        [end.position for end in ends], [xyz(one.pose.position) for one in vias.poses]
    )
    node.stop()
    assert replayed(tmp_path / "bag") == 0


def test_a_bag_of_the_simulated_robot_calibrates_it(start, client, file, tmp_path, capsys):
    driver, poses = start(file, verb="simulate"), api.propose_poses(ROBOT, 14)
    topics = {
        f"{driver.namespace}/joint_states": JointState,
        f"{driver.namespace}/pcc_servo/measured_tip": PoseStamped,
    }
    with Recorder(str(tmp_path / "bag"), "mcap", lambda: topics, pytest.fail) as recorder:
        client.wait(lambda: recorder.heard == set(topics), "the recorder to hear the driver")
        for values in np.linspace(poses[:-1], poses[1:], 25, axis=1).reshape(-1, 9):
            client.publish(
                f"{driver.namespace}/pcc_servo/command", Float64MultiArray(data=values.tolist())
            )
            client.linger(0.015)
    words = f"calibrate --robot {file} --measurements {tmp_path}/bag --json"
    words += f" --output {tmp_path}/new.yaml"
    assert main(words.split()) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["after"]["rms"] < 0.5 * facts["before"]["rms"] and abs(facts["lag"]) < 0.05
