"""Lengths, angles and segments as people read them."""

import math
from collections.abc import Iterable

from pcc_ik_ros.model.obstacles import Obstacle
from pcc_ik_ros.model.results import metres
from pcc_ik_ros.model.scans import Mesh
from pcc_ik_ros.model.segment import TURN, Range, Segment


def degrees(angle: float) -> str:
    return f"{math.degrees(angle):.4g}°"


def lengths(limits: Range) -> str:
    return f"{metres(limits.low)} to {metres(limits.high)}" if limits.varies else metres(limits.low)


def point(values: Iterable[float]) -> str:
    """To a nanometre, so that rounding errors read as zero."""
    return "  ".join(
        f"{axis} {metres(round(value, 9) + 0)}" for axis, value in zip("xyz", values, strict=True)
    )


def direction(values: Iterable[float]) -> str:
    return "  ".join(
        f"{axis} {round(value, 6) + 0:g}" for axis, value in zip("xyzw", values, strict=False)
    )


def segment(one: Segment) -> str:
    """What it has; what it lacks is left out."""
    parts = [f"passive {lengths(one.passive_length)}"] * bool(one.passive_length.high)
    parts.append(f"arc {lengths(one.length)}")
    parts += [f"together at most {metres(one.total_length_max)}"] * math.isfinite(
        one.total_length_max
    )
    least = f"from {degrees(one.theta.low)} to" if one.theta.low else "up to"
    parts.append(f"bends {least} {degrees(one.theta.high)}")
    if one.locked:
        parts.append(f"in the previous plane plus {degrees(one.phi_offset)}")
    if one.window.width < TURN:
        parts.append(f"in planes from {degrees(one.window.start)} to {degrees(sum(one.window))}")
    parts += [f"radius {metres(one.radius)}"] * bool(one.radius)
    parts += [f"{len(one.tendons)} tendon{'s' * (len(one.tendons) > 1)}"] * bool(one.tendons)
    return ", ".join(parts)


def obstacle(one: Obstacle) -> str:
    """For a mesh, also what it is taken for."""
    if not isinstance(one, Mesh):
        return one.label
    edges, closed = one.triangles.shell.open_edges, {"outside": "solid", "inside": "a cavity"}
    return f"{one.label} ({f'a wall, with {edges} open edges' if edges else closed[one.free_side]})"
