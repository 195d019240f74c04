"""`inspect`: what the readers make of one file."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TypedDict

import pandas as pd

from ntdgeo.commands.inspect import findings, outputs
from ntdgeo.commands.inspect import options as declared
from ntdgeo.commands.inspect.findings.description import UNKNOWN
from ntdgeo.commands.inspect.options import KINDS, InspectOptions
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.pipelines.summaries import RowCounts
from ntdgeo.products.prose import Prose
from ntdgeo.runtime.progress import Outcome

_RASTERS = {"prevalence", "population"}
_TABLES = KINDS.keys() - _RASTERS - {"boundaries", "scenario", "bank", "interventions"}
_KINDS_THAT_MEET = {
    declared.OF_TABLES: _TABLES,
    declared.OF_ROWS: {*_TABLES, "boundaries"},
    declared.OF_BOUNDARIES: {"boundaries"},
    declared.OF_MAPS: {"prevalence"},
    declared.OF_POPULATION: {"population"},
    declared.OF_RASTERS: _RASTERS,
}


class InspectSummary(TypedDict):
    """`rows` is None unless the file was read as surveys or a series."""

    kind: str
    commands: list[str]
    questions: list[str]
    rows: RowCounts | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class InspectResult(Result[InspectSummary]):
    """What `inspect` found.

    Attributes
    ----------
    kind
        One of the choices of `kind`, or "unknown".
    columns
        A row for each column or band: `name`, `read_as` (empty if it is not read) and `values`.
    questions
        What would stop every command, with the flag or the correction that settles it.
    commands
        How to give the file to each command that can use it, once the questions are settled.
    rejected
        The rows of surveys or a series that are set aside, each with its reason. Otherwise None.
    """

    kind: str
    columns: pd.DataFrame
    questions: list[str]
    commands: dict[str, str]
    rejected: pd.DataFrame | None


@command(InspectOptions)
def inspect(options: InspectOptions, run: Run) -> InspectResult:
    """Say what a file is taken to be, part by part, and which commands can use it."""
    found = findings.describe(options, run.log)
    for need, kinds in _KINDS_THAT_MEET.items():
        if found.kind not in (UNKNOWN, *kinds):
            run.lacks(need)
    rows = None if found.surveys is None else run.account_for_rows(found.surveys)
    if run.products is not None:
        outputs.write(run.products, found)
    uses, parts = defaultdict(list), outputs.parts_table(found)
    for name, how in found.uses.items():
        uses[how].append(name)
    kind = KINDS.get(found.kind)
    report = Prose(
        "inspect", found=found, kind=kind, uses=uses, parts=parts, own_flags=declared.OWN_FLAGS
    ).report()
    summary = InspectSummary(
        kind=found.kind, commands=list(found.uses), questions=found.questions, rows=rows
    )
    fields = run.finish(summary, report)
    # The report has the parts as a table, and the screen needs them as lines.
    lines = outputs.part_lines(found)
    shown = [*lines, ""] * bool(lines) + fields["answer"]
    run.log.listener.finished(Outcome(shown, fields["summary"], fields["out"]))
    return InspectResult(
        **fields,
        kind=found.kind,
        columns=parts,
        questions=found.questions,
        commands=found.uses,
        rejected=None if found.surveys is None else found.surveys.rejected,
    )
