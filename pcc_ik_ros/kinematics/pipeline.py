"""Halves the time that compiling takes.

Numba optimises every function, and generates machine code for it, together with all that it calls:
work that grows with the square of the call depth. A kernel is only ever linked into an entry, so
here that work is left to the entry. That leans on Numba's internals, so other versions than the
tried ones get the usual pipeline.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TRIED = ((0, 55), (0, 56), (0, 59), (0, 68))


class _LinkOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # With no machine code there is no address to store the function's environment at.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class KernelPipeline(Compiler):
    """Numba's usual pipeline, which ends in a library that can be linked but not run."""

    def compile_extra(self, func: Any) -> Any:
        self.state.library = _LinkOnly(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


def is_supported() -> bool:
    hooks = ("_optimize_final_module", "_finalize_final_module", "_ensure_finalized", "codegen")
    return numba.version_info.short in _TRIED and all(hasattr(JITCodeLibrary, one) for one in hooks)
