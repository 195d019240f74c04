"""The files that other programs put beside ours, and then read as part of them."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_JOURNALS = ("-wal", "-journal")

# Endings after the whole name, as in units.gpkg-shm. First those that programs can build again.
_CACHES = (
    *("-shm", ".ovr", ".aux.xml", ".ovr.aux.xml", ".ovr.ovr", ".ovr.ovr.ovr"),
    *(".msk.ovr", ".msk.aux.xml"),
)
_WORK = (*_JOURNALS, ".msk", ".aux", ".rrd", ".vat.dbf", ".vat.cpg")
# Endings in place of the suffix, as in units.qix. An ending that has other uses counts as work.
_CACHES_BY_SUFFIX = {
    ".shp": (".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".ixs", ".mxs", ".idm"),
    ".tif": (".rrd",),
    ".kml": (".gfs",),
}
_WORK_BY_SUFFIX = {
    ".shp": (".qpj", ".ind"),
    ".tif": (".aux", ".ovr", ".tfw", ".tfwx", ".tifw", ".wld"),
    ".png": (".pgw", ".pgwx", ".pngw"),
    ".csv": (".csvt",),
    ".qgs": (".qgs~", ".qgd", "_attachments.zip"),
}


class Companion(NamedTuple):
    """What a file belongs to. One that is no cache may hold someone's work."""

    owner: Path
    is_cache: bool


def companions(files: Iterable[Path], owners: Iterable[Path]) -> dict[Path, Companion]:
    """Those of `files` that go with one of `owners`, whether or not it exists."""
    known = {}
    for owner in owners:
        for start, endings, is_cache in (
            (owner.name, _CACHES, True),
            (owner.name, _WORK, False),
            (owner.stem, _CACHES_BY_SUFFIX.get(owner.suffix, ()), True),
            (owner.stem, _WORK_BY_SUFFIX.get(owner.suffix, ()), False),
        ):
            for ending in endings:
                known[owner.parent, f"{start}{ending}".casefold()] = Companion(owner, is_cache)
    found = {}
    for file in files:
        name = file.name.casefold()
        if name.endswith((".atx", ".sr.lock", ".rd.lock", ".wr.lock", ".ed.lock")):
            # ArcGIS: units.FIELD.atx, units.shp.HOST.1.sr.lock
            name = f"{name.partition('.')[0]}.sbn" if name.count(".") > 1 else name
        if companion := known.get((file.parent, name)):
            is_spent = name.endswith(_JOURNALS) and file.lstat().st_size == 0
            found[file] = Companion(companion.owner, companion.is_cache or is_spent)
    return found


def parts_of(file: Path) -> set[Path]:
    """The files without which this one cannot be opened, itself among them."""
    is_shapefile = file.suffix in _SHAPEFILE_PARTS
    return {file.with_suffix(part) for part in _SHAPEFILE_PARTS} if is_shapefile else {file}
