import numpy as np
import pytest

from pcc_ik_ros import api, msg, srv
from pcc_ik_ros.ros.convert import pose_message, xyz, xyzw
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.ros.transport.client import Client
from test.ros.harness import Status, ball, contact, contact_request, pose_request, tip_of
from test.support import FIGURE_8, FIGURE_8_SOLUTIONS, TILTED, UPRIGHT, line

POINT, NORMAL = (0.02, 0.0, 0.08), (1.0, 0.0, 0.2)


def test_solve_pose_gives_every_solution_and_honours_its_options(start):
    node = start("arm")
    answer = node.solve()
    assert (answer.status.code, answer.exhaustive) == (Status.OK, True)
    for solution, wanted in zip(answer.solutions, FIGURE_8_SOLUTIONS[:2], strict=True):
        assert list(solution.configuration.theta) == pytest.approx(wanted[::2], abs=1e-5)
        assert list(solution.configuration.phi) == pytest.approx(wanted[1::2], abs=1e-5)
        assert (
            tip_of(solution) == pytest.approx(FIGURE_8[0], abs=1e-12)
            and solution.clearance == np.inf
        )
    other = answer.solutions[1]
    (only,) = node.solve(seed=other.configuration, max_solutions=1).solutions
    assert list(only.configuration.theta) == pytest.approx(other.configuration.theta)
    assert node.solve() == answer == node.solve(quaternion=-FIGURE_8[1])
    assert len(node.solve(quaternion=FIGURE_8[1].round(2)).solutions) == 2
    assert (
        node.solve(quaternion=[0] * 4, goal=srv.SolvePose.Request.POSITION).status.code == Status.OK
    )
    assert node.solve([0, 0, 4], UPRIGHT).status.code == Status.UNREACHABLE
    assert node.solve([0, 0, 4], UPRIGHT, allow_approximate=True).status.code == Status.APPROXIMATE


def test_compute_fk_confirms_what_solve_contact_answers(start, needle):
    node = start("needle")
    solution = node.call("solve_contact", contact_request(POINT, 50 * np.array(NORMAL))).solutions[
        0
    ]
    shape = node.call("compute_fk", srv.ComputeFk.Request(configuration=solution.configuration))
    assert shape.status.code == Status.OK and xyz(shape.tip_pose.position) == pytest.approx(
        POINT, abs=1e-12
    )
    assert xyz(shape.bevel) == pytest.approx(NORMAL / np.linalg.norm(NORMAL)) == xyz(solution.bevel)
    assert xyzw(shape.tip_pose.orientation) == pytest.approx(xyzw(solution.tip_pose.orientation))
    own = api.forward_kinematics(
        needle, api.solve_contact(needle, POINT, NORMAL).solutions[0].configuration
    )
    assert shape.frame_names == list(own.frames) and len(shape.segment_frames) == 6
    assert np.reshape(shape.jacobian, (6, len(shape.joint_names))) == pytest.approx(own.jacobian)
    assert [xyz(point) for point in shape.backbone] == pytest.approx(own.backbone)
    solution.configuration.theta[0] = 3.0
    beyond = node.call("compute_fk", srv.ComputeFk.Request(configuration=solution.configuration))
    assert (
        beyond.status.code == Status.OUT_OF_LIMITS
        and "outer" in beyond.status.message
        and beyond.backbone
    )


def test_malformed_requests_get_invalid_request_with_the_reason(start):
    node, short = start("arm"), msg.Configuration(theta=[0.0], phi=[0.0])
    for service, request, words in (
        ("solve_pose", pose_request([0, np.nan, 1], UPRIGHT), "NaN"),
        ("solve_pose", pose_request([0, 0, np.inf], UPRIGHT), "infinity"),
        ("solve_pose", pose_request([0, 0, 1], [0] * 4), "zero"),
        ("solve_pose", pose_request(*FIGURE_8, goal=3), "goal is 3"),
        ("solve_pose", pose_request(*FIGURE_8, seed=short), "seed.theta"),
        ("solve_pose", pose_request(*FIGURE_8, timeout=np.nan), "timeout"),
        ("solve_contact", contact_request(POINT, [0, 0, 0]), "normal is zero"),
        ("compute_fk", srv.ComputeFk.Request(configuration=short), "theta"),
        ("plan_path", srv.PlanPath.Request(), "empty"),
        ("plan_path", srv.PlanPath.Request(path_options=msg.PathOptions(method=9)), "GREEDY=2"),
    ):
        answer = node.call(service, request)
        assert answer.status.code == Status.INVALID_REQUEST and words in answer.status.message
    assert node.solve().status.code == Status.OK
    assert node.log.count("WARN") == 4, "one line for each service, however many bad requests"


def test_batches_give_a_status_for_each_target_up_to_a_limit(start):
    node = start("needle", "limits.batch_size:=4")
    targets = [contact(POINT, NORMAL), contact(POINT, [0] * 3), contact([1, 0, 0], NORMAL)]
    answer = node.call("solve_contact_batch", srv.SolveContactBatch.Request(targets=targets))
    assert [one.status.code for one in answer.results] == [
        Status.OK,
        Status.INVALID_REQUEST,
        Status.UNREACHABLE,
    ]
    assert answer.status.code != Status.OK and "1 of 3" in answer.status.message
    assert (
        answer.results[0].solutions
        == node.call("solve_contact", contact_request(POINT, NORMAL)).solutions
    )
    poses = [answer.results[0].solutions[0].tip_pose] * 4
    assert (
        node.call("solve_pose_batch", srv.SolvePoseBatch.Request(targets=poses)).status.code
        == Status.OK
    )
    refused = node.call("solve_pose_batch", srv.SolvePoseBatch.Request(targets=poses * 2))
    assert (refused.status.code, refused.results) == (
        Status.INVALID_REQUEST,
        [],
    ) and "batch_size" in refused.status.message


def test_plan_path_gives_the_librarys_plan_as_a_trajectory(start, arm):
    node, wanted = start("arm"), api.plan_path(arm, line(3), TILTED, step=0.2)
    request = srv.PlanPath.Request(poses=[pose_message(at, TILTED) for at in line(3)])
    request.path_options.step = 0.2
    answer = node.call("plan_path", request)
    assert (answer.status.code, answer.fraction, answer.first_bad_index) == (Status.OK, 1.0, -1)
    assert (list(answer.via_indices), answer.cost) == ([0, 3, 6], pytest.approx(wanted.cost))
    points = answer.trajectory.points
    assert answer.trajectory.joint_names == list(wanted.joint_names)
    assert np.array([one.positions for one in points]) == pytest.approx(wanted.joint_positions)
    assert np.array([one.velocities for one in points]) == pytest.approx(wanted.joint_velocities)
    assert [
        one.time_from_start.sec + one.time_from_start.nanosec / 1e9 for one in points
    ] == pytest.approx(wanted.times)
    request.poses[2].position.z, request.path_options.step = 4.0, 0.0
    broken = node.call("plan_path", request)
    assert (broken.status.code, broken.first_bad_index, len(broken.solutions)) == (
        Status.PATH_BROKEN,
        2,
        2,
    )


def test_obstacles_from_the_topic_replace_each_other_and_fail_safe(start):
    node = start("arm")
    node.publish("obstacles", ball(FIGURE_8[0], name="cup"))
    assert "cup" in node.until(Status.IN_COLLISION).status.message
    assert node.solve(ignore_obstacles=True).status.code == Status.OK
    node.publish("obstacles", ball([np.nan, 0, 0], name="cup"))
    assert "corrected" in node.until(Status.INVALID_REQUEST).status.message
    node.publish("obstacles", ball([0, 0, 0], frame="nowhere"))
    assert "nowhere" in node.until(Status.FRAME_ERROR).status.message
    node.publish("obstacles", ball([0, 0, -1], 0.25))
    assert node.until(Status.OK).solutions[0].clearance == pytest.approx(0.75)


def test_with_latched_obstacles_nothing_is_solved_until_a_set_arrives(start, client):
    node = start("arm", "obstacles_latched:=true")
    assert "No set has arrived" in node.solve().status.message
    client.publish(f"{node.name}/obstacles", ball(FIGURE_8[0]), latched())
    node.until(Status.IN_COLLISION)
    assert node.stop() == 0
    restarted = start("arm", "obstacles_latched:=true", namespace=node.namespace)
    # A call made before its client has found the new node would go nowhere.
    with Client() as restarted.client:
        assert restarted.until(Status.IN_COLLISION).solutions == []
