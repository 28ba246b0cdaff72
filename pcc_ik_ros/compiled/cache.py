"""A store for compiled code that survives being damaged or read-only."""

import contextlib
import hashlib
import os
import uuid
import warnings
from functools import cache
from pathlib import Path

import pcc_ik_ros

#: The folder, inside the installed package, of the code that was compiled during the install.
INSTALLED = "precompiled"
_asked_for: set[str] = set()


def cache_folder() -> Path:
    """Where code that is compiled now is kept."""
    root = os.environ.get("PCC_IK_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    root = root or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(root) / "pcc_ik_ros"


def load(name: str) -> bytes | None:
    """The first whole copy of a file: the installation's, then the cache's.

    Numba's own cache runs whatever bytes it finds, so one flipped bit could crash the node or
    change an answer. Here each file begins with its checksum.
    """
    _asked_for.add(name)
    for folder in (*(Path(one, INSTALLED) for one in pcc_ik_ros.__path__), cache_folder()):
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    return None


def save(name: str, payload: bytes) -> None:
    try:
        _write(cache_folder() / name, payload)
    except OSError:
        _warn_once(cache_folder())


def export(folder: Path) -> None:
    """Make `folder` hold the code that this process has used, and no other."""
    for name in sorted(_asked_for):
        if payload := load(name):
            _write(folder / name, payload)
    for file in folder.glob("*.bin"):
        if file.name not in _asked_for:
            file.unlink()


def _write(file: Path, payload: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        os.replace(draft, file)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _warn_once(folder: Path) -> None:
    warnings.warn(
        f"Cannot write to {folder}, so every start compiles the solvers again. "
        "Set PCC_IK_CACHE_DIR to a writable folder.",
        RuntimeWarning,
        stacklevel=1,
    )
