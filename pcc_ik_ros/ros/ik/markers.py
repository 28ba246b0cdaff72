"""Pieces as RViz's markers. Each array is the whole picture, and first clears the last."""

import struct
import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from rclpy.serialization import serialize_message
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.answers import view_of
from pcc_ik_ros.drawing.shapes import Arrow, Dots, Line, Piece, Solid, rgb
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.convert import pose_message, put_xyz

#: RViz draws in single precision.
_FARTHEST = 1e6
_SOLIDS = {"box": Marker.CUBE, "sphere": Marker.SPHERE, "cylinder": Marker.CYLINDER}
# rclpy holds the interpreter for microseconds a point, and a mesh has thousands. So a marker is
# serialised with this one, which no text and no drawn number can be, and its own are spliced in.
_HUGE = -np.finfo(float).max
_STAND_IN, _SERIALISED = [Point(x=_HUGE, y=_HUGE, z=_HUGE)], struct.pack("=I3d", 1, *[_HUGE] * 3)


class Drawn(NamedTuple):
    """A marker, and its points as they go on the wire."""

    marker: Marker
    points: bytes = b""


def new_marker(kind: int, colour: str, scale: Iterable[float], alpha: float = 1.0) -> Marker:
    red, green, blue = (part / 255 for part in rgb(colour))
    marker = Marker(type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=alpha))
    put_xyz(marker.scale, list(scale))
    return marker


def _drawn(piece: Piece) -> Drawn | None:
    _, shape, colour, alpha = piece
    if isinstance(shape, Solid):
        marker = new_marker(_SOLIDS[shape.kind], colour, shape.size, alpha)
        marker.pose = pose_message(*shape.frame)
        is_near = max(np.abs(shape.frame.position).max(), shape.size.max()) < _FARTHEST
        return Drawn(marker) if is_near else None
    if isinstance(shape, Line):
        kind, scale, points = Marker.LINE_STRIP, (shape.width, 0.0, 0.0), shape.points
    elif isinstance(shape, Dots):
        kind, scale, points = Marker.SPHERE_LIST, (2 * shape.radius,) * 3, shape.points
    elif isinstance(shape, Arrow):
        kind, scale, points = Marker.ARROW, (shape.width, *shape.head), np.array(shape[:2])
    else:
        kind, scale, points = Marker.TRIANGLE_LIST, (1.0,) * 3, shape.vertices[shape.faces.ravel()]
    if not (len(points) and np.abs(points).max() < _FARTHEST):
        return None
    marker = new_marker(kind, colour, scale, alpha)
    marker.points = _STAND_IN
    return Drawn(marker, struct.pack("=I", len(points)) + points.astype(float).tobytes())


def _named(robot: Robot, marker: Marker, group: str, number: int) -> Marker:
    # A zero stamp means the latest transform, which is there whatever the clock does.
    marker.header.frame_id, marker.frame_locked = robot.base_frame, True
    marker.ns, marker.id = group, number
    return marker


def markers_of(robot: Robot, pieces: Iterable[Piece]) -> list[Drawn]:
    found, numbers = [], Counter[str]()
    for piece in pieces:
        if drawn := _drawn(piece):
            _named(robot, drawn.marker, piece.group, numbers[piece.group])
            numbers[piece.group] += 1
            found.append(drawn)
    return found


def note_markers(robot: Robot, point: Array, text: str) -> list[Drawn]:
    """Text about a point: at the foot of the view, or at its top if the point is low."""
    if not text:
        return []
    view, lines = view_of(robot), textwrap.wrap(text.replace("°", " deg"), 60, max_lines=6)
    height = 0.03 * view.size
    marker = new_marker(Marker.TEXT_VIEW_FACING, palette.WARNING, (0.4 * height, height, height))
    # RViz's font has only these letters.
    marker.text = "\n".join(lines).encode("ascii", "replace").decode()
    marker.pose.position.z = (0.17 if point[2] > 0.4 * view.size else 0.85) * view.size
    return [Drawn(_named(robot, marker, "status", 0))]


def whole_picture(robot: Robot, *parts: list[Drawn]) -> bytes:
    """A serialised MarkerArray."""
    clear, drawn = Marker(action=Marker.DELETEALL), [one for part in parts for one in part]
    clear.header.frame_id = robot.base_frame
    array = MarkerArray(markers=[clear, *(one.marker for one in drawn)])
    first, *rest = serialize_message(array).split(_SERIALISED)
    points = [one.points for one in drawn if one.points]
    return b"".join([first, *(part for pair in zip(points, rest, strict=True) for part in pair)])
