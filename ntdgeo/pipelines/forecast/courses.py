"""What each unit is simulated through: its past since its baseline, and each scenario after it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ntdgeo.engine.forecasting.history.imputation import ImputedHistory
from ntdgeo.engine.forecasting.history.unlikely_rounds import LIKELY
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.errors import InputError
from ntdgeo.io.model_files.scenario_files import names_with_nets, read_rules, read_scenarios
from ntdgeo.models.transfil.branches import Course, Year
from ntdgeo.models.transfil.scenario import Scenario, ScenarioYear
from ntdgeo.options.forecast import ForecastOptions
from ntdgeo.options.simulation import DEFAULT_DRUG
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.records.unit_facts import tell_of_unknown_safety
from ntdgeo.programme.next_steps import Phase
from ntdgeo.programme.regimens import ALBENDAZOLE, ALBENDAZOLE_ROUNDS, CoEndemicity
from ntdgeo.programme.treatment_records import ReportedStatus
from ntdgeo.runtime.run_log import RunLog

CURRENT = "current"  # the scenario in which each unit goes on as it is

_RECENT_YEARS = 3
_RESERVED_NAMES = CURRENT, "now", "past", "briefs"
_COVERAGE_STEP, _NET_STEP = 0.05, 0.1  # rounding lets units share their simulations


@dataclass(frozen=True, eq=False)
class Courses:
    """By unit, but for the last two. They and `futures` are by scenario, with CURRENT first."""

    origins: np.ndarray
    pasts: list[Course]
    futures: list[dict[str, Course]]
    history_doubt: np.ndarray  # from 0 to 1
    rules: dict[str, StoppingRule]
    refused: dict[str, list[str]]  # by scenario and unit: the drugs that are replaced as unsafe

    @property
    def all(self) -> set[Course]:
        """Each past with each of its futures."""
        each = zip(self.pasts, self.futures, strict=True)
        return {past + future for past, futures in each for future in futures.values()}


def lay_out(
    programme: Programme,
    history: ImputedHistory,
    origins: np.ndarray,
    usual: StoppingRule,
    options: ForecastOptions,
    log: RunLog,
) -> Courses:
    """A round in doubt is simulated at its coverage times its chance."""
    as_of = programme.as_of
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
    _check_scenarios(by_drug[drugs[0]], log)
    current = _current_scenarios(programme, history, options.years)
    with_nets = names_with_nets(options.scenario, log)
    futures = [
        {
            scenario.name: _future(scenario, past, scenario.name in with_nets)
            for scenario in (own, *by_drug[drug])
        }
        for past, own, drug in zip(pasts, current, drugs, strict=True)
    ]
    refused = _refuse_unsafe_drugs(futures, programme, log)
    given = read_rules(options.scenario, programme.guideline, log)
    rules = {name: given.get(name, usual) for name in futures[0]}
    doubt = (by_unit["doubt"] / by_unit["rounds"]).fillna(0).clip(upper=1).to_numpy()
    return Courses(origins, pasts, futures, doubt, rules, refused)


def _refuse_unsafe_drugs(
    futures: list[dict[str, Course]], programme: Programme, log: RunLog
) -> dict[str, list[str]]:
    """Put each unit's safe regimen in the place of a contraindicated one."""
    others = [each.records.co_endemicity for each in programme.standings]
    refused: dict[str, list[str]] = {name: [] for name in futures[0]}
    for own, unit in zip(futures, others, strict=True):
        for name, course in own.items():
            own[name] = tuple(_made_safe(year, unit) for year in course)
            unsafe = {
                year.drug for year, safe in zip(course, own[name], strict=True) if year != safe
            }
            refused[name].append(", ".join(sorted(unsafe)))
    names = programme.unit_names
    for name, drugs in refused.items():
        if any(drugs):
            log.warn(
                "Scenario {name}: onchocerciasis or loiasis makes {drugs:listed} unsafe in "
                "{names:listed}, so the safe regimen is simulated there (refused in units.csv).",
                name=name,
                drugs=sorted({*drugs} - {""}),
                names=[unit for unit, drug in zip(names, drugs, strict=True) if drug],
            )
    given = [{year.drug for course in own.values() for year in course} - {""} for own in futures]
    tell_of_unknown_safety(given, others, names, log)
    return refused


def _made_safe(year: Year, unit: CoEndemicity) -> Year:
    if not year.rounds or (drug := unit.safe_drug(year.drug)) == year.drug:
        return year
    least = ALBENDAZOLE_ROUNDS if drug == ALBENDAZOLE else 1
    return year._replace(drug=drug, rounds=max(year.rounds, least))


def _current_scenarios(programme: Programme, history: ImputedHistory, years: int) -> list[Scenario]:
    """Each unit's last round, yearly, unless it has stopped or was untreated of late."""
    as_of = programme.as_of
    frame = history.frame[(history.frame["rounds"] > 0) & (history.frame["chance"] > 0)]
    known = frame[frame["chance"] >= LIKELY].groupby("unit")["year"].max()
    last = frame.groupby("unit").last()
    found = [Scenario(CURRENT, (ScenarioYear(),) * years)] * len(history.units)
    for unit, row in last.iterrows():
        status = history.units["status"][unit]
        is_recent = as_of - known.get(unit, row["year"]) <= _RECENT_YEARS
        goes_on = status in (ReportedStatus.TREATING, ReportedStatus.AWAITING_SURVEY)
        is_over = programme.standings[unit].phase in (Phase.STOPPED, Phase.NEVER_TREATED)
        if not is_over and (goes_on or (is_recent and not status)):
            # Rounded down, so that a coverage just short of effective stays short.
            coverage = _rounded(row["coverage"] - 0.499 * _COVERAGE_STEP, _COVERAGE_STEP)
            found[unit] = Scenario(
                CURRENT, (ScenarioYear(coverage, row["rounds"], row["drug"]),) * years
            )
    return found


def _rounded(value: float, step: float) -> float:
    return round(round(value / step) * step, 2)


def _future(scenario: Scenario, past: Course, has_nets: bool) -> Course:
    """Nets stay as they are, unless the scenario speaks of them."""
    return tuple(
        (
            Year(int(year.rounds), float(year.coverage), year.drug) if year.coverage else Year()
        )._replace(
            net_use=year.net_coverage if has_nets or not past else past[-1].net_use, is_past=False
        )
        for year in scenario.years
    )


def _check_scenarios(scenarios: list[Scenario], log: RunLog) -> None:
    for each in scenarios:
        if each.name.casefold() in _RESERVED_NAMES:
            raise InputError(
                f"--scenario: assess uses the name {each.name} itself. Choose another."
            )
        if each != Scenario(each.name, each.years):
            log.warn(
                "Scenario {name}: adherence and the never-treated share have no effect here, "
                "since each unit's are learnt from its surveys.",
                name=each.name,
            )
