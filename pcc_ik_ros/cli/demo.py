"""pcc-ik demo."""

import signal
import sys
import textwrap
from typing import TYPE_CHECKING

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pcc_ik_ros.ros.demo import Show


def register(commands: Commands) -> None:
    summary = "start real nodes (default: arm and needle), call them, and save a picture"
    parser = options.add_command(
        commands, "demo", run, summary, "--bag demo_bag", needs_robot=False
    )
    parser.add_argument("--plot", default="demo.png", metavar="FILE", help="default: %(default)s")
    parser.add_argument("--bag", metavar="DIR", help="also record a bag into this new folder")
    parser.add_argument("--storage", choices=("mcap", "sqlite3"), default="mcap", help="of the bag")
    options.add_json(parser)


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.cli import output
    from pcc_ik_ros.plots import save_figure
    from pcc_ik_ros.ros.demo import run_demo

    # As an exception, the signal passes through the code that stops the nodes.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    output.check_destinations(arguments)
    robots = [arguments.robot] if arguments.robot else ["arm", "needle"]
    shows = run_demo(
        robots, arguments.bag, arguments.storage, lambda text: print(text, file=sys.stderr)
    )
    save_figure(_picture(shows), arguments.plot)
    if arguments.json:
        print(output.as_json({show.name: _facts(show) for show in shows}))
    else:
        for show in shows:
            _print(show)
        print(
            f"\nThe picture is in {arguments.plot}."
            + f" The bag is in {arguments.bag}." * bool(arguments.bag)
        )
    return int(not all(show.succeeded for show in shows))


def _facts(show: "Show") -> dict[str, object]:
    from pcc_ik_ros.cli.output import solution_facts

    return {
        name: {
            "status": one.status.name,
            "message": one.message,
            "solutions": list(map(solution_facts, one.solutions)),
        }
        for name, one in (
            ("solve_pose", show.pose),
            ("solve_contact", show.contact),
            ("path", show.path),
        )
    }


def _print(show: "Show") -> None:
    from pcc_ik_ros.cli.output import readable

    target = show.target
    print(f"\n{show.name}, with its target at {readable(target.position.round(4))}")
    for name, aim, result in (
        ("solve_pose", f"quaternion {readable(target.quaternion_xyzw.round(3))}", show.pose),
        ("solve_contact", f"normal {readable(target.bevel.round(3))}", show.contact),
    ):
        print(f"  {name}, {aim}: {result.status.name}. {result.message}")
        for solution in result.solutions[:2]:
            print(textwrap.indent(solution.report(), "      ").replace("      ", "    - ", 1))
    print(f"  via-points: {show.path.status.name}. {show.path.message}")


def _picture(shows: list["Show"]) -> "Figure":
    from pcc_ik_ros.plots.canvas import new_figure, space_axes
    from pcc_ik_ros.plots.robots import Stage

    figure = new_figure(12.6, 5.3 * len(shows))
    for row, show in enumerate(shows):
        stages = [
            Stage(space_axes(figure, len(shows), 3, 3 * row + k + 1), show.robot) for k in range(3)
        ]
        for stage, name, result in zip(
            stages, ("solve_pose", "solve_contact"), (show.pose, show.contact), strict=False
        ):
            stage.result(result, show.target.position)
            stage.finish(f"{show.name}: {name}")
        stages[2].motion(show.path.solutions)
        stages[2].finish(f"{show.name}: a path of {len(show.path.solutions)} via-points")
    return figure
