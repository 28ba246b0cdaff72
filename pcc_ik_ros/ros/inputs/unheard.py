"""Finds publishers that the node cannot hear. DDS connects no such pair, and says nothing."""

from collections import defaultdict
from contextlib import suppress
from typing import TYPE_CHECKING

from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

if TYPE_CHECKING:
    from rclpy.topic_endpoint_info import TopicEndpointInfo


def type_name(kind: type) -> str:
    """Such as `nav_msgs/msg/Path`."""
    return "/".join([*kind.__module__.split(".")[:2], kind.__name__])


def mismatch(offered: QoSProfile, wanted: QoSProfile) -> str:
    """How a publisher would have to publish to be heard; empty if it does."""
    reliable, latched = ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL
    if wanted.reliability == reliable and offered.reliability == ReliabilityPolicy.BEST_EFFORT:
        return "reliably, not best effort"
    if wanted.durability == latched and offered.durability == DurabilityPolicy.VOLATILE:
        return "transient local, not volatile"
    return ""


def _cure(publisher: "TopicEndpointInfo", subscriptions: list[Subscription]) -> str:
    if publisher.topic_type != (wanted := type_name(subscriptions[0].msg_type)):
        return f"{wanted}, not {publisher.topic_type}"
    cures = [mismatch(publisher.qos_profile, one.qos_profile) for one in subscriptions]
    return cures[-1] if all(cures) else ""


def _by_topic(node: Node) -> dict[str, list[Subscription]]:
    by_topic = defaultdict[str, list[Subscription]](list)
    for subscription in list(node.subscriptions):
        with suppress(InvalidHandle):  # A parameter change has just closed it.
            by_topic[subscription.topic_name].append(subscription)
    return by_topic


def subscribed(node: Node) -> dict[str, type]:
    """The node's inputs, with their types."""
    return {topic: some[0].msg_type for topic, some in _by_topic(node).items()}


def unheard_publishers(node: Node) -> dict[str, str]:
    """For each input that has such a publisher, a sentence with the cure."""
    faults = {}
    for topic, subscriptions in _by_topic(node).items():
        for publisher in node.get_publishers_info_by_topic(topic):
            if cure := _cure(publisher, subscriptions):
                name = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
                faults[topic] = f"{name} cannot be heard on {topic}; it must publish {cure}."
    return faults
