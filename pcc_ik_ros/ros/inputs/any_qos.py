"""Hears a topic as well as each of its publishers allows. No one subscription hears every publisher
and also loses nothing."""

from collections.abc import Callable

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import SubscriptionEventCallbacks

from pcc_ik_ros.ros.convert import Message
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.ros.inputs.unheard import mismatch


def subscribe_to_newest(
    node: Node,
    kind: type,
    name: str,
    take: Callable[[Message], None],
    is_latched: bool = False,
    group: CallbackGroup | None = None,
) -> str:
    """Returns the topic's full name."""
    topic: str = node.resolve_topic_name(name)
    profiles = [latched()] * is_latched + [
        QoSProfile(depth=1),
        QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
    ]

    def is_copy(rank: int) -> bool:
        """Whether a stricter subscription hears every publisher that there is."""
        publishers = node.get_publishers_info_by_topic(topic)
        unheard = (mismatch(one.qos_profile, profiles[rank - 1]) for one in publishers)
        return bool(publishers) and not any(unheard)

    def receiver(rank: int) -> Callable[[bytes], None]:
        def receive(data: bytes) -> None:
            if not (rank and is_copy(rank)):
                take(deserialize_message(data, kind))

        return receive

    for rank, profile in enumerate(profiles):
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        node.create_subscription(
            kind,
            name,
            receiver(rank),
            profile,
            callback_group=group,
            event_callbacks=quiet,
            raw=True,
        )
    return topic
