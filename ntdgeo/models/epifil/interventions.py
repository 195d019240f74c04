"""Following communities month by month through mass treatment, nets and spraying."""

from dataclasses import dataclass

import numpy as np

from ntdgeo.models.epifil.ageing import COHORT
from ntdgeo.models.epifil.communities import Communities, Outputs

# Ivermectin with albendazole.
WORM_KILL, MF_KILL = 0.35, 0.99
STERILE_MONTHS = 9
YOUNGEST_TREATED_MONTHS = 60

_NET_EFFECTS, _NET_DECAY_PER_YEAR, _NET_MONTHS = (0.20, 0.90, 0.97), 0.26, 36  # deter, repel, kill
_SPRAY_EFFECTS, _SPRAY_DECAY_PER_YEAR, _SPRAY_MONTHS = (0.875, 0.93), 2.77, 6  # repel, kill


@dataclass(frozen=True, eq=False)
class Programme:
    """Whole years of control. Each year's round is given in its first month."""

    mda_coverage: np.ndarray  # by year
    biting_left: np.ndarray  # by month: the share of bites that vector control does not prevent

    @classmethod
    def of_coverage(cls, mda: np.ndarray, itn: np.ndarray, irs: np.ndarray) -> "Programme":
        """From yearly coverage. Insecticide is fresh in the first month, and at each renewal."""
        months = np.arange(12 * len(mda))
        nets = np.repeat(itn, 12) * np.exp(-_NET_DECAY_PER_YEAR * (months % _NET_MONTHS) / 12)
        spray = np.repeat(irs, 12) * np.exp(-_SPRAY_DECAY_PER_YEAR * (months % _SPRAY_MONTHS) / 12)
        escapes = [1 - effect * nets for effect in _NET_EFFECTS]
        escapes += [1 - effect * spray for effect in _SPRAY_EFFECTS]
        return cls(np.asarray(mda, float), np.prod(escapes, axis=0))

    def after(self, years: int) -> "Programme":
        """What is left once this many years have passed."""
        return Programme(self.mda_coverage[years:], self.biting_left[12 * years :])


def _treat(ages: np.ndarray, coverage: float, months_since_round: int) -> None:
    # Index 0 is the first month of age. Those too young at the round stay fertile after it.
    if months_since_round == 0:
        eligible = ages[YOUNGEST_TREATED_MONTHS - 1 :]
        eligible["is_treated"] = True
        eligible["worms_spared"] = 1 - WORM_KILL * coverage
        eligible["mf_spared"] = 1 - MF_KILL * coverage
    elif months_since_round < STERILE_MONTHS:
        ages["fertility"][YOUNGEST_TREATED_MONTHS + months_since_round :] = 1 - MF_KILL * coverage


def follow(
    communities: Communities, l3: np.ndarray, programme: Programme, every_months: int
) -> Outputs:
    """(draw, time) outputs: at the steady state of `l3`, and then after every `every_months`."""
    rows, bites = np.arange(len(communities)), communities.abr / 12
    rates, ages = communities.rate_blocks(rows), communities.untreated_ages()
    slots = np.arange(len(ages))
    cohorts = np.zeros((len(rates), len(ages)), COHORT)
    ages["slot"], ages["source"] = slots, slots - 1
    state = communities.advance(rows, rates, cohorts, ages, bites * l3, True)
    kept = [state]
    for month, biting_left in enumerate(programme.biting_left):
        # A cohort keeps its slot as it ages, and the newborn take the slot of the oldest.
        slots = np.roll(slots, 1)
        cohorts[:, slots[0]] = np.zeros((), COHORT)
        ages, coverage = communities.untreated_ages(), programme.mda_coverage[: month // 12 + 1]
        # As published, the drug replaces a month's births and deaths of worms, even at no
        # coverage. Years before the first round are spared that, so that they stay in balance.
        if coverage.any():
            _treat(ages, coverage[-1], month % 12)
        ages["slot"] = ages["source"] = slots
        is_kept = (month + 1) % every_months == 0
        exposure = bites * biting_left * state["l3"]
        state = communities.advance(rows, rates, cohorts, ages, exposure, is_kept)
        if is_kept:
            kept.append(state)
    return {name: np.column_stack([each[name] for each in kept]) for name in kept[0]}
