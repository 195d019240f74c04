"""Predict five countries' later surveys from their earlier ones, with defaults learnt without each.

    python docs/examples/assess_hindcasts.py DATA_FOLDER

The folder holds the public files that docs/methods/assessment.md lists. It also prints the
defaults learnt from all seven countries, which are those of `assess`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from ntdgeo.commands.assess import findings, inputs
from ntdgeo.commands.assess.findings.hindcast import Hindcast
from ntdgeo.commands.assess.options import AssessOptions
from ntdgeo.engine.assessment.predictions import scores_by_test
from ntdgeo.engine.assessment.unknowns import WIDE_PRIOR, Country, Prior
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


def fitted(data, country, prior, cut=None):
    options = AssessOptions(**arguments(data, country), hindcast=cut, scenario="none", years=1)
    log = RunLog()
    return findings.learn(inputs.read(options.checked(), log), prior, log)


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


def main(data):
    posteriors = {name: fitted(data, name, WIDE_PRIOR).draws.country for name in COUNTRIES}
    defaults = learnt(posteriors.values())
    means = {name: draws.mean(axis=0) for name, draws in posteriors.items()}
    means |= {"default": defaults.mean, "sd": defaults.sd}
    print(pd.DataFrame(means, Country._fields).round(2).to_string(), flush=True)
    scored = {}
    for name, (*_, cut) in COUNTRIES.items():
        if cut is not None:
            prior = learnt(draws for other, draws in posteriors.items() if other != name)
            scored[name] = Hindcast.of(fitted(data, name, prior, cut).predictions(cut), cut).rows
    print(table(scored).round(3).to_string())
    return scored


if __name__ == "__main__":
    main(Path(sys.argv[1]))
