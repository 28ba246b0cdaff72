"""The robot as a URDF. No chain of ordinary joints bends as an arc does, so each link floats, and
the node publishes where it is."""

import xml.etree.ElementTree as ElementTree
from collections import Counter
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.links import Link, links_of
from pcc_ik_ros.drawing.parts import disc_size, drawn_radius
from pcc_ik_ros.drawing.shapes import rgb
from pcc_ik_ros.kinematics.forward import Frame, forward_kinematics
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.arguments import finite, unit
from pcc_ik_ros.model.errors import FileError, RequestError, nearest
from pcc_ik_ros.model.files import PathLike, read_bytes
from pcc_ik_ros.model.robot import Robot

_MOST_BYTES = 2**24


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{round(value, 12) + 0:.10g}" for value in values)


def _joint(model: Element, kind: str, parent: str, child: str, frame: Frame) -> None:
    joint, turn = SubElement(model, "joint", name=f"{child}_joint", type=kind), frame.matrix
    # The roll is taken from what the yaw leaves, which also holds when x points up or down.
    yaw = np.arctan2(turn[1, 0], turn[0, 0])
    pitch = np.arctan2(-turn[2, 0], np.hypot(turn[0, 0], turn[1, 0]))
    side = np.cos(yaw) * turn[1] - np.sin(yaw) * turn[0]
    angles = np.arctan2(-side[2], side[1]), pitch, yaw
    SubElement(joint, "origin", xyz=_numbers(frame.position), rpy=_numbers(angles))
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)


def _cylinder(link: Element, radius: float, length: float, colour: str = "") -> None:
    """A visual; with no colour, a collision shape."""
    shape = SubElement(link, "visual" if colour else "collision")
    size = {"radius": _numbers([radius]), "length": _numbers([length])}
    SubElement(SubElement(shape, "geometry"), "cylinder", size)
    if colour:
        material = SubElement(shape, "material", name=f"pcc_ik_{colour[1:]}")
        SubElement(material, "color", rgba=_numbers([*np.round(np.array(rgb(colour)) / 255, 3), 1]))


def _dress(element: Element, robot: Robot, link: Link) -> None:
    radius, disc = drawn_radius(robot, link.part.segment), disc_size(robot, link.part)
    core = radius if disc is None else min(radius, 0.3 * disc[0])
    _cylinder(element, core, link.length, link.part.colour)
    if disc is not None and link.has_disc:
        _cylinder(element, disc[0] / 2, disc[2], palette.DISC)
    # A body with no radius is a line, which no other program can collide.
    real = robot.segments[link.part.segment].radius or 1e-3 * robot.length
    _cylinder(element, real + link.bow, link.length)


def _host(path: PathLike, parent: str) -> Element:
    try:
        model = ElementTree.fromstring(read_bytes(path, _MOST_BYTES).lstrip(b" \t\r\n"))
    except (ElementTree.ParseError, ValueError) as error:
        if isinstance(error, FileError):
            raise
        raise FileError(f"{path} is no URDF: {error}.") from None
    names = [link.get("name", "") for link in model.findall("link")]
    if model.tag != "robot" or not names or any("xacro" in one.tag for one in model.iter()):
        raise FileError(f"{path} is no URDF with links; if it is a xacro file, run xacro first.")
    if parent not in names:
        raise RequestError(f"{path} has no link {parent!r}; is it {nearest(parent, names)!r}?")
    return model


def to_urdf(
    robot: Robot,
    *,
    parent: str = "",
    mount: ArrayLike | None = None,
    into: PathLike | None = None,
) -> str:
    """The model at rest, as text.

    Args:
        parent: a link that the base is fixed to.
        mount: the base's position and quaternion (x, y, z, w) in that link, shape (7,).
        into: the URDF file that has that link; the result is then both robots as one.
    """
    if not parent and (mount is not None or into is not None):
        raise RequestError("Name the parent link that the robot is mounted on.")
    model = Element("robot", name="pcc_robot") if into is None else _host(into, parent)
    if parent and into is None:
        SubElement(model, "link", name=parent)
    SubElement(model, "link", name=robot.base_frame)
    if parent:
        pose = finite("mount", (0, 0, 0, 0, 0, 0, 1) if mount is None else mount, 7)
        frame = Frame(pose[:3], unit("The mount's quaternion", pose[3:], 4))
        _joint(model, "fixed", parent, robot.base_frame, frame)
    rest = at_rest(robot)
    links = {link.name: link for link in links_of(robot, rest)}
    frames = forward_kinematics(robot, rest).frames | {k: one.frame for k, one in links.items()}
    for name, frame in frames.items():
        element = SubElement(model, "link", name=robot.frame(name))
        if name in links:
            _dress(element, robot, links[name])
        _joint(model, "floating", robot.base_frame, robot.frame(name), frame)
    for tag in ("link", "joint"):
        name, count = Counter(one.get("name", "") for one in model.findall(tag)).most_common(1)[0]
        if count > 1:
            raise RequestError(f"Two {tag}s would be called {name}; give the robot a frame_prefix.")
    ElementTree.indent(model)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(model, "us-ascii").decode() + "\n"
