import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

from ntdgeo.engine.microfoci import detection_map, scores, survey
from ntdgeo.engine.microfoci.demography import is_in_group, paper_demography
from ntdgeo.engine.microfoci.description import describe_foci
from ntdgeo.engine.microfoci.example import trace
from ntdgeo.engine.microfoci.landscape import Landscape, paper_households
from ntdgeo.engine.microfoci.merging import suspected_focus_of
from ntdgeo.engine.microfoci.protocols import Foci, PrimarySample, Protocol
from ntdgeo.engine.microfoci.regression import rate_ratios
from ntdgeo.engine.microfoci.replicate import PlacedFoci, Replicate, Setting
from ntdgeo.engine.microfoci.sampling import quotas
from ntdgeo.engine.microfoci.settlement import (
    PopulationCells,
    households_in_villages,
    households_on_grid,
)
from ntdgeo.engine.microfoci.sweep import Sweep, run_sweep
from ntdgeo.spatial.grid import Grid
from tests.builders import example
from tests.plain.microfoci import plain_replicate, plain_survey

ADULTS = PrimarySample("SRS", 3.0, "adults")
SAMPLES = [ADULTS, PrimarySample("CS", 5.0, "wcba"), PrimarySample("TAS", None, "6-7")]
PROTOCOLS = [
    Protocol(test, sample, followup, threshold)
    for test in ("ict", "wb123")
    for sample in SAMPLES
    for followup, threshold in ((60, 5), (3, 1), (20, 1), (20, 3))
]


@pytest.fixture(scope="module")
def setting():
    """Synthetic: 40 villages of 300 people, on a square of 12 km."""
    rng = np.random.default_rng(3)
    households = households_in_villages(rng.uniform(0, 12, (40, 2)), np.full(40, 300), None, rng)
    landscape = Landscape.of(households, paper_demography(), rng)
    return Setting.of(landscape, paper_demography(), PROTOCOLS)


def simulate(setting, foci, protocols, replicates=300, workers=1):
    return run_sweep(Sweep(foci, protocols), [setting], replicates, 1, workers, lambda done: None)


def test_the_papers_tables_are_reproduced():
    script = example("harris_tables")
    printed = script["printed_rows"]()
    found = script["agreement"](printed, script["simulated_rows"](printed))
    assert len(printed) == 44
    assert found["tested_median_pct"] < 0.03 and found["pvp_median_pct"] < 0.10
    assert found["sens_equal"] >= 0.85


def test_background_prevalence_is_the_papers():
    people = paper_demography()
    assert people.mean_background("ict") == pytest.approx(0.0275, abs=5e-5)  # Table 2
    assert people.mean_background("wb123") == pytest.approx(0.1230, abs=5e-5)
    for ages, table_5 in (("adults", 39.56 / 1000), ("6-7", 1.13 / 113), ("0-5", 2.43 / 596)):
        weights = people.shares * is_in_group(ages, np.arange(121), np.array(True))
        mean = np.average(people.background["ict"], weights=weights)
        assert mean == pytest.approx(table_5, rel=0.005)


def test_the_papers_landscape_gives_foci_like_those_of_table_5():
    rng = np.random.default_rng(1)
    landscape = Landscape.of(paper_households(rng), paper_demography(), rng)
    assert (landscape.people, landscape.sizes.size, landscape.village_count) == (360000, 60000, 300)
    assert landscape.positions_km.min() >= 0 and landscape.positions_km.max() <= 60
    sweep = Sweep([Foci(5, 1.0, 1.0), Foci(5, 1.0, 3.0)], [Protocol("ict", ADULTS, 20, 1)])
    no_focus, focus = describe_foci(sweep, [landscape], paper_demography(), 1).itertuples()
    ours = focus.people_median, focus.positives_median, focus.expected_median
    assert ours == pytest.approx((567, 67, 22.43), rel=0.1)
    assert 1 < no_focus.significant_pct < 5 < 90 < focus.significant_pct


@pytest.mark.parametrize("foci", [Foci(5, 1.0, 3.0), Foci(50, 0.4, 10.0)])
def test_the_kernels_and_the_example_equal_the_plain_survey(setting, foci):
    replicate = Replicate(setting, 1, 7)
    placed = replicate.foci(foci.foci, foci.radius_km)
    counts = Sweep([foci], PROTOCOLS).count(replicate)[0]
    assert counts[:, survey.FOUND].any()
    for protocol, row in zip(PROTOCOLS, counts, strict=True):
        is_positive = replicate.is_positive(protocol.test, placed, foci.intensity)
        people = setting.landscape, replicate.primary(protocol.sample), is_positive
        plain = plain_survey(*people, placed.centres_km, foci.radius_km, *protocol[2:])
        assert (
            tuple(row[[survey.TESTED, survey.POSITIVES, survey.FOUND, survey.SUSPECTED]]) == plain
        )
        shown = trace(replicate, protocol, foci)
        suspected = shown.suspected_focus.max(initial=-1) + 1
        assert (shown.tested.size, shown.is_found.sum(), suspected) == (plain[0], *plain[2:])


def test_shared_random_numbers_give_the_means_of_independent_ones(setting):
    protocol, foci, rng = (
        Protocol("ict", ADULTS, 20, 2),
        Foci(5, 1.0, 6.0),
        np.random.default_rng(2),
    )
    background = setting.background["ict"]
    plain = np.array(
        [plain_replicate(setting.landscape, background, protocol, foci, rng) for _ in range(150)]
    )
    ours = simulate(setting, [foci], [protocol], 600)[0, 0]
    ours = ours[[survey.TESTED, survey.POSITIVES, survey.FOUND, survey.SUSPECTED]]
    error = plain.std(axis=0) * np.sqrt(1 / 150 + 1 / 600)
    assert (np.abs(ours.mean(axis=1) - plain.mean(axis=0)) < 3.5 * error).all()


@pytest.mark.parametrize("protocol", [PROTOCOLS[0], PROTOCOLS[2], PROTOCOLS[-1]])
def test_each_pixel_of_the_map_equals_a_survey_with_a_focus_there(setting, protocol):
    replicate, foci = Replicate(setting, 1, 2), Foci(1, 0.7, 6.0)
    lattice = detection_map.Lattice(1.0, 11.0, 0.6, 15, 18)
    primary, rules = replicate.primary(protocol.sample), np.array([protocol[2:]])
    counts, expected, people = np.zeros((1, len(survey.COUNTS)), np.int32), [], []
    for centre_km in lattice.centres_km().reshape(-1, 1, 2):
        placed = PlacedFoci.at(setting.landscape, centre_km, foci.radius_km)
        is_positive = replicate.is_positive(protocol.test, placed, foci.intensity)
        triggers = primary[is_positive[primary]]
        survey.run_survey(setting.homes, primary, triggers, is_positive, placed.bits, rules, counts)
        expected.append(counts[0, survey.FOUND] == 1)
        people.append(placed.residents.size)
    assert 0 < sum(expected) < len(expected)
    found, by_chance = detection_map.where_found(replicate, protocol, foci, lattice)
    assert found.ravel().tolist() == expected
    no_focus = detection_map.where_found(replicate, protocol, foci._replace(intensity=1), lattice)
    assert (by_chance == no_focus).all() and (by_chance <= found).all()
    assert (
        detection_map.focus_population(setting.landscape, lattice, 0.7).ravel().tolist() == people
    )


@pytest.mark.parametrize("discs", [(5, 1.0), (50, 0.1), (1, 3.0)])
def test_chance_alone_is_the_whole_survey_with_no_prevalence_raised(setting, discs):
    raised, level = simulate(setting, [Foci(*discs, 6.0), Foci(*discs, 1.0)], PROTOCOLS, 20)
    assert (raised[:, survey.BY_CHANCE] == level[:, survey.FOUND]).all()
    assert (raised[:, survey.BY_CHANCE] <= raised[:, survey.FOUND]).all()
    assert 0 < raised[:, survey.BY_CHANCE].sum() < raised[:, survey.FOUND].sum()


def test_a_result_depends_on_neither_the_workers_nor_the_rest_of_the_sweep(setting):
    foci = [Foci(3, 2.0, 6.0), Foci(5, 1.0, 3.0)]
    together = simulate(pickle.loads(pickle.dumps(setting)), foci, PROTOCOLS, 25, workers=3)
    alone = Setting.of(setting.landscape, paper_demography(), PROTOCOLS[6:7])
    assert (simulate(alone, foci[1:], PROTOCOLS[6:7], 25)[0, 0] == together[1, 6]).all()


def test_each_choice_moves_detection_the_right_way(setting):
    foci = [Foci(3, 0.5, 3.0), Foci(3, 1.5, 3.0), Foci(3, 0.5, 8.0)]
    base = Protocol("ict", ADULTS, 20, 2)
    larger = base._replace(sample=ADULTS._replace(primary_pct=10.0))
    changes = [base._replace(followup=60), base._replace(threshold=1), larger]
    found = simulate(setting, foci, [base._replace(threshold=5), base, *changes], 150)
    found = found[:, :, survey.FOUND].mean(axis=2)
    assert (found[1:, 1] > found[0, 1]).all() and (found[0, 2:] > found[0, 1]).all()
    assert found[0, 0] < found[0, 1]


@given(st.lists(st.integers(0, 90), min_size=1, max_size=30), st.integers(1, 2000))
def test_quotas_are_as_equal_as_the_villages_allow(eligible, wanted):
    eligible = np.array(eligible)
    shares = quotas(eligible, wanted)
    assert shares.sum() == min(wanted, eligible.sum()) and (shares <= eligible).all()
    assert (shares[shares < eligible] >= shares.max() - 1).all()


def test_a_cluster_sample_takes_whole_households_from_30_villages(setting):
    landscape, frame = setting.landscape, setting.frames["adults"]
    people = frame.draw("CS", 900, np.random.default_rng(1))
    households, taken = np.unique(landscape.household_of[people], return_counts=True)
    village = np.searchsorted(landscape.first_household, households, side="right")
    assert sorted(np.bincount(village, taken))[::-1][:31] == [30] * 30 + [0]
    assert np.unique(people).size == 900 and (landscape.age[people] >= 18).all()
    is_cut = taken < np.bincount(landscape.household_of[frame.members])[households]
    assert np.bincount(village, is_cut).max() == 1


def test_triggers_merge_with_openers_and_not_in_chains():
    positions_km = np.c_[[0, 1.4, 2.8, 9, 1.5], np.zeros(5)]
    passes = np.array([1, 1, 1, 0, 1], bool)
    assert suspected_focus_of(positions_km, passes).tolist() == [0, 0, 1, -1, 1]


def test_households_keep_each_cells_people_and_gather_near_villages():
    crs, people = CRS.from_epsg(32736), np.array([[3000.0, 0.0], [600.4, 9000.0]])
    cover = np.ones((2, 2, 4, 4))
    cover[1, 1, :, 2:] = 0  # the border halves the last cell
    cells = PopulationCells(Grid(crs, Affine(250, 0, 0, 0, -250, 2000), 8, 8), people, cover)
    outline, villages_km = shapely.box(0, 0, 1.5, 2), np.array([[1.2, 0.5], [0.1, 1.9]])
    homes = households_on_grid(cells, crs, villages_km, outline, np.random.default_rng(1))
    x, y = homes.positions_km.T
    placed = np.histogram2d(2 - y, x, [[0, 1, 2]] * 2, weights=homes.sizes)[0]
    assert homes.sizes.sum() == 8100 and x.max() < 1.5
    assert placed == pytest.approx(np.array([[3000, 0], [600.4, 4500]]), abs=int(homes.sizes.max()))
    is_corner = (x < 0.5) & (y > 1.5)
    assert homes.sizes[is_corner].sum() > 0.4 * 3000 and (homes.villages[is_corner] == 1).all()


def test_scores_rank_as_the_paper_and_leave_out_undefined_pvp():
    # Protocol, then primary, tested, positives, all positives, found, suspected; two replicates.
    counts = np.array(
        [
            [[30, 30], [100, 100], [5, 5], [50, 50], [2, 0], [1, 0]],
            [[30, 30], [300, 300], [5, 5], [50, 50], [4, 4], [8, 8]],
            [[30, 20], [200, 200], [5, 5], [50, 50], [4, 4], [40, 40]],
            [[30, 30], [200, 200], [5, 5], [50, 50], [4, 4], [16, 16]],
            [[30, 30], [900, 900], [5, 5], [50, 50], [5, 5], [50, 50]],
        ]
    )
    by_chance = np.array([[0, 0], [0, 0], [1, 2], [2, 2], [5, 4]])
    counts = np.concatenate([counts, by_chance[:, None]], axis=1)
    sweep = Sweep([Foci(5, 1.0, 3.0)], [Protocol("ict", ADULTS, 20, n) for n in range(1, 6)])
    table = scores.score(sweep, counts[None], 1000, "p_detect")
    assert table.index.tolist() == [4, 3, 2, 1, 0]
    by_protocol = table.sort_index()
    assert by_protocol["pvp_median_pct"].tolist() == [100, 50, 10, 25, 10]
    assert by_protocol["frontier"].tolist() == [True, False, False, True, True]
    assert by_protocol["capped_pct"].tolist() == [0, 0, 50, 0, 0]
    chosen = [scores.best_for_each_foci(table, p, "p_detect").index[0] for p in (0.2, 0.8, 0.81)]
    assert chosen == [0, 3, 4]
    nearest = scores.best_for_each_foci(table.drop(4), 0.9, "p_detect")
    assert (nearest.index[0], nearest["reached"].iloc[0]) == (3, False)
    above = scores.score(sweep, counts[None], 1000, "p_above_chance").sort_index()
    assert above["p_above_chance"].tolist() == pytest.approx([0.2, 0.8, 0.5, 0.4, 0.1])
    assert above["p_above_chance_se"].tolist() == pytest.approx([0.2, 0, 0.1, 0, 0.1])
    assert above["frontier"].tolist() == [True, True, True, False, False]
    assert scores.best_for_each_foci(above, 0.8, "p_above_chance").index[0] == 1


def test_the_regression_recovers_known_ratios():
    levels = {"foci": [5, 10], "followup": [20, 100], "test": ["mf", "ict"], "copy": range(60)}
    table = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    table = table.assign(radius_km=1, intensity=3, primary_pct=2, sampling="SRS", ages="adults")
    mean = 10 * np.where(table["followup"] == 100, 3, 1) * np.where(table["test"] == "mf", 0.5, 1)
    table = table.assign(
        threshold=table["followup"] // 10,  # fixed by another variable, so it has no ratio
        tested_median_pct=np.random.default_rng(1).negative_binomial(4, 4 / (4 + mean)),
        sens_median_pct=2 * mean,
        pvp_median_pct=mean * (table["test"] == "ict"),
    )
    found = rate_ratios(table, by_threshold=True).set_index(["outcome", "variable"])
    assert found.loc["sens_median_pct", "rr"].to_dict() == pytest.approx(
        {"foci": 1, "test": 0.5, "followup": 3}, rel=1e-4
    )
    tested = found.loc["tested_median_pct"]
    assert tested["rr"].tolist() == pytest.approx([1, 0.5, 3], rel=0.15)
    error = np.log(tested["rr_hi"] / tested["rr"]) / 1.96
    assert error.tolist() == pytest.approx([np.sqrt(4 * (1 / 4 + 0.1) / 480)] * 3, rel=0.15)
    assert np.isnan(found.loc[("pvp_median_pct", "test"), "rr"])
