"""Finding the few low values of an array, 64 at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy import float32, uint64

from ntdgeo.runtime.compiled import inner_kernel

VALUES_PER_BLOCK = 64


@intrinsic
def _bits_below(_: Any, values: Any, start: Any, limit: Any) -> Any:
    """Bit i says whether `values[start + i] < limit`. A loop would not compile to this."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = ir.VectorType(ir.FloatType(), VALUES_PER_BLOCK)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), block.as_pointer())
        first = builder.insert_element(block(None), arguments[2], ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), VALUES_PER_BLOCK)(None)
        limits = builder.shuffle_vector(first, first, everywhere)
        is_below = builder.fcmp_ordered("<", builder.load(address, align=4), limits)
        return builder.bitcast(is_below, ir.IntType(VALUES_PER_BLOCK))

    return types.uint64(types.float32[::1], types.int64, types.float32), generate


@inner_kernel
def list_below(values: np.ndarray, limit: float32, found: np.ndarray) -> int:
    """Write the positions of values below the limit to `found`, and return how many there are.

    `found` must have room for one more than `values`.
    """
    count, in_blocks = uint64(0), values.size & -VALUES_PER_BLOCK
    for start in range(0, in_blocks, VALUES_PER_BLOCK):
        bits = _bits_below(values, start, limit)
        while True:
            for _ in range(4):  # some are in vain, which costs less than a mispredicted branch
                found[count] = uint64(start) + trailing_zeros(bits)
                count += uint64(bits != 0)
                bits &= bits - uint64(1)
            if not bits:
                break
    for index in range(in_blocks, values.size):
        found[count] = index
        count += uint64(values[index] < limit)
    return int(np.int64(count))
