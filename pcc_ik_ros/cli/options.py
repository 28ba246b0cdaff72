"""Arguments that several subcommands share."""

import argparse
import math
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

from pcc_ik_ros.model.errors import RequestError

if TYPE_CHECKING:
    from pcc_ik_ros.api import Configuration, Grid, Robot, Targets
    from pcc_ik_ros.solvers.query import Options
    from pcc_ik_ros.workspace.constraints import Constraint

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Group = argparse._ArgumentGroup
Parser = argparse.ArgumentParser
Arguments = argparse.Namespace
POSE_GOALS = ("pose", "position", "position_and_axis")
#: The commands that run a node, and take --ros-args.
NODES = ("serve", "servo", "simulate")
XYZ, XYZW = ("X", "Y", "Z"), ("X", "Y", "Z", "W")
_SHAPE = ("theta", "phi", "length", "passive_length")


def add_command(
    commands: Commands,
    name: str,
    run: Callable[[Arguments], int],
    summary: str,
    example: str,
    needs_robot: bool = True,
) -> Parser:
    parser: Parser = commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=f"Example: pcc-ik {name} {example}",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--robot",
        required=needs_robot,
        metavar="FILE",
        help="a ROS parameter file, or a shipped robot: arm, needle, tendon_arm, catheter",
    )
    if name not in ("demo", "replay", *NODES):
        parser.add_argument(
            "--node",
            default="pcc_ik",
            metavar="NAME",
            help="read the robot file as this node would, such as /left/pcc_ik",
        )
    parser.set_defaults(run=run)
    return parser


def add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")


def add_outputs(parser: Parser, files: bool = True) -> None:
    add_json(parser)
    if files:
        parser.add_argument(
            "--output", metavar="FILE", help="also save the result, as .csv or .npz"
        )
    parser.add_argument("--plot", metavar="FILE", help="save a picture, as .png, .svg or .pdf")
    parser.add_argument("--show", action="store_true", help="show the picture in a window")


def add_shape(parser: Parser | Group, prefix: str = "") -> None:
    """The values of a configuration."""
    helps = ("bends, rad", "bend planes, rad", "arc lengths, m", "passive lengths, m")
    for name, text in zip(_SHAPE, helps, strict=True):
        parser.add_argument(
            f"--{prefix}{name.replace('_', '-')}",
            type=float,
            nargs="+",
            default=[],
            metavar="V",
            help=f"{text}; one a segment",
        )
    parser.add_argument(f"--{prefix}feed", type=float, default=0.0, metavar="M", help="insertion")


def read_shape(arguments: Arguments, prefix: str = "") -> "Configuration | None":
    from pcc_ik_ros.model.configuration import Configuration

    values = [getattr(arguments, prefix + name) for name in (*_SHAPE, "feed")]
    return Configuration(*values) if any(values) else None


def add_solver_options(parser: Parser, seed: str = "solutions near it come first") -> Group:
    group = parser.add_argument_group("solver options (default: the robot's parameters)")
    for name, unit, text in (
        ("position-tolerance", "M", "admits a target that has no exact solution"),
        ("orientation-tolerance", "RAD", "the same for its orientation"),
        ("timeout", "S", "for each target" if seed else "for the whole search"),
    ):
        group.add_argument(f"--{name}", type=float, default=0.0, metavar=unit, help=text)
    group.add_argument("--margin", type=float, metavar="M", help="to keep from obstacles")
    group.add_argument("--ignore-obstacles", action="store_true", help="those in the robot file")
    if seed:
        add_shape(parser.add_argument_group(f"seed ({seed})"), "seed-")
    return group


def read_solver_options(arguments: Arguments) -> "Options":
    return {
        "seed": read_shape(arguments, "seed_") if "seed_feed" in arguments else None,
        "position_tolerance": arguments.position_tolerance,
        "orientation_tolerance": arguments.orientation_tolerance,
        "timeout": arguments.timeout,
        "margin": arguments.margin,
        "ignore_obstacles": arguments.ignore_obstacles,
    }


def add_pose(parser: Parser | Group, flag: str, text: str) -> None:
    parser.add_argument(
        flag, type=float, nargs=7, metavar=(*XYZ, "QX", "QY", "QZ", "QW"), help=text
    )


def add_on_surface(parser: Parser | Group) -> None:
    parser.add_argument(
        "--on-surface",
        action="store_true",
        help="give only points near an obstacle: the contacts are on it, with its inward normals",
    )


def add_table_options(parser: Parser, placed: bool = True) -> None:
    group = parser.add_argument_group("what a table may not say")
    group.add_argument(
        "--columns",
        nargs="+",
        default=[],
        metavar="NAME",
        help="a name for each column, such as _,x,y,z (_ is not wanted); or one body's name",
    )
    group.add_argument("--units", default="", metavar="UNIT", help="m, cm, mm or um")
    group.add_argument("--sheet", default="", metavar="NAME", help="which of a workbook's")
    if placed:
        add_pose(
            group, "--frame-pose", "the pose of the table's frame in the base frame, in metres"
        )
        group.add_argument("--skip-lost", action="store_true", help="leave out lost markers' rows")


def read_table(arguments: Arguments, robot: "Robot", *goals: str) -> "Targets":
    """The table that --targets names. Its notes go to standard error."""
    from pcc_ik_ros.files.tables import read_targets

    given = {
        name: getattr(arguments, name) for name in ("units", "sheet", "frame_pose", "skip_lost")
    }
    columns = ",".join(arguments.columns)
    targets = read_targets(arguments.targets, *goals, robot=robot, columns=columns, **given)
    note(*targets.notes)
    return targets


def first_faults(faults: dict[int, str]) -> list[str]:
    more = [f"… and {len(faults) - 50} more bad rows."] * (len(faults) > 50)
    return list(faults.values())[:50] + more


def note(*sentences: str) -> None:
    for sentence in filter(None, sentences):
        print(f"pcc-ik: note: {sentence}", file=sys.stderr)


def count(text: str) -> int:
    """A whole number, which may be written as 2e5."""
    value = float(text)
    if not value.is_integer() or value < 0:
        raise ValueError(text)
    return int(value)


def add_sampling(parser: Parser, samples: int) -> None:
    parser.add_argument("--samples", type=count, default=samples, help=f"default: {samples}")
    parser.add_argument("--seed", type=count, default=0, help="of the random numbers")
    parser.add_argument("--threads", type=count, help="default: every core")
    parser.add_argument("--load", metavar="FILE", help="show a saved .npz instead of computing")
    grid = parser.add_argument_group("grid")
    grid.add_argument(
        "--cells", type=count, default=32, help="along the longest side (default: 32)"
    )
    grid.add_argument("--slice", choices=("xy", "xz", "yz"), help="one layer of cells only")
    grid.add_argument("--offset", type=float, default=0.0, metavar="M", help="where that layer is")
    grid.add_argument("--thickness", type=float, default=0.0, metavar="M", help="default: one cell")
    group = parser.add_argument_group("constraints (angles in degrees; each needs --normal)")
    group.add_argument("--normal", type=float, nargs=3, metavar=XYZ, help="the surface normal")
    for name, text in (
        ("bevel-within", "keep samples whose bevel is this near to the normal"),
        ("plane-normal-within", "... whose last bend plane's normal is"),
        ("plane-within", "... whose last bend plane itself is"),
        ("front-within", "... whose tip axis is"),
    ):
        group.add_argument(f"--{name}-deg", type=float, metavar="DEG", help=text)
    group.add_argument(
        "--contact-angle-deg",
        type=float,
        nargs=2,
        metavar=("ANGLE", "TOLERANCE"),
        help="... whose tip axis makes this angle with the normal",
    )


def read_robot(arguments: Arguments) -> "Robot":
    from pcc_ik_ros.model.robot import Robot

    if arguments.robot is None:
        raise RequestError("Give --robot, or --load a saved result.")
    return Robot.from_yaml(arguments.robot, node=arguments.node)


def read_grid(arguments: Arguments, robot: "Robot") -> "Grid":
    from pcc_ik_ros.workspace.grid import Grid

    if not arguments.slice and (arguments.offset or arguments.thickness):
        raise RequestError("--offset and --thickness describe a slice; give --slice too.")
    return Grid.around(
        robot, arguments.cells, arguments.slice, arguments.offset, arguments.thickness
    )


def read_constraint(arguments: Arguments) -> "Constraint | None":
    """All the constraints that were asked for as one, or None."""
    from pcc_ik_ros.workspace import constraints

    makers: dict[str, Callable[..., constraints.Constraint]] = {
        "bevel_within_deg": constraints.bevel_aligned,
        "plane_normal_within_deg": constraints.plane_normal_along,
        "plane_within_deg": constraints.plane_contains,
        "front_within_deg": constraints.front_side,
        "contact_angle_deg": constraints.contact_angle,
    }
    combined = None
    for name, make in makers.items():
        if (given := getattr(arguments, name)) is None:
            continue
        flag, degrees = "--" + name.replace("_", "-"), given if isinstance(given, list) else [given]
        if arguments.normal is None:
            raise RequestError(f"{flag} needs --normal X Y Z.")
        if not all(0 <= value <= 180 for value in degrees):
            raise RequestError(f"{flag} must be between 0 and 180.")
        one = make(arguments.normal, *map(math.radians, degrees))
        combined = one if combined is None else combined & one
    if combined is None and arguments.normal and not getattr(arguments, "reachability", False):
        raise RequestError(
            "--normal has no effect alone; add a constraint such as --bevel-within-deg."
        )
    return combined
