"""The bank of `project` (the user's, cached, or grown in rounds), and what is asked of it."""

import math
from dataclasses import asdict
from pathlib import Path

from ntdgeo.commands.project.options import ProjectOptions
from ntdgeo.engine.projection.adaptive import GrowingBank, find_demand
from ntdgeo.engine.projection.bank import BASELINE_COLUMNS, Bank
from ntdgeo.engine.projection.decisions import Question
from ntdgeo.engine.projection.sorted_bank import Method
from ntdgeo.engine.projection.windows import NO_INFECTION, smallest_delta
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.model_files.banks import cached_table, read_bank
from ntdgeo.io.model_files.scenario_files import (
    is_scenario_file,
    listed_scenarios,
    read_scenario_file,
)
from ntdgeo.io.surveys.diagnostics import FILARIAL, is_other_disease
from ntdgeo.io.tables.table import fold
from ntdgeo.models.transfil.scenario import named_scenario
from ntdgeo.pipelines.banks.simulator import Simulator
from ntdgeo.pipelines.banks.stopping_columns import check_columns, plans_of_bank
from ntdgeo.pipelines.banks.stopping_plans import Plan, ScenarioRules
from ntdgeo.pipelines.projection.pooled_map import PooledMap
from ntdgeo.runtime.checks import check_choice
from ntdgeo.runtime.json_values import plain
from ntdgeo.runtime.random_streams import generator
from ntdgeo.runtime.run_log import RunLog

_FIRST_ROUND = 2000
_WIDE_DELTA = 0.02


class BankChoice:
    """Reads what it can at once, so that a mistake is found before the map is read."""

    def __init__(self, options: ProjectOptions, log: RunLog) -> None:
        self._options, self._log = options, log
        self._source: Bank | Simulator
        self.plans: list[Plan] = []  # empty unless scenarios are to stop by a rule
        if options.bank is None:
            self._source = Simulator.from_options(options, log)
            self._source.prior_points(options.simulations)
            self.plans = list(self._source.plans)
        else:
            self._source = self._read(options.bank)
        if self.plans and options.boundaries is None:
            raise InputError(
                "The rule for stopping (--stopping, or a section [stopping]) needs --boundaries: "
                "the units that are surveyed."
            )

    def _read(self, source: TableSource | Bank) -> Bank:
        log, years, start = self._log, self._options.years, self._options.start_year
        entries = listed_scenarios(self._options.scenario)
        files = {
            entry: read_scenario_file(entry, years, start, "IA", log)
            for entry in filter(is_scenario_file, entries)
        }
        names = [files[entry].name if entry in files else entry for entry in entries]
        rules = ScenarioRules(self._options, log)
        bank = read_bank(source, names, years, log, for_stopping=rules.apply)
        recorded = {each["name"]: each for each in bank.settings.get("scenarios", ())}
        for entry, name in zip(entries, names, strict=True):
            if is_scenario_file(entry) and name not in recorded:
                log.warn(
                    "The bank does not record what {name} was, so the rounds that count towards "
                    "stopping are taken from {file}, unchecked."
                    if rules.apply
                    else "The bank does not record what {name} was, so {file} gives only its name.",
                    name=name,
                    file=Path(entry).name,
                )
            elif is_scenario_file(entry):
                held = recorded[name] | {"years": recorded[name]["years"][:years]}
                asked = read_scenario_file(entry, years, start, bank.settings["drug"], log)
                if plain(asdict(asked)) != held:
                    raise InputError(
                        f"{Path(entry).name} differs from the scenario {name} that the bank was "
                        "simulated with. Simulate the bank again, or leave out --bank."
                    )
        if rules.apply:
            by_name = {scenario.name: scenario for scenario in files.values()}
            self.plans = plans_of_bank(bank, rules, by_name, years, log)
        return bank

    @property
    def outcome_count(self) -> int:
        """The number of prevalences that each pixel will get."""
        if isinstance(self._source, Bank):
            return 2 + sum(map(len, self._source.scenarios.values()))
        return 2 + sum(len(scenario.years) for scenario in self._source.scenarios)

    @property
    def drugs(self) -> dict[str, set[str]]:
        """By scenario, as far as the bank records them."""
        source = self._source
        scenarios = (source.settings if isinstance(source, Bank) else source.settings(0)).get(
            "scenarios", ()
        )
        return {
            each["name"]: {
                year["drug"] for year in each["years"][: self._options.years] if year["coverage"]
            }
            for each in scenarios
            if isinstance(source, Simulator) or each["name"] in source.scenarios
        }

    def bank_for(self, area: PooledMap) -> tuple[Bank, Method]:
        """The bank, and how to match it to this map."""
        indicator, source = self._indicator(area), self._source
        if isinstance(source, Bank):
            bank = source
            if BASELINE_COLUMNS[indicator] not in bank.table:
                raise InputError(
                    "The map is of antigen prevalence, but the bank has no baseline_antigen. Add "
                    "that column or, if its baseline is what the map shows, give --indicator mf."
                )
            check_columns(self.plans, bank, indicator)
        else:
            self._log.note(
                "Simulated with TRANSFIL: drug {model.drug} (--drug), {model.vector} mosquitoes "
                "(--vector), {model.importation} importation (--importation).",
                model=source,
            )
            target = self._options.target_ess
            bank = self._grow(source, area, indicator, target) if target else self._cached(source)
            source.checkpoints.clear()
        method = self._method(bank, indicator)
        if self._options.delta == "auto":
            self._log.note("--delta auto gave {delta:.3g}.", delta=method.delta)
            if method.delta > _WIDE_DELTA:
                self._log.warn(
                    "The bank's sparsest stretch made --delta auto {delta:.3g}, which blurs every "
                    "baseline by {points:.1f} points either way. Prefer --delta 0.01.",
                    delta=method.delta,
                    points=50 * method.delta,
                )
        return bank, method

    def _indicator(self, area: PooledMap) -> str:
        given, name = self._options.indicator, area.prevalence.name
        is_schisto = (
            isinstance(self._source, Bank) and self._source.settings.get("model") == "schisto"
        )
        if is_schisto and area.prevalence.indicator in BASELINE_COLUMNS:
            self._log.warn(
                "{name} is tagged as a map of filariasis, but the bank is of schistosomiasis.",
                name=name,
            )
        tagged = area.prevalence.indicator
        is_foreign = bool(tagged) and fold(tagged) not in (*FILARIAL, "mixed")
        if isinstance(self._source, Simulator):
            if is_other_disease(tagged) or (is_foreign and given is None):
                raise InputError(
                    f"{name} is tagged as a map of {tagged}, but the built-in model is of "
                    "lymphatic filariasis, by mf or antigen. Give --bank, with simulations from a "
                    "model of what the map shows."
                )
        elif is_foreign and given is None:
            if self._source.settings.get("model") == "transfil":
                self._log.warn(
                    "{name} is tagged as a map of {test}, but the bank is of lymphatic filariasis.",
                    name=name,
                    test=tagged,
                )
            self._log.note(
                "{name} is a map of {test}, which the bank's baseline is taken to measure too.",
                name=name,
                test=tagged,
            )
            return "mf"  # the key of the column baseline
        if given is not None:
            return given
        indicator = check_choice(
            f"The indicator of {name} (--indicator)", tagged or "mf", BASELINE_COLUMNS
        )
        if (
            tagged
            or isinstance(self._source, Simulator)
            or "baseline_antigen" in self._source.table
        ):
            self._log.note(
                "{name} is tagged as {test} prevalence before treatment (--indicator)."
                if tagged
                else "{name} is taken as {test} prevalence before treatment (--indicator).",
                name=name,
                test=indicator,
            )
        return indicator

    def _method(self, bank: Bank, indicator: str) -> Method:
        options, delta = self._options, self._options.delta
        baseline = bank.table[BASELINE_COLUMNS[indicator]].to_numpy()[bank.weight > 0]
        if options.estimator == "tapered" and baseline.max() <= NO_INFECTION:
            raise InputError(
                f"Every {BASELINE_COLUMNS[indicator]} in the bank is 0, so it says nothing of "
                "places with infection. Use a wider bank or prior."
            )
        if isinstance(delta, str):
            if baseline.size < 3:
                raise InputError("--delta auto needs a bank of at least three simulations.")
            delta = max(smallest_delta(baseline), 1e-6)
        return Method(
            indicator,
            options.estimator,
            delta,
            options.unsupported,
            options.population_sd,
            options.threshold,
            options.shared_error,
        )

    def _cached(self, simulator: Simulator) -> Bank:
        count = len(simulator.prior_points(self._options.simulations))
        settings = simulator.settings(count)
        table = cached_table("bank", settings, lambda: simulator.from_prior(count).table, self._log)
        return Bank(table, settings)

    def _grow(self, simulator: Simulator, area: PooledMap, indicator: str, target: float) -> Bank:
        most = self._options.max_simulations
        points = simulator.prior_points(min(self._options.simulations or _FIRST_ROUND, most))
        growing = GrowingBank(simulator.at_points, points, generator(simulator.seed, "rounds"))
        while True:
            bank = growing.bank
            size, method = len(bank.table), self._method(bank, indicator)
            with self._log.stage("Finding pixels that lack simulations") as advance:
                short, demand = find_demand(
                    bank, method, area.pools, area.pool_draws(), target, simulator.workers
                )
                advance(1)
            if short == 0 or size >= most:
                break
            growing.grow(demand, most)
        if short:
            self._log.warn(
                "--target-ess {target:g} was not reached in {short:,} pixels or pools within "
                "{most:,} simulations. Raise --max-simulations.",
                target=target,
                short=short,
                most=most,
            )
        else:
            self._log.note(
                "--target-ess {ess:g} was reached with {size:,} simulations.", ess=target, size=size
            )
        return Bank(bank.table, simulator.settings(size) | {"target_ess": target})


def question_for(bank: Bank, options: ProjectOptions, log: RunLog) -> Question:
    """The scenarios and years that the bank holds, and what counts as elimination."""
    years, map_years = options.years, options.map_years()
    for name, held in bank.scenarios.items():
        for year in set(map_years) - set(held):
            raise InputError(f"--map-year: the bank has no column {name}_{year}.")
        if len(held) < years:
            log.note(
                "The bank has {held} of the {years} years for {name}; only those are judged.",
                held=len(held),
                years=years,
                name=name,
            )
    doses = {name: _doses_per_person(bank, name, years) for name in bank.scenarios}
    if len(doses) > 1 and any(map(math.isnan, doses.values())):
        log.warn(
            "The bank does not say how many doses its scenarios take, so the recommendation "
            "prefers them in this order: {names}. Reorder them with --scenario, "
            "or add SCENARIO_YEAR_doses columns.",
            names=", ".join(doses),
        )
    threshold, confidence = options.threshold, options.confidence
    return Question(
        bank.scenarios, doses, years, map_years, threshold, confidence, options.start_year
    )


def _doses_per_person(bank: Bank, name: str, years: int) -> float:
    """As the bank records them or, failing that, as a name such as annual65 implies."""
    if (recorded := bank.doses_per_person(name, years)) is not None:
        return recorded
    scenario = named_scenario(name, years)
    return math.nan if scenario is None else sum(y.coverage * y.rounds for y in scenario.years)
