"""A store for compiled code that survives being damaged or read-only."""

import contextlib
import hashlib
import logging
import pickle
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.files import atomic_write


class CheckedCache(NullCache):
    """Keeps each compiled function with a checksum.

    Numba's own cache runs whatever bytes it finds, so one flipped bit could crash the node or
    change an answer, and it refuses to start where no folder is writable.
    """

    def __init__(self, name: str, folder: Path) -> None:
        self._name, self._folder = name, folder

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()
        return self._folder / f"{self._name}-{key[:16]}.bin"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(OSError):
            stored = self._file(sig, target_context.codegen()).read_bytes()
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() == checksum:
                return CompileResult._rebuild(target_context, *pickle.loads(payload))
        logging.getLogger("pcc_ik_ros.compiler").info(self._name.split("-")[0])
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        payload = dumps(cres._reduce())
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._file(sig, cres.codegen)) as stream:
                stream.write(hashlib.sha256(payload).digest() + payload)
        except (OSError, FileError):
            _warn_once(self._folder)


@cache
def _warn_once(folder: Path) -> None:
    warnings.warn(
        f"Cannot write to {folder}, so every start compiles the solvers again. "
        "Set PCC_IK_CACHE_DIR to a writable folder.",
        RuntimeWarning,
        stacklevel=1,
    )
