"""Settings files in TOML. A key that is not known is refused, never ignored."""

import tomllib
from collections.abc import Collection
from typing import Any

from ntdgeo.errors import InputError
from ntdgeo.io.formats.text_files import read_text
from ntdgeo.runtime.checks import suggestion
from ntdgeo.runtime.run_log import FilePath, RunLog

TOML_FORMAT_VERSION = 1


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
