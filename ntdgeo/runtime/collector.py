"""Python's garbage collector, in the processes that ntdgeo starts. A user's own is left alone."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # Python's own is 700, or 2,000 from 3.13


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Import inside the block. Those objects last, so no collection need ever walk them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
