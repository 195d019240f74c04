"""How a forecast stops treatment: by WHO's guideline, with settings of the forecast's own."""

from dataclasses import dataclass, replace

import numpy as np

from ntdgeo.programme import surveyor
from ntdgeo.programme.guideline import Guideline


@dataclass(frozen=True)
class StoppingRule:
    """With the guideline's own, the fields are the keys of a section [stopping]."""

    guideline: Guideline
    site_test: str | None = None  # mf or antigen; None for the one that the programme last used
    tas_sensitivity: float = 1.0  # beyond any error of the test that the prevalence already holds
    tas_specificity: float = 1.0
    watch_years: int = 10
    return_share: float = 0.1  # of people, in communities at or over `return_threshold`
    return_threshold: float = 0.01  # of mf; not a site's, or a stricter rule would see more returns

    def tas_passes(
        self, prevalence: np.ndarray, people: float, shape: float | None = None
    ) -> np.ndarray:
        """The surveyor's chance, with this rule's test."""
        accuracy = self.tas_sensitivity, self.tas_specificity
        return surveyor.tas_passes(prevalence, people, self.guideline, accuracy, shape)

    def where(self, is_aedes: bool) -> "StoppingRule":
        """As it applies to a unit."""
        return replace(self, guideline=self.guideline.resolved(is_aedes=is_aedes))
