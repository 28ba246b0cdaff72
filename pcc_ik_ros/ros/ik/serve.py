"""Runs the node, and on request a recorder beside it."""

import threading
import time
from contextlib import ExitStack
from typing import NamedTuple

from rclpy.parameter import Parameter

from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.model.files import PathLike
from pcc_ik_ros.ros.ik.journal import recorded_topics
from pcc_ik_ros.ros.ik.node import PccIkNode
from pcc_ik_ros.ros.inputs.unheard import subscribed
from pcc_ik_ros.ros.process import run_node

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

    def prepare(node: PccIkNode, stack: ExitStack) -> None:
        if recording:
            _begin_recording(node, recording, stack, stop)

    run_node(lambda: PccIkNode(robot_file), ros_arguments, stop, prepare)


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
