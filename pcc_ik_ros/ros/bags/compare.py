"""Names the differences between a recorded answer and a new one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Quaternion

from pcc_ik_ros import msg
from pcc_ik_ros.model.configuration import bend_vectors
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.ros.convert import xyzw
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds

#: These differ from run to run without the answer being another.
_IGNORED = ("stamp", "path_id")


def differences(old: Any, new: Any, tolerance: float, where: str = "") -> Iterator[str]:
    """Wording, a quaternion's sign and a straight arc's plane make no difference."""
    if isinstance(old, msg.Status):
        if old.code != new.code:
            before = {int(status): status.name for status in Status}.get(old.code, old.code)
            yield f"{where}: recorded {before}, now {Status(new.code).name} ({new.message})"
    elif isinstance(old, Quaternion):
        sign = np.copysign(1.0, np.dot(xyzw(old), xyzw(new)))
        yield from _numbers(xyzw(old), sign * np.array(xyzw(new)), tolerance, where)
    elif isinstance(old, Duration):
        yield from _numbers(nanoseconds(old) / 1e9, nanoseconds(new) / 1e9, tolerance, where)
    elif hasattr(old, "get_fields_and_field_types"):
        names = [name for name in old.get_fields_and_field_types() if name not in _IGNORED]
        # The same solutions, now known to be all, are the same answer.
        if getattr(new, "exhaustive", False):
            names.remove("exhaustive")
        if isinstance(old, msg.Configuration) and len(old.theta) == len(old.phi) == len(new.theta):
            bends = [bend_vectors(np.array(one.theta), np.array(one.phi)) for one in (old, new)]
            yield from _numbers(bends[0], bends[1], tolerance, f"{where} bend vectors")
            names = names[2:]
        for name in names:
            yield from differences(
                getattr(old, name), getattr(new, name), tolerance, f"{where}.{name}".lstrip(".")
            )
    elif isinstance(old, (str, bool)):
        if old != new:
            yield f"{where}: recorded {old!r}, now {new!r}"
    elif hasattr(old, "__len__") and len(old) != len(new):
        yield f"{where}: recorded {len(old)} entries, now {len(new)}"
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{where}[{index}]")
    else:
        yield from _numbers(old, new, tolerance, where)


def _numbers(old: Any, new: Any, tolerance: float, where: str) -> Iterator[str]:
    before, after = np.ravel(old), np.ravel(new)
    for index in np.flatnonzero(~np.isclose(before, after, 0.0, tolerance, equal_nan=True))[:1]:
        place = f"{where}[{index}]" if len(before) > 1 else where
        yield f"{place}: recorded {before[index]:.9g}, now {after[index]:.9g}"
