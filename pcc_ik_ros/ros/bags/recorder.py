"""Records topics into a bag, where there is no rosbag2."""

import threading
import time
from collections.abc import Callable, Mapping

from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy

from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.ros.bags.storage import BagWriter
from pcc_ik_ros.ros.ik.journal import TOPICS
from pcc_ik_ros.ros.inputs.unheard import type_name
from pcc_ik_ros.ros.transport.client import Client

_LATCHED = ("/tf_static", *TOPICS)


class Recorder:
    """Listens in a thread of its own, with queues that lose nothing, until it is left.

    `topics` is asked every second, and gives types by topic. `report` is told of a failed write.
    """

    def __init__(
        self,
        path: str,
        storage: str,
        topics: Callable[[], Mapping[str, type]],
        report: Callable[[str], object],
    ) -> None:
        self._path, self._storage, self._topics, self._report = path, storage, topics, report
        self._known: set[str] = set()
        #: The topics that have given a message. Finding a publisher can take seconds.
        self.heard: set[str] = set()
        self._stop, self._opened, self._heard_at = threading.Event(), threading.Event(), 0.0
        self._failure: FileError | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> "Recorder":
        self._thread.start()
        self._opened.wait()
        if self._failure:
            raise self._failure
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        if self._failure:
            raise self._failure

    def _run(self) -> None:
        try:
            # SQLite wants one thread to open, write and close.
            writer = BagWriter(self._path, self._storage)
            try:
                with Client() as client:
                    self._listen(client, writer)
            finally:
                writer.close()
        except FileError as error:
            self._failure = error
            if self._opened.is_set():
                self._report(f"{error} Recording has stopped.")
        finally:
            self._opened.set()

    def _listen(self, client: Client, writer: BagWriter) -> None:
        while not self._stop.is_set():
            for topic, kind in self._topics().items():
                if topic not in self._known:
                    self._subscribe(client, writer, topic, kind)
            self._opened.set()
            again = time.monotonic() + 1.0
            while time.monotonic() < again and not self._stop.is_set():
                client.spin_once()
        # What is still queued is written too, but inputs that go on must not keep us.
        self._heard_at = stopped = time.monotonic()
        while time.monotonic() < min(self._heard_at + 0.3, stopped + 5.0):
            client.spin_once()

    def _subscribe(self, client: Client, writer: BagWriter, topic: str, kind: type) -> None:
        is_latched, profile = topic.endswith(_LATCHED), QoSProfile(history=HistoryPolicy.KEEP_ALL)
        if is_latched:
            profile.durability = DurabilityPolicy.TRANSIENT_LOCAL
        elif topic.endswith(("/joint_states", "/obstacles", "/obstacle_cloud", "/feedback")):
            # Their publishers may be best effort. What the node used of them is in its journal.
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
        is_copy = topic.endswith(("/joint_states", "/tf", "/obstacle_cloud"))

        def take(data: bytes) -> None:
            writer.write(topic, time.time_ns(), data)
            self.heard.add(topic)
            self._heard_at = self._heard_at if is_copy else time.monotonic()

        client.node.create_subscription(kind, topic, take, profile, raw=True)
        # Humble has no type hashes.
        hashes = [
            bytes(one.topic_type_hash.value)
            for one in client.node.get_subscriptions_info_by_topic(topic)
            if one.topic_type == type_name(kind) and hasattr(one, "topic_type_hash")
        ]
        writer.add_topic(topic, type_name(kind), max(hashes, default=bytes(32)), is_latched)
        self._known.add(topic)
