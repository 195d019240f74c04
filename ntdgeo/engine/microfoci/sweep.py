"""Running every protocol against every kind of foci, replicate by replicate."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ntdgeo.engine.microfoci.protocols import Foci, PrimarySample, Protocol
from ntdgeo.engine.microfoci.replicate import PlacedFoci, Replicate, Setting
from ntdgeo.engine.microfoci.survey import ALL_POSITIVES, BY_CHANCE, COUNTS, FOUND, run_survey
from ntdgeo.runtime.parallel import chunk_slices, map_chunks
from ntdgeo.runtime.progress import Advance

_REPLICATES_PER_CHUNK = 10


class _Survey(NamedTuple):
    """Protocols that share their primary sample and its results."""

    sample: PrimarySample
    protocols: np.ndarray
    rules: np.ndarray


@dataclass(frozen=True, eq=False)
class Sweep:
    """The kinds of foci, and the protocols to try on each."""

    foci: Sequence[Foci]
    protocols: Sequence[Protocol]
    revision: int = 2  # of the counts, so that no run resumes from chunks that lack some

    @cached_property
    def _surveys(self) -> dict[str, list[_Survey]]:
        shared: dict[tuple[str, PrimarySample], list[tuple[int, int, int]]] = {}
        for index, (test, sample, followup, threshold) in enumerate(self.protocols):
            shared.setdefault((test, sample), []).append((followup, threshold, index))
        by_test: dict[str, list[_Survey]] = {}
        for (test, sample), rules in shared.items():
            table = np.array(sorted(rules), np.int64)
            by_test.setdefault(test, []).append(_Survey(sample, table[:, 2], table[:, :2].copy()))
        return by_test

    def count(self, replicate: Replicate) -> np.ndarray:
        """(foci, protocol, count): what happens in one replicate."""
        counts = np.empty((len(self.foci), len(self.protocols), len(COUNTS)), np.int32)
        primaries = {s: replicate.primary(s) for s in {each.sample for each in self.protocols}}
        placed = {discs: replicate.foci(*discs) for discs in {each[:2] for each in self.foci}}
        for kind, (number, radius_km, intensity) in enumerate(self.foci):
            foci = placed[number, radius_km]
            for test, surveys in self._surveys.items():
                is_positive = replicate.is_positive(test, foci, intensity)
                all_positives = np.count_nonzero(is_positive)
                for sample, protocols, rules in surveys:
                    primary, homes = primaries[sample], replicate.setting.homes
                    rows = np.empty((len(rules), len(COUNTS)), np.int32)
                    rows[:, ALL_POSITIVES] = all_positives
                    triggers = primary[is_positive[primary]]
                    run_survey(homes, primary, triggers, is_positive, foci.bits, rules, rows)
                    counts[kind, protocols] = rows
        by_chance = self._found_by_chance(replicate, primaries, placed)
        counts[..., BY_CHANCE] = [by_chance[each[:2]] for each in self.foci]
        return counts

    def _found_by_chance(
        self,
        replicate: Replicate,
        primaries: dict[PrimarySample, np.ndarray],
        placed: dict[tuple[int, float], PlacedFoci],
    ) -> dict[tuple[int, float], np.ndarray]:
        """By protocol: how many of each set of discs the survey finds with no prevalence raised."""
        found = {discs: np.empty(len(self.protocols), np.int32) for discs in placed}
        homes = replicate.setting.homes
        for test, surveys in self._surveys.items():
            is_positive = replicate.is_positive_anyway(test)
            for sample, protocols, rules in surveys:
                triggers = primaries[sample][is_positive[primaries[sample]]]
                rows = np.empty((len(rules), len(COUNTS)), np.int32)
                for discs, foci in placed.items():
                    # Most triggers are too far away to matter, and following them is the cost.
                    near = triggers[homes.can_reach(triggers, foci.centres_km, discs[1])]
                    run_survey(homes, near, near, is_positive, foci.bits, rules, rows)
                    found[discs][protocols] = rows[:, FOUND]
        return found


def run_sweep(
    sweep: Sweep,
    settings: Sequence[Setting],
    replicates: int,
    seed: int,
    workers: int | None,
    advance: Advance,
    map_with: Callable[..., Iterator[np.ndarray]] = map_chunks,
) -> np.ndarray:
    """(foci, protocol, count, replicate). Replicates take the landscapes in turn."""
    chunks = []
    for first in range(len(settings)):
        numbers = np.arange(first, replicates, len(settings))
        chunks += [numbers[part] for part in chunk_slices(numbers.size, _REPLICATES_PER_CHUNK)]
    counts = np.empty((len(sweep.foci), len(sweep.protocols), len(COUNTS), replicates), np.int32)
    answers = map_with(partial(_count_chunk, sweep, settings, seed), chunks, workers)
    for numbers, answer in zip(chunks, answers, strict=True):
        counts[..., numbers] = answer
        advance(numbers.size)
    return counts


def _count_chunk(
    sweep: Sweep, settings: Sequence[Setting], seed: int, numbers: np.ndarray
) -> np.ndarray:
    setting = settings[numbers[0] % len(settings)]
    return np.stack([sweep.count(Replicate(setting, seed, int(n))) for n in numbers], axis=-1)
