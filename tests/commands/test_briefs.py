"""The briefs of `assess`, and their catalogues."""

import ast
import datetime
import re
import string

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from jinja2.ext import extract_from_ast
from matplotlib.text import Text

import ntdgeo
from ntdgeo.commands.assess import atlas, briefs, figures
from ntdgeo.commands.assess.options import LANGUAGES
from ntdgeo.products.briefs import lettering, sheet
from ntdgeo.products.folder import Products
from ntdgeo.products.prose import templates
from ntdgeo.products.quick_text import LineOfText
from ntdgeo.runtime import languages, wording
from ntdgeo.runtime.languages import long_date, messages_of, speaking
from ntdgeo.runtime.wording import say
from tests.five_districts import NAMES, assess, survey, surveys
from tests.places import ROOT

PACKAGE = ROOT / "ntdgeo"
ASSESS = PACKAGE / "commands" / "assess"
TRANSLATED = [language for language in LANGUAGES if language != "en"]
LONG_NAME = "../WWW Zone de santé " + "très longue " * 30


def said_in_template(name, part=None):
    text = (ASSESS / name).read_text(encoding="utf-8")
    if part:
        text = re.search(rf"^# {part}$.*?(?=\n# |\Z)", text, re.MULTILINE | re.DOTALL)[0]
    found = extract_from_ast(templates().parse(text), ["say"])
    return [each[0] if isinstance(each, tuple) else each for _, _, each in found]


def said_in_code(file, *functions):
    tree = ast.parse(file.read_text(encoding="utf-8"))
    parts = [each for each in tree.body if getattr(each, "name", None) in functions] or [tree]
    calls = [node for part in parts for node in ast.walk(part) if isinstance(node, ast.Call)]
    return [call.args[0].value for call in calls if ast.unparse(call.func) == "say"]


def messages_of_the_briefs():
    scenario_words = PACKAGE / "products/scenario_words.py"
    return [
        *said_in_template("briefs.j2"),
        *said_in_template("reasons.j2"),
        *said_in_template(PACKAGE / "products/rulebook/words.j2"),
        *said_in_code(PACKAGE / "products/briefs/insets.py"),
        *said_in_template("report.j2", "caveat"),
        *(each for file in sorted(ASSESS.glob("briefs/*.py")) for each in said_in_code(file)),
        *said_in_code(ASSESS / "figures/timelines.py", "labels", "draw_unit"),
        *said_in_code(scenario_words, "short_description", "_how_often"),
        *said_in_code(PACKAGE / "runtime/wording.py"),
        *said_in_code(PACKAGE / "products/folder.py", "dated_caveat"),
    ]


def fields_of(message):
    """Each with its format or, for plurals, how many of its forms show the number."""
    return {
        (field, (spec.count("|"), spec.count("#")) if "|" in spec else spec)
        for _, field, spec, _ in string.Formatter().parse(message)
        if field is not None and ("|" not in spec or "#" in spec)
    }


@pytest.mark.parametrize("language", TRANSLATED)
def test_every_message_is_translated_and_keeps_its_fields(language):
    given = {each.id: each.string for each in messages_of(language) if each.id and not each.fuzzy}
    assert set(given) == set(messages_of_the_briefs())
    for message, translation in given.items():
        assert translation and fields_of(translation) == fields_of(message), message


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", "1,234,567; 0.35%; >99%; 2.5; 2016; St. Louis, N; 0 rounds; 3 March 2026"),
        ("fr", "1 234 567; 0,35 %; >99 %; 2,5; 2016; St. Louis, N; 0 round; 3 mars 2026"),
        ("pt", "1 234 567; 0,35%; >99%; 2,5; 2016; St. Louis, N; 0 rounds; 3 de março de 2026"),
    ],
)
def test_numbers_plurals_and_dates_are_local_and_names_are_left_alone(language, expected):
    message = "{a:whole}; {b:percent}; {c:odds}; {d:g}; {e}; {f}; {g:# round|# rounds}; {h}"
    with speaking(language):
        day = long_date(datetime.date(2026, 3, 3))
        said = say(message, a=1234567, b=0.0035, c=1, d=2.5, e=2016, f="St. Louis, N", g=0, h=day)
    assert " ".join(said.split()) == expected
    assert wording.whole(1234) == "1,234"


def test_file_names_are_safe_and_differ_whatever_units_are_called():
    names = [
        "Pô",
        "PO",
        "../../x",
        "CON",
        "አዲስ አበባ",
        "",
        "country",
        "a" * 300,
        "</script><b>",
        "Pô",
    ]
    files = [briefs.file_name(number, name, len(names)) for number, name in enumerate(names, 1)]
    assert files[0] == "01_Po" and len({file.lower() for file in files}) == len(names)
    assert all(re.fullmatch(r"\d\d_[A-Za-z0-9-]{1,40}", file) for file in files)


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    """Synthetic. The sixth unit has no history, survey or estimate."""
    path = tmp_path_factory.mktemp("country") / "map.tif"
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.05, 0, 30, 0, -0.05, 1.25)}
    with rasterio.open(path, "w", "GTiff", 30, 5, 1, dtype="float32", **grid) as file:
        file.write(np.tile(np.repeat(np.float32([0.1, np.nan]), [24, 6]), (1, 5, 1)))
    boxes = [shapely.box(30 + n / 4, 1, 30.25 + n / 4, 1.25) for n in range(6)]
    units = gpd.GeoDataFrame({"name": [*NAMES, LONG_NAME]}, geometry=boxes, crs=4326)
    return {"boundaries": units, "prevalence": path, "start_year": 2005, "resolution_km": None}


@pytest.fixture(scope="module")
def french(country, tmp_path_factory):
    """The result, its pages and the messages looked up. Brenta has 40 more failed sites."""
    folder, pages, asked = tmp_path_factory.mktemp("briefs"), {}, set()
    failed = [
        survey(1, n / 13, 2015, "mf", 300, 20) | {"village": f"Village number {n} " * 3}
        for n in range(40)
    ]
    failed.append(survey(2, 1, 2015, "mf", 300, 20) | {"village": "Astray", "latitude": 1.33})
    nowhere = {"village": "Nowhere", "longitude": None, "latitude": None}
    failed.append(survey(2, 1, 2015, "mf", 300, 20) | nowhere)
    add_booklet, gettext = Products.add_booklet, languages._Language.gettext

    def keep_pages(products, name, prose, drawers):
        def kept(draw):
            return lambda heading: pages.setdefault((name, drawers.index(draw)), draw(heading))

        add_booklet(products, name, prose, [kept(draw) for draw in drawers])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "write", lambda *_: None)
        patch.setattr(atlas, "write", lambda *_: None)
        patch.setattr(Products, "add_booklet", keep_pages)
        patch.setattr(
            languages._Language, "gettext", lambda own, text: asked.add(text) or gettext(own, text)
        )
        result = assess(surveys(*failed), language="fr", out=folder / "out", **country)
    return result, pages, asked


def words_on(pages, start):
    (page,) = [page for (name, _), page in pages.items() if name.startswith(f"briefs/{start}")]
    return " ".join(" ".join(text.get_text() for text in page.findobj(Text)).split())


def test_each_unit_has_one_page_and_the_other_outputs_stay_english(french):
    result, _, asked = french
    files = sorted((result.out / "briefs").iterdir())
    counts = [len(re.findall(rb"/Type /Page\b", file.read_bytes())) for file in files]
    assert counts == [1] * 6 + [3] and files[-1].name == "country.pdf"
    assert asked and asked <= set(messages_of_the_briefs())
    assert "No file says" in (result.out / "units.csv").read_text("utf-8")
    assert "filariose" not in (result.out / "report.html").read_text("utf-8").lower()


def test_a_page_has_its_own_advice_and_accounts_for_every_failed_site(french):
    result, pages, _ = french
    words, sites = words_on(pages, "2_Brenta"), result.next_sites.query("unit_name == 'Brenta'")
    assert "Renforcer le TDM" in words and "début de 2016" in words and "pas été relue" in words
    listed = len(re.findall(r"\b30\.\d{4}\b", words))
    more, failed = re.search(r"(\d+) autres sites\. Dans ce nombre, (\d+)", words).groups()
    assert listed + int(more) == len(sites) and listed >= 5
    assert listed + int(failed) == sites["reason"].str.startswith("It failed").sum()
    assert f"{sites['longitude'].iloc[0]:.4f}" in words


def test_a_site_outside_its_unit_is_marked(french):
    words = words_on(french[1], "3_Cosmo")
    assert "* Astray" in words and words.count("Nowhere") == 3 and "* Nowhere" not in words
    assert "*" not in words_on(french[1], "2_Brenta")


def test_a_unit_of_which_nothing_is_known_is_given_no_figures(french):
    words = words_on(french[1], "6_")
    assert "Réexaminer" in words and "Traitement inconnu" in words
    assert "Aucune TAS" in words and "No TAS" not in words
    assert "Microfilarémie estimée" not in words and "Perspectives par scénario" not in words


def test_no_text_leaves_the_page_or_runs_into_another(french):
    for name, page in french[1].items():
        boxes = []
        for text in page.findobj(LineOfText):
            points, (x, y) = text.get_size(), text.get_position()
            width = lettering.width_in(text.get_text(), points, text.get_weight() == "bold")
            left, base = x * sheet.WIDTH - width * (text.get_ha() == "right"), y * sheet.HEIGHT
            boxes.append(shapely.box(left, base, left + width, base + 0.7 * points / 72))
        printable = shapely.box(0.4, 0.3, sheet.WIDTH - 0.4, sheet.HEIGHT - 0.3)
        assert shapely.contains(printable, boxes).all() and len(boxes) >= 20, name
        first, second = shapely.STRtree(boxes).query(boxes, "intersects")
        assert (first == second).all(), name


def test_briefs_can_be_left_out_and_a_language_is_then_idle(country, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "write", lambda *_: None)
    monkeypatch.setattr(atlas, "write", lambda *_: None)
    result = assess(briefs=False, language="pt", out=tmp_path / "out", **country)
    assert (result.out / "report.html").exists() and not (result.out / "briefs").exists()
    assert any("--language has no effect" in warning for warning in result.warnings)


@pytest.mark.parametrize("language", ["fr", "pt"])
def test_briefs_are_printed_in_every_language(language, tmp_path):
    rounds = pd.DataFrame({"unit": ["Alto"], "year": 2020, "coverage": 0.8})
    settings = {"forecaster": "none", "language": language, "quiet": True}
    result = ntdgeo.assess(history=rounds, out=tmp_path / "out", **settings)
    assert sorted(file.name for file in result.out.glob("briefs/*")) == [
        "1_Alto.pdf",
        "country.pdf",
    ]
