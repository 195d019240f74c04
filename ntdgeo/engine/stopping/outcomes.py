"""When a unit stops, and what it takes until then, from its chances of passing in each draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ntdgeo.programme.rounds import Treatment

QUANTILES = 0.025, 0.5, 0.975
NEGLIGIBLE = 0.005


@dataclass(frozen=True, eq=False)
class Stopping:
    """`passes` is (draw, attempt): the chance of passing sites and TAS in that year from now.

    The chances are carried through exactly, so no survey adds random noise of its own.
    """

    attempts: list[int]
    passes: np.ndarray
    future: Sequence[Treatment]

    @classmethod
    def already(cls, draws: int, future: Sequence[Treatment]) -> "Stopping":
        """Of a unit that is not being treated."""
        return cls([0], np.ones((draws, 1)), future)

    @cached_property
    def stops(self) -> np.ndarray:
        """(draw, attempt): the chance of stopping just then."""
        has_failed = np.cumprod(1 - self.passes, axis=1)
        return -np.diff(has_failed, axis=1, prepend=1)

    @cached_property
    def has_stopped(self) -> np.ndarray:
        """(draw, year from now to the future's end)."""
        by_year = np.zeros((len(self.passes), len(self.future) + 1))
        by_year[:, self.attempts] = self.stops
        return np.minimum(by_year.cumsum(axis=1), 1)

    @property
    def p_stop(self) -> float:
        """By the future's end."""
        return float(self.has_stopped[:, -1].mean())

    def years(self) -> list[float]:
        """The `QUANTILES` of the years until it stops; NaN beyond the future's end."""
        by_year = self.has_stopped.mean(axis=0)
        return [float(np.argmax(by_year >= q)) if by_year[-1] >= q else np.nan for q in QUANTILES]

    @property
    def rounds(self) -> np.ndarray:
        """In each year, while it is treated."""
        return np.array([year.rounds for year in self.future])

    @property
    def doses_per_person(self) -> np.ndarray:
        """The same for doses, at the coverage reported."""
        return np.array([year.rounds * year.coverage for year in self.future])

    def expected(self, by_year: np.ndarray) -> float:
        """The sum of something over the years of treatment, up to the future's end."""
        return float((1 - self.has_stopped[:, :-1].mean(axis=0)) @ by_year)

    def is_treated(self, rng: np.random.Generator) -> np.ndarray:
        """(draw, year), with one outcome of the surveys in each draw."""
        return rng.random((len(self.passes), 1)) >= self.has_stopped[:, :-1]

    def likely_attempts(self) -> list[int]:
        """The positions of those in which it may well stop."""
        return np.flatnonzero(self.stops.mean(axis=0) >= NEGLIGIBLE).tolist()

    def given_stopping(self, outcomes: dict[int, np.ndarray]) -> float:
        """The mean of an outcome, by draw for each of `likely_attempts`; NaN if there are none."""
        total = sum(self.stops[:, attempt].sum() for attempt in outcomes)
        found = sum(self.stops[:, attempt] @ outcome for attempt, outcome in outcomes.items())
        return float(found / total) if total else np.nan
