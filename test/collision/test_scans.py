import copy
import gc
import pickle

import numpy as np
import pytest
import trimesh

from benchmarks import execution
from benchmarks.draws import POSES, chain, draw
from benchmarks.organs import organ, vessel
from benchmarks.reference import Shapes
from pcc_ik_ros import api
from pcc_ik_ros.api import Configuration, Mesh, PointCloud, Status
from pcc_ik_ros.collision.plausibility import doubts
from pcc_ik_ros.collision.verdict import verdict
from test.support import FIGURE_8, ROOT, many, needs_speed

CUBE = trimesh.creation.box((1, 1, 1))
STRAIGHT = Configuration([0, 0, 0], [0, 0, 0])


def judged(robot, shape, *obstacles):
    status, _, clearance = verdict(robot, shape, api.ObstacleSet(obstacles))
    return status, clearance


def cube(**options):
    return Mesh(CUBE.vertices, CUBE.faces, **options)


def test_a_mesh_of_a_box_has_the_clearance_of_that_box():
    robot = chain(
        *[{"length": 0.7, "radius": 0.02, "theta_max": 6.0}] * 3, collision={"self": False}
    )
    shapes, rng, free = (
        draw(POSES["paper"], many(400), 3, robot).sources,
        np.random.default_rng(3),
        0,
    )
    for k in range(len(shapes.feed)):
        at, turn, size = rng.uniform(-1, 1, 3), rng.normal(size=4), rng.uniform(0.1, 1)
        ours = judged(
            robot, shapes.configuration(k), cube(scale=size, position=at, quaternion_xyzw=turn)
        )
        box = judged(robot, shapes.configuration(k), api.Box(at, [size] * 3, turn))
        assert ours[0] == box[0]
        if ours[0] == Status.OK:
            assert ours[1] == pytest.approx(box[1], abs=1e-8)
            free += 1
    assert free > len(shapes.feed) / 4


@needs_speed
@pytest.mark.parametrize("free_side", ["outside", "inside"])
def test_clearance_matches_trimesh_at_dense_points(free_side):
    robot = api.Robot.from_yaml("catheter")
    mesh, rng = Mesh(*organ(3000, 0.02), position=(0.03, 0, 0.06)), np.random.default_rng(4)
    mesh, seen = Mesh(*vessel(0.009), free_side="inside") if free_side == "inside" else mesh, set()
    for _ in range(40):
        bends = rng.uniform(0, 0.5 if free_side == "inside" else 1.5, 2)
        shape = Configuration(bends, rng.normal(0, 0.6, 2), feed=rng.uniform(0, 0.04))
        shape = Configuration.from_state(robot.state(shape))
        body = execution.body_of(robot, Shapes.of(shape), 150)
        status, clearance = judged(robot, shape, mesh)
        sampled = execution.room(body, mesh).min()
        assert (status == Status.OK) == (sampled > 0)
        assert status != Status.OK or sampled - 2e-5 < clearance < sampled + 1e-9
        seen.add(status)
    assert seen == {Status.OK, Status.IN_COLLISION}


def test_a_closed_mesh_is_solid_a_cavity_is_free_and_an_open_one_is_a_wall(arm):
    assert judged(arm, STRAIGHT, cube(scale=10))[0] == Status.IN_COLLISION
    assert judged(arm, STRAIGHT, cube(scale=10, free_side="inside")) == (
        Status.OK,
        pytest.approx(2),
    )
    assert (
        judged(arm, STRAIGHT, cube(position=(5, 0, 0), free_side="inside"))[0]
        == Status.IN_COLLISION
    )
    holed = CUBE.vertices, CUBE.faces[1:]
    assert judged(arm, STRAIGHT, Mesh(*holed, scale=10)) == (Status.OK, pytest.approx(2))
    with pytest.raises(api.RequestError, match="3 open edges"):
        Mesh(*holed, free_side="inside")


def test_a_line_cannot_slip_through_a_wall_and_may_stand_on_one(arm):
    square = np.array([[-2.0, -2, 0], [2, -2, 0], [2, 2, 0], [-2, 2, 0]]), [[0, 1, 2], [0, 2, 3]]
    assert judged(arm, STRAIGHT, Mesh(*square, position=(0, 0, 1.5)))[0] == Status.IN_COLLISION
    thick = api.Robot.from_yaml("tendon_arm", {"collision.margin": 0.005})
    assert judged(thick, STRAIGHT, Mesh(*square)) == (Status.OK, 0)
    assert judged(thick, STRAIGHT, cube(position=(0, 0, -0.5)))[0] == Status.OK
    assert (
        judged(thick, STRAIGHT, Mesh(*square, quaternion_xyzw=(0.05, 0, 0, 1)))[0]
        == Status.IN_COLLISION
    )
    assert judged(thick, Configuration([2, 2, 0], [0] * 3), Mesh(*square))[0] == Status.IN_COLLISION


def test_repeated_vertices_mixed_winding_and_degenerate_faces_change_nothing(arm):
    soup = CUBE.vertices[CUBE.faces]
    soup[::2] = soup[::2, ::-1]
    soup = np.vstack([soup, soup[:1], soup[:1, [0, 0, 1]]]) + 1e-13
    messy = soup.reshape(-1, 3), np.arange(soup.size // 3).reshape(-1, 3)
    assert Mesh(*messy).is_closed
    assert judged(arm, STRAIGHT, Mesh(*messy, scale=10))[0] == Status.IN_COLLISION
    assert judged(arm, STRAIGHT, Mesh(*messy, position=(2, 0, 1)))[1] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Mesh(CUBE.vertices, CUBE.faces + 1), "whole numbers from 0 to 7"),
        (lambda: Mesh(CUBE.vertices * np.nan, CUBE.faces), "NaN"),
        (lambda: Mesh(CUBE.vertices, [[0, 0, 1]]), "three different corners"),
        (lambda: cube(scale=0), "scale"),
        (lambda: cube(free_side="in"), "outside"),
        (lambda: PointCloud([[0, 0, 1]], 0), "radius"),
        (lambda: PointCloud(np.broadcast_to(0.0, (6_000_000, 3)), 1), "5,000,000"),
    ],
)
def test_a_bad_scan_is_refused_with_the_cause(make, words):
    with pytest.raises(api.RequestError, match=words):
        make()


def test_a_cloud_answers_as_one_sphere_for_each_point(arm):
    points = np.random.default_rng(5).uniform((-2, -2, 0.3), (2, 2, 3), (300, 3))
    cloud = PointCloud(np.vstack([points, [np.nan, 0, 0], [0, np.inf, 0]]), 0.08)
    spheres, targets = (
        api.ObstacleSet(api.Sphere(one, 0.08) for one in points),
        draw(POSES["paper"], many(200), 5),
    )
    for k in range(len(targets)):
        ours, theirs = (targets.solve(k, obstacles=one) for one in ([cloud], spheres))
        assert ours.status == theirs.status
        clearances = [[one.clearance for one in r.solutions + r.colliding] for r in (ours, theirs)]
        assert clearances[0] == pytest.approx(clearances[1], abs=1e-12)
    assert judged(arm, STRAIGHT, PointCloud(np.empty((0, 3)), 1)) == (Status.OK, np.inf)


@needs_speed
def test_a_search_among_many_equally_near_points_loses_none(arm):
    around = np.random.default_rng(6).uniform(0, 7, 50_000)
    tube = np.column_stack([np.cos(around), np.sin(around), np.linspace(0, 3, len(around))])
    tube[31_234, :2] *= 1 - 1e-6
    assert judged(arm, STRAIGHT, PointCloud(tube, 0.1))[1] == pytest.approx(0.9 - 1e-6, abs=1e-9)


def test_points_on_the_body_are_left_out():
    points = [[0.012, 0, 0.1], [0.02, 0, 0.1], [0, 0, 0.345], [0, 0, 0.36]]
    kept = api.without_body(api.Robot.from_yaml("tendon_arm"), STRAIGHT, points, 0.005)
    assert kept.tolist() == points[1::2]


def test_a_scan_survives_copying_and_its_original(arm):
    scans = api.ObstacleSet([cube(position=(2, 0, 1)), PointCloud([[1.0, 0, 1]], 0.25)])
    twins = [pickle.loads(pickle.dumps(scans)), copy.deepcopy(scans), list(map(copy.copy, scans))]
    del scans
    gc.collect()
    assert [judged(arm, STRAIGHT, *one)[1] for one in twins] == [0.75] * 3


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "ply", "obj"])
def test_a_robot_file_reads_a_mesh_beside_it_and_a_saved_result_keeps_it(tmp_path, kind):
    file = tmp_path / f"Größe.{kind[:3].upper()}"
    data = trimesh.creation.box((1000, 1000, 1000)).export(file_type=kind)
    file.write_bytes(data if isinstance(data, bytes) else data.encode())
    block = f"{{type: mesh, file: {file.name}, scale: 0.001, position: [3, 0, 1]}}"
    text = (ROOT / "config" / "arm.yaml").read_text() + f"    obstacles: {{block: {block}}}\n"
    (tmp_path / "robot.yaml").write_text(text, "utf-8")
    robot = api.Robot.from_yaml(tmp_path / "robot.yaml")
    assert judged(robot, STRAIGHT, *robot.obstacles)[1] == pytest.approx(2.5) and not doubts(robot)
    api.save_result(tmp_path / "r.npz", api.solve_pose(robot, *FIGURE_8))
    file.write_bytes(file.read_bytes()[:90])
    assert len(api.load_result(tmp_path / "r.npz").solutions[0].robot.obstacles[0].faces) == 12
    assert "millimetres" in doubts(robot.with_parameters({"obstacles.block.scale": 1.0}))[0]
    with pytest.raises(api.ParameterError, match=r"obstacles.block.file: .*damaged"):
        api.Robot.from_yaml(tmp_path / "robot.yaml")


def test_a_mesh_in_millimetres_is_pointed_out_in_a_call(needle):
    with pytest.warns(UserWarning, match="scale of 0.001"):
        api.solve_pose(needle, (0, 0, 0.07), goal="position", obstacles=[cube(scale=40)])


def test_a_text_ply_is_read_as_an_editor_saves_it_but_not_when_cut_short(tmp_path):
    text = CUBE.export(file_type="ply", encoding="ascii").decode()
    for data in (
        text.encode("utf-16"),
        text.encode("utf-8-sig"),
        text.replace("\n", "\r").encode(),
    ):
        (tmp_path / "a.ply").write_bytes(data)
        assert Mesh.from_file(tmp_path / "a.ply").is_closed
    (tmp_path / "a.ply").write_text("".join(text.splitlines(True)[:-2]))
    with pytest.raises(api.FileError, match="last 2 lines are missing"):
        Mesh.from_file(tmp_path / "a.ply")
