"""The lattice's interpolation with SciPy's, and surveys one at a time."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import expit

from ntdgeo.engine.assessment.unknowns import Country, places_of


def plain_read(table, logit, reach, biting, test_level):
    """From one family's logarithms, flat over (baseline, reach, biting, test)."""
    axes = (-5 + 0.7 * np.arange(11), *[np.arange(4.0)] * 3)
    point = [
        np.clip(x, a[0], a[-1])
        for x, a in zip((logit, reach, biting, test_level), axes, strict=True)
    ]
    logs = RegularGridInterpolator(axes, table.reshape(11, 4, 4, 4).astype(float))(point)[0]
    return max(np.exp(logs) - 0.0005, 0) * np.exp(min(logit + 5, 0))


def plain_at_sites(evidence, state):
    """The expected prevalence and the shape of each site survey."""
    country, places, found = Country(*state.country), evidence.site_places(state), []
    for site, table, is_mf, is_baseline, blood_ul, suppression, *_ in zip(
        *evidence.surveys, strict=True
    ):
        logit, reach, biting, family = (values[site] for values in places)
        level = country.mf_level(blood_ul) if is_mf else 3 * expit(country.lag)
        logit += country.map_bias_logits * is_baseline
        read = plain_read(evidence.tables[table, family], logit, reach, biting, level)
        if is_mf:
            left = np.exp(-max(country.mf_suppression, 0) * suppression)
            found.append((read * left, np.exp(country.log_mf_shape)))
        else:
            shape = 25 if is_baseline else np.exp(country.log_antigen_shape)
            found.append((read + np.exp(country.log_false_positives), shape))
    return np.transpose(found)


def plain_in_parts(evidence, state, typical_places):
    """Children's antigen in each part of each TAS."""
    country, units, found = Country(*state.country), evidence.units, []
    for unit, table in zip(evidence.parts.unit, evidence.parts.table, strict=True):
        own = state.units[unit], units.history_doubt[unit], typical_places, np.zeros(21)
        places = zip(*places_of(country, units.baselines.at(unit), *own)[:3], strict=True)
        level = 3 * expit(country.lag)
        found.append(np.mean([plain_read(evidence.tables[table, 0], *at, level) for at in places]))
    return found
