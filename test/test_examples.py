import re
import runpy
import sys

import pytest

from pcc_ik_ros.api import Status
from pcc_ik_ros.cli.main import main
from pcc_ik_ros.model.parameters import reference_table
from test.support import ROOT, needs_speed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(name, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path / "picture.png")])
    names = runpy.run_path(str(ROOT / "examples" / name))
    assert (tmp_path / "picture.png").exists()
    return names


def test_the_pentagram_is_traced_whole(tmp_path, monkeypatch):
    plan = example("pentagram.py", tmp_path, monkeypatch)["plan"]
    assert plan.status == Status.OK and len(plan.via_indices) == 6


def test_dynamic_programming_beats_greedy_on_the_lettered_path(tmp_path, monkeypatch):
    plans = example("lettered_path.py", tmp_path, monkeypatch)["plans"]
    assert plans["optimal"].status == Status.OK and len(plans["optimal"].solutions) == 100
    assert plans["greedy"].cost > 5 * plans["optimal"].cost


@needs_speed
def test_the_catheter_finds_its_way_round_the_organ(tmp_path, monkeypatch):
    plan = example("organ.py", tmp_path, monkeypatch)["plan"]
    assert plan.status == Status.OK and len(plan.times) > 2


@needs_speed
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_the_python_in_the_manual_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), {})
    assert capsys.readouterr().out


def test_every_link_in_the_manual_leads_to_a_file():
    links = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert len(links) > 15 and [link for link in links if not link.exists()] == []


def test_the_parameter_page_is_the_table():
    assert reference_table() in (ROOT / "docs" / "parameters.md").read_text()


@needs_speed
def test_the_walk_through_ends_in_a_motion_round_its_ball(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "walkthrough.md").read_text()
    (tmp_path / "probe.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    commands = re.findall(r"^pcc-ik (.*)", page, re.MULTILINE)
    assert [main(command.split()) for command in commands] == [0] * 4
    assert "OK. A way with" in capsys.readouterr().out and (tmp_path / "move.png").exists()
