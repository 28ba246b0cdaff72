"""Brings targets from any TF frame into the robot's base frame."""

import math

from geometry_msgs import msg as geometry
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from pcc_ik_ros.compiled.algebra import Quaternion
from pcc_ik_ros.model.errors import FrameError
from pcc_ik_ros.ros.convert import put_xyzw, xyz, xyzw
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.inputs import tf_buffer
from pcc_ik_ros.solvers.targets import Placement

try:
    from tf2_ros import Buffer, TransformException
except ImportError:
    Buffer, TransformException = tf_buffer.Buffer, LookupError

#: Seconds from which the age of the latest transform is worth a remark.
_OLD = 1.0


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Frames:
    """Listens to /tf and /tf_static."""

    def __init__(self, node: Node, base: str, health: Health) -> None:
        self._base, self._buffer = base, Buffer()
        self._health, self._clock = health, node.get_clock()
        node.create_subscription(TFMessage, "/tf", lambda m: self.receive(m, False), 100)
        node.create_subscription(
            TFMessage, "/tf_static", lambda m: self.receive(m, True), latched(100)
        )
        # When a looping bag turns time back, what is stored would pass for the latest.
        back = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1))
        self._on_jump = self._clock.create_jump_callback(
            back, post_callback=lambda _: self.forget()
        )

    def receive(self, message: TFMessage, static: bool) -> None:
        store = self._buffer.set_transform_static if static else self._buffer.set_transform
        for transform in message.transforms:
            if tf_buffer.is_usable(transform):
                # tf2 keeps a rounded quaternion as it is, and then scales what it turns by it.
                put_xyzw(transform.transform.rotation, _unit(transform.transform.rotation))
                store(transform, "tf")
            else:
                self._health.warn(
                    "tf",
                    f"The transform of {transform.child_frame_id[:200]!r} is ignored: it needs two "
                    "different frame names, finite numbers and a unit quaternion.",
                )

    def forget(self) -> None:
        """Drop all but the static transforms."""
        self._buffer.clear()

    def look_up(self, header: Header, max_age: float) -> tuple[Placement, str]:
        """Where the header's frame is at its stamp, or for a zero stamp, most recently.

        With it comes a remark if "most recently" is long ago. Past `max_age`, that is an error.
        """
        frame, asked = header.frame_id.lstrip("/"), tf_buffer.nanoseconds(header.stamp)
        if frame in ("", self._base):
            return None, ""
        try:
            found = self._buffer.lookup_transform_core(self._base, frame, Time(nanoseconds=asked))
        except (TransformException, ValueError, OverflowError, RuntimeError) as error:
            reason = str(error)[:400].rstrip(". ")
            raise FrameError(
                f"No transform from {frame[:200]!r} to {self._base!r}: {reason}. "
                "Publish it, or give the target in the base frame."
            ) from None
        placement = xyz(found.transform.translation), _unit(found.transform.rotation)
        # A chain of static transforms has no stamp, and no age.
        stamp = 0 if asked else tf_buffer.nanoseconds(found.header.stamp)
        age = (self._clock.now().nanoseconds - stamp) / 1e9 if stamp else 0.0
        if abs(age) <= min(max_age or _OLD, _OLD):
            return placement, ""
        # One stamp from the future hides every true one that follows it.
        how = "old" if age > 0 else "ahead of the node's clock"
        remark = f"The latest transform of {frame[:200]!r} is {abs(age):.2f} s {how}."
        self._health.note_old_transform(abs(age), remark)
        if max_age and abs(age) > max_age:
            raise FrameError(
                f"{remark} tf_max_age allows {max_age:g} s; check its publisher, and use_sim_time."
            )
        return placement, remark


def _unit(rotation: geometry.Quaternion) -> Quaternion:
    size = math.hypot(*xyzw(rotation))
    return rotation.x / size, rotation.y / size, rotation.z / size, rotation.w / size
