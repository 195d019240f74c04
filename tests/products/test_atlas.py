"""The interactive map, driven in a browser."""

import base64
import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

import ntdgeo
from ntdgeo.products import report
from ntdgeo.runtime.run_log import RunLog
from ntdgeo.runtime.wording import chance, percent
from tests.browser import chromium, look_at_every_layer
from tests.builders import boxes, skip_drawing, write_raster
from tests.places import SAMPLE

ODD_NAME = "</script><b>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, toy_bank):
    """Synthetic runs, whose printed figures are only their titles."""
    folder = tmp_path_factory.mktemp("atlas")
    draws = np.linspace(0.5, 1.5, 20)[:, None, None] * np.array([[0.02, 0.02, 0.4, 0.4]] * 2)
    units = boxes(**{"Méwa": (30, -10.2, 30.2, -10), ODD_NAME: (30.2, -10.2, 30.4, -10)})
    surveys, districts = SAMPLE / "programme_surveys.csv", SAMPLE / "districts.gpkg"
    with pytest.MonkeyPatch.context() as patch:
        skip_drawing(patch, lambda title: tiny_png())
        ntdgeo.project(
            write_raster(folder / "a.tif", draws),
            bands="draws",
            boundaries=units,
            bank=toy_bank,
            out=folder / "project",
            quiet=True,
        )
        ntdgeo.freedom(surveys, boundaries=districts, out=folder / "freedom", quiet=True)
        ntdgeo.freedom(surveys, where="survey_type=Mapping", out=folder / "villages", quiet=True)
        ntdgeo.geostat(
            surveys,
            where="survey_type=Mapping",
            boundaries=districts,
            draws=20,
            out=folder / "geostat",
            quiet=True,
        )
    return folder


def tiny_png():
    png = io.BytesIO()
    Image.new("RGB", (2, 2), "#2166ac").save(png, "png")
    return png.getvalue()


@pytest.fixture(scope="module")
def browser():
    with chromium() as page:
        yield page


@pytest.fixture
def page(browser, folder):
    browser.get((folder / "project" / "report.html").as_uri())
    yield browser
    assert browser.get_log("browser") == []


def part(page, name):
    return page.find_element("id", f"atlas-{name}")


def choose(page, **choices):
    for name, value in choices.items():
        Select(part(page, name)).select_by_value(value)


def facts(page):
    rows = part(page, "panel").find_elements("tag name", "tr")
    return dict(
        [cell.get_attribute("textContent") for cell in row.find_elements("xpath", "*")]
        for row in rows
    )


def test_a_click_shows_the_numbers_of_the_tables_and_a_name_stays_text(page, folder):
    choose(page, scenario="halve")
    page.find_element("css selector", "path[data-unit='1']").click()
    unit, later = (
        pd.read_csv(folder / "project" / f).iloc[1] for f in ("units.csv", "halve/units.csv")
    )
    shown = facts(page)
    assert shown["Prevalence before"] == percent(unit["base_prev"]) == "40%"
    assert shown["Chance below 1%"] == chance(later["p_below"]) != "100%"
    assert part(page, "panel").find_element("tag name", "h3").text == ODD_NAME
    assert [each.text for each in page.find_elements("tag name", "b")] == [
        part(page, "key").text.split("\n")[0]
    ]


def test_the_scenario_and_the_year_change_the_map(page):
    def colours():
        href = part(page, "map").find_element("tag name", "image").get_attribute("href")
        image = Image.open(io.BytesIO(base64.b64decode(href.partition(",")[2]))).convert("RGB")
        return [image.getpixel((column, 0)) for column in (0, 3)]

    surely, unlikely = (0x0B, 0x4A, 0x8B), (0xC2, 0x50, 0x0A)
    choose(page, layer="2", scenario="halve")
    assert colours() == [surely, unlikely]
    choose(page, scenario="tenth")
    assert colours() == [surely, surely]
    choose(page, year="1")
    assert colours() == [surely, unlikely]


def test_it_works_by_keyboard_and_by_dragging(page):
    def view():
        return [float(n) for n in part(page, "map").get_dom_attribute("viewBox").split()]

    whole = view()
    part(page, "map").send_keys("+", Keys.ARROW_RIGHT, Keys.ENTER)
    nearer = view()
    assert nearer[2] == pytest.approx(whole[2] / 1.5) and ODD_NAME in part(page, "panel").text
    ActionChains(page).drag_and_drop_by_offset(part(page, "map"), 60, 0).perform()
    assert view()[0] < nearer[0]
    part(page, "find").send_keys("mewa", Keys.ENTER)
    assert part(page, "panel").text.startswith("Méwa")


def test_it_fits_a_phone_and_is_left_out_of_print(page):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    assert page.execute_script("return document.documentElement.scrollWidth") <= 360
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert (
        not part(page, "map").is_displayed() and page.find_element("tag name", "img").is_displayed()
    )
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


@pytest.mark.parametrize("run", ["project", "freedom", "villages", "geostat"])
def test_every_report_opens_plainly_and_its_layers_and_links_work(page, folder, run):
    page.get((folder / run / "report.html").as_uri())
    opening = page.find_element("class name", "answer")
    assert len(opening.find_elements("tag name", "p")) == 3
    assert not any(term in opening.text for term in ("VSe", "CSe", "ESS", "pixels"))
    links = [a.get_dom_attribute("href") for a in page.find_elements("css selector", "nav a")]
    assert links and all(page.find_elements("id", link[1:]) for link in links)
    if run == "villages":
        ActionChains(page).click(page.find_elements("tag name", "circle")[-1]).perform()
        assert part(page, "panel").text.startswith("Village")
    else:
        part(page, "find").send_keys("a", Keys.ENTER)
        assert look_at_every_layer(page) > 1 and part(page, "panel").find_elements("tag name", "td")


def test_a_report_of_many_pictures_packs_them():
    noisy = np.random.default_rng(1).integers(250, 256, (1500, 1500, 3), np.uint8)
    png = io.BytesIO()
    Image.fromarray(noisy).save(png, "png")
    pictures = [report.ReportFigure("A map", "", png.getvalue())] * 2
    words = report.Report("Title", [], [], [], [], [])
    page = report.report_html(words, pictures, RunLog(), "")
    assert len(page) < len(png.getvalue())
