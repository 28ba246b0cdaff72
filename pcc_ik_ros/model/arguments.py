"""Checks that turn a caller's arguments into arrays and numbers, or say what is wrong."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pcc_ik_ros.model.errors import RequestError

Array = NDArray[np.float64]

#: Larger coordinates are refused: their squares would overflow, and no robot is that long.
LARGEST = 1e100
#: A quaternion or normal shorter than this has no direction.
SHORTEST = 1e-12


def floats(name: str, value: ArrayLike, *shape: int) -> Array:
    """`value` as float64 of the given shape, in which -1 stands for any size."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise RequestError(f"{name} must be an array of real numbers.") from None
    if array.size == 0 and len(shape) == 2 and array.ndim == 1:
        return array.reshape(0, shape[1])
    if array.ndim != len(shape) or any(
        wanted not in (-1, size) for wanted, size in zip(shape, array.shape, strict=True)
    ):
        wanted_shape = str(shape).replace("-1", "N")
        raise RequestError(f"{name} has shape {array.shape}, but must have shape {wanted_shape}.")
    return array


def finite(name: str, value: ArrayLike, *shape: int) -> Array:
    """Like `floats`, and free of NaN and infinity."""
    array = floats(name, value, *shape)
    if not (np.abs(array) < LARGEST).all():
        raise RequestError(f"{name} contains NaN, infinity or a huge value; give finite numbers.")
    return array


def unit(name: str, value: ArrayLike, size: int) -> Array:
    """A normal (size 3) or quaternion (size 4), scaled to length 1."""
    array = finite(name, value, size)
    length = math.hypot(*array)
    if length < SHORTEST:
        cure = "for no rotation use x, y, z, w = 0, 0, 0, 1" if size == 4 else "give a direction"
        raise RequestError(f"{name} is zero; {cure}.")
    return array / length


def _is_real(value: Any) -> bool:
    return isinstance(value, (float, int, numbers.Real))


def amount(name: str, value: Any) -> float:
    """A finite number that is not negative; None counts as 0."""
    if value is None:
        return 0.0
    if not (_is_real(value) and 0 <= value < LARGEST):
        raise RequestError(f"{name} is {value!r}, but must be a finite number, 0 or more.")
    return float(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    """An integer of at least `least`."""
    if not isinstance(value, (int, np.integer)) or value < least:
        raise RequestError(f"{name} is {value!r}, but must be a whole number, {least} or more.")
    return int(value)


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """One of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise RequestError(f"{name} is {value!r}, but must be one of: {', '.join(choices)}.")
    return value
