import ast
import re
import subprocess
import sys
import xml.etree.ElementTree as ElementTree

import pytest

from pcc_ik_ros.compiled.compiler import COMPILED
from test.support import ROOT

RANKS = {
    "compiled": -1, "model": 0, "kinematics": 1, "collision": 2, "solvers": 3,
    "planning": 4, "workspace": 4,
    "actuation": 5, "drawing": 5, "files": 6, "ros": 7, "plots": 7, "viewer": 7,
    "api": 8, "precompile": 8, "cli": 9,
}  # fmt: skip
ROS = re.compile(
    r"(rclpy|tf2_ros|\w+_msgs|std_srvs|\w+_interfaces|rosbags|pcc_ik_ros\.(msg|srv))(\..*)?"
)


def imports():
    for file in sorted((ROOT / "pcc_ik_ros").rglob("*.py")):
        layer = file.relative_to(ROOT / "pcc_ik_ros").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((file.name, layer, prefix + alias.name) for alias in node.names)


def test_imports_run_one_way():
    own = [
        (file, layer, name.split(".")[1])
        for file, layer, name in imports()
        if name.startswith("pcc_ik_ros.")
    ]
    assert len(own) > 100
    assert [one for one in own if one[1] != one[2] and RANKS.get(one[2], -2) >= RANKS[one[1]]] == []


def test_only_the_ros_layer_imports_ros():
    assert {layer for _, layer, name in imports() if ROS.fullmatch(name)} == {"ros"}


def test_package_xml_names_every_ros_package_that_is_imported():
    declared = {
        one.text
        for one in ElementTree.parse(ROOT / "package.xml").getroot()
        if one.tag.endswith("depend")
    }
    used = {name.split(".")[0] for _, _, name in imports() if ROS.fullmatch(name)}
    assert used - declared == {"pcc_ik_ros", "rosbags", "tf2_ros"}
    assert "tf2_ros_py" in declared


def test_package_xml_names_what_is_launched_and_every_library_that_rosdep_can_give():
    declared = {one.text: one.attrib for one in ElementTree.parse(ROOT / "package.xml").getroot()}
    launches = "".join(file.read_text() for file in (ROOT / "launch").glob("*.py"))
    assert {"rviz2"} < set(re.findall(r'package="(\w+)"', launches)) <= declared.keys()
    used = {name.split(".")[0] for _, _, name in imports() if not ROS.fullmatch(name)}
    used -= {
        *sys.stdlib_module_names,
        "llvmlite",
        "mpl_toolkits",
        "pcc_ik_ros",
        "typing_extensions",
    }
    used -= {"openpyxl", "trimesh", "viser"}  # The extras.
    assert len(used) > 3 and {f"python3-{name}" for name in used} <= declared.keys()
    assert declared["python3-numba"] == {"condition": "$ROS_DISTRO == humble"}


def test_the_declared_lower_bounds_are_the_tested_versions():
    dependencies = (ROOT / "pyproject.toml").read_text().split("\ndependencies = [")[1]
    declared = re.findall(r'^    "(\w+)>=([\d.]+)",', dependencies, re.MULTILINE)
    tested = re.findall(r"(\w+)==(.+)", (ROOT / ".ci" / "ubuntu-22.04.txt").read_text())
    assert len(declared) > 5 and declared == tested


def test_package_xml_and_pyproject_agree_on_the_version():
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert f'version = "{version}"' in (ROOT / "pyproject.toml").read_text()


def without(modules, code):
    blocked = f"import sys; sys.modules.update(dict.fromkeys({modules!r}))\n"
    return subprocess.run(
        [sys.executable, "-c", blocked + code], capture_output=True, text=True, cwd=ROOT
    )


def test_without_numba_the_same_source_answers_with_one_warning():
    code = """
from pcc_ik_ros.api import *
from test.support import FIGURE_8, TILTED, line
arm = Robot.from_yaml("arm")
print(len(solve_pose(arm, *FIGURE_8).solutions), plan_path(arm, line(3), TILTED).status.name)
print(solve_contact(Robot.from_yaml("needle"), [0.02, 0, 0.08], [1, 0, 0.2]).status.name)
print(len(sample_workspace(arm, 10)))"""
    done = without(["numba"], code)
    assert done.stdout.split() == ["2", "OK", "OK", "10"], done.stderr
    assert done.stderr.count("Warning:") == 1 and "pip install numba" in done.stderr


def test_without_ros_serve_says_what_is_missing():
    code = "from pcc_ik_ros.cli.main import main\n"
    code += "print(main(['check', '--robot', 'arm']), main(['serve']))"
    done = without(["rclpy"], code)
    assert done.stdout.split()[-2:] == ["0", "2"]
    assert "needs ROS 2" in done.stderr and "Traceback" not in done.stderr


def test_a_missing_extra_is_named_and_nothing_else_needs_it():
    code = """
from pcc_ik_ros.api import *
from pcc_ik_ros.cli.main import main
print(Mesh([[0, 0, 1], [1, 0, 1], [0, 1, 1]], [[0, 1, 2]]).is_closed)
print(main(["view", "--robot", "arm"]))
Mesh.from_file("organ.stl")"""
    done = without(["trimesh", "viser", "openpyxl"], code)
    assert done.stdout.split() == ["False", "2"]
    assert "pip install viser" in done.stderr and "pip install trimesh" in done.stderr


def test_help_imports_nothing_heavy():
    done = without(
        ["numpy", "numba", "rclpy", "yaml"],
        "from pcc_ik_ros.cli.main import main\nmain(['--help'])",
    )
    assert done.returncode == 0 and "solve-contact" in done.stdout


@pytest.mark.skipif(not COMPILED, reason="nothing is compiled")
def test_no_kind_of_request_makes_the_node_compile_again(arm, needle):
    import numpy as np

    from pcc_ik_ros import api
    from pcc_ik_ros.collision import shapes, verdict
    from pcc_ik_ros.kinematics import forward
    from pcc_ik_ros.planning import branches, curves
    from pcc_ik_ros.solvers import engine

    points = np.asfortranarray(np.linspace([0.02, 0, 0.08], [0.021, 0, 0.08], 20), dtype=np.float32)
    points.flags.writeable = False
    api.plan_path(needle, points, normals=[1, 0, 0], obstacles=[api.Sphere((1, 1, 1), 1)])
    api.plan_path(
        api.Robot.from_yaml("tendon_arm"), [[0, 0.1, 0.25]], goal="position", cost="tendon"
    )
    list(
        api.solve_pose_batch(
            arm, [[0, 0, 9], [0, 0, 1]], [1, 0, 0, 0], seed=api.Configuration([0] * 3, [0] * 3)
        )
    )
    for entry in (
        engine.solve_targets,
        branches._search,
        curves._find_unsafe,
        forward._trace,
        verdict._measure,
        shapes._find_surfaces,
    ):
        assert len(entry.signatures) == 1
