"""pcc-ik serve."""

import os
import signal
import threading

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "serve",
        run,
        "run the ROS 2 node; --ros-args and what follows go to ROS",
        "--robot needle --ros-args -r __ns:=/left -p frame_prefix:=left/",
        needs_robot=False,
    )
    parser.add_argument(
        "--ros-discovery",
        action="store_true",
        help="keep ROS's discovery range; otherwise, unless ROS_AUTOMATIC_DISCOVERY_RANGE is set, "
        "only this machine can reach the node",
    )


def run(arguments: Arguments) -> int:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # A handler runs between two steps of the main thread, which may hold the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    if not arguments.ros_discovery and not os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE"):
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"

    from pcc_ik_ros.ros.serve import serve

    serve(arguments.robot, arguments.ros_arguments, stop)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    return 0
