"""How hot code is compiled, cached and, without Numba, interpreted.

A `@kernel` stays a plain Python function that compiled code can also call. An `@entry` is where
Python enters compiled code: it releases the GIL and is cached on disk. Neither may allocate, so
their memory comes in as arrays and `Struct`s.
"""

import hashlib
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np

try:
    import numba
    from numba.extending import overload, register_jitable

    COMPILED, _TROUBLE = not numba.config.DISABLE_JIT, "disabled"  # type: ignore[attr-defined]
# Beside a NumPy or llvmlite that it does not fit, Numba fails in many ways.
except Exception as error:
    COMPILED, _TROUBLE = False, f"not usable ({error})"
if not COMPILED:
    warnings.warn(
        f"Numba is {_TROUBLE}, so the solvers run interpreted, a few hundred times slower. "
        "For full speed: pip install numba, or in a workspace, colcon build with a network.",
        RuntimeWarning,
        stacklevel=1,
    )

F = TypeVar("F", bound=Callable[..., Any])
#: A record with named fields, which compiled code receives as one pointer.
Struct = Any

# Without the runtime (_nrt), arrays are passed on with no reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_LAYERS = ("model", "kinematics", "collision", "solvers", "planning", "workspace")


def kernel(function: F, **options: Any) -> F:
    """Let compiled code call this function."""
    if not COMPILED:
        return function
    return cast(F, register_jitable(**_shortcut(), **_OPTIONS, **options)(function))


def inlined(function: F) -> F:
    """A kernel that is too hot to be called, though the compiler would think it too long."""
    return kernel(function, forceinline=True)


def entry(function: F) -> F:
    """Compile this function on its first call, or load it from the cache."""
    if not COMPILED:
        return function
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    name = f"{function.__name__}-{_digest(function.__module__.split('.')[1])}"
    with suppress(ImportError, AttributeError):
        from pcc_ik_ros.kinematics.numba_cache import attach

        if attach(dispatcher, name):
            return cast(F, dispatcher)
    # Numba's public cache tells functions apart by name, so the digest goes there.
    function.__qualname__ = name.replace("-", "_")
    with suppress(RuntimeError):  # No folder is writable.
        dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    return cast(F, dispatcher)


@cache
def _shortcut() -> dict[str, type]:
    """The option for our quicker pipeline, where this Numba is known to bear it."""
    with suppress(ImportError):
        from pcc_ik_ros.kinematics.pipeline import KernelPipeline, is_supported

        if is_supported():
            return {"pipeline_class": KernelPipeline}
    return {}


@cache
def _digest(layer: str) -> str:
    """Numba's own cache misses an edit to a called function in another file; this does not."""
    digest = hashlib.sha256(f"{sys.version} {np.__version__} {numba.__version__}".encode())
    package = Path(__file__).parents[1]
    for name in _LAYERS[: _LAYERS.index(layer) + 1]:
        for file in sorted((package / name).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def new_struct(fields: Mapping[str, Any]) -> Any:
    """A zeroed struct in a one-element box. A field is a dtype, or a dtype and a shape."""
    dtype = np.dtype([(name, spec) for name, spec in fields.items()], align=True)
    if COMPILED:
        return np.zeros(1, np.dtype((np.record, dtype)))
    zeros = np.zeros(1, dtype)
    values = {name: zeros[name][0] for name in fields}
    return [SimpleNamespace(**{k: v if v.ndim else v.item() for k, v in values.items()})]


def seconds(timespec: np.ndarray) -> float:
    """The monotonic clock; compiled code reads it into two spare 64-bit integers."""
    return time.monotonic()


if COMPILED:
    _clock_gettime = numba.types.ExternalFunction(
        "clock_gettime", numba.int32(numba.int32, numba.uintp)
    )
    _MONOTONIC = np.int32(time.CLOCK_MONOTONIC)

    @overload(seconds, jit_options=_OPTIONS, strict=False)
    def _compiled_seconds(timespec: Any) -> Callable[[Any], float]:
        def read(timespec: Any) -> float:
            _clock_gettime(_MONOTONIC, timespec.ctypes.data)
            return timespec[0] + 1e-9 * timespec[1]

        return read
