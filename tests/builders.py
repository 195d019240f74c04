"""Small synthetic inputs, and the command line, for tests."""

import json
import runpy
import subprocess
import sys
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine
from click.testing import CliRunner

from ntdgeo.cli.main import main
from ntdgeo.io.maps.prevalence import PrevalenceMap
from ntdgeo.io.maps.prevalence_layers import MapSources
from ntdgeo.products.output_folder import OutputFolder
from ntdgeo.runtime.run_log import RunLog
from tests.places import ROOT


def write_raster(path, values, *, west=30.0, north=-10.0, step=0.1, crs="EPSG:4326", **profile):
    """`values` is (row, column) or (band, row, column). Other keywords go to rasterio."""
    values = np.asarray(values, profile.pop("dtype", "float32"))
    values = values.reshape(-1, *values.shape[-2:])
    settings = {
        key: profile.pop(key) for key in ("descriptions", "scales", "offsets") if key in profile
    }
    tags = profile.pop("tags", {})
    profile = {"driver": "GTiff", "transform": Affine(step, 0, west, 0, -step, north), **profile}
    count, height, width = values.shape
    with rasterio.open(
        path, "w", count=count, height=height, width=width, dtype=values.dtype, crs=crs, **profile
    ) as dataset:
        dataset.write(values)
        dataset.update_tags(**tags)
        for key, value in settings.items():
            setattr(dataset, key, value)
    return path


def read_raster(path):
    with rasterio.open(path) as dataset:
        return dataset.read()


def boxes(crs="EPSG:4326", **bounds):
    """Rectangular units by name."""
    return gpd.GeoDataFrame(
        {"name": list(bounds)}, geometry=[shapely.box(*b) for b in bounds.values()], crs=crs
    )


def run_cli(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def example(name):
    """The functions of a script in docs/examples."""
    return runpy.run_path(str(ROOT / "docs" / "examples" / f"{name}.py"))


def start_cli(*arguments, **popen):
    """The command line in a process of its own, with JSON progress."""
    command = [sys.executable, "-m", "ntdgeo", *map(str, arguments), "--progress", "json"]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **popen
    )


def wait_for_progress(process, stage, fraction=0):
    for event in map(json.loads, process.stdout):
        if event.get("stage", "").startswith(stage) and event["fraction"] >= fraction:
            return
    raise AssertionError(f"The run ended before {stage}: {process.stderr.read()}")


def write_workbook(path, sheets, merges=()):
    """.xlsx, .xls or .ods. Text such as "=1+2" is a formula with no result, and "5%" a number."""
    from openpyxl.utils import range_boundaries

    spans = [
        (top - 1, bottom - 1, left - 1, right - 1)
        for left, top, right, bottom in map(range_boundaries, merges)
    ]
    {".xlsx": _write_xlsx, ".xls": _write_xls, ".ods": _write_ods}[path.suffix](path, sheets, spans)
    return path


def _share(cell):
    is_share = isinstance(cell, str) and cell[:1].isdigit() and cell.endswith("%")
    return float(cell[:-1]) / 100 if is_share else None


def _cells(rows):
    return [
        (r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None
    ]


def _write_xlsx(path, sheets, spans):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for r, c, cell in _cells(rows):
            page.cell(r + 1, c + 1, _share(cell) or cell).number_format = (
                "0.0%" if _share(cell) else "General"
            )
        for top, bottom, left, right in spans:
            page.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def _write_xls(path, sheets, spans):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        page = book.add_sheet(name, cell_overwrite_ok=True)
        for span in spans:
            page.merge(*span)
        for r, c, cell in _cells(rows):
            if _share(cell):
                page.write(r, c, _share(cell), xlwt.easyxf(num_format_str="0.0%"))
            else:
                page.write(r, c, xlwt.Formula(cell[1:]) if str(cell)[0] == "=" else cell)
    book.save(path)


def _write_ods(path, sheets, spans):
    from odf import opendocument, table, text

    def cell_of(value, r, c):
        if value is None:
            is_covered = any(a <= r <= b and x <= c <= y for a, b, x, y in spans)
            return table.CoveredTableCell() if is_covered else table.TableCell()
        if str(value)[0] == "=":
            return table.TableCell(formula=f"of:{value}")
        if _share(value):
            cell = table.TableCell(valuetype="percentage", value=_share(value))
        elif isinstance(value, str):
            cell = table.TableCell(valuetype="string")
        else:
            cell = table.TableCell(valuetype="float", value=value)
        cell.addElement(text.P(text=str(value)))
        for top, bottom, left, right in spans:
            if (top, left) == (r, c):
                cell.setAttribute("numberrowsspanned", bottom - top + 1)
                cell.setAttribute("numbercolumnsspanned", right - left + 1)
        return cell

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(page := table.Table(name=name))
        for r, row in enumerate(rows):
            page.addElement(line := table.TableRow())
            for c, value in enumerate(row):
                line.addElement(cell_of(value, r, c))
    book.save(str(path))


def skip_drawing(patch, png_of_title):
    """For tests of what surrounds the figures."""

    def drawn(products, prose, draw):
        return SimpleNamespace(png_and_pdf=lambda: (png_of_title(prose[0]), b""))

    patch.setattr("ntdgeo.products.folder.Products._drawn_figure", drawn)
    patch.setattr("ntdgeo.products.printing.booklet", lambda pages: b"")


def publish(target, names, overwrite=False):
    folder = OutputFolder(target, overwrite)
    try:
        for name in names:
            folder.path(name).write_text("ours")
        folder.publish({"versions": {"ntdgeo": "0"}})
    finally:
        folder.discard()


def contents(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def read_draws(source, scale=None, **options):
    """(draw, row, column) as `project` sees them, north up."""
    prevalence = PrevalenceMap(MapSources(source, **options), RunLog())
    scan, grid = prevalence.scan(prevalence.grid.whole, scale), prevalence.grid
    values = np.full((grid.size, prevalence.draw_count), np.nan)
    for pixels, draws in prevalence.draws(scan, scan.has_all_layers):
        values[pixels] = draws
    return values.T.reshape(-1, *grid.shape)[:, :: -int(np.sign(grid.transform.e))]
