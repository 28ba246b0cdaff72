"""Keeps transforms and looks them up where tf2_ros is not installed, as its Buffer would."""

import math
import threading
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from builtin_interfaces.msg import Duration
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import TransformStamped
from rclpy.time import Time

from pcc_ik_ros.compiled.algebra import conjugate, multiply, rotate
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.planning.via_points import slerp
from pcc_ik_ros.ros.convert import put_xyz, put_xyzw, xyz, xyzw

#: Nanoseconds of history kept for each frame.
HISTORY = 10 * 10**9
_IDENTITY = np.array([0.0, 0, 0, 0, 0, 0, 1])


class _Link(NamedTuple):
    """A frame's pose (position and quaternion) in its parent. A static one has no stamp."""

    stamp: int | None
    parent: str
    pose: Array


#: Frames, each with its link to the next.
_Chain = list[tuple[str, _Link]]


def nanoseconds(stamp: Stamp | Duration) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def is_usable(transform: TransformStamped) -> bool:
    """Whether tf2 would accept it."""
    child, parent = transform.child_frame_id.lstrip("/"), transform.header.frame_id.lstrip("/")
    finite = math.isfinite(sum(xyz(transform.transform.translation)))
    unit = abs(sum(part * part for part in xyzw(transform.transform.rotation)) - 1) < 0.01
    return finite and unit and "" != child != parent != "" and transform.header.stamp.sec >= 0


class Buffer:
    """The part of tf2_ros.Buffer that the node uses. A failed look-up raises LookupError."""

    def __init__(self) -> None:
        self._links: dict[str, list[_Link]] = {}
        self._lock = threading.Lock()

    def set_transform(self, transform: TransformStamped, authority: str) -> None:
        self._insert(transform, nanoseconds(transform.header.stamp))

    def set_transform_static(self, transform: TransformStamped, authority: str) -> None:
        self._insert(transform, None)

    def clear(self) -> None:
        """Forget all but the static transforms."""
        with self._lock:
            self._links = {k: links for k, links in self._links.items() if links[0].stamp is None}

    def _insert(self, transform: TransformStamped, stamp: int | None) -> None:
        child, parent = transform.child_frame_id.lstrip("/"), transform.header.frame_id.lstrip("/")
        values = xyz(transform.transform.translation) + xyzw(transform.transform.rotation)
        size = math.hypot(*values[3:])
        link = _Link(
            stamp, parent, np.array([*values[:3], *(value / size for value in values[3:])])
        )
        with self._lock:
            links = self._links.setdefault(child, [])
            newest = links[-1].stamp if links else None
            if stamp is None or newest is None:
                links[:] = [link]
                return
            if stamp < newest - HISTORY:
                return
            place = _place(links, stamp)
            links[place : place + (place < len(links) and links[place].stamp == stamp)] = [link]
            del links[: _place(links, max(stamp, newest) - HISTORY)]

    def lookup_transform_core(self, target: str, source: str, time: Time) -> TransformStamped:
        """The pose of `source` in `target`; at time zero, the latest that all links have."""
        with self._lock:
            stamp = time.nanoseconds
            if not stamp:
                up, down = self._route(target, source, None)
                stamp = min((link.stamp for _, link in up + down if link.stamp), default=0)
            up, down = self._route(target, source, stamp or None)
        pose = _compose(_inverse(_along(down)), _along(up))
        found = TransformStamped()
        found.header.stamp.sec, found.header.stamp.nanosec = divmod(stamp, 10**9)
        put_xyz(found.transform.translation, pose[:3])
        put_xyzw(found.transform.rotation, pose[3:])
        return found

    def _ancestry(self, frame: str, stamp: int | None) -> tuple[_Chain, str]:
        """The links from a frame upwards, as far as they are known then; and why no further."""
        chain: _Chain = []
        while links := self._links.get(frame):
            if any(frame == passed for passed, _ in chain):
                return chain, f"The transforms above {frame!r} form a loop"
            first, last = links[0].stamp, links[-1].stamp
            if stamp is None or first is None or last is None:
                chain.append((frame, links[-1]))
            elif first <= stamp <= last:
                chain.append((frame, _link_at(links, stamp)))
            else:
                known = f"from {first / 1e9:.3f} to {last / 1e9:.3f} s"
                return chain, f"{frame!r} is known {known}, not at {stamp / 1e9:.3f} s"
            frame = chain[-1][1].parent
        return chain, ""

    def _route(self, target: str, source: str, stamp: int | None) -> tuple[_Chain, _Chain]:
        """The links from each end up to their common ancestor."""
        (up, why), (down, why_else) = self._ancestry(source, stamp), self._ancestry(target, stamp)
        above = [target, *(link.parent for _, link in down)]
        for count, frame in enumerate([source, *(link.parent for _, link in up)]):
            if frame in above:
                return up[:count], down[: above.index(frame)]
        raise LookupError(why or why_else or "No chain of transforms connects them")


def _along(chain: _Chain) -> Array:
    pose = _IDENTITY
    for _, link in chain:
        pose = _compose(link.pose, pose)
    return pose


def _place(links: list[_Link], stamp: int) -> int:
    return bisect_left(links, stamp, key=lambda link: link.stamp or 0)


def _link_at(links: list[_Link], stamp: int) -> _Link:
    place = _place(links, stamp)
    before, after = links[place - 1], links[place]
    if after.stamp == stamp:
        return after
    if before.parent != after.parent:
        return before
    share = (stamp - (before.stamp or 0)) / ((after.stamp or 0) - (before.stamp or 0))
    start, end = before.pose[3:], after.pose[3:]
    turn = slerp(start, end * math.copysign(1, start @ end), share)
    position = (1 - share) * before.pose[:3] + share * after.pose[:3]
    return _Link(stamp, after.parent, np.concatenate([position, turn]))


def _compose(outer: Array, inner: Array) -> Array:
    turn = tuple(outer[3:])
    return np.concatenate(
        [outer[:3] + rotate(turn, tuple(inner[:3])), multiply(turn, tuple(inner[3:]))]
    )


def _inverse(pose: Array) -> Array:
    turn = conjugate(tuple(pose[3:]))
    return np.concatenate([rotate(turn, tuple(-pose[:3])), turn])
