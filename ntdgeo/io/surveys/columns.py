"""A survey table's columns, found by their usual names and read into standard ones."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.io.surveys import kinds
from ntdgeo.io.surveys.diagnostics import UNKNOWN as UNKNOWN
from ntdgeo.io.surveys.diagnostics import indicators_of
from ntdgeo.io.surveys.kinds import BEFORE, OLDEST_CHILD, decision_in
from ntdgeo.io.surveys.people import at_their_visits, oldest_of_visits
from ntdgeo.io.tables.dates import decimal_years, month_number
from ntdgeo.io.tables.fractions import (
    has_percent_sign,
    is_named_fraction,
    is_named_percent,
    scales_that_fit,
)
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.units.names import unit_code
from ntdgeo.io.units.places import read_coordinates
from ntdgeo.io.vocabulary import HEADINGS
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.runtime.run_log import RunLog

ROLES, SERIES_ROLES = HEADINGS["surveys"], HEADINGS["series"]
OTHER_NAMES = ROLES | SERIES_ROLES

AREA_COLUMNS = ("district", "province", "region")  # of `read_columns`, the finest first

_WIDER_AREAS = {
    "province": ("province", "ADMIN2_NAME", "admin2", "provincia"),
    # ESPEN's Region is a part of the continent.
    "region": ("ADMIN1_NAME", "admin1", "region", "state", "regiao"),
}
_WITHIN_DISTRICT = (
    "ward",
    "commune",
    "subdistrict",
    "ADMIN3_NAME",
    "admin3",
    "IU",
    "implementation_unit",
    "site_id",
    "village_id",
)
_TAS_MARKS = ("TAS", "tas_number", "tas_stage", "tas_round")
_DATE_FOR_AGES = (
    r"\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d{2,4}|\d\d?-(?!an)[^\W\d]{3,5}\.?|[^\W\d]{3,4}-\d\d|[34]\d{4}"
)
# Not a running number such as ESPEN's SN, which differs even between true copies.
_PERSON_IDS = re.compile(
    "(person|participant|individual|subject|patient|sample|slide|household|hh|cluster|school|class"
    "|record|survey)(id|no|number|code)|id|uuid|barcode|person|participant|household|cluster|class"
    "|(school|ecole|escola|cluster|grappe)(name|nom)?|(id|code)?(menage|agregado)|hh|instanceid"
    "|metainstanceid|identifiant|event"
)
_SHARED_IDS = re.compile(
    "household|hh|cluster|school|class|survey|ecole|escola|grappe|menage|agregado"
)
_BOTH_SEXES = re.compile("both|all|total|mixed|tous|ambos|todos|unknown|mf$|fm$|maleandfemale")
_YOUNGEST_OLDER = 10
_YEARS = (1901, 2200)
_LEAST_CALENDAR_YEAR = 1000


def column_of(table: Table, role: str) -> str | None:
    """The table's column for a role, if it has one."""
    return table.find(role, *OTHER_NAMES[role])


def read_indicators(table: Table) -> pd.DataFrame:
    """Each row's `indicator`, and whether it `is_other_disease`."""
    columns = column_of(table, "indicator"), table.find("Method_1"), column_of(table, "disease")
    return indicators_of(*map(table.text, columns))


def lesser_columns(table: Table) -> dict[str, str]:
    """The columns that are read though they have no role of `--column`, and what for."""
    uses: dict[str, Sequence[str | None]] = {
        "area": [table.find(*names) for names in _WIDER_AREAS.values()]
        + [table.find(name) for name in (*_WITHIN_DISTRICT, "district", *ROLES["district"])],
        "record_id": _id_columns(table),
        "survey_type": [table.find(*_TAS_MARKS)],
        "year": [table.find("Year_start")],
        "age": [table.find(name) for name in ("age", *ROLES["age"])],
        "indicator": [table.find("Method_1")],
    }
    return {column: use for use, columns in uses.items() for column in columns if column}


def read_columns(table: Table, crs: Any, log: RunLog) -> pd.DataFrame:
    """The standard columns for every row. What the table lacks is missing."""

    def text(role: str) -> pd.Series:
        return table.text(column_of(table, role))

    def count(role: str, lenient: bool = False) -> pd.Series:
        return table.numbers(column_of(table, role), whole=True, lenient=lenient)

    rows = pd.DataFrame({role: text(role) for role in ("village", "district", "country")})
    districts = filter(None, (table.find(name) for name in ("district", *ROLES["district"])))
    rows["districts_named"] = sum(table.text(column).notna() for column in set(districts))
    rows = rows.join(read_coordinates(table, crs, log))
    date = _dates(table, text("month"))
    rows = rows.assign(row=table.row_numbers(), sheet=table.sheet_names())
    rows = rows.assign(row_name=[table.row_name(key) for key in rows.index.tolist()])
    rows = rows.assign(year=np.floor(date), date=date).join(read_indicators(table))
    rows = at_their_visits(rows.assign(examined=count("examined"), positive=count("positive")))
    survey_type, decision = _survey_types(table), _by_value(text("decision"), decision_in)
    phase = _by_value(text("phase"), kinds.phase_in)
    is_mapping = (phase == "") & _by_value(survey_type, kinds.is_mapping).astype(bool)
    ranges = _by_value(text("age"), kinds.age_range)
    youngest = count("age_start", lenient=True).fillna(ranges.str[0].astype(float))
    oldest = count("age_end", lenient=True).fillna(ranges.str[1].astype(float))
    oldest = oldest.fillna(oldest_of_visits(rows, _single_ages(table), survey_type))
    youngest, oldest = (
        youngest / _per_year(table, "age_start"),
        oldest / _per_year(table, "age_end"),
    )
    counted = rows["positive"] / rows["examined"]
    tas = _by_value(survey_type, kinds.tas_number).astype(float)
    has_young_only = (oldest <= OLDEST_CHILD) & ~(youngest > oldest)
    is_older_only = youngest >= _YOUNGEST_OLDER
    is_daytime = _by_value(text("blood_time"), kinds.is_daytime).astype(bool)
    is_daytime |= _by_value(text("indicator"), kinds.says_day).astype(bool)
    return rows.assign(
        stated_prevalence=stated_prevalence(table, column_of(table, "prevalence"), counted, log),
        village_size=count("village_size", lenient=True).where(lambda size: size > 0),
        blood_volume_ul=_by_value(text("blood_volume"), kinds.microlitres).astype(float),
        is_daytime=is_daytime & rows["indicator"].isin(["mf", UNKNOWN]),
        diagnostic=text("indicator").fillna("").map(fold),
        tas=tas.mask(rows["is_other_disease"]),  # the cut-offs are for filariasis
        decision=decision,
        survey_type=survey_type.fillna(""),
        eu_children=count("eu_children", lenient=True),
        critical_cutoff=count("critical_cutoff", lenient=True),
        is_census=(text("sampling").fillna("") + survey_type.fillna("")).map(kinds.says_census),
        is_children_only=has_young_only
        | _is_all_of_children(table, survey_type, oldest.fillna(youngest), log)
        | _by_value(survey_type, kinds.is_of_children).astype(bool),
        is_older_only=is_older_only,
        has_adults=oldest > OLDEST_CHILD,
        phase=phase.mask(is_mapping, BEFORE).replace("", UNKNOWN),
        is_phase_guessed=is_mapping,
        is_projected=table.yes_or_no(column_of(table, "projected")),
        **_areas(table),
        **_people(table, has_young_only | is_older_only),
    )


def _per_year(table: Table, role: str) -> int:
    """12 if the heading of these ages says months."""
    heading = column_of(table, role) or column_of(table, "age") or ""
    return 12 if re.search("month|mois|meses", fold(heading)) else 1


def _is_all_of_children(table: Table, types: pd.Series, ages: pd.Series, log: RunLog) -> bool:
    """Where no row has an age or a kind of survey, the title or the kind of site may tell."""
    if types.notna().any() or ages.notna().any():
        return False
    is_of_schools = re.search("school|ecole|escola", fold(column_of(table, "village") or ""))
    if not (is_of_schools or any(map(kinds.titles_children, (table.title, table.name)))):
        return False
    log.warn(
        "{file} gives no ages, and is taken to be of children, as {sign}. Add a column age_end "
        "if adults were tested too, or a column survey_type if it is a TAS.",
        file=table.name,
        sign="its sites are schools" if is_of_schools else "its title or name suggests",
    )
    return True


def _survey_types(table: Table) -> pd.Series:
    """From their own column, or else a column headed TAS, or else a decision that a TAS failed."""
    marks = table.text(table.find(*_TAS_MARKS))
    marks = marks.mask(marks.fillna("").map(fold).isin(["no", "non", "nao", "0", "false"]))
    marks = marks.map(
        lambda mark: (
            mark if len(mark) > len("true") else f"TAS {mark.casefold().removeprefix('tas')}"
        ),
        na_action="ignore",
    )
    decisions = table.text(column_of(table, "decision"))
    failures = decisions.where(_by_value(decisions, decision_in) == Verdict.FAILED)
    choices = zip(table.text(column_of(table, "survey_type")), marks, failures, strict=True)
    found = [next((cell for cell in cells if isinstance(cell, str)), None) for cells in choices]
    return pd.Series(found, table.frame.index, object)


def _by_value(cells: pd.Series, meaning: Callable[[str | None], object]) -> pd.Series:
    found = {cell: meaning(cell) for cell in set(cells)}
    return pd.Series([found[cell] for cell in cells], cells.index, object)


def _joined(table: Table, columns: Iterable[str | None]) -> pd.Series:
    """The cells of these columns as one text, which is empty if they all are."""
    joined = pd.Series("", table.frame.index, object)
    for column in dict.fromkeys(filter(None, columns)):
        joined += (f"{column}=" + table.text(column).str.casefold() + " ").fillna("")
    return joined


def _areas(table: Table) -> dict[str, pd.Series]:
    """What places a row, other than its village, district and coordinates."""
    wider = {name: table.text(table.find(*names)) for name, names in _WIDER_AREAS.items()}
    return wider | {
        "unit_id": _by_value(table.text(column_of(table, "unit_id")), unit_code),
        "evaluation_unit": table.text(column_of(table, "evaluation_unit")),
        "locality": _joined(table, map(table.find, _WITHIN_DISTRICT)),
    }


def _people(table: Table, is_age_band: pd.Series) -> dict[str, pd.Series]:
    """What tells the people of one row from those of another in the same survey."""
    sex = table.text(column_of(table, "sex")).fillna("").map(fold)
    # Sources write the same all-age survey as 0 to 99 and as 5 to 99.
    band = _joined(table, [column_of(table, "age_start"), column_of(table, "age_end")])
    ids = _id_columns(table)
    ages = [column_of(table, "age"), *map(table.find, ("age", *ROLES["age"]))]
    return {
        "sex": sex.mask(sex.str.match(_BOTH_SEXES), ""),
        "ages": band.where(is_age_band, "") + _joined(table, ages),
        "person": _joined(table, ids),
        "has_own_id": _joined(table, (c for c in ids if not _SHARED_IDS.search(fold(c)))) != "",
    }


def _id_columns(table: Table) -> list[str]:
    ids = [c for c in table.frame.columns if _PERSON_IDS.fullmatch(fold(c.rpartition("/")[2]))]
    return list(filter(None, [column_of(table, "record_id"), *ids]))


def programme_years(table: Table) -> pd.Series | None:
    """Years since any start, if the table counts time that way and not by the calendar."""
    column = column_of(table, "year") or table.find("round")
    if column is None or (column_of(table, "date") and "year" not in table.chosen_columns):
        return None
    if table.text(column).dropna().str.fullmatch(r"[12][ ,.\u00a0\u202f']\d{3}").all():
        return None  # calendar years with a thousands separator
    years = table.numbers(column, lenient=True)
    is_counted = years.notna().any() and years.abs().max() < _LEAST_CALENDAR_YEAR
    return table.numbers(column) if is_counted else None


def _dates(table: Table, months: pd.Series) -> pd.Series:
    """Decimal years from a date, or else a year, or else the year that the survey began."""
    date = pd.Series(np.nan, table.frame.index)
    columns = [column_of(table, "date"), column_of(table, "year"), table.find("Year_start")]
    if "year" in table.chosen_columns:
        columns = columns[1:2]
    for column in dict.fromkeys(filter(None, columns)):
        found = decimal_years(table.rows(date.isna()), column)
        date = date.fillna(found.where(found.between(*_YEARS)))
    month = months.map(month_number).astype(float)
    return date.mask((date % 1 == 0.5) & month.notna(), np.floor(date) + (month - 0.5) / 12)


def _single_ages(table: Table) -> pd.Series:
    """NaN for an age group. A spreadsheet turns the group 6-7 into a date, which is refused."""
    column = column_of(table, "age")
    cells = table.text(column).fillna("")
    if column and (is_date := cells.str.fullmatch(_DATE_FOR_AGES).astype(bool)).any():
        problem = "is a date, as a spreadsheet makes of an age group. Write it as in 6 to 7"
        raise table.error(column, is_date, problem)
    return _by_value(cells, kinds.single_age).astype(float)


def positives_of(prevalence: pd.Series, examined: pd.Series) -> pd.Series:
    """The nearest whole number, and at least one where the prevalence is above zero."""
    return np.maximum((prevalence * examined).round(), prevalence > 0)


def stated_prevalence(
    table: Table, column: str | None, counted: pd.Series, log: RunLog
) -> pd.Series:
    """As a fraction. The counts settle its scale where there are any."""
    if column is None:
        return counted * np.nan
    if counted.notna().any():
        table = table.without_uncalculated(column)
    has_sign = has_percent_sign(table, column)
    stated = table.numbers(column, lenient=bool(counted.notna().all()))
    bare = stated[~has_sign]
    votes = np.sign((bare - counted).abs() - (bare / 100 - counted).abs()).sum()
    if votes or not bare.max() > 0:
        return stated.where(has_sign, stated / (100 if votes > 0 else 1))
    is_percent = is_named_percent(column) or bool(bare.max() > 1)
    if not is_percent and not is_named_fraction(column):
        examined = table.numbers(column_of(table, "examined"), whole=True, lenient=True)
        is_percent = scales_that_fit(bare, examined[~has_sign]) == ["percent"]
    log.note(
        f"{table.name}: {column} is read as {'percent' if is_percent else 'a fraction'}; a % "
        "sign in the heading or the cells settles it."
    )
    return stated.where(has_sign, stated / (100 if is_percent else 1))
