"""pcc-ik serve, servo and simulate."""

import os
import signal
import threading

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands
from pcc_ik_ros.ros.transport import discovery


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "serve",
        run,
        "run the ROS 2 node; --ros-args and what follows go to ROS",
        "--robot needle --ros-args -r __ns:=/left -p frame_prefix:=left/",
        needs_robot=False,
    )
    parser.set_defaults(node_kind="serve")
    _add_reach(parser)
    parser.add_argument("--record", metavar="DIR", help="record a bag into this new folder")
    parser.add_argument("--storage", choices=("mcap", "sqlite3"), default="mcap", help="of the bag")
    parser.add_argument(
        "--await-recorder",
        action="store_true",
        help="turn introspection on, and answer nothing until a recorder listens",
    )
    for name, summary in (
        ("servo", "run the node that turns a twist or a pose into actuator commands"),
        ("simulate", "run a simulated driver and tracker, to try a robot without hardware"),
    ):
        other = options.add_command(commands, name, run, summary, "--robot tendon_arm", False)
        other.set_defaults(node_kind=name)
        _add_reach(other)


def _add_reach(parser: options.Parser) -> None:
    parser.add_argument(
        "--local",
        action="store_true",
        help="let only this machine reach the node, whatever the environment says",
    )
    parser.add_argument(
        "--ros-discovery",
        action="store_true",
        help="if ROS_AUTOMATIC_DISCOVERY_RANGE is unset, take ROS's default, the subnet, "
        "and not this machine only",
    )


def run(arguments: Arguments) -> int:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # A handler runs between two steps of the main thread, which may hold the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    discovery.settle(os.environ, not arguments.ros_discovery, arguments.local)

    from pcc_ik_ros.ros.process import run_node

    if arguments.node_kind == "servo":
        from pcc_ik_ros.ros.servo.node import ServoNode

        run_node(lambda: ServoNode(arguments.robot), arguments.ros_arguments, stop)
    elif arguments.node_kind == "simulate":
        from pcc_ik_ros.ros.servo.simulator import SimulatorNode

        run_node(lambda: SimulatorNode(arguments.robot), arguments.ros_arguments, stop)
    else:
        from pcc_ik_ros.ros.ik.serve import Recording, serve

        wanted = arguments.record is not None or arguments.await_recorder
        recording = Recording(arguments.record, arguments.storage) if wanted else None
        serve(arguments.robot, arguments.ros_arguments, stop, recording)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    return 0
