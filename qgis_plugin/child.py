"""Following a running ntdgeo: its progress, its messages, its failure, and cancelling it."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .processes import CancelledError, run_python


def run(
    python: Path, arguments: list[str], targets: list[Path], feedback: QgsProcessingFeedback
) -> bool:
    """Run ntdgeo to its end. Returns False if the user cancelled, and raises if it failed."""
    unfinished_before = _unfinished(targets)
    last: dict[str, dict[str, Any]] = {}
    other_lines: list[str] = []

    def follow(line: str) -> None:
        if event := _event_of(line):
            last[event["event"]] = event
            _show(event, feedback)
        else:
            other_lines.append(line)

    try:
        status = run_python(python, ["-m", "ntdgeo", *arguments], follow, feedback.isCanceled)
    except CancelledError:
        status = None
    if "done" in last:
        return True
    if "error" in last:  # it has tidied up, and whatever it kept it names
        raise QgsProcessingException(last["error"]["message"])
    for path in _unfinished(targets) - unfinished_before:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
    if status is not None:
        said = "\n".join(other_lines[-8:])
        raise QgsProcessingException(said or f"ntdgeo stopped with exit code {status}.")
    feedback.pushInfo("Cancelled.")
    return False


def _unfinished(targets: list[Path]) -> set[Path]:
    """What a killed run leaves; on Windows it gets no chance to tidy up."""
    return {
        path
        for target in targets
        if target.parent.is_dir()
        for path in target.parent.iterdir()
        if path.name.startswith(f".{target.name}.partial-")
    }


def _event_of(line: str) -> dict[str, Any]:
    try:
        event = json.loads(line)
    except ValueError:
        return {}
    return event if isinstance(event, dict) and "event" in event else {}


def _show(event: dict[str, Any], feedback: QgsProcessingFeedback) -> None:
    kind = event["event"]
    if kind == "progress":
        if event["fraction"] == 0:
            feedback.setProgressText(event["stage"])
        feedback.setProgress(100 * event["fraction"])
    elif kind == "note":
        feedback.pushInfo(event["message"])
    elif kind == "warning":
        feedback.pushWarning(event["message"])
    elif kind == "done":
        feedback.pushInfo("\n".join(["", *event["answer"], ""]))
