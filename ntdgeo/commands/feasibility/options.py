"""The options of `feasibility`, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ntdgeo.engine.feasibility.bounce_back import Biology
from ntdgeo.errors import InputError
from ntdgeo.models.schisto.parameters import HOST_LIFESPAN_YEARS, WORM_LIFESPAN_YEARS
from ntdgeo.runtime.checks import check_number, check_whole_number, flag
from ntdgeo.runtime.run_log import RunLog

FILARIAL_INDICATORS = ("mf", "antigen", "antibody")
FILARIAL_LIFESPAN_YEARS = 8.0  # as in TRANSFIL


@dataclass(frozen=True)
class Options:
    """`coverage` and `efficacy` are NaN if not given."""

    coverage: float
    efficacy: float
    rounds_per_year: int | None
    never_treated: float
    kappa: float
    worms_to_detect: int
    worm_lifespan_years: float | None
    confidence: float

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> "Options":
        """From the command's arguments."""

        def share(name: str) -> float:
            given = settings[name]
            return math.nan if given is None else check_number(flag(name), given, 0, 1)

        pace, lifespan = settings["rounds_per_year"], settings["worm_lifespan_years"]
        options = cls(
            share("coverage"),
            share("efficacy"),
            None if pace is None else check_whole_number("--rounds-per-year", pace, 0, 12),
            check_number("--never-treated", settings["never_treated"], 0, 0.99),
            check_number("--kappa", settings["kappa"], 0.001, 100),
            check_whole_number("--worms-to-detect", settings["worms_to_detect"], 1, 2),
            None if lifespan is None else check_number("--worm-lifespan-years", lifespan, 0.01, 50),
            check_number("--confidence", settings["confidence"], 0.5, 1, exclusive=True),
        )
        options.check_coverage(options.coverage)
        return options

    def check_coverage(self, highest: float) -> None:
        """The treated and the never treated cannot be more than everyone."""
        if highest + self.never_treated > 1 + 1e-9:
            raise InputError(
                f"A coverage of {highest:g} and --never-treated {self.never_treated:g} add up to "
                "more than everyone. Both are shares of the whole community."
            )

    def require_treatment(self, why: str) -> None:
        """Stop unless both `--coverage` and `--efficacy` were given."""
        if math.isnan(self.coverage * self.efficacy):
            raise InputError(
                f"{why}. Give --coverage and --efficacy, such as --coverage 0.65 --efficacy 0.9."
            )

    def biology(self, measure: str, indicator: str | None, log: RunLog) -> Biology:
        """What is assumed of the worms behind this indicator; the log is told."""
        lifespan = self.worm_lifespan_years
        if lifespan is None:
            is_filarial = indicator in FILARIAL_INDICATORS
            lifespan = FILARIAL_LIFESPAN_YEARS if is_filarial else WORM_LIFESPAN_YEARS
            worms = "filarial worms (mf, antigen, antibody)" if is_filarial else "schistosomes"
            log.note(
                f"R_eff takes the worms to be {worms}, living {lifespan:g} years "
                "(--worm-lifespan-years)."
            )
        if measure == "prevalence":
            log.note(
                f"Prevalence is the share with {self.worms_to_detect} or more worms "
                f"(--worms-to-detect), under a negative binomial with kappa {self.kappa:g} "
                "(--kappa)."
            )
        return Biology(
            measure == "prevalence",
            self.kappa,
            self.worms_to_detect,
            1 / lifespan + 1 / HOST_LIFESPAN_YEARS,
            self.never_treated,
        )


def refuse_unused(settings: Mapping[str, Any], names: tuple[str, ...], kind: str) -> None:
    """An option that would do nothing is a mistake."""
    for name in names:
        if settings[name] is not None:
            raise InputError(f"{flag(name)} applies only to {kind}. Leave it out.")
