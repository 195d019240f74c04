import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ntdgeo
from ntdgeo import InputError
from ntdgeo.engine.projection import sorted_bank
from ntdgeo.engine.stopping.outcomes import NEGLIGIBLE
from ntdgeo.engine.stopping.tables import UNIT_FIELDS
from tests.builders import boxes, write_raster

FIELDS = [name.replace("doses", "stop_doses") for name in UNIT_FIELDS]


@pytest.fixture(scope="module")
def bank():
    """Synthetic: mf halve each year, and double once treatment stops. Children have a tenth."""
    baseline = np.linspace(0, 1, 4001)
    mf = {"baseline": baseline} | {f"annual80_{y}": baseline / 2**y for y in range(1, 10)}
    for stop in (5, 7, 9):
        for year in range(1, 5):
            mf[f"annual80_{stop + year}_stop{stop}"] = baseline * 2.0 ** (year - stop)
    return pd.DataFrame(mf | {f"{name}_child_antigen": own / 10 for name, own in mf.items()})


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    """Synthetic. The last pixel of Hot has nobody, and most of Thin has no prevalence."""
    folder = tmp_path_factory.mktemp("country")
    prevalence = [[0.64, 0.32, 0.05, 0.9], [0.1] * 4, [0] * 4, [0.1, *[np.nan] * 3]]
    people = np.full((4, 4), 5000.0)
    people[0, 3] = 0
    rows = enumerate(["Hot", "Mild", "Free", "Thin"])
    units = boxes(**{name: (30, -10.1 - n / 10, 30.4, -10 - n / 10) for n, name in rows})
    return {
        "prevalence": write_raster(folder / "mf.tif", prevalence),
        "population": write_raster(folder / "people.tif", people),
        "boundaries": units,
        "years": 9,
        "report": False,
        "quiet": True,
    }


def scenario(folder, rule="", name="annual80", plan="coverage = 0.8"):
    (folder / f"{name}.toml").write_text(f"{plan}\n[stopping]\n{rule}", encoding="utf-8")
    return folder / f"{name}.toml"


def told(result):
    return " ".join([*result.notes, *result.warnings])


def test_answers_known_by_hand(bank, country, tmp_path):
    result = ntdgeo.project(
        **country,
        bank=bank,
        scenario=scenario(tmp_path, "watch_years = 4"),
        start_year=2020,
        out=tmp_path / "out",
    )
    hot, mild, free, thin = (row for _, row in result.scenario_units["annual80"].iterrows())
    passes = [stats.binom.cdf(2, 300, np.array([0.64, 0.32]) / 2**y).prod() for y in (5, 7, 9)]
    treated = np.cumprod(1 - np.array(passes))
    assert hot["p_stop"] == pytest.approx(1 - treated[2], abs=0.003)
    assert hot["more_round"] == pytest.approx(5 + 2 * treated[:2].sum(), abs=0.02)
    assert hot["stop_doses"] == pytest.approx(15_000 * 0.8 * hot["more_round"])
    assert hot["doses"] == pytest.approx(15_000 * 0.8 * 9)
    assert (hot["stop_year"], hot["p_return"]) == (2027, pytest.approx(1))
    # Mild is at 5%, 1.25% and 0.3% four years after its three possible stops.
    late = np.prod([1 - stats.binom.cdf(2, 300, 0.1 / 2**y) ** 2 for y in (5, 7)])
    assert mild["p_return"] == pytest.approx(1 - late, abs=0.001)
    assert hot["p_tas_fail"] > 0 and hot["p_pass"] < 1e-6
    assert free[FIELDS].tolist() == pytest.approx(
        [1, 1, 2025, 2025, 2025, 5, 80_000, 0, 0], abs=1e-6
    )
    assert thin[FIELDS].isna().all() and "estimate in Thin" in told(result)
    assert "to return after stopping in Hot and Mild" in told(result)
    national = pd.read_csv(tmp_path / "out" / "national.csv")
    assert national["year"].tolist() == list(range(2020, 2029))
    assert national["units"][:5].tolist() == [3] * 5
    total = result.summary["stopping"]["annual80"]["stop_doses"]
    assert national["doses"].sum() == pytest.approx(total, rel=1e-4)


def test_the_rule_changes_nothing_else_and_chunks_change_nothing(bank, country, monkeypatch):
    plain, stopped = (ntdgeo.project(**country, bank=bank, stopping=s) for s in (False, True))
    before, after = plain.scenario_units["annual80"], stopped.scenario_units["annual80"]
    pd.testing.assert_frame_equal(after.drop(columns=FIELDS), before, check_exact=True)
    assert plain.national is None and "stopping" not in plain.summary
    assert after["p_return"].isna().all() and "lacks branches" in told(stopped)
    monkeypatch.setattr(sorted_bank, "_POOLS_PER_CHUNK", 2)
    again = ntdgeo.project(**country, bank=bank, stopping=True, workers=2)
    pd.testing.assert_frame_equal(again.scenario_units["annual80"], after, check_exact=True)


def test_without_people_or_with_masked_pixels(bank, country):
    narrow = bank[bank["baseline"] < 0.7]
    options = country | {"population": None, "unsupported": "mask"}
    result = ntdgeo.project(**options, bank=narrow, stopping=True)
    units = result.scenario_units["annual80"]
    assert units["p_stop"][:3].gt(0.9).all() and units["stop_doses"].isna().all()
    assert "as if it had 250,000 people" in told(result)


def test_what_cannot_be_done_is_said(bank, country, tmp_path):
    def run(**options):
        return ntdgeo.project(**country | {"bank": bank, "stopping": True} | options)

    refused = {
        "lacks: baseline_child_antigen": {"bank": bank.filter(regex=r"(\d|baseline)$")},
        "lacks: annual80_7": {"bank": bank.drop(columns="annual80_7")},
        "lacks: baseline_antigen": {"scenario": scenario(tmp_path, 'site_test = "antigen"')},
        "tas_oldest is 9": {"scenario": scenario(tmp_path, "tas_oldest = 9", "older")},
        "needs --boundaries": {"boundaries": None},
        "those of mda": {"bank": bank.rename(columns=lambda c: c.replace("annual80", "mda"))},
    }
    for words, options in refused.items():
        with pytest.raises(InputError, match=words):
            run(**options)
    short = run(years=4)
    assert "too few rounds count within 4 years" in told(short)
    assert short.scenario_units["annual80"]["p_stop"][:3].tolist() == [0, 0, 0]
    assert "1 unit is more likely than not to stop only after year 5" in told(run(years=5))
    assert "No round of" in told(run(scenario=scenario(tmp_path, "effective_coverage = 0.9")))


def test_a_branch_is_its_scenario_cut_short(tmp_path):
    nets = "[[nets]]\ncoverage = 0.3"
    whole = scenario(tmp_path, "watch_years = 4", "whole", f"coverage = 0.8\n{nets}")
    cut = scenario(tmp_path, "rounds = 30", "cut", f"coverage = 0.8\nstop_year = 5\n{nets}")
    branched = ntdgeo.simulate(scenario=whole, years=6, simulations=20, quiet=True)
    plain = ntdgeo.simulate(scenario=cut, years=9, simulations=20, quiet=True).table
    assert list(branched.scenarios) == ["whole"] and plain["cut_9"].any()
    for year, measure in ((6, ""), (9, ""), (7, "_child_antigen")):
        assert branched.table[f"whole_{year}_stop5{measure}"].equals(plain[f"cut_{year}{measure}"])


def test_more_coverage_never_delays_stopping_and_a_stricter_rule_never_raises_returns(
    sample_inputs, tmp_path
):
    stricter = {
        "longer": "rounds = 9",
        "sites": "sites = 8",
        "lower": "mf_threshold = 0.004",
        "tas": "tas_target = 0.01",
    }
    files = [scenario(tmp_path, rule, name) for name, rule in stricter.items()]
    options = {"scenario": ["annual65", "annual80", "annual95", *files], "years": 11, "quiet": True}
    (tmp_path / "small.toml").write_text("population = 500", encoding="utf-8")
    bank = ntdgeo.simulate(**options, simulations=1500, prior=tmp_path / "small.toml")
    units = ntdgeo.project(**sample_inputs, **options, bank=bank).scenario_units
    for less, more in (("annual65", "annual80"), ("annual80", "annual95")):
        assert not (units[more]["more_round"] > units[less]["more_round"] + 1e-9).any()
        assert (units[more]["stop_year"].fillna(99) <= units[less]["stop_year"].fillna(99)).all()
        assert units[more]["more_round"].sum() < units[less]["more_round"].sum()
    # p_return supposes a stop, and a stricter rule changes which draws stop at all.
    stops_and_returns = {name: own["p_stop"] * own["p_return"] for name, own in units.items()}
    for name in stricter:
        # Each branch has luck of its own, and attempts under NEGLIGIBLE are left out.
        assert (stops_and_returns[name] <= stops_and_returns["annual80"] + NEGLIGIBLE).all(), name
        assert units[name]["p_return"].mean() < units["annual80"]["p_return"].mean()
