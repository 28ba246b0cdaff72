"""Lets Numba keep compiled functions in our store. This leans on its internals."""

import hashlib
import logging
import pickle

from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

from pcc_ik_ros.compiled import cache


class CheckedCache(NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def _file(self, signature: object, context: BaseContext) -> str:
        """The magic tuple names the processor and its features."""
        key = repr((signature, context.codegen().magic_tuple()))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.bin"

    def load_overload(self, sig: object, target_context: BaseContext) -> CompileResult | None:
        target_context.refresh()
        if payload := cache.load(self._file(sig, target_context)):
            return CompileResult._rebuild(target_context, *pickle.loads(payload))
        logging.getLogger("pcc_ik_ros.compiler").info(self._name.split("-")[0])
        return None

    def save_overload(self, sig: object, cres: CompileResult) -> None:
        cache.save(self._file(sig, cres.target_context), dumps(cres._reduce()))


def attach(dispatcher: Dispatcher, name: str) -> bool:
    """Give a function our cache. False if this Numba lacks what that takes."""
    needed = (
        (dispatcher, "_cache"),
        (CompileResult, "_reduce"),
        (CompileResult, "_rebuild"),
        (CompileResult, "target_context"),
        (dispatcher.targetctx.codegen(), "magic_tuple"),
    )
    if complete := all(hasattr(owner, attribute) for owner, attribute in needed):
        dispatcher._cache = CheckedCache(name)
    return complete
