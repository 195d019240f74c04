"""Follow-up of real positives: who is nearest to each, and what their results show."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.spatial import KDTree

from ntdgeo.engine.microfoci.merging import suspected_focus_of
from ntdgeo.spatial.geodesy import earth_centred_km
from ntdgeo.spatial.neighbours import nearest_places

TRIGGER_STATUSES = SUSPECTED, PENDING, NOT_MET = "suspected", "pending", "not_met"
TO_TEST = "to_test"
_TIE_KM = 1e-6  # distances within a millimetre are the same


@dataclass(frozen=True, eq=False)
class Register:
    """A row for each person, or for each household. Every array has a value a row."""

    longitude: np.ndarray
    latitude: np.ndarray
    household: np.ndarray  # numbered from 0, in order of first appearance
    people: np.ndarray
    untested: np.ndarray
    positives: np.ndarray
    is_trigger: np.ndarray  # positive before any follow-up

    @property
    def positions_km(self) -> np.ndarray:
        """Earth-centred, so that nearness holds across the antimeridian and at any latitude."""
        return earth_centred_km(self.longitude, self.latitude)

    @property
    def status(self) -> np.ndarray:
        """`TO_TEST` while anyone in the row has no result; then positive or negative."""
        return np.select([self.untested > 0, self.positives > 0], [TO_TEST, "positive"], "negative")


def neighbours(register: Register, nearest: int, by: str) -> pd.DataFrame:
    """The `trigger`, `row`, `rank` and `distance_m` of each pair. A trigger's household is first.

    `by` is people or households; a trigger's own household is not among its `nearest` households.
    Those tied with the last are included, so a follow-up can hold more than `nearest`.
    A trigger is paired with its own row only if that row holds other people too.
    """
    triggers = np.flatnonzero(register.is_trigger)
    search = _nearest_people if by == "people" else _nearest_households
    found = search(register, triggers, nearest)
    lists = [
        rows[(rows != trigger) | (register.people[trigger] > 1)]
        for trigger, rows in zip(triggers, found, strict=True)
    ]
    trigger = np.repeat(triggers, [rows.size for rows in lists])
    row = np.concatenate([np.zeros(0, int), *lists])
    lon, lat = register.longitude, register.latitude
    metres = Geod(ellps="WGS84").inv(lon[trigger], lat[trigger], lon[row], lat[row])[2]
    pairs = pd.DataFrame({"trigger": trigger, "row": row, "distance_m": metres})
    return pairs.assign(rank=pairs.groupby("trigger").cumcount() + 1)


def _members(register: Register) -> list[np.ndarray]:
    """The rows of each household."""
    order = np.argsort(register.household, kind="stable")
    return np.split(order, np.cumsum(np.bincount(register.household))[:-1])


def _nearest_people(register: Register, triggers: np.ndarray, nearest: int) -> list[np.ndarray]:
    members = _members(register)
    own = [members[household] for household in register.household[triggers]]
    wanted = nearest + 1  # the trigger is one of them
    return _nearest_with_ties(register.positions_km, register.people, triggers, own, wanted)


def _nearest_households(register: Register, triggers: np.ndarray, nearest: int) -> list[np.ndarray]:
    members, homes = _members(register), register.household[triggers]
    homes_km = pd.DataFrame(register.positions_km).groupby(register.household).mean().to_numpy()
    each = np.ones(len(members), int)
    lists = _nearest_with_ties(homes_km, each, homes, list(homes[:, None]), nearest + 1)
    return [np.concatenate([members[household] for household in found]) for found in lists]


def _nearest_with_ties(
    positions_km: np.ndarray,
    sizes: np.ndarray,
    centres: np.ndarray,
    own: list[np.ndarray],
    wanted: int,
) -> list[np.ndarray]:
    """Each centre, its `own` places, and then others by distance, until they hold `wanted`.

    All that are as near as the last are taken too: any choice among them could hide a positive.
    """
    tree, lists = KDTree(positions_km), nearest_places(positions_km, sizes, centres, wanted)
    found = []
    for index, centre in enumerate(centres):
        here_km = positions_km[centre]
        reach_km = np.linalg.norm(positions_km[lists.of(index)[-1]] - here_km) + 2 * _TIE_KM
        places = np.union1d(own[index], tree.query_ball_point(here_km, reach_km))
        gaps_km = np.linalg.norm(positions_km[places] - here_km, axis=1)
        turn = (places != centre).astype(int) + ~np.isin(places, own[index])
        order = np.lexsort((np.rint(gaps_km / _TIE_KM), turn))
        last = order[: np.searchsorted(np.cumsum(sizes[places[order]]), wanted) + 1][-1]
        is_in = (turn < turn[last]) | ((turn == turn[last]) & (gaps_km <= gaps_km[last] + _TIE_KM))
        found.append(places[order[is_in[order]]])
    return found


def listed_once(pairs: pd.DataFrame) -> pd.DataFrame:
    """Each row under the nearest of its triggers, with `n_triggers`, in the order of visits."""
    counted = pairs.assign(n_triggers=pairs.groupby("row")["trigger"].transform("size"))
    by_nearness = counted.sort_values(["distance_m", "trigger"], kind="stable")
    return by_nearness.drop_duplicates("row").sort_values(["trigger", "rank"], ignore_index=True)


def judge(register: Register, pairs: pd.DataFrame, threshold: int) -> pd.DataFrame:
    """By trigger's row: its follow-up's counts, `reach_m`, `status` and `suspected` focus.

    A trigger is `NOT_MET` only once everyone in its follow-up has a result. Suspected
    foci are numbered from 1, opened by the triggers with most positives; 0 is none.
    """
    row, is_own = pairs["row"].to_numpy(), (pairs["row"] == pairs["trigger"]).to_numpy()
    counts = pd.DataFrame(
        {
            "people": register.people[row] - is_own,
            "untested": register.untested[row],
            "positives": register.positives[row] - is_own,
        }
    )
    triggers = np.flatnonzero(register.is_trigger)
    table = counts.groupby(pairs["trigger"]).sum().reindex(triggers, fill_value=0)
    table["reach_m"] = pairs.groupby("trigger")["distance_m"].max()
    passes = table["positives"] >= threshold
    is_open = (table["untested"] > 0) | (table["people"] == 0)
    table["status"] = np.select([passes, is_open], [SUSPECTED, PENDING], NOT_MET)
    # Equals go from west to east, so that neither ids nor the order of rows shape the foci.
    keys = register.latitude[triggers], register.longitude[triggers], -table["positives"].to_numpy()
    order = triggers[np.lexsort(keys)]
    focus = suspected_focus_of(register.positions_km[order], passes[order].to_numpy(copy=True))
    return table.assign(suspected=pd.Series(focus + 1, order))
