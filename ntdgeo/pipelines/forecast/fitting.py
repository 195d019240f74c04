"""Learning the unknowns from the surveys that are known, and predicting every survey."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ntdgeo.engine.assessment import predictions
from ntdgeo.engine.assessment.curves import CHILD_ANTIGEN, Curves, Places, suppression
from ntdgeo.engine.assessment.evidence import Evidence, Sites, SiteSurveys, TasParts, Units
from ntdgeo.engine.assessment.sampler import CHAINS, Sampling
from ntdgeo.engine.assessment.unknowns import Baselines, Prior, State
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.pipelines.forecast.baselines import Baseline
from ntdgeo.pipelines.forecast.inputs import ForecastInputs
from ntdgeo.pipelines.forecast.surveys import ModelSurveys, tas_fails_from
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.parallel import worker_count
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.side_processes import SideProcesses
from ntdgeo.spatial.geodesy import earth_centred_km

_OF_EVERY_SURVEY = [
    *("village", "year", "indicator", "unit", "examined", "positive"),
    *("fails_from", "has_failed", "is_baseline"),
]


@dataclass(frozen=True, eq=False)
class Model:
    """What turns surveys into `Evidence`."""

    inputs: ForecastInputs
    curves: Curves
    baseline: Baseline

    def sites(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A row per site, under the key of its first survey, with the logit that it began from."""
        first = rows.drop_duplicates("site")
        pixels = self.inputs.area.pixels_at(first["longitude"], first["latitude"])
        on_map = self.baseline.map.at_sites(first["unit"].to_numpy(), pixels)
        sites = first[["site", "village", "unit", "longitude", "latitude"]].assign(
            **on_map._asdict()
        )
        own = self.baseline.left_out.join(rows["site"], how="inner").set_index("site")
        is_mapped = sites["site"].isin(own.index)
        return sites.assign(
            mean=sites["site"].map(own["mean"]).fillna(sites["mean"]),
            own=sites["site"].map(own["sd"]).fillna(sites["own"]),
            shared=sites["shared"].mask(is_mapped, 0),
            is_high_risk=sites["site"].isin(rows["site"][rows["is_high_risk"]]) & ~is_mapped,
        )

    def evidence(self, surveys: ModelSurveys, sites: pd.DataFrame, site: np.ndarray) -> Evidence:
        """`site` gives each of the surveys' rows its position in `sites`."""
        rows, courses, area = surveys.rows, self.inputs.courses, self.inputs.area
        weighed = surveys.weighed
        parts = pd.DataFrame(
            [(n, unit, t.year) for n, t in enumerate(weighed) for unit in t.units],
            columns=["tas", "unit", "year"],
            dtype=int,
        ).assign(indicator=CHILD_ANTIGEN, is_baseline=False)
        people = pd.Series(area.weights.sum(axis=1)[parts["unit"]] + 1e-9)
        wanted = pd.concat(
            [each[["unit", "year", "indicator", "is_baseline"]] for each in (rows, parts)]
        )
        elapsed = (wanted["year"] - courses.origins[wanted["unit"]]).clip(lower=0)
        elapsed = elapsed.mask(wanted["is_baseline"].astype(bool), 0)
        lived = [courses.pasts[u][:n] for u, n in zip(wanted["unit"], elapsed, strict=True)]
        keys = list(zip(lived, wanted["indicator"], strict=True))
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        table = np.array([numbers[key] for key in keys], int)
        return Evidence(
            np.stack(
                [
                    self.curves.table(course, test)[..., -1]
                    for course, test in numbers or [((), "mf")]
                ]
            ),
            Units(
                self.baseline.map.of_units(),
                courses.history_doubt,
                _centres_km(self.inputs.boundaries),
            ),
            Sites(
                sites["unit"].to_numpy(int),
                Baselines(*sites[list(Baselines._fields)].to_numpy(float).T),
                sites["is_high_risk"].to_numpy(bool),
            ),
            SiteSurveys(
                site,
                table[: len(rows)],
                (rows["indicator"] == "mf").to_numpy(bool),
                rows["is_baseline"].to_numpy(bool),
                rows["blood_volume_ul"].to_numpy(float),
                np.array([suppression(course)[-1] for course in lived[: len(rows)]]),
                rows["examined"].to_numpy(float),
                rows["positive"].to_numpy(float),
            ),
            TasParts(
                parts["tas"].to_numpy(),
                parts["unit"].to_numpy(),
                table[len(rows) :],
                (people / people.groupby(parts["tas"]).transform("sum")).to_numpy(),
            ),
            np.array([each.examined for each in weighed], float),
            np.array([each.positive for each in weighed], float),
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """The posterior, given the surveys that are `known`."""

    model: Model
    known: ModelSurveys
    sites: pd.DataFrame
    evidence: Evidence
    draws: State

    @cached_property
    def site_places(self) -> Places:
        """Each array is (site, draw)."""
        states = map(self.draws.draw, range(len(self.draws.country)))
        each = zip(*map(self.evidence.site_places, states), strict=True)
        return Places(*(np.stack(values, axis=1) for values in each))

    def predictions(self, last_year: int) -> pd.DataFrame:
        """Of every survey, under its key. Those after `last_year` are not `used`."""
        surveys, seed = self.model.inputs.surveys, self.model.inputs.options.seed
        rows, known = surveys.rows, self.known.rows
        positions = pd.Series(pd.Index(self.sites["site"]).get_indexer(known["site"]), known.index)
        site = positions.reindex(rows.index).groupby(rows["site"]).transform("first")
        new = self.model.sites(rows[site.isna()])
        added = len(self.sites) + pd.Index(new["site"]).get_indexer(rows["site"])
        site = np.where(site.isna(), added, site).astype(int)
        evidence = self.model.evidence(surveys, pd.concat([self.sites, new]), site)
        families = self.model.curves.families
        draws = predictions.with_new_sites(self.draws, new.index.to_numpy(), families, seed)
        found = _all_surveys(surveys)
        keys, fails_from = found.index.to_numpy(), found["fails_from"].to_numpy()
        found = found.join(predictions.predict(evidence, draws, keys, fails_from, seed))
        return found.assign(
            used=found["year"] <= last_year,
            p_carried=predictions.carried_forward(_all_surveys(self.known), found),
        ).sort_index()


@contextmanager
def chain_processes(workers: int | None) -> Iterator[SideProcesses]:
    """Chains hold the GIL, so threads would not help. Open these early, to be ready for `fit`."""
    with closing(SideProcesses(min(worker_count(workers), CHAINS), Sampling.__module__)) as side:
        yield side


def fit(
    model: Model, known: ModelSurveys, prior: Prior, side: SideProcesses, title: str, log: RunLog
) -> Fit:
    """Run the chains."""
    options, sites = model.inputs.options, model.sites(known.rows)
    evidence = model.evidence(known, sites, pd.Index(sites["site"]).get_indexer(known.rows["site"]))
    sampling = Sampling(evidence, prior, -(-options.draws // CHAINS), options.seed)
    chains = []
    with log.stage(title, CHAINS) as advance:
        for task in [side.submit(partial(sampling.chain, number)) for number in range(CHAINS)]:
            chains.append(side.answer(task))
            advance(1)
    draws = State(*map(np.concatenate, zip(*chains, strict=True)))
    return Fit(model, known, sites, evidence, draws)


def _all_surveys(surveys: ModelSurveys) -> pd.DataFrame:
    """Those of sites and then each TAS, in the order of the `Evidence`. `units` are tuples."""
    of_sites = surveys.rows[_OF_EVERY_SURVEY].assign(is_tas=False)
    of_tas = [
        {
            "village": each.name,
            "year": each.year,
            "indicator": each.indicator,
            "unit": each.units[0],
            "examined": each.examined,
            "positive": each.positive,
            "fails_from": tas_fails_from(each),
            "has_failed": each.verdict == Verdict.FAILED,
            "is_baseline": False,
            "is_tas": True,
            "units": each.units,
        }
        for each in surveys.weighed
    ]
    of_sites["units"] = pd.Series([(unit,) for unit in of_sites["unit"]], of_sites.index, object)
    keys = [min(each.counted) for each in surveys.weighed]
    return pd.concat([of_sites, pd.DataFrame(of_tas, keys)]) if keys else of_sites


def _centres_km(boundaries: Boundaries) -> np.ndarray:
    """A unit without a polygon is put in the middle of the others."""
    at = earth_centred_km(*boundaries.centres.to_numpy().T)
    return np.where(np.isnan(at), np.nanmean(at, axis=0), at)
