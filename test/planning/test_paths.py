from itertools import product

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from benchmarks.draws import POSES, Family, chain, draw, robot_named
from pcc_ik_ros.api import (
    Box,
    Configuration,
    HalfSpace,
    RequestError,
    Sphere,
    Status,
    plan_path,
    solve_pose,
)
from pcc_ik_ros.api import forward_kinematics as fk
from pcc_ik_ros.model.tendons import tendon_matrix
from test.support import FIGURE_8, TILTED, UPRIGHT, coordinates, line, many, posed

AT = np.linspace(0, 1, many(4000) // 100 + 21)[:, np.newaxis]


def plan_for(targets, **options):
    if targets.goal == "contact":
        return plan_path(targets.robot, targets.positions, normals=targets.aims, **options)
    return plan_path(targets.robot, targets.positions, targets.aims, goal=targets.goal, **options)


def test_the_known_line_has_two_branches_and_the_seed_picks_one(arm):
    assert [len(solve_pose(arm, point, TILTED).solutions) for point in line(30)] == [2] * 30
    for start in solve_pose(arm, line(30)[0], TILTED).solutions:
        plan = plan_path(arm, line(30), TILTED, seed=start.configuration)
        assert (plan.status, plan.fraction, plan.first_bad_index) == (Status.OK, 1.0, None)
        assert plan.solutions[0].configuration.theta == pytest.approx(start.configuration.theta)
        assert np.array([one.position for one in plan.solutions]) == pytest.approx(
            line(30), abs=1e-9
        )
        assert np.abs(np.diff(plan.joint_positions, axis=0)).max() < 0.1


@pytest.mark.parametrize("cost", ["bend", "tendon"])
def test_the_choice_is_the_cheapest_of_all_and_greedy_is_not(cost):
    section = {"length": 1, "tendons": {"count": 3, "radius": 0.05}}
    robot, greedy_lost = chain(section, section, section), 0
    seed = Configuration([1, 1, 1], [0, 2, 4], [1] * 3, [0] * 3)

    def features(shape):
        return (
            fk(robot, shape).tendon_displacements if cost == "tendon" else coordinates(robot, shape)
        )

    for trial in range(max(many(20), 6)):
        targets = draw(POSES["paper"], 6, trial, robot)
        layers = [
            [features(one.configuration) for one in targets.solve(k).solutions] for k in range(6)
        ]
        least = min(
            (np.diff([features(seed), *way], axis=0) ** 2).sum() for way in product(*layers)
        )
        plan = plan_for(targets, seed=seed, cost=cost, max_jump=99)
        taken = [features(seed), *(features(one.configuration) for one in plan.solutions)]
        assert plan.cost == pytest.approx(least) == (np.diff(taken, axis=0) ** 2).sum()
        greedy_lost += (
            plan_for(targets, seed=seed, cost=cost, max_jump=99, method="greedy").cost
            > least * 1.001
        )
    assert greedy_lost


@pytest.mark.parametrize(
    ("name", "goal", "theta", "phi", "feed"),
    [
        ("arm", "pose", (2 * AT - 1) * [1, 1, 1], 0.3, 0),
        ("arm", "pose", (2 * AT - 1) * [1, 0.3, 1], 0.3, 0),
        ("arm", "pose", [0.4, 1.2, 0.9] + AT * [0.5, 0, -0.5], 1.0, 0),
        ("arm", "pose", [1.0, 0.5, 0.8], np.array([5.8, 6.0, 0.1]) + AT, 0),
        ("arm", "position", [1.0, 0.5, 0.8], np.array([0, 1, 2]) + AT, 0),
        ("five", "pose", [1.0, 0.5, 0.8, 0.3, 1.0], np.arange(5) + AT, 0),
        ("tendon_arm", "pose", [1.0, 0.5, 0.8], np.array([0, 1, 2]) + AT, 0),
        ("catheter", "position_and_axis", [1.0, 0.5], np.array([0, 1]) + AT, 0.03),
        ("needle", "contact", (2 * AT - 1) * [0.8, 0.4], 0.5, 0.02),
    ],
    ids=["through straight", "symmetric", "across symmetric", "over the seam", *"abcde"],
)
def test_singular_and_redundant_stretches_stay_smooth(name, goal, theta, phi, feed):
    targets = posed(robot_named(name), goal, theta + 0 * AT, phi, feed=feed)
    plan = plan_for(targets, seed=targets.sources.configuration(0))
    assert plan.status == Status.OK, plan.message
    own_step = np.linalg.norm(np.diff(targets.sources.bends, axis=0), axis=1).max()
    assert np.abs(np.diff(plan.joint_positions, axis=0)).max() <= 1.5 * own_step
    assert max(one.position_error for one in plan.solutions) < 1e-9


def test_interpolation_keeps_to_the_line_and_the_steps(arm):
    turns = Rotation.from_euler("x", [[1.0], [1.3]]).as_quat() * [[1], [-1]]
    plan = plan_path(arm, line(2), turns, step=0.1, angle_step=0.02)
    assert plan.via_indices.tolist() == [0, 15]
    assert np.array([one.position for one in plan.solutions]) == pytest.approx(line(16), abs=1e-9)
    angles = Rotation.from_quat([one.quaternion_xyzw for one in plan.solutions]).magnitude()
    assert angles == pytest.approx(np.linspace(1.0, 1.3, 16))


@pytest.mark.parametrize("goal", ["contact", "position_and_axis", "position"])
def test_every_goal_can_be_interpolated(needle, goal):
    plan = plan_for(
        posed(needle, goal, [[0.8, 0.4], [0.9, 0.6]], [0.0, 1.0], [0, 0.003], 0.02), step=5e-4
    )
    moves = np.linalg.norm(np.diff([one.position for one in plan.solutions], axis=0), axis=1)
    assert (
        plan.status == Status.OK
        and len(moves) > 3
        and moves == pytest.approx(moves[0])
        and moves[0] <= 5e-4
    )


def test_a_branch_switch_is_caught_in_a_path_of_two_points(arm):
    points = np.array([FIGURE_8[0], FIGURE_8[0] + (0.02, 0, 0)])
    (a, _), (_, b) = (solve_pose(arm, point, FIGURE_8[1]).solutions for point in points)
    # Each speck lies on one branch at one point only, so the two that remain are on different ones.
    specks = [Sphere(fk(arm, one.configuration).arcs[1, 8], 1e-4) for one in (a, b)]
    plan = plan_path(arm, points, FIGURE_8[1], obstacles=specks)
    assert (plan.status, plan.first_bad_index, plan.fraction) == (Status.PATH_BROKEN, 1, 0.5)
    assert "jump" in plan.message
    assert plan_path(arm, line(2), TILTED, max_jump=0.1).status == Status.PATH_BROKEN


def test_a_collision_between_via_points_breaks_the_path():
    robot = chain({"length": 1})
    targets = posed(robot, "position", [[0.5], [0.6], [1.0]], 0.0)
    tip = fk(robot, Configuration([0.8123], [0])).arcs[0, -2]
    plan = plan_for(targets, obstacles=[Box(tip, (1e-4, 0.5, 1e-4), name="wire")])
    assert (plan.status, plan.first_bad_index, len(plan.solutions)) == (Status.PATH_BROKEN, 2, 2)
    assert "wire" in plan.message
    assert (
        plan_for(targets, obstacles=[Sphere(tip + np.array([0, 0.002, 0]), 0.001)]).status
        == Status.OK
    )


def test_a_move_through_a_forbidden_wedge_breaks_the_path():
    robot = chain({"length": 1, "phi_min": 0.3, "phi_max": 6.0})
    plan = plan_for(posed(robot, "position", [[1.0], [1.0]], [[0.35], [5.95]]))
    assert plan.status == Status.PATH_BROKEN and "leaves the limits" in plan.message


def test_a_contact_path_may_slide_along_its_surface(needle):
    points, normal = (
        np.linspace([0.015, -0.004, 0.08], [0.015, 0.004, 0.08], 20),
        np.array([0.5, 0, 1]),
    )
    assert (
        plan_path(needle, points, normals=normal, obstacles=[HalfSpace(points[0], -normal)]).status
        == Status.OK
    )


@pytest.mark.parametrize("bad", [0, 7, 19])
@pytest.mark.parametrize("goal", ["pose", "position"])
def test_a_broken_path_gives_the_usable_part_and_the_reason(arm, goal, bad):
    points = line(20)
    points[bad, 2] = 3.5
    plan = plan_path(arm, points, TILTED, goal=goal)
    assert (plan.status, plan.first_bad_index, plan.fraction) == (Status.PATH_BROKEN, bad, bad / 20)
    assert len(plan.solutions) == len(plan.times) == bad
    assert f"via-point {bad}" in plan.message and "reaches 3 m" in plan.message


@pytest.mark.parametrize("name", ["arm", "tendon_arm", "needle"])
@pytest.mark.parametrize("count", [2, 5, many(400)])
def test_the_cubics_through_a_trajectory_keep_every_limit(name, count):
    robot, at = robot_named(name), np.linspace(0, 1, count)[:, np.newaxis]
    at = np.insert(at, [1, 1, count], at[[0, 0, -1]], axis=0)
    order = np.arange(len(robot.segments))
    targets = posed(
        robot,
        "pose",
        0.8 + 0.3 * np.sin(4 * at + order),
        order + 2 * np.abs(at - 0.4),
        feed=robot.feed.high * at[:, 0],
    )
    plan = plan_for(targets)
    assert plan.status == Status.OK and plan.times[0] == 0 and (np.diff(plan.times) > 0).all()
    assert not plan.joint_velocities[[0, -1]].any()
    curve = CubicHermiteSpline(plan.times, plan.joint_positions, plan.joint_velocities)
    times = np.linspace(plan.times[:-1] + 1e-12, plan.times[1:] - 1e-12, 30).ravel()
    bend, linear, shares = np.char.find(plan.joint_names, "_bend_") >= 0, robot.length / 5, []
    for order, own, tendon in ((1, (1.0, linear), 0.02), (2, (2.0, 2 * linear), 0.05)):
        shares.append(np.abs(curve(times, order) / np.where(bend, *own)).max())
        shares.append(np.abs(curve(times, order) @ tendon_matrix(robot).T).max(initial=0) / tendon)
    assert 0.9 < max(shares) <= 1 + 1e-6


def test_a_dense_path_takes_little_longer_than_the_limits_demand(arm):
    plan = plan_path(arm, line(max(many(500), 50)), TILTED)
    travel = np.abs(np.diff(plan.joint_positions, axis=0)).max(axis=1).sum()
    assert plan.times[-1] < 2 * (travel + 0.5)


def test_empty_and_one_point_paths_get_a_proper_answer(arm):
    empty, one = plan_path(arm, [], []), plan_path(arm, [[0, 0, 3]], [UPRIGHT])
    assert (empty.status, empty.solutions, len(empty.times)) == (Status.INVALID_REQUEST, [], 0)
    assert (one.status, len(one.solutions), one.times.tolist(), one.cost) == (
        Status.OK,
        1,
        [0.0],
        0.0,
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"positions": np.zeros((100_001, 3))}, "limit of 100000"),
        ({"step": 1e-300}, "limit of 100000"),
        ({"positions": [[0, 0, 1], [0, np.nan, 1]]}, "Via-point 1: position contains NaN"),
        ({"quaternions_xyzw": [TILTED] * 2}, "shape"),
        ({"normals": [0, 0, 1]}, "not both"),
        ({"method": "best"}, "optimal, greedy"),
        ({"cost": "tendon"}, "has none"),
        ({"max_jump": -1}, "max_jump"),
    ],
)
def test_a_malformed_or_oversized_path_is_refused(arm, arguments, words):
    with pytest.raises(RequestError, match=words):
        plan_path(arm, **{"positions": line(3), "quaternions_xyzw": TILTED} | arguments)


def test_far_apart_via_points_are_not_taken_for_a_jump():
    assert plan_for(draw(Family("arm", "pose"), 5, seed=3)).status == Status.OK
