"""EPIFIL's equations: every age advanced by one month, for a block of draws side by side.

A block is a record whose fields hold one number for each of `LANES` draws. The fields lie at
fixed offsets, which lets the compiler turn each loop over lanes into vector instructions.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from ntdgeo.models.epifil.fast_math import log_one_plus, one_minus_exp
from ntdgeo.runtime.compiled import inner_kernel

LANES = 64
Block: TypeAlias = Any  # numba's view of one record


def _block_of(names: Iterable[str]) -> np.dtype:
    return np.dtype([(name, np.float64, LANES) for name in names], align=True)


RATES = _block_of(
    (
        *("alpha", "k0", "k_lin", "mu", "gamma", "c", "i_c", "s_c", "delta", "tau"),
        *("alpha2", "gamma2", "k0_cfa", "k_lin_cfa"),
        "establishing",  # the share of a bite's larvae that become worms
        "maturing",  # the share of new worms that live to be patent
        "shelter_kept",  # the share of a child's shelter from bites that lasts another month
        "uptake_once",  # 1 − exp(−r/κ)
        "uptake_twice",  # 1 − exp(−2r/κ)
    )
)
COHORT = _block_of(("prepatent", "worms", "mf", "immunity", "antigen"))
TOTALS = _block_of(("saturation", "worms", "mf", "antigen", "mf_prevalence", "cfa_prevalence"))
# Working values. `exposure` is bites per month × larvae per mosquito.
FLOW = _block_of(("exposure", "shelter", "acquired", "matured", "ratio", "power", "share"))
AGE = np.dtype(
    [
        ("slot", np.int64),  # the cohort that reaches this age
        ("source", np.int64),  # where that cohort is before it does
        ("share", np.float64),  # of the people
        ("survey_share", np.float64),  # of the people in a survey
        ("is_treated", np.bool_),
        ("worms_spared", np.float64),
        ("mf_spared", np.float64),
        ("fertility", np.float64),
    ],
    align=True,
)


@inner_kernel
def shares_above_zero(flow: Block) -> None:
    """Set `share` to 1 − (1 + ratio)^−power: the negative binomial chance of any at all."""
    # Two short loops keep the processor busier than one long chain of dependent steps.
    for i in range(LANES):
        flow.share[i] = flow.power[i] * log_one_plus(flow.ratio[i])
    for i in range(LANES):
        flow.share[i] = one_minus_exp(flow.share[i])


@inner_kernel
def _acquire_worms(rates: Block, cohort: Block, flow: Block, spared: float) -> None:
    for i in range(LANES):
        flow.shelter[i] *= rates.shelter_kept[i]
        suppression = rates.s_c[i] * (cohort.prepatent[i] + cohort.worms[i])
        susceptibility = (1.0 + rates.i_c[i] * suppression) / (
            (1.0 + suppression) * (1.0 + rates.c[i] * cohort.immunity[i])
        )
        larvae = flow.exposure[i] * (1.0 - flow.shelter[i]) * rates.establishing[i]
        flow.acquired[i] = spared * larvae * susceptibility


@inner_kernel
def _mature_worms(rates: Block, flow: Block, acquired_by_age: np.ndarray, age: int) -> None:
    for i in range(LANES):
        acquired_by_age[age, i] = flow.acquired[i]
    for i in range(LANES):
        lagged = max(age - int(rates.tau[i]), 0)  # the newborn's row holds zeros
        flow.matured[i] = acquired_by_age[lagged, i] * rates.maturing[i]


@inner_kernel
def _grow_older(rates: Block, cohort: Block, flow: Block, age: Block) -> None:
    is_treated, fertility = age.is_treated, age.fertility
    worms_spared, mf_spared = age.worms_spared, age.mf_spared
    for i in range(LANES):
        k = rates.k0[i] + rates.k_lin[i] * cohort.worms[i]
        flow.ratio[i], flow.power[i] = cohort.worms[i] / (2.0 * k), 1.0 + k
    shares_above_zero(flow)  # the chance that a female has a mate
    for i in range(LANES):
        prepatent, worms, mf = cohort.prepatent[i], cohort.worms[i], cohort.mf[i]
        cohort.immunity[i] += prepatent + worms - rates.delta[i] * cohort.immunity[i]
        cohort.antigen[i] += rates.alpha2[i] * worms - rates.gamma2[i] * cohort.antigen[i]
        mated = 0.5 * worms * flow.share[i]
        new_prepatent = prepatent + flow.acquired[i] - flow.matured[i] - rates.mu[i] * prepatent
        new_worms = worms + flow.matured[i] - rates.mu[i] * worms
        new_mf = mf + fertility * rates.alpha[i] * mated - rates.gamma[i] * mf
        cohort.prepatent[i] = prepatent * worms_spared if is_treated else new_prepatent
        cohort.worms[i] = worms * worms_spared if is_treated else new_worms
        cohort.mf[i] = mf * mf_spared if is_treated else new_mf


@inner_kernel
def _feed_mosquitoes(
    rates: Block, cohort: Block, flow: Block, totals: Block, share: float, is_anopheles: bool
) -> None:
    # Uptake is 1 − z(r/κ) in Culex. In Anopheles it is twice that, less 1 − z(2r/κ).
    for term in range(2 if is_anopheles else 1):
        weight = -share if term else 2.0 * share if is_anopheles else share
        for i in range(LANES):
            k = rates.k0[i] + rates.k_lin[i] * cohort.mf[i]
            uptake = rates.uptake_twice[i] if term else rates.uptake_once[i]
            flow.ratio[i], flow.power[i] = cohort.mf[i] * uptake / k, k
        shares_above_zero(flow)
        for i in range(LANES):
            totals.saturation[i] += weight * flow.share[i]


@inner_kernel
def _survey(rates: Block, cohort: Block, flow: Block, totals: Block, age: Block) -> None:
    share, survey_share = age.share, age.survey_share
    for i in range(LANES):
        totals.worms[i] += share * cohort.worms[i]
        totals.mf[i] += share * cohort.mf[i]
        totals.antigen[i] += share * cohort.antigen[i]
        k = rates.k0[i] + rates.k_lin[i] * cohort.mf[i]
        flow.ratio[i], flow.power[i] = cohort.mf[i] / k, k
    shares_above_zero(flow)
    for i in range(LANES):
        totals.mf_prevalence[i] += survey_share * flow.share[i]
        k = rates.k0_cfa[i] + rates.k_lin_cfa[i] * cohort.antigen[i]
        flow.ratio[i], flow.power[i] = cohort.antigen[i] / k, k
    shares_above_zero(flow)
    for i in range(LANES):
        totals.cfa_prevalence[i] += survey_share * flow.share[i]


@inner_kernel
def pass_through_ages(
    rates: np.ndarray,
    cohorts: np.ndarray,
    flows: np.ndarray,
    totals: np.ndarray,
    ages: np.ndarray,
    acquired_by_age: np.ndarray,
    is_anopheles: bool,
    is_surveyed: bool,
) -> None:
    """Bring a cohort to each age after the first, and add what it holds to `totals`.

    `cohorts` is (block, slot). When every age names the same slot, one cohort lives a whole life,
    which gives the steady age profile. When each has its own, the community moves on a month.
    """
    for block in range(len(rates)):
        rate, flow, total = rates[block], flows[block], totals[block]
        for index in range(1, len(ages)):
            age = ages[index]
            if age.source != age.slot:
                cohorts[block, age.slot] = cohorts[block, age.source]
            cohort = cohorts[block, age.slot]
            _acquire_worms(rate, cohort, flow, age.worms_spared)
            _mature_worms(rate, flow, acquired_by_age, index)
            _grow_older(rate, cohort, flow, age)
            _feed_mosquitoes(rate, cohort, flow, total, age.share, is_anopheles)
            if is_surveyed:
                _survey(rate, cohort, flow, total, age)
