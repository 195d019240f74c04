"""A Dask cluster, as `parallel.map_chunks` uses it. dask.distributed is an optional extra."""

import logging
import math
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ntdgeo.errors import InputError, NtdgeoError

_CONNECT_SECONDS = 4
_NO_WORKERS_SECONDS = 60
_POLL_SECONDS = 2


class Cluster:
    """Everything travels as pickled bytes, which Dask does not look into or reshape."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads: dict[str, int] = {}  # of each worker whose versions have been checked
        # A queue of jobs may keep an adaptive cluster waiting for hours.
        is_adaptive = getattr(client.cluster, "_adaptive", None) is not None
        self._patience_seconds = math.inf if is_adaptive else _NO_WORKERS_SECONDS
        with _scheduler_needed():
            self._check_versions()
            # An adaptive cluster starts workers only once it has a task.
            if not self._has_workers() and not self._wait(self._submit(abs, 0)):
                raise InputError(
                    f"--scheduler: the scheduler has no workers after {_NO_WORKERS_SECONDS} "
                    "seconds. Start at least one. A worker with another version of Dask may be "
                    "unable to join."
                )

    def threads(self) -> int:
        """How many chunks can run at once, which changes as workers come and go."""
        return max(sum(self._threads.values()), 1)

    @classmethod
    @contextmanager
    def connected(cls, scheduler: Any) -> Iterator["Cluster"]:
        """Use a client, and leave it open; or connect to an address, and disconnect after."""
        with ExitStack() as stack:
            yield cls(
                stack.enter_context(_connect(scheduler))
                if isinstance(scheduler, str)
                else scheduler
            )

    def share(self, function: Callable[..., Any]) -> Any:
        """Send a function once. As a task, unlike scattered data, it outlives any worker."""
        import cloudpickle

        return self._submit(pickle.loads, cloudpickle.dumps(function))

    def submit(self, shared_function: Any, chunk: Any) -> Any:
        """Start one chunk."""
        return self._submit(_call, shared_function, pickle.dumps(chunk, pickle.HIGHEST_PROTOCOL))

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with _scheduler_needed(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._check_connection()
            return self._client.submit(function, *arguments, pure=False)

    def answer(self, future: Any) -> Any:
        """Wait for a chunk. Dask reruns it if its worker dies, for as long as another is left."""
        from distributed import KilledWorker

        with _scheduler_needed():
            if not self._wait(future):
                raise NtdgeoError(
                    f"The cluster has had no workers for {_NO_WORKERS_SECONDS} seconds."
                )
            if future.status != "error":
                return pickle.loads(future.result())
            error = future.exception()
        if isinstance(error, KilledWorker):
            raise NtdgeoError(
                f"The cluster kept losing workers, perhaps for lack of memory: {error}"
            ) from error
        if isinstance(error, OSError):  # it would pass for a fault of this machine
            raise NtdgeoError(f"A task failed on a worker of the cluster: {error}") from error
        raise error.with_traceback(future.traceback())

    def _wait(self, future: Any) -> bool:
        """False if there have been no workers for too long."""
        last_seen = time.monotonic()
        while time.monotonic() - last_seen < self._patience_seconds:
            with suppress(TimeoutError):
                future.exception(timeout=_POLL_SECONDS)
            is_done = future.done()
            if self._has_workers():  # after the answer, so that whoever gave it is checked
                last_seen = time.monotonic()
            if is_done:
                return True
        return False

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection is closed")

    def _has_workers(self) -> bool:
        self._check_connection()
        threads = self._client.nthreads()
        if threads.keys() - self._threads.keys():
            self._check_versions()
        self._threads = threads
        return bool(threads)

    def _check_versions(self) -> None:
        """By Dask's own message, since code that is sent to another Python can crash it."""
        found = self._client.get_versions(packages=["ntdgeo"])
        here = _versions(found["client"])
        others = {f"the worker {address}": each for address, each in found["workers"].items()}
        for machine, report in ({"the scheduler": found["scheduler"]} | others).items():
            for name, version in _versions(report).items():
                if version != here[name]:
                    has = f"{name} {version}" if version else f"no {name}"
                    raise InputError(
                        f"--scheduler: {machine} has {has}, and this machine has {name} "
                        f"{here[name]}. Install the same version on every machine."
                    )


def _versions(report: dict[str, Any]) -> dict[str, str | None]:
    packages = report["packages"]
    return {
        "Python": ".".join(packages["python"].split(".")[:2]),
        "Dask": packages.get("distributed"),
        "ntdgeo": packages.get("ntdgeo"),
    }


@contextmanager
def _scheduler_needed() -> Iterator[None]:
    try:
        yield
    except (CancelledError, OSError) as error:
        raise NtdgeoError(f"The cluster lost its scheduler: {error}") from error


def _call(function: Callable[[Any], Any], chunk: bytes) -> bytes:
    return pickle.dumps(function(pickle.loads(chunk)), pickle.HIGHEST_PROTOCOL)


def _connect(address: str) -> Any:
    try:
        from distributed import Client, __version__
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. From the source folder: pip install ".[cluster]"'
        ) from error
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # Cluster names what matters
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        if address.startswith(("tls://", "wss://")):
            raise InputError(
                f"--scheduler: no secure connection could be made to {address}. Check that it is "
                "running, and that Dask's configuration names your certificates, under "
                f"distributed.comm.tls. Dask said: {error}"
            ) from error
        if isinstance(error, TypeError):  # it answered, but did not know what was asked
            raise InputError(
                f"--scheduler: the scheduler at {address} seems to have another version of Dask "
                f"than this machine's, {__version__}. Install the same version on every machine. "
                f"Dask said: {error}"
            ) from error
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address}. Check that it is running, "
            f"and give its address as tcp://HOST:PORT. Dask said: {error}"
        ) from error
