import subprocess
import sys

import pytest

from test.support import ROOT


@pytest.mark.parametrize(
    ("script", "robot", "word", "lines"),
    [
        ("pose_client.py", "arm", "theta", 2),
        ("contact_client.py", "needle", "feed", 5),
        ("path_client.py", "arm", "theta", 11),
    ],
)
def test_the_example_clients_get_their_answers(start, script, robot, word, lines):
    command = [
        sys.executable,
        ROOT / "examples" / script,
        "--ros-args",
        "-r",
        f"__ns:={start(robot).namespace}",
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stdout.count(word)) == (0, lines), done.stderr
