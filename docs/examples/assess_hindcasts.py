"""Predict five countries' later surveys from their earlier ones, with defaults learnt without each.

    python docs/examples/assess_hindcasts.py DATA_FOLDER

The folder holds the public files that docs/methods/assessment.md lists. It also prints the
defaults learnt from all seven countries, which are those of `assess` but for Monte Carlo error, and
checks Burkina Faso's forecast of stopping from 2013.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import ntdgeo
from ntdgeo.commands.assess.inputs import read
from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.assessment.predictions import scores_by_test
from ntdgeo.engine.assessment.unknowns import WIDE_PRIOR, Country, Prior
from ntdgeo.pipelines.forecast import inputs, layers, results
from ntdgeo.pipelines.forecast.fitting import chain_processes
from ntdgeo.pipelines.forecast.hindcast import Hindcast
from ntdgeo.runtime.run_log import RunLog

# Each country's code, population grid, and the last year used in its hindcast.
COUNTRIES = {
    "Burkina Faso": ("BFA", "BF_pop.tif", 2012),
    "Malawi": ("MWI", "mwi_ppp_2020_1km_Aggregated_UNadj.tif", 2012),
    "Nigeria": ("NGA", "pop_sur_final.tif", 2005),
    "Uganda": ("UGA", "uga_pd_2020_1km.tif", 2007),
    "Togo": ("TGO", "afripop2020.tif", 2004),
    "Mali": ("MLI", "afripop2020.tif", None),
    "Sierra Leone": ("SLE", "afripop2020.tif", None),
}
BETWEEN_COUNTRIES = 0.5  # the share of the wide prior's variance; the rest is doubt about the mean


def arguments(data, country):
    """Those of `ntdgeo.assess`, for the files as they were downloaded."""
    code, population, _ = COUNTRIES[country]
    own_export = code == "BFA"
    surveys = "data-BF-LF-sitelevel.csv" if own_export else "LF_Site_Level_Data_Feb2018.csv"
    by_unit = "data-BF-LF-iu.csv" if own_export else "espen.csv"
    return {
        "surveys": data / "surveys" / surveys,
        "where": f"Country={country}",
        "history": [data / "mda" / f for f in (by_unit, "lf_iu_mda_2000_2022.csv", "LF_data.xlsx")],
        "nets": data / "nets" / "00_ITN_table_Africa_admin1_2000-2020.csv",
        "boundaries": data / "boundaries" / "africa_iu_ms_0.01.json",
        "boundaries_where": f"IU_ID={code}*",
        "population": data / "population" / population,
        "population_type": "density" if population == "afripop2020.tif" else None,
        "as_of": None if own_export else 2016,
    }


def forecast_inputs(options, log):
    options = options.checked()
    return inputs.read(*read(options, log), options, log)


def fitted(data, country, prior, cut=None):
    options = AssessOptions(**arguments(data, country), hindcast=cut, scenario="none", years=1)
    log = RunLog()
    with chain_processes(None) as side:
        return results.learn(forecast_inputs(options, log), prior, side, log)


def learnt(posteriors):
    """The prior for a further country, from the draws of others under the wide prior."""
    wide, between = WIDE_PRIOR, BETWEEN_COUNTRIES * WIDE_PRIOR.sd**2
    precision = 1 / (wide.sd**2 - between)
    pull = precision * wide.mean
    for draws in posteriors:
        # Take the wide prior out again, to leave what the country's own surveys say.
        own = np.maximum(1 / draws.var(axis=0) - wide.sd**-2, 0.05 * wide.sd**-2)
        estimate = wide.mean + (draws.mean(axis=0) - wide.mean) * (1 + wide.sd**-2 / own)
        weight = 1 / (1 / own + between)
        precision, pull = precision + weight, pull + weight * estimate
    return Prior(pull / precision, np.sqrt(1 / precision + between))


def table(scored):
    """A row for each country and test, and the same for all countries together."""
    scored = scored | {"Pooled": pd.concat(scored.values())}
    rows = {(name, t): s for name, own in scored.items() for t, s in scores_by_test(own).items()}
    found = pd.DataFrame(rows).T
    return found.assign(ratio=found["expected"] / found["found"])


def auc(scores, is_case):
    """The chance that a case scores higher than another unit."""
    test = stats.mannwhitneyu(scores[is_case], scores[~is_case])
    return test.statistic / (is_case.sum() * (~is_case).sum())


def stopping_in_burkina(data, prior):
    """From 2013, against who was still treated in 2022 and which sites failed since."""
    given, log = arguments(data, "Burkina Faso"), RunLog()
    options = AssessOptions(**given | {"as_of": 2013}, scenario="annual80", years=9)
    found = results.find(forecast_inputs(options, log), log, prior)
    whole = forecast_inputs(AssessOptions(**given), log)
    last = whole.history.frame.query("year == 2022")
    is_treated = (last["rounds"] * last["chance"] >= 1).to_numpy()
    places = {name: given[name] for name in ("boundaries", "boundaries_where")}
    mapped = ntdgeo.geostat(
        given["surveys"], where="year=2000", indicator="antigen", quiet=True, **places
    )
    print(f"Still treated in 2022: {is_treated.sum()} of {is_treated.size}")
    print(f"AUC of the baseline map alone: {auc(mapped.units['prev_mean'], is_treated):.3f}")
    for name, units in found.scenario_units.items():
        p_stop, by_auc = units["p_stop"], auc(-units["p_stop"].fillna(1), is_treated)
        print(f"{name}: AUC {by_auc:.3f}; expected to have stopped {p_stop.fillna(1).sum():.1f}")
    later = whole.surveys.rows.query("year >= 2013").dropna(subset="longitude")
    sites = later.groupby("site").agg(
        {"longitude": "first", "latitude": "first", "has_failed": "any"}
    )
    pixels = found.inputs.area.pixels_at(sites["longitude"], sites["latitude"])
    risks = layers.raster_products(found)["now/failure_probability"].bands()["probability"]
    sites["ours"] = risks.ravel()[pixels]
    sites["baseline"] = mapped.rasters["prevalence"].band("mean").ravel()[pixels]
    sites = sites.dropna()
    print(f"{sites['has_failed'].sum()} of {len(sites)} sites surveyed since have failed")
    for name in ("ours", "baseline"):
        top = sites.nlargest(len(sites) // 4, name)["has_failed"]
        by_auc = auc(sites[name], sites["has_failed"])
        print(f"{name}: {top.sum()} of the top {len(top)}; AUC {by_auc:.3f}")


def main(data):
    posteriors = {name: fitted(data, name, WIDE_PRIOR).draws.country for name in COUNTRIES}
    defaults = learnt(posteriors.values())
    means = {name: draws.mean(axis=0) for name, draws in posteriors.items()}
    means |= {"default": defaults.mean, "sd": defaults.sd}
    print(pd.DataFrame(means, Country._fields).round(2).to_string(), flush=True)
    without = {name: learnt(posteriors[n] for n in COUNTRIES if n != name) for name in COUNTRIES}
    scored = {
        name: Hindcast.of(fitted(data, name, without[name], cut).predictions(cut), cut).rows
        for name, (*_, cut) in COUNTRIES.items()
        if cut is not None
    }
    print(table(scored).round(3).to_string(), flush=True)
    stopping_in_burkina(data, without["Burkina Faso"])
    return scored


if __name__ == "__main__":
    main(Path(sys.argv[1]))
