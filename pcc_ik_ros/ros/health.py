"""Counts calls and failures for /diagnostics, and keeps the log quiet."""

import math
import threading
import time
import traceback
from collections import Counter, deque

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from pcc_ik_ros.compiled.compiler import COMPILED
from pcc_ik_ros.model.errors import FrameError, PccError
from pcc_ik_ros.model.results import Status

#: Seconds between two log lines with the same cause, and for which an internal error is shown.
QUIET = 10.0
#: Failures that are the caller's to fix. An unreachable target is an ordinary answer.
_LOGGED = (Status.INVALID_REQUEST, Status.FRAME_ERROR, Status.UNSUPPORTED)


class Health:
    """May be called from any thread."""

    def __init__(self, node: Node, hardware_id: str) -> None:
        self._hardware_id = hardware_id
        self._node, self._lock = node, threading.Lock()
        self._calls: Counter[str] = Counter()
        self._failures: Counter[int] = Counter()
        self._latencies: deque[float] = deque(maxlen=1000)
        self._logged: dict[str, float] = {}
        self._last_error = -math.inf
        self._old_transform = -math.inf, 0.0, ""
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def record(self, name: str, code: int, message: str, seconds: float | None = None) -> None:
        with self._lock:
            self._calls[name] += 1
            self._failures[code] += 1
            if seconds is not None:
                self._latencies.append(seconds)
        if code in _LOGGED:
            self.warn(f"{name} {code}", f"{name}: {message}")

    def _is_due(self, cause: str) -> bool:
        due = time.monotonic() - self._logged.get(cause, -math.inf) > QUIET
        if due:
            self._logged[cause] = time.monotonic()
        return due

    def warn(self, cause: str, message: str) -> None:
        if self._is_due(cause):
            self._node.get_logger().warning(message)

    def note_old_transform(self, age: float, remark: str) -> None:
        self._old_transform = time.monotonic(), age, remark

    def internal_error(self, details: str) -> None:
        self._last_error = time.monotonic()
        if self._is_due("internal error"):
            self._node.get_logger().error(f"Internal error; please report it.\n{details}")

    def status_of(self, error: Exception) -> tuple[Status, str]:
        """What to answer for an exception that is being handled."""
        if isinstance(error, PccError):
            framed = isinstance(error, FrameError)
            return Status.FRAME_ERROR if framed else Status.INVALID_REQUEST, str(error)
        self.internal_error(traceback.format_exc())
        return Status.INTERNAL_ERROR, f"{type(error).__name__}: {error}. The node's log has more."

    def publish(self, fault: str) -> None:
        """`fault` is what is wrong with the node's inputs, if anything."""
        noted, age, remark = self._old_transform
        is_old = time.monotonic() - noted < QUIET
        with self._lock:
            calls, codes, latencies = (
                self._calls.copy(),
                self._failures.copy(),
                list(self._latencies),
            )
        failures = {status.name: codes[status] for status in Status if status > Status.OK}
        median, p99 = np.percentile(latencies or [0.0], [50, 99]) * 1e3
        values = {
            "compiled": str(COMPILED).lower(),
            "calls": sum(calls.values()),
            **{f"calls.{name}": count for name, count in sorted(calls.items())},
            "failures": sum(failures.values()),
            **{f"failures.{name}": count for name, count in failures.items()},
            "latency_median_ms": f"{median:.3f}",
            "latency_p99_ms": f"{p99:.3f}",
            "old_transform_age_s": f"{age * is_old:.2f}",
        }
        status = DiagnosticStatus(
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: solvers",
            hardware_id=self._hardware_id,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        status.level, status.message = status.OK, "Ready."
        if time.monotonic() - self._last_error < QUIET:
            status.level, status.message = status.ERROR, "An internal error occurred; see the log."
        elif fault:
            status.level, status.message = status.ERROR, fault
        elif is_old:
            status.level, status.message = status.WARN, remark
        elif not COMPILED:
            status.level, status.message = (
                status.WARN,
                "The solvers are interpreted; install Numba.",
            )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
