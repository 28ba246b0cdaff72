"""Builds and runs round_trip.cpp against the ROS in use."""

import os
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pcc_ik_ros.model.arguments import Array

_LIBRARIES = ("rcl", "rmw", "rcutils", "pcc_ik_ros__rosidl_typesupport_cpp")


def _build(program: Path) -> None:
    command = ["c++", "-O2", "-std=c++17", str(Path(__file__).with_name("round_trip.cpp"))]
    for prefix in map(Path, os.environ.get("AMENT_PREFIX_PATH", sys.prefix).split(os.pathsep)):
        command += [f"-I{folder}" for folder in prefix.glob("include/*")]
        command += [f"-L{prefix / 'lib'}", f"-Wl,-rpath,{prefix / 'lib'}"]
    command += [f"-l{name}" for name in _LIBRARIES]
    # The wheels' rcl is linked to message libraries that need Python's symbols, though not run.
    folder, version = sysconfig.get_config_vars("LIBDIR", "LDVERSION")
    command += [f"-L{folder}", f"-Wl,-rpath,{folder}", "-Wl,--no-as-needed", f"-lpython{version}"]
    subprocess.run([*command, "-o", str(program)], check=True)


def round_trips(services: Sequence[str], poses: Array) -> Array:
    """Microseconds (services, poses). Each pose goes to each service in turn."""
    lines = "\n".join(" ".join(map(repr, pose)) for pose in poses.tolist())
    with tempfile.TemporaryDirectory() as folder:
        _build(program := Path(folder, "round_trip"))
        times = subprocess.check_output([program, *services], input=lines, text=True, timeout=600)
    return np.loadtxt(times.splitlines(), ndmin=2).T
