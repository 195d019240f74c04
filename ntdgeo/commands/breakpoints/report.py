"""What `breakpoints` has to say, in words and in its summary."""

from typing import Any

import pandas as pd

from ntdgeo.commands.breakpoints.findings.fitting import Fit
from ntdgeo.commands.breakpoints.findings.outlook import Outlook
from ntdgeo.engine.breakpoints.melding import FEWEST_ACCEPTED
from ntdgeo.engine.breakpoints.paths import MOST_FOLLOWED
from ntdgeo.io.coverage_history import GAP_RULE
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import counted, percent, whole

_TITLE = "Transmission breakpoints"
_REFERENCES = (
    "Smith ME, Newcomb K, Otano YA, Michael E (2023). A hierarchical model-based framework for "
    "evaluating probabilities of area-wide freedom from lymphatic filariasis infection based on "
    "sentinel site surveillance data. Frontiers in Tropical Diseases 4:1233763.",
)
_MODEL_LIMIT = (
    "The model is deterministic, and each village is closed. Chance, migration and people who "
    "never take the drug are not in it."
)
_LIMITS = (
    "Breakpoints are model output, and no survey has measured them. A baseline says little about "
    "most parameters, so the values lean heavily on the prior.",
    "Where baseline mf is predicted from antigen, that prediction can raise the mf breakpoint "
    "many times over. The villages' table shows it without the prediction too.",
    "Antigen breakpoints are much less certain than mf breakpoints. Where baseline antigen is "
    "high they can be several times the published ones, and so too lenient.",
    "A modelled crossing or a projected survey is never evidence for stopping treatment.",
    _MODEL_LIMIT,
)


def _small_percent(fraction: float) -> str:
    """Two figures, however small the prevalence."""
    return f"{100 * fraction:.2g}%" if 1e-6 <= fraction < 0.001 else percent(fraction)


def _span(values: pd.Series, show: Any = _small_percent) -> str:
    low, high = show(values.min()), show(values.max())
    return low if low == high else f"{low} to {high}"


def summary(fit: Fit, outlook: Outlook | None) -> dict[str, Any]:
    """The headline numbers of a fit."""
    fitted, regression = fit.fitted.villages, fit.regression
    found = {
        "villages": len(fit.villages),
        "fitted": len(fitted),
        "draws": fit.draws,
        "endemic_draws": len(fit.fitted.draws),
        "regression": {
            "intercept": regression.intercept,
            "slope": regression.slope,
            "sites": len(regression.pairs),
        },
    }
    for name in (
        "mf_breakpoint",
        "cfa_breakpoint",
        "mf_breakpoint_abr",
        "cfa_breakpoint_abr",
        "tbr",
    ):
        found[name] = fitted[name].agg(["min", "median", "max"]).to_dict()
    if outlook is not None:
        found["crossing_mf_breakpoint"] = outlook.crossings["mf_year"].count()
        found["above_model"] = (outlook.crossings["surveys_above"] > 0).sum()
        found["projected_surveys"] = len(outlook.projected_surveys)
    return found


def fit_report(fit: Fit, outlook: Outlook | None) -> Report:
    """The report of a fit to surveys."""
    tables = [_villages_table(fit.villages)]
    answer, assumptions = _answer(fit), _assumptions(fit)
    if outlook is not None:
        answer += _outlook_answer(outlook)
        tables += [_crossings_table(outlook), _coverage_table(outlook.coverage)]
        assumptions += [
            "Each round of ivermectin and albendazole is at the start of its year, for ages five "
            "and over. Nets are renewed every three years, and spraying every six months.",
            f"{GAP_RULE} Every village has the same history.",
            f"Paths follow up to {MOST_FOLLOWED} of each village's fitted models.",
        ]
    return Report(_TITLE, answer, tables, assumptions, _LIMITS, _REFERENCES)


def _answer(fit: Fit) -> list[str]:
    fitted, total = fit.fitted.villages, len(fit.villages)
    if fitted.empty:
        return [f"No breakpoint could be estimated for the {counted(total, 'village')}."]
    answer = [
        f"In the {counted(len(fitted), 'village')} fitted, transmission dies out with 95% "
        f"probability below {_span(fitted['mf_breakpoint'])} mf prevalence, or "
        f"{_span(fitted['cfa_breakpoint'])} antigen.",
        "Those breakpoints hold only while vector control keeps biting at or below the threshold "
        f"rate ({_span(fitted['tbr'], whole)} bites a person a year).",
        f"At each village's own biting rate, they are {_span(fitted['mf_breakpoint_abr'])} mf and "
        f"{_span(fitted['cfa_breakpoint_abr'])} antigen.",
    ]
    if len(fitted) < total:
        answer.append(f"There is no breakpoint for {counted(total - len(fitted), 'village')}.")
    return answer


def _outlook_answer(outlook: Outlook) -> list[str]:
    crossings, end = outlook.crossings, outlook.paths["year"].max()
    years = crossings["mf_year"].dropna()
    when = f", crossing in {_span(years, str)}" if len(years) else ""
    answer = [
        f"Under the interventions, the model projects {len(years):,} of "
        f"{counted(len(crossings), 'village')} to be below the mf breakpoint in {end}{when}. "
        f"Biting stays at or below the threshold in {crossings['low_biting_year'].count():,}, and "
        f"{crossings['mf_year_abr'].count():,} pass the breakpoint that needs no vector control."
    ]
    if hopeful := int((crossings["surveys_above"] > 0).sum()):
        answer.append(
            f"In {counted(hopeful, 'village')}, real surveys show that the model is too hopeful."
        )
    return answer


def _assumptions(fit: Fit) -> list[str]:
    setting, regression = fit.fitted.setting, fit.regression
    assumptions = [
        f"The mosquito is {setting.vector.capitalize()}. Ages run to "
        f"{setting.max_age_months // 12} years, with {setting.age_decay_per_year:.2%} fewer people "
        "in each further year of age.",
        f"Of {fit.draws:,} prior draws of the EPIFIL model, {len(fit.fitted.draws):,} sustain "
        f"transmission. A village needs {FEWEST_ACCEPTED} of those inside its baseline intervals.",
        "Each village was untreated, and its infection steady, at its baseline survey.",
    ]
    if (fit.villages["mf_source"] == "predicted").any():
        assumptions.append(
            f"Where baseline mf is missing, logit(mf) = {regression.intercept:.3f} + "
            f"{regression.slope:.3f} × antigen, fitted to {len(regression.pairs)} sites, with a "
            "bootstrap prediction interval."
        )
    return assumptions


def _villages_table(villages: pd.DataFrame) -> ReportTable:
    return ReportTable.of_columns(
        "Villages",
        {
            "Village": (villages["village"], str),
            "Mf, vector control": (villages["mf_breakpoint"], _small_percent),
            "Antigen, vector control": (villages["cfa_breakpoint"], _small_percent),
            "Mf, own biting": (villages["mf_breakpoint_abr"], _small_percent),
            "Antigen, own biting": (villages["cfa_breakpoint_abr"], _small_percent),
            "Mf, from antigen alone": (villages["mf_breakpoint_antigen_only"], _small_percent),
            "Threshold bites a year": (villages["tbr"], whole),
            "Own bites a year": (villages["abr"], whole),
            "Models accepted": (villages["accepted"], whole),
            "Note": (villages["note"], str),
        },
        "Breakpoints at a 95% probability of elimination. Biting rates are the models' medians. "
        "The one from antigen alone is for vector control, and leaves out the predicted mf.",
    )


def _crossings_table(outlook: Outlook) -> ReportTable:
    crossings = outlook.crossings
    years = {
        "Mf, vector control": "mf_year",
        "Antigen, vector control": "cfa_year",
        "Mf, own biting": "mf_year_abr",
        "Biting below threshold": "low_biting_year",
    }
    counts = {
        "Later surveys": "surveys_later",
        "Above the model": "surveys_above",
        "Below the model": "surveys_below",
    }
    frame = pd.DataFrame({title: crossings[name] for title, name in (years | counts).items()})
    return ReportTable(
        "Projected year of crossing",
        frame.astype(float).assign(Village=crossings["village"])[["Village", *frame]],
        caption="From this year, 95% of models stay below the breakpoint. A dash means that they "
        f"do not by {outlook.paths['year'].max()}. These are projections, not observations.",
    )


def _coverage_table(coverage: pd.DataFrame) -> ReportTable:
    return ReportTable.of_columns(
        "Interventions",
        {
            "Year": (coverage.index, str),
            "Treatment (mda)": (coverage["mda"], percent),
            "Nets (itn)": (coverage["itn"], percent),
            "Spraying (irs)": (coverage["irs"], percent),
            "Not in your file": (coverage["filled"], str),
        },
    )


def parameters_report(solved: pd.DataFrame) -> Report:
    """The report of `--parameters`."""
    endemic = solved[solved["l3"] > 0]
    answer = [f"Transmission lasts in {len(endemic):,} of {counted(len(solved), 'parameter set')}."]
    if len(endemic):
        answer.append(f"Their mf prevalence settles at {_span(endemic['mf_prev'])}.")
    if solved["tbr"].notna().any():
        answer.append(
            f"The threshold biting rate is {_span(solved['tbr'], whole)} bites a person a year. "
            f"At that rate, which needs vector control, the mf breakpoint is "
            f"{_span(solved['bp_mf_prev'])}."
        )
    table = ReportTable.of_columns(
        "Equilibria",
        {
            "Case": (solved["case"], str),
            "Mosquito": (solved["vector"], str.capitalize),
            "Bites a year": (solved["abr"], whole),
            "Threshold bites a year": (solved["tbr"], whole),
            "Mf prevalence": (solved["mf_prev"], percent),
            "Antigen prevalence": (solved["cfa_prev"], percent),
            "Mf breakpoint, vector control": (solved["bp_mf_prev"], _small_percent),
            "Mf breakpoint, own biting": (solved["abr_bp_mf_prev"], _small_percent),
        },
    )
    assumptions = ["Each row is one EPIFIL model, as given. Nothing is fitted to surveys."]
    return Report(_TITLE, answer, [table], assumptions, [_MODEL_LIMIT], _REFERENCES)
