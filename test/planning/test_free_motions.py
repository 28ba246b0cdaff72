import numpy as np
import pytest

from benchmarks import execution
from benchmarks.draws import Draw, uniform
from benchmarks.motions import SCENES, problems
from benchmarks.organs import organ
from benchmarks.scenes import random_robot
from pcc_ik_ros import api
from pcc_ik_ros.api import Configuration, Status, plan_motion
from pcc_ik_ros.collision.verdict import verdict
from test.support import FIGURE_8, distance, needs_speed

pytestmark = needs_speed
STRAIGHT, BENT = Configuration([0, 0, 0], [0, 0, 0]), Configuration([2, 0, 0], [0, 0, 0])
BALL = api.Sphere((1.6, 0, 1.6), 0.4, name="ball")


@pytest.mark.parametrize("name", SCENES)
def test_blocked_motions_find_a_way_that_a_controller_can_run(name):
    for problem in problems(name, 3 if name == "vessel" else 12, seed=1):
        plan, scene = problem.plan(), problem.scene
        assert plan.status == Status.OK and len(plan.times) > 2
        assert plan.solutions[-1].position == pytest.approx(problem.target.positions[0], abs=1e-9)
        assert execution.faults(scene.robot, plan, problem.start, list(scene.obstacles)) == []


def test_robots_with_every_mechanism_move_safely_among_obstacles():
    rng, detours, asked = np.random.default_rng(7), 0, 0
    while asked < 60:
        robot = random_robot(rng)
        shapes, size = uniform(robot, 3, rng), robot.length
        start, between, end = map(shapes.configuration, range(3))
        middle = api.forward_kinematics(robot, between).position
        scene = [api.Sphere(middle, 0.15 * size), api.Box(middle * (-1, 1, 1), [0.3 * size] * 3)]
        margin = rng.choice([0.0, 0.02 * size])
        spaced = robot.with_parameters({"collision.margin": margin})
        if any(
            verdict(spaced, one, api.ObstacleSet(scene))[0] != Status.OK for one in (start, end)
        ):
            continue
        target = Draw(robot, "position", shapes).positions[2] if asked % 2 else end
        plan = plan_motion(
            robot, start, target, goal="position", obstacles=scene, margin=margin, timeout=0.3
        )
        asked, detours = asked + 1, detours + (len(plan.times) > 2)
        assert plan.status in (Status.OK, Status.TIMED_OUT), plan.message
        assert plan.status != Status.OK or not execution.faults(robot, plan, start, scene, margin)
    assert detours > 8


def test_a_free_straight_move_is_taken_to_the_nearest_solution(arm):
    plan = plan_motion(arm, STRAIGHT, *FIGURE_8)
    nearest = api.solve_pose(arm, *FIGURE_8, seed=STRAIGHT).solutions[0].configuration
    assert plan.times[0] == 0 and len(plan.times) == 2 and not plan.joint_positions[0].any()
    assert distance(arm, plan.solutions[1].configuration, nearest) < 1e-9
    assert len(plan_motion(arm, BENT, BENT).times) == 1


def test_the_same_request_gives_the_same_motion(arm):
    first, _, second = (
        plan_motion(arm, STRAIGHT, end, obstacles=[BALL]) for end in (BENT, STRAIGHT, BENT)
    )
    assert len(first.times) > 2 and (first.joint_positions == second.joint_positions).all()
    assert (first.times == second.times).all()


def test_a_contact_is_touched_only_at_the_end_and_can_be_left_again():
    robot, mesh = (
        api.Robot.from_yaml("catheter"),
        api.Mesh(*organ(2000, 0.016), position=(0.02, 0, 0.085)),
    )
    start, given = (
        Configuration([1.3, 0.6], [0, 0], [0.04, 0.025], [0, 0.004]),
        {"obstacles": [mesh], "margin": 5e-4},
    )
    there = plan_motion(robot, start, (0.01, 0, 0.104), on_surface=True, **given)
    end = there.solutions[-1]
    assert abs(execution.distances(mesh, end.position[np.newaxis])[0]) < 1e-9
    back = plan_motion(robot, end.configuration, start, **given)
    for plan, begin in ((there, start), (back, end.configuration)):
        assert plan.status == Status.OK and len(plan.times) > 2
        assert execution.faults(robot, plan, begin, [mesh], 5e-4, mesh) == []


def test_a_failure_names_the_start_the_goal_or_the_time(arm):
    hit, beyond = Configuration([1, 0, 0], [0, 0, 0]), Configuration([4, 0, 0], [0, 0, 0])
    flat = arm.with_parameters(
        {"segments.section1": {"phi_min": 0, "phi_max": 0}}
        | {f"segments.section{k}.theta_max": 0 for k in (2, 3)}
    )
    for robot, start, end, status, words in (
        (arm, hit, BENT, Status.IN_COLLISION, "The start collides with ball"),
        (arm, beyond, BENT, Status.OUT_OF_LIMITS, "The start is outside"),
        (arm, STRAIGHT, hit, Status.IN_COLLISION, "The goal collides with ball"),
        (arm, STRAIGHT, beyond, Status.OUT_OF_LIMITS, "The goal is outside"),
        (arm, STRAIGHT, (0, 0, 9), Status.UNREACHABLE, "The goal cannot be met"),
        (flat, STRAIGHT, BENT, Status.TIMED_OUT, "no way between them"),
    ):
        timeout = 0.1 if status == Status.TIMED_OUT else None
        plan = plan_motion(robot, start, end, goal="position", obstacles=[BALL], timeout=timeout)
        assert (plan.status, len(plan.times)) == (status, 0) and words in plan.message
    assert "the search's limit" in plan_motion(flat, STRAIGHT, BENT, obstacles=[BALL]).message
    with pytest.raises(api.RequestError, match="no seed"):
        plan_motion(arm, STRAIGHT, BENT, seed=BENT)
