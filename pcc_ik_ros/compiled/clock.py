"""The monotonic clock, for compiled code."""

import time
from collections.abc import Callable

import numpy as np

from pcc_ik_ros.compiled.compiler import COMPILED, OPTIONS
from pcc_ik_ros.compiled.records import Integers


def seconds(timespec: Integers) -> float:
    """The monotonic clock; compiled code reads it into two spare 64-bit integers."""
    return time.monotonic()


if COMPILED:
    import numba
    from numba.extending import overload

    _clock_gettime = numba.types.ExternalFunction(
        "clock_gettime", numba.int32(numba.int32, numba.uintp)
    )
    _MONOTONIC = np.int32(time.CLOCK_MONOTONIC)

    @overload(seconds, jit_options=OPTIONS, strict=False)
    def _compiled_seconds(timespec: Integers) -> Callable[[Integers], float]:
        def read(timespec: Integers) -> float:
            _clock_gettime(_MONOTONIC, timespec.ctypes.data)
            return timespec[0] + 1e-9 * timespec[1]

        return read
