"""`pcc-ik view` in a real headless browser."""

import math
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from pcc_ik_ros import api
from pcc_ik_ros.cli.main import main

pytest.importorskip("viser", reason="the extra `view` needs a newer NumPy")
playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="apt install chromium")
NAME = "<b>[x](y)</b>"
PATIENCE = 60_000


@contextmanager
def viewing(robot):
    """The page, the server's process, and every address that the page has asked for."""
    no_ros = "import sys; sys.modules['rclpy'] = None; from pcc_ik_ros.cli.main import main; "
    command = [sys.executable, "-c", no_ros + "sys.exit(main())", "view", "--robot", str(robot)]
    with (
        subprocess.Popen(
            [*command, "--port", "18765"], stdout=subprocess.PIPE, text=True
        ) as server,
        playwright.sync_playwright() as driver,
    ):
        try:
            url, asked = re.search(r"http\S+", server.stdout.readline())[0], []
            flags = ["--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
            browser = driver.chromium.launch(executable_path=CHROMIUM, args=flags)
            page = browser.new_page(viewport={"width": 900, "height": 700})
            page.set_default_timeout(PATIENCE)
            page.on("request", lambda request: asked.append(request.url.removeprefix(url)))
            page.goto(url)
            yield page, psutil.Process(server.pid), asked
        finally:
            server.terminate()
    assert server.returncode == 0


def says(page, words):
    playwright.expect(page.locator("textarea").first).to_have_value(
        re.compile(words), timeout=PATIENCE
    )


def fields(page, label):
    return (
        page.get_by_text(label, exact=True)
        .locator("xpath=ancestor::*[.//input][1]")
        .locator("input")
    )


def shows(page, label, value):
    playwright.expect(fields(page, label).last).to_have_value(re.compile(value), timeout=PATIENCE)


def test_a_changed_target_changes_the_solution(tmp_path, needle):
    changes = {"feed_actuator": {"name": NAME, "gain": 1000}}
    changes["obstacles.roof"] = {"type": "sphere", "center": [-0.03, -0.02, 0.075], "radius": 0.02}
    api.save_robot(tmp_path / "robot.yaml", needle.with_parameters(changes))
    with viewing(tmp_path / "robot.yaml") as (page, server, asked):
        says(page, r"^OK\. \d solution")
        shows(page, NAME, "^15$")  # The view opens with 30% of the feed.
        height = fields(page, "Position (mm)").nth(2)
        height.fill(f"{float(height.input_value()) + 20:.2f}")
        shows(page, NAME, r"^3\d\b")
        page.get_by_text("Plan and play").click()
        says(page, "it takes")
        height.fill("500")
        says(page, "^UNREACHABLE.*from the base")

        page.mouse.click(60, 260)
        playwright.expect(height).not_to_have_value(re.compile("^500"), timeout=PATIENCE)
        point = [float(one.input_value()) for one in fields(page, "Position (mm)").all()]
        assert math.dist(point, (-30, -20, 75)) == pytest.approx(20, abs=0.02)

        fields(page, "outer bend (°)").last.fill("0")
        says(page, "Within the limits")
        listening = [one.laddr.ip for one in server.net_connections() if one.status == "LISTEN"]
        assert listening == ["127.0.0.1"]
        assert [url for url in asked if url.startswith(("http", "ws"))] == []
        assert not page.locator(".tabler-icon-share").count()


def test_an_address_that_is_not_this_machines_is_refused(capsys):
    assert main(["view", "--robot", "arm", "--host", "a..b"]) == 2
    assert "Cannot listen" in capsys.readouterr().err
