"""A survey table's columns, found by their usual names and read into standard ones."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.io.formats.dates import decimal_years, month_number
from ntdgeo.io.formats.fractions import has_percent_sign, is_named_percent
from ntdgeo.io.formats.places import read_coordinates
from ntdgeo.io.formats.tables import Table, fold
from ntdgeo.runtime.run_log import RunLog

# Each role of `--column`, and its other usual names: WHO ESPEN's, English, French and Portuguese.
ROLES = {
    "village": (
        "LocationName", "site", "site_name", "village_name", "sentinel_site", "community",
        "localite", "nom_du_village", "aldeia", "localidade", "comunidade", "location", "name",
        "nom", "nome", "site_id", "village_id",
    ),
    "district": (
        "IU_NAME", "IUs_NAME", "ADMIN2_NAME", "admin2", "distrito", "district_sanitaire", "unit",
    ),
    "country": ("pays", "pais"),
    "longitude": (),
    "latitude": (),
    "year": ("SurveyYear", "annee", "ano", "Year_start"),
    "date": ("survey_date", "data", "date_enquete"),
    "month": ("MonthSurvey", "mois", "mes"),
    "indicator": (
        "diagnostic", "Method_2", "test", "test_type", "teste", "diagnostico", "indicateur",
        "indicador", "method", "methode", "metodo",
    ),
    "examined": (
        "tested", "n_examined", "n_tested", "number_examined", "number_tested", "no_exam",
        "no_examined", "ntest", "sample_size", "examines", "examinees", "testes",
        "nombre_examines", "examinados", "testados", "n",
    ),
    "positive": (
        "positives", "n_positive", "number_positive", "no_positive", "no_inf", "npos", "pos",
        "positif", "positifs", "nombre_positifs", "positivo", "positivos",
    ),
    "prevalence": ("prevalence_percent", "prevalence_pct", "prevalencia", "prev"),
    "village_size": ("population", "village_population", "populacao", "pop"),
    "blood_volume": ("blood_volume_ul", "volume_de_sang", "volume_de_sangue"),
    "survey_type": ("Method_0", "type_enquete", "tipo_de_inquerito"),
    "age_end": ("age_max", "max_age", "idade_maxima"),
    "phase": ("PoT", "fase"),
    "projected": ("is_projected",),
}  # fmt: skip
# The further roles of a table of repeated surveys.
SERIES_ROLES = {
    "burden": ("mean_burden", "worm_burden", "mean_worm_burden", "worms", "intensity", "w"),
    "eggs": ("mean_eggs", "egg_count", "mean_egg_count", "epg", "mean_epg", "eggs_per_10ml"),
    "post": ("after", "post_treatment"),
    "timing": ("stage", "pre_post", "phase"),
    "coverage": ("coverage_percent", "coverage_pct", "couverture", "cobertura", "EpiCov"),
    "efficacy": (),
    "first_round": ("Year_MDA",),
}
OTHER_NAMES = ROLES | SERIES_ROLES
MORBIDITY = "morbidity"
UNKNOWN = "unknown"

_OLDEST_CHILD = 15
_YEARS = (1901, 2200)
_LEAST_CALENDAR_YEAR = 1000
# The first pattern that fits a diagnostic's folded name decides it.
_INDICATORS = {
    MORBIDITY: re.compile("clinic|cliniq|lymphoe|lymphed|linfed|hydroc|hidroc|morbid|elephant"),
    "antibody": re.compile("antibod|anticor|wb123|bm14|bm33|bmr1|brugia|ov16|igg"),
    "antigen": re.compile(
        "^(ict|fts|qfat|cfa)|^ag$|antigen|og4c3|teststrip|immunochrom|serolog|sorolog"
    ),
    "mf": re.compile(
        "^mf|microfil|smear|nightblood|bloodfilm|filtration|chamber|knott|parasitolog"
        "|goutte|frottis|gotaespessa"
    ),
}
_VAGUE_DIAGNOSTIC = re.compile("rapid|other|autre|outro")


def column_of(table: Table, role: str) -> str | None:
    """The table's column for a role, if it has one."""
    return table.find(role, *OTHER_NAMES[role])


def read_indicators(table: Table) -> pd.Series:
    """mf, antigen, antibody, morbidity or unknown; any other diagnostic keeps its own name."""

    def classify(diagnostic: str | None, family: str | None) -> str:
        is_vague = diagnostic is None or _VAGUE_DIAGNOSTIC.search(fold(diagnostic))
        for text in (diagnostic, family if is_vague or fold(family) == "clinical" else None):
            for indicator, pattern in _INDICATORS.items():
                if pattern.search(fold(text or "")):
                    return indicator
        return (diagnostic or UNKNOWN).casefold()

    columns = column_of(table, "indicator"), table.find("Method_1")
    pairs = list(zip(*map(table.text, columns), strict=True))
    found = {pair: classify(*pair) for pair in set(pairs)}
    return pd.Series([found[pair] for pair in pairs], table.frame.index, object)


def read_columns(table: Table, crs: Any, log: RunLog) -> pd.DataFrame:
    """The standard columns for every row. What the table lacks is missing."""

    def text(role: str) -> pd.Series:
        return table.text(column_of(table, role))

    def count(role: str, lenient: bool = False) -> pd.Series:
        return table.numbers(column_of(table, role), whole=True, lenient=lenient)

    def matches(role: str, pattern: str) -> pd.Series:
        return text(role).map(lambda word: bool(re.search(pattern, fold(word or "")))).astype(bool)

    rows = pd.DataFrame({role: text(role) for role in ("village", "district", "country")})
    districts = filter(None, (table.find(name) for name in ("district", *ROLES["district"])))
    rows["districts_named"] = sum(table.text(column).notna() for column in set(districts))
    rows = rows.join(read_coordinates(table, crs, log))
    date = _dates(table, text("month"))
    rows = rows.assign(
        row=rows.index, year=np.floor(date), date=date, indicator=read_indicators(table)
    )
    rows = rows.assign(examined=count("examined"), positive=count("positive"))
    is_tas = matches("survey_type", r"^(repeated)?tas|transmissionassess")
    phases = [
        matches("phase", "^(pre|before|baseline|avant|antes)(?!tas)"),
        matches("phase", "^(pos|after|apres|depois|during|pretas)"),
    ]
    return rows.assign(
        stated_prevalence=_stated_prevalence(table, rows["positive"] / rows["examined"], log),
        village_size=count("village_size", lenient=True).where(lambda size: size > 0),
        blood_volume_ul=count("blood_volume", lenient=True).where(lambda volume: volume > 0),
        is_children_only=is_tas | (count("age_end", lenient=True) <= _OLDEST_CHILD),
        phase=np.select(phases, ["before", "after"], UNKNOWN),
        is_projected=table.yes_or_no(column_of(table, "projected")),
    )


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


def _stated_prevalence(table: Table, counted: pd.Series, log: RunLog) -> pd.Series:
    """As a fraction. The counts settle its scale where there are any."""
    column = column_of(table, "prevalence")
    if column is None:
        return counted * np.nan
    has_sign = has_percent_sign(table, column)
    stated = table.numbers(column, lenient=bool(counted.notna().all()))
    bare = stated[~has_sign]
    votes = np.sign((bare - counted).abs() - (bare / 100 - counted).abs()).sum()
    is_percent = votes > 0 if votes else is_named_percent(column) or bool(bare.max() > 1)
    if not votes and bare.max() > 0:
        log.note(
            f"{table.name}: {column} is read as {'percent' if is_percent else 'a fraction'}; a % "
            "sign in the heading or the cells settles it."
        )
    return stated.where(has_sign, stated / (100 if is_percent else 1))
