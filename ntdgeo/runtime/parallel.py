"""The one way to run in parallel: map a function over chunks, on threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ntdgeo.runtime.cluster import Cluster

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")

_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


def worker_count(workers: int | None) -> int:
    """The number of workers asked for, or every core that this process may use."""
    if workers is not None:
        return workers
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def chunk_slices(count: int, size: int) -> list[slice]:
    """Cut `count` items into consecutive slices of at most `size`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


@contextmanager
def running_on(scheduler: Any) -> Iterator[None]:
    """Inside the block, `map_chunks` uses this Dask address or client, if it is not None."""
    if scheduler is None:
        yield
        return
    with Cluster.connected(scheduler) as cluster:
        token = _cluster.set(cluster)
        try:
            yield
        finally:
            _cluster.reset(token)


def one_matrix_thread() -> AbstractContextManager[object]:
    """For small matrices, whose threads would fight the workers and change the last digits."""
    return threadpool_limits(1, "blas")


def map_chunks(
    function: Callable[[Chunk], Answer], chunks: Iterable[Chunk], workers: int | None
) -> Iterator[Answer]:
    """Yield `function(chunk)` for each chunk, in order.

    Local workers are threads, so `function` should spend its time in kernels or in NumPy. It must
    return its answer, change nothing that is shared and, for a cluster, be picklable. Only a few
    chunks are taken ahead, which bounds memory and lets Ctrl-C stop the work promptly.
    """
    cluster = _cluster.get()
    if cluster is None:
        yield from map_chunks_here(function, chunks, workers)
    else:
        submit = partial(cluster.submit, cluster.share(function))
        yield from _in_order(submit, cluster.answer, chunks, cluster.threads)


def map_chunks_here(
    function: Callable[[Chunk], Answer], chunks: Iterable[Chunk], workers: int | None
) -> Iterator[Answer]:
    """`map_chunks` for work that stays on this machine, such as reading its files."""
    count = worker_count(workers)
    if count == 1:
        yield from map(function, chunks)
    else:
        with ThreadPoolExecutor(count) as pool:
            yield from _in_order(
                lambda chunk: pool.submit(function, chunk), Future.result, chunks, lambda: count
            )


def _in_order(
    submit: Callable[[Chunk], Any],
    answer: Callable[[Any], Answer],
    chunks: Iterable[Chunk],
    workers: Callable[[], int],
) -> Iterator[Answer]:
    pending: deque[Any] = deque()
    try:
        for chunk in chunks:
            pending.append(submit(chunk))
            if len(pending) > 3 * workers():
                yield answer(pending.popleft())
        while pending:
            yield answer(pending.popleft())
    finally:
        for future in pending:
            future.cancel()
