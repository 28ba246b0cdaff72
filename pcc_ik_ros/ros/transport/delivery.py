"""Publishes a long stream without losing any of it, however short the middleware's queue is."""

import time
from collections.abc import Callable

from rclpy.duration import Duration
from rclpy.node import Node

from pcc_ik_ros.ros.convert import Message

#: The most that Fast DDS, as apt has it, keeps for a writer. Asking for no more makes all alike.
DEPTH = 400
#: Messages that may be unconfirmed. The rest of the queue is for those that end a stream.
_WINDOW = 300


class Outlet:
    """A reliable publisher for one thread, which knows how much is still to be confirmed."""

    def __init__(self, node: Node, kind: type, topic: str) -> None:
        self.publisher, self._unconfirmed = node.create_publisher(kind, topic, DEPTH), 0

    def publish(self, message: Message) -> None:
        self.publisher.publish(message)
        self._unconfirmed += 1

    def make_room(self, patience: float, check: Callable[[], None]) -> bool:
        """Wait until one more message can push out none. False if a subscriber has stalled."""
        if self._unconfirmed < _WINDOW:
            return True
        return self.flush(patience, check)

    def flush(self, patience: float, check: Callable[[], None] = lambda: None) -> bool:
        """Wait until every reliable subscriber has everything. `check` may raise meanwhile."""
        deadline, pause = time.monotonic() + patience, 5e-4
        # rclpy holds the interpreter while it waits, which would stall every service: so poll.
        while not self.publisher.wait_for_all_acked(Duration(nanoseconds=10_000)):
            check()
            if time.monotonic() > deadline:
                return False
            time.sleep(pause)
            pause = min(1.3 * pause, 0.05)
        self._unconfirmed = 0
        return True
