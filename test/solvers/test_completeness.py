import numpy as np
import pytest

from benchmarks.completeness import FAMILIES, lost_sources, only_locally_best
from benchmarks.draws import CONTACTS, POSES, draw, robot_named
from pcc_ik_ros.api import Status, solve_pose
from test.support import many, needs_speed, posed


@pytest.mark.parametrize("family", FAMILIES)
def test_no_isolated_source_is_lost(family):
    targets = draw(POSES[family], many(4000), seed=41)
    assert len(lost_sources(targets)) == 0


@pytest.mark.parametrize(
    ("name", "theta", "phi"),
    [
        ("short_last", [1.758328906, 1.378884497, 2.268152843], [2.757495, 0.3374966, 3.0203363]),
        ("short_last", [2.725843829, 2.432693985, 2.396818564], [4.1390637, 6.2103383, 1.1267857]),
        ("full_turn", [5.946324128, 6.091746789, 1.226241639], [3.4565685, 1.5107874, 3.6215688]),
        ("short_middle", [1.848263851, 0.373980284, np.pi], [1.1726879, 0.7898625, 3.9990248]),
        ("short_middle", [1.205818, 1.382282, np.pi], [3.355663, 5.787625, 1.999109]),
        ("full_turn", [5.745109, 0.505048, 1.140259], [2.906818, 3.189786, 0.762281]),
        ("full_turn", [1.669838, 0.025091, 1.849776], [3.667793, 3.686475, 1.157304]),
    ],
)
def test_a_source_among_close_roots_is_found(name, theta, phi):
    targets = posed(robot_named(name), "pose", theta, phi)
    assert targets.solve(0).exhaustive and targets.recovered(targets.solve_all()).all()


@pytest.mark.parametrize("family", [POSES["spacers"], CONTACTS["catheter"]])
def test_the_shipped_tendon_robots_are_solved_exhaustively(family):
    targets = draw(family, many(300), seed=42)
    batch = targets.solve_all()
    assert all(result.exhaustive for result in batch) and targets.recovered(batch).all()


@needs_speed
@pytest.mark.parametrize("family", ["feed", "windowed", "at_limits"])
def test_the_first_contact_is_the_best_on_its_curve(family):
    targets, seeds = draw(CONTACTS[family], 200, 101), draw(CONTACTS[family], 200, 102).sources
    assert not np.any(only_locally_best(targets, seeds, 24))


def test_a_piece_of_the_curve_that_is_the_corner_of_two_limits_is_found(needle):
    targets = posed(needle, "contact", [2.04785, 0.85518], [2.95963, 1.08145], [0, 0], 0.0)
    for wanted in (0, 1):
        assert targets.solve(0, max_solutions=wanted).solutions[0].configuration.feed < 1e-9


def test_a_timeout_covers_the_diagnosis(arm):
    target = [0.1, 0.0, 0.2], [0.0, 0.0, 0.6, 0.8]
    tight = arm.with_parameters({f"segments.section{k}.theta_max": 0.5 for k in (1, 2, 3)})
    assert solve_pose(tight, *target).status != Status.OK
    assert "timeout" in solve_pose(tight, *target, timeout=1e-9).message
