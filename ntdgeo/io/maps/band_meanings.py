"""What the layers of a prevalence map are: draws, years, or a mean with its spread.

Labels decide where they can, and the values check a guess. Nothing here runs a model.
"""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ntdgeo.errors import InputError
from ntdgeo.io.rasters.axes import DRAW_LABEL
from ntdgeo.io.rasters.raster_layers import Layer, distinct_years, read_layers
from ntdgeo.runtime.run_log import RunLog

ROLE_WORDS = {
    "mean": ("mean", "estimate", "prevalence"),
    "sd": ("sd", "std", "stdev", "stddev"),
    "lower": ("lower", "lci", "lcl", "lo"),
    "upper": ("upper", "uci", "ucl", "hi"),
}
FORMS = ({"mean"}, {"mean", "sd"}, {"mean", "lower", "upper"})
_PLACE_NAME = re.compile(
    r"(upper|lower)[\W_]?(east|west|shire|nile|river|volta|egypt|juba|shabelle)|^sd(?![a-z])",
    re.IGNORECASE,
)
_FEWEST_UNLABELLED_DRAWS = 10
_MOST_YEARS = 60  # in a longer stack, smoothness is more likely that of a Markov chain
_MOST_LAYERS_CHECKED = 150
# Von Neumann's ratio is near 2 for independent draws, and under 0.5 for about 1 set of ten in 500.
_SMOOTH, _VERY_SMOOTH = 0.5, 0.05
_SAMPLE_VALUES, _SAMPLE_PIXELS, _SAMPLE_WINDOWS = 1 << 21, 2000, 64
_BANDS_HELP = "--bands mean=1,lower=2,upper=3 or --bands mean=1,sd=2, or --bands draws"


def role_of_label(label: str) -> str | None:
    """The role that a label such as `lf_prevalence_sd` names. A numbered label names none."""
    words = re.findall(r"[a-z]+|\d+", label.casefold())
    if DRAW_LABEL.search(label):
        return None
    for role in ("sd", "lower", "upper"):
        if set(words) & set(ROLE_WORDS[role]):
            return role
    return "mean" if "mean" in words or (words and words[-1] in ROLE_WORDS["mean"]) else None


def spread_in_name(name: str) -> str | None:
    """`sd`, `lower` or `upper`, if a file is named so. Upper East and Lower Shire are places."""
    role = role_of_label(_PLACE_NAME.sub("", name.rpartition(".")[0] or name))
    return None if role == "mean" else role


def roles_in_labels(labels: Sequence[str]) -> dict[str, int]:
    """Which label is the mean, and which its spread. Empty unless they name a whole form."""
    named = [(role, index) for index, label in enumerate(labels) if (role := role_of_label(label))]
    by_role = dict(named)
    if len(by_role) == len(named) and len(labels) < _FEWEST_UNLABELLED_DRAWS:
        for form in reversed(FORMS[1:]):
            if form <= set(by_role):
                return {role: by_role[role] for role in ROLE_WORDS if role in form}
    return {}


def roles_of(name: str, layers: list[Layer], log: RunLog) -> dict[str, Layer]:
    """The layers by role, or nothing for draws. If that is not settled, the error asks."""
    if len(layers) == 1:
        return {"mean": layers[0]}
    if len(years := distinct_years(layers)) > 1:
        raise InputError(
            f"{name} has {len(layers)} bands that seem to be years, from {years[0]} to "
            f"{years[-1]}, and not posterior draws. Pick one, as in --year {years[0]}. If they "
            "are draws, say so with --bands draws."
        )
    if by_role := roles_in_labels([layer.label for layer in layers]):
        log.note(f"{name}: layers are taken by their names (--bands).")
        return {role: layers[index] for role, index in by_role.items()}
    if doubt := _doubt_of_draws(name, layers, log):
        raise InputError(f"{name} has {len(layers)} bands that may not be posterior draws: {doubt}")
    return {}


def _doubt_of_draws(name: str, layers: list[Layer], log: RunLog) -> str | None:
    """Why the layers may not be draws, and the remedy."""
    remedy = f"Say what they are, with {_BANDS_HELP}."
    pick_one = "Pick one, as in --bands mean=1, or say that they are draws with --bands draws."
    first = layers[0].raster
    at = [layer.band - 1 for layer in layers if layer.raster is first]
    axes = [a for a in first.axes if a.values is not None and len(set(a.values[at].tolist())) > 1]
    if any(axis.is_time for axis in axes):
        return f"they run over time, and seem to be years or months. {pick_one}"
    if named := next((layer.label for layer in layers if role_of_label(layer.label)), None):
        return f"one is named {named!r}. {remedy}"
    if len(axes) > 1 and not all(axis.is_draw or axis.name == "chain" for axis in axes):
        return f"they run over the dimensions {', '.join(axis.name for axis in axes)}. {remedy}"
    if all(DRAW_LABEL.search(layer.label) for layer in layers):
        return None
    if len(layers) > _MOST_LAYERS_CHECKED:
        return None
    values = sample_of(layers)
    if len(layers) < _FEWEST_UNLABELLED_DRAWS:
        return f"so few are more often a mean with its bounds. {_hint(values, remedy)}"
    order = order_of(values)
    if order == "sorted":
        log.warn(
            f"{name}: each band is higher than the last, so they are taken as sorted draws. If "
            "they are years, pick one, as in --bands mean=1; --bands draws silences this."
        )
    elif order == "series":
        start, end = np.nanmean(values[[0, -1]], axis=1)
        return (
            f"each follows on from the last, as years do (band 1 averages {start:.3g}, and band "
            f"{len(layers)} {end:.3g}). {pick_one}"
        )
    return None


def sample_of(layers: Sequence[Layer]) -> np.ndarray:
    """(layer, pixel) values of some pixels that have any."""
    parts, windows = [], layers[0].raster.scattered_windows(_SAMPLE_VALUES // len(layers))
    for window in islice(windows, _SAMPLE_WINDOWS):
        values = read_layers(layers, window)
        parts.append(values[:, (np.nan_to_num(values) != 0).any(axis=0)])
        if sum(part.shape[1] for part in parts) >= _SAMPLE_PIXELS:
            break
    return np.concatenate(parts, axis=1)


def order_of(values: np.ndarray) -> str:
    """How (layer, pixel) values run: `exchangeable` as draws do, `sorted`, or as a `series`."""
    values = values[:, np.isfinite(values).all(axis=0)].astype(float)
    values = values[:, np.ptp(values, axis=0) > 0]
    if values.size == 0:
        return "exchangeable"
    steps = np.diff(values, axis=0)
    if (steps >= 0).all():
        is_short = len(values) <= _MOST_YEARS
        return "sorted" if is_short and (steps > 0).mean() > 0.5 else "exchangeable"
    # The map's mean shows a trend under noise, and the pixels show trends that cancel in the mean.
    roughness = min(_von_neumann_ratio(values), _von_neumann_ratio(values.mean(axis=1)))
    limit = _SMOOTH if len(values) <= _MOST_YEARS else _VERY_SMOOTH
    return "series" if roughness < limit else "exchangeable"


def _von_neumann_ratio(values: np.ndarray) -> float:
    spread = np.square(values - values.mean(axis=0)).sum()
    return float(np.square(np.diff(values, axis=0)).sum() / spread) if spread > 1e-12 else np.inf


def _hint(values: np.ndarray, remedy: str) -> str:
    """Which of a few bands are empty, and the remedy that fits the others best."""
    has_values = ~np.isnan(values).all(axis=1)
    if not has_values.any():
        return f"All seem to hold only nodata or zeros, so check the file. {remedy}"
    bands, whole = np.flatnonzero(has_values) + 1, values[has_values]
    whole = whole[:, np.isfinite(whole).all(axis=0)]
    if len(bands) == 1:
        remedy = f"Pick the other with --bands mean={bands[0]}."
    elif len(bands) == 3 and whole.size:
        rising = np.argsort(whole.mean(axis=1))
        if (np.diff(whole[rising], axis=0) >= 0).all():
            lower, mean, upper = bands[rising]
            remedy = (
                f"The values fit --bands mean={mean},lower={lower},upper={upper}. "
                "If they are draws, give --bands draws."
            )
    return "".join(f"Band {band + 1} is empty. " for band in np.flatnonzero(~has_values)) + remedy
