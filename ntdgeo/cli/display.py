"""What the command line prints: text for people, or one JSON object a line for programs."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ntdgeo.runtime.progress import Advance, Outcome, ProgressBars

_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_BETWEEN_EVENTS = 0.2


class TextDisplay(ProgressBars):
    """The answer goes to standard output, and everything else to standard error."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._outcome = Outcome([], {}, None)
        self.written: list[Path] = []

    @contextmanager
    def stage(self, title: str, total: float) -> Iterator[Advance]:
        if self._quiet:
            yield lambda amount: None
        elif sys.stderr.isatty():
            with super().stage(title, total) as advance:
                yield advance
        else:
            yield _Throttle(title, total, _SECONDS_BETWEEN_LINES, self._show_progress).advance

    def _show_progress(self, title: str, fraction: float) -> None:
        click.echo(f"{title}: {fraction:.0%}", err=True)

    def note(self, message: str) -> None:
        if not self._quiet:
            click.echo(f"Note: {message}", err=True)

    def warning(self, message: str) -> None:
        click.echo(f"{click.style('Warning:', fg='yellow')} {message}", err=True)

    def error(self, message: str) -> None:
        """The run has failed."""
        click.echo(f"{click.style('Error:', fg='red')} {message}", err=True)

    def wrote(self, path: Path) -> None:
        self.written.append(path)

    def finished(self, outcome: Outcome) -> None:
        self._outcome = outcome

    def done(self) -> None:
        """The run has finished, and closed all that it opened."""
        answer, _, out = self._outcome
        if self._quiet:
            return
        click.echo("\n".join(["", *answer]))
        if out is not None:
            page = out / "report.html"
            click.echo(f"\nOpen {page}" if page.is_file() else f"\nWrote {out}")


class JsonDisplay(TextDisplay):
    """Events are `progress`, `note`, `warning`, and then `done` or `error`."""

    def _emit(self, event: str, **fields: Any) -> None:
        click.echo(json.dumps({"event": event, **fields}))

    @contextmanager
    def stage(self, title: str, total: float) -> Iterator[Advance]:
        self._show_progress(title, 0.0)
        yield _Throttle(title, total, _SECONDS_BETWEEN_EVENTS, self._show_progress).advance
        self._show_progress(title, 1.0)

    def _show_progress(self, title: str, fraction: float) -> None:
        self._emit("progress", stage=title, fraction=round(fraction, 4))

    def note(self, message: str) -> None:
        self._emit("note", message=message)

    def warning(self, message: str) -> None:
        self._emit("warning", message=message)

    def error(self, message: str) -> None:
        self._emit("error", message=message)
        super().error(message)

    def done(self) -> None:
        answer, summary, out = self._outcome
        self._emit("done", answer=answer, summary=summary, out=out and str(out))


class _Throttle:
    """Passes progress on no more often than every `seconds`."""

    def __init__(
        self, title: str, total: float, seconds: float, show: Callable[[str, float], None]
    ) -> None:
        self._title, self._total, self._seconds, self._show = title, total, seconds, show
        self._done, self._shown_at = 0.0, time.monotonic()

    def advance(self, amount: float) -> None:
        self._done += amount
        if time.monotonic() - self._shown_at >= self._seconds:
            self._shown_at = time.monotonic()
            self._show(self._title, min(self._done / self._total, 1.0))
