"""Fields that several dialogs have."""

from __future__ import annotations

from dataclasses import replace

from .fields import CHOICE, COLUMN, INTEGER, LIST, POLYGONS, RASTER, SWITCH, TABLE, TEXT, Field


def advanced(*fields: Field) -> tuple[Field, ...]:
    """The fields, under Advanced Parameters."""
    return tuple(replace(field, is_advanced=True) for field in fields)


def table(flag: str, label: str, is_required: bool = True) -> Field:
    """A command's main table or point layer."""
    return Field(flag, label, TABLE, is_required=is_required, layer_flag="--layer")


def columns(parent: str, **labels: str) -> tuple[Field, ...]:
    """Field pickers for roles of --column. Left empty, the usual names are looked for."""
    return advanced(
        *(
            Field("--column", f"Field: {label}", COLUMN, parent=parent, role=role)
            for role, label in labels.items()
        )
    )


SURVEYS = table("surveys", "Surveys (points or a table)")
SURVEY_COLUMNS = columns(
    "surveys",
    village="village",
    year="year",
    indicator="test used",
    examined="people examined",
    positive="people positive",
)
WHERE = Field("--where", "Only rows where, as in Country=Malawi", LIST)
BOUNDARIES = Field(
    "--boundaries", "Districts or other units", POLYGONS, layer_flag="--boundaries-layer"
)
NAME_FIELD = Field("--name-field", "Field that names the units", COLUMN, parent="--boundaries")
POPULATION = Field("--population", "Population grid", RASTER, crs_flag="--population-crs")
POPULATION_TYPE = Field(
    "--population-type",
    "The population grid holds",
    CHOICE,
    choices={"Tell from its name": None, "People per cell": "count", "People per km²": "density"},
)
SCALE = Field(
    "--prevalence-scale",
    "Prevalence is given as",
    CHOICE,
    choices={"Tell from its values": None, "A fraction": "fraction", "A percentage": "percent"},
)
VECTOR = Field("--vector", "Mosquito", CHOICE, choices={"Anopheles": None, "Culex": "culex"})
SEED = Field("--seed", "Random seed", INTEGER, 1)
WORKERS = Field("--workers", "Processor cores (all if not set)", INTEGER)
OVERWRITE = Field("--overwrite", "Replace an earlier run in the output folder", SWITCH)
CREDIT = Field("--credit", "Data credit for the maps", TEXT)
