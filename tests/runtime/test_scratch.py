import subprocess
import sys
import tempfile

import ntdgeo
from ntdgeo.runtime.scratch import ScratchFolder, sweep_scratch


def test_the_next_run_removes_a_killed_runs_folder_but_no_live_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    script = (
        "import sys, tempfile; tempfile.tempdir = sys.argv[1]\n"
        "from ntdgeo.runtime.scratch import ScratchFolder\n"
        "folder = ScratchFolder(); (folder.path / 'stack.tif').touch(); print(flush=True); input()"
    )
    own = ScratchFolder()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as other:
        other.stdout.readline()
        sweep_scratch()
        assert len(list(tmp_path.glob("*/stack.tif"))) == 1
        other.kill()
    ntdgeo.plan(quiet=True)
    assert list(tmp_path.iterdir()) == [own.path]
    del own
    assert not list(tmp_path.iterdir())
