import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import minimize

from benchmarks import execution
from benchmarks.draws import Draw, chain, uniform
from benchmarks.driving import command_faults, driven_arm
from benchmarks.reference import Shapes
from benchmarks.scenes import smooth_motion
from pcc_ik_ros import api
from pcc_ik_ros.actuation.convert import equilibrium
from pcc_ik_ros.actuation.trajectory import actuator_motion
from pcc_ik_ros.api import Configuration, Robot, Status, from_actuators, to_actuators
from test.support import many, needs_speed

THREE = {"length": 0.1, "tendons": {"count": 3, "radius": 0.004}}
ELASTIC = {"stiffness": 4e-6, "pretension": 2e-4}
PLANAR = {"length": 0.1, "phi_min": 0.0, "phi_max": 0.0, "theta_min": -2.0}
UNEVEN = {"angles": [0.1, 0.5, 2.5, 4.0], "radius": [0.004, 0.003, 0.004, 0.005]}
ROBOTS = {
    "rigid": driven_arm(False),
    "elastic": driven_arm(),
    "catheter": Robot.from_yaml("catheter", {"feed_actuator": {"name": "stage", "gain": 500.0}}),
    "extending": chain(THREE | {"length": [0.1, 0.2], "passive_length": [0.0, 0.1]}, THREE),
    "one_tendon": chain(PLANAR | {"theta_min": 0.0, "tendons": {"count": 1, "radius": 0.002}}),
    "uneven_elastic": chain(
        PLANAR | {"tendons": {"count": 2, "radius": 0.004, **ELASTIC}},
        {"length": [0.1, 0.15], "length_actuator": {"name": "tube"}, "tendons": UNEVEN | ELASTIC},
    ),
}


@pytest.mark.parametrize("name", ROBOTS)
def test_conversion_goes_both_ways_and_keeps_every_tendon_taut(name):
    robot = ROBOTS[name]
    shapes = uniform(robot, many(300), np.random.default_rng(1))
    values = to_actuators(robot, Configuration(*shapes))
    back = Shapes.of(from_actuators(robot, values))
    assert np.allclose(back.bends, shapes.bends, 0, 1e-9) and np.allclose(back.feed, shapes.feed)
    assert np.allclose(back.length, shapes.length) and np.allclose(
        back.passive_length, shapes.passive_length
    )
    assert (equilibrium(robot, values)[1] > 0).all()
    assert to_actuators(robot, shapes.configuration(1)) == pytest.approx(values[1])
    assert to_actuators(robot, [shapes.configuration(k) for k in (0, 1)]) == pytest.approx(
        values[:2]
    )


def test_values_follow_gain_zero_and_order():
    values = to_actuators(ROBOTS["rigid"], Configuration([1.0, 0, 0], [0.0, 0, 0]))
    assert values[:3] == pytest.approx([1 + 8, 2 - 4, 3 - 4])
    assert to_actuators(ROBOTS["elastic"], Configuration([0] * 3, [0] * 3)) == pytest.approx(
        [1, 2, 3] * 3
    )
    assert api.actuator_names(ROBOTS["catheter"])[3:] == (
        "proximal_tendon_4",
        *(f"distal_tendon_{k}" for k in "1234"),
        "stage",
    )
    assert api.actuator_names(ROBOTS["extending"])[6:] == ("s1_passive_length",)
    with pytest.raises(api.RequestError, match="outer and inner"):
        from_actuators(Robot.from_yaml("needle"), [0.0, 0.0])


def test_slack_tendons_give_the_shape_of_least_energy():
    robot, pulls = (
        chain({"length": 0.1, "tendons": THREE["tendons"] | ELASTIC}),
        [3e-3, -4e-3, -1e-3],
    )
    arms = 0.004 * np.array([[np.cos(a), np.sin(a)] for a in np.radians([0, 120, 240])])

    def energy(b):
        return 1e6 * (4e-6 * b @ b + (np.maximum(np.add(pulls, 2e-4) - arms @ b, 0) ** 2).sum())

    found = from_actuators(robot, np.negative(pulls)).bend_vectors[0]
    assert found == pytest.approx(minimize(energy, [0.0, 0.0], tol=1e-12).x, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"segments.middle.tendons.gain": [1.0, 2.0]}, "one value, or that for each of 3"),
        ({"segments.middle.tendons.gain": 0.0}, "gain is 0"),
        ({"segments.middle.tendons.names": ["m0", "a", "b"]}, "m0, which names another"),
        ({"segments.middle.tendons.travel": [5.0, 1.0]}, "smaller value first"),
        ({"segments.middle.tendons.stiffness": None}, "middle.tendons.stiffness is missing"),
        ({"feed_actuator.gain": 2.0}, "no effect while feed is fixed"),
        ({"feed": [0.0, 0.1], "feed_actuator.gain": 2.0}, "must differ from the joint feed"),
        ({"feed": [0.0, 0.1], "feed_actuator.travel": [5.0, 9.0]}, "leaves nothing"),
    ],
)
def test_a_wrong_actuator_is_refused_with_its_key(changes, words):
    with pytest.raises(api.ParameterError, match=words):
        ROBOTS["elastic"].with_parameters(changes)


@needs_speed
@pytest.mark.parametrize("goal", ["pose", "position"])
@pytest.mark.parametrize("elastic", [False, True])
def test_travel_limits_solutions_and_loses_none_within_it(goal, elastic):
    robot = driven_arm(elastic, 16.0)
    targets = Draw(robot, goal, uniform(robot, 150, np.random.default_rng(2)))
    inside = (np.abs(to_actuators(robot, Configuration(*targets.sources)) - 2) <= 16).all(axis=1)
    batch = targets.solve_all()
    assert np.abs(to_actuators(robot, Configuration(*Shapes.of(batch))) - 2).max() <= 16 + 1e-7
    assert 20 < inside.sum() < 140 and (batch.status[inside] == Status.OK).all()
    refused = batch[int(np.flatnonzero(batch.status == Status.OUT_OF_LIMITS)[0])]
    assert refused.status == Status.OUT_OF_LIMITS and "(travel -14 to 18)" in refused.message


def test_the_travel_of_the_feed_narrows_its_range_and_is_named():
    robot = ROBOTS["catheter"].with_parameters({"feed_actuator.travel": [0.0, 10.0]})
    result = api.solve_pose(robot, [0, 0, 0.12], [0, 0, 0, 1], goal="position_and_axis")
    assert (
        result.status == Status.OUT_OF_LIMITS and "stage at 23.5 (travel 0 to 10)" in result.message
    )


@needs_speed
@pytest.mark.parametrize("elastic", [False, True])
def test_a_plan_in_actuator_values_is_safe_from_the_measured_ones(elastic):
    robot, rng, planned = driven_arm(elastic, 30.0), np.random.default_rng(3), 0
    for _ in range(30):
        path = Draw(robot, "position", smooth_motion(robot, rng, np.linspace(0, 1, 6), 0.9))
        measured = to_actuators(robot, path.sources.configuration(0)) + rng.normal(0, 0.5, 9)
        start = from_actuators(robot, measured)
        plan = api.plan_path(robot, path.positions, goal="position", seed=start)
        if len(plan.times) < 2 or np.abs(measured - 2).max() > 29 or api.violations(robot, start):
            continue
        times, positions, velocities = actuator_motion(robot, plan, measured)
        assert (
            times[0] > 0 and not velocities[-1].any() and not execution.faults(robot, plan, start)
        )
        curve = CubicHermiteSpline([0, *times], [measured, *positions], [0 * measured, *velocities])
        assert command_faults(robot, curve(np.arange(0, times[-1], 0.02)), 0.02) == []
        planned += 1
    assert planned > 10
