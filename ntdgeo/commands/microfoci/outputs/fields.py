"""What each column of the tables of `microfoci` holds."""


def _with_range(name: str, meaning: str) -> dict[str, str]:
    return {
        name.format("median"): f"{meaning}: the median of the replicates.",
        name.format("lo"): f"{meaning}: the 2.5th percentile.",
        name.format("hi"): f"{meaning}: the 97.5th percentile.",
    }


_JUDGED = "p_above_chance (p_detect with --judge-by paper)"
# In the order of protocols.csv.
PROTOCOLS = {
    "rank": "1 is best: most foci found, then fewest tests, then highest PVP, as medians.",
    "test": "ict (antigen), mf (microfilariae) or wb123 (antibody).",
    "sampling": "SRS (simple random), CS (30 clusters) or TAS (1,548 children in 30 clusters).",
    "primary_pct": "The primary sample, as a percent of everyone. Empty for a TAS.",
    "ages": "The target group: 0-5, 6-7, wcba (women aged 15-40) or adults (18 and over).",
    "radius_km": "The radius of each focus.",
    "intensity": "Prevalence in a focus, as a multiple of the background.",
    "followup": "The people followed up around each primary positive.",
    "threshold": "The follow-up positives that make a suspected focus.",
    "foci": "The number of true foci in the area.",
    "pos_per_test_pct": "Percent of the people tested who are positive: the median.",
    "pos_found_pct": "Percent of all positive people who are tested: the median.",
    **_with_range(
        "pvp_{}_pct", "True foci found per 100 suspected, where any is suspected, at most 100"
    ),
    **_with_range("tested_{}_pct", "Percent of everyone who is tested"),
    **_with_range("sens_{}_pct", "Percent of true foci found"),
    "p_detect": "The probability that any one focus is found, by chance or not.",
    "p_detect_se": "The standard error of p_detect that comes from the number of replicates.",
    **_with_range("tests_{}", "People tested, each counted once"),
    "suspected_median": "Suspected foci, true or false: the median.",
    "primary_wanted": "The primary sample size that the protocol asks for.",
    "primary_median": "The primary sample size reached: the median.",
    "capped_pct": "Percent of replicates with too few eligible people for the sample.",
    "frontier": f"True if {_JUDGED} is above that of every cheaper protocol, for the same foci.",
    "p_chance": "What chance alone gives: p_detect with no prevalence raised in the same places.",
    "p_above_chance": "p_detect less p_chance: found only because prevalence is raised.",
    "p_above_chance_se": "Its standard error, from the number of replicates.",
}
CHEAPEST = PROTOCOLS | {
    "reached": f"True if {_JUDGED} reaches the confidence. If not, no protocol's does."
}
FOCI = PROTOCOLS | {
    "people_median": "People of the target group in a focus: the median.",
    "positives_median": "Positives among them: the median.",
    "expected_median": "Positives expected among them at the background prevalence: the median.",
    "significant_pct": "Percent of foci with more positives than expected (one-sided, p < 0.05).",
}
REGRESSION = {
    "model": "all_tests, or by_age, which leaves out Wb123 and adds the target group.",
    "outcome": "The column of protocols.csv that is explained.",
    "variable": "The column of protocols.csv that is varied.",
    "level": "Its value.",
    "reference": "The value that the level is compared with.",
    "rr": "The rate ratio. Empty if a level's results are all zero, or the fit failed.",
    "rr_lo": "The lower bound of its 95% interval.",
    "rr_hi": "The upper bound of its 95% interval.",
    "p_value": "The Wald test of a ratio of 1.",
}
