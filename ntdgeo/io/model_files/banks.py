"""Banks on disk: .npz (versioned, without pickle) and any table."""

import json
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.engine.projection.bank import Bank
from ntdgeo.errors import InputError
from ntdgeo.io.files.cached_arrays import load_or_make
from ntdgeo.io.files.open_files import refuse_if_open
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.files.whole_files import whole_file
from ntdgeo.io.tables.table import Table, fold, table_of_frame
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.io.vectors.layer_files import write_csv
from ntdgeo.runtime.cache import cache_path
from ntdgeo.runtime.checks import suggestion
from ntdgeo.runtime.progress import Listener
from ntdgeo.runtime.run_log import FilePath, RunLog

BANK_FORMAT_VERSION = 1
BANK_SUFFIXES = (".npz", ".csv")
_VERSION_ENTRY, _SETTINGS_ENTRY = "format_version", "settings"
_OUR_CSV_HEADER = re.compile(rb"baseline,(baseline_antigen|lambda,kappa),")
_SAFE_NAME = re.compile(r"[^\W_][\w+-]{0,39}")
_RESERVED_NAME = re.compile(r"maps|quality|baseline|con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def write_bank(path: Path, bank: Bank, listener: Listener | None = None) -> None:
    """Write a bank as .npz or .csv, by the suffix. Both hold every digit."""
    with whole_file(path, listener) as partial:
        if path.suffix.lower() == ".csv":
            write_csv(partial, bank.table, float_format=None)
            return
        entries = {
            _VERSION_ENTRY: np.array(BANK_FORMAT_VERSION),
            _SETTINGS_ENTRY: np.array(json.dumps(bank.settings)),
        }
        for name, column in bank.table.items():
            is_numeric = pd.api.types.is_numeric_dtype(column)
            entries[name] = column.to_numpy() if is_numeric else np.array(column.fillna(""), str)
        # As numpy.savez would, but without the time of day, so that one seed gives the same bytes.
        with zipfile.ZipFile(partial, "w") as archive:
            for name, values in entries.items():
                entry = zipfile.ZipInfo(f"{name}.npy")
                entry.compress_type = zipfile.ZIP_DEFLATED
                with archive.open(entry, "w", force_zip64=True) as file:
                    np.lib.format.write_array(file, values, allow_pickle=False)


def bank_target(given: FilePath, overwrite: bool, option: str) -> Path:
    """Refuse, before any work, to replace a file unasked, or one that ntdgeo did not write."""
    path = Path(given).expanduser().resolve()
    if path.suffix.lower() not in BANK_SUFFIXES:
        raise InputError(
            f"{option}: a bank is one file; end its name in .npz or .csv, not {path.name}."
        )
    if path.exists() and overwrite:
        refuse_if_open([path], option)
    if path.exists() and not (path.is_file() and _is_our_bank(path)):
        raise InputError(
            f"{option}: {path} already exists and is not a bank that ntdgeo wrote, "
            "so it will not be replaced. Choose another name."
        )
    if path.exists() and not overwrite:
        raise InputError(f"{option}: {path} exists. Add --overwrite to replace it.")
    return path


def _is_our_bank(path: Path) -> bool:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return {f"{_VERSION_ENTRY}.npy", "baseline.npy"} <= set(archive.namelist())
    with path.open("rb") as file:
        return _OUR_CSV_HEADER.search(file.read(64)) is not None


def load_npz(path: Path) -> Bank:
    """Read an .npz bank whole. Any .npz with an array per column will do."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            columns = {name: archive[name] for name in archive.files}
        version = int(columns.pop(_VERSION_ENTRY, BANK_FORMAT_VERSION))
        if version <= BANK_FORMAT_VERSION:
            settings = json.loads(str(columns.pop(_SETTINGS_ENTRY, "{}")))
            return Bank(pd.DataFrame(columns), settings)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path.name} is cut off, damaged or not a bank ({error}). Copy or simulate it again."
        ) from error
    raise InputError(
        f"{path.name} is a bank of format {version}, and this ntdgeo reads up to "
        f"{BANK_FORMAT_VERSION}. Upgrade ntdgeo."
    )


def read_bank(
    source: TableSource | Bank,
    scenarios: Sequence[str],
    years: int,
    log: RunLog,
    *,
    for_stopping: bool = False,
) -> Bank:
    """Read and check `--bank`, keeping the scenarios asked for (or all) up to `years`.

    `for_stopping` also keeps their antigen, and their branches in which treatment stops.
    """
    table, settings = _table_of(source, log)
    columns = {"baseline": table.checked_numbers(table.require("baseline"), 0, 1)}
    limits = {"baseline_antigen": (0, 1), "weight": (0, np.inf), "population": (1, np.inf)}
    for role, (low, high) in limits.items():
        if (column := table.find(role)) is not None:
            columns[role] = table.checked_numbers(column, low, high)
    if "weight" in columns and not columns["weight"].any():
        raise InputError(f"{table.name}: every weight is zero.")
    for scenario, held in _chosen_scenarios(table, scenarios, years, log).items():
        check_scenario_name(scenario)
        for name in (f"{scenario}_{year}" for year in held if year <= years):
            columns[name] = table.checked_numbers(name, 0, 1)
            if f"{name}_doses" in table.frame:
                columns[f"{name}_doses"] = table.checked_numbers(f"{name}_doses", 0, np.inf)
        if for_stopping:
            later = rf"{re.escape(scenario)}_\d+(_antigen|_child_antigen|_stop\d+(_child_antigen)?)"
            for name in filter(
                re.compile(f"baseline_child_antigen|{later}").fullmatch, table.frame
            ):
                columns[name] = table.checked_numbers(name, 0, 1)
    return Bank(pd.DataFrame(columns).reset_index(drop=True), settings)


def _table_of(source: TableSource | Bank, log: RunLog) -> tuple[Table, dict[str, Any]]:
    name = "The bank"
    if not isinstance(source, Bank | pd.DataFrame) and Path(source).suffix.lower() == ".npz":
        name, source = Path(source).name, load_npz(log.input_path(source, "--bank"))
    if isinstance(source, Bank):
        return table_of_frame(source.table, name), source.settings
    return read_table(source, "--bank", log, mostly_numbers=True), {}


def _chosen_scenarios(
    table: Table, wanted: Sequence[str], years: int, log: RunLog
) -> dict[str, list[int]]:
    held = Bank(table.frame).scenarios
    if not held:
        raise InputError(f"{table.name} has no columns named SCENARIO_YEAR, such as annual65_5.")
    if len({name.casefold() for name in held}) < len(held):
        raise InputError(
            f"{table.name} has scenarios that differ only in letter case. Rename them."
        )
    names = []
    for name in wanted:
        matches = [known for known in held if known == name] or [
            k for k in held if fold(k) == fold(name)
        ]
        if not matches:
            raise InputError(
                f"{table.name} has no scenario {name!r}.{suggestion(name, held)} It has "
                f"{', '.join(held)}. Simulate a bank with that --scenario, or leave out --bank."
            )
        names.append(matches[0])
    short = [name for name in names or held if years not in held[name]]
    if short and (wanted or len(short) == len(held)):
        raise InputError(
            f"{table.name} has no year {years} for {short[0]}, only "
            f"{', '.join(map(str, held[short[0]]))}. Choose one of those with --years."
        )
    if short:
        log.warn(f"{table.name}: {', '.join(short)} left out, having no column for year {years}.")
    return {name: held[name] for name in names or held if name not in short}


def check_scenario_name(name: str) -> str:
    """A scenario's name becomes a folder's, on any system."""
    if not _SAFE_NAME.fullmatch(name) or _RESERVED_NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a scenario. Use up to 40 letters, digits, - and _, "
            "and not maps, quality or baseline."
        )
    return name


def cached_table(
    kind: str, settings: Mapping[str, Any], make: Callable[[], pd.DataFrame], log: RunLog
) -> pd.DataFrame:
    """The table of simulations for these JSON settings, from the cache or else from `make`.

    `settings` must hold everything that decides the numbers, the model's revision included.
    """
    text = json.dumps(settings, sort_keys=True)

    def load(path: Path) -> Bank | None:
        try:
            bank = load_npz(path)
        except InputError:
            return None
        return bank if json.dumps(bank.settings, sort_keys=True) == text else None

    path = cache_path(kind, settings).with_suffix(".npz")
    return load_or_make(path, load, lambda: Bank(make(), json.loads(text)), write_bank, log).table
