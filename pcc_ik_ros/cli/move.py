"""pcc-ik move."""

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import XYZ, XYZW, Arguments, Commands
from pcc_ik_ros.cli.plan import report
from pcc_ik_ros.model.errors import RequestError


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "move",
        run,
        "find a timed motion to a goal, round the obstacles",
        "--robot arm --position 1 0.5 2 --goal position --plot move.png",
    )
    parser.add_argument(
        "--position", "--point", type=float, nargs=3, metavar=XYZ, help="where the tip is to go"
    )
    aim = parser.add_mutually_exclusive_group()
    aim.add_argument("--quaternion-xyzw", type=float, nargs=4, metavar=XYZW, help="for a pose")
    aim.add_argument("--normal", type=float, nargs=3, metavar=XYZ, help="for a contact")
    options.add_on_surface(aim)
    parser.add_argument(
        "--goal", choices=options.POSE_GOALS, default="pose", help="what must be met"
    )
    options.add_shape(parser.add_argument_group("or a configuration to go to"), "to-")
    start = parser.add_argument_group("the start (default: at rest)")
    options.add_shape(start, "start-")
    start.add_argument(
        "--start-actuators", type=float, nargs="+", metavar="V", help="in place of those"
    )
    options.add_solver_options(parser, "")
    options.add_outputs(parser)


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.api import from_actuators, plan_motion
    from pcc_ik_ros.cli.output import check_destinations
    from pcc_ik_ros.kinematics.limits import at_rest

    check_destinations(arguments)
    robot, end = options.read_robot(arguments), options.read_shape(arguments, "to_")
    start, has_aim = options.read_shape(arguments, "start_"), arguments.on_surface
    has_aim = has_aim or arguments.quaternion_xyzw or arguments.normal
    if (end is None) == (arguments.position is None) or (end and has_aim):
        raise RequestError("Give either --position, or --to-theta and --to-phi.")
    if not (end or has_aim or arguments.goal == "position"):
        raise RequestError("Give --quaternion-xyzw, --normal or --on-surface; or --goal position.")
    if start and arguments.start_actuators:
        raise RequestError("Give either --start-theta and --start-phi, or --start-actuators.")
    if arguments.start_actuators:
        start = from_actuators(robot, arguments.start_actuators)
    options.note("No start was given, so the motion starts at rest." * (start is None))
    plan = plan_motion(
        robot,
        start or at_rest(robot),
        end or arguments.position,
        arguments.quaternion_xyzw,
        normal=arguments.normal,
        goal=arguments.goal,
        on_surface=arguments.on_surface,
        **options.read_solver_options(arguments),
    )
    return report(arguments, robot, plan, None)
