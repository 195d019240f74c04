import re
import runpy
import shlex
import sys

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

import ntdgeo
from ntdgeo.engine.geostat.fitting import fit_model
from ntdgeo.engine.geostat.model import Sites, log_binomial_coefficients
from tests.builders import example, run_cli
from tests.places import ROOT

# glmmTMB 1.1.5 on the Loa loa surveys, with distances in UTM zone 33N.
LOA_LOA = {"intercept": -2.3063, "sigma2": 2.5071, "phi_km": 83.36, "tau2": 0.0381}
LOA_LOA_LOG_LIKELIHOOD = -683.515
QUICK = {"draws": 100, "resolution_km": 25, "indicator": "mf"}


def test_loa_loa_equals_glmmtmb(real_data):
    result = ntdgeo.geostat(real_data / "surveys" / "loaloa.csv", **QUICK)
    assert {name: result.summary[name] for name in LOA_LOA} == pytest.approx(LOA_LOA, rel=0.05)
    assert result.summary["log_likelihood"] == pytest.approx(LOA_LOA_LOG_LIKELIHOOD, abs=0.02)


def test_loa_loa_with_the_references_own_distances(real_data):
    rows = pd.read_csv(real_data / "surveys" / "loaloa.csv").astype(float)
    to_utm = Transformer.from_crs(4326, 32633, always_xy=True)
    places_km = np.column_stack(to_utm.transform(rows["longitude"], rows["latitude"])) / 1000
    examined, positive = rows[["examined", "positive"]].to_numpy().T
    fit = fit_model(Sites(places_km, examined, positive, np.zeros((len(rows), 0))))
    log_likelihood = fit.log_likelihood + log_binomial_coefficients(positive, examined)
    assert log_likelihood == pytest.approx(LOA_LOA_LOG_LIKELIHOOD, abs=0.002)
    assert [*fit.coefficients, *fit.covariance] == pytest.approx(list(LOA_LOA.values()), rel=0.005)


def test_liberia_converges_and_warns_of_its_range(real_data):
    result = ntdgeo.geostat(real_data / "surveys" / "liberia.csv", **QUICK)
    assert result.summary["converged"]
    assert result.summary["tau2"] < 1e-6
    assert any("cannot pin down the range" in warning for warning in result.warnings)


def test_an_espen_export_is_not_mapped_until_its_surveys_are_alike(real_data):
    export = real_data / "surveys" / "data-BF-LF-sitelevel.csv"
    with pytest.raises(ntdgeo.InputError, match="mixes indicators"):
        ntdgeo.geostat(export)
    with pytest.raises(ntdgeo.InputError, match="--where PoT=Preintervention"):
        ntdgeo.geostat(export, indicator="antigen")


def printed_commands():
    page = (ROOT / "docs" / "malawi.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```text\n((?:ntdgeo|python) .*?)```", page, re.DOTALL)
    return [shlex.split(block.replace("\\\n", " ")) for block in blocks]


def test_the_malawi_example_runs_as_printed(real_data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    for folder in ("surveys", "population", "boundaries"):
        for file in (real_data / folder).iterdir():
            (tmp_path / "data" / file.name).symlink_to(file)
    geostat, project, comparison = (command[1:] for command in printed_commands())
    for arguments in (geostat, [*project, "--simulations", 500]):
        result = run_cli(*arguments)
        assert result.exit_code == 0, result.output
    assert "tagged as antigen" in result.output

    districts = pd.read_csv("out/malawi_map/units.csv").set_index("unit_name")
    assert set(districts["prev_mean"].nlargest(3).index) == {"Chikwawa", "Nsanje", "Karonga"}
    assert districts["n_sites"].sum() == 57
    assert pd.read_csv("out/malawi_projection/units.csv")["est_share"].min() > 0.999

    monkeypatch.setattr(sys, "argv", comparison)
    runpy.run_path(str(ROOT / comparison[0]), run_name="__main__")
    assert re.search(r"surveys with a projection +2 +23 +43", capsys.readouterr().out)
    table = example("malawi_2014")["compare"](*(tmp_path / name for name in comparison[1:]))
    projected = table.loc["positives projected"]
    assert table.loc["positives found", "2014 annual65"] == 1
    assert projected["2014 none"] > projected["2014 annual65"] > projected["2014 biannual65"]
