"""pcc-ik solve-pose and solve-contact."""

import sys
import textwrap
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import XYZ, XYZW, Arguments, Commands
from pcc_ik_ros.model.errors import RequestError

if TYPE_CHECKING:
    from pcc_ik_ros.api import Result, Robot
    from pcc_ik_ros.model.arguments import Array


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
    contact.set_defaults(goal="contact")
    for parser in (pose, contact):
        options.add_outputs(parser)
        group = options.add_solver_options(parser)
        group.add_argument(
            "--max-solutions", type=options.count, default=0, metavar="N", help="for each target"
        )
        group.add_argument("--allow-approximate", action="store_true", help="else the closest")
        group.add_argument("--threads", type=options.count, help="default: every core")


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.cli import output
    from pcc_ik_ros.cli.progress import progress_bar
    from pcc_ik_ros.model.goals import GOALS
    from pcc_ik_ros.model.results import Status
    from pcc_ik_ros.solvers.batch import solve_batch
    from pcc_ik_ros.solvers.query import make_query

    output.check_destinations(arguments)
    robot, goal = options.read_robot(arguments), GOALS.index(arguments.goal)
    targets, faults = _read(arguments, goal)
    if len(targets) > 1 and (arguments.output or "").lower().endswith(".npz"):
        raise RequestError("An .npz file holds one target's result; save many as .csv.")
    given = options.read_solver_options(arguments)
    given["max_solutions"], given["allow_approximate"] = (
        arguments.max_solutions,
        arguments.allow_approximate,
    )
    query = make_query(robot, goal, given)
    with progress_bar(len(targets), "targets") as advance:
        batch, results = solve_batch(query, targets, arguments.threads, advance, diagnose=False), []
        for index, result in enumerate(batch):
            result.message = faults.get(index, result.message)
            results.append(result)
            advance(int(batch.status[index] == Status.UNREACHABLE))
    first = next((k for k in range(len(results)) if k not in faults), None)
    output.deliver(
        arguments,
        results[0],
        lambda: (
            ["target", "status", "message", "solution", *output.solution_header(robot)],
            _rows(robot, results),
        ),
        lambda plots: plots.plot_solutions(
            robot, results[first or 0], None if first is None else targets[first, :3]
        ),
    )
    (_print_json if arguments.json else _print_text)(results)
    for fault in faults.values():
        print(f"pcc-ik: {fault}", file=sys.stderr)
    return 2 if faults else int(any(result.status != Status.OK for result in results))


def _read(arguments: Arguments, goal: int) -> tuple["Array", dict[int, str]]:
    from pcc_ik_ros.files.tables import read_targets
    from pcc_ik_ros.solvers.targets import check_target, one_target

    flag = "--normal" if arguments.goal == "contact" else "--quaternion-xyzw"
    if arguments.targets:
        if arguments.aim:
            raise RequestError(f"{flag} is for one target; a table has it in its columns.")
        return read_targets(arguments.targets, arguments.goal)[1:]
    if arguments.aim is None and arguments.goal != "position":
        raise RequestError(
            f"{flag} is missing" + ("." if "normal" in flag else "; or use --goal position.")
        )
    check_target(goal, arguments.position, arguments.aim)
    return one_target(goal, arguments.position, arguments.aim), {}


def _rows(robot: "Robot", results: Iterable["Result"]) -> Iterator[list[object]]:
    from pcc_ik_ros.cli.output import solution_cells, solution_header

    for index, result in enumerate(results):
        cells = [[k, *solution_cells(solution)] for k, solution in enumerate(result.solutions)]
        for rest in cells or [[""] * (len(solution_header(robot)) + 1)]:
            yield [index, result.status.name, result.message, *rest]


def _print_json(results: list["Result"]) -> None:
    """One target a line, so that a long list is never held as text."""
    from pcc_ik_ros.cli.output import as_json, solution_facts

    print('{"results": [')
    for index, result in enumerate(results):
        facts = {"target": index, "status": result.status.name, "message": result.message}
        facts |= {
            "exhaustive": result.exhaustive,
            "solutions": list(map(solution_facts, result.solutions)),
        }
        print(as_json(facts) + "," * (index < len(results) - 1))
    print("]}")


def _print_text(results: list["Result"]) -> None:
    for index, result in enumerate(results):
        print(f"Target {index}: " * (len(results) > 1) + f"{result.status.name}. {result.message}")
        for k, solution in enumerate(result.solutions):
            print(f"  {k + 1:>2}  {textwrap.indent(solution.report(), ' ' * 6).lstrip()}")
    if len(results) > 1:
        solved = sum(result.status.name == "OK" for result in results)
        print(f"{solved} of {len(results)} targets solved.")
