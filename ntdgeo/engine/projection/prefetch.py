"""Asking the processor for a table's row ahead of its use: scattered reads then overlap."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ntdgeo.runtime.compiled import inner_kernel

ROWS_AHEAD = 12
_CACHE_LINE_BYTES = 64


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


@inner_kernel
def prefetch_row(table: np.ndarray, row: int) -> None:
    """A hint only: it changes no result and cannot fault."""
    start = np.int64(table.ctypes.data) + np.int64(row) * table.strides[0]
    for offset in range(0, table.strides[0] + _CACHE_LINE_BYTES - 1, _CACHE_LINE_BYTES):
        _prefetch_address(start + offset)
