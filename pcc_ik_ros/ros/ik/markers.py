"""The markers that show a scene. Each array is the whole picture, and first clears the last."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from pcc_ik_ros.compiled.algebra import rotate, z_axis
from pcc_ik_ros.kinematics.forward import Kinematics, forward_kinematics
from pcc_ik_ros.kinematics.surface import drawn_radius, tube
from pcc_ik_ros.model import palette
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.obstacles import BOUND, CENTER, HALF, QUATERNION, RADIUS, Obstacle
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.convert import Numbers, point_message, pose_message, put_xyz

_MOST_PATH_POINTS, _MOST_OBSTACLES = 1000, 1000
#: RViz draws in single precision.
_FARTHEST = 1e6


class Canvas:
    """Collects markers, numbering them within each namespace."""

    def __init__(self, robot: Robot) -> None:
        self.robot, self.markers = robot, list[Marker]()
        self._ids: Counter[str] = Counter()

    def add(
        self, name: str, kind: int, colour: str, scale: ArrayLike, alpha: float = 1.0
    ) -> Marker:
        red, green, blue = (int(colour[k : k + 2], 16) / 255 for k in (1, 3, 5))
        marker = Marker(ns=name, id=self._ids[name], type=kind, frame_locked=True)
        # A zero stamp means the latest transform, which is there whatever the clock does.
        marker.header.frame_id = self.robot.base_frame
        marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
        put_xyz(marker.scale, np.broadcast_to(scale, 3))
        self._ids[name] += 1
        self.markers.append(marker)
        return marker

    def line(self, name: str, points: Array, colour: str, width: float, alpha: float = 1.0) -> None:
        if len(points) > 1 and np.abs(points).max() < _FARTHEST:
            marker = self.add(name, Marker.LINE_STRIP, colour, (width, 0, 0), alpha)
            marker.points = [point_message(point) for point in points.tolist()]

    def tube(self, name: str, points: Array, colour: str, radius: float) -> None:
        """A surface, and inside it the centre line."""
        if np.linalg.norm(np.diff(points, axis=0), axis=1).min() > 1e-9 * self.robot.length:
            self.line(name, points, colour, 0.2 * radius)
            vertices, triangles = tube(points, radius)
            corners = [point_message(vertex) for vertex in vertices.tolist()]
            marker = self.add(name + "_surface", Marker.TRIANGLE_LIST, colour, 1.0)
            marker.points = [corners[k] for k in triangles.ravel().tolist()]

    def arrow(self, name: str, start: Array, direction: ArrayLike, colour: str) -> None:
        size = 0.12 * self.robot.length
        marker = self.add(name, Marker.ARROW, colour, (0.05 * size, 0.13 * size, 0.25 * size))
        marker.points = [point_message(start), point_message(start + size * np.array(direction))]

    def solid(
        self,
        name: str,
        kind: int,
        colour: str,
        scale: ArrayLike,
        alpha: float,
        position: Array,
        turn: Numbers,
    ) -> None:
        if max(np.abs(position).max(), np.max(scale)) < _FARTHEST:
            self.add(name, kind, colour, scale, alpha).pose = pose_message(position, turn)


def whole_picture(robot: Robot, *parts: list[Marker]) -> MarkerArray:
    clear = Marker(action=Marker.DELETEALL)
    clear.header.frame_id = robot.base_frame
    return MarkerArray(markers=[clear, *(marker for part in parts for marker in part)])


def body_markers(robot: Robot, shape: Kinematics) -> list[Marker]:
    canvas = Canvas(robot)
    radii = [drawn_radius(robot, i) for i in range(len(robot.segments))]
    for i, arc in enumerate(shape.arcs):
        canvas.tube("arcs", arc, palette.SEGMENTS[i % len(palette.SEGMENTS)], radii[i])
    for ends, radius in zip(shape.straights, [radii[0], *radii, radii[-1]], strict=True):
        canvas.tube("passive", ends, palette.PASSIVE, radius)
    canvas.arrow("bevel", shape.position, shape.bevel, palette.BEVEL)
    return canvas.markers


def answer_markers(
    robot: Robot, shown: Configuration, goal: int, target: Array | None, result: Result | None
) -> list[Marker]:
    """The target, and every solution but the one that the body shows."""
    canvas = Canvas(robot)
    if result is None or target is None or not np.abs(target[:3]).max() < _FARTHEST:
        return []
    most = robot.parameters["display.alternatives"]
    others = [one for one in result.solutions if one.configuration is not shown]
    _faint(canvas, "alternatives", others[:most], palette.ALTERNATIVE)
    _faint(canvas, "colliding", result.colliding[:most], palette.WARNING)
    colour = palette.TARGET if result.status == Status.OK else palette.WARNING
    canvas.solid(
        "target", Marker.SPHERE, colour, 0.035 * robot.length, 0.8, target[:3], (0, 0, 0, 1)
    )
    if goal != POSITION:
        aim = target[3:] / np.linalg.norm(target[3:])
        canvas.arrow(
            "target", target[:3], aim[:3] if goal == CONTACT else z_axis(tuple(aim)), colour
        )
    return canvas.markers


def _faint(canvas: Canvas, name: str, solutions: list[Solution], colour: str) -> None:
    for solution in solutions:
        backbone = forward_kinematics(solution.robot, solution.configuration, 13).backbone
        canvas.line(name, backbone, colour, 1.2 * drawn_radius(canvas.robot, 0), 0.35)


def path_markers(robot: Robot, path: Array, usable: int) -> list[Marker]:
    canvas = Canvas(robot)
    for points, colour in (
        (path[:usable], palette.PATH),
        (path[max(usable - 1, 0) :], palette.WARNING),
    ):
        kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_PATH_POINTS)).astype(int)
        canvas.line("path", points[kept], colour, 0.005 * robot.length)
    return canvas.markers


def obstacle_markers(robot: Robot, obstacles: Iterable[Obstacle]) -> list[Marker]:
    canvas = Canvas(robot)
    nearest = sorted(obstacles, key=lambda one: np.linalg.norm(one.row[:3]) - one.row[BOUND])
    for obstacle in nearest[:_MOST_OBSTACLES]:
        row = obstacle.row
        center, turn, width = row[CENTER:BOUND], tuple(row[QUATERNION:HALF]), 2 * row[RADIUS]
        solids: list[tuple[int, ArrayLike, Array]] = [(Marker.CUBE, 2 * row[HALF:RADIUS], center)]
        if obstacle.kind == "half_space":
            # A slab under the part of the surface that is nearest to the base.
            normal, size = np.array(z_axis(turn)), robot.length * np.array([2.5, 2.5, 0.01])
            solids = [(Marker.CUBE, size, normal * (center @ normal - size[2] / 2))]
        elif obstacle.kind != "box":
            half = np.array(rotate(turn, tuple(row[HALF:RADIUS])))
            solids = [(Marker.SPHERE, width, center + half)]
            if half.any():
                solids.append((Marker.SPHERE, width, center - half))
                solids.append((Marker.CYLINDER, (width, width, 2 * row[HALF + 2]), center))
        for kind, scale, place in solids:
            canvas.solid("obstacles", kind, palette.OBSTACLE, scale, 0.6, place, turn)
    return canvas.markers
