import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from transforms3d.quaternions import quat2mat

from benchmarks.draws import chain, uniform
from benchmarks.reference import Shapes, transforms, within_limits
from pcc_ik_ros.api import (
    Configuration,
    RequestError,
    forward_kinematics,
    joint_names,
    solve_pose,
    violations,
)
from pcc_ik_ros.kinematics.arc import chord_ratio
from pcc_ik_ros.model.joints import joint_states, joint_values

ROBOT = chain(
    {"length": [0.2, 0.4], "passive_length": 0.05, "tendons": {"count": 3, "radius": 0.01}},
    {"length": 0.3, "passive_length": [0.0, 0.1]},
    {"length": 0.1, "tendons": {"angles_deg": [10, 200], "radius": [0.004, 0.006]}},
    tip={"length": 0.02, "bevel_angle_deg": 30},
    feed=[-0.1, 0.1],
)
bends = st.one_of(
    st.floats(-6.2, 6.2), st.floats(-14, -1).map(lambda power: 10**power), st.just(0.0)
)
shapes = st.builds(
    Configuration,
    st.tuples(bends, bends, bends),
    st.tuples(*[st.floats(-7, 7)] * 3),
    st.tuples(st.floats(0.2, 0.4), st.just(0.3), st.just(0.1)),
    st.tuples(st.just(0.05), st.floats(0.01, 0.1), st.just(0.0)),
    st.floats(-0.1, 0.1),
)


def screw(theta, phi, length):
    twist = np.zeros((4, 4))
    twist[:3, 2] = theta * np.cos(phi), theta * np.sin(phi), 0
    twist[2] = -twist[0, 2], -twist[1, 2], 0, length
    return expm(twist)


def by_exponentials(shape):
    frames, total = {}, screw(0, 0, shape.feed)
    for i in range(3):
        frames[f"s{i + 1}_base"] = total
        total = (
            total
            @ screw(0, 0, shape.passive_length[i])
            @ screw(shape.theta[i], shape.phi[i], shape.length[i])
        )
        frames[f"s{i + 1}_tip"] = total
    frames["tip"] = total @ screw(0, 0, 0.02)
    frames["bevel"] = frames["tip"] @ screw(np.pi / 6, 0, 0)
    return frames


@given(shapes)
def test_every_frame_matches_the_matrix_exponential(shape):
    found, wanted = forward_kinematics(ROBOT, shape), by_exponentials(shape)
    assert list(found.frames) == list(wanted)
    for name, frame in found.frames.items():
        assert np.abs(frame.matrix - wanted[name]).max() < 1e-12
        assert (
            np.abs(quat2mat(np.roll(frame.quaternion_xyzw, 1)) - wanted[name][:3, :3]).max() < 1e-12
        )
    assert np.abs(found.bevel - wanted["bevel"][:3, 2]).max() < 1e-12
    assert np.abs(transforms(ROBOT, Shapes.of(shape))[0] - wanted["tip"]).max() < 1e-12


@given(shapes)
def test_backbone_points_lie_along_each_arc(shape):
    arc = forward_kinematics(ROBOT, shape, 5).arcs[1]
    start = by_exponentials(shape)["s2_base"] @ screw(0, 0, shape.passive_length[1])
    wanted = [
        (start @ screw(shape.theta[1] * at, shape.phi[1], 0.3 * at))[:3, 3]
        for at in np.linspace(0, 1, 5)
    ]
    assert np.abs(arc - wanted).max() < 1e-12


@given(shapes)
def test_the_jacobian_matches_finite_differences(shape):
    found, values = forward_kinematics(ROBOT, shape), joint_values(ROBOT, ROBOT.state(shape))
    for k, nudge in enumerate(1e-6 * np.eye(len(joint_names(ROBOT)))):
        ahead, behind = (
            by_exponentials(Configuration.from_state(joint_states(ROBOT, values + step)))["tip"]
            for step in (nudge, -nudge)
        )
        rate = (ahead - behind) / 2e-6
        spin = rate[:3, :3] @ found.transform[:3, :3].T
        assert found.jacobian[:, k] == pytest.approx(
            [*rate[:3, 3], spin[2, 1], spin[0, 2], spin[1, 0]], abs=1e-8
        )


def test_tendon_displacements_are_the_changes_of_their_true_lengths():
    shape = Configuration(
        [1.0, 0.7, 2.0], [0.3, 2.0, 5.0], [0.25, 0.3, 0.1], [0.05, 0.02, 0.0], 0.04
    )
    frames = by_exponentials(shape)

    def length(radius, angle, last):
        total, hole = 0.0, [radius * np.cos(angle), radius * np.sin(angle), 0, 1]
        for i in range(last + 1):
            piece = screw(shape.theta[i] / 1e4, shape.phi[i], shape.length[i] / 1e4) @ hole - hole
            total += shape.passive_length[i] + 1e4 * np.linalg.norm(
                frames[f"s{i + 1}_base"] @ piece
            )
        return total

    wanted = [length(0.01, 2 * np.pi * k / 3, 0) - 0.25 for k in range(3)]
    wanted += [length(0.004, np.radians(10), 2) - 0.65, length(0.006, np.radians(200), 2) - 0.65]
    assert forward_kinematics(ROBOT, shape).tendon_displacements == pytest.approx(wanted, abs=1e-8)


def test_the_fast_sine_and_cosine_are_the_true_ones():
    robot = chain({"length": 1})
    for phi in np.concatenate(
        [np.linspace(-20, 20, 401), np.arange(-8, 9) * np.pi / 4, [9999.9, 1e9]]
    ):
        turn = forward_kinematics(robot, Configuration([np.pi], [phi])).quaternion_xyzw
        assert turn[:2] == pytest.approx([-np.sin(phi), np.cos(phi)], abs=3e-16)


def test_the_fast_chord_ratio_is_the_true_one():
    for half in np.linspace(0, np.pi - 0.01, 200):
        assert chord_ratio(np.cos(half)) == pytest.approx(np.sinc(half / np.pi), abs=1e-11)


def test_violations_agree_with_an_independent_reading_of_the_limits():
    limited = chain(
        {"length": 1, "theta_min": -1, "theta_max": 2, "phi_min": 5.5, "phi_max": 1.0},
        {"length": [1, 2], "passive_length": [0, 1], "total_length_max": 2.5, "theta_min": 0.3},
    )
    drawn = uniform(
        chain({"length": 1}, {"length": [1, 2], "passive_length": [0, 1]}),
        400,
        np.random.default_rng(0),
    )
    inside = within_limits(limited, drawn)
    assert 20 < inside.sum() < 380
    assert [not violations(limited, drawn.configuration(k)) for k in range(400)] == inside.tolist()


@pytest.mark.parametrize(
    "shape",
    [
        Configuration([0, 0], [0, 0, 0]),
        Configuration([0, 0, np.nan], [0, 0, 0]),
        Configuration([0, 0, 0], [0, 0, 0], length=[1, 0, 1]),
        Configuration([0, 0, 0], [0, 0, 0], feed=np.inf),
        [0, 0, 0],
    ],
)
def test_a_malformed_configuration_is_refused(shape):
    with pytest.raises(RequestError):
        forward_kinematics(ROBOT, shape)


def test_forward_kinematics_takes_any_number_of_segments():
    shape = forward_kinematics(
        chain(*[{"length": 0.1}] * 40), Configuration([np.pi / 40] * 40, [0] * 40)
    )
    assert shape.position == pytest.approx([8 / np.pi, 0, 0], abs=1e-12)


def test_quaternions_and_frames_follow_tf_transformations():
    tf = pytest.importorskip("tf_transformations", reason="it comes with a system ROS")
    robot = chain({"length": 1.0}, tip={"bevel_angle": 0.5})
    shape = forward_kinematics(robot, Configuration([0.8], [2.0]))
    wanted = tf.quaternion_from_euler(2.0, 0.8, -2.0, "rzyz")
    assert abs(np.dot(wanted, shape.quaternion_xyzw)) == pytest.approx(1)
    assert tf.quaternion_matrix(wanted)[:3, :3] == pytest.approx(shape.transform[:3, :3])
    bevel = tf.quaternion_multiply(wanted, tf.quaternion_about_axis(0.5, (0, 1, 0)))
    assert abs(np.dot(bevel, shape.frames["bevel"].quaternion_xyzw)) == pytest.approx(1)
    found = solve_pose(robot, shape.position, wanted).solutions[0].configuration
    assert (found.theta[0], found.phi[0]) == pytest.approx((0.8, 2.0))
