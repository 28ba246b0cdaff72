"""pcc-ik view."""

import signal
import threading

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands
from pcc_ik_ros.model.errors import PccError

_LOCAL = "127.0.0.1"


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands, "view", run, "drag a target in the browser, with no ROS", "--robot needle"
    )
    parser.add_argument("--port", type=options.count, default=8080, help="default: %(default)s")
    parser.add_argument(
        "--host",
        default=_LOCAL,
        metavar="ADDRESS",
        help="to listen on; 0.0.0.0 lets in anyone on the network (default: this machine only)",
    )


def run(arguments: Arguments) -> int:
    from pcc_ik_ros.collision.plausibility import doubts
    from pcc_ik_ros.planning.warm_up import warm_up

    try:
        from pcc_ik_ros.viewer.server import open_server
        from pcc_ik_ros.viewer.view import View
    except ImportError as error:
        raise PccError(f"{error}. For the view: pip install viser (the extra `view`).") from None
    robot, host, stop = options.read_robot(arguments), arguments.host, threading.Event()
    warm_up()
    options.note(*doubts(robot))
    server = open_server(host, arguments.port)
    try:
        view = View(server, robot)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        print(f"Open http://{host}:{server.get_port()} in a browser. Ctrl-C ends it.", flush=True)
        while not stop.is_set():
            view.step(0.2)
    finally:
        server.stop()
    return 0
