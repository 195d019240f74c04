"""Units without boundaries: those that the records themselves name."""

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd
import shapely

from ntdgeo.errors import InputError
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.joining import SEPARATORS
from ntdgeo.io.units.names import are_spellings, area_key, region_key
from ntdgeo.runtime.wording import listed
from ntdgeo.spatial.geodesy import LONLAT


def units_named_in(files: Sequence[pd.DataFrame]) -> Boundaries:
    """Each file's places (`name, id, code, region, country`), less those of an earlier file.

    A name that lists other units, or is one letter from an earlier file's, is no unit of its own.
    """
    found = pd.DataFrame(columns=["name", "id", "code", "region", "country", "key"], dtype=object)
    for places in files:
        places = places.assign(key=places["name"].map(area_key))
        label = places["code"].mask(places["code"] == "", places["key"])
        region = places["region"].map(region_key).where(places["code"] == "", "")
        is_new = (label != "") & ~(label + "/" + region).duplicated()
        for field in ("code", "key"):
            is_new &= ~places[field].isin({*found[field]} - {""})
        known, own = {*found["key"]}, {*places["key"]}
        for row in places[is_new & (places["code"] == "")].itertuples():
            keys = known | own if "," in row.name else known  # Irepodun/Ifelodun is one district
            is_list = sum(area_key(part) in keys for part in SEPARATORS.split(row.name)) > 1
            is_slip = any(are_spellings(row.name, name) for name in found["name"])
            is_new[row.Index] = not (is_list or is_slip)
        if len(countries := {*places["country"][is_new]} - {""}) > 1:
            raise InputError(
                f"The records are of several countries ({listed(sorted(countries))}). Choose one "
                "with --where country=NAME, or give --boundaries."
            )
        found = pd.concat([found, places[is_new]], ignore_index=True)
    if found.empty:
        raise InputError("No file names any unit. Give --boundaries, or add a column district.")
    names = found["name"].mask(found["name"] == "", found["id"])
    fields = found[["id", "region", "country"]].rename(columns={"id": "IU_ID"})
    fields = fields.loc[:, (fields != "").any()].assign(name=names)
    frame = gpd.GeoDataFrame(fields, geometry=[shapely.MultiPolygon()] * len(found), crs=LONLAT)
    return Boundaries("the units that the records name", frame, names.tolist(), "name")
