"""Headless Chromium, with no network."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.support.select import Select


@contextmanager
def chromium():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    quiet = "gpu", "quic", "background-networking", "component-update", "sync"
    for flag in (
        "headless",
        "no-first-run",
        "window-size=1280,1400",
        *(f"disable-{each}" for each in quiet),
    ):
        options.add_argument(f"--{flag}")
    options.add_argument(
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as page:
        page.set_network_conditions(offline=True, latency=0, throughput=0)
        yield page


def look_at_every_layer(page):
    """Choose each layer of a report's atlas, and return how many there are."""
    layers = Select(page.find_element("id", "atlas-layer"))
    for index in range(len(layers.options)):
        layers.select_by_index(index)
        assert page.find_element("id", "atlas-key").text
    return len(layers.options)
