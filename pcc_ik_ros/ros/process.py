"""Runs a node as a process: start-up, compiling, its threads, and a clean exit."""

import gc
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TypeVar

import rclpy
from rclpy.signals import SignalHandlerOptions

from pcc_ik_ros.collision.plausibility import doubts
from pcc_ik_ros.compiled.compiler import COMPILED
from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.parameters import RobotNode
from pcc_ik_ros.ros.transport import discovery, fastdds
from pcc_ik_ros.ros.transport.lanes import Lane, keep_running

Step = Callable[[], object]


class ThreadedNode(RobotNode):
    """Creating it checks the parameters. `advertise` makes its interfaces, and `start` serves."""

    def warm_up(self) -> None:
        """Compile or load what it needs, before it shows any interface."""

    def advertise(self) -> None:
        self._stop, self._health = threading.Event(), Health(self, self.robot.base_frame)
        self._lanes = [Lane(self, self.default_callback_group)]
        self._lanes[0].add_node(self)

    def steps(self) -> list[Step]:
        """Each is called again and again by a thread of its own, as each lane is."""
        return []

    def wake(self) -> None:
        """Make the steps return that are waiting."""

    def start(self) -> None:
        steps = [*(lane.spin_once for lane in self._lanes), *self.steps()]
        self._threads = [
            keep_running(step, self._stop, self.context, self._health) for step in steps
        ]

    def stop(self, patience: float = 3.0) -> bool:
        """End all threads. False if one is still inside a long computation."""
        self._stop.set()
        for lane in self._lanes:
            lane.nudge()
        self.wake()
        deadline = time.monotonic() + patience
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0.0))
        return not any(thread.is_alive() for thread in self._threads)


N = TypeVar("N", bound=ThreadedNode)


def run_node(
    make: Callable[[], N],
    ros_arguments: list[str],
    stop: threading.Event,
    prepare: Callable[[N, ExitStack], None] | None = None,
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
            node = make()
        if finished := _compile(node, stop):
            # Python hands the interpreter from one thread to another only this often.
            sys.setswitchinterval(1e-4)
            node.advertise()
            with ExitStack() as stack:
                if prepare:
                    prepare(node, stack)
                finished = _run(node, reach, stop)
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
    if not finished:
        # Compiled code cannot be interrupted, and a normal exit would free the memory it uses.
        sys.stderr.flush()
        os._exit(0)


def _run(node: ThreadedNode, reach: str, stop: threading.Event) -> bool:
    """False if a computation outlasts the stop."""
    node.start()
    gc.freeze()
    for doubt in doubts(node.robot):
        node.get_logger().warning(doubt)
    names = ", ".join(segment.name for segment in node.robot.segments)
    node.get_logger().info(f"Ready: {names}; {'compiled' if COMPILED else 'interpreted'}. {reach}")
    stop.wait()
    return node.stop()


def _can_log() -> bool:
    """ROS refuses to start if it cannot write its log file, as with a read-only home."""
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or f"{home}/log")
    with suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    return os.path.isdir(folder) and os.access(folder, os.W_OK)


def _compile(node: ThreadedNode, stop: threading.Event) -> bool:
    """Compile in another thread, so that a signal need not wait for it."""
    failures: list[Exception] = []

    def work() -> None:
        try:
            node.warm_up()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive() and not stop.is_set():
        thread.join(0.1)
    for error in failures:
        raise error
    return not stop.is_set()
