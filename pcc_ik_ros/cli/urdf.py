"""pcc-ik urdf."""

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "urdf",
        run,
        "print a URDF whose links are frames that the node publishes",
        "--robot needle --frame-prefix needle/ --parent tool0 --into arm.urdf",
    )
    parser.add_argument("--frame-prefix", metavar="TEXT", help="as the node is given it")
    parser.add_argument("--parent", default="", metavar="LINK", help="mount the base on this link")
    options.add_pose(parser, "--mount", "the base's pose in that link")
    parser.add_argument("--into", metavar="FILE", help="that link's URDF, to print both as one")


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.files.urdf import to_urdf

    robot = options.read_robot(arguments)
    if arguments.frame_prefix is not None:
        robot = robot.with_parameters({"frame_prefix": arguments.frame_prefix})
    print(
        to_urdf(robot, parent=arguments.parent, mount=arguments.mount, into=arguments.into), end=""
    )
    return 0
