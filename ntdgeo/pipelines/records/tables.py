"""A programme's surveys and MDA as tables for the user."""

import numpy as np
import pandas as pd

from ntdgeo.io.surveys.repeats import row_list
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.pipelines.records.programme import Programme
from ntdgeo.pipelines.records.surveys import SurveyRecords
from ntdgeo.programme.treatment_records import UNMATCHED_COLUMNS

_TAS_FIELDS = (
    *("name", "year", "tas", "examined", "positive", "target", "cutoff", "decision", "verdict"),
    *("districts", "rows"),
)


def tas_table(records: SurveyRecords | None) -> pd.DataFrame:
    """tas.csv: each transmission assessment survey, once."""
    rows = (
        [
            (
                *(each.name, each.year or None, each.number or None, each.examined, each.positive),
                *(each.target, each.cutoff, str(each.decision), str(each.verdict)),
                ", ".join(records.districts.names[key] for key in each.districts),
                row_list(records.surveys.as_read.loc[each.rows]),
            )
            for each in records.tas
        ]
        if records
        else []
    )
    counts = dict.fromkeys(("year", "tas", "examined", "positive", "cutoff"), "Int64")
    table = pd.DataFrame(rows, columns=list(_TAS_FIELDS))
    return table.astype(dict.fromkeys(counts, float)).round(dict.fromkeys(counts, 0)).astype(counts)


def judged_surveys(records: SurveyRecords | None) -> pd.DataFrame:
    """Those of sites and each TAS, under their keys. `units` are tuples."""
    fields = ["village", "year", "indicator", "examined", "positive", "longitude", "latitude"]
    if records is None:
        return pd.DataFrame(columns=[*fields, "kind", "units", "who_result", "decided_by"])
    rows = records.rows
    of_sites = rows[fields].assign(
        kind=np.where(rows["is_mapping"], "baseline", "later"),
        units=pd.Series([(unit,) * (unit != NO_UNIT) for unit in rows["unit"]], rows.index, object),
    )
    of_tas = {
        min(each.counted or each.rows): {
            field: getattr(each, field) for field in (*fields[1:5], "units")
        }
        | {"village": each.name, "kind": "tas"}
        for each in records.tas
    }
    found = pd.concat([of_sites, pd.DataFrame.from_dict(of_tas, "index")]) if of_tas else of_sites
    return found.join(records.verdicts).sort_index()


def reported_history(programme: Programme) -> pd.DataFrame:
    """A row for each unit and year that a file speaks of. What it does not say is missing."""
    rows = [
        (unit, each.year, each.rounds, each.drug, np.mean(each.coverages or np.nan), each.origin)
        for unit, history in enumerate(programme.histories or ())
        for each in history.years
    ]
    table = pd.DataFrame(rows, columns=["unit", "year", "rounds", "drug", "coverage", "origin"])
    return table.astype({"unit": int, "year": int, "rounds": "Int32", "coverage": float})


def unmatched(programme: Programme) -> pd.DataFrame:
    """Places of the history that are no unit, and units that are not in the history."""
    records, rows = programme.files.treatment, []
    if records is not None:
        rows = records.unmatched.to_numpy().tolist() + [
            ("boundaries", name, code, "no record of treatment")
            for name, code, each in zip(
                records.unit_names, records.unit_ids, programme.standings, strict=True
            )
            if not each.records.mda.years
        ]
    return pd.DataFrame(rows, columns=UNMATCHED_COLUMNS)
