"""Points with their normals from PLY and PCD files, and the markups of 3D Slicer."""

import json
import struct
from collections.abc import Iterator

import numpy as np

from pcc_ik_ros.files.headings import unit_named
from pcc_ik_ros.files.sheet import MAX_BYTES, Row, Sheet, check_rows
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.files import as_text, plain_bytes

_PLY_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_PLY_TYPES |= {"float": "f4", "double": "f8"}


def _head(data: bytes, last: bytes) -> tuple[list[list[str]], bytes]:
    """The words of each line up to the one that begins with `last`, and what follows."""
    end = data.index(b"\n", data.index(b"\n" + last) + 1) + 1
    lines = data[:end].decode("utf-8-sig", errors="replace").splitlines()
    return [line.split() for line in lines if line.strip()], data[end:]


def _text_rows(body: bytes, count: int) -> list[Row]:
    lines = [line for line in body.decode("ascii", "replace").splitlines() if line.strip()]
    if len(lines) < count:
        raise ValueError(f"it has {len(lines)} of its {count} points")
    return [(k + 1, line.split()) for k, line in enumerate(lines[:count])]


def _binary_rows(columns: list[np.ndarray]) -> Iterator[Row]:
    """As text, a single-precision 0.02 is 0.02 again."""
    for first in range(0, len(columns[0]), 10_000):
        cells = np.transpose([column[first : first + 10_000].astype(str) for column in columns])
        yield from enumerate(cells.tolist(), first + 1)


def _unpacked(body: bytes, types: list[str], count: int) -> Iterator[Row]:
    table = np.frombuffer(body, np.dtype([(str(k), kind) for k, kind in enumerate(types)]), count)
    return _binary_rows([table[str(k)] for k in range(len(types))])


def _ply(path: str, data: bytes) -> Sheet:
    lines, body = _head(data, b"end_header")
    form = next(line[1] for line in lines if line[0] == "format")
    first, *later = (k for k, line in enumerate(lines) if line[0] in ("element", "end_header"))
    if lines[first][1] != "vertex":
        raise ValueError("its first element is not the vertices")
    check_rows(path, count := int(lines[first][2]))
    fields = [line[1:] for line in lines[first : later[0]] if line[0] == "property"]
    order = ">" if form == "binary_big_endian" else "<"
    types = [order + np.dtype(_PLY_TYPES.get(kind, kind)).str[1:] for kind, _ in fields]
    rows = _text_rows(body, count) if form == "ascii" else _unpacked(body, types, count)
    comments = [[" ".join(line[1:])] for line in lines if line[0] in ("comment", "obj_info")]
    return Sheet(path, [name for _, name in fields], 0, rows, comments, place="point")


def _inflate(packed: bytes, size: int) -> bytes:
    """LZF: each token is a run of new bytes, or repeats earlier ones."""
    out, at = bytearray(), 0
    while at < len(packed) and len(out) < size:
        token, at = packed[at], at + 1
        if token < 32:
            out += packed[at : at + token + 1]
            at += token + 1
            continue
        length = (token >> 5) + 2
        if length == 9:
            length, at = length + packed[at], at + 1
        back, at = ((token & 31) << 8) + packed[at] + 1, at + 1
        out += (out[-back:][:length] * (length // back + 1))[:length]
    return bytes(out)


def _pcd(path: str, data: bytes) -> Sheet:
    lines, body = _head(data, b"DATA")
    facts = {line[0]: line[1:] for line in lines}
    count = int(facts["WIDTH"][0]) * int(facts.get("HEIGHT", "1")[0])
    check_rows(path, count)
    repeats = [min(int(one), 4096) for one in facts.get("COUNT", "1" * len(facts["FIELDS"]))]
    kinds = [
        f"<{kind.lower()}{size}" for kind, size in zip(facts["TYPE"], facts["SIZE"], strict=True)
    ]
    names, types = (np.repeat(values, repeats).tolist() for values in (facts["FIELDS"], kinds))
    if facts["DATA"] == ["ascii"]:
        return Sheet(path, names, 0, _text_rows(body, count), place="point")
    if facts["DATA"] == ["binary"]:
        return Sheet(path, names, 0, _unpacked(body, types, count), place="point")
    packed, size = struct.unpack_from("<II", body)
    body = _inflate(body[8 : 8 + packed], min(size, MAX_BYTES))
    columns, offset = list[np.ndarray](), 0
    # Compressed, each field's values lie together.
    for kind, repeat in zip(kinds, repeats, strict=True):
        values = np.frombuffer(body, kind, count * repeat, offset)
        columns, offset = columns + list(values.reshape(count, repeat).T), offset + values.nbytes
    return Sheet(path, names, 0, _binary_rows(columns), place="point")


def _markups(path: str, data: bytes) -> Sheet:
    markups = json.loads(as_text(path, data))["markups"]
    if len(markups) != 1:
        raise FileError(f"{path} holds {len(markups)} markups; save the wanted one on its own.")
    (markup,) = markups
    unit, system = markup.get("coordinateUnits", "mm"), markup.get("coordinateSystem", "LPS")
    rows = [
        (k + 1, list(map(str, point["position"])) if is_placed else [""] * 3)
        for k, point in enumerate(markup.get("controlPoints", ()))
        for is_placed in [point.get("positionStatus", "defined") == "defined"]
    ]
    rows = [(number, [*cells, "point"]) for number, cells in rows]
    above = [[f"CoordinateSystem = {system}"]]
    unit = unit_named(unit if isinstance(unit, str) else unit[0])
    return Sheet(path, [*"xyz", "kind"], 0, rows, above, unit=unit, place="point")


def point_sheet(path: str, data: bytes) -> Sheet | None:
    """None if the file is none of these."""
    data = plain_bytes(path, data)
    start = data[:4096].lstrip()
    if start.split(maxsplit=1)[:1] == [b"ply"]:
        name, read = "PLY file", _ply
    elif b"\nSIZE " in start and b"FIELDS " in start:
        name, read = "PCD file", _pcd
    elif start.startswith(b"{"):
        name, read = "markups file of 3D Slicer", _markups
    else:
        return None
    try:
        return read(path, data)
    except FileError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        StopIteration,
        struct.error,
    ) as error:
        raise FileError(f"{path} is no whole {name} ({error}); export it again.") from None
