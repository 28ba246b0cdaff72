"""Reads and writes rosbag2 bags. Messages stay bytes here; rclpy turns them into objects."""

import os
import re
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import yaml
from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import Reader, StoragePlugin, Writer

from pcc_ik_ros.model.errors import FileError

_FIELD_TYPE = re.compile(r"^\s*(?:(\w+)/)?([A-Z]\w*)[^\s#]*\s+\w", re.MULTILINE)
_NO_TIME = QosTime(0, 0)
#: Lets a player offer again what was latched, such as /tf_static.
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    100,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _NO_TIME,
    _NO_TIME,
    QosLiveliness.AUTOMATIC,
    _NO_TIME,
    False,
)


class Record(NamedTuple):
    topic: str
    type_name: str
    nanoseconds: int
    data: bytes


def read_bag(path: str, wanted: re.Pattern[str]) -> Iterator[Record]:
    """The messages on the topics that match, in the order of recording. No others are kept."""
    if not Path(path).exists():
        raise FileError(f"There is no bag at {path}.")
    try:
        databases = _plain_databases(Path(path))
        for file in databases:
            yield from _read_database(file, wanted)
        if not databases:
            yield from _read_any(Path(path), wanted)
    # A damaged file fails in its database, its decompressor or its parser, each in its own way.
    except Exception as error:
        raise FileError(
            f"Cannot read the bag {path}: it is truncated, damaged or no rosbag2 bag "
            f"({str(error).rstrip('.') or type(error).__name__}). After an interrupted recording, "
            "try `ros2 bag reindex` or `mcap recover`; for a compressed one, `ros2 bag convert`."
        ) from None


def topics_of(path: str) -> dict[str, str]:
    """The type of each topic that has messages."""
    return {record.topic: record.type_name for record in read_bag(path, re.compile(".*"))}


def _plain_databases(bag: Path) -> list[Path]:
    """The files of a bag in uncompressed SQLite; none for any other."""
    if bag.is_file():
        return [bag] if bag.suffix == ".db3" else []
    facts = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    if facts["storage_identifier"] != "sqlite3" or facts.get("compression_format"):
        return []
    return [bag / Path(name).name for name in facts["relative_file_paths"]]


def _read_database(file: Path, wanted: re.Pattern[str]) -> Iterator[Record]:
    """Not through rosbags, which stumbles over the definitions that Kilted stores for services."""
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?immutable=1", uri=True)) as database:
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {key: (name, kind) for key, name, kind in rows if wanted.fullmatch(name)}
        for key, stamp, data in database.execute(
            "SELECT topic_id, timestamp, data FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(topics))}) ORDER BY timestamp",
            list(topics),
        ):
            yield Record(topics[key][0], topics[key][1], stamp, data)


def _read_any(bag: Path, wanted: re.Pattern[str]) -> Iterator[Record]:
    with Reader(bag) as reader:
        connections = [one for one in reader.connections if wanted.fullmatch(one.topic)]
        missing = sum(one.msgcount for one in connections)
        for connection, stamp, data in reader.messages(connections) if connections else ():
            missing -= 1
            yield Record(connection.topic, connection.msgtype, stamp, bytes(data))
        if missing > 0:
            raise EOFError(f"{missing} of the messages that it lists are not there")


def check_new_folder(path: str) -> None:
    folder = Path(path)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileError(f"{path} exists already; name a new folder for the bag.")


class BagWriter:
    """Writes each message as it comes. `close` completes the bag."""

    def __init__(self, path: str, storage: str) -> None:
        check_new_folder(path)
        self._path, self._connections = path, dict[str, Connection]()
        try:
            if (folder := Path(path).resolve()).exists():
                folder.rmdir()
            self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin[storage.upper()])
            self._writer.open()
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> FileError:
        return FileError(f"Cannot write the bag {self._path}: {error.strerror or error}.")

    def add_topic(self, topic: str, type_name: str, type_hash: bytes, is_latched: bool) -> None:
        self._connections[topic] = self._writer.add_connection(
            topic,
            type_name,
            msgdef=_definition(type_name),
            rihs01=f"RIHS01_{type_hash.hex()}",
            offered_qos_profiles=[_LATCHED] * is_latched,
        )

    def write(self, topic: str, nanoseconds: int, data: bytes) -> None:
        try:
            self._writer.write(self._connections[topic], nanoseconds, data)
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        try:
            self._writer.close()
        except OSError as error:
            raise self._failure(error) from None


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
