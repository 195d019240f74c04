"""What surveys are judged by: each test's threshold and accuracy, and the rules of a status."""

from collections.abc import Collection

from ntdgeo.engine.freedom.history import Rules
from ntdgeo.engine.freedom.martin import Martin
from ntdgeo.engine.freedom.positives import Design
from ntdgeo.errors import InputError
from ntdgeo.io.guidelines import read_guideline
from ntdgeo.options.freedom import (
    DEFAULT_SENSITIVITY,
    DEFAULT_SPECIFICITY,
    EVERY,
    DesignOptions,
    by_indicator,
)
from ntdgeo.options.shared import FILARIAL_TESTS
from ntdgeo.runtime.checks import suggestion
from ntdgeo.runtime.run_log import RunLog


def rules_of(options: DesignOptions, method: str = "posterior") -> Rules:
    """What turns probabilities into a status."""
    martin = Martin(options.prior_free, options.introduction_risk)
    return Rules(method, options.confidence, options.area_threshold, martin)


class Diagnostics:
    """The threshold, sensitivity and specificity of each indicator."""

    def __init__(self, options: DesignOptions, log: RunLog) -> None:
        given = {
            "--threshold": options.threshold,
            "--sensitivity": options.sensitivity,
            "--specificity": options.specificity,
        }
        self._given = {flag: by_indicator(flag, values) for flag, values in given.items()}
        self.guideline = guideline = read_guideline(options.guideline, log)
        self._usual = {test: guideline.threshold(test) for test in FILARIAL_TESTS}
        if (
            self._value("--threshold", "antigen", 1)
            <= guideline.aedes_tas_target
            < guideline.tas_target
        ):
            log.note("--threshold holds each TAS to WHO's stricter cut-offs, those for Aedes.")
            self.guideline = guideline.changed(tas_target=guideline.aedes_tas_target)

    def _value(self, flag: str, indicator: str, default: float) -> float:
        return self._given[flag].get(indicator, self._given[flag].get(EVERY, default))

    def threshold(self, indicator: str) -> float:
        """0 for an indicator that has none."""
        return self._value("--threshold", indicator, self._usual.get(indicator, 0))

    def is_usual(self, indicator: str) -> bool:
        """Whether its threshold is no stricter than the guideline's."""
        return self.threshold(indicator) >= self._usual.get(indicator, 1)

    def design(self, indicator: str, village_size: int | None = None) -> Design:
        """The design of an indicator that has a threshold."""
        sensitivity = self._value("--sensitivity", indicator, DEFAULT_SENSITIVITY)
        specificity = self._value("--specificity", indicator, DEFAULT_SPECIFICITY)
        if sensitivity + specificity <= 1:
            raise InputError(
                f"--sensitivity {sensitivity:g} and --specificity {specificity:g} describe a test "
                f"for {indicator} that is no better than chance. Their sum must be above 1."
            )
        return Design(self.threshold(indicator), sensitivity, specificity, village_size)

    def check_names(self, in_file: Collection[str]) -> None:
        """A misspelt indicator would otherwise leave the default in force."""
        known = sorted({*FILARIAL_TESTS, *in_file})
        for flag, values in self._given.items():
            for name in values.keys() - {EVERY, *known}:
                raise InputError(
                    f"{flag}: there is no indicator {name!r}.{suggestion(name, known)} "
                    f"Choose from {', '.join(known)}."
                )
