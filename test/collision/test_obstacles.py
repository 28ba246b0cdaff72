import numpy as np
import pytest

from benchmarks.draws import POSES, Family, chain, draw
from benchmarks.execution import distances
from pcc_ik_ros import api
from pcc_ik_ros.api import Box, Capsule, HalfSpace, Sphere, Status, forward_kinematics, solve_pose
from test.support import FIGURE_8, UPRIGHT, many, posed


def test_clearance_matches_dense_sampling_of_the_whole_body():
    tube = {"length": 0.6, "passive_length": 0.2, "radius": 0.03}
    robot, rng = (
        chain(
            tube,
            {"length": 0.6, "radius": 0.03},
            {"length": 0.6, "radius": 0.03},
            tip={"length": 0.2},
            feed=0.3,
            collision={"self": False},
        ),
        np.random.default_rng(41),
    )
    targets = draw(POSES["paper"], many(200), 41, robot)
    for k in range(len(targets)):
        at, other = rng.uniform(-1.2, 1.2, (2, 3)) + np.array([0, 0, 0.8])
        obstacle = [
            Sphere(at, 0.2),
            Capsule(at, other, 0.05),
            Box(at, rng.uniform(0.001, 0.8, 3), rng.normal(size=4)),
            HalfSpace(2 * at, -at),
        ][k % 4]
        result = targets.solve(k, obstacles=[obstacle])
        for solution in result.solutions + result.colliding:
            shape = forward_kinematics(robot, solution.configuration, 4000)
            straight = np.linspace(shape.straights[:, 0], shape.straights[:, 1], 2000).reshape(
                -1, 3
            )
            sampled = distances(obstacle, np.vstack([shape.backbone, straight])).min() - 0.03
            assert sampled - 2e-4 <= solution.clearance <= sampled + 1e-8
            assert (solution in result.solutions) == (solution.clearance >= 0)


@pytest.mark.parametrize(
    "obstacle",
    [
        Sphere((0, 0, 1.23456), 1e-6, name="speck"),
        Box((0, 0, 1.23456), (9, 9, 1e-6), name="speck"),
        Capsule((-1, 0, 1.23456), (1, 0, 1.23456), 1e-6, name="speck"),
    ],
)
def test_no_thin_obstacle_slips_through(arm, obstacle):
    result = solve_pose(arm, [0, 0, 3], UPRIGHT, obstacles=[obstacle])
    assert (result.status, result.solutions) == (
        Status.IN_COLLISION,
        [],
    ) and "speck" in result.message
    assert (
        solve_pose(arm, [0, 0, 3], UPRIGHT, obstacles=[obstacle], ignore_obstacles=True).status
        == Status.OK
    )


def test_a_colliding_solution_is_dropped_before_the_cut(arm):
    first, second = solve_pose(arm, *FIGURE_8).solutions
    centre = forward_kinematics(arm, first.configuration).arcs[1, 8]
    robot = arm.with_parameters(
        {"obstacles.ball": {"type": "sphere", "center": centre, "radius": 0.05}}
    )
    result = solve_pose(robot, *FIGURE_8, max_solutions=1)
    assert result.solutions[0].configuration.theta == pytest.approx(second.configuration.theta)
    assert result.colliding[0].clearance == pytest.approx(-0.05)


def test_each_call_has_only_its_own_obstacles(arm):
    ball = Sphere(
        forward_kinematics(arm, solve_pose(arm, *FIGURE_8).solutions[0].configuration).arcs[1, 8],
        0.05,
    )
    given = []
    for shapes, counts in 2 * [([ball], (1, 1)), ([], (2, 0))]:
        given[:] = shapes
        result = solve_pose(arm, *FIGURE_8, obstacles=given)
        assert (len(result.solutions), len(result.colliding)) == counts
        assert len(solve_pose(arm, *FIGURE_8).solutions) == 2


def test_the_order_of_obstacles_never_matters():
    rng, targets = np.random.default_rng(42), draw(Family("arm", "position"), many(30), 42)
    obstacles = [Sphere(at, 0.25) for at in rng.uniform(-2, 2, (40, 3)) if np.linalg.norm(at) > 0.5]
    one, other = (
        targets.solve_all(obstacles=given, max_solutions=2)
        for given in (obstacles, obstacles[::-1])
    )
    assert (one.status == other.status).all() and (one.theta == other.theta).all()


def test_spare_freedom_steers_round_an_obstacle():
    targets = draw(Family("five", "pose"), many(60), 43)
    for k in range(len(targets)):
        free = targets.solve(k, max_solutions=1).solutions[0].configuration
        ball = Sphere(forward_kinematics(targets.robot, free).arcs[2, 8], 0.01)
        source = forward_kinematics(targets.robot, targets.sources.configuration(k), 200)
        if distances(ball, source.backbone).min() > 0.002:
            result = targets.solve(k, obstacles=[ball], max_solutions=1)
            body = forward_kinematics(
                targets.robot, result.solutions[0].configuration, 200
            ).backbone
            assert distances(ball, body).min() >= 0 and result.solutions[0].position_error < 1e-9


def test_a_contact_may_touch_the_surface_it_aims_at_and_nothing_else(needle):
    robot = needle.with_parameters({"segments.outer.radius": 5e-4, "segments.inner.radius": 4e-4})
    targets = posed(robot, "contact", [0.4, 0.3], [3.0, 3.0], [0, 0.003], 0.02)
    point, normal = targets.positions[0], targets.aims[0]
    assert targets.solve(0, obstacles=[HalfSpace(point, -normal)]).status == Status.OK
    assert targets.solve(0, obstacles=[Sphere(point + 0.01 * normal, 0.01)]).status == Status.OK
    assert (
        targets.solve(0, obstacles=[HalfSpace(point - 0.001 * normal, -normal)]).status
        == Status.IN_COLLISION
    )
    assert targets.solve(0, obstacles=[HalfSpace(point, normal)]).status == Status.IN_COLLISION


@pytest.mark.parametrize(
    "make",
    [
        lambda: Sphere((0, 0, np.nan), 1),
        lambda: Sphere((0, 0, 0), -1),
        lambda: Box((0, 0, 0), (1, 0, 1)),
        lambda: HalfSpace((0, 0, 0), (0, 0, 0)),
        lambda: api.ObstacleSet([(0, 0, 0, 1)]),
        lambda: api.ObstacleSet([Sphere((0, 0, 0), 1)] * 10_001),
    ],
)
def test_malformed_or_too_many_obstacles_are_refused(make):
    with pytest.raises(api.RequestError):
        make()
