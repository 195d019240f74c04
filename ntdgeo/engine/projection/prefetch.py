"""Asking the processor for a table's row ahead of its use: scattered reads then overlap."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ntdgeo.runtime.compiled import kernel_part

ROWS_AHEAD = 16
_ROW_BYTES = 32


@intrinsic
def _prefetch_address(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, keep_close, is_data = flag(0), flag(3), flag(1)
        target = builder.inttoptr(arguments[0], pointer)
        builder.call(prefetch, [target, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return types.void(types.uintp), generate


@kernel_part
def prefetch_at(array: np.ndarray, index: int) -> None:
    """A short row from `array[index]` on. A hint only: it cannot fault."""
    start = np.int64(array.ctypes.data) + np.int64(index) * array.strides[0]
    _prefetch_address(start)
    _prefetch_address(start + _ROW_BYTES - 1)
