"""A programme from its files: each unit's records, and where WHO's rules put it."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.histories import columns
from ntdgeo.io.histories.co_endemicity import is_oncho_export
from ntdgeo.io.histories.national_table import is_national_table
from ntdgeo.io.histories.reading import read_tables, treatment_records, with_unit_column
from ntdgeo.io.histories.statuses import read_statuses
from ntdgeo.io.surveys.reading import checked, read_rows
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.io.surveys.units import regions_of
from ntdgeo.io.tables.selection import by_table, matching_rows
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.joining import UnitJoiner
from ntdgeo.io.units.named_units import units_named_in
from ntdgeo.io.units.place_columns import place_column, read_places
from ntdgeo.options.shared import RecordOptions
from ntdgeo.pipelines.inputs import boundaries_of
from ntdgeo.pipelines.records.surveys import SurveyRecords, survey_records
from ntdgeo.pipelines.records.unit_facts import NO_SURVEYS, co_endemicity_of, has_aedes
from ntdgeo.pipelines.summaries import WHOLE_AREA
from ntdgeo.programme.calendars import calendar_of
from ntdgeo.programme.guideline import Guideline
from ntdgeo.programme.histories import History
from ntdgeo.programme.next_steps import Standing, standing_of
from ntdgeo.programme.regimens import IA, IDA, CoEndemicity
from ntdgeo.programme.treatment_records import TreatmentRecords
from ntdgeo.programme.units import Override, UnitRecords
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.clock import this_year
from ntdgeo.runtime.run_log import RunLog, silent_log

Sources = TableSource | Sequence[TableSource] | None
# A command's own way with rows that name no test, or no year.
Preparation = Callable[[Surveys, RunLog], Surveys]


@dataclass(frozen=True, eq=False)
class ProgrammeFiles:
    """All that the files say, of every year. `rows` are the surveys before any check."""

    boundaries: Boundaries | None
    rows: Surveys | None
    surveys: Surveys | None
    treatment: TreatmentRecords | None
    co_endemicity: Sequence[CoEndemicity]
    overrides: dict[int, Override]
    prepare: Preparation

    @property
    def last_year(self) -> int | None:
        """That of the last survey, report of treatment or status."""
        years = [self.treatment.last_year] if self.treatment else []
        years += [each.year for each in self.overrides.values()]
        if self.surveys is not None:
            rows = self.surveys.as_read
            years += rows["year"][(rows["year"] <= this_year()) & ~rows["is_projected"]].tolist()
        return max((int(year) for year in years if year is not None), default=None)

    def surveys_until(self, year: float) -> Surveys | None:
        """Read again as if they ended in this year, so that later rows can shape nothing.

        A row dated after today is a slip, and stays to be doubted.
        """
        if self.rows is None or self.surveys is None:
            return None
        read = self.rows.as_read
        later = read.index[(read["year"] > year) & (read["year"] <= this_year())]
        if later.empty:
            return self.surveys
        if not (self.surveys.frame["year"] <= year).any():
            return None
        rows = self.rows.set_aside(self.rows.frame.index.isin(later), f"from after {year}")
        rows = checked(
            replace(rows, as_read=read.drop(later)), "counts", self.boundaries, silent_log()
        )
        return self.prepare(rows, silent_log())


@dataclass(frozen=True, eq=False)
class Programme:
    """At the start of `as_of`, with the surveys up to `last_survey_year`. Lists are by unit."""

    files: ProgrammeFiles
    guideline: Guideline
    as_of: int
    last_survey_year: float
    histories: Sequence[History] | None  # None if no file tells the units apart

    @classmethod
    def of(
        cls,
        files: ProgrammeFiles,
        guideline: Guideline,
        as_of: int,
        last_survey_year: float,
        log: RunLog,
    ) -> "Programme":
        """Without a last survey year, MDA of every year is used too."""
        histories = None
        if late := [e.year for e in files.overrides.values() if (e.year or 0) > last_survey_year]:
            log.warn(f"--status: {len(late)} row(s) from after {last_survey_year} are not used.")
        if files.treatment is not None and files.treatment.files:
            end = as_of + (last_survey_year == math.inf)
            records = files.treatment.before(end)
            histories = calendar_of(records, end, end, log).histories(records)
        return cls(files, guideline, as_of, last_survey_year, histories)

    @cached_property
    def unit_names(self) -> list[str]:
        """Each unit's name and, if another has it too, its number."""
        boundaries = self.files.boundaries
        names = [WHOLE_AREA] if boundaries is None else boundaries.unit_names
        uses = Counter(names)
        return [f"{name} #{n}" if uses[name] > 1 else name for n, name in enumerate(names, 1)]

    @cached_property
    def surveys(self) -> SurveyRecords | None:
        """None if there are none so early."""
        if (surveys := self.files.surveys_until(self.last_survey_year)) is None:
            return None
        return survey_records(surveys, self.files.boundaries, self.guideline, self.histories or ())

    @cached_property
    def standings(self) -> list[Standing]:
        """Without boundaries, the one unit is the whole area."""
        files = self.files
        if self.surveys is not None:
            units = self.surveys.unit_records()
        else:
            assert files.boundaries is not None
            vectors = has_aedes(files.boundaries)
            units = [UnitRecords(self.guideline.resolved(is_aedes=each)) for each in vectors]
        found = []
        for number, unit in enumerate(units):
            history = self.histories[number] if self.histories else None
            drugs = {each.drug for each in history.treated} if history else set()
            others = files.co_endemicity[number]._replace(
                has_had_ivermectin=bool(drugs & {IA, IDA})
            )
            override = files.overrides.get(number)
            override = (
                None if override and (override.year or 0) > self.last_survey_year else override
            )
            unit = replace(unit, history=history, co_endemicity=others, override=override)
            found.append(standing_of(unit, self.as_of))
        return found


def read_files(
    surveys: Sources,
    options: RecordOptions,
    prepare: Preparation,
    log: RunLog,
    *,
    nets: TableSource | None = None,
    coendemicity: Sources = None,
    needs_units: bool = False,
) -> ProgrammeFiles:
    """With `needs_units` and no boundaries, the units are those that the records name."""
    boundaries = boundaries_of(options, log, keeps_all=True)
    rows = (
        read_rows(surveys, options.reading, log)
        if surveys is not None and several(surveys)
        else None
    )
    tables, net_table = read_tables(several(options.history), nets, options.history_column, log)
    if rows is None or boundaries is None:
        tables = _selected(tables, options, rows)
    history = [table for table in tables if not is_oncho_export(table)]
    for table in (table for table in tables if table not in history):
        log.note("{file} is of onchocerciasis, and is read only for that.", file=table.name)
    if boundaries is None and needs_units:
        boundaries = units_named_in(_places_in(history, rows))
    found = rows and prepare(checked(rows, "counts", boundaries, log), log)
    if boundaries is None:
        return ProgrammeFiles(None, rows, found, None, [CoEndemicity()], {}, prepare)
    places = NO_SURVEYS if found is None else found.frame[list(NO_SURVEYS)]
    treatment, overrides = None, {}
    if history or net_table:
        treatment = treatment_records(history, net_table, boundaries, places, log)
    if options.status is not None:
        tables.append(read_table(options.status, "--status", log))
        overrides = read_statuses(tables[-1], UnitJoiner(boundaries), log)
    others = co_endemicity_of(coendemicity, boundaries, log, tables, places)
    return ProgrammeFiles(boundaries, rows, found, treatment, others, overrides, prepare)


def _selected(tables: list[Table], options: RecordOptions, rows: Surveys | None) -> list[Table]:
    """Without both surveys and boundaries, the country is the surveys' or that of `--where`."""

    def has_column(table: Table, name: str, _: str) -> str | None:
        return table.find(name, *columns.ROLES.get(fold(name), ()))

    where = options.where
    if rows is not None:
        countries = rows.frame["country"].dropna().unique()
        tables_of_countries = any(place_column(table, "country") for table in tables)
        where = {"country": countries[0]} if len(countries) == 1 and tables_of_countries else None
    conditions = by_table(tables, where, "--where", has_column)
    return [
        table.rows(matching_rows(table, own, columns.ROLES))
        for table, own in zip(tables, conditions, strict=True)
    ]


def _places_in(history: list[Table], rows: Surveys | None) -> list[pd.DataFrame]:
    """The files that name their units come first."""
    found = [
        read_places(table).assign(country=table.text(place_column(table, "country")).fillna(""))
        for table in (with_unit_column(each) for each in history if not is_national_table(each))
    ]
    found.sort(key=lambda places: (places["name"] == "").all())
    if rows is not None:
        read = rows.as_read.assign(name=rows.as_read["district"], code=rows.as_read["unit_id"])
        read = read.assign(id=read["code"], region=regions_of(read))
        found.append(read[["name", "id", "code", "region", "country"]].fillna(""))
    if not found:
        raise InputError("WHO's national table names no units. Give --boundaries, or SURVEYS.")
    return found
