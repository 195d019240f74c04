"""Figures on their way to files. Side processes print them while the run goes on."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from ntdgeo.runtime.parallel import worker_count
from ntdgeo.runtime.side_processes import SideProcesses, Task

Printed = TypeVar("Printed")

_MOST_SIDE_PROCESSES = 3  # this process cannot lay out figures for more
_MOST_WAITING = 16  # bounds the memory of figures that are not yet printed


class Press:
    """Open it early, so that the side processes have imported matplotlib when they are needed."""

    def __init__(self, workers: int | None) -> None:
        count = min(worker_count(workers) - 1, _MOST_SIDE_PROCESSES)
        self._side = SideProcesses(count, "ntdgeo.products.printing")
        self._waiting: deque[tuple[Task[Any], Callable[[Any], None]]] = deque()
        self._most_waiting = _MOST_WAITING if count else 0

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, printing: Callable[[], Printed], keep: Callable[[Printed], None]) -> None:
        """`keep` is called with the result later, in this process and in the order of adding."""
        self._waiting.append((self._side.submit(printing), keep))
        while self._waiting and (self._waiting[0][0].is_done or len(self) > self._most_waiting):
            self.finish_next()

    def finish_next(self) -> None:
        """Print and keep the oldest."""
        task, keep = self._waiting.popleft()
        keep(self._side.answer(task))

    def close(self) -> None:
        """Drop whatever still waits."""
        self._side.close()
