"""The fields of each output, in order, and what they mean."""

_TREND = {
    "rounds": "Bounce-back rates behind epsilon: one for each usable stretch between two surveys.",
    "epsilon": "The yearly change of the bounce-back rate. Below zero, the rate is falling.",
    "eps_lo": "The lower end of epsilon's two-sided interval, at --confidence.",
    "eps_hi": "The upper end of that interval.",
    "p_value": "Of the one-sided t-test that epsilon is below zero.",
}
_STATUS = (
    "bounce-back falling, no clear trend or bounce-back rising, by one-sided tests; infection "
    "persists if the rate falls but infection has not, or once came back after a zero; infection "
    "returned if it is back after a zero or well above an earlier low, whatever the rates; too few "
    "rounds"
)
_INDICATOR = "What was measured. A site has a row for each diagnostic and age group."
SITES = {
    "site": "The site's name.",
    **_TREND,
    "status": f"{_STATUS}.",
    "reason": "What lies behind the status, where that needs saying.",
    "doubts": "Why this result needs care.",
    "indicator": _INDICATOR,
    "last_bbr": "The bounce-back rate of the latest stretch, per year.",
    "last_r_eff": "The effective reproduction number that the latest stretch implies.",
    "surveys": "Surveys before a round, after pooling those made together.",
    "first_year": "The date of the first survey, in decimal years.",
    "last_year": "The date of the last survey.",
    "first_pre": "What the first survey found. Prevalence is a fraction.",
    "last_pre": "What the last survey found.",
    "district": "From your own file.",
    "unit_name": "The unit of --boundaries that holds the site.",
    "longitude": "Degrees east.",
    "latitude": "Degrees north.",
}
BOUNCE_BACK = {
    "site": SITES["site"],
    "indicator": _INDICATOR,
    "year": "The date of the round, in decimal years.",
    "next_year": "The date of the next survey.",
    "trend_year": "The mean date of the rounds between them: where the rate stands in the trend.",
    "treatments": "Rounds given from year until next_year.",
    "assumed": "How many of them the table does not list (--rounds-per-year).",
    "pre": "The value before the round. Prevalence is a fraction.",
    "post": "The value after the round.",
    "post_from": "measured, or derived from coverage and efficacy.",
    "next_pre": "The value at the next survey.",
    "bbr": "The bounce-back rate: relative regrowth per year. The mean, over several rounds.",
    "r_eff": "The effective reproduction number that the regrowth of burden implies.",
    **{name: f"As in sites.csv, from the rates up to this one. {_TREND[name]}" for name in _TREND},
    "note": "What is unusual about the stretch.",
}
_UNIT_STATUS = (
    f"{_STATUS}; mixed if parts of the unit disagree, or infection returned in some; no data."
)
UNITS_OF_SITES = {
    "unit_name": "The unit's name.",
    "epsilon": "The mean epsilon of the sites used.",
    "eps_lo": "The lower end of its interval, from the scatter of the sites or the one site's own.",
    "eps_hi": _TREND["eps_hi"],
    "p_value": _TREND["p_value"],
    "status": _UNIT_STATUS,
    "indicator": "The indicator that was averaged: the one with most sites that have an epsilon.",
    "n_sites": "Sites in the unit.",
    "n_used": "Sites in the mean.",
    "n_falling": "Sites where bounce-back is falling.",
    "n_contrary": "Sites where it is rising, or where infection persists or has returned.",
    "n_returned": "Sites where infection has returned.",
}
UNITS_OF_PIXELS = {
    "unit_name": "The unit's name.",
    **_TREND,
    "epsilon": "Epsilon of the unit's mean prevalence, weighted by area.",
    "status": _UNIT_STATUS,
    "est_share": "The share of the unit's area on the map that has every year, and is in the mean.",
    "falling": "The share of its area on the map where bounce-back is falling.",
    "contrary": "The share where it is rising, or where infection persists or has returned.",
    "returned": "The share where infection has returned.",
}
RASTERS = {
    "epsilon": "Each pixel's trend. "
    + " ".join(f"{name}: {SITES[name]}" for name in (*_TREND, "last_bbr", "last_r_eff")),
    "bounce_back": "The bounce-back rate per year, from the band's year to the next with a value.",
    "status": "1 bounce-back falling, 2 no clear trend, 3 bounce-back rising, 4 infection "
    "persists, 6 too few rounds, 7 no data, 8 infection returned.",
}
