"""The options of `freedom`."""

from collections.abc import Sequence

from ntdgeo.io.files.sources import TableSource
from ntdgeo.options import kinds, shared
from ntdgeo.options.declaration import advanced, chosen, given, main_input, required_input
from ntdgeo.options.freedom import (
    DEFAULT_INDICATOR,
    INDICATOR,
    UNKNOWN_SIZE,
    UNNAMED_TEST,
    DesignOptions,
    MartinOptions,
)

_METHODS = {
    "posterior": "the posterior probability",
    "smith2023": "Smith et al. 2023",
    "martin2007": "Martin et al. 2007",
}


class FreedomOptions(
    shared.RecordOptions,
    DesignOptions,
    shared.ReportOptions,
    needs={
        MartinOptions: chosen("method", "martin2007"),
        "village_size": UNKNOWN_SIZE,
        **dict.fromkeys(["history", "history_column", "status"], required_input("boundaries")),
    },
):
    """Which villages and districts are free?

    Give each village, each unit and the whole area a status, with its reason.

    ntdgeo freedom surveys.csv --boundaries districts.shp --out results
    """

    surveys: TableSource | Sequence[TableSource] = main_input(kinds.MAIN_TABLES, kw_only=False)
    """Surveys, as points or a table. A row for each, as in a WHO ESPEN export, in one file
    or several."""
    indicator: str | None = advanced(
        None, INDICATOR, UNNAMED_TEST, unset=f"assume {DEFAULT_INDICATOR}, and warn"
    )
    """The test that was used."""
    area_size_field: str | None = advanced(None, kinds.text("FIELD"), given("boundaries"))
    """The field of the boundaries that holds each unit's number of villages."""
    method: str = advanced("posterior", kinds.choice(_METHODS))
    """What sets the status. The posterior and the published figures are always reported."""
