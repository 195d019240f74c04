"""Jobs run in a thread of their own, and only the main one may change the project or the window."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

Answer = TypeVar("Answer")


class _Porter(QObject):
    """Made as the plugin loads, so it belongs to the main thread, and Qt runs its slot there."""

    asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.asked.connect(self._run)

    @pyqtSlot(object)
    def _run(self, work: Callable[[], None]) -> None:
        work()


_PORTER = _Porter()


def on_main_thread(function: Callable[[], Answer]) -> Answer:
    """Wait for its answer, or its error."""
    future: Future[Answer] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except Exception as error:
            future.set_exception(error)

    _PORTER.asked.emit(work)
    return future.result()
