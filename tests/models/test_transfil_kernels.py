"""Each kernel beside its formula. A `kernel_part` runs as plain Python, unless it is compiled."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntdgeo.models.transfil import community, control, fast_math, sampling, transmission
from ntdgeo.models.transfil.community import Exposure, Setting
from ntdgeo.models.transfil.hosts import admit, new_hosts, populate
from ntdgeo.models.transfil.listing import list_below
from ntdgeo.models.transfil.scenario import dose_chances, dose_effects, net_chances
from ntdgeo.models.transfil.worms import new_queue
from ntdgeo.runtime.compiled import inner_kernel

compiled = cache(inner_kernel)
KEYS = np.random.default_rng(0).bit_generator.random_raw(20_000)
MANY = 60_000


def village(bite_risk, carriers_among=0):
    """The first hosts are given slots 1, 2 and so on."""
    hosts, carriers, _ = new_hosts(len(bite_risk))
    queue, elders = new_queue(carriers), np.zeros(len(bite_risk) + 2, np.uint32)
    total = populate(hosts, carriers, np.array(bite_risk, float), KEYS[0], queue.due)
    for host in range(carriers_among):
        admit(hosts, carriers, host)
    return community.Community(hosts, carriers, queue, elders, tuple(KEYS[1:8]), total, True)


def worms_of(people):
    return people.carriers.worms.reshape(-1, 2)[people.hosts.slot]


def live(people, first, stop, v_to_h=0.0, importation=0.0, nets=None):
    """With one larva in a mosquito at the start."""
    nets = np.zeros(people.hosts.slot.size, np.uint8) if nets is None else nets
    community.run_months(people, Exposure(v_to_h, importation, nets, 0.0), first, stop, 1.0)


def infected_village():
    rng = np.random.default_rng(2)
    people = village(rng.gamma(0.2, 5, 999), 400)
    carriers = people.carriers
    carriers.worms[2:802], carriers.mf_density[1:401] = rng.poisson(1, 800), rng.gamma(0.3, 60, 400)
    carriers.fertile_from_month[1:401] = rng.integers(5, 15, 400)
    return people


@given(st.floats(2**-30, 1e4))
def test_one_minus_exp(x):
    x = np.float32(x)
    assert fast_math.one_minus_exp(x) == pytest.approx(-np.expm1(-float(x)), rel=1e-6)


@given(st.floats(2**-32, 1))
def test_negative_log(x):
    x = np.float32(x)
    found = compiled(fast_math.negative_log)(x)
    assert found == pytest.approx(-np.log(float(x)), rel=1e-6, abs=1e-12)


@given(st.integers(0, 300), st.floats(0, 1, width=32))
def test_the_values_listed_are_those_below_the_limit(size, limit):
    values, found = np.random.default_rng(size).random(size, np.float32), np.zeros(size + 1, "u4")
    count = list_below(values, np.float32(limit), found)
    assert found[:count].tolist() == np.flatnonzero(values < limit).tolist()


@pytest.mark.parametrize("mean", [0, 0.02, 0.7, 9.9, 10, 55, 30_000])
def test_counts_are_poisson(mean):
    counts = np.sort([sampling.poisson(float(mean), key) for key in KEYS])
    values = np.arange(-1, counts[-1] + 1)
    share = np.searchsorted(counts, values, "right") / counts.size
    assert share == pytest.approx(stats.poisson.cdf(values, mean), abs=1.7 / counts.size**0.5)
    assert abs(counts.mean() - mean) <= 4 * (mean / counts.size) ** 0.5


@given(st.floats(0.01, 100), st.integers(20, 300))
def test_the_alias_table_gives_each_host_their_share_of_bites(k, size):
    risk = np.random.default_rng(size).gamma(k, 1 / k, size)
    own_part, alias = village(risk).hosts.bite_table.reshape(-1, 2).T
    share = own_part / 2**32 + np.bincount(alias, 1 - own_part / 2**32, size)
    assert share / size == pytest.approx(risk / risk.sum(), abs=1e-8)


def test_ages_start_as_the_reference_models_do():
    age_months = -village(np.ones(MANY)).hosts.birth_month
    expected = stats.truncexpon(100 * 0.00167, scale=12 / 0.00167)
    assert stats.kstest(age_months + 0.5, expected.cdf).pvalue > 0.001


def test_a_month_of_worm_events_is_poisson_gains_less_poisson_losses():
    people = village(np.ones(MANY), MANY)
    people.hosts.birth_month[:] = -500
    people.carriers.worms.reshape(-1, 2)[1 : MANY + 1] = 200, 50
    live(people, 1, 2, v_to_h=0.7 / community.c.WORMS_PER_LARVA)
    survivors = worms_of(people)[people.hosts.birth_month < 0]
    for after, before in zip(survivors.T, (200, 50), strict=True):
        changes = np.arange(-4, 4)
        observed = [(after - before == change).mean() for change in changes]
        expected = stats.skellam.pmf(changes, 0.7, 0.0104 * before)
        assert observed == pytest.approx(expected, abs=0.006)
    assert abs(np.corrcoef(survivors.T)[0, 1]) < 0.015


def test_gains_follow_bite_risk_age_and_nets():
    kinds = np.array([(1, 500, 0), (3, 500, 0), (0, 500, 0), (2, 27, 0), (4, 500, 1), (9, 54, 1)])
    risk, age_months, nets = np.tile(kinds, (MANY // 6, 1)).T
    people = village(risk)
    people.hosts.birth_month[:] = 1 - age_months
    live(people, 1, 2, v_to_h=2 / community.c.WORMS_PER_LARVA, nets=nets.astype(np.uint8))
    gains = worms_of(people).reshape(-1, 6, 2).mean(axis=(0, 2))
    assert gains == pytest.approx(2 * np.array([1, 3, 0, 0.5, 0.12, 0.135]), rel=0.01, abs=0.012)


def test_deaths_and_imports_come_at_their_rates():
    people = village(np.zeros(MANY))
    births = people.hosts.birth_month
    births[:], births[:100] = -500, -1190
    live(people, 1, 11, v_to_h=20.0, importation=0.01)
    assert (births > 0).mean() == pytest.approx(-np.expm1(-10 * 0.00167), abs=0.002)
    assert (worms_of(people)[births < 0] > 0).mean() == pytest.approx(-np.expm1(-0.1), abs=0.005)
    assert worms_of(people).max() == 35
    assert (births[:100] == -1190).sum() > 90
    live(people, 11, 12)
    assert (births[:100] > 0).all()


def test_carriers_are_those_with_infection_or_lately_cured_and_their_copies_are_true():
    people, _, _ = community.burn_in(
        Setting(25.0, 0.2, 3e-4, 2000, True, True), np.random.default_rng(1)
    )
    hosts, carriers = people.hosts, people.carriers
    used = int(carriers.slots_used[0])
    own = carriers.host[1:used]
    assert hosts.slot[own].tolist() == list(range(1, used))
    assert np.count_nonzero(hosts.slot) == used - 1
    assert np.array_equal(carriers.birth_month[1:used], hosts.birth_month[own])
    assert np.array_equal(carriers.bite_share[1:used], hosts.bite_share[own])
    is_infected = carriers.worms.reshape(-1, 2).sum(axis=1) + carriers.mf_density > 0
    assert not is_infected[0]
    assert not is_infected[used:].any()
    assert is_infected[1:used].mean() > 0.95


@pytest.mark.parametrize("power", [1, 2])
def test_mf_and_uptake_equal_the_plain_formula(power):
    people = infected_village()
    carriers, slot = people.carriers, people.hosts.slot
    males, females = worms_of(people).T
    breeding = (males > 0) & (carriers.fertile_from_month[slot] <= 10)
    mf = 0.9 * carriers.mf_density[slot].astype(float) + females * breeding
    uptake = 4.395 * (1 - np.exp(-0.055 * mf / 4.395)) ** power
    expected = np.average(uptake, weights=people.hosts.bite_share)
    assert transmission.produce_mf(carriers, 10, power == 2) == pytest.approx(expected, rel=1e-5)
    assert carriers.mf_density[slot] == pytest.approx(mf, rel=1e-6, abs=1e-6)


def test_surveys_count_those_of_the_right_ages():
    people = infected_village()
    carriers, birth_month = people.carriers, people.hosts.birth_month
    births = transmission.births_of(10, 72, 600)
    is_tested = (10 - birth_month >= 72) & (10 - birth_month <= 600)
    chances = -np.expm1(-carriers.mf_density[people.hosts.slot[is_tested]] / 6)
    assert transmission.count_born(birth_month, births) == is_tested.sum()
    assert transmission.antigen_positives(carriers, births) == (
        worms_of(people)[is_tested].any(axis=1).sum()
    )
    expected = compiled(transmission.expected_mf_positives)(carriers, births, 1 / 6)
    assert expected == pytest.approx(chances.sum(), rel=1e-5)


def test_attendance_has_its_coverage_its_correlation_and_its_exclusions():
    births, chances = np.full(MANY, -500, np.float32), dose_chances(0.6, 0.35)
    births[:100], lots = 0, np.zeros(MANY, np.uint32)

    def takers(month, never_treated):
        marks = np.zeros(MANY, np.uint8)
        count = control.choose_takers(births, month, chances, never_treated, KEYS[0], lots, marks)
        assert count == marks.sum()
        assert not marks[:100].any()
        return marks[100:]

    assert takers(1, 0.0).mean() == pytest.approx(0.6, abs=0.008)
    assert takers(1, 0.25).mean() == pytest.approx(0.45, abs=0.008)
    assert np.corrcoef(takers(1, 0.0), takers(13, 0.0))[0, 1] == pytest.approx(0.35, abs=0.015)


@pytest.mark.parametrize("coverage", [0, 0.3, 1])
def test_nets_cover_the_share_asked_for(coverage):
    marks, lots = np.zeros(MANY, np.uint8), np.zeros(MANY, np.uint32)
    share = control.hang_nets(1, net_chances(coverage, 0.99), KEYS[0], lots, marks)
    assert share == marks.mean() == pytest.approx(coverage, abs=0.008 * (coverage == 0.3))


def test_a_dose_kills_and_sterilises_even_worms_that_come_later():
    people = infected_village()
    hosts, carriers = people.hosts, people.carriers
    takes = np.arange(999) % 3 == 0
    worms, mf = worms_of(people), carriers.mf_density[hosts.slot]
    effect = dose_effects(["IA"])[0]
    control.give_doses(hosts, carriers, takes.view(np.uint8), 20, effect, people.queue.due)
    assert np.array_equal(worms_of(people), np.where(takes[:, None], worms * 0.65 // 1, worms))
    assert carriers.mf_density[hosts.slot] == pytest.approx(np.where(takes, 0.01 * mf, mf))
    for host in range(400, 999):
        admit(hosts, carriers, host)
    assert np.array_equal(carriers.fertile_from_month[hosts.slot] == 30, takes)
