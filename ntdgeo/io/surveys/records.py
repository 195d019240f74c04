"""A file's surveys. Every row is either used, or set aside with its reason."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.surveys import repeats
from ntdgeo.io.surveys.columns import ROLES, column_of
from ntdgeo.io.tables.table import KEYS_PER_SHEET, Table
from ntdgeo.runtime.wording import listed
from ntdgeo.spatial.geodesy import LONLAT


class SetAside(StrEnum):
    """The reasons that later steps act on. Any other is only words."""

    NOT_SELECTED = "not selected by --where"
    TOTAL = "totals of other rows"
    DUPLICATE = "duplicates"
    MISDATED = "dated after this year"
    TOO_OLD = "from long before the baseline"
    OVERTAKEN = "overtaken by a higher baseline at their site"


@dataclass(frozen=True, eq=False)
class Surveys:
    """The usable surveys of a file.

    `frame` is indexed by the rows' keys, as `table.frame` is, and has:

    - `row`, the number that a spreadsheet shows; its `sheet`, if there are several; and `row_name`,
      both in words. Rows of other sheets, and tests side by side, share a number but not a key.
    - `site`, a number for the village; `village`, a label that no other site has; and the
      site's `district` (or missing), `longitude` and `latitude` (or NaN).
    - `unit`: the position in the boundaries, or `NO_UNIT` (-1).
    - `year`, and `date` in decimal years (mid-year if only the year is known); NaN if unknown.
    - `indicator`: mf, antigen, antibody, unknown, or the lower-case name of another diagnostic;
      and `is_other_disease`, where that is plainly not of lymphatic filariasis.
    - `examined` and `positive`, as floats; `prevalence`, a fraction, from them or else as stated.
    - `village_size` and `blood_volume_ul`, or NaN.
    - `is_children_only` (such as a TAS), `is_daytime`, `is_projected`, and `phase`: before or after
      treatment began, or unknown.
    - `tas` (its number; NaN for other surveys), `decision`, `evaluation_unit` and `unit_id`.
    - `survey_type` as written; and for a TAS, `eu_children`, `critical_cutoff` and `is_census`.
    - `flags`: doubts about the row in words, or "".

    `table` is the whole file, for any other column; `reasons` says why each other row is unused.
    `as_read` has every selected row, used or not, with its own name and place and no site.
    """

    table: Table
    frame: pd.DataFrame
    reasons: pd.Series
    as_read: pd.DataFrame = field(default_factory=pd.DataFrame)
    originals: pd.Series = field(default_factory=pd.Series)  # the key that each duplicate copies

    @property
    def name(self) -> str:
        """The file's name."""
        return self.table.name

    @property
    def used_rows(self) -> Table:
        """The table's rows that are in `frame`."""
        return self.table.rows(self.table.frame.index.isin(self.frame.index))

    @property
    def rejected(self) -> pd.DataFrame:
        """The rows set aside: `row`, `reason`, any `sheet`, and the file's own main columns."""
        found = [self.table.recognised.get("sheet"), *(column_of(self.table, r) for r in ROLES)]
        columns = dict.fromkeys(filter(None, found))
        reasons = self.reasons.sort_index()
        own = self.table.frame.loc[
            reasons.index, [c for c in columns if c not in ("row", "reason")]
        ]
        return pd.DataFrame(
            {"row": self.table.row_numbers()[reasons.index], "reason": reasons}
        ).join(own)

    @property
    def is_lost(self) -> pd.Series:
        """For each row of `as_read`, whether it is unused though no other row stands for it."""
        reasons = self.reasons.reindex(self.as_read.index)
        is_repeat = self.as_read.index.isin(self.originals.index) & self.as_read["tas"].isna()
        return reasons.notna() & ~is_repeat & (reasons != SetAside.TOTAL)

    @cached_property
    def merges(self) -> pd.DataFrame:
        """The names, positions and rows that are taken as one village or one survey."""
        if self.as_read.empty:
            return pd.DataFrame()
        return repeats.merges(self.frame[self.frame["tas"].isna()], self.as_read)

    def reason_counts(self) -> str:
        """How many rows were set aside for each reason, in words."""
        counts = Counter(reason.partition(" (")[0] for reason in self.reasons)
        return "; ".join(f"{count:,} {reason}" for reason, count in counts.most_common())

    def set_aside(self, is_unusable: Any, reason: str | pd.Series) -> "Surveys":
        """Move rows to the rejected ones; having none left is an error.

        A reason reads well after a count ("3 without a year"); details follow in brackets.
        """
        is_unusable = np.asarray(is_unusable, bool)
        added = pd.Series(reason, self.frame.index, object)[is_unusable]
        reasons = pd.concat([self.reasons, added]) if len(self.reasons) else added
        surveys = replace(self, frame=self.frame[~is_unusable], reasons=reasons)
        if len(surveys.frame) == 0:
            raise InputError(
                f"{self.name} has no usable rows: {surveys.reason_counts()}. The last is row "
                f"{self.table.row_name(added.index[-1])}, {added.iloc[-1]}. Check the file, "
                "--where and --column."
            )
        return surveys

    def sites(self) -> gpd.GeoDataFrame:
        """A row per site in use, indexed by `site`. One without coordinates has no geometry."""
        columns = ["village", "district", "longitude", "latitude", "unit"]
        sites = self.frame.drop_duplicates("site").set_index("site").sort_index()[columns]
        points = gpd.GeoSeries.from_xy(sites["longitude"], sites["latitude"], crs=LONLAT)
        return gpd.GeoDataFrame(sites, geometry=points.where(sites["longitude"].notna(), None))


def of_all_files(files: Sequence[Surveys]) -> Surveys:
    """Several files' rows, before any is checked. The table keeps only the columns of roles."""
    if len(files) == 1:
        return files[0]
    labels = [[f"{e.name}#{sheet}" for sheet in e.table.sheets] or [e.name] for e in files]
    sheets, parts = tuple(label for own in labels for label in own), []
    for number, each in enumerate(files):
        first, count = sum(map(len, labels[:number])), len(labels[number])
        place, row = np.divmod(each.table.frame.index.to_numpy(), KEYS_PER_SHEET)
        place = first + place % count + place // count * len(sheets)
        keys = dict(zip(each.table.frame.index, row + place * KEYS_PER_SHEET, strict=True))
        columns = {role: name for role in ROLES if (name := column_of(each.table, role))}
        cells = each.table.frame[list(columns.values())].set_axis(list(columns), axis=1)
        parts.append(
            [p.rename(index=keys) for p in (cells, each.frame, each.reasons, each.as_read)]
        )
    cells, frame, reasons, as_read = map(pd.concat, zip(*parts, strict=True))
    table = Table(listed(each.name for each in files), cells, sheets=sheets, is_of_files=True)
    names = {"sheet": table.sheet_names(), "row_name": cells.index.to_series().map(table.row_name)}
    return Surveys(table, frame.assign(**names), reasons, as_read.assign(**names))
