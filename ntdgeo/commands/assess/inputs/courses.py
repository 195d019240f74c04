"""What each unit is simulated through: its past since its baseline, and each scenario after it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.commands.simulate.options import DEFAULT_DRUG
from ntdgeo.io.histories import History
from ntdgeo.io.scenario_files import read_scenarios
from ntdgeo.io.survey_kinds import AFTER, BEFORE
from ntdgeo.models.transfil.branches import Course, Year
from ntdgeo.models.transfil.scenario import Scenario
from ntdgeo.runtime.run_log import RunLog

OLDEST_BASELINE_YEARS = 20  # before the country's first round

_EARLIEST_ORIGIN_YEARS = 5
_LIKELY = 0.75
_COVERAGE_STEP, _NET_STEP = 0.05, 0.1  # rounding lets units share their simulations


@dataclass(frozen=True, eq=False)
class Starts:
    """When treatment began: by unit, the first year in which it may have, and likely did."""

    possible: pd.Series
    likely: pd.Series
    of_country: int

    @classmethod
    def of(cls, history: History, as_of: int) -> "Starts":
        """A unit that has not begun has the year called now."""
        frame = history.frame[history.frame["rounds"] > 0]

        def first(is_treated: pd.Series) -> pd.Series:
            years = frame["year"][is_treated].groupby(frame["unit"]).min()
            return years.reindex(range(len(history.units)), fill_value=as_of)

        possible = first(frame["chance"] > 0)
        return cls(possible, first(frame["chance"] >= _LIKELY), int(possible.min()))

    def is_baseline(self, rows: pd.DataFrame) -> pd.Series:
        """A survey's own word that it came first counts against a round that is only assumed."""
        is_early = (rows["year"] < rows["unit"].map(self.possible)) & (rows["phase"] != AFTER)
        is_in_time = rows["year"] <= rows["unit"].map(self.likely)
        return is_early | (is_in_time & (rows["phase"] == BEFORE))

    def origins(self, rows: pd.DataFrame) -> np.ndarray:
        """The year of each unit's last baseline survey, or else the country's usual one."""
        early = rows[self.is_baseline(rows)]
        usual = np.minimum(early["year"].median() if len(early) else np.inf, self.possible)
        last = early["year"].groupby(early["unit"]).max().reindex(usual.index).fillna(usual)
        return np.maximum(last, self.of_country - _EARLIEST_ORIGIN_YEARS).to_numpy(int)


@dataclass(frozen=True, eq=False)
class Courses:
    """By unit. `futures` are by scenario, and `history_doubt` runs from 0 to 1."""

    origins: np.ndarray
    pasts: list[Course]
    futures: list[dict[str, Course]]
    history_doubt: np.ndarray
    scenarios: list[Scenario]

    @property
    def all(self) -> set[Course]:
        """Each past with each of its futures."""
        each = zip(self.pasts, self.futures, strict=True)
        return {past + future for past, futures in each for future in futures.values()}


def lay_out(
    history: History, origins: np.ndarray, as_of: int, options: AssessOptions, log: RunLog
) -> Courses:
    """A round in doubt is simulated at its coverage times its chance."""
    frame = history.frame[history.frame["year"] >= origins[history.frame["unit"]]]
    rounds, chance = frame["rounds"] * frame["chance"], frame["chance"]
    by_unit = pd.DataFrame({"rounds": rounds, "doubt": 2 * rounds * (1 - chance)})
    by_unit = by_unit.groupby(frame["unit"]).sum().reindex(range(len(origins)))
    pasts: list[Course] = [() for _ in origins]
    for row in frame.itertuples():
        coverage = _rounded(row.coverage * row.chance, _COVERAGE_STEP) if row.rounds else 0
        treatment = Year(int(row.rounds), coverage, row.drug) if coverage else Year()
        pasts[row.unit] += (treatment._replace(net_use=_rounded(row.net_use, _NET_STEP)),)
    drugs = [
        options.drug or next((year.drug for year in past[::-1] if year.drug), DEFAULT_DRUG)
        for past in pasts
    ]
    by_drug = {
        drug: read_scenarios(options.scenario, options.years, as_of, drug, log)
        for drug in sorted(set(drugs))
    }
    futures = [
        {scenario.name: _future(scenario, past) for scenario in by_drug[drug]}
        for past, drug in zip(pasts, drugs, strict=True)
    ]
    scenarios = by_drug[max(by_drug, key=drugs.count)]
    _warn_of_habits(scenarios, log)
    doubt = (by_unit["doubt"] / by_unit["rounds"]).fillna(0).clip(upper=1).to_numpy()
    return Courses(origins, pasts, futures, doubt, scenarios)


def _rounded(value: float, step: float) -> float:
    return round(round(value / step) * step, 2)


def _future(scenario: Scenario, past: Course) -> Course:
    """Nets stay as they are, unless the scenario speaks of them."""
    has_nets = any(year.net_coverage for year in scenario.years)
    return tuple(
        (Year(year.rounds, year.coverage, year.drug) if year.coverage else Year())._replace(
            net_use=year.net_coverage if has_nets or not past else past[-1].net_use, is_past=False
        )
        for year in scenario.years
    )


def _warn_of_habits(scenarios: list[Scenario], log: RunLog) -> None:
    for each in scenarios:
        usual = Scenario(each.name, each.years)
        if each != usual:
            log.warn(
                "Scenario {name}: adherence and the never-treated share have no effect here, "
                "since each unit's are learnt from its surveys.",
                name=each.name,
            )
