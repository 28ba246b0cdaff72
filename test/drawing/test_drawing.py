import numpy as np
import pytest
import trimesh
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial import cKDTree

from benchmarks import execution
from benchmarks.organs import organ
from benchmarks.reference import Shapes
from pcc_ik_ros import api
from pcc_ik_ros.drawing.answers import target_pieces
from pcc_ik_ros.drawing.body import bevel_arrow, body_pieces
from pcc_ik_ros.drawing.obstacles import obstacle_pieces, thinned
from pcc_ik_ros.drawing.playback import states_at
from pcc_ik_ros.drawing.shapes import surface_of
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.model.joints import joint_values
from test.support import TILTED, line, needs_speed

BENT = api.Configuration([1.0, 0.8, 1.5], [0.3, 2.0, 4.0], [0.12, 0.1, 0.08], [0, 0.01, 0.01])


def group(pieces, name):
    return [piece.shape for piece in pieces if piece.group == name]


def test_tubes_lie_at_their_radius_round_the_body_and_face_outwards():
    robot = api.Robot.from_yaml("tendon_arm")
    line, pieces = (
        execution.body_of(robot, Shapes.of(BENT), 2000).points[0],
        body_pieces(robot, BENT),
    )
    tubes = group(pieces, "arcs_surface") + group(pieces, "passive_surface")
    assert len(tubes) == 6
    for vertices, faces in tubes:
        assert cKDTree(line).query(vertices[:-2])[0] == pytest.approx(0.01, abs=1e-5)
        assert trimesh.Trimesh(vertices, faces).is_volume


def test_each_tendon_is_drawn_as_long_as_the_model_says():
    robot = api.Robot.from_yaml("tendon_arm")
    lengths = [
        [
            np.linalg.norm(np.diff(one.points, axis=0), axis=1).sum()
            for one in group(pieces, "tendons")
        ]
        for pieces in (
            body_pieces(robot, one) for one in (api.Configuration([0] * 3, [0] * 3), BENT)
        )
    ]
    wanted = api.forward_kinematics(robot, BENT).tendon_displacements
    assert (
        np.diff(lengths, axis=0)[0] == pytest.approx(wanted, abs=5e-4)
        and np.abs(wanted).max() > 0.008
    )
    assert len(group(body_pieces(robot, BENT), "discs")) > 12
    assert not group(body_pieces(api.Robot.from_yaml("arm"), BENT), "discs")


def test_the_tip_is_cut_across_its_bevel_and_the_targets_arrow_differs_from_the_bevels(needle):
    shape = api.Configuration([1.0, 0.5], [0.3, 2.0])
    tip, pieces = api.forward_kinematics(needle, shape), body_pieces(needle, shape)
    end = group(pieces, "passive_surface")[-1].vertices[12:24]
    assert (end - tip.position) @ tip.bevel == pytest.approx(0, abs=1e-12)
    target = target_pieces(needle, CONTACT, np.r_[tip.position, tip.bevel, 0], True)[1].shape
    bevel = bevel_arrow(needle, shape)
    assert target.width < 0.8 * bevel.width
    assert (target.end - bevel.end) @ tip.bevel > target.head[1]


@pytest.mark.parametrize(
    "obstacle",
    [
        api.Sphere((1, 2, 3), 0.5),
        api.Box((1, 0, 0), (1, 2, 3), (1, 2, 3, 4)),
        api.HalfSpace((1, 0, 1), (1, 2, 3)),
    ],
)
def test_an_obstacle_is_drawn_where_it_is(obstacle):
    (piece,) = obstacle_pieces([obstacle], np.zeros(3), 2.0, 10, 100)
    assert execution.distances(obstacle, surface_of(piece.shape).vertices) == pytest.approx(
        0, abs=0.01
    )


@needs_speed
def test_a_large_mesh_is_thinned_but_keeps_its_shape():
    mesh = api.Mesh(*organ(60_000), position=(3, 0, 0))
    vertices, faces = thinned(mesh, 5000)
    assert 2000 < len(faces) <= 5000 and trimesh.Trimesh(vertices, faces).volume > 4
    assert np.abs(execution.distances(mesh, vertices[faces].mean(axis=1))).max() < 0.01


def test_a_motion_is_played_along_the_controllers_cubics(arm):
    plan = api.plan_path(arm, line(4), TILTED)
    times = np.linspace(0, plan.times[-1], 50)
    curve = CubicHermiteSpline(plan.times, plan.joint_positions, plan.joint_velocities)
    assert joint_values(arm, states_at(arm, plan, times)) == pytest.approx(curve(times), abs=1e-12)
