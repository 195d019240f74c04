"""What a figure carries when it travels alone: its date, caveat, names and fonts."""

import datetime
import gc
import gettext
import io
import weakref
from functools import partial

import geopandas as gpd
import matplotlib.style
import numpy as np
import pytest
import shapely
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from ntdgeo.io.units.boundaries import read_boundaries
from ntdgeo.products import folder, fonts, legends
from ntdgeo.products.figures import Heading, chart
from ntdgeo.products.map_frame import MapFrame
from ntdgeo.products.maps import Features, Panel, draw_maps
from ntdgeo.products.output_folder import OutputFolder
from ntdgeo.products.png import png_of
from ntdgeo.products.printing import DrawnFigure, booklet
from ntdgeo.products.report import Report
from ntdgeo.products.ticks import labelled_by, root_scale
from ntdgeo.runtime import wording
from ntdgeo.runtime.languages import speaking
from ntdgeo.runtime.run_log import RunLog
from tests.builders import boxes
from tests.waiting import wait_until

GONDAR = "ጎንደር"
HEADING = Heading("Title", "Subtitle", "Credit")


@pytest.fixture
def installed(monkeypatch):
    """The computer's font files: none, until a test adds some."""
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    monkeypatch.setattr(fonts, "_installed", fonts._installed.__wrapped__)  # without their caches
    monkeypatch.setattr(fonts, "_font_with", fonts._font_with.__wrapped__)
    return paths


@pytest.fixture
def products(tmp_path):
    log = RunLog()
    return folder.Products(OutputFolder(tmp_path / "out", False), log, True, None), log


def write_font(path, letters):
    """A synthetic font, whose letters are all triangles."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((300, 700))
    pen.lineTo((600, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(letter): "triangle" for letter in letters})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (700, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def bars(heading):
    figure, (axes,) = chart(heading, panel_height_in=1)
    axes.barh(["Ségou", f"North {GONDAR}"], [1, 2])
    return figure


def texts_of(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_an_installed_font_prints_what_ours_cannot(installed, tmp_path):
    (tmp_path / "damaged.ttf").write_text("not a font")
    installed += [str(tmp_path / "damaged.ttf"), write_font(tmp_path / "a.ttf", GONDAR)]
    drawn = DrawnFigure.of(partial(bars, HEADING))
    pdf = booklet([drawn])
    assert b"Triangles" in pdf and b"LastResort" not in pdf and drawn.unprintable == []


@pytest.mark.parametrize(
    ("title", "family"), [("Ségou ≥ 1 %", b"ntdgeoSans"), ("Ọ̀yọ́ and Ɓauchi", b"DejaVuSans")]
)
def test_the_slim_font_gives_way_where_it_lacks_a_letter(title, family):
    drawn = DrawnFigure.of(lambda: chart(Heading(title, "", ""), panel_height_in=1)[0])
    pdf = booklet([drawn])
    assert family in pdf and b"LastResort" not in pdf and b"/Type3" not in pdf


def test_figures_need_no_cache_folder(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert b"DejaVuSans" in booklet([DrawnFigure.of(lambda: chart(HEADING, panel_height_in=1)[0])])


def test_a_side_process_prints_the_same_bytes_in_the_same_language(side):
    units = boxes(Ségou=(0, 0, 1, 1), Kayes=(1, 0, 2, 1))
    frame = MapFrame.of_layers(boundaries=read_boundaries(units, RunLog()))
    panels = [Panel("", [Features(units.geometry, [0.2, np.nan])])]

    def shares():
        figure, (axes,) = chart(HEADING, panel_height_in=1)
        root_scale(axes, 0.5)
        axes.xaxis.set_major_formatter(labelled_by(wording.plain_percent))
        return figure

    draws = shares, partial(draw_maps, HEADING, frame, legends.probability_legend("P"), panels)
    with speaking("fr"):
        drawings = [DrawnFigure.of(draw) for draw in draws]
    tasks = [side.submit(drawn.png_and_pdf) for drawn in drawings]
    wait_until(lambda: all(task.is_done for task in tasks))
    assert [task.answer for task in tasks] == [drawn.png_and_pdf() for drawn in drawings]
    assert "20\N{NO-BREAK SPACE}%" in texts_of(drawings[0].figure)


def test_a_simplified_outline_keeps_its_smallest_island():
    mainland, island = shapely.box(0, 0, 10, 10), shapely.box(11, 5, 11.001, 5.001)
    units = gpd.GeoDataFrame(geometry=[mainland | island, island], crs=4326)
    shapes = MapFrame.of_layers(units).project(units.geometry)
    assert shapely.get_num_geometries(shapes).tolist() == [2, 1] and shapely.area(shapes).all()


def test_words_that_no_font_prints_are_named_in_one_warning(installed, products):
    products, log = products
    products.add_figure("a", ["Title", "Subtitle"], bars)
    products.add_booklet("b", ["Title", "Subtitle ትግራይ"], [bars])
    products.finish(Report("Title", [], [], [], [], []))
    (warning,) = log.warnings
    assert f"print {GONDAR} and ትግራይ," in warning


def test_each_page_has_the_caveat_and_date_in_its_own_language(products, monkeypatch):
    class French(gettext.NullTranslations):
        def gettext(self, message):
            return {"Made on {date}.": "Fait le {date}.", "A model.": "Un modèle."}[message]

    products, _ = products
    monkeypatch.setattr(folder, "today", lambda: datetime.date(2031, 2, 3))
    products.caveat = lambda: [wording.say("A model.")]
    texts = []

    def draw(heading):
        figure, _ = chart(heading, panel_height_in=1)
        texts.extend(texts_of(figure))
        return figure

    products.add_figure("a", ["Title", "Subtitle"], draw)
    before = wording.catalogue.set(French())
    try:
        products.add_booklet("b", ["Title", "Subtitle"], [draw])
    finally:
        wording.catalogue.reset(before)
    assert {"A model. Made on 2031-02-03.", "Un modèle. Fait le 2031-02-03."} <= set(texts)


def test_narrow_panels_name_each_unit_once_and_points_have_a_halo():
    names = {f"Unit {x}{y}": (x, y, x + 1, y + 1) for x in range(3) for y in range(9)}
    units = boxes(**names)
    frame = MapFrame.of_layers(boundaries=read_boundaries(units, RunLog()))
    draw = partial(draw_maps, HEADING, frame, legends.probability_legend("Chance"))
    areas = Features(units.geometry, np.zeros(len(units)))
    texts = texts_of(draw([Panel("A scenario", [areas])] * 4))
    assert sorted(text for text in texts if text in names) == sorted(names)
    point = Features(units.geometry.representative_point()[:1], [0.0])
    halo, dot = (c for c in draw([Panel("", [point])]).axes[0].collections if len(c.get_sizes()))
    assert halo.get_facecolor().tolist() == [[1, 1, 1, 1]]
    assert halo.get_sizes() > dot.get_sizes() and halo.zorder < dot.zorder


def test_a_long_booklet_lets_go_of_each_page_as_it_is_printed(products):
    products, _ = products
    pages, held = weakref.WeakSet(), []

    def draw(heading):
        gc.collect()
        held.append(len(pages))
        pages.add(figure := Figure(figsize=(1, 1)))
        return figure

    products.add_booklet("b", ["Title", "Subtitle"], [draw] * 10)
    assert b"/Count 10" in products.folder.path("b.pdf").read_bytes()
    assert max(held) <= 2


def test_pillow_reads_back_each_pixel_of_a_png_and_its_resolution():
    pixels = np.random.default_rng(0).integers(256, size=(5, 7, 4), dtype=np.uint8)
    Image.open(io.BytesIO(png := png_of(pixels, 200))).verify()
    image = Image.open(io.BytesIO(png))
    assert np.array_equal(image, pixels[:, :, :3])
    assert image.info["dpi"] == pytest.approx((200, 200), abs=0.01)


def test_the_callers_matplotlib_style_neither_changes_a_figure_nor_is_changed():
    def files():
        return DrawnFigure.of(lambda: chart(HEADING, panel_height_in=1)[0]).png_and_pdf()

    plain = files()
    with matplotlib.style.context(["dark_background", {"savefig.bbox": "tight"}]):
        assert files() == plain
        assert matplotlib.rcParams["figure.facecolor"] == "black"
