"""Running again over an output that other programs have read, edited or still hold."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
import pyogrio
import pytest

import ntdgeo
from ntdgeo import InputError, NtdgeoWarning
from ntdgeo.io.files import open_files
from ntdgeo.io.files.whole_files import whole_file
from ntdgeo.io.model_files.banks import bank_target, write_bank
from ntdgeo.products.output_folder import OutputFolder
from ntdgeo.runtime.progress import Listener
from tests.builders import contents, publish, run_cli

SHAPEFILE = ["units.dbf", "units.shp", "units.shx"]
OURS = ["a/p.tif", "project.qgs", "units.csv", "units.gpkg", *SHAPEFILE]
WHOLE_RUN = sorted([*OURS, "run.json"])
BANK = ntdgeo.Bank(pd.DataFrame({"baseline": [0.1], "none_1": [0.1]}), {})
ON_WINDOWS = os.name == "nt"


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", OURS)
    return tmp_path / "out"


@contextmanager
def another_program(code, path):
    """It runs `code`, waits, and is killed at the end."""
    script = f"import sqlite3, sys; path = sys.argv[1]; {code}; print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as program:
        try:
            assert program.stdout.readline()
            yield
        finally:
            program.kill()


def editing(geopackage):
    return another_program(
        "db = sqlite3.connect(path); db.executescript('PRAGMA journal_mode=WAL; "
        "DELETE FROM villages WHERE fid > 1')",
        geopackage,
    )


def freedom(tmp_path, villages):
    surveys = pd.DataFrame({"village": list(villages), "lon": 30.0, "year": 2020})
    surveys = surveys.assign(lat=surveys.index / 10, examined=300, positive=0, indicator="mf")
    surveys.to_csv(tmp_path / "surveys.csv", index=False)
    options = ("--no-report", "--overwrite", "--out", tmp_path / "run")
    return run_cli("freedom", tmp_path / "surveys.csv", *options)


def test_pyramids_indexes_and_statistics_go_and_the_users_own_stay(out, tmp_path):
    caches = ["a/p.tif.OVR", "a/p.tif.aux.xml", "a/p.tif.ovr.aux.xml", "a/p.rrd", "units.qix"]
    caches += ["units.sbn", "units.sbx", "units.name.atx", "units.shp.PC.1.2.sr.lock"]
    caches += ["units.gpkg-shm", "units.gpkg.aux.xml", "only_now.tif.ovr"]
    own = ["mine.gpkg", "mine.gpkg-wal", "mine.tif.ovr", "mine.qix", "p.tif.ovr", "units.xlsx"]
    own += ["units.gpkg.bak", "units.csv.notes.txt", "project.qgz", "units.qmd"]
    for name in caches + own:
        (out / name).write_text("theirs")
    (out / "units.gpkg-wal").touch()
    publish(out, [*OURS, "only_now.tif"], overwrite=True)
    assert contents(tmp_path) == [f"out/{n}" for n in sorted([*WHOLE_RUN, *own, "only_now.tif"])]


@pytest.mark.parametrize(
    ("edited", "beside_it"),
    [
        ("units.csv", []),
        ("units.dbf", SHAPEFILE),
        ("units.gpkg-wal", ["units.gpkg"]),
        ("units.gpkg-journal", ["units.gpkg"]),
        ("a/p.tif.msk", ["a/p.tif"]),
        ("a/p.tfw", ["a/p.tif"]),
        ("project.qgs~", ["project.qgs"]),
        ("project_attachments.zip", ["project.qgs"]),
    ],
)
def test_edits_are_set_aside_each_time_with_what_they_need(edited, beside_it, out, tmp_path):
    for kept in ("out-edited", "out-edited-2"):
        (out / edited).write_text(kept)
        with pytest.warns(NtdgeoWarning, match=f"{edited}.*{kept},"):
            publish(out, OURS, overwrite=True)
        assert contents(out) == WHOLE_RUN
        assert contents(tmp_path / kept) == sorted({edited, *beside_it, "run.json"})
        assert (tmp_path / kept / edited).read_text() == kept


def test_a_folder_without_checksums_is_kept_since_a_copy_hides_its_edits(out, tmp_path):
    (out / "units.csv").write_text("edited")
    (out / "mine.txt").touch()
    record = json.loads((out / "run.json").read_text())
    del record["sha256"]
    (out / "run.json").write_text(json.dumps(record))  # no file is later, as after `cp -r`
    with pytest.warns(NtdgeoWarning, match="no checksums.*out-edited"):
        publish(out, OURS, overwrite=True)
    assert contents(tmp_path / "out-edited") == WHOLE_RUN and (out / "mine.txt").exists()
    assert (tmp_path / "out-edited" / "units.csv").read_text() == "edited"


def test_a_geopackage_in_use_is_refused_and_after_a_crash_its_edits_are_kept(tmp_path):
    assert freedom(tmp_path, "ABC").exit_code == 0
    layer = tmp_path / "run" / "villages.gpkg"
    with editing(layer):
        refused = freedom(tmp_path, "ABCD")
    assert refused.exit_code == 2 and f"{layer} is open in" in refused.stderr
    assert "rows are used" not in refused.stderr  # it had not begun
    assert freedom(tmp_path, "ABCD").exit_code == 0
    assert list(pyogrio.read_dataframe(layer, layer="villages")["village"]) == list("ABCD")
    with closing(sqlite3.connect(tmp_path / "run-edited" / layer.name)) as kept:
        assert kept.execute("SELECT village FROM villages").fetchall() == [("A",)]


@pytest.mark.parametrize("lock", [".~lock.units.csv#", "~$units.csv"])
def test_a_spreadsheets_lock_is_heeded(lock, out):
    (out / lock).touch()
    with pytest.raises(InputError, match=r"units\.csv is open in (Excel|LibreOffice).*delete"):
        OutputFolder(out, True)


@pytest.mark.parametrize("name", ["units.csv", "mine.txt"])
def test_a_reader_stops_the_run_only_on_windows(name, out, recwarn):
    (out / "mine.txt").touch()
    with another_program("file = open(path)", out / name):
        if ON_WINDOWS:
            with pytest.raises(InputError, match=f"{name} is open in"):
                OutputFolder(out, True)
        else:
            publish(out, OURS, overwrite=True)
            warned = [each for each in recwarn if f"{name} is open in" in str(each.message)]
            assert len(warned) == (name in OURS)


if sys.platform == "linux":

    def test_qgis_stops_the_run_even_if_it_only_reads(out):
        named = "open('/proc/self/comm', 'w').write('qgis.bin')"
        with (
            another_program(f"{named}; file = open(path)", out / "a" / "p.tif"),
            pytest.raises(InputError, match=r"p\.tif is open in qgis\.bin"),
        ):
            OutputFolder(out, True)


if not ON_WINDOWS:

    def test_sqlites_lock_shows_a_program_that_the_system_hides(tmp_path, monkeypatch):
        layer = tmp_path / "a.gpkg"
        with closing(sqlite3.connect(layer)) as database:
            database.execute("CREATE TABLE villages (fid)")
        monkeypatch.setattr(open_files, "_by_system", lambda paths: [])
        with editing(layer), pytest.raises(InputError, match="open in another program"):
            open_files.refuse_if_open([layer], "--out")
        assert open_files.refuse_if_open([layer], "--out") == []


def test_a_file_opened_during_the_work_costs_neither_run(out, tmp_path):
    folder = OutputFolder(out, True)
    folder.path("new.tif").write_text("new")
    with (out / "units.csv").open("a"), pytest.raises(InputError, match=r"csv is open.*out-new\."):
        folder.publish({"versions": {"ntdgeo": "0"}})
    folder.discard()
    assert contents(out) == WHOLE_RUN and contents(tmp_path / "out-new") == ["new.tif", "run.json"]


@pytest.mark.parametrize("stuck", ["run", ".run.partial"])
def test_when_a_rename_fails_the_message_says_where_the_run_is(stuck, tmp_path, monkeypatch):
    freedom(tmp_path, "ABC")
    rename = Path.rename

    def refusing(path, target):
        if path.name.startswith(stuck):
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", refusing)
        patch.setattr("ntdgeo.io.files.whole_files._PAUSES_SECONDS", (0,))
        failed = freedom(tmp_path, "ABCD")
    assert failed.exit_code == 1 and "Nothing was written" not in failed.stderr
    assert len(pd.read_csv(tmp_path / "run" / "villages.csv")) == 3
    freedom(tmp_path, "AB")  # a later run does not sweep it away
    kept = Path(failed.stderr.split("is kept in ")[1].strip().removesuffix("."))
    assert len(pd.read_csv(kept / "villages.csv")) == 4


def test_ctrl_c_after_publishing_does_not_say_that_nothing_was_written(tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("ntdgeo.cli.display.TextDisplay.finished", interrupted)
    assert f"Stopped. It had written {tmp_path / 'run'}." in freedom(tmp_path, "AB").stderr


def test_an_open_bank_is_refused_and_a_finished_one_is_kept(tmp_path):
    path = tmp_path / "bank.npz"
    write_bank(path, BANK)
    with path.open("ab"), pytest.raises(InputError, match=r"bank\.npz is open in"):
        bank_target(path, True, "--out")
    written = shutil.move(path, tmp_path / "written.npz")
    path.mkdir()  # nothing can be renamed onto it
    with pytest.raises(ntdgeo.NtdgeoError, match=r"kept in .*bank-new\.npz"):
        write_bank(path, BANK, Listener())
    assert (tmp_path / "bank-new.npz").read_bytes() == written.read_bytes()


def test_the_half_written_file_of_a_killed_run_goes_but_not_a_live_ones(tmp_path):
    dead, live = (tmp_path / f".a.partial-0000000{number}" for number in (1, 2))
    dead.touch(), live.touch(), os.utime(dead, (1e9, 1e9))
    with whole_file(tmp_path / "a"):
        pass
    assert contents(tmp_path) == [live.name, "a"]


def test_an_input_that_would_be_deleted_is_refused_before_the_work(tmp_path):
    freedom(tmp_path, "ABC")
    out, before = tmp_path / "run", contents(tmp_path)
    refused = run_cli("freedom", out / "surveys.csv", "--overwrite", "--out", out)
    assert refused.exit_code == 2 and f"delete the input {out / 'surveys.csv'}" in refused.stderr
    assert "rows are used" not in refused.stderr and contents(tmp_path) == before
    mine = shutil.copy(tmp_path / "surveys.csv", out / "mine.csv")
    assert run_cli("freedom", mine, "--no-report", "--overwrite", "--out", out).exit_code == 0
    assert mine.exists()


@pytest.mark.skipif(ON_WINDOWS, reason="Windows locks no folder")
def test_of_two_runs_at_once_the_slower_is_not_swept_away(tmp_path):
    slower = OutputFolder(tmp_path / "out", False)
    slower.path("slow.tif").write_text("hours of work")
    publish(tmp_path / "out", ["quick.tif"])
    with pytest.raises(InputError, match=r"holds an earlier run.*kept in .*out-new"):
        slower.publish({"versions": {"ntdgeo": "0"}})
    slower.discard()
    assert (tmp_path / "out/quick.tif").exists() and (tmp_path / "out-new/slow.tif").exists()


@pytest.mark.skipif(ON_WINDOWS, reason="Windows refuses to replace it")
@pytest.mark.filterwarnings("ignore:Files of the earlier run")
def test_a_script_that_works_in_the_folder_goes_on_in_the_new_one(out, monkeypatch):
    monkeypatch.chdir(out)
    Path("units.csv").write_text("edited")
    with pytest.warns(NtdgeoWarning, match="terminal.*cd "):
        publish(".", OURS, overwrite=True)
    assert Path("units.csv").read_text() == "ours"


@pytest.mark.skipif(ON_WINDOWS, reason="Windows has no modes")
def test_a_private_folder_stays_private(out):
    out.chmod(0o700)
    publish(out, OURS, overwrite=True)
    assert out.stat().st_mode & 0o777 == 0o700


def test_a_read_only_folder_is_refused_before_the_work(out, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: path != out / "a")  # even for root
    with pytest.raises(InputError, match="a is read-only"):
        OutputFolder(out, True)


def test_the_users_files_and_folders_are_back_before_ctrl_c_can_strand_them(out, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    (out / "photos to come").mkdir()
    (out / "a" / "notes.txt").touch()
    monkeypatch.setattr("ntdgeo.products.earlier_run.file_sha256", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(out, ["new.tif"], overwrite=True)
    assert (out / "photos to come").is_dir() and (out / "a" / "notes.txt").exists()
