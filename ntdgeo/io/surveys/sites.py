"""Deciding which survey rows are the same village."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from ntdgeo.io.units.names import are_spellings, is_short_form, name_key
from ntdgeo.spatial.geodesy import earth_centred_km

SAME_NAME_KM = 3.0  # one name is one village within this distance
SAME_SPOT_KM = 0.1  # and, this close, so are two spellings of it
_OTHER_AREAS = ("unit_id", "province", "region", "locality")


def _keys(texts: pd.Series) -> np.ndarray:
    keys = {text: name_key(text) for text in texts.dropna().unique()}
    return np.array([keys.get(text, "") for text in texts], object)


def _number_sites(rows: pd.DataFrame) -> np.ndarray:
    """A site number for each row, counting from 0 in the order of the table."""
    name, district, country = (_keys(rows[column]) for column in ("village", "district", "country"))
    is_located = rows["longitude"].notna().to_numpy()
    links = _links_by_distance(rows, name, district, np.flatnonzero(is_located))
    site = _joined(len(rows), links)
    located_by_name: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row in np.flatnonzero(is_located):
        located_by_name[country[row], name[row]].append(int(row))
    areas = np.column_stack([district, *(_keys(rows[column]) for column in _OTHER_AREAS)])
    first_unlocated: dict[tuple[str, ...], int] = {}
    for row in np.flatnonzero(~is_located & (name != "")):
        namesakes = located_by_name[country[row], name[row]]
        fitting = [
            other
            for other in namesakes
            if ((areas[other] == areas[row]) | (areas[other] == "") | (areas[row] == "")).all()
        ]
        if len(set(site[fitting])) == 1:
            links.append((int(row), fitting[0]))
        else:
            key = country[row], name[row], *areas[row]
            links.append((int(row), first_unlocated.setdefault(key, int(row))))
    return _joined(len(rows), links)


def _joined(count: int, links: list[tuple[int, int]]) -> np.ndarray:
    first, second = np.array(links, int).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(first.size), (first, second)), shape=(count, count))
    return np.asarray(sparse.csgraph.connected_components(graph, directed=False)[1], np.int64)


def _links_by_distance(
    rows: pd.DataFrame, name: np.ndarray, district: np.ndarray, located: np.ndarray
) -> list[tuple[int, int]]:
    position = earth_centred_km(rows["longitude"].to_numpy(), rows["latitude"].to_numpy())
    # Rows with one name and position are one spot. Two spots with different results from the same
    # test in the same year are two villages.
    spots: dict[tuple[Any, ...], int] = {}
    surveys: dict[int, dict[Any, set[Any]]] = defaultdict(lambda: defaultdict(set))
    details = rows[["year", "indicator", "examined", "positive"]].fillna(-1).to_numpy()
    written, links = rows["village"].fillna("").to_numpy(), []
    for row in located.tolist():
        first = spots.setdefault((name[row], *position[row]), row)
        links.append((row, first))
        surveys[first][tuple(details[row, :2])].add(tuple(details[row, 2:]))
    firsts = np.array(list(spots.values()), int)
    pairs = firsts[KDTree(position[firsts]).query_pairs(SAME_NAME_KM, output_type="ndarray")]
    distances = np.linalg.norm(position[pairs[:, 0]] - position[pairs[:, 1]], axis=1)
    is_candidate = (distances <= SAME_SPOT_KM) | (
        (name[pairs[:, 0]] == name[pairs[:, 1]]) & (name[pairs[:, 0]] != "")
    )
    for (a, b), km in zip(pairs[is_candidate].tolist(), distances[is_candidate], strict=True):
        clash = any(
            surveys[a][key].isdisjoint(surveys[b][key])
            for key in surveys[a].keys() & surveys[b].keys()
        )
        if name[a] == name[b] != "":
            other_district = district[a] != district[b] and "" not in (district[a], district[b])
            is_same = km <= SAME_SPOT_KM or not (
                clash or (other_district and km > SAME_NAME_KM / 3)
            )
        elif is_short_form(written[a], written[b]):
            # Only the very same result, with positives, shows that it is one survey copied.
            shared = (
                surveys[a][key] & surveys[b][key] for key in surveys[a].keys() & surveys[b].keys()
            )
            is_same = not clash and any(positive > 0 for each in shared for _, positive in each)
        else:
            is_same = not clash and (name[a] == name[b] or are_spellings(written[a], written[b]))
        if is_same:
            links.append((a, b))
    return links


def _describe_sites(rows: pd.DataFrame, site: np.ndarray) -> pd.DataFrame:
    """Each site's commonest district and position, and a label that no other site has."""
    found: list[dict[str, Counter[Any]]] = [defaultdict(Counter) for _ in range(site.max() + 1)]
    for number, row in zip(site, rows.itertuples(), strict=True):
        position = None if np.isnan(row.longitude) else (row.longitude, row.latitude)
        for key, value in (("name", row.village), ("district", row.district), ("at", position)):
            if isinstance(value, str | tuple):
                found[number][key][value] += 1
    names, districts, positions = (
        [max(each[key], key=each[key].__getitem__, default=None) for each in found]
        for key in ("name", "district", "at")
    )
    labels = [name or f"Site {number + 1}" for number, name in enumerate(names)]
    uses = Counter(label.casefold() for label in labels)
    labels = [
        f"{label} ({district})" if district and (not name or uses[label.casefold()] > 1) else label
        for label, name, district in zip(labels, names, districts, strict=True)
    ]
    uses, seen = Counter(label.casefold() for label in labels), Counter[str]()
    for number, label in enumerate(labels):
        if uses[label.casefold()] > 1:
            seen[label.casefold()] += 1
            labels[number] = f"{label} #{seen[label.casefold()]}"
    longitude, latitude = np.array([at or (np.nan, np.nan) for at in positions]).T
    columns = {
        "village": labels,
        "district": districts,
        "longitude": longitude,
        "latitude": latitude,
    }
    return pd.DataFrame(columns)


def with_sites(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, each with its site's number, label and place."""
    site = _number_sites(rows)
    return rows.assign(site=site, **_describe_sites(rows, site).iloc[site].set_axis(rows.index))


def possible_sites(rows: pd.DataFrame, used: pd.DataFrame) -> list[list[int]]:
    """For rows that have no site, those of `used` that each may be. This errs towards more."""
    by_name: dict[str, list[int]] = defaultdict(list)
    for position, key in enumerate(_keys(used["village"])):
        by_name[key].append(position)
    here, there = (
        earth_centred_km(each["longitude"].to_numpy(), each["latitude"].to_numpy())
        for each in (rows, used)
    )
    written, districts = used["village"].fillna("").to_numpy(), _keys(used["district"])
    found = []
    for row, at in zip(rows.itertuples(), here, strict=True):
        name, district = name_key(row.village), name_key(row.district)
        km = np.linalg.norm(there - at, axis=1)
        namesakes = [
            other
            for other in (by_name[name] if name else [])
            if km[other] <= SAME_NAME_KM
            or (np.isnan(km[other]) and district in ("", districts[other] or district))
        ]
        on_the_spot = [
            other
            for other in np.flatnonzero(km <= SAME_SPOT_KM)
            if not (name and written[other]) or are_spellings(row.village, written[other])
        ]
        found.append(sorted(set(used["site"].iloc[namesakes + on_the_spot])))
    return found
