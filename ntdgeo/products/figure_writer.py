"""Figures on their way to files. Side processes print them while the run goes on."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from ntdgeo.runtime.side_processes import SideProcesses, Task

Printed = TypeVar("Printed")

_MOST_WAITING = 16  # bounds the memory of figures that are not yet printed


class FigureWriter:
    """Open it early, so that the side processes have imported matplotlib when they are needed."""

    def __init__(self, workers: int | None) -> None:
        self._side = SideProcesses(workers, "ntdgeo.products.printing")
        self._waiting: deque[tuple[Task[Any], Callable[[Any], None]]] = deque()

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, printing: Callable[[], Printed], keep: Callable[[Printed], None]) -> None:
        """`keep` is called with the result later, in this process and in the order of adding."""
        self._waiting.append((self._side.submit(printing), keep))
        while self._waiting and (self._waiting[0][0].is_done or len(self) > _MOST_WAITING):
            self.finish_next()

    def finish_next(self) -> None:
        """Print and keep the oldest."""
        task, keep = self._waiting.popleft()
        keep(self._side.answer(task))

    def close(self) -> None:
        """Drop whatever still waits."""
        self._side.close()
