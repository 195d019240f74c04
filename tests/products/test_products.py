import html
import json
import re
import shutil
import subprocess
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.image import imread
from matplotlib.text import Text

import ntdgeo
from ntdgeo.io.units.boundaries import read_boundaries
from ntdgeo.products import legends
from ntdgeo.products.figures import Heading
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.printing import DrawnFigure
from ntdgeo.runtime import wording
from ntdgeo.runtime.clock import today
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes, write_raster
from tests.qgis_runner import QGIS_PYTHON, load_project, load_run

AWKWARD_NAMES = ["<b>A&B</b>", "=1+1", "Ségou", r"$\frac$ ጎንደር [% 1+1 %]"]
AWKWARD_CREDIT = "Ministry [% 2+2 %] <i>"


@pytest.fixture(scope="module")
def awkward_run(tmp_path_factory, toy_bank):
    """Four units in a row, with a chance of elimination of exactly 90%, 100%, 0% and none."""
    folder = tmp_path_factory.mktemp("awkward")
    draws = np.array([[0.1] * 9 + [0.5], [0.1] * 10, [0.5] * 10, [np.nan] * 10]).T[:, None]
    units = boxes(
        **{n: (30 + i / 10, -10.1, 30.1 + i / 10, -10) for i, n in enumerate(AWKWARD_NAMES)}
    )
    bank = toy_bank.iloc[[2000, 10_000]]
    made = ntdgeo.project(
        write_raster(folder / "a.tif", draws),
        boundaries=units,
        bank=bank,
        credit=AWKWARD_CREDIT,
        out=folder / "run",
    )
    return shutil.move(made.out, folder / "moved résultats")


def test_the_folder_has_the_files_of_the_contract(sample_run):
    per_scenario = [
        "elimination_probability.tif",
        "elimination_by_year.tif",
        "years_to_elimination.tif",
        "prevalence.tif",
        "units.gpkg",
        "units.shp",
        "units.csv",
    ]
    names = [
        *(
            f"{scenario}/{name}"
            for scenario in ("none", "annual65", "annual80", "biannual65")
            for name in per_scenario
        ),
        *(f"quality/{name}.tif" for name in ("ess", "unsupported", "status", "pool")),
        *(
            "baseline_prevalence.tif",
            "recommended_scenario.tif",
            "population.tif",
            "units.gpkg",
            "units.shp",
            "units.csv",
        ),
        *(
            "run.json",
            "report.html",
            "layers.qlr",
            "project.qgs",
            "fields.csv",
            "maps/elimination_probability.png",
            "maps/elimination_probability.pdf",
        ),
    ]
    assert [name for name in names if not (sample_run.out / name).is_file()] == []
    for layer in [*sample_run.out.rglob("*.tif"), *sample_run.out.rglob("*.shp")]:
        assert layer.with_suffix(".qml").is_file()
    with rasterio.open(sample_run.out / "annual65" / "prevalence.tif") as dataset:
        assert dataset.descriptions == ("mean", "lower", "median", "upper")
        assert dataset.dtypes[0] == "float32" and np.isnan(dataset.nodata)


def test_the_three_unit_formats_agree_and_every_field_is_explained(sample_run):
    stem = sample_run.out / "annual65" / "units"
    table = pd.read_csv(stem.with_suffix(".csv"))
    for suffix in (".gpkg", ".shp"):
        layer = gpd.read_file(stem.with_suffix(suffix), layer="units").drop(columns="geometry")
        pd.testing.assert_frame_equal(pd.DataFrame(layer), table, check_dtype=False, atol=1e-9)
    fields = pd.read_csv(sample_run.out / "fields.csv")
    assert list(fields[fields["file"].str.startswith("annual65/units")]["field"]) == list(
        table.columns
    )


def test_names_stay_text_everywhere(awkward_run):
    for suffix in ("gpkg", "shp"):
        assert (
            gpd.read_file(awkward_run / f"units.{suffix}", layer="units")["name"].tolist()
            == AWKWARD_NAMES
        )
    for name in ("units.csv", "timeline.csv"):
        assert pd.read_csv(awkward_run / name)["unit_name"].tolist()[:3] == [
            "<b>A&B</b>",
            "'=1+1",
            "Ségou",
        ]
    page = (awkward_run / "report.html").read_text(encoding="utf-8")
    assert "<b>A" not in page and all(html.escape(name) in page for name in AWKWARD_NAMES)


def test_the_report_needs_nothing_outside_itself(sample_run):
    page = (sample_run.out / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(?!data:|#)', page) == []
    assert (
        page.index("Before treatment")
        < page.index("<img")
        < page.index("<table")
        < page.index("<h2>Limits")
    )


@pytest.mark.parametrize(
    ("x", "pixel", "unit"),
    [
        (30.05, legends.FAIR, legends.FAIR),
        (30.25, legends.BAD, legends.BAD),
        (30.35, "#ffffff", legends.NO_ESTIMATE_COLOUR),
    ],
)
def test_qgis_draws_a_moved_run_in_our_colours(x, pixel, unit, awkward_run):
    layers = load_run(awkward_run, x, -10.05)
    assert all(layer["valid"] for layer in layers)
    backdrop = layers.pop()
    assert (backdrop["colour"] == legends.NO_ESTIMATE_COLOUR) == (x > 30.3)
    by_file = {layer["file"]: layer for layer in layers}
    on_disk = {
        p.relative_to(awkward_run).as_posix()
        for s in ("tif", "gpkg")
        for p in awkward_run.rglob(f"*.{s}")
    }
    assert set(by_file) == on_disk
    expected = {
        "halve/elimination_probability.tif": ("singlebandpseudocolor", pixel, "Scenario halve"),
        "halve/units.gpkg": ("graduatedSymbol", unit, "Scenario halve"),
    }
    for file, wanted in expected.items():
        assert (
            by_file[file]["renderer"],
            by_file[file]["colour"],
            by_file[file]["group"],
        ) == wanted
    assert (by_file["recommended_scenario.tif"]["renderer"], by_file["units.gpkg"]["renderer"]) == (
        "paletted",
        "categorizedSymbol",
    )
    assert (by_file["units.gpkg"]["colour"] == legends.NO_ESTIMATE_COLOUR) == (x > 30.3)
    for layer in by_file.values():
        assert (layer["renderer_alone"], layer["colour_alone"]) == (
            layer["renderer"],
            layer["colour"],
        ), layer["file"]


def test_qgis_opens_the_project_and_prints_a_page_for_each_unit(awkward_run, tmp_path):
    found = load_project(awkward_run, tmp_path / "page.png")
    assert found["crs"] == "EPSG:4326"
    for ours, wanted in zip(found["layers"], found["definition"], strict=True):
        assert ours["valid"] and ours | {"group": ""} == wanted | {"group": ""}
        assert ours["group"] in (wanted["group"], "")
    pages = {page["name"]: page for page in found["pages"]}
    assert sorted(pages) == sorted(AWKWARD_NAMES)
    assert pages[AWKWARD_NAMES[3]]["finding"].endswith(legends.NO_ESTIMATE_LABEL)
    assert pages["Ségou"]["finding"].endswith(": tenth")
    for page in pages.values():
        assert re.fullmatch(r"\w+", page["file"])
        assert re.search(r"only on surveys\. Made on \d{4}-\d\d-\d\d", page["caveat"])
        assert page["credit"].replace("\u2060", "").startswith(AWKWARD_CREDIT)
        assert 11_000 < page["width_m"] < 22_000  # around one unit, which is 11 km wide
        km_per_mm = page["width_m"] / 1000 / page["map_mm"]
        assert page["bar_km_per_mm"] == pytest.approx(km_per_mm, rel=0.01)
        assert "Recommended scenario" in page["layers"] and page["legend"]
    colours = {to_hex(colour) for colour in imread(tmp_path / "page.png")[::9, ::9].reshape(-1, 4)}
    assert (
        len(
            colours
            & set(re.findall("#\\w{6}", (awkward_run / "recommended_scenario.qml").read_text()))
        )
        > 0
    )


def test_a_run_without_a_report_has_the_project_and_can_replace_it(toy_bank, tmp_path):
    raster = write_raster(tmp_path / "a.tif", np.full((1, 1), 0.1))
    given = {"boundaries": boxes(A=(30, -10.1, 30.1, -10)), "bank": toy_bank, "report": False}
    for _ in range(2):
        out = ntdgeo.project(raster, **given, out=tmp_path / "out", overwrite=True).out
    assert "project.qgs" in json.loads((out / "run.json").read_bytes())["files"]
    text = (out / "project.qgs").read_text(encoding="utf-8")
    assert "overconfident" in text and str(today().year) in text and str(tmp_path) not in text


def test_qgis_finds_the_style_inside_a_geopackage(awkward_run, tmp_path):
    copy = shutil.copytree(awkward_run, tmp_path / "copy", ignore=shutil.ignore_patterns("*.qml"))
    units = next(
        layer for layer in load_run(copy, 30.25, -10.05) if layer["file"] == "halve/units.gpkg"
    )
    assert (units["renderer_alone"], units["colour_alone"]) == ("graduatedSymbol", legends.BAD)


def test_rasters_pass_gdals_cog_validator(toy_bank, tmp_path):
    validator = [QGIS_PYTHON, "-I", "-m", "osgeo_utils.samples.validate_cloud_optimized_geotiff"]
    if (
        not shutil.which(QGIS_PYTHON)
        or subprocess.run([QGIS_PYTHON, "-I", "-c", "import osgeo_utils"]).returncode
    ):
        pytest.skip("needs GDAL's Python tools (Debian: python3-gdal)")
    values = np.full((600, 700), np.nan)  # large enough to need overviews
    values[::50, ::50] = 0.1
    result = ntdgeo.project(
        write_raster(tmp_path / "a.tif", values, step=0.01),
        bank=toy_bank,
        scenario="halve",
        report=False,
        out=tmp_path / "out",
    )
    for path in result.out.rglob("*.tif"):
        done = subprocess.run([*validator, str(path)], capture_output=True, text=True)
        assert "is a valid cloud optimized" in done.stdout and "warning" not in done.stdout


@pytest.mark.parametrize(
    ("columns", "rows", "panels"), [(2, 14, 1), (14, 2, 1), (9, 7, 1), (2, 14, 4), (6, 5, 7)]
)
def test_no_text_on_a_map_overlaps_or_is_cut_off(columns, rows, panels):
    units = boxes(
        **{
            f"District {x}-{y}": (x, 50 + y, x + 1, 51 + y)
            for x in range(columns)
            for y in range(rows)
        }
    )
    frame = MapFrame.of_layers(boundaries=read_boundaries(units, RunLog()))
    layer = Features(units.geometry, np.linspace(0, 1, len(units)))
    boxes_found = []

    def draw(heading):
        figure = draw_maps(
            heading,
            frame,
            legends.probability_legend("Chance of something long"),
            [Panel("65% treated twice a year", [layer])] * panels,
        )
        figure.draw(renderer := FigureCanvasAgg(figure).get_renderer())
        texts = [text for text in figure.findobj(Text) if text.get_text() and text.get_visible()]
        boxes_found.extend(
            [
                figure.bbox.frozen(),
                figure.axes[0].bbox.frozen(),
                *(Text.get_window_extent(text, renderer) for text in texts),
            ]
        )
        return figure

    heading = Heading(
        "A title of some length " * 3,
        "A subtitle " * 20,
        "Data: a_long_file_name.tif " * 6,
        "A caveat " * 30,
    )
    DrawnFigure.of(lambda: draw(heading))
    page, panel, *texts = boxes_found
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in texts)
    assert not any(first.overlaps(second) for first, second in combinations(texts, 2))
    assert panel.height / panel.width == pytest.approx(frame.size_km[1] / frame.size_km[0])


def test_a_probability_is_never_rounded_up_past_a_decision():
    assert [wording.chance(p) for p in (0.8999, np.float32(0.9), 0.999, 1, 0.004)] == [
        "89%",
        "90%",
        "99%",
        "100%",
        "<1%",
    ]
    assert legends.probability_legend("").classify([0.8999, 0.9, np.nan]).tolist() == [1, 2, -1]
