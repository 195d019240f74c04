"""Settings files in TOML. A key that is not known is refused, never ignored."""

import re
import tomllib
from collections.abc import Collection
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.files.text_files import read_text
from ntdgeo.runtime.checks import check_number, suggestion
from ntdgeo.runtime.run_log import FilePath, RunLog

TOML_FORMAT_VERSION = 1
_PERCENT = re.compile(r"\s*(\d+\.?\d*)\s*%\s*")


def read_toml(source: FilePath, option: str, log: RunLog) -> tuple[dict[str, Any], str]:
    """The file's settings, less its optional `format_version`, and its name."""
    path = log.input_path(source, option)
    try:
        settings = tomllib.loads(read_text(path, log))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from error
    version = settings.pop("format_version", TOML_FORMAT_VERSION)
    if version != TOML_FORMAT_VERSION:
        raise InputError(
            f"{path.name} has format_version {version!r}, and this ntdgeo reads "
            f"{TOML_FORMAT_VERSION}. Upgrade ntdgeo."
        )
    return settings, path.name


def check_keys(section: Any, known: Collection[str], place: str) -> dict[str, Any]:
    """Return a section if all its keys are known. `place` names it in the error."""
    if not isinstance(section, dict):
        raise InputError(f"{place} must be a section with the keys {', '.join(known)}.")
    for key in section:
        if key not in known:
            raise InputError(
                f"{place} has an unknown key {key!r}.{suggestion(key, known)} "
                f"The keys are: {', '.join(known)}."
            )
    return section


def fraction(name: str, value: Any) -> float:
    """A number from 0 to 1, or text such as "65%"."""
    if isinstance(value, str) and (match := _PERCENT.fullmatch(value)) and float(match[1]) <= 100:
        return float(match[1]) / 100
    return check_number(name, value, 0, 1)
