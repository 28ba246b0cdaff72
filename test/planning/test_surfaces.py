import numpy as np
import pytest

from benchmarks import execution
from benchmarks.organs import organ
from pcc_ik_ros import api, plots
from pcc_ik_ros.api import Status
from test.support import needs_speed

pytestmark = needs_speed
CENTRE, RADIUS = np.array([0.03, 0.0, 0.09]), 0.015
VERTICES, FACES = organ(8000)
BALL = VERTICES / np.linalg.norm(VERTICES, axis=1, keepdims=True) * RADIUS + CENTRE
SURFACES = {
    "sphere": api.Sphere(CENTRE, RADIUS),
    "solid": api.Mesh(BALL, FACES),
    "wound_inwards": api.Mesh(BALL, FACES[:, ::-1]),
    "wall": api.Mesh(BALL, FACES[1:]),
    "cloud": api.PointCloud(CENTRE + (BALL - CENTRE) * (1 - 6e-4 / RADIUS), 6e-4),
}
CATHETER = api.Robot.from_yaml("catheter")


def towards(*ways):
    return np.array(ways) / np.linalg.norm(ways, axis=1, keepdims=True)


@pytest.mark.parametrize("name", SURFACES)
def test_a_point_near_a_surface_gives_the_contact_on_it(needle, name):
    ways, scene = towards([-1, 0, -0.6], [-1, 0.3, -0.4]), [SURFACES[name]]
    points, normals = api.surface_contact(needle, CENTRE + 1.2 * RADIUS * ways, scene)
    assert points == pytest.approx(CENTRE + RADIUS * ways, abs=5e-4)
    assert np.abs(execution.distances(scene[0], points)).max() < 1e-9
    assert (np.sum(normals * -ways, axis=1) > 0.985).all()
    # Of a cloud, the tip may touch only the spheres at its point; a thick one would meet the next.
    thin = {f"segments.{one.name}.radius": 0 for one in CATHETER.segments if name == "cloud"}
    robot = CATHETER.with_parameters(thin)
    assert api.solve_contact(robot, points[0], normals[0], obstacles=scene).status == Status.OK
    inside = points[0] + 0.002 * normals[0]
    assert (
        api.solve_contact(robot, inside, normals[0], obstacles=scene).status == Status.IN_COLLISION
    )


def test_a_point_with_no_surface_near_it_is_refused(needle):
    with pytest.raises(api.RequestError, match="no obstacle"):
        api.surface_contact(needle, CENTRE)
    with pytest.raises(api.RequestError, match="from the nearest obstacle"):
        api.surface_contact(needle, (0, 0, 0), [SURFACES["solid"]])


@pytest.mark.parametrize("name", ["sphere", "solid", "wall"])
def test_a_path_of_such_points_follows_the_surface(name):
    near, surface = (
        CENTRE + 1.1 * RADIUS * towards([-1, -0.3, -0.7], [-1, 0.3, -0.5]),
        SURFACES[name],
    )
    plan = api.plan_path(CATHETER, near, on_surface=True, obstacles=[surface])
    assert plan.status == Status.OK and len(plan.times) > 4, plan.message
    tips = np.array([one.position for one in plan.solutions])
    assert np.abs(execution.distances(surface, tips)).max() < 1e-6
    assert execution.faults(CATHETER, plan, None, [surface], touched=surface) == []


def test_the_map_of_a_mesh_says_why_a_part_is_out_of_reach(tmp_path):
    mesh = SURFACES["solid"]
    found = api.surface_map(CATHETER, mesh, 150)
    assert {Status.OK, Status.OUT_OF_LIMITS} <= set(found.status.tolist())
    for point, normal, status in zip(found.points, found.normals, found.status, strict=True):
        assert api.solve_contact(CATHETER, point, normal, obstacles=[mesh]).status == status
    assert found.points[found.solvable, 0].mean() < found.points[~found.solvable, 0].mean()
    api.save_result(tmp_path / "map.npz", found)
    figure = plots.plot_surface_map(api.load_result(tmp_path / "map.npz"))
    assert f"OK: {found.solvable.sum()}" in [
        one.get_text() for one in figure.axes[0].get_legend().texts
    ]
