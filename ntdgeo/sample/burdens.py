"""Synthetic yearly surveys of worm burden, from the schistosomiasis model."""

import numpy as np
import pandas as pd

from ntdgeo.models.schisto.campaign import run_campaign
from ntdgeo.models.schisto.equilibria import find_equilibria
from ntdgeo.models.schisto.parameters import Parameters
from ntdgeo.runtime.random_streams import generator
from ntdgeo.sample.country import SEED

_SITES, _ROUNDS, _LAST_YEAR = 24, 15, 2022
_SURVEY_ERROR = 0.03  # far better than a real survey, so that the trends can be seen


def burden_series(villages: pd.DataFrame) -> pd.DataFrame:
    """Some of the villages, with transmission that rises southwards. A few joined late."""
    rng = generator(SEED, "burdens")
    sites = villages.iloc[np.sort(rng.choice(len(villages), _SITES, replace=False))]
    southness = (-sites.geometry.y).rank(pct=True)
    tables = []
    for number, (site, share) in enumerate(zip(sites.itertuples(), southness, strict=True)):
        p = Parameters(snail_to_human=1e-4 + 2e-4 * share**2)
        rounds = 3 if number % 8 == 7 else _ROUNDS
        campaign = run_campaign(p, find_equilibria(p).endemic, rounds, 1)
        pre, post = rng.lognormal(np.log([campaign.pre, campaign.post]), _SURVEY_ERROR).round(3)
        columns = {
            "site": site.village,
            "longitude": round(site.geometry.x, 5),
            "latitude": round(site.geometry.y, 5),
            "year": np.arange(1 - rounds, 1) + _LAST_YEAR,
            "burden": pre,
            "burden_post": post,
            "source": "synthetic",
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
