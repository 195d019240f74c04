"""A user's table: finding its columns, and reading its cells as text or numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.tables import numbers
from ntdgeo.runtime.checks import suggestion

LONGITUDE_NAMES = ("longitude", "lon", "long", "lng")
LATITUDE_NAMES = ("latitude", "lat")
UNCALCULATED = "=(never calculated)"  # stands in a cell whose formula has no stored result
KEYS_PER_SHEET = 10**9
_YES = {"1", "true", "t", "yes", "y", "x", "oui", "vrai", "sim", "verdadeiro"}
_NO = {"0", "false", "f", "no", "n", "non", "faux", "nao", "falso"}
_COUNTRY_CODE_HEADER = re.compile("iso|country|pays|pais")


def fold(text: Any) -> str:
    """Text without case, accents, spaces or punctuation: what headers and names are matched on."""
    return _folded(str(text))


@lru_cache(maxsize=2**14)
def _folded(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


@lru_cache(maxsize=2**12)
def words_of(text: str) -> tuple[str, ...]:
    """The folded words of a heading, however they are joined. A % sign is the word percent."""
    spaced = re.sub(r"(?<=[a-zà-ÿ]{2})(?=[A-Z])", " ", unicodedata.normalize("NFC", text))
    return tuple(filter(None, map(fold, re.split(r"[\W_]+", spaced.replace("%", " percent ")))))


def is_total(cell: Any) -> bool:
    """Whether a cell labels a row that sums others."""
    return re.fullmatch("(grand|sub|sous)?tota(l|ls|ux|is)(general|geral)?", fold(cell)) is not None


@dataclass(frozen=True, eq=False)
class Table:
    """A user's table. Cells are as found.

    The index holds each row's key. That is the number which the user sees, unless the rows come
    from several sheets or one row is read as several: `row_numbers` and `row_name` always give
    what the user sees. A column that `find` did not find reads as missing in every row.
    """

    name: str
    frame: pd.DataFrame
    delimiter: str = ","
    chosen_columns: Mapping[str, str] = field(default_factory=dict)  # role: column, from --column
    is_layer: bool = False  # a GIS layer, whose longitude and latitude come from its geometry
    recognised: Mapping[str, str] = field(default_factory=dict)  # role: column, by a reader's rules
    sheets: tuple[str, ...] = ()  # if there are several
    is_of_files: bool = False  # `sheets` name several files
    heading_parts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # from the top down
    tags: Mapping[str, str] = field(default_factory=dict)  # column: its HXL tag
    merged: Mapping[str, frozenset[int]] = field(default_factory=dict)  # rows that share a cell
    lacks_results: bool = False  # some cell is UNCALCULATED
    title: str = ""  # the text above the header
    flag_prefix: str = "--"  # before `column` and `crs`, in the flags that apply to this table

    def row_numbers(self) -> pd.Series:
        """Each row's number, as a spreadsheet shows it."""
        return pd.Series(self.frame.index % KEYS_PER_SHEET, self.frame.index)

    def sheet_names(self) -> pd.Series:
        """Each row's sheet, or "" if there is only one."""
        names = np.array(self.sheets or [""], object)
        places = self.frame.index.to_numpy() // KEYS_PER_SHEET % len(names)
        return pd.Series(names[places], self.frame.index, object)

    def row_name(self, key: int) -> str:
        """What follows the word "row" in a message: "5", or "5 of sheet 2023"."""
        place, number = divmod(int(key), KEYS_PER_SHEET)
        if not self.sheets:
            return str(number)
        sheet = self.sheets[place % len(self.sheets)]
        return f"{number} of {sheet}" if self.is_of_files else f"{number} of sheet {sheet}"

    def copy_keys(self, copy: int) -> pd.Index:
        """Keys for the rows when they are read once more, that still lead back to the file."""
        return self.frame.index + copy * max(len(self.sheets), 1) * KEYS_PER_SHEET

    def with_role(self, role: str, values: pd.Series) -> "Table":
        """With a further column, which `find(role)` then gives."""
        name = role
        while fold(name) in map(fold, self.frame.columns):
            name += " as read"
        frame = self.frame.assign(**{name: values})
        return replace(self, frame=frame, recognised={**self.recognised, role: name})

    def rows(self, keep: np.ndarray | pd.Series) -> "Table":
        """The rows where `keep` is true."""
        return replace(self, frame=self.frame[np.asarray(keep, bool)])

    def find(self, role: str, *other_names: str) -> str | None:
        """The column chosen for `role`, or else the first with one of these names."""
        if role in self.chosen_columns:
            return self.chosen_columns[role]
        if role in self.recognised:
            return self.recognised[role] if self.recognised[role] in self.frame else None
        for name in (role, *other_names):
            found = self._columns_by_name.get(fold(name), [])
            if len(found) > 1 and name not in found:
                raise InputError(f"{self.name} has more than one column {name!r}. Keep just one.")
            if found:
                return name if name in found else str(found[0])
        return None

    @cached_property
    def _columns_by_name(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for column in self.frame.columns.tolist():
            found.setdefault(fold(column), []).append(column)
        return found

    def require(self, role: str, *other_names: str, remedy: str = "") -> str:
        """Like `find`, but a missing column is an error."""
        column = self.find(role, *other_names)
        if column is None:
            names = [str(column) for column in self.frame.columns]
            listed = ", ".join(names[:60]) + (", ..." if len(names) > 60 else "")
            raise InputError(
                f"{self.name} has no column {role!r}.{suggestion(role, names)} "
                f"Its columns are: {listed}. {remedy}".strip()
            )
        return column

    def text(self, column: str | None) -> pd.Series:
        """A column as strings, with None for missing. In a country column, NA is Namibia."""
        if column is None:
            return pd.Series([None] * len(self.frame), self.frame.index, object)
        self._check_calculated(column)
        missing = numbers.MISSING_WORDS - (
            {"na"} if _COUNTRY_CODE_HEADER.search(fold(column)) else set()
        )
        cells = [
            c if isinstance(c, str) else "" if pd.isna(c) else _as_text(c)
            for c in self.frame[column].tolist()
        ]
        texts = {c: None if c.strip().casefold() in missing else c.strip() for c in set(cells)}
        values = list(map(texts.get, cells))
        return pd.Series(values, self.frame.index, object)

    def numbers(
        self, column: str | None, *, whole: bool = False, lenient: bool = False
    ) -> pd.Series:
        """A column as floats, with NaN for missing. `5%` becomes 0.05.

        With `whole`, the column holds counts, so 1,234 is over a thousand. Text that is no number
        is an error or, with `lenient`, NaN.
        """
        if column is None:
            return pd.Series(np.nan, self.frame.index)
        self._check_calculated(column)
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            return cells.astype(float)
        distinct = cells.dropna().unique()
        mark = self._decimal_mark(distinct, whole)
        parsed = {}
        for cell in distinct:
            try:
                is_text = isinstance(cell, str)
                parsed[cell] = numbers.parse_number(cell.strip(), mark) if is_text else float(cell)
            except numbers.AmbiguousNumberError:
                problem = "could have a decimal mark or a thousands separator. Write it plainly"
                raise self.error(column, cells == cell, problem) from None
            except (TypeError, ValueError):
                if not lenient:
                    problem = "is not a number. Correct it, or leave the cell empty"
                    raise self.error(column, cells == cell, problem) from None
        return cells.astype(object).map(parsed).astype(float)

    def checked_numbers(
        self, column: str, low: float, high: float, *, whole: bool = False
    ) -> pd.Series:
        """Like `numbers`, for a column that needs a value from `low` to `high` in every row."""
        values = self.numbers(column, whole=whole)
        if values.isna().any():
            raise self.error(column, values.isna(), "is missing. Fill it in, or remove the row")
        wrong = ~(values.between(low, high) & np.isfinite(values))
        if wrong.any():
            hint = ". Give fractions, not percentages" if high == 1 else ""
            raise self.error(column, wrong, f"must be from {low:g} to {high:g}{hint}")
        if whole and (values % 1 != 0).any():
            raise self.error(column, values % 1 != 0, "must be a whole number")
        return values

    def choices(self, column: str, allowed: Sequence[str]) -> pd.Series:
        """A column in which every cell is one of these lower-case words, in any case."""
        words = self.text(column).fillna("").map(str.casefold)
        if not words.isin(allowed).all():
            raise self.error(column, ~words.isin(allowed), f"must be {' or '.join(allowed)}")
        return words

    def yes_or_no(self, column: str | None) -> pd.Series:
        """A column of flags. Blank is no, and a word that is neither is an error."""
        words = self.text(column).fillna("no").map(lambda text: fold(re.sub(r"[.,]0+$", "", text)))
        if column and (is_unclear := ~words.isin(_YES | _NO)).any():
            raise self.error(column, is_unclear, "is neither yes nor no. Write 1 or 0")
        return words.isin(_YES)

    def error(self, column: str, is_wrong: np.ndarray | pd.Series, problem: str) -> InputError:
        """An error that names the first wrong cell."""
        cells = self.frame[column][np.asarray(is_wrong, bool)]
        value = (
            "the value" if pd.isna(cells.iloc[0]) or cells.iloc[0] == "" else f"'{cells.iloc[0]}'"
        )
        row = self.row_name(cells.index[0])
        return InputError(f"{self.name}, row {row}, column {column}: {value} {problem}.")

    def without_uncalculated(self, column: str) -> "Table":
        """For a column that only repeats what others say: formulas without a result are blank."""
        if not self.lacks_results:
            return self
        cells = self.frame[column]
        return replace(self, frame=self.frame.assign(**{column: cells.mask(cells == UNCALCULATED)}))

    def _check_calculated(self, column: str) -> None:
        if self.lacks_results and (is_formula := self.frame[column] == UNCALCULATED).any():
            raise InputError(
                f"{self.name}, row {self.row_name(is_formula.idxmax())}, column {column}: the "
                "cell holds a formula that was never calculated. Open the workbook in Excel or "
                "LibreOffice, recalculate it and save it."
            )

    def _decimal_mark(self, cells: Iterable[Any], whole: bool) -> str | None:
        """The column's decimal mark, from itself, then from its table, then from the delimiter."""
        unclear = [cell for cell in cells if numbers.could_be_thousands(cell)]
        if not unclear or (mark := numbers.decimal_mark(cells)):
            return numbers.decimal_mark(cells)
        if whole and not all(cell.endswith("000") for cell in unclear):
            return "," if "." in unclear[0] else "."
        mark = numbers.decimal_mark(self.frame.head(2000).to_numpy().ravel())
        return mark or ("." if self.delimiter == "," else None)


def _as_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def table_of_frame(frame: pd.DataFrame, name: str, first_row: int = 1) -> Table:
    """Wrap a frame, numbering its rows."""
    if frame.empty:
        raise InputError(f"{name} has no rows.")
    frame = pd.DataFrame(frame).set_axis(np.arange(len(frame)) + first_row)
    return Table(name, frame.set_axis(checked_header(frame.columns, name), axis=1))


def checked_header(header: Sequence[Any], name: str) -> list[str]:
    columns = [_as_text(cell) or f"column {index}" for index, cell in enumerate(header, 1)]
    for column, count in Counter(columns).items():
        if count > 1:
            raise InputError(f"{name} has more than one column {column!r}. Rename or remove one.")
    return columns
