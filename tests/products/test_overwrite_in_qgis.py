import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest

import ntdgeo
from tests.builders import boxes, write_raster
from tests.qgis_runner import run_in_qgis

SCRIPT = Path(__file__).with_name("edit_in_qgis.py")


def test_after_edits_and_pyramids_in_qgis_a_new_run_shows_only_new_values(tmp_path, toy_bank):
    out, bank = tmp_path / "out", toy_bank.iloc[::20]
    bank.to_csv(tmp_path / "bank.csv", index=False)

    def project(prevalence, names):
        path = write_raster(tmp_path / "map.tif", np.full((32, 32), prevalence))
        units = boxes(**{n: (30 + i, -13.2, 31 + i, -10) for i, n in enumerate(names)})
        options = {"scenario": "halve", "report": False, "overwrite": True}
        ntdgeo.project(path, boundaries=units, bank=bank, out=out, **options)

    project(0.75, "AB")
    again = [sys.executable, "-m", "ntdgeo", "project", "--prevalence", tmp_path / "map.tif"]
    again += ["--bank", tmp_path / "bank.csv", "--overwrite", "--out", out]
    old = run_in_qgis(SCRIPT, "edit", out, *again)
    code, message = old["while_editing"]
    assert code == 2 and f"{out / 'units.gpkg'} is open in" in message
    assert old["units"] == ["B"] and old["zoomed_out"] == pytest.approx(0.75, abs=0.02)
    left = ["units.gpkg-wal", "baseline_prevalence.tif.ovr", "baseline_prevalence.tif.aux.xml"]
    assert all((out / name).stat().st_size for name in left)

    with pytest.warns(ntdgeo.NtdgeoWarning, match="units.gpkg-wal.*out-edited"):
        project(0.05, "XYZ")
    new = run_in_qgis(SCRIPT, "look", out)
    assert new["units"] == ["X", "Y", "Z"]
    assert [new["zoomed_out"], new["highest"]] == pytest.approx([0.05, 0.05], abs=0.02)
    kept = pyogrio.read_dataframe(tmp_path / "out-edited" / "units.gpkg", layer="units")
    assert list(kept["unit_name"]) == ["B"]
