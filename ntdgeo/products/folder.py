"""Filling a run's folder: styled layers, figures, the report and the index files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from ntdgeo.errors import NtdgeoError
from ntdgeo.io.rasters.geotiff import write_geotiff
from ntdgeo.io.vectors.layer_files import write_csv, write_geopackage, write_layer
from ntdgeo.products import qgis_styles
from ntdgeo.products.figure_writer import FigureWriter
from ntdgeo.products.legends import Legend
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.output_folder import OutputFolder
from ntdgeo.products.qgis_layout import NAME_FIELD, REASON_FIELDS, UnitPages
from ntdgeo.products.qgis_project import qgs
from ntdgeo.products.qgis_styles import StyledLayer
from ntdgeo.products.report import Report, ReportFigure, report_html
from ntdgeo.runtime.clock import today
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import say
from ntdgeo.spatial.grid import Grid
from ntdgeo.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ntdgeo.products.atlas import Atlas
    from ntdgeo.products.figures import Heading
    from ntdgeo.products.printing import DrawnFigure

USER_FIELD = "From your own file."
_MOST_CREDITED_FILES = 6
_MOST_PAGES_HELD = 8  # a longer booklet is printed here, a page at a time, to save memory


@dataclass(frozen=True)
class Look:
    """How a layer appears in QGIS."""

    title: str
    legend: Legend | None  # None draws outlines alone
    shown: str = ""  # the field or band to colour by; the first band if empty
    group: str = ""
    is_visible: bool = False


@dataclass(frozen=True)
class RasterProduct:
    """A raster that is built only when it is needed, with its line in fields.csv."""

    bands: Callable[[], dict[str, np.ndarray]]
    look: Look
    meaning: str


class Products:
    """Names have no suffix, and use forward slashes. `fields` say what each column holds."""

    def __init__(
        self,
        folder: OutputFolder,
        log: RunLog,
        has_report: bool,
        credit: str | None,
        workers: int | None = 1,
    ) -> None:
        self._figure_writer = FigureWriter(workers if has_report else 1)
        self.folder, self.has_report = folder, has_report
        self._log, self.given_credit = log, credit
        self.stage = log.stage
        self._layers: list[StyledLayer] = []
        self._fields: list[tuple[str, str, str]] = []
        self._figures: list[ReportFigure] = []
        self._atlas: dict[str, Any] | None = None
        self._pages: UnitPages | None = None
        self._unprintable: list[str] = []
        # Asked for each figure, so that it comes in that figure's language.
        self.caveat: Callable[[], list[str]] = list

    @property
    def dated_caveat(self) -> str:
        """What a map must say when it travels without its report."""
        return " ".join([*self.caveat(), say("Made on {date}.", date=today().isoformat())])

    @property
    def credit(self) -> str:
        """The user's credit line, or else the names of the input files."""
        named: dict[str, str] = {}
        for path, option in self._log.inputs.items():
            named.setdefault(option, path.name)
        files = ", ".join(list(named.values())[:_MOST_CREDITED_FILES])
        source = self.given_credit or (f"Data: {files}" if files else "")
        return f"{source.rstrip('.')}. Made with ntdgeo {__version__}.".lstrip(". ")

    def add_raster(
        self, name: str, grid: Grid, raster: RasterProduct, tags: Mapping[str, Any] | None = None
    ) -> None:
        """Write a GeoTIFF and its style."""
        bands = raster.bands()
        write_geotiff(self.folder.path(f"{name}.tif"), grid, bands, tags)
        self.style_raster(name, grid.crs, list(bands), raster.look, raster.meaning)
        x, y = grid.coordinates(*np.meshgrid([0, grid.width], [0, grid.height]))
        self._layers[-1] = replace(self._layers[-1], bounds=(x.min(), y.min(), x.max(), y.max()))

    def style_raster(self, name: str, crs: CRS, bands: list[str], look: Look, meaning: str) -> None:
        """Style and list a GeoTIFF that is already in the folder."""
        band = bands.index(look.shown) + 1 if look.shown else 1
        self._write_style(name, self._style(f"{name}.tif", crs, "Raster", look, band))
        listed = ", ".join(bands) if len(bands) <= 12 else f"{bands[0]} to {bands[-1]}"
        self._fields.append((f"{name}.tif", listed, meaning))

    def add_layer(
        self, name: str, frame: gpd.GeoDataFrame, look: Look, fields: Mapping[str, str]
    ) -> None:
        """Write features as GeoPackage, shapefile and CSV, with their style."""
        write_layer(self.folder.path(name), frame)
        table = PurePosixPath(name).name
        layer = self._style_table(name, table, frame, look)
        self._write_style(name, layer)
        self._describe(f"{name}.gpkg, .shp, .csv", frame.columns, fields)
        ours = [field for field in frame.columns if fields.get(field, USER_FIELD) != USER_FIELD]
        if name == "units" and layer.geometry == "Polygon" and NAME_FIELD in ours:
            reasons = [field for field in REASON_FIELDS if field in ours and field != look.shown]
            self._pages = UnitPages(layer, MapFrame.of_layers(frame), reasons)

    def add_to_geopackage(
        self, name: str, table: str, frame: gpd.GeoDataFrame, look: Look, fields: Mapping[str, str]
    ) -> None:
        """Add one styled layer to a GeoPackage that holds several."""
        write_geopackage(self.folder.path(f"{name}.gpkg"), table, frame)
        self._write_style(f"{name}_{table}", self._style_table(name, table, frame, look))
        self._describe(f"{name}.gpkg, layer {table}", frame.columns, fields)

    def add_table(self, name: str, frame: pd.DataFrame, fields: Mapping[str, str]) -> None:
        """Write a CSV."""
        write_csv(self.folder.path(f"{name}.csv"), frame)
        self._describe(f"{name}.csv", frame.columns, fields)

    def add_figure(
        self, name: str, prose: Sequence[str], draw: "Callable[[Heading], Figure]"
    ) -> None:
        """Write maps/NAME.png and .pdf. `prose` is the title, the subtitle and any caption."""
        if not self.has_report:
            return

        def keep(files: tuple[bytes, bytes]) -> None:
            for suffix, content in zip(("png", "pdf"), files, strict=True):
                self.folder.path(f"maps/{name}.{suffix}").write_bytes(content)
            self._figures.append(ReportFigure(prose[0], " ".join(prose[2:]), files[0]))

        self._figure_writer.add(self._drawn_figure(prose, draw).png_and_pdf, keep)

    def add_atlas(self, atlas: "Atlas") -> None:
        """Put an interactive map at the top of the report."""
        from ntdgeo.products.atlas.encoding import encoded

        self._atlas = encoded(atlas)

    def add_booklet(
        self, name: str, prose: Sequence[str], pages: "Sequence[Callable[[Heading], Figure]]"
    ) -> None:
        """Write NAME.pdf, whose pages all have the title and subtitle in `prose`."""
        from ntdgeo.products.printing import booklet

        def keep(pdf: bytes) -> None:
            self.folder.path(f"{name}.pdf").write_bytes(pdf)

        figures = (self._drawn_figure(prose, draw) for draw in pages)
        if len(pages) > _MOST_PAGES_HELD:
            keep(booklet(figures))
        else:
            self._figure_writer.add(partial(booklet, list(figures)), keep)

    def _drawn_figure(
        self, prose: Sequence[str], draw: "Callable[[Heading], Figure]"
    ) -> "DrawnFigure":
        from ntdgeo.products.figures import Heading  # matplotlib is slow to import
        from ntdgeo.products.printing import DrawnFigure

        heading = Heading(prose[0], prose[1], self.credit, self.dated_caveat)
        drawn = DrawnFigure.of(partial(draw, heading))
        self._unprintable += drawn.unprintable
        return drawn

    def finish(self, report: Report) -> None:
        """Write layers.qlr, project.qgs, fields.csv and report.html."""
        if self._unprintable:
            self._log.warn(
                "No installed font can print {words:listed}, so figures show boxes there. Install "
                "a font for that script, such as one of the Noto fonts, and run again.",
                words=list(dict.fromkeys(self._unprintable)),
            )
        if self._layers:
            self._write_text("layers.qlr", qgis_styles.qlr(report.title, self._layers))
            pages = self._pages and replace(self._pages, caveat=self.dated_caveat)
            self._write_text("project.qgs", qgs(report.title, self._layers, pages, self.credit))
        if self._fields:
            fields = pd.DataFrame(self._fields, columns=["file", "field", "meaning"])
            write_csv(self.folder.path("fields.csv"), fields)
        if self._figure_writer:
            with self.stage("Saving figures", len(self._figure_writer)) as advance:
                while self._figure_writer:
                    self._figure_writer.finish_next()
                    advance(1)
        if self.has_report:
            self._write_text(
                "report.html",
                report_html(report, self._figures, self._log, self.credit, self._atlas),
            )

    def close(self) -> None:
        """Stop any work that is under way."""
        self._figure_writer.close()

    def _style(
        self, source: str, crs: CRS, geometry: str, look: Look, shown: str | int
    ) -> StyledLayer:
        layer = StyledLayer(
            source, look.title, look.group, look.is_visible, crs, geometry, look.legend, shown
        )
        self._layers.append(layer)
        return layer

    def _style_table(
        self, name: str, table: str, frame: gpd.GeoDataFrame, look: Look
    ) -> StyledLayer:
        kinds = " ".join(frame.geom_type.dropna().unique())
        geometry = next((kind for kind in ("Polygon", "Line") if kind in kinds), "Point")
        layer = self._style(f"{name}.gpkg|layername={table}", frame.crs, geometry, look, look.shown)
        self._layers[-1] = replace(layer, bounds=tuple(frame.total_bounds))
        write_geopackage(
            self.folder.path(f"{name}.gpkg"), "layer_styles", qgis_styles.style_row(table, layer)
        )
        return layer

    def add_outlines(self, name: str, frame: gpd.GeoDataFrame, title: str) -> None:
        """List the polygons of the layer `name` once more, as outlines over the other layers."""
        source = f"{name}.gpkg|layername={PurePosixPath(name).name}"
        self._layers.insert(0, StyledLayer(source, title, "", True, frame.crs, "Polygon", None, ""))

    def add_backdrop(self, name: str, crs: CRS, legend: Legend) -> None:
        """List a raster once more, so that layers below the run cannot pass for its results."""
        look = Look(legend.title, legend, group="Backdrop", is_visible=True)
        self._style(f"{name}.tif", crs, "Raster", look, 1)

    def _write_style(self, name: str, layer: StyledLayer) -> None:
        self._write_text(f"{name}.qml", qgis_styles.qml(layer))

    def _write_text(self, name: str, text: str) -> None:
        self.folder.path(name).write_text(text, encoding="utf-8", newline="\n")

    def _describe(self, file: str, columns: Iterable[str], fields: Mapping[str, str]) -> None:
        for column in columns:
            if column != "geometry":
                if column not in fields:
                    raise NtdgeoError(f"The field {column} of {file} has no description.")
                self._fields.append((file, column, fields[column]))


def with_user_fields(frame: pd.DataFrame, fields: Mapping[str, str]) -> dict[str, str]:
    """`fields`, and every other column of the frame described as the user's own."""
    return dict.fromkeys(frame.columns, USER_FIELD) | dict(fields)
