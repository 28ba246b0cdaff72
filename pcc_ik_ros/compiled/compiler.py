"""How hot code is compiled, cached and, without Numba, interpreted.

A `@kernel` stays a plain Python function that compiled code can also call. An `@entry` is where
Python enters compiled code: it releases the GIL and is cached on disk. Neither may allocate, so
their memory comes in as arrays and records.
"""

import hashlib
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

try:
    import numba
    from numba.extending import register_jitable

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

F = TypeVar("F", bound=Callable[..., object])

# Without the runtime (_nrt), arrays are passed on with no reference counting.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_BASE = ("compiled", "model", "kinematics", "collision", "solvers", "planning")
#: For each layer with entries, those whose code it may call.
_LAYERS = {name: _BASE[: k + 1] for k, name in enumerate(_BASE)} | {
    "workspace": (*_BASE[:3], "workspace"),
    "actuation": (*_BASE, "actuation"),
}


def kernel(function: F, **options: bool) -> F:
    """Let compiled code call this function."""
    if not COMPILED:
        return function
    _registrar()(function, OPTIONS | options)
    return function


def inlined(function: F) -> F:
    """A kernel that is too hot to be called, though the compiler would think it too long."""
    return kernel(function, forceinline=True)


def entry(function: F) -> F:
    """Compile this function on its first call, or load it from the cache."""
    if not COMPILED:
        return function
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS)(function)
    name = f"{function.__name__}-{_digest(function.__module__.split('.')[1])}"
    with suppress(ImportError, AttributeError):
        from pcc_ik_ros.compiled.numba_cache import attach

        if attach(dispatcher, name):
            return cast(F, dispatcher)
    # Numba's public cache tells functions apart by name, so the digest goes there.
    function.__qualname__ = name.replace("-", "_")
    with suppress(RuntimeError):  # No folder is writable.
        dispatcher = numba.njit(nogil=True, cache=True, **OPTIONS)(function)
    return cast(F, dispatcher)


@cache
def _registrar() -> Callable[[Callable[..., object], dict[str, Any]], object]:
    """Our quicker way where this Numba is known to bear it, and else its public one."""
    with suppress(ImportError):
        from pcc_ik_ros.compiled import pipeline

        if pipeline.is_supported():
            return pipeline.register
    return lambda function, options: register_jitable(**options)(function)


@cache
def _digest(layer: str) -> str:
    """Numba's own cache misses an edit to a called function in another file; this does not."""
    digest = hashlib.sha256(f"{sys.version} {np.__version__} {numba.__version__}".encode())
    package = Path(__file__).parents[1]
    for name in _LAYERS[layer]:
        for file in sorted((package / name).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def direct(function: F, *example: object) -> F:
    """An entry without the check of its arguments' types, which must be just as in the example."""
    if not COMPILED:
        return function
    return cast(F, cast(Any, function).compile(tuple(map(numba.typeof, example))))
