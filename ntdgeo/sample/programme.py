"""The synthetic programme: its rounds, its nets, and surveys of what TRANSFIL made of them.

When each district treated and surveyed is invented. Every count is drawn from a simulation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ntdgeo.engine.assessment.lattice import Communities, response_at
from ntdgeo.models.transfil.branches import ANTIGEN, CHILD_ANTIGEN, Response, Tree, Year
from ntdgeo.runtime.random_streams import generator
from ntdgeo.sample.country import BASELINE_YEAR, SEED, Country

_YEARS = range(BASELINE_YEAR, 2023)
_DRUG = "IA"
_NET_USE = dict(zip(_YEARS, (0, 0, 0.2, 0.2, 0.2, 0.4, 0.4, 0.4, 0.5, 0.5, 0.5), strict=True))
_USUAL, _POOR = response_at(2.7, 2.0), response_at(0.2, 0.3)
_MISSED = Response(coverage_ratio=0.1, never_treated=0.5, net_effect=0, biting_change=0)
_SMEAR = 1  # the level of blood at which the model's mf are to its antigen as in the field
_TESTS = {"Blood smear": _SMEAR, "ICT": ANTIGEN, "FTS": CHILD_ANTIGEN}
_CANDIDATE_FAMILIES = 4
_MAPPING_SAMPLE, _SITE_SAMPLE, _TAS_SAMPLE = (90, 111), (300, 331), (1540, 1600)


class _Story(NamedTuple):
    """A year's surveys come before its round."""

    rounds: range
    site_years: tuple[int, ...]
    tas_years: tuple[int, ...] = ()
    coverage: float = 0.8
    response: Response = _USUAL
    unreported_year: int | None = None
    missed_village_found: int | None = None  # the year of a spot check where rounds never came


_FINISHED = _Story(range(2013, 2018), (2016, 2018), (2018, 2020, 2022))
_STOPPED_LATER = _Story(range(2013, 2020), (2016, 2020), (2020, 2022))
_STORIES = {
    "North Cape": _FINISHED,
    "Capital": _FINISHED,
    "West Hills": _FINISHED,
    "Midlands": _FINISHED,
    "Dry Plains": _STOPPED_LATER,
    "East Shore": _STOPPED_LATER._replace(tas_years=(2020,)),
    "Lower Lake": _STOPPED_LATER._replace(missed_village_found=2022),
    "Upper Lake": _Story(range(2013, 2023), (2016, 2020)),
    "Old Port": _Story(range(2019, 2023), (2022,), unreported_year=2020),
    "Riverside": _Story(range(2013, 2023), (2016, 2019, 2022), coverage=0.45),
    "South Delta": _Story(range(2013, 2023), (2016, 2018, 2020, 2022), response=_POOR),
}


def history() -> pd.DataFrame:
    """The rounds as they were reported, in the plainest form of a history."""
    rows = [
        (name, year, "not reported" if year == story.unreported_year else story.coverage, _DRUG)
        for name, story in _STORIES.items()
        for year in story.rounds
    ]
    table = pd.DataFrame(rows, columns=["unit", "year", "coverage", "drug"])
    return table.assign(source="synthetic")


def nets() -> pd.DataFrame:
    """Two campaigns and a top-up, alike in every district."""
    rows = [(name, year, use) for name in _STORIES for year, use in _NET_USE.items()]
    return pd.DataFrame(rows, columns=["unit", "year", "net_use"]).assign(source="synthetic")


def programme_surveys(country: Country) -> pd.DataFrame:
    """Mapping, sentinel sites, spot checks and TASs, in one table as programmes export them."""
    villages = country.villages.assign(mf=country.village_mf)
    communities = Communities.for_families(_CANDIDATE_FAMILIES, is_anopheles=True, seed=SEED)
    villages["community"] = _nearest_in_mf(communities, country.village_mf)
    rows: list[tuple[object, ...]] = []
    for name, story in _STORIES.items():
        own = villages[villages["district"] == name].sort_values("mf", ascending=False)
        rows += _surveys(name, story, own, _simulate(story, own["community"], communities))
    columns = ["year", "district", "village", "survey_type", "diagnostic", "examined", "positive"]
    places = villages[["village"]].assign(
        longitude=villages.geometry.x, latitude=villages.geometry.y
    )
    table = pd.DataFrame(rows, columns=columns).merge(places, how="left", on="village")
    table = table.sort_values(["year", "district", "village"], ignore_index=True)
    return table.assign(source="synthetic")


def _nearest_in_mf(communities: Communities, mf: np.ndarray) -> np.ndarray:
    walk, numbers = Tree([]).walk(), range(len(communities.parameters))
    simulated = np.array([communities.simulate(n, walk, [_USUAL])[0, 0, _SMEAR] for n in numbers])
    return np.abs(simulated - mf[:, None]).argmin(axis=1)


def _simulate(story: _Story, numbers: pd.Series, communities: Communities) -> np.ndarray:
    """(village, years from the baseline, measure). The village of highest risk is first."""
    treated = Year(1, story.coverage, _DRUG)
    course = tuple(
        (treated if year in story.rounds else Year())._replace(net_use=use)
        for year, use in _NET_USE.items()
    )
    responses = [story.response] * len(numbers)
    if story.missed_village_found:
        responses[0] = _MISSED
    walk, each = Tree([course]).walk(), zip(numbers, responses, strict=True)
    return np.array([communities.simulate(n, walk, [response])[0] for n, response in each])


def _surveys(
    district: str, story: _Story, villages: pd.DataFrame, truth: np.ndarray
) -> Iterator[tuple[object, ...]]:
    rng, names = generator(SEED, f"surveys of {district}"), villages["village"].tolist()

    def counts(found: np.ndarray, year: int, test: str, sample: tuple[int, int]) -> tuple[int, int]:
        examined = int(rng.integers(*sample))
        return examined, rng.binomial(examined, found[year - BASELINE_YEAR, _TESTS[test]])

    visits = [(BASELINE_YEAR, site, "Mapping", "ICT") for site in range(len(names))]
    sentinel = 1 if story.missed_village_found else 0
    for turn, year in enumerate((BASELINE_YEAR, *story.site_years)):
        visits.append((year, sentinel, "Sentinel site" if turn else "Baseline", "Blood smear"))
        if turn:
            visits.append((year, sentinel + turn, "Spot check", "Blood smear"))
    if story.missed_village_found:
        visits.append((story.missed_village_found, 0, "Spot check", "Blood smear"))
    for year, site, kind, test in visits:
        sample = _MAPPING_SAMPLE if kind == "Mapping" else _SITE_SAMPLE
        yield year, district, names[site], kind, test, *counts(truth[site], year, test, sample)
    whole = np.average(truth, axis=0, weights=villages["population"])
    for number, year in enumerate(story.tas_years, 1):
        yield year, district, None, f"TAS{number}", "FTS", *counts(whole, year, "FTS", _TAS_SAMPLE)
