"""The tables of the report of `schisto`."""

from collections.abc import Iterator

import pandas as pd

from ntdgeo.commands.schisto.findings.model import SchistoSummary
from ntdgeo.models.schisto.campaign import YEARS_AFTER_LAST_ROUND
from ntdgeo.models.schisto.parameters import KEYS, Parameters
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Columns, ReportTable
from ntdgeo.runtime.wording import say, translated


def prose_of(summary: SchistoSummary) -> Prose:
    """The template, with what it speaks of."""
    return Prose("schisto", summary=summary, years_after=YEARS_AFTER_LAST_ROUND)


def tables(summary: SchistoSummary, prose: Prose) -> Iterator[ReportTable]:
    """Both variants of the model, and the parameters."""
    both, show = pd.DataFrame([summary, summary["without_mating_limit"]]), "{:.3g}".format
    columns: Columns = {
        "Model": (["Worms must find a mate", "No mating limit"], translated),
        "Endemic burden": (both["endemic_burden"], show),
        "Breakpoint": (both["breakpoint"], show),
        "After the last round": (both["burden_after_last_round"], show),
        say("{years} years later", years=YEARS_AFTER_LAST_ROUND): (both["final_burden"], show),
        "Epsilon": (both["epsilon"], show),
        "Epsilon from prevalence": (both["epsilon_prevalence"], show),
    }
    yield prose.table("variant_table", columns)
    values = summary["parameters"]
    columns = {
        "Key": (values, str),
        "Meaning": ([KEYS[key].replace("_", " ") for key in values], translated),
        "Value": (values.values(), "{:.5g}".format),
        "Default": (Parameters().by_key().values(), "{:.5g}".format),
    }
    yield prose.table("parameter_table", columns)
