import re

import numpy as np
import pytest

from benchmarks.draws import CONTACTS, draw, needle, robot_named
from benchmarks.judge import bends_by_target, judged, share_found
from benchmarks.reference import Shapes, within_limits
from pcc_ik_ros.api import RequestError, Status, solve_contact, solve_contact_batch
from test.support import distance, many, posed

FEED = CONTACTS["feed"]


@pytest.mark.parametrize("bevel", [0, 20, 45, 90])
@pytest.mark.parametrize("family", CONTACTS)
def test_every_contact_is_solved_exactly(family, bevel):
    robot = robot_named(CONTACTS[family].robot).with_parameters({"tip.bevel_angle_deg": bevel})
    targets = draw(CONTACTS[family], many(1000), seed=21, robot=robot)
    batch = targets.solve_all()
    assert (batch.status == Status.OK).all() and within_limits(robot, Shapes.of(batch)).all()
    assert targets.solved(batch).mean() >= 0.999


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"tip.bevel_angle_deg": 90},
        {"inner": {"length": 0.04, "theta_max": 3.0, "passive_length": [0, 0.03]}},
    ],
    ids=["needle", "side bevel", "long inner segment"],
)
def test_a_fixed_base_gives_every_solution_that_an_independent_search_finds(changes):
    targets = draw(FEED, many(200), seed=22, robot=needle(feed=0.0, **changes))
    found, known = share_found(judged(targets, 40), bends_by_target(targets.solve_all()))
    assert found == known >= 0.9 * len(targets)


@pytest.mark.parametrize(
    "changes",
    [
        {"outer": {"length": [0.04, 0.06], "passive_length": [0.0, 0.01]}},
        {"inner": {"total_length_max": 0.009}},
        {"inner": {"passive_length": 0.002}},
        {"inner": {"phi_coupling": "lock_prev", "theta_min": -1.5}},
        {"outer": {"theta_min": -2.0, "theta_max": 1.0, "phi_min": 6.0, "phi_max": 0.5}},
        {"outer": {"theta_min": 0.5, "passive_length": 0.02}, "feed": [-0.01, 0.01]},
        {"outer": {"phi_min": 1.0, "phi_max": 1.0}, "inner": {"phi_min": 0.0, "phi_max": 5.0}},
    ],
    ids=range(7),
)
def test_every_kind_of_limit_is_kept(changes):
    targets = draw(FEED, many(500), seed=23, robot=needle(**changes))
    assert targets.solved(targets.solve_all()).all()


def test_the_first_answer_is_the_point_of_the_curve_nearest_the_seed(needle):
    targets, seeds = draw(FEED, many(60), seed=24), draw(FEED, many(60), seed=25).sources
    for k in range(len(targets)):
        seed = seeds.configuration(k)
        first = targets.solve(k, seed=seed, max_solutions=1).solutions[0].configuration
        for feed in (*np.linspace(0, 0.05, many(26)), targets.sources.feed[k]):
            fixed = needle.with_parameters({"feed": feed})
            batch = solve_contact_batch(
                fixed, targets.positions[k : k + 1], targets.aims[k], position_tolerance=1e-11
            )
            for other in (
                batch[0].solutions
                if batch.count[0] and batch.orientation_error.max() < 1e-9
                else ()
            ):
                assert (
                    distance(needle, first, seed)
                    <= distance(needle, other.configuration, seed) + 1e-7
                )


@pytest.mark.parametrize("family", CONTACTS)
def test_a_seed_that_solves_the_target_comes_back_unchanged(family):
    targets = draw(CONTACTS[family], many(200), seed=26)
    for k in range(len(targets)):
        seed = targets.sources.configuration(k)
        assert (
            distance(targets.robot, targets.solve(k, seed=seed).solutions[0].configuration, seed)
            < 1e-12
        )


def test_a_slowly_moving_target_gives_a_smooth_motion(needle):
    at = np.linspace(0, 1, 100)[:, np.newaxis]
    targets = posed(
        needle, "contact", [0.6, 0.8] - at * [1.2, 0.3], np.add([1.0, 2.0], at), [0, 0.003], 0.02
    )
    shape = targets.sources.configuration(0)
    for k in range(100):
        before, shape = shape, targets.solve(k, seed=shape).solutions[0].configuration
        assert distance(needle, before, shape) < 0.03


def test_with_no_seed_the_least_feed_comes_first_whatever_the_rounding():
    targets = draw(FEED, many(500), seed=27)
    batch = targets.solve_all()
    assert (batch.best(batch.feed) <= targets.sources.feed + 1e-9).all()
    assert all(
        (np.diff(feeds) >= -1e-9).all() for feeds in np.split(batch.feed, batch.offsets[1:-1])
    )
    noisy = solve_contact_batch(
        targets.robot, targets.positions * (1 + 1e-15), targets.aims * 3, max_solutions=1
    )
    assert noisy.best(noisy.theta) == pytest.approx(batch.best(batch.theta), abs=1e-6)


@pytest.mark.parametrize("family", CONTACTS)
def test_rounded_contacts_are_solved_within_tolerance(family):
    targets = draw(CONTACTS[family], many(500), seed=28)
    targets.positions, targets.aims = targets.positions.round(5), targets.aims.round(3)
    batch = targets.solve_all()
    assert (batch.status == Status.OK).all() and within_limits(
        targets.robot, Shapes.of(batch)
    ).all()
    assert batch.position_error.max() <= targets.robot.position_tolerance
    assert batch.orientation_error.max() <= np.radians(0.5)


def test_a_solution_reports_its_bevel_axis_and_angle(needle):
    targets = posed(needle, "contact", [1.0, 0.5], [0.0, 2.0], [0, 0.003], 0.02)
    solution = targets.solve(0).solutions[0]
    assert solution.position == pytest.approx(
        targets.positions[0]
    ) and solution.bevel == pytest.approx(targets.aims[0])
    assert (
        solution.axis @ solution.bevel == pytest.approx(0.5**0.5)
        and solution.axis_angle_error < 1e-9
    )
    assert targets.solve(0, axis_angle=np.radians(30)).solutions[
        0
    ].axis_angle_error == pytest.approx(np.radians(15))
    assert [line.split()[0] for line in solution.report().splitlines()] == [
        "outer",
        "inner",
        "feed",
    ]


@pytest.mark.parametrize(
    ("theta", "feed", "words"),
    [
        ([0.6, 0.5], 0.08, "feed of .* mm \\(limit 50 mm\\)"),
        ([0.6, 2.2], 0.02, "inner at .*° \\(limit 90°\\)"),
    ],
)
def test_a_failure_says_what_stands_in_the_way(needle, theta, feed, words):
    result = posed(needle, "contact", theta, [0.0, 0.0], [0, 0.003], feed).solve(0)
    assert result.status == Status.OUT_OF_LIMITS and re.search(words, result.message)


def test_a_flipped_normal_is_pointed_out(needle):
    targets = posed(needle, "contact", [0.6, 0.3], [0.0, 0.0], [0, 0.003], 0.02)
    result = solve_contact(needle, targets.positions[0], -targets.aims[0])
    assert result.status != Status.OK and "opposite normal" in result.message
    assert "opposite" not in solve_contact(needle, [1, 0, 0], [1, 0, 0]).message


def test_a_zero_normal_is_refused(needle):
    with pytest.raises(RequestError, match="normal is zero"):
        solve_contact(needle, [0, 0, 0.06], [0, 0, 0])
