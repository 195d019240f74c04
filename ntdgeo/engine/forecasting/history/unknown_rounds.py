"""The drug, number and coverage of rounds where no file gives them."""

import numpy as np
import pandas as pd

from ntdgeo.programme.calendars import Calendar, national_rows
from ntdgeo.programme.regimens import weakest
from ntdgeo.programme.treatment_records import EFFECTIVE, TreatmentRecords
from ntdgeo.runtime.run_log import RunLog

_USUAL_DRUG = "IA"


def _median_by_unit(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).median(axis=1).to_numpy()[:, None]


def fill_coverage(calendar: Calendar, records: TreatmentRecords, log: RunLog) -> None:
    """Reported figures replace classes, and then fill the gaps."""
    is_given, own = calendar.chance > 0, slice(len(records.unit_names))
    coverage = calendar.coverage
    coverage[~is_given] = np.nan
    if count := int((coverage[own] > 1).sum()):
        log.note("Coverage over 100% is taken as 100% in {count:# case|# cases}.", count=count)
    np.minimum(coverage, 1, out=coverage)
    rows = national_rows(records, calendar.years)
    national = np.full(len(calendar.years), np.nan) if rows is None else rows["coverage"].to_numpy()
    from_who = f"{records.national.name}, national" if records.national else ""

    def put(where: np.ndarray, values: np.ndarray | float, origin: str) -> np.ndarray:
        values = np.broadcast_to(values, where.shape)
        done = where & ~np.isnan(values)
        coverage[done], calendar.cov_origin[done] = values[done], origin
        return where & ~done

    is_class = calendar.is_class & is_given
    calendar.cov_origin[is_class] += ", a class"
    effective = np.where(~is_class & (coverage >= EFFECTIVE), coverage, np.nan)
    left = is_class & (coverage == EFFECTIVE)
    left = put(left, np.where(national >= EFFECTIVE, national, np.nan), from_who)
    put(left, _median_by_unit(effective), "its median in effective years")
    left = put(is_given & np.isnan(coverage), _median_by_unit(coverage), "its median")
    typical = pd.Series(coverage.ravel()).median()
    left = put(put(left, national, from_who), typical, "median of all units")
    if left[own].any():
        log.warn("No history gives any coverage for some rounds, so 65% is assumed.")
    put(left, EFFECTIVE, "assumed")
    coverage[~is_given], calendar.cov_origin[~is_given] = 0.0, ""


def fill_drugs(calendar: Calendar, records: TreatmentRecords, log: RunLog) -> None:
    """The unit's drug in other years, else the country's."""
    is_given = calendar.chance > 0
    drug = pd.DataFrame(calendar.drug, dtype=object).where(is_given & (calendar.drug != ""))
    of_country = pd.Series([weakest(drug[at].mode()) for at in drug], dtype=object)
    rounds = np.ones(len(calendar.years))
    if (rows := national_rows(records, calendar.years)) is not None:
        of_country = of_country.mask(of_country == "", rows["drug"].fillna("").to_numpy())
        rounds = np.where(calendar.has_row.any(), 1, rows["rounds"].fillna(1))
    of_country = of_country.mask(of_country == "").ffill().bfill()
    # Triple therapy is recent, so it says nothing of a unit's earlier years.
    later = drug.mask(drug == "IDA").bfill(axis=1)
    filled = drug.ffill(axis=1).astype(object).fillna(later.astype(object))
    filled = filled.where(filled.notna(), np.broadcast_to(of_country.to_numpy(), filled.shape))
    if (filled.isna().to_numpy() & is_given)[: len(records.unit_names)].any():
        log.note("No history names the drug, so it is taken to be ivermectin with albendazole.")
    calendar.drug = np.where(is_given, np.where(filled.isna(), _USUAL_DRUG, filled), "")
    calendar.rounds = (np.where(calendar.rounds > 0, calendar.rounds, rounds) * is_given).astype(
        int
    )
