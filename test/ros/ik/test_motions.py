import numpy as np
import pytest
import trimesh
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from benchmarks.organs import organ
from pcc_ik_ros import api, msg, srv
from pcc_ik_ros.ros.convert import configuration_message, point_message, pose_message, xyz
from test.ros.harness import Status, cloud, contact, picture_with, replayed, tip_of
from test.support import FIGURE_8, needs_speed

pytestmark = needs_speed
Request = srv.PlanMotion.Request
START, NEAR = api.Configuration([1.3, 0.6], [0, 0]), (0.01, 0, 0.104)


def test_motions_round_a_mesh_and_a_cloud_are_served_and_replayed(start, client, tmp_path):
    trimesh.Trimesh(*organ(2000, 16)).export(tmp_path / "organ.stl")
    mesh = {
        "type": "mesh",
        "file": str(tmp_path / "organ.stl"),
        "scale": 1e-3,
        "position": [0.02, 0, 0.085],
    }
    api.save_robot(
        tmp_path / "robot.yaml", api.Robot.from_yaml("catheter", {"obstacles.organ": mesh})
    )
    robot, node = (
        api.Robot.from_yaml(tmp_path / "robot.yaml"),
        start("robot.yaml", flags=["--record", "bag"]),
    )
    request = Request(
        goal=Request.SURFACE, start=configuration_message(START), contact=contact(NEAR, (0, 0, 0))
    )
    answer, wanted = (
        node.call("plan_motion", request),
        api.plan_motion(robot, START, NEAR, on_surface=True),
    )
    assert answer.status.code == Status.OK and len(answer.solutions) == len(wanted.times) > 2
    assert [
        list(one.positions) for one in answer.trajectory.points
    ] == wanted.joint_positions.tolist()
    assert (
        list(answer.actuator_trajectory.points[-1].positions)
        == wanted.actuator_positions[-1].tolist()
    )

    node.publish("obstacle_cloud", cloud([tip_of(answer.solutions[1])]))
    client.wait(
        lambda: node.call("plan_motion", request).trajectory != answer.trajectory, "a detour"
    )
    assert "read-only" in node.set({"obstacles.organ.file": "other.stl"}).reason
    assert (
        "read-only"
        in node.set({"obstacles.new.type": "mesh", "obstacles.new.file": "a.stl"}).reason
    )
    assert node.set({"obstacles.organ.position": [0.02, 0.0, 0.084]}).successful
    assert node.call("plan_motion", request).status.code == Status.OK

    heard, end = node.collect("markers", MarkerArray), tip_of(answer.solutions[-1]) - (0, 0, 1e-3)
    client.publish(f"{node.namespace}/clicked_point", PointStamped(point=point_message(end + 1e-4)))
    shown = picture_with(client, heard, ["target", "obstacles", "discs", "tendons"], ["status"])
    assert len(shown["target"]) == 2 and max(len(one.points) for one in shown["obstacles"]) > 3000
    assert xyz(shown["bevel"][0].points[0]) == pytest.approx(end, abs=3e-4)
    assert node.stop() == 0
    (tmp_path / "organ.stl").unlink()
    assert replayed(tmp_path / "bag") == 0


def test_a_motion_starts_from_the_measured_state_and_delays_no_other_call(start, client, arm):
    node, request = start("arm"), Request(pose=pose_message(*FIGURE_8))
    for wrong, words in (
        (request, "start is empty"),
        (Request(goal=9), "goal is 9"),
        (Request(options=msg.SolveOptions(seed=configuration_message(START))), "seed"),
        (Request(start=configuration_message(START)), "start.theta"),
    ):
        status = node.call("plan_motion", wrong).status
        assert status.code == Status.INVALID_REQUEST and words in status.message
    assert node.set({"follow": "joint_states", "joint_states_max_age": 60.0}).successful
    here = [0.1, 0.0, 0.0, 0.0, 0.0, 0.0]
    client.publish(
        f"{node.namespace}/joint_states", JointState(name=api.joint_names(arm), position=here)
    )
    answer = client.wait(
        lambda: (one := node.call("plan_motion", request)).solutions and one, "a motion"
    )
    assert (
        np.allclose(answer.trajectory.points[0].positions, here)
        and not answer.actuator_trajectory.points
    )

    flat = {f"segments.section{k}.theta_max": 0.0 for k in (2, 3)}
    flat |= {"segments.section1.phi_min": 0.0, "segments.section1.phi_max": 0.0}
    ball = {
        "obstacles.b.type": "sphere",
        "obstacles.b.center": [1.6, 0.0, 1.6],
        "obstacles.b.radius": 0.4,
    }
    assert node.set(flat | ball).successful
    hopeless = Request(goal=Request.CONFIGURATION, options=msg.SolveOptions(timeout=4.0))
    hopeless.configuration = configuration_message(api.Configuration([2, 0, 0], [0, 0, 0]))
    waiting = client.service(f"{node.name}/plan_motion", srv.PlanMotion).call_async(hopeless)
    client.linger(0.3)
    assert node.solve((0, 0, 3), (0, 0, 0, 1)).status.code == Status.OK and not waiting.done()
    client.wait(waiting.done, "the timeout")
    assert (
        waiting.result().status.code == Status.TIMED_OUT and not waiting.result().trajectory.points
    )
