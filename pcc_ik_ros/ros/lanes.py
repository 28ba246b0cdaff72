"""One executor and thread for each kind of work, so that a long job delays only its own kind.

rclpy's MultiThreadedExecutor hands every callback from one thread to another, which would more
than double the time of a call.
"""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.task import Future

_TICK = 0.01


class _Share:
    """A node as one lane sees it: with only its group's entities, so none is scanned in vain."""

    def __init__(self, node: Any, group: Any) -> None:
        self._node = node
        for kind in ("subscriptions", "timers", "clients", "services", "guards", "waitables"):
            setattr(self, kind, [one for one in getattr(node, kind) if one.callback_group is group])

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)


class Lane(SingleThreadedExecutor):
    """Runs the callbacks of one group. They may wait with `pause`; others run meanwhile."""

    def __init__(self, node: Any, group: Any = None) -> None:
        super().__init__(context=node.context)
        self._node, self.group = node, group or ReentrantCallbackGroup()
        self._paused: Any = None

    def seal(self) -> None:
        """Promise that the group gets no more entities."""
        self._node = _Share(self._node, self.group)

    def get_nodes(self) -> list[Any]:
        return [self._node]

    def can_execute(self, entity: Any) -> bool:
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

    def _resume(self, future: Any) -> None:
        future.set_result(None)
        self.wake()


def keep_running(step: Callable[[], object], stop: threading.Event, node: Any) -> threading.Thread:
    """Repeat `step` in a new thread until `stop` is set. No exception ends the thread."""

    def repeat() -> None:
        while not stop.is_set() and node.context.ok():
            try:
                step()
            except Exception:
                if not stop.wait(_TICK) and node.context.ok():
                    node.health.internal_error(traceback.format_exc())

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    return thread
