import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.draws import GENERAL, Draw, Family, chain, draw, robot_named
from benchmarks.reference import Shapes, errors, transforms, within_limits
from pcc_ik_ros.api import (
    Configuration,
    Sphere,
    Status,
    forward_kinematics,
    solve_pose,
    solve_pose_batch,
)
from pcc_ik_ros.model.goals import GOALS
from test.support import UPRIGHT, distance, many, needs_speed


@pytest.mark.parametrize("pair", GENERAL)
def test_reachable_targets_are_solved_exactly(pair):
    targets = draw(GENERAL[pair], many(500), seed=31)
    assert targets.solved(targets.solve_all(max_solutions=1)).mean() >= 0.998
    few = draw(GENERAL[pair], many(20), seed=32)
    assert few.solved(few.solve_all()).all()


def random_robot(rng):
    segments = []
    for index in range(rng.integers(1, 6)):
        length = rng.uniform(0.05, 0.3)
        choices = [
            {"length": [length, 1.5 * length]},
            {"passive_length": rng.uniform(0, 0.1)},
            {"passive_length": [0.0, 0.1], "total_length_max": length + 0.08},
            {"theta_min": -rng.uniform(0, 2)},
            {"phi_coupling": "lock_prev", "phi_offset": rng.uniform(-3, 3)} if index else {},
            {} if index else {"phi_min": rng.uniform(-3, 0), "phi_max": rng.uniform(0.2, 3)},
        ]
        segments.append({"length": length, "theta_max": rng.uniform(0.5, 3.0)})
        for choice in choices:
            segments[-1] |= choice if rng.random() < 0.3 else {}
    feed = [0.0, 0.2] if rng.random() < 0.4 else 0.0
    return chain(
        *segments,
        feed=feed,
        tip={"length": rng.uniform(0, 0.05), "bevel_angle": rng.uniform(0, 1.5)},
    )


def test_random_robots_answer_every_goal_and_never_wrongly():
    rng, solved = np.random.default_rng(33), []
    for index in range(many(160)):
        robot, goal = random_robot(rng), GOALS[index % 4]
        targets = draw(Family("", goal), many(25), index, robot)
        batch = targets.solve_all(max_solutions=2)
        shapes, owner = Shapes.of(batch), np.repeat(np.arange(len(targets)), batch.count)
        position, angle = errors(robot, goal, transforms(robot, shapes), targets.tips[owner])
        assert (
            within_limits(robot, shapes).all()
            and position.max() <= 1e-3
            and angle.max() <= np.radians(0.5)
        )
        solved.append(targets.solved(batch))
    assert np.mean(solved) >= 0.998


def test_unreachable_targets_are_never_ok_beyond_tolerance():
    robot, rng = robot_named("catheter"), np.random.default_rng(34)
    wanted = draw(Family("five", "pose"), many(200), 34).tips
    wanted[:, :3, 3] = rng.uniform(-0.05, 0.1, (len(wanted), 3))
    axes = wanted[:, :3, 2]
    quaternions = np.column_stack([-axes[:, 1], axes[:, 0], 0 * axes[:, 0], 1 + axes[:, 2]])
    batch = solve_pose_batch(
        robot, wanted[:, :3, 3], quaternions, goal="position_and_axis", max_solutions=1
    )
    misses = errors(
        robot, "position_and_axis", transforms(robot, Shapes.of(batch)), wanted[batch.count > 0]
    )
    assert (batch.count == 0).any() and ((batch.status == Status.OK) == (batch.count > 0)).all()
    assert (misses[0] <= 1e-3).all() and (misses[1] <= np.radians(0.5)).all()


def test_spare_freedom_goes_to_the_point_locally_nearest_the_seed(arm):
    targets = draw(Family("arm", "position"), many(8), seed=35)
    seed = Configuration([0.5, 0.4, 0.3], [1.0, 2.0, 3.0], [1] * 3, [0] * 3)
    anchor = Shapes.of(seed).bends[0]

    def shapes(x):
        return Shapes.of(seed)._replace(
            theta=np.hypot(x[:3], x[3:])[None], phi=np.arctan2(x[3:], x[:3])[None]
        )

    for k in range(len(targets)):
        found = targets.solve(k, seed=seed, max_solutions=1).solutions[0].configuration
        rules = [
            {
                "type": "eq",
                "fun": lambda x, k=k: (
                    Draw(arm, "pose", shapes(x)).positions[0] - targets.positions[k]
                ),
            },
            {"type": "ineq", "fun": lambda x: np.pi - shapes(x).theta[0]},
        ]
        polished = minimize(
            lambda x: ((x - anchor) ** 2).sum(),
            Shapes.of(found).bends[0],
            constraints=rules,
            tol=1e-12,
        )
        assert distance(arm, found, seed) == pytest.approx(polished.fun**0.5, abs=1e-6)


@pytest.mark.parametrize("huge", [1e6, 1e17, -1e99])
@pytest.mark.parametrize(
    "pair", ["2 sections, position", "coupled plane and feed, position and axis"]
)
def test_a_seed_of_huge_values_does_not_corrupt_the_answer(pair, huge):
    targets = draw(GENERAL[pair], many(20), seed=37)
    count = len(targets.robot.segments)
    for seed in (
        Configuration([1] * count, [huge] * count),
        Configuration([huge] * count, [1] * count, feed=huge),
    ):
        assert targets.solved(targets.solve_all(seed=seed)).all()


def test_a_self_motion_that_counting_misses_is_found():
    targets = draw(GENERAL["2 extensible sections, pose"], 3, seed=36)
    for k in range(3):
        seed = targets.sources.configuration(k)
        seed.theta = seed.theta + 1e-3
        first = targets.solve(k, seed=seed).solutions[0]
        assert (
            first.singular
            and distance(targets.robot, first.configuration, seed) <= 2**0.5 * 1e-3 + 1e-9
        )


def test_the_message_says_when_a_search_is_not_exhaustive():
    general, special = (
        draw(GENERAL["5 sections, pose"], 1).solve(0),
        draw(Family("arm", "pose"), 1).solve(0),
    )
    assert not general.exhaustive and "not exhaustive" in general.message
    assert special.exhaustive and "not exhaustive" not in special.message


def test_a_timeout_gives_timed_out_only_if_nothing_was_found():
    targets = draw(GENERAL["12 sections, pose"], 1)
    assert targets.solve(0, timeout=1e-9).status == Status.TIMED_OUT
    found = targets.solve(0, timeout=1e-9, seed=targets.sources.configuration(0))
    assert found.status == Status.OK and "timeout" in found.message


@needs_speed
@pytest.mark.parametrize("name", ["arm", "five", "needle"])
def test_an_approximate_answer_is_never_called_ok(name):
    robot = robot_named(name)
    reach = robot.length + robot.feed.high
    result = solve_pose(robot, [0, 0, 1.2 * reach], UPRIGHT, allow_approximate=True)
    assert result.status == Status.APPROXIMATE
    assert result.solutions[0].position_error == pytest.approx(0.2 * reach)
    assert within_limits(robot, Shapes.of(result.solutions[0].configuration)).all()
    assert solve_pose(robot, [0, 0, reach], UPRIGHT, allow_approximate=True).status == Status.OK


def test_more_than_twelve_segments_are_unsupported():
    result = solve_pose(chain(*[{"length": 0.1}] * 13), [0, 0, 1], goal="position")
    assert result.status == Status.UNSUPPORTED and "12" in result.message


def aim_axis(robot, shape, **options):
    tip = forward_kinematics(robot, shape)
    return solve_pose(robot, tip.position, tip.quaternion_xyzw, goal="position_and_axis", **options)


def test_a_seed_whose_refinement_stalls_leads_to_the_released_answer(arm):
    seed = Configuration([1.66, 1.98, 0.28], [3.25, 2.84, 3.15])
    shape = Configuration([2.36, 2.48, 0.96], [0.28, 3.99, 5.99])
    (found,) = aim_axis(arm, shape, seed=seed, max_solutions=1).solutions
    assert found.configuration.theta == pytest.approx([2.58445, 2.69142, 1.42717], abs=1e-5)


def test_a_needles_axis_gets_the_released_answer_or_another_that_is_free(needle):
    shape = Configuration([1.0, 0.5], [0.3, 2.0], passive_length=[0, 0.003], feed=0.02)
    result = aim_axis(needle, shape)
    (best,) = result.solutions
    assert result.exhaustive and best.configuration.feed == pytest.approx(0.016172077, abs=1e-8)
    ball = Sphere(forward_kinematics(needle, best.configuration).arcs[0, 12], 1e-4)
    other = aim_axis(needle, shape, obstacles=[ball]).solutions[0]
    assert other.clearance >= 0 and other.configuration.feed > best.configuration.feed
