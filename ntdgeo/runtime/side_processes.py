"""Other Pythons on this machine, for work that threads cannot share because it holds the GIL.

`multiprocessing` would run the user's script again in each one, unless the script guards itself.
These only import what they are sent. They are never needed: a task that none has taken when its
answer is wanted, or that failed in one, is run here, where its error has a traceback.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from typing import IO, Generic, TypeVar, cast

from ntdgeo.runtime.collector import fewer_collections
from ntdgeo.runtime.parallel import worker_count

Answer = TypeVar("Answer")

_START = (
    "import pickle, sys; sys.path[:], module = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve(module)"
)
_WAITING, _TAKEN, _REFUSED, _DONE = range(4)
_MOST_PROCESSES = 3  # each holds its own libraries, and this one cannot keep more busy

_is_in_task = ContextVar("is_in_task", default=False)  # then the cores are taken


class Task(Generic[Answer]):
    """A call, and in time its answer."""

    def __init__(self, call: Callable[[], Answer]) -> None:
        self.call: Callable[[], Answer] | None = call
        self.packed, self.state = b"", _WAITING
        self.answer: Answer | None = None

    @property
    def is_done(self) -> bool:
        """Whether `SideProcesses.answer` would return at once."""
        return self.state == _DONE

    def settle(self, answer: Answer) -> None:
        """Keep the answer, and let go of the question, which may be large."""
        self.call, self.packed, self.answer, self.state = None, b"", answer, _DONE


class SideProcesses:
    """One for each worker but this one. They import `module` at once, in order to be ready."""

    def __init__(self, workers: int | None, module: str) -> None:
        count = 0 if _is_in_task.get() else min(worker_count(workers) - 1, _MOST_PROCESSES)
        self._queue: deque[Task] = deque()
        self._changed, self._is_closed = threading.Condition(), False
        self._processes: list[subprocess.Popen[bytes]] = []
        self._feeders: list[threading.Thread] = []
        # Inside a program such as QGIS, the executable is that program.
        if Path(sys.executable or "").name.lower().startswith("python"):
            with suppress(OSError):
                for _ in range(count):
                    self._start(module)

    def submit(self, call: Callable[[], Answer]) -> Task[Answer]:
        """Queue a call, which must change nothing in this process, and may run twice."""
        task = Task(call)
        if self._processes:
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                task.packed = pickle.dumps(call, pickle.HIGHEST_PROTOCOL)
        if task.packed:
            with self._changed:
                self._queue.append(task)
                self._changed.notify_all()
        else:
            task.settle(call())
        return task

    def answer(self, task: Task[Answer]) -> Answer:
        """While another process has the task, this one works on those that are queued."""
        while not task.is_done:
            with self._changed:
                self._changed.wait_for(lambda: task.state != _TAKEN or self._queue, 0.2)
                if task.state == _REFUSED:
                    own = task
                elif task.state == _DONE or not self._queue:
                    continue
                else:
                    own = self._queue.popleft()
            assert own.call is not None
            own.settle(_run(own.call))
        return cast(Answer, task.answer)

    def close(self) -> None:
        """Stop the processes, whatever they are doing."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for process in self._processes:
            process.kill()
        for feeder in self._feeders:
            feeder.join()

    def _start(self, module: str) -> None:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._processes.append(process)
        self._feeders.append(threading.Thread(target=self._feed, args=(process, module)))
        self._feeders[-1].daemon = True
        self._feeders[-1].start()

    def _feed(self, process: "subprocess.Popen[bytes]", module: str) -> None:
        questions, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        # A process that dies leaves its work to the others, and to this one.
        with suppress(OSError, EOFError, pickle.UnpicklingError), process:
            _send(questions, ([os.fspath(each) for each in sys.path], module))
            pickle.load(answers)  # it is ready
            while task := self._take():
                try:
                    _send(questions, task.packed)
                    if packed := pickle.load(answers):
                        task.settle(pickle.loads(packed))
                finally:
                    with self._changed:
                        task.state = _DONE if task.is_done else _REFUSED
                        self._changed.notify_all()

    def _take(self) -> Task | None:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._is_closed)
            if self._is_closed:
                return None
            self._queue[0].state = _TAKEN
            return self._queue.popleft()


def serve(module: str) -> None:
    """The life of a side process, which ends when its parent closes the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that no library prints into the pipe
    with fewer_collections():
        import_module(module)
    with suppress(EOFError, OSError):
        _send(answers, None)
        while True:
            packed = pickle.load(sys.stdin.buffer)
            try:
                packed = pickle.dumps(_run(pickle.loads(packed)), pickle.HIGHEST_PROTOCOL)
            except Exception:
                packed = b""
            _send(answers, packed)


def _run(call: Callable[[], Answer]) -> Answer:
    token = _is_in_task.set(True)
    try:
        return call()
    finally:
        _is_in_task.reset(token)


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()
