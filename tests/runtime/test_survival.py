"""Runs that are killed, share a cache, or lack disk or memory."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ntdgeo
from ntdgeo.products.output_folder import OutputFolder
from tests.builders import start_cli, wait_for_progress, write_raster
from tests.places import SAMPLE

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def snapshot(folder):
    return {
        p.relative_to(folder): p.read_bytes()
        for p in folder.rglob("*")
        if p.is_file() and p.name != "run.json"
    }


@pytest.fixture
def small_project(tmp_path, toy_bank):
    toy_bank.iloc[::50].to_csv(tmp_path / "bank.csv", index=False)
    prevalence = write_raster(tmp_path / "map.tif", np.random.default_rng(0).random((60, 60)))
    return (
        "project",
        "--prevalence",
        prevalence,
        "--bank",
        tmp_path / "bank.csv",
        "--overwrite",
        "--out",
        tmp_path / "runs" / "out",
    )


def test_a_killed_simulation_resumes_and_gives_the_same_bank(tmp_path, monkeypatch):
    monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / "cache"))
    command = (
        "simulate",
        "--simulations",
        900,
        "--scenario",
        "annual65",
        "--workers",
        1,
        "--out",
        tmp_path / "bank.npz",
    )
    with start_cli(*command) as killed:
        wait_for_progress(killed, "Simulating", 0.2)
        killed.kill()
    assert not (tmp_path / "bank.npz").exists()
    next((tmp_path / "cache").rglob("0.npz")).write_bytes(b"damaged")
    assert "Resuming" in start_cli(*command).communicate()[0]
    assert list((tmp_path / "cache").iterdir()) == []
    ntdgeo.simulate(simulations=900, scenario="annual65", out=tmp_path / "whole.npz")
    assert (tmp_path / "bank.npz").read_bytes() == (tmp_path / "whole.npz").read_bytes()


def test_a_killed_sweep_resumes_and_gives_the_same_protocols(tmp_path, monkeypatch):
    monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / "cache"))
    command = (
        "microfoci",
        "--villages",
        SAMPLE / "villages.gpkg",
        "--followup",
        "20,100,500",
        "--intensity",
        "3,6,10",
        "--primary-pct",
        "2,9",
        "--replicates",
        300,
        "--workers",
        1,
        "--no-report",
        "--out",
    )
    with start_cli(*command, tmp_path / "resumed") as killed:
        wait_for_progress(killed, "Simulating surveys", 0.01)
        killed.kill()
    assert "Resuming" in start_cli(*command, tmp_path / "resumed").communicate()[0]
    assert "Resuming" not in start_cli(*command, tmp_path / "whole").communicate()[0]
    assert snapshot(tmp_path / "resumed") == snapshot(tmp_path / "whole")


def hear_ctrl_c():
    """A shell starts its background jobs deaf to it, and children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@posix_only
def test_stopping_a_run_leaves_the_earlier_output_whole(small_project, tmp_path):
    assert start_cli(*small_project, "--no-report").communicate()[1] == ""
    before = snapshot(tmp_path / "runs")
    for stop, stage in (
        (signal.SIGINT, "Drawing"),
        (signal.SIGTERM, "Writing"),
        (signal.SIGKILL, "Writing"),
    ):
        with start_cli(*small_project, "--threshold", 0.05, preexec_fn=hear_ctrl_c) as run:
            wait_for_progress(run, stage, 0.1)
            run.send_signal(stop)
            run.communicate()
        assert run.returncode == (-9 if stop == signal.SIGKILL else 1)
        after = snapshot(tmp_path / "runs")
        assert (before.items() < after.items()) if stop == signal.SIGKILL else before == after
    start_cli(*small_project, "--no-report").communicate()
    assert snapshot(tmp_path / "runs") == before


@pytest.mark.parametrize("renames_survived", [1, 2])
def test_a_kill_between_the_renames_is_mended_by_the_next_run(renames_survived, tmp_path):
    record = {"versions": {"ntdgeo": "0"}}
    folder = OutputFolder(tmp_path / "out", False)
    folder.path("old.tif").write_text("old")
    folder.publish(record)
    (tmp_path / "out" / "mine.txt").write_text("mine")
    script = f"""
import os, pathlib, sys
from ntdgeo.products.output_folder import OutputFolder
renames, rename = [], pathlib.Path.rename
def rename_then_die(*paths):
    renames.append(rename(*paths))
    if len(renames) == {renames_survived}:
        os._exit(9)
pathlib.Path.rename = rename_then_die
folder = OutputFolder(sys.argv[1], True)
folder.path("new.tif").write_text("new")
folder.publish({record})
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"]).returncode == 9
    OutputFolder(tmp_path / "out", True).discard()
    survivor = "old.tif" if renames_survived == 1 else "new.tif"
    assert set(snapshot(tmp_path / "out")) == {Path("mine.txt"), Path(survivor)}


def limited(kind, most):
    import resource

    return {"preexec_fn": lambda: resource.setrlimit(getattr(resource, kind), (most, most))}


@posix_only
@pytest.mark.parametrize("largest_file", [500, 30_000])
def test_a_write_that_fails_leaves_the_earlier_output_whole(largest_file, small_project, tmp_path):
    start_cli(*small_project, "--no-report").communicate()
    before = snapshot(tmp_path / "runs")
    with start_cli(*small_project, "--no-report", **limited("RLIMIT_FSIZE", largest_file)) as run:
        errors = run.communicate()[1]
    assert run.returncode == 1 and "Nothing was written" in errors and "Traceback" not in errors
    assert snapshot(tmp_path / "runs") == before


@posix_only
@pytest.mark.parametrize(
    ("side", "message"), [(2_000_000_000, "the limit is"), (20_000, "the limit here is 4.0 GB")]
)
def test_what_cannot_fit_is_refused_under_a_memory_cap(side, message, tmp_path):
    (tmp_path / "huge.vrt").write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>0, {1 / side}, 0, 0, 0, {-1 / side}</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    arguments = ("project", "--prevalence", tmp_path / "huge.vrt", "--out", tmp_path / "out")
    with start_cli(*arguments, **limited("RLIMIT_AS", 4_000_000_000)) as run:
        assert message in run.communicate()[1]
    assert run.returncode == 2


def test_two_runs_share_an_empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / "cache"))
    arguments = (
        "project",
        "--prevalence",
        write_raster(tmp_path / "a.tif", [[0.05]]),
        "--simulations",
        400,
        "--no-report",
    )
    runs = [start_cli(*arguments, "--out", tmp_path / name) for name in "ab"]
    first, second = (json.loads(run.communicate()[0].splitlines()[-1]) for run in runs)
    assert first["summary"] == second["summary"]
    assert [path.suffix for path in (tmp_path / "cache").iterdir()] == [".npz"]


def test_a_cache_that_cannot_be_written_only_earns_a_note(tmp_path, monkeypatch):
    prevalence = write_raster(tmp_path / "a.tif", [[0.05]])
    monkeypatch.setenv("NTDGEO_CACHE_DIR", str(prevalence / "under a file"))
    assert any(
        "nothing is cached" in note for note in ntdgeo.project(prevalence, simulations=20).notes
    )


def test_kernels_compile_where_numba_has_nowhere_to_cache():
    from ntdgeo.runtime.compiled import kernel

    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # it has no file, so no folder is found for it
    assert kernel(namespace["double"])(2) == 4
