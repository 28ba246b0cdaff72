"""pcc-ik workspace."""

from typing import TYPE_CHECKING

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import XYZW, Arguments, Commands
from pcc_ik_ros.cli.progress import progress_bar
from pcc_ik_ros.model.errors import RequestError

if TYPE_CHECKING:
    from pcc_ik_ros.api import Cloud, ReachabilityMap, SurfaceMap

_SAMPLES = 200_000


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "workspace",
        run,
        "sample where the tip can go, or solve for it on a grid",
        "--robot needle --reachability --normal 1 0 0 --slice xz --plot reach.png",
        needs_robot=False,
    )
    options.add_sampling(parser, _SAMPLES)
    parser.set_defaults(samples=None)
    parser.add_argument("--configurations", action="store_true", help="keep them in an .npz file")
    group = parser.add_argument_group("reachability by inverse kinematics")
    group.add_argument(
        "--reachability",
        action="store_true",
        help="solve in each cell for --normal, for --quaternion-xyzw, or for the position alone",
    )
    group.add_argument(
        "--quaternion-xyzw", type=float, nargs=4, metavar=XYZW, help="an orientation"
    )
    group.add_argument(
        "--goal", choices=options.POSE_GOALS, default="pose", help="what of it must be met"
    )
    group.add_argument(
        "--surface",
        metavar="NAME",
        help="solve for contacts all over this mesh of the robot's; 3,000 unless --samples says",
    )
    options.add_outputs(parser)


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.api import Cloud, ReachabilityMap, SurfaceMap
    from pcc_ik_ros.cli import output

    output.check_destinations(arguments)
    if arguments.load:
        result = output.loaded(arguments.load, Cloud, ReachabilityMap, SurfaceMap)
    elif arguments.surface:
        result = _solve_surface(arguments)
    else:
        result = (_solve if arguments.reachability else _sample)(arguments)
    if isinstance(result, Cloud):
        _show_cloud(arguments, result)
    elif isinstance(result, SurfaceMap):
        _show_surface(arguments, result)
    else:
        _show_reachability(arguments, result)
    return 0


def _sample(arguments: Arguments) -> "Cloud":
    from pcc_ik_ros.api import sample_workspace

    if arguments.quaternion_xyzw or arguments.slice:
        raise RequestError("--quaternion-xyzw and --slice need --reachability.")
    robot, constraint = options.read_robot(arguments), options.read_constraint(arguments)
    detailed = arguments.configurations or bool(constraint and constraint.detailed)
    count = _SAMPLES if arguments.samples is None else arguments.samples
    with progress_bar(count, "samples") as advance:
        cloud = sample_workspace(
            robot,
            count,
            arguments.seed,
            configurations=detailed,
            plane_normals=detailed,
            threads=arguments.threads,
            progress=advance,
        )
    return cloud[constraint(cloud)] if constraint else cloud


def _solve(arguments: Arguments) -> "ReachabilityMap":
    from pcc_ik_ros.api import reachability_map

    if options.read_constraint(arguments):
        raise RequestError(
            "Constraints filter samples; --reachability uses the robot's tolerances."
        )
    robot = options.read_robot(arguments)
    grid = options.read_grid(arguments, robot)
    aim = {
        name: getattr(arguments, name) for name in ("normal", "quaternion_xyzw", "goal", "threads")
    }
    with progress_bar(grid.cell_count, "cells") as advance:
        return reachability_map(robot, grid, progress=advance, **aim)


def _solve_surface(arguments: Arguments) -> "SurfaceMap":
    from pcc_ik_ros.api import surface_map

    if arguments.reachability or arguments.slice or options.read_constraint(arguments):
        raise RequestError("--surface takes its points and normals from the mesh; give it alone.")
    robot, count = (
        options.read_robot(arguments),
        3000 if arguments.samples is None else arguments.samples,
    )
    with progress_bar(count, "points") as advance:
        return surface_map(
            robot, arguments.surface, count, threads=arguments.threads, progress=advance
        )


def _show_surface(arguments: Arguments, found: "SurfaceMap") -> None:
    from collections import Counter

    from pcc_ik_ros.api import Status
    from pcc_ik_ros.cli import output

    names = [Status(code).name for code in found.status.tolist()]

    def table() -> output.Table:
        rows = zip(found.points.tolist(), found.normals.tolist(), names, strict=True)
        return ("x", "y", "z", "nx", "ny", "nz", "status"), ([*a, *b, c] for a, b, c in rows)

    output.deliver(arguments, found, table, lambda plots: plots.plot_surface_map(found))
    output.print_facts(arguments, {"points": dict(sorted(Counter(names).items()))})


def _show_cloud(arguments: Arguments, cloud: "Cloud") -> None:
    from pcc_ik_ros.cli import output

    header = ("x", "y", "z", "axis_x", "axis_y", "axis_z", "nx", "ny", "nz")

    def table() -> output.Table:
        parts = zip(cloud.points, cloud.directions, cloud.bevels, strict=True)
        return header, ([value for part in row for value in part.tolist()] for row in parts)

    output.deliver(arguments, cloud, table, lambda plots: plots.plot_workspace(cloud))
    facts: dict[str, object] = {"samples": len(cloud)}
    if len(cloud):
        facts |= {"low": cloud.points.min(axis=0), "high": cloud.points.max(axis=0)}
    output.print_facts(arguments, facts)


def _show_reachability(arguments: Arguments, found: "ReachabilityMap") -> None:
    from collections import Counter

    from pcc_ik_ros.api import Status
    from pcc_ik_ros.cli import output

    names = [Status(code).name for code in found.status.ravel().tolist()]

    def table() -> output.Table:
        centers = found.grid.centers.reshape(-1, 3).tolist()
        return ("x", "y", "z", "status"), (
            [*at, name] for at, name in zip(centers, names, strict=True)
        )

    output.deliver(arguments, found, table, lambda plots: plots.plot_reachability(found))
    output.print_facts(
        arguments, {"grid": vars(found.grid), "cells": dict(sorted(Counter(names).items()))}
    )
