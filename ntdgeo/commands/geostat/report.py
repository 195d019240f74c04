"""What the report of `geostat` says."""

import numpy as np

from ntdgeo.commands.geostat.cautions import km
from ntdgeo.commands.geostat.findings import Findings
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import chance, counted, listed, percent, plain_percent, whole

_SURE = 0.9
_LIMITS = (
    "Sites are taken as chosen without regard to their prevalence. If surveys went where disease "
    "was suspected, the map overstates prevalence elsewhere.",
    "The map shows what the test finds, in the ages that were examined. It is not corrected for "
    "the test's sensitivity or specificity.",
    "One range and one variance hold everywhere and in every direction. A focus smaller than the "
    "gaps between sites can be missed, and lakes or mountains are no barrier.",
    "Cross-validation tests the map at surveyed places. It cannot test places far from any.",
    "Means are by area, with empty land included. ntdgeo project weights them by people.",
)
_REFERENCES = (
    "Diggle PJ, Ribeiro PJ (2007). Model-based Geostatistics. Springer Series in Statistics.",
)


def report(found: Findings) -> Report:
    """The answer first, then the tables."""
    return Report(
        f"A map of {found.inputs.chosen.measure} from surveys",
        _answer(found),
        [*_unit_tables(found), _parameter_table(found)],
        _assumptions(found),
        _LIMITS,
        _REFERENCES,
    )


def _answer(found: Findings) -> list[str]:
    summary, chosen, area = found.summary, found.inputs.chosen, found.inputs.area
    years = f" in {' to '.join(map(str, dict.fromkeys(chosen.years)))}" if chosen.years else ""
    exceedance = found.exceedance.ravel()[area.pixels]
    above, below = (
        area.zone_means(is_sure)[-1] for is_sure in (exceedance >= _SURE, 1 - exceedance >= _SURE)
    )
    sentences = [
        f"From {counted(summary['sites'], 'site')} surveyed{years}, {chosen.measure} averages "
        f"{percent(summary['prev_mean'])} over the mapped area (95% interval "
        f"{percent(summary['prev_lo'])} to {percent(summary['prev_hi'])}).",
        f"With at least {plain_percent(_SURE)} certainty, it is {plain_percent(found.threshold)} "
        f"or more in {chance(above)} of the area and below that in {chance(below)}."
        + (" The surveys do not settle the rest." if above + below < 0.9999 else ""),
    ]
    if area.boundaries is not None and area.zones.count > 2:
        means = found.zones["prev_mean"].iloc[:-1].dropna().nlargest(min(3, area.zones.count - 2))
        highest = [
            f"{area.boundaries.unit_names[n]} ({percent(mean)})" for n, mean in means.items()
        ]
        sentences.append(f"It is highest in {listed(highest)}.")
    checks = summary["cross_validation"]
    sentences.append(
        f"Predicted from the other sites, a survey's result is missed by "
        f"{100 * checks['mean_absolute_error']:.2g} percentage points on average, and 95% "
        f"intervals hold {checks['coverage_95']:.0%} of results."
    )
    return sentences


def _unit_tables(found: Findings) -> list[ReportTable]:
    boundaries = found.inputs.area.boundaries
    if boundaries is None:
        return []
    units = found.zones.iloc[:-1].assign(name=boundaries.unit_names)
    units = units.sort_values("prev_mean", ascending=False)
    is_whole = (units["status"] == "estimated").all()
    columns = {
        "Unit": (units["name"], str),
        "Sites": (units["n_sites"], whole),
        "Mean prevalence": (units["prev_mean"], percent),
        "Lower bound": (units["prev_lo"], percent),
        "Upper bound": (units["prev_hi"], percent),
        f"Chance of {plain_percent(found.threshold)} or more": (units["p_above"], chance),
        "Area far from a survey": (units["far_share"].round(4), chance),
        **({} if is_whole else {"Area with an estimate": (units["area_share"], chance)}),
    }
    caption = "Means by area, with 95% bounds. A low mean can hide villages with high prevalence."
    return [ReportTable.of_columns("Units", columns, caption)]


def _parameter_table(found: Findings) -> ReportTable:
    summary = found.summary
    names = {
        "sigma2": "σ²: variance of the smooth surface",
        "phi_km": "φ: km at which its correlation falls to 37%",
        "tau2": "τ²: variance between neighbouring villages (nugget)",
    }
    rows = [(name, summary[key], *summary["intervals"][key]) for key, name in names.items()]
    rows.append(("Intercept", summary["intercept"], np.nan, np.nan))
    rows += [
        (f"Slope per unit of {name}", slope, np.nan, np.nan)
        for name, slope in summary["slopes"].items()
    ]
    headings = ("Parameter", "Best fit", "Lower bound", "Upper bound")
    formats = (str, _three_figures, _three_figures, _three_figures)
    columns = dict(zip(headings, zip(zip(*rows, strict=True), formats, strict=True), strict=True))
    caption = (
        "On the logit scale. The best fit has a log-likelihood of "
        f"{summary['log_likelihood']:.2f}. "
        "The 95% bounds are the posterior's, with weak priors; the draws spread over them."
    )
    return ReportTable.of_columns("The fitted model", columns, caption)


def _three_figures(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _assumptions(found: Findings) -> list[str]:
    covariates = found.inputs.covariate_names
    return [
        "Logit prevalence is "
        + (f"a straight line in {listed(covariates)}" if covariates else "a constant")
        + ", plus a smooth surface whose correlation falls exponentially with distance, plus "
        "differences between neighbouring villages.",
        "A pixel stands for one community that was not itself surveyed (--no-nugget)."
        if found.with_nugget
        else "A pixel shows the smooth surface alone (--nugget).",
        f"A pixel is far from the surveys when none is within {km(found.far_km)} km.",
    ]
