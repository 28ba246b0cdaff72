"""One executor and thread for each kind of work, so that a long job delays only its own kind.

rclpy's MultiThreadedExecutor hands every callback from one thread to another, which would more
than double the time of a call.
"""

import threading
import traceback
from collections.abc import Callable

from rclpy.callback_groups import CallbackGroup, ReentrantCallbackGroup
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.service import Service
from rclpy.subscription import Subscription
from rclpy.task import Future
from rclpy.timer import Timer

from pcc_ik_ros.ros.health import Health

_TICK = 0.01


class _Share:
    """A node as one lane sees it: with only its group's entities, so none is scanned in vain."""

    def __init__(self, node: Node, group: CallbackGroup) -> None:
        self._node = node
        for kind in ("subscriptions", "timers", "clients", "services", "guards", "waitables"):
            setattr(self, kind, [one for one in getattr(node, kind) if one.callback_group is group])

    def __getattr__(self, name: str) -> object:
        return getattr(self._node, name)


class Lane(SingleThreadedExecutor):
    """Runs the callbacks of one group. They may wait with `pause`; others run meanwhile."""

    def __init__(self, node: Node, group: CallbackGroup | None = None) -> None:
        super().__init__(context=node.context)
        self._node, self.group = node, group or ReentrantCallbackGroup()
        self._paused: Future | None = None

    def seal(self) -> None:
        """Promise that the group gets no more entities."""
        self._node = _Share(self._node, self.group)

    def get_nodes(self) -> list[Node]:
        return [self._node]

    def can_execute(self, entity: Subscription | Service | Timer) -> bool:
        return entity.callback_group is self.group and super().can_execute(entity)

    def nudge(self) -> None:
        """Make a waiting `spin_once` return."""
        self.create_task(lambda: None)

    async def pause(self) -> None:
        """Return after at most one tick. All who wait share one timer."""
        if self._paused is None or self._paused.done():
            self._paused = Future(executor=self)
            timer = threading.Timer(_TICK, self._resume, [self._paused])
            timer.daemon = True
            timer.start()
        await self._paused

    def _resume(self, future: Future) -> None:
        future.set_result(None)
        self.wake()


def keep_running(
    step: Callable[[], object], stop: threading.Event, context: Context, health: Health
) -> threading.Thread:
    """Repeat `step` in a new thread until `stop` is set. No exception ends the thread."""

    def repeat() -> None:
        while not stop.is_set() and context.ok():
            try:
                step()
            except Exception:
                if not stop.wait(_TICK) and context.ok():
                    health.internal_error(traceback.format_exc())

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    return thread
