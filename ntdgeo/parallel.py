"""The one way to run in parallel: map a function over chunks of work."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ntdgeo.checks import check_whole_number

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")


def worker_count(workers: int | None) -> int:
    """The number of workers asked for, or every core that this process may use."""
    if workers is not None:
        return check_whole_number("--workers", workers, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def chunk_slices(count: int, size: int) -> list[slice]:
    """Cut `count` items into consecutive slices of at most `size`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def map_chunks(
    function: Callable[[Chunk], Answer], chunks: Iterable[Chunk], workers: int | None
) -> Iterator[Answer]:
    """Yield `function(chunk)` for each chunk, in order.

    Workers are threads, so `function` should spend its time in kernels or in NumPy. It must
    return its answer and change nothing that is shared. Only a few chunks are taken ahead, which
    bounds memory and lets Ctrl-C stop the work promptly.
    """
    count = worker_count(workers)
    if count == 1:
        yield from map(function, chunks)
        return
    pending: deque[Future[Answer]] = deque()
    pool = ThreadPoolExecutor(count)
    try:
        for chunk in chunks:
            pending.append(pool.submit(function, chunk))
            if len(pending) > 2 * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
