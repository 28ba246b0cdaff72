"""pcc-ik replay."""

from pathlib import Path

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands
from pcc_ik_ros.cli.progress import progress_bar
from pcc_ik_ros.model.errors import FileError


def register(commands: Commands) -> None:
    summary = "feed a bag to a real node, and compare its answers with the recorded ones"
    parser = options.add_command(
        commands, "replay", run, summary, "my_bag --strict", needs_robot=False
    )
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder, or one .mcap or .db3 file")
    parser.add_argument("--node", metavar="NAME", help="which recorded node, if there are several")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=1e-6,
        help="in metres, radians and seconds (default: 1e-6)",
    )
    parser.add_argument("--strict", action="store_true", help="fail if anything cannot be compared")
    parser.add_argument("--junit", metavar="FILE", help="also save the outcome as JUnit .xml")
    options.add_json(parser)


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.cli.output import as_json
    from pcc_ik_ros.model.arguments import amount
    from pcc_ik_ros.ros.bags.replay import replay

    tolerance = amount("--tolerance", arguments.tolerance)
    if arguments.junit:
        junit = Path(arguments.junit).resolve()
        if junit.suffix.lower() != ".xml" or not junit.parent.is_dir():
            raise FileError(
                f"--junit {arguments.junit}: name an .xml file in a folder that exists."
            )
    with progress_bar(None, "answers") as advance:
        report = replay(arguments.bag, arguments.robot, arguments.node, tolerance, advance)
    if arguments.junit:
        report.write_junit(arguments.junit, arguments.strict)
    if arguments.json:
        facts = {
            "node": ", ".join(report.nodes),
            "calls": report.count(paths=False),
            "paths": report.count(paths=True),
            "differences": report.differences,
            "notes": report.notes,
        }
        print(as_json(facts | ({"not_compared": report.gaps} if report.gaps else {})))
    else:
        print(*report.differences, *report.notes, report.summary, sep="\n")
    return int(not report.passes(arguments.strict))
