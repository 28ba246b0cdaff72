import numpy as np
import pytest

from benchmarks.draws import chain
from benchmarks.driving import command_faults, driven_arm
from pcc_ik_ros.actuation.plant import Flaws, Plant
from pcc_ik_ros.api import (
    Configuration,
    HalfSpace,
    RequestError,
    Robot,
    Servo,
    ServoState,
    Sphere,
    forward_kinematics,
    from_actuators,
    to_actuators,
)
from pcc_ik_ros.kinematics.limits import at_rest
from test.support import needs_speed

pytestmark = needs_speed
BENT = Configuration([0.8, 0.6, 0.9], [0.2, 1.9, 4.0])
TENDONS = {"length": 0.1, "radius": 0.004, "tendons": {"count": 3, "radius": 0.003}}
ROBOTS = {
    "rigid": lambda: driven_arm(False, 14.0),
    "elastic": lambda: driven_arm(True, 20.0),
    "catheter": lambda: Robot.from_yaml("catheter"),
    "curling": lambda: chain(TENDONS, TENDONS, TENDONS),
    "windowed": lambda: chain(
        TENDONS | {"phi_min": -0.5, "phi_max": 1.5}, TENDONS | {"phi_min": 0.0, "phi_max": 4.5}
    ),
    "planar": lambda: chain(TENDONS | {"phi_min": 0.4, "phi_max": 0.4, "theta_min": -1.0}, TENDONS),
    "coupled": lambda: chain(TENDONS, TENDONS | {"phi_coupling": "lock_prev", "theta_min": -2.0}),
    "extending": lambda: chain(TENDONS | {"length": [0.08, 0.12]}, TENDONS, feed=[0.0, 0.05]),
}


def started(robot, shape=None, **options):
    servo = Servo(robot, **options)
    servo.enable(to_actuators(robot, shape or at_rest(robot)))
    return servo


def run(servo, count, each=lambda: None):
    steps = []
    for _ in range(count):
        each()
        steps.append(servo.step())
    return steps


def commands(steps):
    return np.array([one.actuators for one in steps if one.actuators is not None])


@pytest.mark.parametrize("goal", ["position", "pose"])
@pytest.mark.parametrize("name", ROBOTS)
def test_wild_twists_break_no_limit_and_hit_nothing(name, goal):
    robot, rng = ROBOTS[name](), np.random.default_rng(5)
    size = robot.length
    scene = (
        Sphere((0.5 * size, 0.2 * size, 0.7 * size), 0.15 * size),
        HalfSpace((-0.5 * size, 0, 0), (1, 0, 0)),
    )
    servo, steps = started(robot, goal=goal, obstacles=scene), []
    for twist in rng.normal(size=(10, 2, 3)):
        steps += run(
            servo, 250, lambda twist=twist: servo.command_twist(0.4 * size * twist[0], twist[1])
        )
    assert command_faults(robot, commands(steps), servo.period, scene) == []
    late = from_actuators(robot, commands(steps[-750:]))
    assert np.ptp(late.bend_vectors, axis=0).max() > 0.3


@pytest.mark.parametrize("goal", ["pose", "position", "position_and_axis", "contact"])
@pytest.mark.parametrize("elastic", [False, True])
def test_it_reaches_a_pose_for_every_goal(goal, elastic):
    robot = driven_arm(elastic, **{"tip.bevel_angle": 0.5})
    wanted = Configuration([1.0, 0.5, 1.0], [0.4, 1.7, 4.2])
    servo, frame = started(robot, BENT, goal=goal), "bevel" if goal == "contact" else "tip"
    target = forward_kinematics(robot, wanted).frames[frame]
    steps = run(servo, 600, lambda: servo.command_pose(*target))
    reached = forward_kinematics(robot, shape := from_actuators(robot, steps[-1].actuators)).frames[
        frame
    ]
    assert steps[-1].state == ServoState.HOLDING and np.allclose(
        reached.position, target.position, 0, 1e-5
    )
    assert goal == "position" or np.allclose(reached.matrix[:3, 2], target.matrix[:3, 2], 0, 1e-4)
    assert goal != "pose" or np.allclose(shape.bend_vectors, wanted.bend_vectors, 0, 2e-3)


@pytest.mark.parametrize("elastic", [False, True])
def test_a_twist_is_followed_through_the_straight_pose(elastic):
    robot = driven_arm(elastic)
    servo = started(robot, Configuration([0.3, 0.2, 0.1], [0.0, 0.0, 0.0]))
    high = lambda: servo.command_pose([servo.tip.position[0] - 0.006, 0.0, 0.335])  # noqa: E731
    tips = [(high(), servo.step(), servo.tip.position)[2] for _ in range(700)]
    assert tips[-1][0] < -0.02 and np.max(tips, axis=0)[2] > 0.3349
    servo = started(robot, BENT)
    run(servo, 50, lambda: servo.command_twist([0.0, 0.02, 0.0]))
    before = servo.tip.position
    run(servo, 100, lambda: servo.command_twist([0.0, 0.02, 0.0]))
    assert servo.tip.position - before == pytest.approx([0.0, 0.02, 0.0], abs=1.5e-3)


def test_it_slides_along_a_wall_and_names_it():
    robot = driven_arm(False)
    servo = started(robot, BENT, obstacles=[HalfSpace((0.18, 0, 0), (-1, 0, 0), name="wall")])
    run(servo, 300, lambda: servo.command_twist([0.04, 0.0, -0.01]))
    before = servo.tip.position
    steps = run(servo, 200, lambda: servo.command_twist([0.04, -0.015, 0.0]))
    assert steps[-1].state == ServoState.LIMITED and "wall" in steps[-1].message
    assert servo.tip.position[1] - before[1] < -0.02


def test_it_slides_along_a_bend_limit():
    robot = chain(TENDONS | {"theta_max": 1.0})
    servo, turned = started(robot, Configuration([0.9], [0.0])), []
    for _ in range(500):
        x, y, _ = servo.tip.position / np.hypot(*servo.tip.position[:2])
        servo.command_twist(0.02 * np.array([x - y, y + x, 0.0]))
        servo.step()
        turned.append(servo.configuration.phi[0])
    assert 0.9 < servo.configuration.theta[0] <= 1.0 and np.unwrap(turned)[-1] > 1.5


def test_a_contact_may_touch_its_surface_and_leave_it():
    robot = Robot.from_yaml("catheter", {"tip.bevel_angle": 0.3})
    target = forward_kinematics(robot, Configuration([0.3, 0.3], [0.0, 0.0], feed=0.03)).frames[
        "bevel"
    ]
    organ = Sphere(target.position + 0.01 * target.matrix[:3, 2], 0.01)
    servo = started(robot, goal="contact", obstacles=[organ])
    run(servo, 900, lambda: servo.command_pose(*target))
    assert np.linalg.norm(servo.tip.position - target.position) < 1e-4
    run(servo, 500, lambda: servo.command_pose(target.position - (0, 0, 0.01), target[1]))
    assert np.linalg.norm(servo.tip.position - target.position) > 9e-3


def test_it_starts_disabled_and_from_the_measured_values():
    robot = driven_arm()
    servo, measured = Servo(robot), to_actuators(robot, BENT) - np.repeat([1.5, 0.2, 0.0], 3)
    servo.command_twist([0.01, 0, 0])
    assert servo.step() == (ServoState.DISABLED, "Disabled.", None)
    servo.enable(measured)
    idle = run(servo, 50)
    assert (commands(idle) == measured).all() and idle[-1].state == ServoState.HOLDING
    steps = idle + run(servo, 300, lambda: servo.command_twist([0.01, 0, 0]))
    assert command_faults(robot, commands(steps), servo.period) == []
    with pytest.raises(RequestError, match="collides with lamp"):
        started(robot, obstacles=[Sphere((0, 0, 0.2), 0.02, name="lamp")])


def nan_twist(servo):
    with pytest.raises(RequestError):
        servo.command_twist([np.nan, 0, 0])


FAULTS = {
    "twist or pose is stale": lambda feed: feed.pop(0),
    "actuators is stale": lambda feed: feed.pop(1),
    "tip is stale": lambda feed: feed.pop(2),
    "malformed": lambda feed: feed.append(nan_twist),
    "jumped": lambda feed: feed.append(lambda servo: servo.measure_tip(servo.tip.position + 0.02)),
    "from its command": lambda feed: feed.append(lambda servo: servo.measure_actuators([40.0] * 9)),
    "disabled": lambda feed: feed.append(Servo.disable),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_brings_it_to_a_smooth_stop_with_the_reason(words):
    robot = driven_arm()
    servo = started(robot, BENT)
    feed = [
        lambda servo: servo.command_twist([0.0, 0.05, 0.0]),
        lambda servo: servo.measure_actuators(to_actuators(robot, servo.configuration)),
        lambda servo: servo.measure_tip(servo.tip.position),
    ]
    steps = run(servo, 60, lambda: [one(servo) for one in feed])
    assert steps[-1].state == ServoState.MOVING
    FAULTS[words](feed)
    steps += run(servo, 100, lambda: [one(servo) for one in feed])
    assert any(one.state == ServoState.STOPPED and words in one.message for one in steps)
    assert not servo._drift.velocity.any() and command_faults(robot, commands(steps), 0.01) == []
    assert steps[-1].state == (ServoState.DISABLED if words == "disabled" else ServoState.STOPPED)


def settled_error(robot, tracked):
    servo, plant = started(robot), Plant(robot, 0.01, Flaws())
    for _ in range(1000):
        servo.command_pose([0.12, 0.05, 0.28])
        plant.step(servo.step().actuators)
        if tracked:
            servo.measure_tip(plant.tracked_tip()[:3])
    return np.linalg.norm(plant.tip[:3] - [0.12, 0.05, 0.28]), np.linalg.norm(servo.correction)


def test_a_measured_tip_removes_the_models_error_within_a_bound():
    robot = driven_arm()
    blind, closed = settled_error(robot, False)[0], settled_error(robot, True)[0]
    assert blind > 3e-3 and closed < 0.1 * blind
    bounded = robot.with_parameters({"servo.max_correction": 0.75 * blind})
    assert settled_error(bounded, True)[1] == pytest.approx(0.75 * blind, rel=0.01)
