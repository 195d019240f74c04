"""Side processes only ever speed work up: whatever befalls them, the answers come."""

import os
import subprocess
import sys
from contextlib import closing
from functools import partial

import pytest

from ntdgeo.runtime.side_processes import SideProcesses
from tests.waiting import wait_until

HERE = os.getpid()


def elsewhere(code):
    """A call that runs `code` in a side process alone, and gives the ID of its process."""
    return partial(eval, f"(os := __import__('os')).getpid() != {HERE} and {code} or os.getpid()")


def test_work_is_done_elsewhere_and_what_it_prints_is_no_part_of_the_answer(side):
    task = side.submit(elsewhere("print('noise', flush=True)"))
    wait_until(lambda: task.is_done)
    assert side.answer(task) not in (HERE, None)


def test_answers_keep_to_their_tasks(side):
    tasks = [side.submit(partial(pow, number, 2)) for number in range(200)]
    assert [side.answer(task) for task in reversed(tasks)] == [n**2 for n in range(200)][::-1]


@pytest.mark.parametrize("mishap", ["1 / 0", "os._exit(1)"])
def test_a_task_that_fails_or_kills_its_process_is_run_here(side, mishap, tmp_path):
    begun = tmp_path / "begun"
    task = side.submit(elsewhere(f"(open({str(begun)!r}, 'w').close() or {mishap})"))
    wait_until(begun.exists)
    assert side.answer(task) == HERE and side.answer(side.submit(partial(pow, 2, 3))) == 8


def test_an_error_is_raised_here_and_a_lambda_stays_here(side):
    assert side.answer(side.submit(lambda: os.getpid())) == HERE
    with pytest.raises(ValueError, match="invalid literal"):
        side.answer(side.submit(partial(int, "x")))


def test_a_program_that_embeds_python_is_not_started_again(side, monkeypatch):
    monkeypatch.setattr(sys, "executable", "qgis-bin.exe")
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("It was started."))
    with closing(SideProcesses(2, "math")) as none:
        assert none.answer(none.submit(os.getpid)) == HERE


def test_a_script_with_no_guard_runs_once_and_leaves_no_process_even_if_killed(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\n"
        "from ntdgeo.runtime.side_processes import SideProcesses\n"
        f"open({str(tmp_path / 'runs')!r}, 'a').write('x')\n"
        "task = SideProcesses(2, 'math').submit(os.getpid)\n"
        "while not task.is_done: time.sleep(0.01)\n"
        "print(task.answer, flush=True)\n"
        "os._exit(0)\n"
    )
    child = subprocess.run([sys.executable, script], capture_output=True, timeout=120).stdout
    assert (tmp_path / "runs").read_text() == "x" and int(child)

    def has_ended():
        try:
            with open(f"/proc/{int(child)}/stat") as status:  # noqa: PTH123
                return status.read().split()[2] == "Z"
        except OSError:
            return True

    wait_until(has_ended)
