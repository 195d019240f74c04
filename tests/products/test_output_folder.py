import pytest

from ntdgeo import InputError
from ntdgeo.products.output_folder import OutputFolder
from tests.builders import contents, publish


def test_overwrite_replaces_our_files_and_keeps_the_users(tmp_path):
    publish(tmp_path / "out", ["old/a.tif", "b.tif"])
    (tmp_path / "out" / "old" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        publish(tmp_path / "out", ["c.tif"])
    publish(tmp_path / "out", ["c.tif"], overwrite=True)
    assert contents(tmp_path) == ["out/c.tif", "out/old/notes.txt", "out/run.json"]


def test_a_users_file_is_not_replaced_by_ours_of_the_same_name(tmp_path):
    publish(tmp_path / "out", ["a.tif"])
    (tmp_path / "out" / "units.csv").write_text("mine")
    with pytest.raises(InputError, match="not written by ntdgeo"):
        publish(tmp_path / "out", ["units.csv"], overwrite=True)
    assert contents(tmp_path / "out") == ["a.tif", "run.json", "units.csv"]
    assert contents(tmp_path / "out-new") == ["run.json", "units.csv"]
    assert (tmp_path / "out" / "units.csv").read_text() == "mine"


def test_someone_elses_folder_is_never_replaced_but_an_empty_one_is_used(tmp_path):
    (tmp_path / "theirs").mkdir()
    publish(tmp_path / "theirs", ["a.tif"])
    (tmp_path / "theirs" / "run.json").write_text('{"files": ["a.tif"]}')
    with pytest.raises(InputError, match="not an ntdgeo output folder"):
        publish(tmp_path / "theirs", ["b.tif"], overwrite=True)


def test_an_unfinished_run_leaves_nothing(tmp_path):
    folder = OutputFolder(tmp_path / "new" / "deep" / "out", False)
    folder.path("a.tif").write_text("half")
    folder.discard()
    assert list(tmp_path.iterdir()) == []
