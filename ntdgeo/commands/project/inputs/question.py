"""What the options ask of a bank."""

import math

from ntdgeo.commands.project.options import ProjectOptions
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.engine.projection.decisions import Question
from ntdgeo.errors import InputError
from ntdgeo.models.transfil.scenario import named_scenario
from ntdgeo.runtime.run_log import RunLog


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
