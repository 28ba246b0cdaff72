"""pcc-ik replay."""

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands
from pcc_ik_ros.cli.progress import progress_bar


def register(commands: Commands) -> None:
    summary = "feed a bag to a real node, and compare its answers with the recorded ones"
    parser = options.add_command(commands, "replay", run, summary, "my_bag --robot arm")
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder, or one .mcap or .db3 file")
    parser.add_argument("--node", metavar="NAME", help="which recorded node, if there are several")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=1e-6,
        help="in metres, radians and seconds (default: 1e-6)",
    )
    options.add_json(parser)


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.cli.output import as_json
    from pcc_ik_ros.model.arguments import amount
    from pcc_ik_ros.ros.replay import replay

    tolerance = amount("--tolerance", arguments.tolerance)
    with progress_bar(None, "messages") as advance:
        report = replay(arguments.bag, arguments.robot, arguments.node, tolerance, advance)
    if arguments.json:
        print(as_json(vars(report)))
    else:
        for line in (*report.differences, *report.notes):
            print(line)
        print(
            f"{report.node}: {report.calls} calls and {report.paths} paths replayed, "
            f"{len(report.differences)} differences."
        )
    return int(bool(report.differences))
