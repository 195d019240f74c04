"""The options of `followup`."""

from collections.abc import Sequence

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.options.declaration import advanced, main_input, option
from ntdgeo.options.kinds import MAIN_TABLE, TABLE, choice, repeated, whole_number
from ntdgeo.options.shared import ReportOptions, TableOptions


class FollowupOptions(TableOptions, ReportOptions):
    """Whom do I test around each positive?

    List the nearest people to each positive and, once results are in, the suspected foci.

    ntdgeo followup people.csv --nearest 20 --out visits
    ntdgeo followup people.csv --nearest 20 --results filled_in.csv --out foci
    """

    people: TableSource = main_input(MAIN_TABLE, kw_only=False)
    """People or households. A row for each, with id, coordinates and result, which is empty for
    those not tested. household groups people; residents and examined are counts for rows that are
    households."""
    nearest: int = option(20, whole_number(1, 10_000))
    """How many to follow up around each positive. Those tied with the last are added."""
    by: str = option("people", choice({"people": "people", "households": "households"}))
    """What is counted."""
    results: TableSource | Sequence[TableSource] | None = option(None, repeated(TABLE))
    """A field list with its results filled in. Its positives count towards the threshold, and
    trigger no further follow-up. For a household, result and examined are its totals so far."""
    threshold: int = advanced(1, whole_number(1))
    """Follow-up positives that make a suspected focus."""

    def check_together(self) -> None:
        if self.by == "people" and self.threshold > self.nearest:
            raise InputError("--threshold is above --nearest, so no focus could ever be suspected.")
