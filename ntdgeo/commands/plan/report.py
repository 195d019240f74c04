"""What the report of `plan` says."""

from collections.abc import Iterator

import pandas as pd

from ntdgeo.commands.freedom.findings.phrases import REFERENCES, at_most, odds
from ntdgeo.commands.freedom.report import indicator_assumptions
from ntdgeo.commands.plan.findings import YEARLY_METHODS, Plans
from ntdgeo.engine.freedom.planning import MOST_YEARS
from ntdgeo.engine.freedom.sample_sizes import MOST_PEOPLE
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import counted, percent, plain_percent, whole

METHOD_WORDS = {
    "posterior": "Posterior (the default status)",
    "classical": "Classical design",
    "martin2007": "Martin 2007, over years",
    "smith2023": "Published CSe, over years",
}
_LIMITS = (
    "Every plan supposes that all its surveys pass. A village that is under its threshold but "
    "still has a few infections can fail, so allow for retesting.",
    "People and villages must be chosen at random, and from all ages at risk. This is not a design "
    "for a transmission assessment survey of children.",
    "Plans over years start afresh and treat each round as a new sample of villages. Going back to "
    "the same villages says less about the others than these figures suggest.",
    "The published CSe is not a probability of freedom, and can only rise.",
)


def report(plans: Plans) -> Report:
    """The answer, the tables and the small print."""
    return Report(
        title="The people, sites and years that would show freedom",
        answer=[*_village_answer(plans), *_area_answer(plans), *_own_villages(plans)],
        tables=list(_tables(plans)),
        assumptions=list(_assumptions(plans)),
        limits=_LIMITS,
        references=REFERENCES,
    )


def _village_answer(plans: Plans) -> Iterator[str]:
    planner, design = plans.planner, plans.planner.design
    aim = (
        f"a {plain_percent(planner.village_confidence)} chance that {plans.indicator} prevalence "
        f"is under {plain_percent(design.threshold)}"
    )
    if (survey := planner.posterior_survey) is not None:
        yield (
            f"One village: test {survey.people:,} people. With {at_most(survey.cutoff)}, there is "
            f"at least {aim}."
        )
    else:
        most = min(design.village_size or MOST_PEOPLE, MOST_PEOPLE)
        yield (
            f"No survey of up to {most:,} people can be counted on to give {aim}. It takes a more "
            "accurate test, a higher threshold or a lower confidence."
        )


def _area_answer(plans: Plans) -> Iterator[str]:
    planner, rules = plans.planner, plans.planner.rules
    mark, best = plain_percent(rules.confidence), plans.row("area", "posterior")
    aim = f"a {mark} chance that under {plain_percent(rules.area_share)} of villages are above it"
    if pd.notna(best["sites"]):
        yield (
            f"A whole area, in one round: test {best['people']:,} people in each of "
            f"{counted(best['sites'], 'village')}, with {at_most(best['cutoff'])} in each. That "
            f"is the fewest tests found ({best['people'] * best['sites']:,}) for {aim}."
        )
    elif planner.posterior_survey is not None:
        size = planner.area_size
        within = "" if size is None else f" within its {counted(size, 'village')}"
        yield (
            f"A whole area: no sample{within} gives {aim}."
            + (" Survey every village instead." if size else "")
        )
    if (survey := planner.classical_survey) is None:
        yield "No classical survey detects a village at its threshold often enough."
        return
    sites = planner.classical_sites
    yield (
        f"The classical design tests {survey.people:,} people in a village, which passes with "
        f"{at_most(survey.cutoff)}; "
        + (f"an area needs {counted(sites, 'such village')}." if sites else "the area has too few.")
    )
    yield from _years_answer(plans)


def _years_answer(plans: Plans) -> Iterator[str]:
    planner, mark = plans.planner, plain_percent(plans.planner.rules.confidence)
    if plans.sites is None:
        by_years = plans.sites_by_years.dropna()
        martin = by_years[by_years["method"] == "martin2007"]
        shown = martin[martin["years"].isin([1, 3, 5]) | (martin["years"] == martin["years"].max())]
        if len(shown):
            ways = [f"{r.sites:,} for {counted(r.years, 'year')}" for r in shown.itertuples()]
            yield f"Villages a year to reach {mark} by Martin's method: {', '.join(ways)}."
        return
    martin, smith = (plans.row("area", method)["years"] for method in YEARLY_METHODS)
    ceiling = planner.rules.martin.ceiling(planner.round_detection(plans.sites))
    late = f"over {MOST_YEARS} years"
    never = f"no number of years (it levels off at {odds(ceiling)})"
    short = never if ceiling < planner.rules.confidence else late
    yield (
        f"If that survey passes in {counted(plans.sites, 'village')} a year, reaching {mark} takes "
        f"{short if pd.isna(martin) else counted(martin, 'year')} by Martin's method, and "
        f"{late if pd.isna(smith) else counted(smith, 'year')} by the published CSe."
    )


def _own_villages(plans: Plans) -> Iterator[str]:
    if plans.villages is None:
        return
    for indicator, people in plans.villages.groupby("indicator")["people"]:
        low, high = people.min(), people.max()
        sizes = "" if pd.isna(low) else f"{low:,}" if low == high else f"{low:,} to {high:,}"
        beyond = counted(int(people.isna().sum()), "village")
        yield " ".join(
            [f"Your villages need {sizes} people each for {indicator} (villages.csv)."]
            * bool(sizes)
            + [f"No {indicator} survey is enough in {beyond}."] * bool(people.isna().any())
        )


def _assumptions(plans: Plans) -> Iterator[str]:
    planner = plans.planner
    design, martin = planner.design, planner.rules.martin
    yield (
        f"The plan is for {plans.indicator} (--indicator), with a threshold of "
        f"{plain_percent(design.threshold)}, a sensitivity of {plain_percent(design.sensitivity)} "
        f"and a specificity of {plain_percent(design.specificity)}."
    )
    people, villages = (
        "very many" if size is None else f"{size:,}"
        for size in (design.village_size, planner.area_size)
    )
    yield (
        f"A village has {people} people (--village-size), and the area {villages} villages "
        "(--area-size)."
    )
    yield (
        f"Martin's method starts from {plain_percent(martin.prior_free)} (--prior-free), with a "
        f"yearly risk of {plain_percent(martin.introduction_risk)} that infection returns "
        f"(--introduction-risk). All methods use an area threshold of "
        f"{plain_percent(planner.rules.area_share)} (--area-threshold)."
    )
    if plans.evidence is not None:
        yield from (f"In your surveys: {line}" for line in indicator_assumptions(plans.evidence))


def _counts(frame: pd.DataFrame, **headings: str) -> dict[str, tuple[pd.Series, object]]:
    return {heading: (frame[field].astype(float), whole) for field, heading in headings.items()}


def _tables(plans: Plans) -> Iterator[ReportTable]:
    size = {"people": "People per village", "cutoff": "Most positives"}
    plan, options = plans.plan, plans.options
    columns = {"For one": (plan["level"], str), "Method": (plan["method"], METHOD_WORDS.get)}
    yield ReportTable.of_columns(
        "The plan by each method",
        columns | _counts(plan, **size, sites="Villages", years="Years"),
        "A dash means that the confidence is out of reach.",
    )
    if len(options):
        yield ReportTable.of_columns(
            "More people or more villages",
            _counts(options, **size, sites="Villages", tests="Tests in all"),
            "Each row makes the area free by the posterior in one round. Choose by your costs.",
        )
    sites = plans.sites_by_years.pivot(index="years", columns="method", values="sites")
    headings = {method: METHOD_WORDS[method] for method in YEARLY_METHODS}
    yield ReportTable.of_columns(
        "More villages or more years",
        _counts(sites.reset_index(), years="Years", **headings),
        "Villages to give the classical survey each year.",
    )
    if (villages := plans.villages) is not None:
        columns = {
            "Village": (villages["village"], str),
            "Test": (villages["indicator"], str),
            "Threshold": (villages["threshold"], percent),
        }
        yield ReportTable.of_columns(
            "Each village's survey",
            columns | _counts(villages, **size),
            "The smallest survey that would make the village free by the posterior.",
        )
