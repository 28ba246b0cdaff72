"""The body against itself, and against what it stands on."""

import numpy as np
import pytest

from benchmarks.draws import POSES, Family, chain, draw
from benchmarks.execution import body_of, faults, own_gaps
from benchmarks.reference import Shapes
from pcc_ik_ros.api import Box, Configuration, HalfSpace, Sphere, Status, solve_pose
from pcc_ik_ros.collision.plausibility import doubts
from pcc_ik_ros.collision.verdict import verdict
from pcc_ik_ros.model.obstacles import NO_OBSTACLES, ObstacleSet
from test.planning.test_paths import plan_for
from test.support import many, posed

THICK = {"length": 1.0, "radius": 0.08}
POST = {"length": 0.1, "radius": 0.01}


@pytest.mark.parametrize(
    "robot",
    [
        chain(THICK, THICK, THICK),
        chain(
            *[{"length": 1, "radius": 0.1, "theta_max": 6.2, "passive_length": 0.2}] * 2,
            feed=[0, 1],
            tip={"length": 0.5},
        ),
        chain(
            {"length": 1, "radius": 0.2},
            {"length": 0.3, "radius": 0.03, "theta_max": 4},
            tip={"length": 0.4},
        ),
    ],
)
def test_self_collision_agrees_with_dense_sampling(robot):
    shapes = draw(POSES["near_planar"], many(500), 71, robot).sources
    gaps = own_gaps(robot, shapes, body_of(robot, shapes, 50))
    hit = np.array(
        [
            verdict(robot, shapes.configuration(k), NO_OBSTACLES)[0] != Status.OK
            for k in range(len(gaps))
        ]
    )
    assert hit[gaps < -1e-6].all() and not hit[gaps > 0.012].any()
    assert len(hit) < 100 or 10 < hit.sum() < 450


def test_no_solution_passes_through_itself_and_no_other_is_lost():
    robot = chain(THICK, THICK, THICK)
    checked = draw(POSES["curled"], many(1000), 72, robot).solve_all()
    off = draw(
        POSES["curled"], many(1000), 72, robot.with_parameters({"collision.self": False})
    ).solve_all()
    kept, every = (
        own_gaps(robot, Shapes.of(one), body_of(robot, Shapes.of(one))) for one in (checked, off)
    )
    assert (every > 0.005).sum() <= len(kept) <= (every > -1e-6).sum() and kept.min() > -1e-6
    assert len(every) < 100 or len(kept) < 0.95 * len(every)


@pytest.mark.parametrize(
    ("segments", "theta", "words"),
    [
        ([THICK] * 3, [0, 3.1, 3.1], "s3 passes through s1"),
        ([{"length": 0.2, "radius": 0.08}], [2.6], "s1 curls too tightly"),
        ([{"length": 0.2, "radius": 0.08}] * 2, [2.49, 0], ""),
        ([{"length": np.pi * 0.0801, "radius": 0.08, "passive_length": 1}, THICK], [np.pi, 0], ""),
        ([{"length": 1.0}] * 3, [0, np.pi, np.pi], ""),
    ],
)
def test_a_collision_names_both_parts_and_a_tight_bend_is_none(segments, theta, words):
    status, message, clearance = verdict(
        chain(*segments), Configuration(theta, 0 * np.array(theta)), NO_OBSTACLES
    )
    assert (status == Status.OK) == (not words) and words in message and clearance == np.inf


def test_the_tip_and_the_shaft_count():
    robot = chain({"length": 1, "radius": 0.02, "theta_max": 5}, feed=2.0, tip={"length": 1})
    result = posed(robot, "pose", [4.0], 0.0, feed=2.0).solve(0)
    assert (
        result.status == Status.IN_COLLISION
        and "the tip passes through the fed shaft" in result.message
    )


def test_spare_freedom_steers_the_body_round_itself():
    robot = chain(*[{"length": 1, "radius": 0.1}] * 4)
    targets = draw(Family("", "position_and_axis", POSES["curled"].adjust), many(200), 73, robot)
    free = own_gaps(robot, targets.sources, body_of(robot, targets.sources)) > 0.01
    batch = targets.solve_all(max_solutions=1)
    assert (batch.status[free] == Status.OK).all()
    assert own_gaps(robot, Shapes.of(batch), body_of(robot, Shapes.of(batch))).min() > -1e-6


def test_a_move_through_the_body_breaks_the_path():
    robot = chain(
        {"length": 1, "radius": 0.02, "theta_max": 0},
        {"length": 1, "radius": 0.02},
        {"length": 0.5, "radius": 0.02},
        tip={"length": 0.8},
    )
    path = posed(robot, "pose", [[0, 3.0, 1.5]] * 2, np.array([[0, 0, -0.4], [0, 0, 0.4]]))
    plan = plan_for(path, seed=path.sources.configuration(0))
    assert plan.status == Status.PATH_BROKEN and "the tip passes through s1" in plan.message
    path.robot = robot.with_parameters({"collision.self": False})
    plan = plan_for(path, seed=path.sources.configuration(0))
    assert plan.status == Status.OK and faults(robot, plan) == ["it passes through itself"]


@pytest.mark.parametrize("margin", [0.0, 0.02])
@pytest.mark.parametrize(
    "table",
    [
        HalfSpace((0, 0, 0), (0, 0, 1)),
        HalfSpace((0, 0, 0), (3e-6, 0, 1)),
        HalfSpace((0, 0, -0.002), (0.05, 0, 1)),
        Box((0.1, 0, -0.05), (1, 1, 0.1)),
        Sphere((0, 0, -0.3), 0.3),
    ],
)
def test_a_robot_stands_and_moves_on_a_table(table, margin):
    path = posed(chain(POST, POST), "pose", [[0, 0], [1.0, 0.5]], 1.0)
    assert plan_for(path, obstacles=[table], margin=margin).status == Status.OK
    assert path.solve(0, obstacles=[table], margin=margin).solutions[0].clearance < 0.002


@pytest.mark.parametrize(
    ("table", "theta"),
    [
        (HalfSpace((0, 0, 1e-4), (0, 0, 1)), 0.0),
        (HalfSpace((0, 0, 0), (0.1, 0, 1)), 0.0),
        (HalfSpace((0, 0, 0), (0, 0, 1)), 2.1),
    ],
)
def test_a_table_still_blocks_what_goes_into_it(table, theta):
    shape = Configuration([theta, 0], [0, 0])
    assert verdict(chain(POST, POST), shape, ObstacleSet([table]))[0] == Status.IN_COLLISION


def test_a_base_that_is_fed_backwards_sinks_into_its_table():
    robot, table = chain(POST, feed=[-0.05, 0.05]), [HalfSpace((0, 0, 0), (0, 0, 1))]
    found = [
        solve_pose(robot, [0, 0, z], goal="position", obstacles=table).status for z in (0.11, 0.09)
    ]
    assert found == [Status.OK, Status.IN_COLLISION]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("segments.s1.tendons", {"count": 3, "radius": 6}),
        ("segments.s1.radius", 0.8),
        ("segments.s2.length", 100),
        ("segments.s2.passive_length", [0, 10]),
        ("tip.length", 3),
        ("feed", [0, 50]),
        ("collision.margin", 2),
        ("obstacles.ball", {"type": "sphere", "center": [30, 0, 100], "radius": 0.1}),
    ],
)
def test_a_size_in_millimetres_is_pointed_out(key, value):
    (doubt,) = doubts(chain(POST, POST).with_parameters({key: value}))
    assert doubt.startswith(key) and "millimetres" in doubt


def test_only_a_robot_that_collides_at_rest_is_doubted(arm, needle):
    table = {"type": "half_space", "point": [0, 0, 0], "normal": [0, 0, 1]}
    assert doubts(arm) == doubts(needle) == doubts(chain(POST, obstacles={"table": table})) == []
    (doubt,) = doubts(chain(POST, obstacles={"table": table | {"point": [0, 0, 0.01]}}))
    assert doubt == "The robot at rest collides with table."
