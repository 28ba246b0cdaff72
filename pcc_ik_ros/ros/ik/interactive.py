"""One interactive marker with six handles and a menu. The package `interactive_markers` has no
wheel, and its protocol is only two topics and a service."""

import threading
from collections.abc import Callable, Sequence

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from visualization_msgs.msg import (
    InteractiveMarker,
    InteractiveMarkerControl,
    InteractiveMarkerFeedback,
    InteractiveMarkerPose,
    InteractiveMarkerUpdate,
    Marker,
    MenuEntry,
)
from visualization_msgs.srv import GetInteractiveMarkers

from pcc_ik_ros.drawing import palette
from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.ros.convert import pose_message, put_xyzw
from pcc_ik_ros.ros.ik.markers import new_marker

NAME = "target"
_HALF = 0.5**0.5
#: A control acts along its own x axis.
_AXES = {"x": (_HALF, 0, 0, _HALF), "y": (0, 0, _HALF, _HALF), "z": (0, _HALF, 0, _HALF)}


def _controls(size: float, turns: bool) -> list[InteractiveMarkerControl]:
    control = InteractiveMarkerControl
    ball = new_marker(Marker.SPHERE, palette.TARGET, [0.4 * size] * 3, 0.12)
    controls = [control(name="drag", interaction_mode=control.MOVE_3D, markers=[ball])]
    modes = {"move": control.MOVE_AXIS} | ({"rotate": control.ROTATE_AXIS} if turns else {})
    for axis, turn in _AXES.items():
        for verb, mode in modes.items():
            controls.append(control(name=f"{verb}_{axis}", interaction_mode=mode))
            put_xyzw(controls[-1].orientation, turn)
    return controls


class MarkerServer:
    """Serves under ~/target. May be called from any thread."""

    def __init__(
        self,
        node: Node,
        group: CallbackGroup,
        frame_id: str,
        take: Callable[[InteractiveMarkerFeedback], None],
    ) -> None:
        self._marker, self._lock, self._number = InteractiveMarker(name=NAME), threading.Lock(), 0
        self._marker.header.frame_id = frame_id
        self._updates = node.create_publisher(InteractiveMarkerUpdate, f"~/{NAME}/update", 100)
        node.create_subscription(
            InteractiveMarkerFeedback, f"~/{NAME}/feedback", take, 100, callback_group=group
        )
        node.create_service(
            GetInteractiveMarkers,
            f"~/{NAME}/get_interactive_markers",
            self._describe,
            callback_group=group,
        )

    def _describe(
        self, _: GetInteractiveMarkers.Request, response: GetInteractiveMarkers.Response
    ) -> GetInteractiveMarkers.Response:
        with self._lock:
            response.sequence_number, response.markers = self._number, [self._marker]
        return response

    def show(self, frame: Frame, size: float, turns: bool, menu: Sequence[str]) -> None:
        """The menu's entries have the ids 1, 2 and so on."""
        with self._lock:
            marker = self._marker
            marker.pose, marker.scale = pose_message(*frame), size
            marker.controls = _controls(size, turns)
            marker.menu_entries = [MenuEntry(id=k + 1, title=text) for k, text in enumerate(menu)]
            self._publish(InteractiveMarkerUpdate(markers=[marker]))

    def move(self, frame: Frame) -> None:
        with self._lock:
            pose = self._marker.pose = pose_message(*frame)
            moved = InteractiveMarkerPose(header=self._marker.header, pose=pose, name=NAME)
            self._publish(InteractiveMarkerUpdate(poses=[moved]))

    def _publish(self, update: InteractiveMarkerUpdate) -> None:
        self._number += 1
        update.seq_num, update.type = self._number, update.UPDATE
        self._updates.publish(update)
