"""Runs the benchmarks, prints Markdown tables, and exits 1 if a target is missed."""

import argparse
import os
import platform
import runpy
import sys
from importlib import import_module
from types import SimpleNamespace

from benchmarks.measure import Report
from pcc_ik_ros.planning.warm_up import warm_up

NAMES = (
    "calls",
    "completeness",
    "poses",
    "contacts",
    "general",
    "paths",
    "safety",
    "scans",
    "motions",
    "workspace",
    "tables",
    "view",
    "node",
    "servo",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(NAMES)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="times as many targets and calls")
    parser.add_argument("--peer", metavar="FILE", help="another solver; see docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    peer = SimpleNamespace(**runpy.run_path(arguments.peer)) if arguments.peer else None
    report = Report(arguments.scale, peer)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    warm_up()
    for name in arguments.names or NAMES:
        import_module(f"benchmarks.{name}").run(report)
    print(f"\nMissed: {'; '.join(report.missed)}" if report.missed else "\nEvery target is met.")
    return int(bool(report.missed))


sys.exit(main())
