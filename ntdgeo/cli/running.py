"""Calling the API for a command, and turning what happens into output and an exit code."""

import signal
import sys
import threading
import traceback
from typing import Any, NoReturn

import click

import ntdgeo
from ntdgeo.cli.display import JsonDisplay, TextDisplay
from ntdgeo.errors import InputError, NtdgeoError, UnpublishedError
from ntdgeo.runtime.collector import fewer_collections
from ntdgeo.runtime.progress import listening

_BAD_INPUT, _FAILURE = 2, 1


def run(name: str, options: dict[str, Any]) -> None:
    """Call `ntdgeo.NAME` with the command's options. An empty repeatable option is left out."""
    debug = options.pop("debug") or click.get_current_context().find_root().params.get("debug")
    display = (JsonDisplay if options.pop("progress") == "json" else TextDisplay)(options["quiet"])
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so partial output is removed
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console may lack a district's letters

    def fail(message: str, code: int) -> NoReturn:
        if debug:
            traceback.print_exc()
        display.error(message)
        sys.exit(code)

    def left() -> str:
        written = " and ".join(map(str, display.written))
        return f"It had written {written}." if written else "Nothing was written."

    try:
        with fewer_collections():
            function = getattr(ntdgeo, name)
        with listening(display):
            function(**{k: v for k, v in options.items() if v != ()})
    except InputError as error:
        fail(f"{error} {left()}" if display.written else str(error), _BAD_INPUT)
    except UnpublishedError as error:
        fail(f"{error} {left()}" if display.written else str(error), _FAILURE)
    except KeyboardInterrupt:
        fail(f"Stopped. {left()}", _FAILURE)
    except MemoryError:
        fail(f"Out of memory. {left()} Try a smaller area or fewer --workers.", _FAILURE)
    except (NtdgeoError, OSError) as error:
        fail(f"{str(error).rstrip('.')}. {left()}", _FAILURE)
    except Exception as error:
        fail(f"{type(error).__name__}: {error}. {left()[:-1]}; --debug shows where.", _FAILURE)
    display.done()
