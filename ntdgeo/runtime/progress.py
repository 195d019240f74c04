"""How a run tells its user what it is doing. The command line installs its own listener."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from ntdgeo.errors import NtdgeoWarning

Advance = Callable[[float], None]


class Outcome(NamedTuple):
    """What a finished run has to show."""

    answer: list[str]
    summary: Mapping[str, object]
    written: Path | None


class Listener:
    """Shows nothing, and passes warnings to Python's `warnings`."""

    def stage(self, title: str, total: float) -> AbstractContextManager[Advance]:
        """Follow a piece of work; the function given adds to the amount done."""
        return nullcontext(lambda amount: None)

    def note(self, message: str) -> None:
        """Something was assumed."""

    def warning(self, message: str) -> None:
        """The result needs care."""
        warnings.warn(message, NtdgeoWarning, stacklevel=4)

    def wrote(self, path: Path) -> None:
        """A file or a folder is in place, and will stay whatever happens next."""

    def finished(self, outcome: Outcome) -> None:
        """The run has its result."""


class ProgressBars(Listener):
    """Draws a bar for each stage, on a terminal or in a notebook."""

    @contextmanager
    def stage(self, title: str, total: float) -> Iterator[Advance]:
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        hidden = not (console.is_terminal or console.is_jupyter)
        with Progress(console=console, transient=True, disable=hidden) as bars:
            task = bars.add_task(title, total=total)
            yield lambda amount: bars.advance(task, amount)


_installed: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send everything that runs inside the block to `listener`."""
    token = _installed.set(listener)
    try:
        yield
    finally:
        _installed.reset(token)


def current_listener(quiet: bool) -> Listener:
    """The installed listener or, in the Python API, bars unless `quiet`."""
    return _installed.get() or (Listener() if quiet else ProgressBars())
