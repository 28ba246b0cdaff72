"""Keeps transforms and looks them up where tf2_ros is not installed, as its Buffer would."""

import math
import threading
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import TransformStamped

from pcc_ik_ros.kinematics.algebra import conjugate, multiply, rotate
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.planning.via_points import slerp
from pcc_ik_ros.ros.convert import Message, put_xyz, put_xyzw, xyz, xyzw

#: Nanoseconds of history kept for each frame.
HISTORY = 10 * 10**9
_IDENTITY = np.array([0.0, 0, 0, 0, 0, 0, 1])


class _Link(NamedTuple):
    """A frame's pose (position and quaternion) in its parent. A static one has no stamp."""

    stamp: int | None
    parent: str
    pose: Array


def nanoseconds(stamp: Message) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def is_usable(transform: Message) -> bool:
    """Whether tf2 would accept it."""
    child, parent = transform.child_frame_id.lstrip("/"), transform.header.frame_id.lstrip("/")
    finite = math.isfinite(sum(xyz(transform.transform.translation)))
    unit = abs(math.hypot(*xyzw(transform.transform.rotation)) - 1) < 0.004
    return finite and unit and "" != child != parent != "" and transform.header.stamp.sec >= 0


class Buffer:
    """The part of tf2_ros.Buffer that the node uses. A failed look-up raises LookupError."""

    def __init__(self) -> None:
        self._links: dict[str, list[_Link]] = {}
        self._lock = threading.Lock()

    def set_transform(self, transform: Message, authority: str) -> None:
        self._insert(transform, nanoseconds(transform.header.stamp))

    def set_transform_static(self, transform: Message, authority: str) -> None:
        self._insert(transform, None)

    def clear(self) -> None:
        """Forget all but the static transforms."""
        with self._lock:
            self._links = {k: links for k, links in self._links.items() if links[0].stamp is None}

    def _insert(self, transform: Message, stamp: int | None) -> None:
        child, parent = transform.child_frame_id.lstrip("/"), transform.header.frame_id.lstrip("/")
        values = xyz(transform.transform.translation) + xyzw(transform.transform.rotation)
        size = math.hypot(*values[3:])
        link = _Link(
            stamp, parent, np.array([*values[:3], *(value / size for value in values[3:])])
        )
        with self._lock:
            links = self._links.setdefault(child, [])
            newest = links[-1].stamp if links else None
            if stamp is None or newest is None or stamp < newest - HISTORY:
                links[:] = [link]
                return
            place = _place(links, stamp)
            links[place : place + (place < len(links) and links[place].stamp == stamp)] = [link]
            del links[: _place(links, max(stamp, newest) - HISTORY)]

    def lookup_transform_core(self, target: str, source: str, time: Message) -> Message:
        """The pose of `source` in `target`; at time zero, the latest that all links have."""
        with self._lock:
            up, down = self._route(target, source)
            stamps = [self._links[frame][-1].stamp for frame in up + down]
            stamp = time.nanoseconds or min((s for s in stamps if s is not None), default=0)
            pose = _compose(_inverse(self._along(down, stamp)), self._along(up, stamp))
        found = TransformStamped()
        put_xyz(found.transform.translation, pose[:3])
        put_xyzw(found.transform.rotation, pose[3:])
        return found

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while frames[-1] in self._links:
            frames.append(self._links[frames[-1]][-1].parent)
            if frames[-1] in frames[:-1]:
                raise LookupError(f"The transforms above {frame!r} form a loop")
        return frames

    def _route(self, target: str, source: str) -> tuple[list[str], list[str]]:
        """The frames from each end up to, but without, their common ancestor."""
        up, down = self._ancestry(source), self._ancestry(target)
        for common in (frame for frame in up if frame in down):
            return up[: up.index(common)], down[: down.index(common)]
        raise LookupError("No chain of transforms connects them")

    def _along(self, frames: list[str], stamp: int) -> Array:
        pose = _IDENTITY
        for frame in frames:
            pose = _compose(_pose_at(frame, self._links[frame], stamp), pose)
        return pose


def _place(links: list[_Link], stamp: int) -> int:
    return bisect_left(links, stamp, key=lambda link: link.stamp or 0)


def _pose_at(frame: str, links: list[_Link], stamp: int) -> Array:
    first, last = links[0].stamp, links[-1].stamp
    if first is None or last is None:
        return links[0].pose
    if not first <= stamp <= last:
        raise LookupError(
            f"{frame!r} is known from {first / 1e9:.3f} to {last / 1e9:.3f} s, "
            f"not at {stamp / 1e9:.3f} s"
        )
    place = _place(links, stamp)
    after = links[place]
    before = after if after.stamp == stamp else links[place - 1]
    if {before.parent, after.parent} != {links[-1].parent}:
        raise LookupError(f"{frame!r} had another parent at {stamp / 1e9:.3f} s")
    if before is after:
        return after.pose
    share = (stamp - (before.stamp or 0)) / ((after.stamp or 0) - (before.stamp or 0))
    start, end = before.pose[3:], after.pose[3:]
    turn = slerp(start, end * math.copysign(1, start @ end), share)
    position = (1 - share) * before.pose[:3] + share * after.pose[:3]
    return np.concatenate([position, turn])


def _compose(outer: Array, inner: Array) -> Array:
    turn = tuple(outer[3:])
    return np.concatenate(
        [outer[:3] + rotate(turn, tuple(inner[:3])), multiply(turn, tuple(inner[3:]))]
    )


def _inverse(pose: Array) -> Array:
    turn = conjugate(tuple(pose[3:]))
    return np.concatenate([rotate(turn, tuple(-pose[:3])), turn])
