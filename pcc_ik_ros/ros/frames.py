"""Brings targets from any TF frame into the robot's base frame."""

from typing import Any

import numpy as np
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage

from pcc_ik_ros.kinematics.algebra import multiply, rotate
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.errors import FrameError
from pcc_ik_ros.ros import tf_buffer
from pcc_ik_ros.ros.convert import Message, xyz, xyzw
from pcc_ik_ros.solvers.work import CONTACT

try:
    from tf2_ros import Buffer, TransformException
except ImportError:
    Buffer, TransformException = tf_buffer.Buffer, LookupError

#: A frame's position and quaternion in the base frame; None for the base itself.
Placement = tuple[Any, Any] | None


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Frames:
    """Listens to /tf and /tf_static. `received` counts their messages."""

    def __init__(self, node: Any, base: str) -> None:
        self._base, self._buffer, self.received = base, Buffer(), 0
        self._health = node.health
        node.create_subscription(TFMessage, "/tf", lambda m: self._store(m, False), 100)
        node.create_subscription(
            TFMessage, "/tf_static", lambda m: self._store(m, True), latched(100)
        )
        # When a looping bag turns time back, what is stored would pass for the latest.
        back = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1))
        self._on_jump = node.get_clock().create_jump_callback(
            back, post_callback=lambda _: self.forget()
        )

    def _store(self, message: Message, static: bool) -> None:
        store = self._buffer.set_transform_static if static else self._buffer.set_transform
        for transform in message.transforms:
            if tf_buffer.is_usable(transform):
                store(transform, "tf")
            else:
                self._health.warn(
                    "tf",
                    f"The transform of {transform.child_frame_id[:200]!r} is ignored: it needs two "
                    "different frame names, finite numbers and a unit quaternion.",
                )
        self.received += 1

    def forget(self) -> None:
        """Drop all but the static transforms."""
        self._buffer.clear()

    def placement(self, header: Message) -> Placement:
        """Where the header's frame is at its stamp, or for a zero stamp, most recently."""
        frame = header.frame_id.lstrip("/")
        if frame in ("", self._base):
            return None
        try:
            time = Time(nanoseconds=tf_buffer.nanoseconds(header.stamp))
            found = self._buffer.lookup_transform_core(self._base, frame, time).transform
        except (TransformException, ValueError, OverflowError, RuntimeError) as error:
            reason = str(error)[:400].rstrip(". ")
            raise FrameError(
                f"No transform from {frame[:200]!r} to {self._base!r}: {reason}. "
                "Publish it, or give the target in the base frame."
            ) from None
        return xyz(found.translation), xyzw(found.rotation)


def in_base(placement: Placement, goal: int, targets: Array) -> Array:
    """Target rows (N, 7), moved from a frame into the base frame."""
    if placement is None:
        return targets
    (origin, turn), moved = placement, np.zeros_like(targets)
    with np.errstate(all="ignore"):
        moved[:, :3] = np.transpose(rotate(turn, tuple(targets[:, :3].T))) + origin
        if goal == CONTACT:
            moved[:, 3:6] = np.transpose(rotate(turn, tuple(targets[:, 3:6].T)))
        else:
            moved[:, 3:] = np.transpose(multiply(turn, tuple(targets[:, 3:].T)))
    return moved
