"""What the report of `feasibility` says."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from ntdgeo.commands.feasibility.options import Options
from ntdgeo.engine.feasibility.trend import FEWEST_RATES, Status
from ntdgeo.products.report import Report, ReportTable
from ntdgeo.products.wording import chance, counted, listed, plain_percent, whole

REFERENCE = (
    "Arakala A, Hoover CM, Marshall JM, Sokolow SH, De Leo GA, Rohr JR and others (2018). "
    "Estimating the elimination feasibility in the 'end game' of control efforts for parasites "
    "subjected to regular mass drug administration. PLoS Neglected Tropical Diseases 12, e0006794."
)
NOT_PROOF = (
    "A negative epsilon shows a trend and does not prove elimination: in the model behind the "
    "method, infection can return after 20 rounds with a negative epsilon. It is no ground for "
    "stopping treatment."
)
_LIMITS = (
    "Coverage that rises over the years, a better drug, or a change of test or age group can make "
    "the rate fall although transmission has not changed.",
    "A value derived from coverage and efficacy is only as good as they are. Where the same people "
    "are missed every round, give --never-treated, or later rates are overstated.",
    "The intervals reflect the scatter of the rates about a straight line, and nothing else. "
    "A large and a small survey count alike.",
    "Each place is tested alone, so among many a few will seem to fall or rise by chance.",
    "Prevalence responds weakly to treatment where worms are aggregated. Burdens and egg counts "
    "give the clearer signal.",
    "The method was developed for schistosomiasis. Drugs against filarial worms mostly clear "
    "microfilariae, which return from surviving adults, so there the rate is not all reinfection "
    "and R_eff is only a rough guide.",
)
_PHRASES = {
    Status.FALLING: "bounce-back is falling",
    Status.NO_CLEAR_TREND: "there is no clear trend",
    Status.RISING: "bounce-back is rising",
    Status.INFECTION_PERSISTS: "the rate falls but infection persists, which is not progress",
    Status.MIXED: "some parts improve and others do not",
    Status.TOO_FEW_ROUNDS: "there are too few rounds to tell",
    Status.NO_DATA: "there are no data",
}


def report(
    counts: Mapping[str, int],
    sites: pd.DataFrame | None,
    units: pd.DataFrame | None,
    options: Options,
) -> Report:
    """`counts` has the series, or without `sites` the pixels, of each status."""
    tables = [] if units is None else [_unit_table(units, options)]
    if sites is not None:
        tables.append(_site_table(sites, options))
    return Report(
        title="Is treatment heading for elimination?",
        answer=list(_answer(counts, sites, units)),
        tables=tables,
        assumptions=list(_assumptions(options)),
        limits=(NOT_PROOF, *_LIMITS),
        references=[REFERENCE],
    )


def _answer(
    counts: Mapping[str, int], sites: pd.DataFrame | None, units: pd.DataFrame | None
) -> Iterator[str]:
    total = sum(counts.values())
    short, empty = counts[Status.TOO_FEW_ROUNDS.word], counts[Status.NO_DATA.word]
    noun = ("pixel", "pixels")
    if sites is not None:
        noun = ("site", "sites") if sites["site"].is_unique else ("series", "series")
    yield (
        "Bounce-back is the speed at which infection regrows after treatment. There are enough "
        f"rounds to look for a trend in it in {total - short - empty:,} of {counted(total, *noun)}."
        + (" A series is one diagnostic at one site." if noun[0] == "series" else "")
    )
    for status in (Status.FALLING, Status.NO_CLEAR_TREND, Status.RISING, Status.INFECTION_PERSISTS):
        if count := counts[status.word]:
            names = [] if sites is None else list(sites["site"][sites["status"] == status.word])
            examples = f": {listed(list(dict.fromkeys(names)))}" if names else ""
            yield f"In {counted(count, *noun)}, {_PHRASES[status]}{examples}."
    if short:
        yield (
            f"In {counted(short, *noun)}, there are too few rounds to tell. A trend needs "
            f"{FEWEST_RATES} rates, and so {FEWEST_RATES + 1} surveys; a survey that finds nothing "
            "starts no rate."
        )
    if empty:
        yield f"In {counted(empty, *noun)}, there are no data."
    if units is not None:
        found = {status: int((units["status"] == status.word).sum()) for status in Status}
        parts = [f"in {count:,} {_PHRASES[status]}" for status, count in found.items() if count]
        yield f"Of {counted(len(units), 'unit')}: {'; '.join(parts)}."
    yield NOT_PROOF


def _trend_columns(rows: pd.DataFrame, options: Options) -> dict[str, tuple[object, object]]:
    bounds = zip(rows["eps_lo"], rows["eps_hi"], strict=True)
    return {
        "Status": (rows["status"], str),
        "Epsilon": (rows["epsilon"], "{:+.3g}".format),
        f"{plain_percent(options.confidence)} interval": (
            [None if math.isnan(low) else f"{low:+.3g} to {high:+.3g}" for low, high in bounds],
            str,
        ),
        "p (falling)": (rows["p_value"], lambda p: "<0.001" if p < 0.001 else f"{p:.3f}"),
    }


def _site_table(sites: pd.DataFrame, options: Options) -> ReportTable:
    repeated = sites[sites["surveys"] > 1] if (sites["surveys"] > 1).any() else sites
    rows = repeated.sort_values(["epsilon", "rounds"], ascending=[True, False], kind="stable")
    columns = {
        "Site": (rows["site"], str),
        "Indicator": (rows["indicator"], str),
        "Rates": (rows["rounds"], whole),
        **_trend_columns(rows, options),
        "Latest rate": (rows["last_bbr"], "{:+.2f}".format),
        "Latest R_eff": (rows["last_r_eff"], "{:.2f}".format),
        "Why": (rows["reason"], str),
    }
    caption = (
        "With R_eff above 1, infection still grows between rounds. The field doubts of sites.csv "
        "says which warnings apply to each site."
    )
    if len(rows) < len(sites):
        caption += f" {len(sites) - len(rows):,} series of one survey are only in sites.csv."
    return ReportTable.of_columns("Sites", columns, caption)


def _unit_table(units: pd.DataFrame, options: Options) -> ReportTable:
    columns = {"Unit": (units["unit_name"], str), **_trend_columns(units, options)}
    headings = {
        "n_sites": ("Sites", whole),
        "n_used": ("Sites used", whole),
        "n_falling": ("Falling", whole),
        "n_contrary": ("Rising or persisting", whole),
        "est_share": ("Area used", chance),
        "falling": ("Area falling", chance),
        "contrary": ("Area rising or persisting", chance),
    }
    columns |= {
        title: (units[name], show) for name, (title, show) in headings.items() if name in units
    }
    caption = "A unit's result speaks only for the places that were measured in it."
    return ReportTable.of_columns("Units", columns, caption)


def _assumptions(options: Options) -> Iterator[str]:
    yield (
        "The bounce-back rate is the relative growth from just after a round to just before the "
        "next, per year. Epsilon is the slope of a straight line through those rates."
    )
    yield (
        "The rate counts as falling or rising if a one-sided test says so at the "
        f"{plain_percent(1 - options.confidence)} level. The interval is two-sided, so it can just "
        "include zero even then."
    )
    if options.coverage * options.efficacy >= 0:
        yield (
            "Unless the table says otherwise, each round reaches "
            f"{plain_percent(options.coverage)} "
            f"of the people and removes {plain_percent(options.efficacy)} of their worms."
        )
    missed = f", but {plain_percent(options.never_treated)} of them never" * (
        options.never_treated > 0
    )
    yield (
        f"Where values after treatment are derived, people are reached at random{missed} "
        "(--never-treated)."
    )
