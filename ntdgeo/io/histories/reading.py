"""Reading every history file, and the nets, for the units of the boundaries."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import Assignments, TableSource
from ntdgeo.io.histories import columns, round_tables
from ntdgeo.io.histories.countries import rows_of_country
from ntdgeo.io.histories.espen_exports import is_espen_export, read_espen_rows
from ntdgeo.io.histories.national_table import is_national_table, read_national
from ntdgeo.io.histories.nets import read_nets
from ntdgeo.io.tables.table import Table
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.joining import UnitJoiner
from ntdgeo.programme.treatment_records import (
    UNMATCHED_COLUMNS,
    Relation,
    TreatmentRecords,
    UnitFile,
)
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed

_FEW_UNITS = 0.25  # with under half of the file's places, so small a share is chance namesakes


def read_tables(
    history: Sequence[TableSource],
    nets: TableSource | None,
    column: Assignments | None,
    log: RunLog,
) -> tuple[list[Table], Table | None]:
    """Those of `--history` and `--nets`. `column` is `--history-column`."""
    tables = [read_table(source, "--history", log) for source in history]
    tables += [] if nets is None else [read_table(nets, "--nets", log)]
    tables = [columns.without_totals(t) for t in columns.with_chosen_columns(tables, column)]
    return tables[: len(history)], None if nets is None else tables[-1]


def treatment_records(
    history: Sequence[Table],
    nets: Table | None,
    boundaries: Boundaries,
    survey_places: pd.DataFrame,
    log: RunLog,
) -> TreatmentRecords:
    """The tables' rows for this country, joined to its units.

    `survey_places` has each survey's `unit` (a position in the boundaries, or -1), `country`
    and `region`, which help to tell the country and each unit's region.
    """
    tables = [*history, *filter(None, [nets])]
    ours = rows_of_country(tables, boundaries, survey_places)
    national = [table for table in ours[: len(history)] if is_national_table(table)]
    if len(national) > 1:
        raise InputError(f"{listed(t.name for t in national)} are national tables. Give just one.")
    pairs = list(zip(history, ours, strict=False))
    pairs = [(whole, table) for whole, table in pairs if table not in national]
    joiner = UnitJoiner(boundaries, survey_places.set_index("unit")["region"])
    reader = _UnitReader(joiner, [table for _, table in pairs], log)
    files = [reader.read(whole, table) for whole, table in pairs]
    net_file = None
    if nets is not None:
        net_file, lost = read_nets(ours[-1], reader.joiner, log)
        problem = "no unit has this name or lies in this region"
        reader.unmatched += [(net_file.name, *place, problem) for place in lost.to_numpy()]
    return TreatmentRecords(
        boundaries.unit_names,
        reader.joiner.ids,
        reader.joiner.neighbours,
        files,
        read_national(national[0], log) if national else None,
        net_file,
        pd.DataFrame(reader.unmatched, columns=UNMATCHED_COLUMNS),
    )


def with_unit_column(table: Table) -> Table:
    """In a table that names no units, its regions stand for them."""
    if columns.column_of(table, "unit_id") or columns.column_of(table, "unit"):
        return table
    unit = columns.column_of(table, "region") or columns.required(table, "unit")
    return replace(table, chosen_columns={**table.chosen_columns, "unit": unit})


class _UnitReader:
    """Reads files of units. One file's names and regions stand in for another's bare IDs."""

    def __init__(self, joiner: UnitJoiner, tables: list[Table], log: RunLog) -> None:
        self.joiner, self._log = joiner, log
        self.unmatched: list[tuple[str, ...]] = []
        self._outside: dict[str, int] = {}
        self._named: dict[str, dict[str, str]] = {"name": {}, "region": {}}
        for places in map(columns.read_places, tables):
            for field, known in self._named.items():
                stated = places[(places["code"] != "") & (places[field] != "")]
                known.update(zip(stated["code"], stated[field], strict=True))

    def read(self, whole: Table, table: Table) -> UnitFile:
        """`table` is this country's part of `whole`."""
        is_report = is_espen_export(table)
        table = with_unit_column(table)
        if not is_report:
            table = round_tables.as_rounds(table, self._log)
        rows = (read_espen_rows if is_report else round_tables.read_round_rows)(table, self._log)
        rows["place"], links = self._join(table)
        if not is_report:
            rows = round_tables.by_year(rows, table.name, self._log)
        all_years = whole.numbers(columns.column_of(whole, "year"), lenient=True).dropna()
        return UnitFile(
            table.name,
            rows.merge(links, on="place"),
            lists_rounds=not is_report,
            has_classes=not is_report and round_tables.has_classes(whole),
            years=frozenset(map(int, {*all_years, *rows["year"]})),
        )

    def _join(self, table: Table) -> tuple[pd.Series, pd.DataFrame]:
        places = columns.read_places(table)
        if (is_blank := (places["name"] == "") & (places["id"] == "")).any():
            column = columns.column_of(table, "unit") or columns.required(table, "unit_id")
            raise table.error(column, is_blank, "is missing. Name the unit in every row")
        for field, known in self._named.items():
            borrowed = [known.get(code, "") for code in places["code"]]
            places[field] = places[field].mask(places[field] == "", borrowed)
        place, links = self.joiner.join(places, table.name, self._log)
        distinct = places.assign(place=place).drop_duplicates("place")
        lost = distinct[~distinct["place"].isin(links["place"])]
        labels = lost["name"].mask(lost["name"] == "", lost["id"]).tolist()
        units = self.joiner.names
        if links["unit"].nunique() < _FEW_UNITS * len(units) and 2 * len(lost) > len(distinct):
            has_names = (places["name"] != "").any()
            raise InputError(
                f"{table.name} matches {links['unit'].nunique()} of the {len(units)} units. It has "
                f"{listed(labels, 3)}; the boundaries have {listed(units, 3)}. Check "
                "--name-field and --boundaries-where"
                + ("." if has_names else ", or add a history that has both IDs and names.")
            )
        if labels:
            # Beside units that all have records, the rest of the country is no surprise.
            (self._log.warn if links["unit"].nunique() < len(units) else self._log.note)(
                "{file}: {names:# place matches|# places match} no unit: {names:listed}.",
                file=table.name,
                names=labels,
            )
        outside = []
        for row in lost.itertuples():
            self.unmatched.append((table.name, row.name, row.id, self.joiner.problem(row.name)))
            number = self._outside.setdefault(row.place, len(units) + len(self._outside))
            outside.append((row.place, number, Relation.SAME))
        return place, pd.DataFrame([*links.to_numpy().tolist(), *outside], columns=links.columns)
