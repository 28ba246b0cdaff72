"""Two settings of Fast DDS that ROS has no call for. They go in through a file of profiles.

As apt has it, Fast DDS cuts every queue to 400 messages, which loses requests in a burst. And some
versions ask subscribers what they have received only every 3 s, which a long stream would wait for.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

#: Requests and replies that a service keeps. ROS's default of 10 loses them under any load.
SERVICE_DEPTH = 5000
_HEARTBEAT_NANOSECONDS = 10_000_000
_OLD_VARIABLE, _VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"


def _is_version_2() -> bool:
    """Version 3 came with Kilted, whose rclpy is 9."""
    try:
        return int(version("rclpy").split(".")[0]) < 9
    except PackageNotFoundError:
        return os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")


def _child(parent: Element, tag: str) -> Element:
    found = parent.find(tag)
    return ElementTree.SubElement(parent, tag) if found is None else found


def _fill(parent: Element, path: str, values: dict[str, int]) -> None:
    """Add an element with these children, unless the user has set it."""
    if parent.find(path) is None:
        for tag in path.split("/"):
            parent = _child(parent, tag)
        for tag, value in values.items():
            _child(parent, tag).text = str(value)


def with_our_settings(users: str, version_2: bool) -> str:
    """The text of the user's profiles, which may be empty, with ours wherever those are silent."""
    root = ElementTree.fromstring(users or "<profiles/>")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    profiles = root if root.tag == "profiles" else _child(root, "profiles")
    writers = [one for one in profiles if one.tag in ("data_writer", "publisher")]
    readers = [one for one in profiles if one.tag in ("data_reader", "subscriber")]
    limits = {"max_samples": SERVICE_DEPTH, "max_instances": 1}
    limits["max_samples_per_instance"] = SERVICE_DEPTH
    heartbeat = "times/heartbeatPeriod" if version_2 else "times/heartbeat_period"
    for tag, own in (("data_writer", writers), ("data_reader", readers)):
        default = next((one for one in own if one.get("is_default_profile") == "true"), None)
        if default is None:
            default = ElementTree.SubElement(
                profiles, tag, profile_name=f"pcc_ik_{tag}", is_default_profile="true"
            )
        if tag == "data_writer":
            _fill(default, heartbeat, {"sec": 0, "nanosec": _HEARTBEAT_NANOSECONDS})
            _fill(default, "topic/resourceLimitsQos", limits)
        # ROS gives a node's services the profile of this name, in place of the default one.
        if not any(one.get("profile_name") == "service" for one in own):
            service = ElementTree.fromstring(ElementTree.tostring(default))
            service.attrib = {"profile_name": "service"}
            _fill(service, "topic/resourceLimitsQos", limits)
            profiles.append(service)
    return ElementTree.tostring(root, "unicode")


@contextmanager
def tuned() -> Iterator[None]:
    """Fast DDS reads the file as a process creates its first node, which must happen in here."""
    version_2 = _is_version_2()
    users = os.environ.get(_VARIABLE) or os.environ.get(_OLD_VARIABLE)
    with ExitStack() as stack:
        # What is wrong with the user's file is for Fast DDS to report.
        with suppress(OSError, ValueError, ElementTree.ParseError):
            text = (
                ElementTree.tostring(ElementTree.parse(users).getroot(), "unicode") if users else ""
            )
            file = stack.enter_context(tempfile.NamedTemporaryFile("w", suffix=".xml"))
            file.write(with_our_settings(text, version_2))
            file.flush()
            kept = {
                name: os.environ.pop(name)
                for name in (_OLD_VARIABLE, _VARIABLE)
                if name in os.environ
            }
            stack.callback(os.environ.update, kept)
            name = _OLD_VARIABLE if version_2 else _VARIABLE
            os.environ[name] = file.name
            stack.callback(os.environ.pop, name)
        yield
