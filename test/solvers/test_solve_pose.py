import re
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.draws import POSES, chain, draw, robot_named
from benchmarks.judge import bends_by_target, judged, share_found
from pcc_ik_ros.api import Configuration, RequestError, Status, solve_pose, solve_pose_batch
from test.support import FIGURE_8, FIGURE_8_SOLUTIONS, UPRIGHT, distance, many, posed


def angles(result):
    return np.array(
        [
            np.ravel([one.configuration.theta, one.configuration.phi], "F")
            for one in result.solutions
        ]
    )


@pytest.mark.parametrize("family", POSES)
def test_every_target_is_solved_exactly_without_duplicates(family):
    targets = draw(POSES[family], many(1000), seed=11)
    batch = targets.solve_all()
    assert targets.solved(batch).all()
    assert (batch.theta >= 0).all() and (batch.phi >= 0).all() and (batch.phi < 2 * np.pi).all()
    for bends in bends_by_target(batch):
        assert all(np.abs(a - b).max() > 1e-5 for a, b in combinations(bends, 2))
    if family not in ("near_straight", "symmetric"):
        assert targets.recovered(batch).mean() >= 0.999


@pytest.mark.parametrize(
    "family", [name for name in POSES if name not in ("symmetric", "near_straight")]
)
def test_every_solution_that_an_independent_search_finds_is_returned(family):
    targets = draw(POSES[family], many(60), seed=12)
    found, known = share_found(judged(targets, 60), bends_by_target(targets.solve_all()))
    assert found == known >= len(targets)


@pytest.mark.parametrize(("name", "count"), [("arm", 2), ("wide", 4)])
def test_figure_8_gives_its_solutions_with_least_bending_first(name, count):
    result = solve_pose(robot_named(name), *FIGURE_8)
    assert result.exhaustive
    assert angles(result) == pytest.approx(FIGURE_8_SOLUTIONS[:count], abs=1e-5)


def test_the_straight_robot_is_one_singular_solution(arm):
    (solution,) = solve_pose(arm, [0, 0, 3], UPRIGHT).solutions
    assert solution.singular and not solution.configuration.theta.any()


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_scaling_the_robot_changes_nothing_else(scale):
    targets = draw(POSES["paper"], many(300), seed=13)
    plain = targets.solve_all()
    scaled = solve_pose_batch(
        chain(*[{"length": scale}] * 3), targets.positions * scale, targets.aims
    )
    assert (plain.count == scaled.count).all() and (plain.singular == scaled.singular).all()
    assert np.vstack(bends_by_target(scaled)) == pytest.approx(
        np.vstack(bends_by_target(plain)), abs=1e-8
    )


def test_an_answer_depends_on_nothing_that_came_before(arm):
    first = angles(solve_pose(arm, *FIGURE_8))
    draw(POSES["symmetric"], 2).solve_all(threads=1)
    solve_pose(arm, [0, 1, 0], UPRIGHT, goal="position", allow_approximate=True)
    assert (angles(solve_pose(arm, *FIGURE_8)) == first).all()
    assert (angles(solve_pose(arm, FIGURE_8[0], -FIGURE_8[1])) == first).all()
    assert angles(solve_pose(arm, FIGURE_8[0], 7 * FIGURE_8[1])) == pytest.approx(first, abs=1e-12)


def test_a_continuous_family_gives_singular_members_nearest_the_seed_first(arm):
    targets = posed(arm, "pose", [0.5, 1.4, 0.5], [1.0, 1.0, 1.0])
    members = targets.solve(0).solutions
    assert len(members) >= 4 and all(one.singular for one in members)
    for member in members[::2]:
        seed = Configuration(
            member.configuration.theta + 0.02, member.configuration.phi, [1] * 3, [0] * 3
        )
        gaps = [
            distance(arm, one.configuration, seed) for one in targets.solve(0, seed=seed).solutions
        ]
        assert gaps == pytest.approx(sorted(gaps))
        assert gaps[0] <= distance(arm, member.configuration, seed) + 1e-9


def test_base_part_feed_and_tip_are_handled_exactly():
    robot = chain(
        {"length": 0.3, "passive_length": 0.2},
        {"length": 0.2},
        {"length": 0.4},
        tip={"length": 0.1},
        feed=0.7,
    )
    targets = draw(POSES["paper"], many(500), robot=robot)
    batch = targets.solve_all()
    assert targets.solved(batch).all() and targets.recovered(batch).all() and batch[0].exhaustive


def test_windows_and_signed_limits_keep_every_allowed_solution():
    robot = chain(
        {"length": 1, "phi_min": 5.0, "phi_max": 1.0},
        {"length": 1, "theta_min": -2.0, "theta_max": 1.0, "phi_min": 0.5, "phi_max": 2.0},
        {"length": 1, "theta_min": 0.5, "theta_max": 2.5},
    )
    targets = draw(POSES["paper"], many(1000), robot=robot)
    batch = targets.solve_all()
    assert targets.solved(batch).all() and targets.recovered(batch).all()


def test_a_forbidden_nearest_branch_does_not_hide_the_valid_one(arm):
    seed = Configuration(FIGURE_8_SOLUTIONS[1, ::2], FIGURE_8_SOLUTIONS[1, 1::2])
    assert angles(solve_pose(arm, *FIGURE_8, seed=seed)) == pytest.approx(
        FIGURE_8_SOLUTIONS[[1, 0]], abs=1e-5
    )
    limited = arm.with_parameters({"segments.section1.theta_max": 1.0})
    only = solve_pose(limited, *FIGURE_8, seed=seed, max_solutions=1)
    assert angles(only) == pytest.approx(FIGURE_8_SOLUTIONS[:1], abs=1e-5)


def test_the_source_as_seed_comes_first():
    targets = draw(POSES["paper"], many(200), seed=14)
    for k in range(len(targets)):
        seed = targets.sources.configuration(k)
        assert (
            distance(targets.robot, targets.solve(k, seed=seed).solutions[0].configuration, seed)
            < 1e-9
        )


@pytest.mark.parametrize("family", ["paper", "near_straight", "symmetric", "planar"])
def test_rounded_targets_are_solved_within_tolerance(family):
    targets = draw(POSES[family], many(300), seed=15)
    batch = solve_pose_batch(targets.robot, targets.positions.round(3), targets.aims.round(3))
    assert (batch.status == Status.OK).all()
    assert batch.position_error.max() <= 3e-3 and batch.orientation_error.max() <= np.radians(0.5)


def test_a_target_just_past_full_reach_is_solved_and_says_so(arm):
    result = solve_pose(arm, [0, 0, 3.002], UPRIGHT)
    assert result.status == Status.OK and "not exact" in result.message
    assert result.solutions[0].position_error == pytest.approx(0.002)
    assert (
        solve_pose(arm, [0, 0, 3.002], UPRIGHT, position_tolerance=1e-3).status
        == Status.UNREACHABLE
    )


def test_failures_say_which_kind_they_are(arm):
    far = solve_pose(arm, [0, 0, 3.2], UPRIGHT)
    assert (far.status, far.solutions) == (Status.UNREACHABLE, [])
    assert far.message == "Target is 3.2 m from the base; the robot reaches 3 m."
    turned = solve_pose(arm, [0, 0, 2.9], Rotation.from_euler("x", 2).as_quat())
    assert turned.status == Status.UNREACHABLE and "misses by" in turned.message
    stiff = solve_pose(arm.with_parameters({"segments.section2.theta_max_deg": 120}), *FIGURE_8)
    assert (stiff.status, stiff.solutions) == (Status.OUT_OF_LIMITS, [])
    assert re.search(r"closest needs section2 at 126.1° \(limit 120°\)", stiff.message)


@pytest.mark.parametrize(
    ("position", "quaternion", "options", "words"),
    [
        ([0, 0, np.nan], UPRIGHT, {}, "position contains NaN"),
        ([0, 0, 1e200], UPRIGHT, {}, "huge"),
        ([0.0, 0.0, 1.0], [0.0, 0.0, 0.0, 0.0], {}, "quaternion_xyzw is zero"),
        ([0, 0, 1], [0, 0, np.inf, 1], {}, "quaternion_xyzw contains"),
        ([0, 1], UPRIGHT, {}, r"position has shape \(2,\)"),
        (1.0, UPRIGHT, {}, "position has shape"),
        ([0, [0], 1], UPRIGHT, {}, "real numbers"),
        ([0, 0, 1], None, {}, "missing"),
        ([0, 0, 1], UPRIGHT, {"goal": "near"}, "position_and_axis"),
        ([0, 0, 1], UPRIGHT, {"timeout": -1}, "timeout"),
        ([0, 0, 1], UPRIGHT, {"max_solutions": 1.5}, "max_solutions"),
        ([0, 0, 1], UPRIGHT, {"orientation_tolerance": 5}, "radians"),
        ([0, 0, 1], UPRIGHT, {"tolerance": 1}, "position_tolerance"),
        ([0, 0, 1], UPRIGHT, {"seed": Configuration([0], [0])}, "seed.theta"),
    ],
)
def test_a_malformed_argument_raises_with_the_reason(arm, position, quaternion, options, words):
    with pytest.raises(RequestError, match=words):
        solve_pose(arm, position, quaternion, **options)


def test_a_batch_matches_single_calls_for_any_thread_count():
    targets = draw(POSES["paper"], many(600))
    one, two = targets.solve_all(threads=1), targets.solve_all(threads=3)
    assert (one.theta == two.theta).all() and (one.offsets == two.offsets).all()
    assert (angles(two[-1]) == angles(targets.solve(len(targets) - 1))).all()


def test_one_bad_target_spoils_no_other(arm):
    robot, (position, turn), done = (
        arm.with_parameters({"segments.section2.theta_max_deg": 120}),
        FIGURE_8,
        [],
    )
    positions = [[0, 0, 3], [np.nan, 0, 0], [0, 0, 9], position, [0, 0, 3], [0, 0, 3]]
    batch = solve_pose_batch(
        robot, positions, [*[UPRIGHT] * 3, turn, [0] * 4, UPRIGHT], progress=done.append
    )
    wanted = ["OK", "INVALID_REQUEST", "UNREACHABLE", "OUT_OF_LIMITS", "INVALID_REQUEST", "OK"]
    assert (
        [Status(code).name for code in batch.status]
        == [result.status.name for result in batch]
        == wanted
    )
    assert np.isnan(batch.best(batch.theta)[:, 0]).tolist() == [
        False,
        True,
        True,
        True,
        True,
        False,
    ]
    assert sum(done) == 6 and len(solve_pose_batch(robot, [], [])) == 0
