import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import kstest

from benchmarks.draws import chain, robot_named
from benchmarks.reference import Shapes, transforms, within_limits
from pcc_ik_ros import api, plots
from pcc_ik_ros.api import Cloud, Grid, Status, constraints, dexterity_map, sample_workspace
from test.support import FIGURE_8, FIGURE_8_SOLUTIONS, ROOT, TILTED, line

LIMITED = chain(
    {
        "length": [0.1, 0.2],
        "passive_length": [0, 0.1],
        "total_length_max": 0.25,
        "phi_min": 5.0,
        "phi_max": 1.0,
    },
    {
        "length": 0.1,
        "theta_min": -1.0,
        "theta_max": 2.0,
        "phi_coupling": "lock_prev",
        "phi_offset": 0.7,
    },
    tip={"length": 0.02, "bevel_angle": 0.5},
    feed=[0.01, 0.05],
)
NORMAL = np.array([0.6, 0.0, 0.8])


@pytest.fixture(scope="module")
def cloud():
    return sample_workspace(LIMITED, 10_000, seed=1, configurations=True, plane_normals=True)


def test_samples_are_the_tips_of_configurations_within_the_limits(cloud):
    shapes = Shapes.of(cloud.configurations)
    assert within_limits(LIMITED, shapes).all() and (shapes.theta >= 0).all()
    assert np.abs(cloud.transforms - transforms(LIMITED, shapes)).max() < 1e-13
    assert (cloud.points == cloud.transforms[:, :3, 3]).all()
    across = np.stack(
        [-np.sin(shapes.phi[:, 0]), np.cos(shapes.phi[:, 0]), 0 * shapes.feed], axis=1
    )
    assert cloud.plane_normals[:, 0] == pytest.approx(across)
    assert np.abs((cloud.plane_normals[:, 1] * cloud.directions).sum(axis=1)).max() < 1e-13


def test_each_variable_is_uniform(cloud):
    shapes = cloud.configurations
    window = (shapes.phi[:, 0] - 5) % (2 * np.pi) / (2 * np.pi - 4)
    for shares in (
        shapes.theta[:, 0] / np.pi,
        window,
        shapes.length[:, 0] * 10 - 1,
        (shapes.feed - 0.01) / 0.04,
    ):
        assert kstest(shares, "uniform").pvalue > 1e-3


def test_the_seed_alone_decides_the_samples(cloud):
    for threads in (1, 3):
        assert (
            sample_workspace(LIMITED, 10_000, 1, threads=threads).transforms == cloud.transforms
        ).all()
    assert not (sample_workspace(LIMITED, 10, 2).points == cloud.points[:10]).any()


def test_each_constraint_is_its_formula(cloud):
    axis, plane = cloud.directions @ NORMAL, np.abs(cloud.plane_normals[:, 1] @ NORMAL)
    bevel = cloud.transforms[:, :3, :3] @ [np.sin(0.5), 0, np.cos(0.5)] @ NORMAL
    turns = Rotation.from_matrix(cloud.transforms[:, :3, :3]).as_quat()
    tighter = LIMITED.with_parameters({"segments.s1.theta_max": 1.0})
    for constraint, wanted in (
        (constraints.no_roll(0.2), 2 * np.arctan2(np.abs(turns[:, 2]), np.abs(turns[:, 3])) <= 0.2),
        (constraints.bevel_aligned(5 * NORMAL, 0.4), bevel >= np.cos(0.4)),
        (constraints.plane_normal_along(NORMAL, 0.9), plane >= np.cos(0.9)),
        (constraints.plane_contains(NORMAL, 0.2), plane <= np.sin(0.2)),
        (constraints.contact_angle(NORMAL, 0.8, 0.1), np.abs(np.arccos(axis) - 0.8) <= 0.1),
        (constraints.front_side(NORMAL), axis >= 0),
        (
            constraints.front_side(lambda points: points),
            (cloud.directions * cloud.points).sum(axis=1) >= 0,
        ),
        (constraints.within_limits(tighter), cloud.configurations.theta[:, 0] <= 1.0),
    ):
        assert 0 < wanted.sum() < len(cloud) and (constraint(cloud) == wanted).all()
    assert constraints.no_roll()(cloud).all()


def test_constraints_compose(cloud):
    a, b = constraints.front_side(NORMAL), constraints.plane_contains(NORMAL, 0.3)
    assert ((a & ~b)(cloud) == (a(cloud) & ~b(cloud))).all() and (
        (a | b)(cloud) == (a(cloud) | b(cloud))
    ).all()
    with pytest.raises(api.RequestError, match="plane_normals=True"):
        b(sample_workspace(LIMITED, 5))


@pytest.mark.parametrize("bins", ["azimuth_elevation", "equal_area"])
@pytest.mark.parametrize("plane", [None, "xz"])
def test_dexterity_is_the_share_of_bins_seen_in_each_cell(cloud, bins, plane):
    grid, keep = Grid.around(LIMITED, 6, plane), constraints.plane_contains(NORMAL, 1.0)
    found = dexterity_map(
        LIMITED, 10_000, 1, grid=grid, bins=bins, bin_counts=(8, 4), constraint=keep, min_samples=20
    )
    kept = cloud[keep(cloud)]
    x, y, z = kept.directions.T
    height = z if bins == "equal_area" else np.arcsin(z) / (np.pi / 2)
    edges = [*map(grid.edges, range(3)), np.linspace(0, 2 * np.pi, 9), np.linspace(-1, 1, 5)]
    counts = np.histogramdd(
        np.column_stack([kept.points, np.arctan2(y, x) % (2 * np.pi), height]), edges
    )[0]
    wanted = np.where(counts.sum(axis=(3, 4)) >= 20, (counts > 0).mean(axis=(3, 4)), np.nan)
    assert np.isnan(wanted).any() and np.nanmax(wanted) > 0.1
    assert np.array_equal(found.values, wanted, equal_nan=True)


def test_straight_up_falls_in_the_last_bin():
    tips = np.tile(np.eye(4), (2, 1, 1))
    tips[1, :3, :3] = Rotation.from_euler("y", 0.01).as_matrix()
    total = api.DexterityAccumulator(Grid([-1] * 3, [1] * 3, [1] * 3), bin_counts=(4, 4))
    total.add(Cloud(tips, 0.0))
    assert total.result(min_samples=1).values.item() == 1 / 16


def test_reachability_gives_each_cell_the_solvers_own_status(needle):
    robot = needle.with_parameters(
        {"obstacles.ball": {"type": "sphere", "center": [0.02, 0, 0.08], "radius": 0.008}}
    )
    grid = Grid([0.0, -0.001, 0.03], [0.08, 0.001, 0.13], [6, 1, 5])
    found = api.reachability_map(robot, grid, normal=[1, 0, 0])
    wanted = [
        api.solve_contact(robot, point, [1, 0, 0]).status for point in grid.centers.reshape(-1, 3)
    ]
    assert found.status.ravel().tolist() == wanted
    assert set(wanted) == {Status.OK, Status.UNREACHABLE, Status.OUT_OF_LIMITS, Status.IN_COLLISION}


@pytest.fixture(scope="module")
def results(cloud):
    arm, grid = robot_named("arm"), Grid([-1, -1, 2], [1, 1, 3], [2, 1, 2])
    return [
        cloud,
        sample_workspace(LIMITED, 0),
        dexterity_map(LIMITED, 5000, cells=5),
        api.reachability_map(arm, grid, quaternion_xyzw=TILTED),
        api.solve_pose(arm, *FIGURE_8),
        api.plan_path(arm, line(4), TILTED),
        api.plan_path(arm, [[0, 0, 9]], TILTED),
    ]


def assert_same(first, second):
    if dataclasses.is_dataclass(first):
        for field in dataclasses.fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, list):
        assert_same(np.array([one.row for one in first]), np.array([one.row for one in second]))
    else:
        np.testing.assert_equal(second, first)
        assert isinstance(first, type(second))


def test_every_result_loads_as_it_was_saved(results, tmp_path):
    for result in results:
        api.save_result(tmp_path / "result.npz", result)
        assert_same(result, api.load_result(tmp_path / "result.npz"))
    assert [file.name for file in tmp_path.iterdir()] == ["result.npz"]


def test_files_of_format_version_1_open_whole():
    def load(kind):
        return api.load_result(ROOT / "test" / "data" / "format_1" / f"{kind}.npz")

    cloud, dexterity, plan = load("cloud"), load("dexterity"), load("plan")
    assert cloud.transforms == pytest.approx(transforms(LIMITED, Shapes.of(cloud.configurations)))
    assert (len(cloud), cloud.plane_normals.shape, cloud.bevel_angle) == (3, (3, 2, 3), 0.5)
    assert (dexterity.counts.sum(), dexterity.bins, dexterity.values.shape) == (
        500,
        "equal_area",
        dexterity.grid.shape,
    )
    assert load("reachability").status.ravel().tolist() == [Status.OK, Status.UNREACHABLE]
    theta = [one.configuration.theta for one in load("result").solutions]
    assert theta == pytest.approx(FIGURE_8_SOLUTIONS[:2, ::2], abs=1e-5)
    assert np.array([one.position for one in plan.solutions]) == pytest.approx(line(3))
    assert (plan.status, plan.joint_velocities.shape, plan.solutions[0].robot.length) == (
        Status.OK,
        (3, 6),
        3,
    )


def test_a_damaged_foreign_or_newer_file_is_refused(results, tmp_path):
    file = tmp_path / "result.npz"
    api.save_result(file, results[2])
    whole = file.read_bytes()
    for write, words in (
        (lambda: file.write_bytes(whole[:-200]), "damaged"),
        (lambda: np.savez(file, x=1), "not a result"),
        (lambda: np.savez(file, format_version=1, kind=np.array([{}])), "not a result"),
        (lambda: np.savez(file, format_version=2), "version 2; upgrade"),
    ):
        write()
        with pytest.raises(api.FileError, match=words):
            api.load_result(file)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    file = tmp_path / "result.npz"
    file.write_text("old")

    class Broken:
        def __array__(self, *_, **__):
            raise ValueError("broken")

    with pytest.raises(ValueError, match="broken"):
        api.save_result(file, Cloud(Broken(), 0.0))
    assert file.read_text() == "old" and len(list(tmp_path.iterdir())) == 1


def test_pictures_have_units_and_equal_axes(results, tmp_path):
    cloud, empty, dexterity, reachability, solved, plan, broken = results
    shapes = [
        api.Sphere((0, 1, 1), 0.2),
        api.Box((0, 0, 1), (0.2,) * 3),
        api.HalfSpace((0, 0, 0), (0, 0, 1)),
    ]
    figures = [
        plots.plot_workspace(cloud),
        plots.plot_workspace(empty),
        plots.plot_dexterity(dexterity),
        plots.plot_reachability(reachability),
        plots.plot_solutions(robot_named("arm"), solved, FIGURE_8[0], shapes),
        plots.plot_path(robot_named("arm"), plan),
        plots.plot_path(robot_named("arm"), broken, [[0, 0, 9]]),
    ]
    for figure in figures:
        plots.save_figure(figure, tmp_path / "picture.png")
        assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
        axes = figure.axes[0]
        assert axes.get_xlabel() in ("x (m)", "x (mm)")
        if axes.name == "3d":
            scales = (
                np.ptp([axes.get_xlim(), axes.get_ylim(), axes.get_zlim()], axis=1)
                / axes.get_box_aspect()
            )
            assert scales == pytest.approx(scales[0])
        else:
            assert axes.get_aspect() == 1


def test_a_name_that_looks_like_a_formula_is_drawn_as_text(tmp_path):
    name = r"$\nonsense$"
    robot = api.Robot({"segment_names": [name], "segments": {name: {"length": 1}}})
    plots.save_figure(
        plots.plot_configuration(robot, api.Configuration([1], [0])), tmp_path / "a.svg"
    )
    assert "nonsense" in (tmp_path / "a.svg").read_text()
