"""Halves the time that compiling takes.

Numba optimises every function, and generates machine code for it, together with all that it calls:
work that grows with the square of the call depth. A kernel is only ever linked into an entry, so
here that work is left to the entry. Numba also compiles a function anew for each size of array in a
record; here they all count as plain arrays. That leans on Numba's internals, so other versions
than the tried ones get the usual pipeline.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import infer, infer_global, make_overload_template
from numba.extending import lower_cast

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


@lower_cast(types.NestedArray, types.Array)
def _field_to_array(*arguments: object) -> object:
    """The two are held alike, so the value, which comes last, stays as it is."""
    return arguments[-1]


def _plain(kind: types.Type) -> types.Type:
    is_field = isinstance(kind, types.NestedArray)
    return types.Array(kind.dtype, kind.ndim, "C") if is_field else kind


def register(function: Callable[..., object], options: dict[str, object]) -> None:
    """What `register_jitable` does, with both shortcuts."""
    template = make_overload_template(
        function,
        lambda *_, **__: function,
        options | {"pipeline_class": KernelPipeline, "no_cpython_wrapper": True},
        False,
        "never",
    )

    def generic(self: object, arguments: tuple[types.Type, ...], keywords: object) -> object:
        return template.generic(self, tuple(map(_plain, arguments)), keywords)

    infer_global(function, types.Function(infer(type("Kernel", (template,), {"generic": generic}))))


def is_supported() -> bool:
    hooks = ("_optimize_final_module", "_finalize_final_module", "_ensure_finalized", "codegen")
    return numba.version_info.short in _TRIED and all(hasattr(JITCodeLibrary, one) for one in hooks)
