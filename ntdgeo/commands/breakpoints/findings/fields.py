"""The columns of each table that `breakpoints` writes, in order, and what they mean."""

_NAMES = {"mf": "mf", "cfa": "antigen"}
_VILLAGE = {"village": "The village's name, made unique."}
_PLACE = {
    "district": "The village's district, if your file gives one.",
    "longitude": "Degrees east, WGS 84.",
    "latitude": "Degrees north, WGS 84.",
}
_BAND = {"lower": "2.5th percentile", "median": "median", "upper": "97.5th percentile"}


def _for_both(meanings: dict[str, str]) -> dict[str, str]:
    """The same fields for mf and for antigen. `{}` stands for either."""
    return {
        field.format(prefix): meaning.format(name)
        for prefix, name in _NAMES.items()
        for field, meaning in meanings.items()
    }


BREAKPOINTS = {
    **_VILLAGE,
    **_for_both(
        {
            "{}_breakpoint": "The {} prevalence (a fraction) below which 95% of fitted models die "
            "out, at the threshold biting rate. It holds only under vector control. Blank if none."
        }
    ),
    "tbr": "Threshold biting rate, in bites per person per year: the median of the fitted models.",
    "accepted": "Prior draws that fit the village's baseline.",
    **_for_both({"{}_breakpoint_abr": "The {} breakpoint at the village's own biting rate."}),
    "abr": "The village's own annual biting rate: the median of the fitted models.",
    **_for_both(
        {
            "{}_breakpoint_lower": "How low another seed could put the {} breakpoint (90% range).",
            "{}_breakpoint_upper": "How high another seed could put the {} breakpoint (90% range).",
        }
    ),
    "mf_breakpoint_antigen_only": "Where baseline mf is predicted: the mf breakpoint without that "
    "prediction, from the antigen survey alone.",
    "status": "fitted, too_few_draws or no_baseline.",
    "note": "Why there is no breakpoint, or what it rests on.",
    **_PLACE,
}
FIT = {
    **_VILLAGE,
    "baseline_year": "The year of the surveys that the model is fitted to.",
    "mf_source": "Whether baseline mf was surveyed, or predicted from antigen.",
    **_for_both(
        {
            "{}_baseline": "Baseline {} prevalence, a fraction, as used in the fit.",
            "{}_lower": "The lower end of the 95% interval of baseline {}.",
            "{}_upper": "The upper end of the 95% interval of baseline {}.",
            **{f"{{}}_fit_{k}": f"Fitted {{}} prevalence: {v}." for k, v in _BAND.items()},
        }
    ),
}
PATHS = {
    **_VILLAGE,
    "year": "Values are for the start of this year, before its round of treatment.",
    "projected": "1 after the village's last real survey. Every value is from the model.",
    **_for_both(
        {
            "{}_mean": "Modelled {} prevalence, a fraction: mean.",
            **{f"{{}}_{k}": f"Modelled {{}} prevalence: {v}." for k, v in _BAND.items()},
            "{}_p_below": "Share of models below the {} breakpoint at the threshold biting rate.",
            "{}_p_below_abr": "Share of models below the {} breakpoint at the village's own rate.",
        }
    ),
    "p_low_biting": "Share of models with biting at or below the threshold in the year before.",
}
CROSSINGS = {
    **_VILLAGE,
    **_for_both(
        {
            "{}_year": "Modelled year from which 95% of models stay below the {} breakpoint. "
            "Blank if they do not by the end of the paths.",
            "{}_year_abr": "The same, for the {} breakpoint at the village's own biting rate.",
        }
    ),
    "low_biting_year": "Year from which biting stays at or below the threshold in 95% of models.",
    "surveys_later": "Real surveys after the baseline.",
    "surveys_above": "Of those, how many lie wholly above the model's band: it is too hopeful.",
    "surveys_below": "Of those, how many lie wholly below the model's band.",
}
PROJECTED_SURVEYS = {
    **_VILLAGE,
    "year": "The year of the survey.",
    "indicator": "mf or antigen, or another test in a real survey.",
    "examined": "People tested. A projected survey repeats the last real one.",
    "positive": "People positive. In a projected survey, the number that the model expects.",
    **_PLACE,
    "village_size": "People in the village, if your file gives it.",
    "projected": "1 for a survey that the model made up, 0 for a real one.",
    "note": "A reason to distrust the projection.",
}
ALL_SURVEYS = PROJECTED_SURVEYS | {
    "survey_type": "TAS, with any number; children, for another survey of them only; or mapping.",
    "sex": "That of the people in the row, if they are of one.",
    "evaluation_unit": "That of a TAS.",
    "unit_id": "The district's ID in your file.",
    "decision": "passed or failed, by the decision in your file.",
    "phase": "before or after treatment began.",
    "blood_volume_ul": "Microlitres of blood examined.",
    "blood_time": "day if blood was taken by day.",
    "prevalence": "As stated, in a row whose counts could not be used.",
    "record_id": "The row's number in your file.",
}
COVERAGE = {
    "year": "The round of treatment is at the start of this year.",
    "mda": "Coverage of mass drug administration, a fraction.",
    "itn": "Coverage of insecticide-treated nets, a fraction.",
    "irs": "Coverage of indoor residual spraying, a fraction.",
    "filled": "The measures that were not in your file for this year.",
}
# A shapefile's names have ten characters at most.
SHORT_NAMES = {
    "village": "village",
    "mf_breakpoint": "mf_bp",
    "cfa_breakpoint": "cfa_bp",
    "mf_breakpoint_abr": "mf_bp_abr",
    "cfa_breakpoint_abr": "cfa_bp_abr",
    **{name: name for name in ("tbr", "abr", "accepted", "status", "note", "district")},
}

_CASE = {"case": "The row's label in your file, or its number."}
_STATE = {
    **_for_both({"{}_prev": "Prevalence of {}, a fraction, averaged over ages."}),
    "l3": "Infective larvae per mosquito.",
    "mean_worms": "Patent worms per person.",
    **_for_both({"mean_{}": "Mean intensity of {}."}),
}
EQUILIBRIA = {
    **_CASE,
    "vector": "The mosquito.",
    "abr": "Annual biting rate, in bites per person per year.",
    **{name: f"{meaning} 0 where transmission dies out." for name, meaning in _STATE.items()},
    "tbr": "Threshold biting rate: below it, transmission dies out from any start.",
    "bp_l3": "Larvae per mosquito at the breakpoint, at the threshold biting rate.",
    **_for_both({"bp_{}_prev": "The {} breakpoint at the threshold biting rate."}),
    "abr_bp_l3": "Larvae per mosquito at the breakpoint, at the row's own biting rate.",
    **_for_both({"abr_bp_{}_prev": "The {} breakpoint at the row's own rate. Blank if none."}),
}
MONTHLY_PATHS = {
    **_CASE,
    "month": "Months since the start of the first year of the interventions.",
    "monthly_biting_rate": "Bites per person in that month.",
    **_STATE,
}
