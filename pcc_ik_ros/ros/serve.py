"""Runs the node as a process: start-up, compiling, and a clean exit."""

import gc
import os
import sys
import threading
from contextlib import suppress

import rclpy
from rclpy.signals import SignalHandlerOptions

from pcc_ik_ros.collision.plausibility import doubts
from pcc_ik_ros.kinematics.compiler import COMPILED
from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.model.files import PathLike
from pcc_ik_ros.planning.warm_up import warm_up
from pcc_ik_ros.ros import discovery, fastdds
from pcc_ik_ros.ros.node import PccIkNode


def serve(robot_file: PathLike | None, ros_arguments: list[str], stop: threading.Event) -> None:
    """Serve until `stop` is set."""
    reach = discovery.reach(os.environ)
    if not _can_log():
        ros_arguments = [*ros_arguments, "--ros-args", "--disable-external-lib-logs"]
    try:
        rclpy.init(args=["pcc_ik", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:
        hint = " --robot FILE reads files that ROS's own parser refuses." * (
            "params-file" in str(error)
        )
        raise PccError(f"ROS cannot start: {' '.join(str(error).split())}{hint}") from None
    finished = True
    try:
        with fastdds.tuned():
            node = PccIkNode(robot_file)
        if finished := _compile(stop):
            # Python hands the interpreter from one thread to another only this often.
            sys.setswitchinterval(1e-4)
            node.start()
            gc.freeze()
            names = ", ".join(segment.name for segment in node.robot.segments)
            speed = "compiled" if COMPILED else "interpreted"
            for doubt in doubts(node.robot):
                node.get_logger().warning(doubt)
            node.get_logger().info(f"Ready: {names}; {speed}. {reach}")
            stop.wait()
            finished = node.stop()
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
    if not finished:
        # Compiled code cannot be interrupted, and a normal exit would free the memory it uses.
        sys.stderr.flush()
        os._exit(0)


def _can_log() -> bool:
    """ROS refuses to start if it cannot write its log file, as with a read-only home."""
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or f"{home}/log")
    with suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return os.path.isdir(folder) and os.access(folder, os.W_OK)


def _compile(stop: threading.Event) -> bool:
    """Compile in another thread, so that a signal need not wait for it."""
    failures: list[Exception] = []

    def work() -> None:
        try:
            warm_up()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive() and not stop.is_set():
        thread.join(0.1)
    for error in failures:
        raise error
    return not stop.is_set()
