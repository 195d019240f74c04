"""The meanings of the fields about stopping, which `assess` writes too."""

UNIT_FIELDS = {
    "p_pass": "The chance of passing site surveys and a TAS now or, if not being treated, a TAS.",
    "p_stop": "The chance of having passed them, and so stopped, by the last year looked at.",
    "stop_year": "The median first year without treatment; empty if it is beyond that year.",
    "stop_lo": "Its 2.5% bound.",
    "stop_hi": "Its 97.5% bound.",
    "more_round": "Rounds still to be given, on average, until it stops or the last year comes.",
    "p_return": "The chance, if it stops, that ten years on a tenth of its people live in "
    "communities with 1% mf or more. If it has stopped, ten years from now. The rule sets these.",
    "p_tas_fail": "The chance, if it stops, that a TAS 2 or TAS 3 still to come fails.",
}
NATIONAL_FIELDS = {
    "scenario": "The scenario, in which units stop as they pass their surveys.",
    "year": "The calendar year.",
    "units": "Units treated in that year, on average.",
    "units_lo": "Their 2.5% bound.",
    "units_hi": "Their 97.5% bound.",
    "doses": "Doses in that year, at the coverage reported and the population grid's people.",
    "doses_lo": "Their 2.5% bound.",
    "doses_hi": "Their 97.5% bound.",
}
