"""A blocking ROS client in a context of its own, for the demo, replays, tests and benchmarks."""

import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import rclpy
from rclpy.client import Client as ServiceClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.publisher import Publisher
from rclpy.qos import HistoryPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.ros.convert import Message

KEEP_ALL = QoSProfile(history=HistoryPolicy.KEEP_ALL)
T = TypeVar("T")
_NODES = ("pcc_ik", "pcc_servo", "pcc_simulator")


class NoAnswerError(PccError):
    """A node did not do what was waited for."""


class Client:
    """Callbacks run only inside `wait` and `call`."""

    def __init__(self, ros_arguments: Sequence[str] = ()) -> None:
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(
            f"pcc_ik_client_{uuid.uuid4().hex[:8]}",
            context=self.context,
            cli_args=list(ros_arguments),
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.node)
        self._services: dict[str, ServiceClient] = {}
        self._publishers: dict[str, Publisher] = {}

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()

    def wait(self, condition: Callable[[], T], what: str, seconds: float = 60.0) -> T:
        """Spin until `condition` gives something true, and return that."""
        deadline = time.monotonic() + seconds
        while not (outcome := condition()):
            if time.monotonic() > deadline:
                raise NoAnswerError(f"Waited {seconds:g} s in vain for {what}.")
            self._executor.spin_once(0.02)
        return outcome

    def service(self, name: str, kind: type, seconds: float = 60.0) -> ServiceClient:
        """The client of a service, once the service is there."""
        if name not in self._services:
            # Not KEEP_ALL: a client also receives the others' replies, and once an idle one's
            # queue is full, the server resends them for ever.
            depth = QoSProfile(depth=1000)
            self._services[name] = self.node.create_client(kind, name, qos_profile=depth)
            self.wait(self._services[name].service_is_ready, f"the service {name}", seconds)
        return self._services[name]

    def call(self, name: str, kind: type, request: Message, seconds: float = 60.0) -> Message:
        future = self.service(name, kind).call_async(request)
        # Jazzy's spin_until_future_complete piles up callbacks, and gets slower with every call.
        self.wait(future.done, f"an answer from {name}", seconds)
        return future.result()

    def advertise(self, topic: str, kind: type, qos: QoSProfile = KEEP_ALL) -> Publisher:
        """The publisher of a topic, once one of our nodes listens: a recorder is not enough."""
        if topic not in self._publishers:
            publisher = self._publishers[topic] = self.node.create_publisher(kind, topic, qos)

            def is_heard() -> bool:
                listeners = self.node.get_subscriptions_info_by_topic(publisher.topic_name)
                return publisher.get_subscription_count() > 0 and any(
                    one.node_name in _NODES for one in listeners
                )

            self.wait(is_heard, f"a node to subscribe to {topic}")
            self.linger(0.3)
        return self._publishers[topic]

    def publish(self, topic: str, message: Message, qos: QoSProfile = KEEP_ALL) -> None:
        self.advertise(topic, type(message), qos).publish(message)

    def collect(self, topic: str, kind: type, qos: QoSProfile = KEEP_ALL) -> list[Message]:
        """A list to which the topic's messages are added from now on."""
        received: list[Message] = []
        self.listen(topic, kind, lambda message: received.append(message), qos)
        return received

    def listen(
        self,
        topic: str,
        kind: type,
        take: Callable[[Message], None],
        qos: QoSProfile = KEEP_ALL,
        raw: bool = False,
    ) -> None:
        self.node.create_subscription(kind, topic, take, qos, raw=raw)
        self.wait(
            lambda: self.node.count_publishers(self.node.resolve_topic_name(topic)),
            f"a publisher of {topic}",
        )
        self.linger(0.3)

    def linger(self, seconds: float) -> None:
        """Spin for a while, as a new connection needs: its ends find each other separately."""
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() >= end, "time to pass", seconds + 60)

    def spin_once(self) -> None:
        self._executor.spin_once(0.02)


@contextmanager
def node_process(
    robot: str, *ros_arguments: str, flags: Sequence[str] = (), verb: str = "serve", **popen: Any
) -> Iterator[subprocess.Popen[bytes]]:
    """`pcc-ik serve` as a child process, which is ended on the way out."""
    command = [sys.executable, "-m", "pcc_ik_ros.cli", verb, "--robot", robot, *flags]
    process = subprocess.Popen([*command, "--ros-args", *ros_arguments], **popen)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
