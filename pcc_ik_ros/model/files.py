"""Reading text as people save it, and writing files atomically."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pcc_ik_ros.model.errors import FileError

PathLike = str | os.PathLike[str]

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise FileError(f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB.")
    return data


def read_text(path: PathLike, max_bytes: int) -> str:
    return as_text(path, read_bytes(path, max_bytes))


def as_text(path: PathLike, data: bytes) -> str:
    """A file's text with Unix line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Numbers and keys are ASCII in every code page, so a wrong guess cannot change a result.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise FileError(f"{path} is not a text file. Save it as UTF-8 text (a table: as CSV).")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def plain_bytes(path: PathLike, data: bytes) -> bytes:
    """For formats that may be text or binary: text as UTF-8, however an editor has saved it."""
    is_wide = data.startswith(tuple(mark for mark, _ in _MARKS))
    with suppress(FileError):
        if is_wide or (b"\n" not in data and b"\r" in data and b"\0" not in data):
            return as_text(path, data).encode()
    return data.removeprefix(codecs.BOM_UTF8)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:200]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` only once it is complete."""
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if target.exists() and not target.is_file():
            raise FileError(f"Cannot write {path}: it is not a regular file. Name a file.")
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if draft.exists():
            draft.unlink()


def shared_folder(name: str) -> Path:
    """A folder of package data (config, msg, srv), in a checkout or an installation."""
    here = Path(__file__).resolve()
    if (here.parents[2] / "package.xml").is_file():
        return here.parents[2] / name
    for prefix in here.parents:
        folder = prefix / "share" / "pcc_ik_ros" / name
        if folder.is_dir():
            return folder
    raise FileError(f"The installation lacks share/pcc_ik_ros/{name}. Install the package again.")
