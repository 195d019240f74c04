"""The user's cache folder, where results that are slow to make are kept by their settings."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import platformdirs

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.errors import InputError
from ntdgeo.io.banks import load_npz, write_bank
from ntdgeo.io.run_log import RunLog


def cache_folder() -> Path:
    """NTDGEO_CACHE_DIR, or the system's usual place."""
    return Path(os.environ.get("NTDGEO_CACHE_DIR") or platformdirs.user_cache_path("ntdgeo", False))


def cache_path(kind: str, settings: Mapping[str, Any]) -> Path:
    """A name in the cache folder that only these JSON settings give."""
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return cache_folder() / f"{kind}-{digest[:24]}"


def cached_table(
    kind: str, settings: Mapping[str, Any], make: Callable[[], pd.DataFrame], log: RunLog
) -> pd.DataFrame:
    """The table of simulations for these JSON settings, from the cache or else from `make`.

    `settings` must hold everything that decides the numbers, the model's revision included.
    """
    text = json.dumps(settings, sort_keys=True)
    path = cache_path(kind, settings).with_suffix(".npz")
    if os.path.exists(path):  # noqa: PTH110 - unlike Path.exists, it survives a forbidden folder
        try:
            bank = load_npz(path)
            if json.dumps(bank.settings, sort_keys=True) == text:
                return bank.table
        except InputError:
            pass
        log.note(f"The cached {path.name} is damaged or outdated, so it is made again.")
    bank = Bank(make(), json.loads(text))
    try:
        write_bank(path, bank)
    except (InputError, OSError):
        log.note(f"{path.parent} cannot be written, so nothing is cached (NTDGEO_CACHE_DIR).")
    return bank.table
