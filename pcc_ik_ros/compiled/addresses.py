"""Arrays that compiled code is not handed: one that a table of numbers refers to, so that large
obstacles are never copied, and a small one on the stack."""

from weakref import WeakValueDictionary

import numpy as np

from pcc_ik_ros.compiled.compiler import COMPILED
from pcc_ik_ros.compiled.records import Array

SCRATCH = 512
_KNOWN = WeakValueDictionary[float, Array]()


def address_of(array: Array) -> float:
    """For a flat array, which must outlive every use of its address. A float holds that exactly."""
    _KNOWN[float(array.ctypes.data)] = array
    return float(array.ctypes.data)


def array_at(address: float, size: float) -> Array:
    return _KNOWN[address]


def scratch() -> Array:
    """SCRATCH numbers of no value, which last until the calling function returns."""
    return np.empty(SCRATCH)


if COMPILED:
    import numba
    from llvmlite.ir import DoubleType, IRBuilder, Value
    from numba.core import cgutils
    from numba.core.base import BaseContext
    from numba.extending import lower_builtin, type_callable

    _FLAT = numba.types.Array(numba.float64, 1, "C")
    type_callable(array_at)(lambda _: lambda address, size: _FLAT)

    type_callable(scratch)(lambda _: lambda: _FLAT)

    def _flat(context: BaseContext, builder: IRBuilder, data: Value, size: Value) -> Value:
        array, width = context.make_array(_FLAT)(context, builder), cgutils.intp_t(8)
        context.populate_array(
            array, data=data, shape=[size], strides=[width], itemsize=width, meminfo=None
        )
        return array._getvalue()

    @lower_builtin(array_at, numba.float64, numba.float64)
    def _view(context: BaseContext, builder: IRBuilder, _: object, values: list[Value]) -> Value:
        address, size = (builder.fptosi(value, cgutils.intp_t) for value in values)
        return _flat(context, builder, builder.inttoptr(address, DoubleType().as_pointer()), size)

    @lower_builtin(scratch)
    def _on_stack(context: BaseContext, builder: IRBuilder, *_: object) -> Value:
        data = cgutils.alloca_once(builder, DoubleType(), SCRATCH)
        return _flat(context, builder, data, cgutils.intp_t(SCRATCH))
