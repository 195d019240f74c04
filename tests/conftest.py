import os

# Before NumPy loads: two test processes, each with spinning BLAS threads, crawl on two cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import ntdgeo
from ntdgeo.runtime.collector import fewer_collections
from ntdgeo.runtime.side_processes import SideProcesses
from tests.places import OUTSIDE, SAMPLE

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """As the command line does, for the libraries that the tests import."""
    with fewer_collections():
        return (yield)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["NTDGEO_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def coarse_figures():
    """All the same drawing, on a ninth of the pixels, and in this process: both cores are busy."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ntdgeo.products.printing._DPI", 66)
        patch.setattr("ntdgeo.runtime.side_processes._MOST_PROCESSES", 0)
        yield


@pytest.fixture
def side(monkeypatch):
    """One side process. Any that the test itself asks for will start too."""
    monkeypatch.setattr("ntdgeo.runtime.side_processes._MOST_PROCESSES", 1)
    with closing(SideProcesses(2, "math")) as processes:
        yield processes


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """CI has everything that a test needs, so a skip there is a fault."""
    report = yield
    if report.skipped and os.environ.get("NTDGEO_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def real_data() -> Path:
    """The folder of real public files, which cannot be redistributed."""
    if not (OUTSIDE / "data").is_dir():
        pytest.skip("needs the real data files; see docs/architecture.md")
    return OUTSIDE / "data"


@pytest.fixture(scope="session")
def transfil_bank():
    """A small real bank."""
    return ntdgeo.simulate(simulations=1500, quiet=True)


@pytest.fixture(scope="session")
def toy_bank():
    """Synthetic: `halve` and `tenth` scale prevalence each year, so answers are known by hand."""
    baseline = np.linspace(0, 1, 20_002)
    columns = {"baseline": baseline}
    for name, ratio, doses in (("tenth", 0.1, 2), ("halve", 0.5, 1)):
        for year in range(1, 6):
            columns[f"{name}_{year}"] = baseline * ratio**year
            columns[f"{name}_{year}_doses"] = doses * year
    return pd.DataFrame(columns)


@pytest.fixture(scope="session")
def sample_inputs():
    return {
        "prevalence": SAMPLE / "prevalence_draws.tif",
        "population": SAMPLE / "population.tif",
        "boundaries": SAMPLE / "districts.gpkg",
    }


@pytest.fixture(scope="session")
def sample_run(sample_inputs, transfil_bank, tmp_path_factory):
    """`project` on the sample country, with all its products."""
    return ntdgeo.project(
        **sample_inputs, bank=transfil_bank, out=tmp_path_factory.mktemp("sample") / "run"
    )
