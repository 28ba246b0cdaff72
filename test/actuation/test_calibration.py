import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.driving import driven_arm
from benchmarks.reference import Shapes, transforms
from pcc_ik_ros import api
from pcc_ik_ros.actuation.calibration.lag import Stream, find_lag
from pcc_ik_ros.cli.main import main
from test.support import needs_speed

pytestmark = needs_speed
NOMINAL = driven_arm(False)
FLAWS = {
    "segments.middle.tendons.offset_deg": 46.0,
    "segments.distal.tendons.zero": [1.6, 2.0, 2.5],
    "segments.proximal.tendons.radius": [0.0084, 0.008, 0.0077],
    "segments.middle.length": 0.102,
    "tip.length": 0.019,
}
BASE = np.eye(4)
BASE[:3, :3], BASE[:3, 3] = Rotation.from_rotvec([2.0, -1.5, 1.0]).as_matrix(), [1.0, -2.0, 0.4]


def seen(truth, values, rng, noise=2e-4):
    tips = BASE @ transforms(truth, Shapes.of(api.from_actuators(truth, values)))
    marker = Rotation.from_matrix(tips[:, :3, :3]) * Rotation.from_rotvec(
        rng.normal([0.3, 1, 0], 0.005, (len(tips), 3))
    )
    return np.hstack([tips[:, :3, 3] + rng.normal(0, noise, (len(tips), 3)), marker.as_quat()])


def recording(elastic=True, count=200):
    truth, values = driven_arm(elastic, **FLAWS), api.propose_poses(NOMINAL, count)
    return truth, values, seen(truth, values, np.random.default_rng(1))


@pytest.mark.parametrize(("elastic", "columns"), [(True, 3), (True, 7), (False, 3)])
def test_a_made_up_robot_is_recovered_despite_outliers_and_lost_markers(elastic, columns):
    truth, values, tips = recording(elastic)
    tips[::17, :3] += np.random.default_rng(2).normal(0, 0.2, (12, 3))
    tips[5::40] = np.nan
    found = api.calibrate(NOMINAL, values, tips[:, :columns])
    fresh = api.propose_poses(NOMINAL, 50, seed=9)
    model = found.base_in_tracker @ transforms(
        found.robot, Shapes.of(api.from_actuators(found.robot, fresh))
    )
    errors = np.linalg.norm(
        model[:, :3, 3] - seen(truth, fresh, np.random.default_rng(), 0.0)[:, :3], axis=1
    )
    assert np.sqrt(np.mean(errors**2)) < 5e-4 and found.after.median < 0.1 * found.before.median
    assert (
        bool(found.robot.elasticity) == elastic and found.lost == 5 and 10 <= found.outliers <= 14
    )
    assert np.allclose(found.base_in_tracker, BASE, atol=0.03)


def test_what_the_data_cannot_determine_stays_nominal():
    robot = api.Robot.from_yaml("catheter", {"feed_actuator.name": "stage"})
    values = api.propose_poses(robot, 60)
    values[:, -1] = 0.0
    found = api.calibrate(robot, values, seen(robot, values, np.random.default_rng(0), 5e-5)[:, :3])
    assert "feed_actuator.gain" in found.undetermined and found.robot.actuators[-1].gain == 1


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda v, t: (v, 1000 * t), "--units mm"),
        (lambda v, t: (1000 * v, t), "its unit is wrong"),
        (lambda v, t: ((v - [1, 2, 3] * 3) / 100 + [1, 2, 3] * 3, t), "a unit is wrong"),
        (lambda v, t: (np.column_stack([2 - v[:, 0], v[:, 1:]]), t), "sign of the gain of m0\\."),
        (lambda v, t: (np.array([2, 4, 6] * 3) - v, t), "sign of the gain of m0, m1, m2, m3"),
        (
            lambda v, t: (v[:, [0, 1, 2, 4, 3, 5, 6, 7, 8]], t),
            r"middle.tendons.names as \[m4, m3, m5",
        ),
        (lambda v, t: (v[:10], t[:10]), "Only 10 rows"),
        (lambda v, t: (v[list(range(8)) * 20], t[list(range(8)) * 20]), "only 8 different"),
        (lambda v, t: (v[[0] * 90 + [1, 2]], t[[0] * 90 + [1, 2]]), "hardly moves"),
    ],
)
def test_a_wrong_unit_sign_or_order_is_named(spoil, words):
    _, values, tips = recording()
    with pytest.raises(api.RequestError, match=words):
        api.calibrate(NOMINAL, *spoil(values, tips[:, :3]))


@pytest.mark.parametrize("pattern", ["at both ends", "between poses"])
def test_a_robot_that_mostly_stands_still_is_calibrated_as_well(pattern):
    truth, poses, _ = recording(False, 100)
    rng, values = np.random.default_rng(3), np.repeat(poses[:1], 1500, axis=0)
    values[slice(700, 800) if pattern == "at both ends" else slice(None, None, 15)] = poses
    tips = seen(truth, values, rng)[:, :3]
    found = api.calibrate(NOMINAL, values + rng.normal(0, 0.002, values.shape), tips)
    assert found.after.rms < 1e-3 and found.before.rms > 3e-3
    assert found.outliers == found.lost == 0 and found.points + found.idle == 1500
    assert 100 <= found.points < 120


def test_a_pose_that_is_visited_again_is_fitted_or_held_out_but_not_both():
    _, values, tips = recording(False, 15)
    found = api.calibrate(NOMINAL, np.tile(values, (7, 1)), np.tile(tips[:, :3], (7, 1)))
    visits = np.unique(found.tips.round(9), axis=0, return_counts=True)[1]
    assert visits.tolist() == [7] * 3


@pytest.mark.parametrize(("pause", "unheard"), [(0, 0), (200, 0), (200, 190)])
def test_a_lag_between_the_streams_is_found(pause, unheard):
    truth, poses, _ = recording(count=30)

    def values(times):
        return np.transpose([np.interp(times, 2.0 * np.arange(30), column) for column in poses.T])

    fast, slow = np.arange(unheard - pause, 58, 0.02), np.arange(1 - pause, 57, 0.033)
    tips = Stream(slow, seen(truth, values(slow - 0.137), np.random.default_rng(0))[:, :3])
    assert find_lag(NOMINAL, Stream(fast, values(fast)), tips) == pytest.approx(0.137, abs=0.005)


def test_the_command_goes_from_proposed_poses_to_a_whole_robot_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    api.save_robot("nominal.yaml", NOMINAL.with_parameters({"frame_prefix": "1e3"}))
    command = "calibrate --robot nominal.yaml --json "
    assert main((command + "--propose 80 --output poses.csv").split()) == 0
    values = np.loadtxt("poses.csv", delimiter=",", skiprows=1)
    tips = 1000 * seen(driven_arm(**FLAWS), values, np.random.default_rng(0))[:, :3]
    header = ";".join([*api.actuator_names(NOMINAL), "x (mm)", "y (mm)", "z (mm)"]).upper()
    np.savetxt("seen.csv", np.hstack([values, tips]), delimiter=";", header=header, comments="")
    capsys.readouterr()
    assert main((command + "--measurements seen.csv --output new.yaml --plot new.png").split()) == 0
    facts, robot = json.loads(capsys.readouterr().out), api.Robot.from_yaml("new.yaml")
    model = facts["base_in_tracker"] @ transforms(
        robot, Shapes.of(api.from_actuators(robot, values))
    )
    assert np.abs(model[:, :3, 3] - tips / 1000).max() < 1.5e-3 and facts["after"]["rms"] < 1e-3
    assert robot.parameters["frame_prefix"] == "1e3" and robot.parameters["limits.tendon_velocity"]
    assert (tmp_path / "new.png").exists()
    assert main(["fk", "--robot", "new.yaml", "--json", "--actuators", *map(str, values[3])]) == 0
    tip = facts["base_in_tracker"] @ np.append(json.loads(capsys.readouterr().out)["position"], 1)
    assert tip[:3] == pytest.approx(model[3, :3, 3])
