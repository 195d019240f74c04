"""Making ntdgeo's environment. It needs no QGIS.

Each is built under a new name, and becomes the current one only once it has passed a trial.
Environments cannot be moved, so a small file points to that one.
"""

from __future__ import annotations

import json
import re
import secrets
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from . import pip_output, processes, pythons
from .installation import POINTER_FILE, POINTER_VERSION, current_environment, python_in
from .processes import CancelledError
from .pythons import Python

_NAME = re.compile(r"ntdgeo-[0-9a-f]{6}")
_LOCK_FILE = "setup.lock"
_PERCENT_AT = {"environment": 3, "download": 10, "install": 55, "trial": 90}
# Loads every command, and with them the compiled libraries, which are what may not suit.
_TRIAL = "import ntdgeo, ntdgeo.__main__; [getattr(ntdgeo, name) for name in ntdgeo.__all__]"
_GET_PYTHON = (
    "Install a 64-bit Python {}.{} from python.org, which needs no administrator on Windows, "
    "and run this again. If you have one, give its path under Advanced."
).format(*pythons.NEWEST_TESTED)


class Feedback(Protocol):
    """The part of Processing's feedback that is used."""

    def isCanceled(self) -> bool: ...
    def setProgress(self, percent: float) -> None: ...
    def setProgressText(self, stage: str) -> None: ...
    def pushInfo(self, message: str) -> None: ...
    def pushConsoleInfo(self, line: str) -> None: ...


class SetupError(Exception):
    """The message names the cause and the remedy."""


class _WrongPythonError(Exception):
    """Another Python may do better."""


@dataclass(frozen=True)
class Order:
    """What to install, and where."""

    wheel: Path  # always a file: the name ntdgeo in a package index may be a stranger's
    home: Path
    python: Path | None = None  # to build on; found automatically if None
    wheels: Path | None = None  # a folder of libraries, in place of the network
    variables: Mapping[str, str] = field(default_factory=dict)


def set_up(order: Order, feedback: Feedback) -> Path:
    """Return the new environment. After any error, `home` has only the one that it had."""
    try:
        with _held(order.home):
            try:
                _sweep(order.home)
                environment = _first_that_works(order, feedback)
                _make_current(environment)
            finally:
                _sweep(order.home)
    except (OSError, sqlite3.Error) as error:
        raise SetupError(
            f"{order.home} cannot be written ({error}). Choose another folder under Advanced."
        ) from error
    feedback.setProgress(100)
    return environment


@contextmanager
def _held(home: Path) -> Iterator[None]:
    """One setup at a time. SQLite's lock is the same on all systems, and ends with its process."""
    made = [folder for folder in (home, *home.parents) if not folder.exists()]
    home.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(home / _LOCK_FILE, timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if "locked" not in str(error):
                raise
            raise SetupError(f"Another setup is at work in {home}. Wait for it.") from None
        try:
            yield
        finally:
            lock.close()
            with suppress(OSError):
                if current_environment(home) is None:
                    (home / _LOCK_FILE).unlink()
                for folder in made:
                    folder.rmdir()


def _first_that_works(order: Order, feedback: Feedback) -> Path:
    feedback.setProgressText("Looking for Python")
    fit: list[Python] = []
    problems = []
    for path in [python_in(order.python) or order.python] if order.python else pythons.candidates():
        if feedback.isCanceled():
            raise CancelledError
        try:
            fit.append(pythons.examined(path))
        except pythons.UnfitError as error:
            problems.append(str(error))
    without_wheels = set()
    for python in sorted(fit, key=lambda python: python.rank):
        if (python.version, python.platform) in without_wheels:
            continue
        environment = order.home / f"ntdgeo-{secrets.token_hex(3)}"
        try:
            program = _create(python, environment, feedback)
            if lacking := _install(program, order, feedback):
                without_wheels.add((python.version, python.platform))
                raise _WrongPythonError(lacking)
            _try(program, feedback)
        except _WrongPythonError as error:
            problems.append(f"{python} {error}")
            feedback.pushInfo(problems[-1])
            _sweep(order.home)
        else:
            return environment
    advice = _GET_PYTHON
    if order.wheels and without_wheels:
        advice = f"Fill {order.wheels} with wheels for this system and one of those Pythons."
    raise SetupError("\n".join(["No Python was found that can run ntdgeo.", *problems, advice]))


def _create(python: Python, environment: Path, feedback: Feedback) -> Path:
    _begin("environment", f"Making an environment with {python}", feedback)
    code = f"{python.prelude}\nimport sys, venv; venv.main(['--without-pip', sys.argv[1]])"
    failure = _failure_of(python.path, ["-c", code, str(environment)], feedback)
    program = python_in(environment)
    if program is not None and not failure:
        for packages in environment.glob("[Ll]ib/**/site-packages") if python.prelude else ():
            (packages / "osgeo4w.pth").write_text(python.prelude + "\n", encoding="ascii")
        failure = _failure_of(program, ["-m", "ensurepip"], feedback)
    if cause := pip_output.known_cause(failure):
        raise SetupError(cause)
    if program is None or failure:
        raise _WrongPythonError(f"cannot make an environment ({pip_output.last_words(failure)}).")
    return program


def _install(program: Path, order: Order, feedback: Feedback) -> str:
    """Returns what is lacking, if there are no wheels for this Python. Nothing is compiled."""

    def show_progress(lines: list[str]) -> None:
        start, end = _PERCENT_AT["download"], _PERCENT_AT["install"]
        if lines[-1].startswith("Installing collected"):
            _begin("install", "Installing the libraries, which may take some minutes", feedback)
        elif ".whl" in lines[-1]:
            feedback.setProgress(start + (end - start) * pip_output.share_fetched(lines))

    _begin("download", "Fetching the libraries", feedback)
    source = ["--no-index", f"--find-links={order.wheels.as_uri()}"] if order.wheels else []
    settings = ["--only-binary=:all:", "--no-user", "--no-input", "--progress-bar=off"]
    command = ["-m", "pip", "install", "--disable-pip-version-check", *settings, *source]
    command.append(str(order.wheel))
    failure = _failure_of(program, command, feedback, order.variables, show_progress)
    if not failure:
        return ""
    said, cause = pip_output.last_words(failure), pip_output.known_cause(failure)
    if not cause and not order.wheels and pip_output.found_nothing(failure):
        cause = pip_output.NO_DOWNLOAD
    if not cause and pip_output.lacks_wheels(failure):
        return f"lacks a library ({said})."
    raise SetupError(f"{cause or 'pip failed.'}\npip said: {said}")


def _try(program: Path, feedback: Feedback) -> None:
    _begin("trial", "Trying ntdgeo", feedback)
    if failure := _failure_of(program, ["-c", _TRIAL], feedback):
        raise _WrongPythonError(f"cannot load ntdgeo ({pip_output.last_words(failure)}).")


def _begin(step: str, words: str, feedback: Feedback) -> None:
    feedback.setProgress(_PERCENT_AT[step])
    feedback.setProgressText(words)


def _failure_of(
    program: Path,
    arguments: Sequence[str],
    feedback: Feedback,
    variables: Mapping[str, str] | None = None,
    on_lines: Callable[[list[str]], None] = lambda lines: None,
) -> list[str]:
    """Run a step in the log. Returns its lines if it failed."""
    lines: list[str] = []

    def follow(line: str) -> None:
        lines.append(pip_output.without_passwords(line))
        feedback.pushConsoleInfo(lines[-1])
        on_lines(lines)

    try:
        status = processes.run_python(program, arguments, follow, feedback.isCanceled, variables)
    except OSError as error:  # an office's rules may forbid programs in this folder
        return [f"{program} does not start: {error.strerror}"]
    return (lines or [f"exit code {status}"]) if status else []


def _make_current(environment: Path) -> None:
    record = {"format_version": POINTER_VERSION, "environment": environment.name}
    draft = environment / POINTER_FILE
    draft.write_text(json.dumps(record), encoding="utf-8")
    draft.replace(environment.with_name(POINTER_FILE))


def _sweep(home: Path) -> None:
    """Remove our other environments. One in which a job is running waits for the next setup."""
    current = current_environment(home)
    if current is None and (home / POINTER_FILE).exists():
        return  # it cannot be read just now, and any of them may be the one that works
    for folder in home.iterdir():
        is_at_work = any(folder in python.parents for python in list(processes.at_work))
        if _NAME.fullmatch(folder.name) and folder != current and not is_at_work:
            shutil.rmtree(folder, ignore_errors=True)
