"""Records: dataclasses that compiled code reads and writes through one pointer.

A field is a float, an int, a bool, another record, or an array annotated with its shape, as in
`Annotated[Array, 3, 4]`. A size may be a name, which is given when the record is made. The dtype is
derived from that, so mypy and an editor know every field that compiled code does.
"""

from dataclasses import fields, is_dataclass
from typing import Protocol, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

from pcc_ik_ros.compiled.compiler import COMPILED

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.uint8]
# What an NDArray holds inside differs between NumPy's versions, so it is not looked into.
_ELEMENTS = {Array: np.float64, Integers: np.int64, Flags: np.uint8}
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)


class Boxed(Protocol[R_co]):
    """How a record is handed to an entry, which takes it out as `box[0]`."""

    def __getitem__(self, index: int, /) -> R_co: ...


def blank(kind: type[R], **sizes: int) -> R:
    """A record full of zeros."""
    values: list[object] = []
    for field in fields(kind):  # type: ignore[arg-type]
        own = cast(type, field.type)
        if get_args(own):
            array_type, *shape = get_args(own)
            element = _ELEMENTS[array_type]
            values.append(np.zeros([sizes.get(size, size) for size in shape], element))
        else:
            values.append(blank(own, **sizes) if is_dataclass(own) else own())
    return kind(*values)


def _layout(record: object) -> tuple[np.dtype, tuple[object, ...]]:
    entries, values = list[tuple[object, ...]](), []
    for field in fields(record):  # type: ignore[arg-type]
        value = getattr(record, field.name)
        if isinstance(value, np.ndarray):
            entries.append((field.name, value.dtype, value.shape))
        elif is_dataclass(value):
            dtype, value = _layout(value)
            entries.append((field.name, dtype))
        else:
            entries.append((field.name, field.type))
        values.append(value)
    return np.dtype(entries, align=True), tuple(values)


def boxed(record: R) -> Boxed[R]:
    """A copy for compiled code. Without Numba it is the record itself."""
    if not COMPILED:
        return [record]
    dtype, values = _layout(record)
    return cast(Boxed[R], np.array([values], dtype))
