import csv
import json
import re

import numpy as np
import pytest
import trimesh

from benchmarks.organs import organ
from pcc_ik_ros import api
from pcc_ik_ros.cli.main import main
from test.support import FIGURE_8, FIGURE_8_SOLUTIONS, TILTED, line


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(words, code=0):
        assert main(words.split()) == code
        out, err = capsys.readouterr()
        if code == 2 and "--json" not in words:
            return err
        return json.loads(out, parse_constant=pytest.fail) if "--json" in words else out

    return command


def write(name, rows, header="x,y,z,qx,qy,qz,qw"):
    np.savetxt(name, rows, delimiter=",", header=header, comments="")


def table(name):
    with open(name, encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_solve_pose_prints_and_saves_every_solution(run, tmp_path):
    write("t.csv", [np.concatenate(FIGURE_8), [0, 0, 9, 0, 0, 0, 1]])
    solved, failed = run(
        "solve-pose --robot arm --targets t.csv --json --output o.csv --plot p.svg", 1
    )["results"]
    theta = [one["configuration"]["theta"] for one in solved["solutions"]]
    assert theta == pytest.approx(FIGURE_8_SOLUTIONS[:2, ::2], abs=1e-5)
    assert (failed["status"], failed["solutions"]) == ("UNREACHABLE", [])
    assert [row["status"] for row in table("o.csv")] == ["OK", "OK", "UNREACHABLE"]
    assert float(table("o.csv")[1]["section2_theta"]) == theta[1][1]
    assert "<svg" in (tmp_path / "p.svg").read_text()
    assert "1 of 2 targets solved" in run("solve-pose --robot arm --targets t.csv", 1)


def test_a_bad_row_is_reported_and_the_others_are_solved(run, tmp_path):
    (tmp_path / "t.csv").write_text("x,y,z,nx,ny,nz\n0.02,0,oops,1,0,0\n0.02,0,0.08,1,0,0.2\n")
    bad, good = run("solve-contact --robot needle --targets t.csv --json", 2)["results"]
    assert (bad["status"], good["status"]) == ("INVALID_REQUEST", "OK") and "line 2" in bad[
        "message"
    ]
    assert "line 2" in run("plan --robot needle --via-points t.csv", 2)


def test_fk_inverts_solve_contact(run):
    answer = run("solve-contact --robot needle --point 0.02 -1e-3 0.08 --normal 2 0 0 --json")
    shape = answer["results"][0]["solutions"][0]["configuration"]
    flags = " ".join(
        f"--{name.replace('_', '-')} {' '.join(map(str, np.ravel(value)))}"
        for name, value in shape.items()
    )
    tip = run(f"fk --robot needle {flags} --json")
    assert tip["position"] + tip["bevel"] == pytest.approx([0.02, -0.001, 0.08, 1, 0, 0], abs=1e-9)
    assert "outer at 170° (limit 135°)" in run(
        "fk --robot needle --theta 170 0 --phi 0 0 --degrees", 1
    )


def test_plan_writes_a_trajectory_and_exits_1_if_it_breaks(run):
    write("p.csv", np.hstack([line(2), [TILTED] * 2]))
    plan = run("plan --robot arm --via-points p.csv --step 0.1 --json --output o.csv --plot p.png")
    assert (plan["status"], plan["via_indices"]) == ("OK", [0, 10])
    assert [float(row["time"]) for row in table("o.csv")] == plan["times"]
    assert "PATH_BROKEN" in run("plan --robot arm --via-points p.csv --max-jump 0.01", 1)


@pytest.mark.parametrize(
    "command",
    [
        "workspace --samples 2e3 --normal 1 0 0 --front-within-deg 40 --plane-within-deg 30",
        "workspace --reachability --normal 1 0 0 --slice xz --cells 3",
        "dexterity --samples 5e3 --cells 5 --bins equal_area",
        "dexterity --samples 5e3 --cells 5 --slice xy --offset 0.07",
    ],
)
def test_a_saved_map_shows_the_same_again(run, command):
    first = run(f"{command} --robot needle --json --output m.npz")
    assert run(f"{command.split()[0]} --load m.npz --json --output m.csv --plot m.png") == first
    assert len(table("m.csv")) > 3


def test_check_names_reach_freedoms_and_solvers(run):
    needle, arm = run("check --robot needle --json"), run("check --robot tendon_arm --json")
    assert (needle["reach"], needle["freedoms"]) == (pytest.approx(0.115), 6)
    assert (
        needle["solver_for_contact"].startswith("two-segment")
        and "continuum" in needle["solver_for_contact"]
    )
    assert arm["solver_for_pose"].startswith("three-section")
    assert "general search" in run("check --robot arm")


def test_a_name_that_looks_like_a_formula_stays_text_in_csv(run, tmp_path):
    (tmp_path / "r.yaml").write_text("segment_names: ['=1+1']\nsegments: {'=1+1': {length: 1}}")
    run("solve-pose --robot r.yaml --position 0 0 1 --goal position --output o.csv")
    assert "'=1+1_theta" in table("o.csv")[0]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("check --robot nothing.yaml", "No robot file"),
        ("solve-pose --robot arm --targets nothing.csv", "Cannot read"),
        ("solve-pose --robot arm --position 0 0 1", "--quaternion-xyzw is missing"),
        ("solve-pose --robot arm --position 0 0 nan --goal position", "NaN"),
        ("solve-pose --robot arm --targets t.csv --output t.csv", "overwrite"),
        ("solve-pose --robot arm --targets t.csv --output no/o.csv", "does not exist"),
        ("fk --robot arm --theta 1 --phi 0", "shape"),
        ("workspace --robot arm --bevel-within-deg 5", "needs --normal"),
        ("workspace --robot arm --samples 1e12", "at most"),
        ("dexterity --robot arm --cells 9999", "cells"),
        ("dexterity --plot a.jpg", ".png"),
        ("dexterity", "--robot"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, command, words):
    assert words in run(command, 2)


@pytest.mark.parametrize("command", ["solve-pose", "solve-contact", "fk", "check"])
def test_the_example_in_help_works(run, capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    example = capsys.readouterr().out.split("Example: pcc-ik")[1].replace("-\n", "-")
    assert run(example.replace("my_robot.yaml", "arm"))


def test_check_and_fk_print_for_people(run):
    text = run("check --robot needle") + run("fk --robot tendon_arm --theta 1 0 0 --phi 0 0 0")
    assert "passive 0 mm to 6 mm, arc 6 mm, bends up to 90°" in text and "y 0 mm" in text
    assert "(" not in text and "False" not in text and "-8 mm  4 mm  4 mm" in text


def test_contacts_motions_and_maps_take_their_normals_from_a_mesh(run, tmp_path):
    trimesh.Trimesh(*organ(800, 0.016)).export("organ.ply")
    mesh = {"type": "mesh", "file": "organ.ply", "position": [0.02, 0, 0.085]}
    api.save_robot("r.yaml", robot := api.Robot.from_yaml("catheter", {"obstacles.organ": mesh}))
    point, _ = api.surface_contact(robot, (0.005, 0, 0.074))
    assert "organ (solid)" in run("check --robot r.yaml")
    near = "--robot r.yaml --point 0.005 0 0.074 --on-surface --json"
    assert run(f"solve-contact {near}")["results"][0]["solutions"][0]["position"] == pytest.approx(
        point
    )
    moved = run(f"move {near} --start-theta 1.3 0.6 --start-phi 0 0 --plot m.png --output m.csv")
    assert moved["solutions"][-1]["position"] == pytest.approx(point)
    assert float(table("m.csv")[0]["proximal_bend_x"]) == 1.3
    write("p.csv", [[0.005, 0, 0.074], [0.005, 0.003, 0.076]], "x,y,z")
    planned = run("plan --robot r.yaml --via-points p.csv --on-surface --json")
    assert planned["solutions"][0]["position"] == pytest.approx(point)
    counts = run("workspace --robot r.yaml --surface organ --samples 20 --output s.csv --json")[
        "points"
    ]
    assert sum(counts.values()) == len(table("s.csv")) == 20
    assert "one of the robot's: organ" in run("workspace --robot r.yaml --surface liver", 2)
    assert "The goal collides" in run(
        "move --robot r.yaml --to-theta 0.4 0 --to-phi 0 0 --to-feed 0.02", 1
    )
    assert "Give either" in run("move --robot r.yaml", 2)


def test_urdf_prints_the_model(run):
    assert '<parent link="tool0"' in run("urdf --robot needle --frame-prefix n/ --parent tool0")


def test_a_rounded_target_is_told_the_tolerance_that_admits_it(run):
    robot = api.Robot.from_yaml("catheter", {"solver.orientation_tolerance": 1e-4})
    api.save_robot("r.yaml", robot)
    tip = api.forward_kinematics(robot, api.Configuration([0.7, 0.9], [0.4, 2.0], feed=0.0123))
    write("t.csv", [np.append(tip.position, tip.quaternion_xyzw).round(3)])
    message = run("solve-pose --robot r.yaml --targets t.csv", 1)
    options = " ".join(
        f"--{kind}-tolerance {value}"
        for kind, value in re.findall(r"(\w+)_tolerance of ([\d.e-]+)", message)
    )
    assert "rounded" in message and "OK" in run(
        f"solve-pose --robot r.yaml --targets t.csv {options}"
    )


def test_a_long_table_with_an_output_prints_only_a_summary(run):
    write("t.csv", np.column_stack([np.vstack([line(30), [0, 0, 9]]), [TILTED] * 31]))
    text = run("solve-pose --robot arm --targets t.csv --output o.csv", 1)
    assert len(text.splitlines()) == 3 and "UNREACHABLE: 1, the first being target 30" in text
    assert len(table("o.csv")) == 61
