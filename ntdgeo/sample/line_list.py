"""A synthetic census of three villages, with a survey's results and those of its follow-up."""

import numpy as np
import pandas as pd
from pyproj import Geod

from ntdgeo.engine.microfoci import tracing
from ntdgeo.engine.microfoci.landscape import household_sizes, scatter_km
from ntdgeo.runtime.random_streams import generator
from ntdgeo.sample.country import SEED

# Longitude, latitude and prevalence. The first village is a focus.
_HAMLETS = {
    "Hamlet A": (2.40, -8.20, 0.14),
    "Hamlet B": (2.43, -8.21, 0.02),
    "Hamlet C": (2.41, -8.235, 0.02),
}
_PEOPLE_EACH = 300
_SHARE_SAMPLED = 0.2
_NEAREST = 20


def make_line_list() -> tuple[pd.DataFrame, pd.DataFrame]:
    """people.csv, and followup_results.csv for the 20 people nearest each of its positives."""
    rng = generator(SEED, "line list")
    people = pd.concat([_hamlet(name, rng) for name in _HAMLETS], ignore_index=True)
    people.insert(0, "id", [f"P{number + 1:03}" for number in range(len(people))])
    is_positive = people.pop("is_positive").to_numpy()
    is_sampled = rng.random(len(people)) < _SHARE_SAMPLED
    truth = pd.Series(np.where(is_positive, "positive", "negative"))
    register = tracing.Register(
        people["longitude"].to_numpy(),
        people["latitude"].to_numpy(),
        pd.factorize(people["household"])[0],
        np.ones(len(people), int),
        1 - is_sampled,
        (is_positive & is_sampled).astype(int),
        is_positive & is_sampled,
    )
    is_near = people.index.isin(tracing.neighbours(register, _NEAREST, "people")["row"])
    results = people[["id"]].assign(result=truth, source="synthetic")[is_near & ~is_sampled]
    return people.assign(result=truth.where(is_sampled), source="synthetic"), results


def _hamlet(name: str, rng: np.random.Generator) -> pd.DataFrame:
    longitude, latitude, prevalence = _HAMLETS[name]
    sizes = household_sizes(_PEOPLE_EACH, rng)
    east_m, north_m = 400 * scatter_km(sizes.size, rng).T
    x, y, _ = Geod(ellps="WGS84").fwd(
        np.full(sizes.size, longitude),
        np.full(sizes.size, latitude),
        np.degrees(np.arctan2(east_m, north_m)),
        np.hypot(east_m, north_m),
    )
    home = np.repeat(np.arange(sizes.size), sizes)
    return pd.DataFrame(
        {
            "household": [f"{name[-1]}{number + 1:02}" for number in home],
            "village": name,
            "longitude": x[home].round(5),
            "latitude": y[home].round(5),
            "is_positive": rng.random(home.size) < prevalence,
        }
    )
