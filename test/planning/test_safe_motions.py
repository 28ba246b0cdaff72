"""An OK plan is safe as a controller runs it, by a judge that shares no code with the planner."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.draws import Draw, chain, robot_named
from benchmarks.execution import distances, faults, limit_faults
from benchmarks.reference import Shapes
from benchmarks.safety import outcome
from benchmarks.scenes import smooth_motion
from pcc_ik_ros.api import (
    Capsule,
    Configuration,
    HalfSpace,
    RequestError,
    Sphere,
    Status,
    forward_kinematics,
    plan_path,
    solve_pose,
)
from pcc_ik_ros.planning.timing import time_path
from pcc_ik_ros.solvers import query
from test.planning.test_paths import plan_for
from test.support import TILTED, line, many, needs_speed, posed


def as_first_timed(robot, plan):
    """The plan with the velocities that it would have if its cubics were not checked."""
    times, velocities = time_path(robot, plan.joint_positions)
    return replace(plan, times=times, joint_velocities=velocities)


@needs_speed
@pytest.mark.parametrize(("kind", "least"), [("smooth", 39), ("sparse", 32), ("surface", 30)])
def test_no_plan_in_a_generated_scene_is_unsafe(kind, least):
    results = [outcome(kind, seed) for seed in range(10**6, 10**6 + 40)]
    assert [found for _, found in results if found] == []
    assert sum(complete for complete, _ in results) >= least


@pytest.mark.parametrize(("name", "goal"), [("needle", "contact"), ("tendon_arm", "pose")])
def test_a_seed_on_the_first_via_point_is_the_start(name, goal):
    robot, rng = robot_named(name), np.random.default_rng(61)
    for _ in range(many(30)):
        path = Draw(robot, goal, smooth_motion(robot, rng, np.linspace(0, 0.3, 3), 0.5))
        start = path.sources.configuration(0)
        start.theta = start.theta + rng.choice([0.0, 1e-4])
        plan = plan_for(path, seed=start)
        assert plan.times[0] == 0 and faults(robot, plan, start) == []
        assert "not checked" not in plan.message


def test_a_start_from_which_no_path_goes_on_breaks_and_names_the_other_branch():
    robot, start = robot_named("tendon_arm"), Configuration([1.8, 1.6, 0.2], [5.2, 1.3, 5.1])
    tip = forward_kinematics(robot, start)
    points = tip.position + np.outer([0, 1, 2], [-0.0049, -0.0065, -0.0147])
    plan = plan_path(robot, points, tip.quaternion_xyzw, seed=start)
    assert plan.status == Status.PATH_BROKEN and "Another branch" in plan.message
    assert plan.solutions[0].configuration.theta == pytest.approx(start.theta)
    free = plan_path(robot, points, tip.quaternion_xyzw)
    assert (
        free.status == Status.OK and "approach to the first point was not checked" in free.message
    )


def test_the_move_from_a_far_seed_is_timed_and_checked():
    robot, start = chain({"length": 1}), Configuration([0.1], [0], [1], [0])
    path = posed(robot, "position", [[1.0], [1.1]], 0.0)
    plan = plan_for(path, seed=start)
    assert plan.times[0] > 0.9 and len(plan.times) == len(plan.solutions) == 2
    assert faults(robot, plan, start) == []
    assert faults(robot, replace(plan, times=plan.times - plan.times[0]), start) == [
        "it jumps at time 0"
    ]
    wire = Sphere(
        forward_kinematics(robot, Configuration([0.5], [0])).arcs[0, -2], 1e-3, name="wire"
    )
    plan = plan_for(path, seed=start, obstacles=[wire])
    assert (plan.status, plan.first_bad_index, len(plan.times)) == (Status.PATH_BROKEN, 0, 0)
    assert "from the start collides with wire" in plan.message


@pytest.mark.parametrize(
    ("theta", "words"), [(1.51, ""), (1.7, "limit 85.94°"), (0.0, "collides with lamp")]
)
def test_a_start_may_be_slightly_outside_a_limit_but_not_far_or_in_an_obstacle(theta, words):
    robot, lamp = chain({"length": 1, "theta_max": 1.5}), Sphere((0, 0, 0.9), 0.05, name="lamp")
    path, start = posed(robot, "position", [[1.5], [1.2]], 0.0), Configuration([theta], [0])
    plan = plan_for(path, seed=start, obstacles=[lamp])
    assert (plan.status == Status.OK) == (not words) and words in plan.message
    assert words or (plan.times[0] > 0 and np.abs(plan.joint_positions).max() <= 1.5)


def test_a_tip_that_rests_on_a_surface_may_leave_it():
    robot = chain({"length": 1, "radius": 0.02}, feed=[0, 0.5])
    start, ceiling = Configuration([0], [0], feed=0.5), HalfSpace((0, 0, 1.5), (0, 0, -1))
    plan = plan_path(robot, [[0, 0, 1.2]], goal="position", seed=start, obstacles=[ceiling])
    assert plan.status == Status.OK and plan.times[0] > 0


def test_a_cubic_that_would_hit_a_ball_is_repaired():
    robot, ball = robot_named("tendon_arm"), Sphere((0.066, 0.081, 0.226), 0.02)
    points = [[0.09, 0.10, 0.28], [0.03, 0.04, 0.23], [-0.08, -0.10, 0.24]]
    plan = plan_path(robot, points, goal="position", obstacles=[ball])
    assert plan.status == Status.OK and faults(robot, plan, None, [ball]) == []
    assert "too near" in faults(robot, as_first_timed(robot, plan), None, [ball])[0]


@pytest.mark.parametrize("count", [4, 200])
def test_a_path_along_a_bend_limit_stays_inside_without_crawling(count):
    robot, at = chain({"length": 1, "theta_max": 1.5}), np.linspace(0, 1, count)[:, None]
    plan = plan_for(posed(robot, "position", 1.5 + 0 * at, 0.3 + at + at**2))
    before = as_first_timed(robot, plan)
    assert plan.status == Status.OK and faults(robot, plan) == []
    assert faults(robot, before) == ["s1 bends too far"] and plan.times[-1] < 2 * before.times[-1]


def test_a_plan_that_is_safe_as_first_timed_is_left_alone(arm):
    plan = plan_path(arm, line(5), TILTED, obstacles=[Sphere((2, 0, 1), 0.3)])
    assert (plan.times == as_first_timed(arm, plan).times).all() and plan.joint_velocities.any()


def test_a_margin_holds_along_the_whole_motion():
    robot = chain({"length": 1})
    path = posed(robot, "position", [[0.2], [1.0]], 0.0)
    ball = Sphere(
        forward_kinematics(robot, Configuration([0.6], [0])).position + np.array([0, 0.05, 0]), 0.02
    )
    assert plan_for(path, obstacles=[ball], margin=0.029).status == Status.OK
    path.robot = robot.with_parameters({"collision.margin": 0.031})
    assert "margin of 31 mm" in plan_for(path, obstacles=[ball]).message
    assert plan_for(path, obstacles=[ball], margin=0).status == Status.OK
    near = posed(path.robot, "position", [0.6], 0.0).solve(0, obstacles=[ball])
    assert near.status == Status.IN_COLLISION and "is 30 mm from" in near.message
    with pytest.raises(RequestError, match="margin"):
        solve_pose(robot, [0, 0, 1], goal="position", margin=-1)


@pytest.mark.parametrize("step", [0.0, 5e-4])
@pytest.mark.parametrize("shape", ["sphere", "capsule"])
def test_contacts_on_a_round_obstacle_follow_its_surface(needle, shape, step):
    centre, angles, half = np.array([0.03, 0, 0.1]), np.radians([40, 54]), np.array([0, 0.01, 0])
    organ = (
        Sphere(centre, 0.02) if shape == "sphere" else Capsule(centre - half, centre + half, 0.02)
    )
    normals = np.transpose([np.sin(angles), 0 * angles, np.cos(angles)])
    plan = plan_path(needle, centre - 0.02 * normals, normals=normals, obstacles=[organ], step=step)
    tips = np.array([one.position for one in plan.solutions])
    assert plan.status == Status.OK and faults(needle, plan, None, [organ], touched=organ) == []
    assert len(tips) > 2 and np.abs(distances(organ, tips)).max() < 1e-9
    assert np.array([one.bevel for one in plan.solutions]) == pytest.approx((centre - tips) / 0.02)
    assert np.linalg.norm(np.diff(tips, axis=0), axis=1).max() <= (step or 1)


def test_a_smaller_step_is_advised_only_where_it_helps():
    robot = chain({"length": 1}, feed=[0, 1])
    path = posed(robot, "position", [[-1.0], [1.0]], 0.0, feed=0.5)
    above, between = (Sphere((0, 0, z), 0.03) for z in (1.49, 1.3))
    advice = plan_for(path, obstacles=[above]).message.split("A smaller step, ")[1]
    assert plan_for(path, obstacles=[above], step=float(advice.split()[0])).status == Status.OK
    assert "step" not in plan_for(path, obstacles=[between]).message


@needs_speed
@pytest.mark.parametrize("goal", ["position", "pose"])
def test_a_rough_path_is_smoothed_within_its_tolerance_and_otherwise_says_so(arm, goal):
    rng, clean = np.random.default_rng(62), plan_path(arm, line(400), TILTED, goal=goal)
    points, turns = (
        line(400) + rng.uniform(-1e-3, 1e-3, (400, 3)),
        TILTED + rng.uniform(-5e-4, 5e-4, (400, 4)),
    )
    rough = plan_path(arm, points, turns, goal=goal)
    assert "smoothing of 0.00" in rough.message and "smoothing" not in clean.message
    plan = plan_path(arm, points, turns, goal=goal, smoothing=3e-3, angle_smoothing=4e-3)
    assert plan.times[-1] < 1.5 * clean.times[-1] < 0.5 * rough.times[-1]
    misses = np.linalg.norm([one.position for one in plan.solutions] - points, axis=1)
    assert 1e-3 < misses.max() <= 3e-3 and misses[[0, -1]].max() < 1e-9
    assert [one.position_error for one in plan.solutions] == pytest.approx(misses)
    assert max(one.orientation_error for one in plan.solutions) <= 4e-3


@pytest.mark.parametrize("seed", [161, 1398, 1842])
def test_a_move_that_cuts_an_obstacle_is_planned_further_off(seed):
    assert outcome("smooth", seed) == (True, [])


@needs_speed
def test_every_search_of_a_broken_path_can_be_ended_by_the_caller(monkeypatch):
    events, solve, arm = [], query.solve_targets, robot_named("arm")

    def watched(*arguments):
        events.extend(["solved"] * (len(arguments[4]) > 1))
        return solve(*arguments)

    monkeypatch.setattr(query, "solve_targets", watched)
    points = np.linspace((1.0, 0.0, 2.0), (1.0, 0.0, 4.0), 40)
    plan = plan_path(arm, points, goal="position", progress=events.append)
    assert plan.status != Status.OK and events.count("solved") > 3
    assert ("solved", "solved") not in pairwise(events)
    assert sum(one for one in events if one != "solved") <= len(points)


def test_the_judge_tells_a_plane_from_its_opposite():
    robot = chain(
        {"length": 1.0, "phi_min": -0.49, "phi_max": 3.77},
        {"length": 1.0, "phi_coupling": "lock_prev", "theta_min": -3.0},
    )
    for planes, count in (np.linspace(2.6, 2.7, 200), 0), (np.array([4.5]), 1):
        ones = np.ones((len(planes), 2))
        shapes = Shapes(ones * (0.03, 2.25), ones * planes[:, None], ones, 0 * ones, 0 * planes)
        assert len(list(limit_faults(robot, shapes))) == count
