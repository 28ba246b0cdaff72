import math
import pickle

import pytest

from pcc_ik_ros.api import FileError, ParameterError, Robot
from pcc_ik_ros.model.robot_file import shipped_robots

CLEAN = """/**:
  ros__parameters:
    segment_names: [outer, inner]
    segments:
      outer: {length: 1.0, theta_max: 1.5707963267948966}
      inner:
        length: 0.001
        passive_length: [0.0, 0.006]
"""
BASE = {"segment_names": ["a", "b"], "segments.a.length": 1, "segments.b.length": 1}


def load(tmp_path, content, **options):
    file = tmp_path / "robot.yaml"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Robot.from_yaml(file, **options)


def test_shipped_robots_load_and_survive_pickling():
    assert shipped_robots() == ["arm", "catheter", "needle", "tendon_arm"]
    for name in shipped_robots():
        robot = Robot.from_yaml(name)
        assert pickle.loads(pickle.dumps(robot)).parameters == robot.parameters


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("# 90° bend\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        "---\n" + CLEAN.replace("\n", "  \n\n") + "---\n",
        CLEAN.replace("/**", "pcc_ik"),
        CLEAN.replace("/**", "/left/my_node"),
        CLEAN + "camera:\n  ros__parameters:\n    rate: 30\n",
        CLEAN.replace("length: 1.0", "length: 1"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("[0.0,", "[0,"),
        CLEAN.replace("theta_max: 1.5707963267948966", "theta_max_deg: 90"),
        CLEAN + "        phi_min: null\n    use_sim_time: true\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_robot(tmp_path, content):
    assert load(tmp_path, content).parameters == load(tmp_path, CLEAN).parameters


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("1.5707963267948966", "135"), "line 5.*radians.*theta_max_deg"),
        (CLEAN.replace("passive_length", "pasive_length"), "line 8.*segments.inner.passive_length"),
        (CLEAN.replace("0.001", "0,001"), "line 7.*with a point"),
        (CLEAN.replace("[0.0, 0.006]", "[0,006]"), "line 8.*with a point"),
        (CLEAN.replace("0.001", "1 mm"), "line 7.*no unit"),
        (CLEAN + "        length: 0.002\n", "line 9.*already set on line 7"),
        (CLEAN.replace("      inner", "\tinner"), "line 6.*tabs"),
        (CLEAN.replace("/**", "a") + CLEAN.replace("/**", "b"), "each of the nodes a, b"),
        ("", "one set of parameters"),
        (b"\x89PNG\0\0\0\rIHDR\1\2\3" * 9, "not a text file|not valid YAML|one set"),
        ("a: " + "[" * 100_000, "nest"),
        ("#" * 2**21, "larger than"),
        (
            "a0: &a0 {x: 1}\n"
            + "".join(f"a{k + 1}: &a{k + 1} {{p: *a{k}, q: *a{k}, r: *a{k}}}\n" for k in range(14)),
            "expands",
        ),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, words):
    with pytest.raises((FileError, ParameterError), match=words):
        load(tmp_path, content)


def test_a_node_takes_its_own_section_and_overrides_win(tmp_path):
    both = CLEAN.replace("/**", "/left/pcc_ik") + CLEAN.replace("/**", "/right/pcc_ik").replace(
        "1.0", "2.0"
    )
    robot = load(
        tmp_path, both, node="/right/pcc_ik", overrides={"segments.outer.theta_max_deg": 30}
    )
    assert robot.segments[0].length.low == 2.0
    assert robot.segments[0].theta.high == pytest.approx(math.pi / 6)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"segment_names": None}, "segment_names"),
        ({"segment_names": ["a", "a"]}, "segment_names"),
        ({"segments.b.length": None}, "segments.b.length"),
        ({"segments.a.length": -1}, "segments.a.length"),
        ({"segments.a.length": math.nan}, "segments.a.length"),
        ({"segments.a.length": True}, "segments.a.length"),
        ({"segments.a.length": [2, 1]}, "segments.a.length"),
        ({"segments.c.length": 1}, "segments.c.length"),
        ({"segments.a.theta_min": 2, "segments.a.theta_max": 1}, "segments.a.theta_min"),
        ({"segments.a.theta_max": 1, "segments.a.theta_max_deg": 90}, "segments.a.theta_max_deg"),
        ({"segments.a.phi_min": 1}, "segments.a.phi_max"),
        ({"segments.a.phi_coupling": "lock_prev"}, "segments.a.phi_coupling"),
        ({"segments.a.total_length_max": 0.5}, "segments.a.total_length_max"),
        ({"segments.a.tendons.count": 3}, "segments.a.tendons.radius"),
        ({"tip.bevel_angle": 45}, "tip.bevel_angle"),
        ({"follow": "everything"}, "follow"),
        ({"base_frame": "tip"}, "base_frame"),
        (
            {"obstacles.wall.type": "half_space", "obstacles.wall.point": [0, 0, 0]},
            "obstacles.wall.normal",
        ),
    ],
)
def test_a_wrong_parameter_is_named(changes, name):
    with pytest.raises(ParameterError, match=name) as caught:
        Robot(BASE | changes)
    assert caught.value.parameter == name


def test_an_unknown_robot_lists_the_shipped_ones():
    with pytest.raises(FileError, match="arm, catheter, needle, tendon_arm"):
        Robot.from_yaml("nedle")


CELL = CLEAN + "".join(
    f"{owner}:\n  ros__parameters:\n    obstacles.{name}: "
    "{type: sphere, center: [1, 0, 0], radius: 0.1}\n"
    for name, owner in {
        "left": "/left/**",
        "cell": "/cell/*/pcc_ik",
        "deep": "/**/arm/pcc_ik",
        "one": "/*/pcc_ik",
        "other": "/**/planner",
    }.items()
)


@pytest.mark.parametrize(
    ("node", "names"),
    [
        ("/left/pcc_ik", {"left", "one"}),
        ("/left/arm/pcc_ik", {"left", "deep"}),
        ("/cell/a/pcc_ik", {"cell"}),
        ("/cell/pcc_ik", {"one"}),
        ("/cell/a/arm/pcc_ik", {"deep"}),
        ("/leftover/pcc_ik", {"one"}),
    ],
)
def test_sections_match_node_names_as_in_ros(tmp_path, node, names):
    (tmp_path / "cell.yaml").write_text(CELL)
    assert {
        one.name for one in Robot.from_yaml(tmp_path / "cell.yaml", node=node).obstacles
    } == names


def test_a_section_that_is_left_out_is_named(tmp_path):
    file = tmp_path / "cell.yaml"
    file.write_text(CLEAN + "/left/**:\n  ros__parameters:\n    segments.outer.theta_max: 0.1\n")
    for node in ("pcc_ik", "/right/pcc_ik"):
        with pytest.warns(UserWarning, match=r"/left/\*\* does not apply"):
            assert Robot.from_yaml(file, node=node).segments[0].theta.high > 0.1
    assert Robot.from_yaml(file, node="/left/pcc_ik").segments[0].theta.high == 0.1


def test_a_robot_under_another_name_brings_its_wildcard_sections(tmp_path):
    file = tmp_path / "left.yaml"
    shared = "/left/**:\n  ros__parameters:\n    limits.bend_velocity: 0.1\n"
    file.write_text(shared + CLEAN.replace("/**", "/left/ik"))
    assert Robot.from_yaml(file).parameters["limits.bend_velocity"] == 0.1
