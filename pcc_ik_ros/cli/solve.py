"""pcc-ik solve-pose and solve-contact."""

import sys
import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import XYZ, XYZW, Arguments, Commands
from pcc_ik_ros.model.errors import RequestError

if TYPE_CHECKING:
    from pcc_ik_ros.api import Result, Robot
    from pcc_ik_ros.model.arguments import Array

#: With --output, more targets than this are only counted.
_MOST_PRINTED = 20


def register(commands: Commands) -> None:
    pose = options.add_command(
        commands,
        "solve-pose",
        run,
        "find every configuration that puts the tip at a pose",
        "--robot arm --position 0 -0.2 2.7 --quaternion-xyzw 0.5 0 0 0.866",
    )
    contact = options.add_command(
        commands,
        "solve-contact",
        run,
        "put the tip on a point with its bevel along a normal",
        "--robot needle --point 0.02 0 0.08 --normal 1 0 0.2",
    )
    for parser, flag, columns in (
        (pose, "position", "qx, qy, qz, qw"),
        (contact, "point", "nx, ny, nz"),
    ):
        source = parser.add_mutually_exclusive_group(required=True)
        source.add_argument(
            f"--{flag}", dest="position", type=float, nargs=3, metavar=XYZ, help="one target"
        )
        source.add_argument("--targets", metavar="FILE", help=f"a table with x, y, z, {columns}")
    pose.add_argument(
        "--quaternion-xyzw", dest="aim", type=float, nargs=4, metavar=XYZW, help="its orientation"
    )
    pose.add_argument("--goal", choices=options.POSE_GOALS, default="pose", help="what must be met")
    contact.add_argument(
        "--normal", dest="aim", type=float, nargs=3, metavar=XYZ, help="its normal"
    )
    options.add_on_surface(contact)
    contact.set_defaults(goal="contact")
    pose.set_defaults(on_surface=False)
    for parser in (pose, contact):
        options.add_outputs(parser)
        options.add_table_options(parser)
        group = options.add_solver_options(parser)
        group.add_argument(
            "--max-solutions", type=options.count, default=0, metavar="N", help="for each target"
        )
        group.add_argument("--allow-approximate", action="store_true", help="else the closest")
        group.add_argument("--threads", type=options.count, help="default: every core")


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.cli import output, words
    from pcc_ik_ros.cli.progress import progress_bar
    from pcc_ik_ros.cli.solution_table import write_solutions
    from pcc_ik_ros.model.goals import GOALS
    from pcc_ik_ros.model.results import Status
    from pcc_ik_ros.planning.surfaces import on_surfaces
    from pcc_ik_ros.solvers.batch import solve_batch
    from pcc_ik_ros.solvers.query import make_query

    output.check_destinations(arguments)
    robot, goal = options.read_robot(arguments), GOALS.index(arguments.goal)
    targets, faults = _read(arguments, robot)
    if len(targets) > 1 and (arguments.output or "").lower().endswith(".npz"):
        raise RequestError("An .npz file holds one target's result; save many as .csv.")
    given = options.read_solver_options(arguments)
    given["max_solutions"], given["allow_approximate"] = (
        arguments.max_solutions,
        arguments.allow_approximate,
    )
    query = make_query(robot, goal, given)
    if arguments.on_surface:
        targets = on_surfaces(query._replace(obstacles=robot.obstacles), targets)
        if len(targets) == 1 and not faults:
            point, normal = words.point(targets[0, :3]), words.direction(targets[0, 3:6])
            options.note(f"The contact is at {point}, with the normal {normal}.")
    with progress_bar(len(targets), "targets") as advance:
        batch = solve_batch(query, targets, arguments.threads, advance, diagnose=False)
        failures: dict[int, Result] = {}
        for k in (batch.status != Status.OK).nonzero()[0].tolist():
            failures[k] = batch[k]
            failures[k].message = faults.get(k, failures[k].message)
            advance(int(batch.status[k] == Status.UNREACHABLE))
    first = next((k for k in range(len(batch)) if k not in faults), None)
    shown, saved = failures.get(first or 0) or batch[first or 0], arguments.output
    if (saved or "").lower().endswith(".csv"):
        reasons = {k: (one.status, one.message) for k, one in failures.items()}
        write_solutions(saved, robot, batch, reasons)
        arguments.output = None
    target = None if first is None else targets[first, :3]
    output.deliver(
        arguments, shown, lambda: ([], []), lambda plots: plots.plot_solutions(robot, shown, target)
    )
    results = (failures.get(k) or batch[k] for k in range(len(batch)))
    if arguments.json:
        _print_json(results, len(batch))
    elif saved and len(batch) > _MOST_PRINTED:
        _print_summary(failures, saved)
    else:
        _print_text(results, len(batch))
    if len(batch) > 1 and not arguments.json:
        print(f"{len(batch) - len(failures)} of {len(batch)} targets solved.")
    for fault in options.first_faults(faults):
        print(f"pcc-ik: {fault}", file=sys.stderr)
    return 2 if faults else int(bool(failures))


def _read(arguments: Arguments, robot: "Robot") -> tuple["Array", dict[int, str]]:
    from pcc_ik_ros.model.goals import GOALS
    from pcc_ik_ros.solvers.targets import check_target, millimetre_doubt, one_target

    flag = "--normal" if arguments.goal == "contact" else "--quaternion-xyzw"
    name = "position" if arguments.on_surface else arguments.goal
    if arguments.on_surface and arguments.aim:
        raise RequestError("With --on-surface, the surface gives the normal; leave --normal out.")
    if arguments.targets:
        if arguments.aim:
            raise RequestError(f"{flag} is for one target; a table has it in its columns.")
        table = options.read_table(arguments, robot, name)
        return table.rows, table.faults
    if any(getattr(arguments, name) for name in ("columns", "units", "sheet", "frame_pose")):
        raise RequestError("--columns, --units, --sheet and --frame-pose are for --targets.")
    if arguments.aim is None and name != "position":
        raise RequestError(
            f"{flag} is missing"
            + ("; or use --on-surface." if "normal" in flag else "; or use --goal position.")
        )
    goal = GOALS.index(name)
    check_target(goal, arguments.position, arguments.aim)
    target = one_target(goal, arguments.position, arguments.aim)
    options.note(millimetre_doubt(robot, target[:, :3]))
    return target, {}


def _print_json(results: Iterable["Result"], count: int) -> None:
    """One target a line, so that a long list is never held as text."""
    from pcc_ik_ros.cli.output import as_json, solution_facts

    print('{"results": [')
    for index, result in enumerate(results):
        facts = {"target": index, "status": result.status.name, "message": result.message}
        facts |= {
            "exhaustive": result.exhaustive,
            "solutions": list(map(solution_facts, result.solutions)),
        }
        print(as_json(facts) + "," * (index < count - 1))
    print("]}")


def _print_text(results: Iterable["Result"], count: int) -> None:
    for index, result in enumerate(results):
        print(f"Target {index}: " * (count > 1) + f"{result.status.name}. {result.message}")
        for k, solution in enumerate(result.solutions):
            print(f"  {k + 1:>2}  {textwrap.indent(solution.report(), ' ' * 6).lstrip()}")


def _print_summary(failures: dict[int, "Result"], path: str) -> None:
    for name, count in Counter(one.status.name for one in failures.values()).items():
        index, one = next(pair for pair in failures.items() if pair[1].status.name == name)
        print(f"{name}: {count}, the first being target {index}. {one.message}")
    print(f"The results are in {path}.")
