"""The pcc-ik command. Subcommands import what they need only when they run, so help is quick."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence

from pcc_ik_ros.cli import (
    calibrate,
    check,
    demo,
    dexterity,
    fk,
    move,
    plan,
    replay,
    serve,
    solve,
    urdf,
    view,
    workspace,
)
from pcc_ik_ros.cli.options import NODES
from pcc_ik_ros.cli.progress import announce_compiling
from pcc_ik_ros.model.errors import PccError

_ROS_PACKAGES = re.compile(
    r"rclpy|rcl_interfaces|builtin_interfaces|\w+_msgs|std_srvs|pcc_ik_ros(\.msg|\.srv)?"
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pcc-ik",
        description="Inverse kinematics for constant-curvature robots, in metres and radians.",
        epilog="Exit codes: 0 done, 1 some target unsolved or a replay differs, 2 bad input.",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    answering, mapping = (solve, fk, plan, move), (workspace, dexterity)
    for module in (view, demo, serve, *answering, *mapping, calibrate, urdf, replay, check):
        module.register(commands)
    for command in commands.choices.values():
        # argparse would take -1e-3 for an option.
        command._negative_number_matcher = re.compile(r"-(\.?\d|inf)")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--ros-args") if "--ros-args" in words and words[0] in NODES else len(words)
    arguments = build_parser().parse_args(words[:split])
    arguments.ros_arguments = words[split:]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    warnings.formatwarning = lambda message, *_, **__: f"pcc-ik: warning: {message}\n"
    try:
        with announce_compiling():
            code: int = arguments.run(arguments)
        sys.stdout.flush()
        return code
    except PccError as error:
        print(f"pcc-ik: {error}", file=sys.stderr)
    except ImportError as error:
        print(f"pcc-ik: {_missing(error)}", file=sys.stderr)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough; Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    return 2


def _missing(error: ImportError) -> str:
    if not _ROS_PACKAGES.fullmatch(error.name or ""):
        package = (error.name or "").split(".")[0]
        return f"{error}. This command needs it: pip install {package}"
    return (
        f"This command needs ROS 2 and the generated interfaces ({error}). On Linux x86-64, "
        "`pip install .` (without -e) brings both; elsewhere source a ROS 2 and use `colcon build`."
    )
