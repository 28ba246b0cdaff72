import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from urdf_parser_py.urdf import URDF

from benchmarks import execution
from benchmarks.draws import uniform
from benchmarks.scenes import random_robot
from pcc_ik_ros import api
from pcc_ik_ros.drawing.links import links_of

HOST = """<?xml version="1.0"?>
<robot name="host"><link name="base_link"/><link name="tool0"/>
<joint name="wrist" type="fixed"><parent link="base_link"/><child link="tool0"/></joint></robot>"""


def test_the_collision_shapes_hold_the_body_and_little_else():
    rng = np.random.default_rng(8)
    for _ in range(25):
        robot = random_robot(rng)
        model, shapes = URDF.from_xml_string(api.to_urdf(robot)), uniform(robot, 1, rng)
        body = execution.body_of(robot, shapes, 100)
        points, inside = body.points[0], np.zeros(len(body.radii), bool)
        assert model.get_root() == "base_link" and {"tip", "bevel"} < model.link_map.keys()
        for link in links_of(robot, shapes.configuration(0)):
            cylinder = model.link_map[link.name].collision.geometry
            own = (
                Rotation.from_quat(link.frame.quaternion_xyzw)
                .inv()
                .apply(points - link.frame.position)
            )
            is_abreast = np.abs(own[:, 2]) < cylinder.length / 2 + 1e-3 * robot.length
            inside |= is_abreast & (
                np.hypot(*own.T[:2]) + body.radii < cylinder.radius + 1e-3 * robot.length
            )
            assert np.linalg.norm(own, axis=1).min() < 0.035 * robot.length
        assert inside.all()


@pytest.mark.parametrize("turn", [(0.1, 0.2, 0.3, 0.9), (0, 1, 0, 1), (1, -1, 1, 1)])
def test_it_is_mounted_on_another_robots_link(tmp_path, needle, turn):
    (tmp_path / "host.urdf").write_text(HOST)
    robot = needle.with_parameters({"frame_prefix": "<ü&>/"})
    text = api.to_urdf(robot, parent="tool0", mount=(1, 2, 3, *turn), into=tmp_path / "host.urdf")
    model = URDF.from_xml_string(text)
    assert model.get_chain("base_link", "<ü&>/tip", joints=False)[1:3] == [
        "tool0",
        "<ü&>/base_link",
    ]
    joint = model.joint_map[model.parent_map["<ü&>/base_link"][0]]
    assert (joint.type, joint.origin.xyz) == ("fixed", [1, 2, 3])
    assert (
        Rotation.from_euler("xyz", joint.origin.rpy) * Rotation.from_quat(turn).inv()
    ).magnitude() < 1e-8


@pytest.mark.parametrize(
    ("host", "parent", "words"),
    [
        (HOST, "tool0", "Two links would be called base_link; give the robot a frame_prefix"),
        (HOST, "tool", "is it 'tool0'"),
        (HOST, "", "Name the parent"),
        (HOST[:-9], "tool0", "is no URDF"),
        (
            '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:arm/></robot>',
            "tool0",
            "run xacro",
        ),
    ],
)
def test_a_mount_that_cannot_be_is_refused(tmp_path, needle, host, parent, words):
    (tmp_path / "host.urdf").write_text(host)
    with pytest.raises(api.PccError, match=words):
        api.to_urdf(needle, parent=parent, into=tmp_path / "host.urdf")
