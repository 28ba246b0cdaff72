"""The last step of a colcon build: fetch what the system lacks, then compile the solvers.

Some systems have no package of Numba, and none has one of rosbags. Those go into a folder of the
workspace, which its setup script puts on the path; the system's packages are never touched.
A step that fails costs speed or `replay`, not the build.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path


def run(*command: str | Path, path: list[Path], quiet: bool = False) -> bool:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    done = subprocess.run(command, env=environment, cwd="/", capture_output=True, text=True)
    if done.returncode and not quiet:
        print((done.stdout + done.stderr)[-2000:], file=sys.stderr)
    return done.returncode == 0


def lacking(path: list[Path]) -> list[str]:
    """What to ask pip for. NumPy 1 gets the Numba that is tested with it."""
    old = version("numpy").startswith("1.") and sys.version_info < (3, 13)
    probes = {
        "numba==0.59.1" if old else "numba": "import numba",
        "rosbags>=0.10.11": "from rosbags.rosbag2 import StoragePlugin",
    }
    return [
        name
        for name, probe in probes.items()
        if not run(sys.executable, "-c", probe, path=path, quiet=True)
    ]


def fetch(names: list[str], folder: Path, path: list[Path]) -> bool:
    """In a virtual environment pip adds only what is missing, and can remove nothing outside."""
    with tempfile.TemporaryDirectory() as venv:
        make = [sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", venv]
        # ROS's message libraries were built against the system's NumPy, so that one stays.
        wanted = [f"numpy=={version('numpy')}", *names]
        install = [f"{venv}/bin/python", "-m", "pip", "install", "--retries=1", *wanted]
        if not (run(*make, path=path) and run(*install, path=path)):
            return False
        (packages,) = Path(venv).glob("lib/python*/site-packages")
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(packages, folder)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site_packages", type=Path)
    parser.add_argument("fetched", type=Path)
    parser.add_argument("--fetch", choices=("ON", "OFF"))
    arguments = parser.parse_args()
    site_packages, fetched = arguments.site_packages.resolve(), arguments.fetched.resolve()
    # The system's own path comes from ROS's setup script; an earlier build's folder is not of it.
    system = [Path(one).resolve() for one in sys.path[1:] if Path(one).resolve() != fetched]
    fetched.mkdir(parents=True, exist_ok=True)
    if lacking([fetched, *system]):
        names = lacking(system)
        if arguments.fetch == "OFF" or not fetch(names, fetched, system):
            print(
                f"pcc_ik_ros lacks {' and '.join(names)}. Without numba the solvers are slow; "
                "without rosbags there is no replay. Build again with a network and python3-pip.",
                file=sys.stderr,
            )
    # Whoever runs the node may not be allowed to write Python's own compiled files.
    compileall.compile_dir(site_packages / "pcc_ik_ros", quiet=1)
    if not run(
        sys.executable, "-m", "pcc_ik_ros.precompile", path=[site_packages, fetched, *system]
    ):
        print("pcc_ik_ros could not compile its solvers; its first start will.", file=sys.stderr)


if __name__ == "__main__":
    main()
