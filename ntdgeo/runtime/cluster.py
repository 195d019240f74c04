"""A Dask cluster, as `parallel.map_chunks` uses it. dask.distributed is an optional extra."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from ntdgeo.errors import InputError, NtdgeoError
from ntdgeo.version import __version__

_CONNECT_SECONDS = 4
_FIRST_WORKER_SECONDS = 10
_NO_WORKERS_SECONDS = 60
_POLL_SECONDS = 2


class Cluster:
    """Everything travels as pickled bytes, which Dask does not look into or reshape."""

    def __init__(self, client: Any) -> None:
        self._client = client
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                "--scheduler: the scheduler has no workers. Start at least one."
            ) from error

        def installed_version() -> str:  # sent by value, since a worker may lack ntdgeo
            try:
                return str(__import__("ntdgeo").__version__)
            except ImportError:
                return "none"

        for worker, version in client.run(installed_version).items():
            if version != __version__:
                raise InputError(
                    f"--scheduler: the worker {worker} has ntdgeo version {version}, and this is "
                    f"{__version__}. Install the same version on every worker."
                )
        self.threads = sum(client.nthreads().values())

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
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, pure=False)

    def answer(self, future: Any) -> Any:
        """Wait for a chunk. Dask reruns it if its worker dies, for as long as another is left."""
        from distributed import KilledWorker

        last_seen = time.monotonic()
        try:
            while time.monotonic() - last_seen < _NO_WORKERS_SECONDS:
                try:
                    return pickle.loads(future.result(timeout=_POLL_SECONDS))
                except TimeoutError:
                    if self._client.nthreads():
                        last_seen = time.monotonic()
        except (CancelledError, KilledWorker, OSError) as error:
            raise NtdgeoError(
                f"The cluster lost its scheduler or kept losing workers: {error}"
            ) from error
        raise NtdgeoError(f"The cluster has had no workers for {_NO_WORKERS_SECONDS} seconds.")


def _call(function: Callable[[Any], Any], chunk: bytes) -> bytes:
    return pickle.dumps(function(pickle.loads(chunk)), pickle.HIGHEST_PROTOCOL)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. From the source folder: pip install ".[cluster]"'
        ) from error
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address}. Check that it is running, "
            "and give its address as tcp://HOST:PORT."
        ) from error
