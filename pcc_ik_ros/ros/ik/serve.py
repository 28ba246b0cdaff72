"""Runs the node as a process: start-up, compiling, and a clean exit."""

import gc
import os
import sys
import threading
import time
from contextlib import ExitStack, suppress
from typing import NamedTuple

import rclpy
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from pcc_ik_ros.collision.plausibility import doubts
from pcc_ik_ros.compiled.compiler import COMPILED
from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.model.files import PathLike
from pcc_ik_ros.planning.warm_up import warm_up
from pcc_ik_ros.ros.ik.journal import recorded_topics
from pcc_ik_ros.ros.ik.node import PccIkNode
from pcc_ik_ros.ros.inputs.unheard import subscribed
from pcc_ik_ros.ros.transport import discovery, fastdds

#: Seconds for which the node waits for a recorder.
_RECORDER_PATIENCE = 30.0


class Recording(NamedTuple):
    """The bag to write; None if another process records."""

    folder: str | None
    storage: str


def serve(
    robot_file: PathLike | None,
    ros_arguments: list[str],
    stop: threading.Event,
    recording: Recording | None = None,
) -> None:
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
            node.advertise()
            with ExitStack() as stack:
                if recording:
                    _begin_recording(node, recording, stack, stop)
                finished = _run(node, reach, stop)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
    if not finished:
        # Compiled code cannot be interrupted, and a normal exit would free the memory it uses.
        sys.stderr.flush()
        os._exit(0)


def _run(node: PccIkNode, reach: str, stop: threading.Event) -> bool:
    """False if a computation outlasts the stop."""
    node.start()
    gc.freeze()
    for doubt in doubts(node.robot):
        node.get_logger().warning(doubt)
    names = ", ".join(segment.name for segment in node.robot.segments)
    node.get_logger().info(f"Ready: {names}; {'compiled' if COMPILED else 'interpreted'}. {reach}")
    stop.wait()
    return node.stop()


def _begin_recording(
    node: PccIkNode, recording: Recording, stack: ExitStack, stop: threading.Event
) -> None:
    """Return once a recorder listens. Requests wait in their queues meanwhile."""
    node.set_parameters_atomically([Parameter("introspection", value="contents")])
    if recording.folder is not None:
        from pcc_ik_ros.ros.bags.recorder import Recorder

        def topics() -> dict[str, type]:
            return subscribed(node) | recorded_topics(node)

        stack.enter_context(
            Recorder(recording.folder, recording.storage, topics, node.get_logger().error)
        )
    deadline = time.monotonic() + _RECORDER_PATIENCE
    while not all(map(node.count_subscribers, recorded_topics(node))) and not stop.wait(0.05):
        if time.monotonic() > deadline:
            raise PccError("No recorder has subscribed to the node; see its own messages for why.")
    # The recorder, for its part, must also learn of our publishers.
    stop.wait(0.5)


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
