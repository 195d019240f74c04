"""What the report of `schisto` says."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ntdgeo.commands.feasibility.report import NOT_PROOF, REFERENCE
from ntdgeo.models.schisto.campaign import YEARS_AFTER_LAST_ROUND
from ntdgeo.models.schisto.parameters import KEYS, Parameters
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import chance, percent, plain_percent

_ASSUMPTIONS = (
    "One closed community starts at its endemic burden. Nobody brings infection in.",
    "The same people are treated in every round, and the rest never.",
    "Prevalence is the share of people with two or more worms, under a negative binomial whose "
    "kappa does not change with treatment.",
)
_LIMITS = (
    "These are projections from a simple model, not measurements. It has no ages, seasons, animal "
    "hosts or movement. Confirm with surveys before stopping treatment.",
    NOT_PROOF,
    "In the stochastic model the mean burden moves in whole worms, and a round clears a treated "
    "group with few. So it dies out far more readily than a real community would: use its chance "
    "of extinction to compare settings, not as a forecast.",
)


def report(summary: Mapping[str, Any]) -> Report:
    """The answer, the tables and the small print."""
    return Report(
        title="What the schistosomiasis model predicts",
        answer=[*_about_campaign(summary), *_about_extras(summary)],
        tables=[_variant_table(summary), _parameter_table(summary["parameters"])],
        assumptions=_ASSUMPTIONS,
        limits=_LIMITS,
        references=[REFERENCE],
    )


def _about_campaign(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["is_eliminated"] is None:
        yield (
            "Infection cannot persist with these parameters: R_eff is at most "
            f"{summary['peak_r_eff']:.2f} (R0 {summary['r0']:.2f}), so there is no campaign to "
            "simulate. If the place is endemic, the parameters do not describe it."
        )
        return
    given, epsilon = summary["parameters"], summary["epsilon"]
    outcome = "eliminate infection" if summary["is_eliminated"] else "do not eliminate infection"
    ending = (
        "it then dies out unaided"
        if summary["is_eliminated"]
        else f"{YEARS_AFTER_LAST_ROUND} years later it is {summary['final_burden']:.3g}"
    )
    yield (
        f"In the model, {summary['rounds']} yearly rounds at {plain_percent(given['coverage'])} "
        f"coverage {outcome}. The mean burden goes from {summary['endemic_burden']:.3g} worms "
        f"({percent(summary['endemic_prevalence'])} prevalence) to "
        f"{summary['burden_after_last_round']:.3g}, and {ending}."
    )
    yield (
        f"The breakpoint, below which worms fail to find mates, is {summary['breakpoint']:.3g} "
        f"worms a person. R0 is {summary['r0']:.2f}."
    )
    if math.isnan(epsilon):
        yield "There is no epsilon: it needs four rounds, with worms left after the first three."
    else:
        is_misleading = epsilon < 0 and not summary["is_eliminated"]
        yield f"Epsilon, the trend of the bounce-back rate, is {epsilon:+.3g}." + (
            " It is negative although infection returns: a trend does not prove elimination."
            if is_misleading
            else ""
        )


def _about_extras(summary: Mapping[str, Any]) -> Iterator[str]:
    if fit := summary.get("fit"):
        low, high = (
            "no limit" if math.isnan(fit[end]) else f"{fit[end]:.3g}"
            for end in ("lambda_lo", "lambda_hi")
        )
        is_fragile = summary["is_eliminated"] and not fit["is_eliminated_at_lambda_hi"]
        yield (
            f"These results use the lambda fitted to your surveys, {fit['lambda']:.3g} (95% "
            f"interval {low} to {high})."
            + (" At the top of that interval the campaign fails." if is_fragile else "")
        )
    if runs := summary.get("stochastic"):
        yield (
            f"{chance(runs['p_extinct'])} of {runs['runs']:,.0f} stochastic runs end in extinction "
            f"(95% interval {chance(runs['p_lo'])} to {chance(runs['p_hi'])}). That model dies out "
            "more readily than a real community would."
        )
    if (relation := summary.get("relation")) and not math.isnan(relation["r_squared"]):
        yield (
            f"Over {relation['cells']:,} settings of lambda and kappa, epsilon explains the logit "
            f"of that chance with R² = {relation['r_squared']:.2f}; at an epsilon of zero the "
            f"chance is {chance(relation['p_extinct_at_zero'])}."
        )
    if surface := summary.get("surface"):
        yield (
            f"Of {surface['cells']:,} settings of lambda and kappa, {surface['negative']:,} have a "
            f"negative epsilon, and in {surface['negative_but_returning']:,} of those infection "
            "returns."
        )
    if bank := summary.get("bank"):
        yield (
            f"The bank {bank['file']} holds {bank['simulations']:,} simulations of "
            f"{', '.join(bank['scenarios'])}, for project --bank."
        )


def _variant_table(summary: Mapping[str, Any]) -> ReportTable:
    both = (summary, summary["without_mating_limit"])
    headings = {
        "Endemic burden": "endemic_burden",
        "Breakpoint": "breakpoint",
        "After the last round": "burden_after_last_round",
        f"{YEARS_AFTER_LAST_ROUND} years later": "final_burden",
        "Epsilon": "epsilon",
        "Epsilon from prevalence": "epsilon_prevalence",
    }
    columns = {
        "Model": (["Worms must find a mate", "No mating limit"], str),
        **{
            title: ([each[key] for each in both], "{:.3g}".format)
            for title, key in headings.items()
        },
    }
    return ReportTable.of_columns(
        "With and without the mating limit", columns, "Burdens are mean worms a person."
    )


def _parameter_table(values: Mapping[str, float]) -> ReportTable:
    columns = {
        "Key": (list(values), str),
        "Meaning": ([KEYS[key].replace("_", " ") for key in values], str),
        "Value": (values.values(), "{:.5g}".format),
        "Default": (Parameters().by_key().values(), "{:.5g}".format),
    }
    return ReportTable.of_columns("Parameters", columns, "Rates are per day.")
