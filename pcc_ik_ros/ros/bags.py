"""Reads and writes rosbag2 bags. Messages stay bytes here; rclpy turns them into objects."""

import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.rosbag2 import Reader, StoragePlugin, Writer

from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.ros.client import KEEP_ALL, Client
from pcc_ik_ros.ros.inputs import type_name

_FIELD_TYPE = re.compile(r"^\s*(?:(\w+)/)?([A-Z]\w*)[^\s#]*\s+\w", re.MULTILINE)


class Record(NamedTuple):
    topic: str
    type_name: str
    nanoseconds: int
    data: bytes


def read_bag(path: str, wanted: re.Pattern[str]) -> Iterator[Record]:
    """The messages on the topics that match, in the order of recording."""
    if not Path(path).exists():
        raise FileError(f"There is no bag at {path}.")
    try:
        with Reader(Path(path)) as reader:
            connections = [one for one in reader.connections if wanted.fullmatch(one.topic)]
            missing = sum(one.msgcount for one in connections)
            for connection, stamp, data in reader.messages(connections) if connections else ():
                missing -= 1
                yield Record(connection.topic, connection.msgtype, stamp, bytes(data))
            if missing > 0:
                raise EOFError(f"{missing} of the messages that it lists are not there")
    # A damaged file fails in its database, its decompressor or its parser, each in its own way.
    except Exception as error:
        raise FileError(
            f"Cannot read the bag {path}: it is truncated, damaged or no rosbag2 bag "
            f"({str(error).rstrip('.') or type(error).__name__}). After an interrupted recording, "
            "try `ros2 bag reindex` or `mcap recover`."
        ) from None


def check_new_folder(path: str) -> None:
    folder = Path(path)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileError(f"{path} exists already; name a new folder for the bag.")


class Recorder:
    """Records topics through a client, and writes them as a bag at the end."""

    def __init__(self, client: Client) -> None:
        self._client, self.records = client, list[Record]()
        self._hashes: dict[str, str] = {}

    def add(self, topic: str, kind: Any) -> None:
        name = type_name(kind)

        def take(data: bytes) -> None:
            self.records.append(Record(topic, name, time.time_ns(), data))

        self._client.listen(topic, kind, take, KEEP_ALL, raw=True)
        digest = self._client.node.get_publishers_info_by_topic(topic)[0].topic_type_hash
        self._hashes[topic] = f"RIHS01_{bytes(digest.value).hex()}"

    def write(self, path: str, storage: str) -> None:
        """The folder appears only once it is complete."""
        target = Path(path).resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}.part") / target.name
        try:
            with Writer(draft, version=8, storage_plugin=StoragePlugin[storage.upper()]) as writer:
                connections = {}
                for topic, name, stamp, data in self.records:
                    if topic not in connections:
                        connections[topic] = writer.add_connection(
                            topic, name, msgdef=_definition(name), rihs01=self._hashes[topic]
                        )
                    writer.write(connections[topic], stamp, data)
            draft.replace(target)
        except OSError as error:
            raise FileError(f"Cannot write the bag {path}: {error.strerror or error}.") from None
        finally:
            shutil.rmtree(draft.parent, ignore_errors=True)


def _source(package: str, name: str) -> str:
    """A type's fields. A service's request, response and event are types too."""
    prefixes = [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]
    folders = [Path(prefix, "share", package) for prefix in prefixes if prefix]
    share = next((folder for folder in folders if folder.is_dir()), folders[-1])
    service, _, part = name.partition("_")
    if not part:
        return (share / "msg" / f"{name}.msg").read_text()
    if part == "Event":
        lists = [f"{service}_{side}[<=1] {side.lower()}\n" for side in ("Request", "Response")]
        return "service_msgs/ServiceEventInfo info\n" + "".join(lists)
    return (share / "srv" / f"{service}.srv").read_text().split("---\n")[part == "Response"]


def _definition(full_name: str) -> str:
    """The type's text followed by that of each type it uses, so other tools can decode the bag."""
    package, _, name = full_name.split("/")
    types, texts = [(package, name)], list[str]()
    for package, name in types:
        text = _source(package, name)
        texts.append(f"{'=' * 80}\nMSG: {package}/{name}\n" * bool(texts) + text + "\n")
        for other, used in _FIELD_TYPE.findall(text):
            if (other or package, used) not in types:
                types.append((other or package, used))
    return "".join(texts)
