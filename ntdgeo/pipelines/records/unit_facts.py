"""What makes the rules differ between units: the vector, and the other filarial infections."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.histories.co_endemicity import (
    co_endemicity_columns,
    read_co_endemicity,
    require_columns,
)
from ntdgeo.io.histories.countries import rows_of_country
from ntdgeo.io.surveys.kinds import is_in_pacific_aedes_area
from ntdgeo.io.tables.table import Table
from ntdgeo.io.tables.table_files import read_table
from ntdgeo.io.units.boundaries import Boundaries
from ntdgeo.io.units.joining import UnitJoiner
from ntdgeo.io.units.place_columns import place_column
from ntdgeo.pipelines.summaries import WHOLE_AREA
from ntdgeo.programme.regimens import ALBENDAZOLE, DA, IDA, CoEndemicity, Endemicity
from ntdgeo.runtime.checks import several
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import listed

NO_SURVEYS = pd.DataFrame(columns=["unit", "country", "region"])


def has_aedes(boundaries: Boundaries) -> np.ndarray:
    """By unit, from its place or its country."""
    fields = boundaries.fields
    countries = fields.text(place_column(fields, "country")).to_numpy()
    return is_in_pacific_aedes_area(boundaries.centres.assign(country=countries)).to_numpy()


def co_endemicity_of(
    sources: TableSource | Sequence[TableSource] | None,
    boundaries: Boundaries,
    log: RunLog,
    other_tables: Sequence[Table] = (),
    survey_places: pd.DataFrame = NO_SURVEYS,
) -> list[CoEndemicity]:
    """By unit, from `--coendemicity` and from any other table that has the columns."""
    tables = [require_columns(read_table(each, "--coendemicity", log)) for each in several(sources)]
    tables += filter(co_endemicity_columns, other_tables)
    ours = rows_of_country(tables, boundaries, survey_places) if tables else []
    return read_co_endemicity(ours, UnitJoiner(boundaries), log)


def refuse_unsafe_drugs(
    drugs: Mapping[str, set[str]],
    boundaries: Boundaries | None,
    sources: TableSource | Sequence[TableSource] | None,
    log: RunLog,
) -> None:
    """For a projection, which gives each scenario's `drugs` to every unit alike."""
    names = [WHOLE_AREA] if boundaries is None else boundaries.unit_names
    others = [CoEndemicity()] if boundaries is None else co_endemicity_of(sources, boundaries, log)
    for scenario, own in drugs.items():
        for drug in sorted(own):
            each = zip(names, others, strict=True)
            if unsafe := [name for name, unit in each if unit.safe_drug(drug) != drug]:
                raise InputError(
                    f"Scenario {scenario} gives {drug}, which onchocerciasis or loiasis makes "
                    f"unsafe in {listed(unsafe)}. Leave those units out with --where, and project "
                    "them apart with --drug IA or, where there is loiasis, --drug A."
                )
    tell_of_unknown_safety([set().union(*drugs.values())] * len(names), others, names, log)


def tell_of_unknown_safety(
    drugs: Sequence[set[str]], others: Sequence[CoEndemicity], names: Sequence[str], log: RunLog
) -> None:
    """Each is by unit. DEC gets a warning, and ivermectin, the usual drug, a note."""
    each = list(zip(names, drugs, others, strict=True))
    with_dec = [(name, unit) for name, own, unit in each if own & {DA, IDA}]
    if unknown := [name for name, unit in with_dec if unit.is_unknown]:
        log.warn(
            "DEC is unsafe where there is onchocerciasis or loiasis, and that is unknown for "
            "{names:listed}. Find out before it is given (--coendemicity).",
            names=unknown,
        )
    if with_dec and any(unit.oncho == Endemicity.ENDEMIC for unit in others):
        log.warn("WHO's request form gives no DEC anywhere in a country that has onchocerciasis.")
    unknown = [
        n for n, own, unit in each if own - {ALBENDAZOLE} and unit.loiasis == Endemicity.UNKNOWN
    ]
    if unknown:
        log.note(
            "Ivermectin is unsafe where there is loiasis, and that is unknown for {names:listed} "
            "(--coendemicity).",
            names=unknown,
        )
