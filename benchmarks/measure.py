"""Timing, tables and targets, for all benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pcc_ik_ros.model.arguments import Array

_BLOCK = 50


class Timed(NamedTuple):
    """What each call returned, and its microseconds."""

    outcomes: list[Any]
    times: Array

    @property
    def median(self) -> float:
        return float(np.median(self.times))

    @property
    def p99(self) -> float:
        return float(np.percentile(self.times, 99))


def side_by_side(count: int, *calls: Callable[[int], Any]) -> list[Timed]:
    """Each function for 0 to count - 1. They take turns, so a drifting machine slows all alike."""
    results = [Timed([], np.empty(count)) for _ in calls]
    for first in range(0, count, _BLOCK):
        for call, (outcomes, times) in zip(calls, results, strict=True):
            # Untimed: it refills the processor's caches, which the other functions have emptied.
            call(first - 1 if first else count - 1)
            for k in range(first, min(first + _BLOCK, count)):
                start = time.perf_counter()
                outcome = call(k)
                times[k] = (time.perf_counter() - start) * 1e6
                outcomes.append(outcome)
    return results


def best_seconds(*calls: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Each function's least time, over rounds in which they take turns."""
    best = [np.inf] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def in_new_process(prepare: str, work: str) -> tuple[float, float, float]:
    """Seconds that `work` takes, and the peak memory in MB before and after it."""
    script = f"""
import re, time
import numpy as np
from benchmarks.draws import *
from pcc_ik_ros.api import *
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
{prepare}
open("/proc/self/clear_refs", "w").write("5")
before, start = peak(), time.perf_counter()
{work}
print(time.perf_counter() - start, before, peak())"""
    seconds, before, after = subprocess.check_output([sys.executable, "-c", script]).split()
    return float(seconds), float(before), float(after)


def percent(hits: float, total: float) -> str:
    return f"{100 * hits / total:.2f}%" if total else "-"


class Report:
    """Prints Markdown, and remembers the targets that were missed."""

    def __init__(self, scale: float, peer: Any) -> None:
        self._scale, self._peer, self.missed = scale, peer, list[str]()

    def size(self, count: int) -> int:
        return max(int(count * self._scale), 2)

    def peer(self, robot: Any, goal: str) -> Any:
        """The peer's functions `solve` and `decode` for this robot, or None."""
        return self._peer.prepare(robot, goal) if self._peer else None

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        print(f"\n### {title}\n")
        for row in (header, ["---"] * len(header), *rows):
            cells = [_figure(cell) if isinstance(cell, float) else str(cell) for cell in row]
            print(f"| {' | '.join(cells)} |")
        print(flush=True)

    def at_most(self, what: str, value: float, bound: float) -> None:
        self._judge(what, value, f"at most {bound:g}", value <= bound)

    def at_least(self, what: str, value: float, bound: float) -> None:
        self._judge(what, value, f"at least {bound:g}", value >= bound)

    def _judge(self, what: str, value: float, target: str, met: bool) -> None:
        print(f"- {what}: {value:.4g} (target: {target}{'' if met else '; MISSED'})", flush=True)
        if not met:
            self.missed.append(what)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
