"""The two streams of a calibration, from a bag."""

import re
from collections import defaultdict

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped, TransformStamped
from sensor_msgs.msg import JointState

from pcc_ik_ros.actuation.calibration.lag import MOST_LAG, Stream
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.bags.recording import decode
from pcc_ik_ros.ros.bags.storage import read_bag, topics_of
from pcc_ik_ros.ros.convert import ros_actuator_names, xyz, xyzw
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds

_TIPS = {
    f"geometry_msgs/msg/{one.__name__}": one
    for one in (PoseStamped, PointStamped, TransformStamped)
}
#: When it was recorded, its stamp, and its numbers.
_Sample = tuple[float, ...]


def _tip_topic(bag: str, topics: dict[str, str], wanted: str | None) -> str:
    tips = [topic for topic, kind in topics.items() if kind in _TIPS]
    fitting = [
        topic for topic in tips if topic.endswith("/" + (wanted or "measured_tip").lstrip("/"))
    ]
    if len(fitting := fitting or tips * (not wanted)) != 1:
        raise FileError(
            f"Name the tracked tip's topic with --tip-topic. The bag {bag} has "
            f"{', '.join(tips) or 'no PoseStamped, PointStamped or TransformStamped'}."
        )
    return fitting[0]


def _numbers(message: PoseStamped | PointStamped | TransformStamped) -> _Sample:
    if isinstance(message, PointStamped):
        return xyz(message.point)
    if isinstance(message, PoseStamped):
        return xyz(message.pose.position) + xyzw(message.pose.orientation)
    return xyz(message.transform.translation) + xyzw(message.transform.rotation)


def _stream(samples: list[_Sample], by_stamps: bool) -> Stream:
    table = np.array(samples)
    table = table[(np.abs(table[:, 2:]) < 1e20).all(axis=1)]
    times, first = np.unique(table[:, int(by_stamps)], return_index=True)
    return Stream(times, table[first, 2:])


def read_streams(bag: str, robot: Robot, tip_topic: str | None) -> tuple[Stream, Stream, int]:
    """The actuators, the tips, and how many of those were lost."""
    topics, names = topics_of(bag), ros_actuator_names(robot)
    tip = _tip_topic(bag, topics, tip_topic)
    wanted = [
        tip,
        *(topic for topic, kind in topics.items() if kind == "sensor_msgs/msg/JointState"),
    ]
    tips, frames, latest = list[_Sample](), set[str](), defaultdict[str, dict[str, float]](dict)
    states = defaultdict[str, list[_Sample]](list)
    for record in read_bag(bag, re.compile("|".join(map(re.escape, wanted)))):
        message = decode(bag, record, _TIPS[topics[tip]] if record.topic == tip else JointState)
        times = record.nanoseconds / 1e9, nanoseconds(message.header.stamp) / 1e9
        if record.topic == tip:
            tips.append(times + _numbers(message))
            frames.add(message.header.frame_id.lstrip("/"))
        elif len(message.name) == len(message.position) and set(names) & set(message.name):
            (known := latest[record.topic]).update(zip(message.name, message.position, strict=True))
            if all(name in known for name in names):
                states[record.topic].append(times + tuple(known[name] for name in names))
    whole = [topic for topic in states if len(states) == 1 or topic.endswith("/joint_states")]
    if len(whole) != 1 or not tips:
        raise FileError(
            f"The bag {bag} needs tips, and one JointState topic with {', '.join(names)}."
        )
    if len(frames) > 1:
        raise FileError(f"The tips in the bag {bag} mix the frames {', '.join(sorted(frames))}.")
    # Stamps are truer than the recorder's times, but only if both streams have them by one clock.
    both = [np.array([sample[:2] for sample in one]) for one in (states[whole[0]], tips)]
    skews = [np.median(one[:, 0] - one[:, 1]) for one in both]
    by_stamps = abs(skews[0] - skews[1]) < 0.5 * MOST_LAG and all(one[:, 1].all() for one in both)
    seen = _stream(tips, by_stamps)
    # A publisher of positions alone leaves the quaternion as it is.
    if not np.ptp(seen.rows[:, 3:], axis=0).any() if len(seen.times) else True:
        seen = seen._replace(rows=seen.rows[:, :3])
    return _stream(states[whole[0]], by_stamps), seen, len(tips) - len(seen.times)
