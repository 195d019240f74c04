"""The one way to compile a numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` to run without the GIL, cached on disk where a folder is writable.

    There is no fast-math: NaN keeps meaning missing, and sums do not depend on the processor.
    """
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A `kernel` that creates no array, and so can skip reference counting.

    Counting the arrays of every call costs more than the work itself in small, hot functions.
    """
    return _compile(function, _nrt=False)


def kernel_part(function: Function) -> Function:
    """A piece of an `inner_kernel`, inlined there so that passing it many arrays costs nothing.

    It compiles sooner, having no entry from Python. To test it, apply `inner_kernel` to it.
    """
    register = register_jitable(_nrt=False, error_model="numpy", forceinline=True)
    return cast(Function, register(function))


def formula(function: Function) -> Function:
    """Leave `function` as it is for arrays, and let kernels call it with numbers."""
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))


def _compile(function: Function, **options: object) -> Function:
    # No kernel is passed as a value, so none needs an entry from C, which takes time to compile.
    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # neither the install folder nor the home folder can hold the cache
        return cast(Function, numba.njit(**settings)(function))
