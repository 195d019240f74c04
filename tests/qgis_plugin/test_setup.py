"""Making and finding the environment, with real pip, no network and no QGIS."""

import os
import shutil
import sys
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pip
import pytest

from qgis_plugin import carried, environments, installation, pip_output, places, processes, pythons
from qgis_plugin.environments import Order, SetupError, set_up
from qgis_plugin.wheels import write_wheel
from tests.qgis_plugin.stand_ins import environment_of, script, toy_wheel

posix_only = pytest.mark.skipif(os.name == "nt", reason="its stand-ins are shell scripts")


class Feedback:
    def __init__(self, on_stage=lambda stage: False):
        self.on_stage, self.is_cancelled, self.percents, self.lines = on_stage, False, [], []
        self.setProgress = self.percents.append
        self.pushInfo = self.pushConsoleInfo = self.lines.append

    def isCanceled(self):
        return self.is_cancelled

    def setProgressText(self, stage):
        self.is_cancelled = self.on_stage(stage)


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    """No settings of pip, no proxy, and no programs but those that a test adds."""
    for name in list(os.environ):
        if name.upper().startswith(("PIP_", "NTDGEO_ENV")) or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "user"))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(places, "_USUAL_ON_MACOS", ())
    monkeypatch.setattr(places, "_SAVED_PATHS", ())


@pytest.fixture
def order(tmp_path, monkeypatch):
    """Over an earlier environment. pip is lent, since installing it takes most of the time."""
    lent = tmp_path / "lent"
    lent.mkdir()
    (lent / "pip").symlink_to(Path(pip.__file__).parent, target_is_directory=True)
    monkeypatch.setattr(environments, "_create", lambda _, new, __: environment_of(new, lent))
    earlier = tmp_path / "mes données" / "ntdgeo-000000"
    earlier.mkdir(parents=True)
    environments._make_current(earlier)
    wheels = tmp_path / "my wheels"
    return Order(toy_wheel(wheels), earlier.parent, Path(sys.executable), wheels)


def assert_as_it_was(home):
    assert [path.name for path in home.iterdir() if path.is_dir()] == ["ntdgeo-000000"]
    assert installation.current_environment(home) == home / "ntdgeo-000000"


def test_the_carried_wheel_replaces_the_earlier_environment_and_no_other_folder(order, monkeypatch):
    write_wheel(order.wheels, "ntdgeo", "99.0", {"ntdgeo/__init__.py": b"raise SystemExit"})
    monkeypatch.setenv("PIP_TARGET", str(order.home / "elsewhere"))
    for name in ("ntdgeo-notes", "ntdgeo-abcdef"):  # the user's, and what a crash left
        (order.home / name).mkdir()
    feedback = Feedback()
    made = set_up(order, feedback)
    assert {path.name for path in order.home.iterdir() if path.is_dir()} == {
        made.name,
        "ntdgeo-notes",
    }
    assert made in installation.find(str(order.home)).python.parents
    assert feedback.percents == sorted(feedback.percents) and len(set(feedback.percents)) > 4


def test_a_library_that_does_not_load_keeps_the_earlier_environment(order):
    toy_wheel(order.wheels, code="raise ImportError('DLL load failed')")
    with pytest.raises(SetupError, match=r"cannot load ntdgeo \(ImportError: DLL load failed"):
        set_up(order, Feedback())
    assert_as_it_was(order.home)


def test_a_python_without_wheels_gives_way_to_the_next(order, monkeypatch):
    real = pythons.examined(order.python)
    versions = {Path(str(minor)): replace(real, version=(3, minor)) for minor in (15, 11, 13)}
    tried, install = [], environments._install
    monkeypatch.setattr(pythons, "candidates", lambda: versions)
    monkeypatch.setattr(pythons, "examined", versions.get)
    toy_wheel(order.wheels, needs="absent_library")

    def install_once(*arguments):
        tried.append(tried[0] if tried else install(*arguments))
        return tried[0]

    monkeypatch.setattr(environments, "_install", install_once)
    with pytest.raises(SetupError, match=r"(?s)3\.13 .*absent.library.*3\.11 .*3\.15 .*Fill"):
        set_up(replace(order, python=None), Feedback())
    assert_as_it_was(order.home)


@pytest.mark.parametrize("is_blocked", [False, True], ids=["no answer", "a firewall's answer"])
def test_no_network_is_not_taken_for_a_lack_of_wheels(order, is_blocked):
    class Firewall(BaseHTTPRequestHandler):
        def do_GET(self):
            if is_blocked:
                self.send_error(403)

    with HTTPServer(("127.0.0.1", 0), Firewall) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        variables = {"PIP_INDEX_URL": f"http://127.0.0.1:{server.server_port}", "PIP_RETRIES": "1"}
        with pytest.raises(SetupError, match="could not be downloaded"):
            set_up(replace(order, wheels=None, variables=variables), Feedback())
        server.shutdown()
    assert_as_it_was(order.home)


def test_cancel_and_a_second_setup_change_nothing(order):
    def on_stage(stage):
        with pytest.raises(SetupError, match="Another setup"):
            set_up(order, Feedback())
        return stage.startswith("Fetching")

    with pytest.raises(processes.CancelledError):
        set_up(order, Feedback(on_stage))
    assert_as_it_was(order.home)


def test_an_environment_with_a_job_at_work_is_not_swept(order, monkeypatch):
    monkeypatch.setattr(processes, "at_work", [order.home / "ntdgeo-111111" / "bin" / "python"])
    (order.home / "ntdgeo-111111").mkdir()
    environments._sweep(order.home)
    assert (order.home / "ntdgeo-111111").is_dir()


def test_a_folder_that_cannot_be_written_is_named(order):
    with pytest.raises(SetupError, match=r"\.whl cannot be written"):
        set_up(replace(order, home=order.wheel), Feedback())


@posix_only
def test_each_unfit_python_is_named_with_why_and_no_folder_is_left(tmp_path, monkeypatch):
    answers = {
        "old": """echo '[[3, 9], "win-amd64"]'""",
        "narrow": """echo '[[3, 12], "win32"]'""",
        "debian": "echo No module named ensurepip; exit 1",
        "WindowsApps": f": >{tmp_path}/started",
        "QGIS-LTR.app/Contents/MacOS": f": >{tmp_path}/started",
    }
    folders = [script(tmp_path / name / "python3", text).parent for name, text in answers.items()]
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, folders)))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(script(tmp_path / "qgis", answers["WindowsApps"])))
    with pytest.raises(SetupError, match=r"(?s)3\.9 .*too old.*32-bit.*python3-venv.*python\.org"):
        set_up(Order(tmp_path / "unused.whl", tmp_path / "new" / "home"), Feedback())
    assert not (tmp_path / "started").exists() and not (tmp_path / "new").exists()


def test_osgeo4ws_python_is_the_one_in_apps_and_comes_after_a_standalone_one(tmp_path, monkeypatch):
    for name in ("bin/o4w_env.bat", "bin/python3.exe", "apps/Python312/python.exe"):
        script(tmp_path / name, "")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path / "apps" / "Python312"))
    (path,) = pythons.candidates()
    own = pythons.Python(path, (3, 12), "win-amd64", pythons._osgeo4w_prelude(path))
    assert path.parent.name == "Python312" and repr(str(tmp_path / "bin")) in own.prelude
    standalone, too_new = (pythons.Python(path, (3, minor), "win-amd64") for minor in (11, 15))
    assert standalone.rank < own.rank < too_new.rank


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("ERROR: OSError: [Errno 28] No space left on device", "disk is full"),
        ("HINT: this system does not have Windows Long Path support enabled.", "too long"),
        ("after connection broken by 'ProxyError('Cannot connect to proxy.'", "proxy did not"),
        ("after connection broken by 'SSLError(SSLCertVerificationError(1,", "not trusted"),
        ("ERROR: OSError: [WinError 5] Accès refusé", "could not be written"),
    ],
)
def test_pips_failures_get_their_own_remedy(said, cause):
    lines = ["Collecting numba", said, "ERROR: No matching distribution found for numba"]
    assert cause in pip_output.known_cause(lines)
    assert not pip_output.known_cause([said, "Collecting numpy", lines[-1]])  # a retry that worked


def test_a_proxys_password_stays_out_of_the_log():
    assert pip_output.without_passwords("via http://me:s3cret@gate:80/") == "via http://gate:80/"


@posix_only
def test_cancel_stops_what_the_child_started_and_removes_its_temporary_files():
    code = (
        "import subprocess, sys, tempfile\n"
        "child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(60)'])\n"
        "print(child.pid, tempfile.mkstemp()[1]); child.wait()"
    )
    lines = []
    with pytest.raises(processes.CancelledError):
        processes.run_python(Path(sys.executable), ["-c", code], lines.append, lambda: bool(lines))
    pid, file = lines[0].split(maxsplit=1)
    assert not Path(file).exists()
    for _ in range(100):
        try:
            os.kill(int(pid), 0)
            if ") Z " in Path("/proc", pid, "stat").read_text():
                return
        except ProcessLookupError:
            return
        except FileNotFoundError:
            pass
        time.sleep(0.05)
    pytest.fail("It is still running.")


@posix_only
def test_ntdgeo_is_found_off_the_path_and_compared_with_the_carried_one(tmp_path, monkeypatch):
    with pytest.raises(installation.NotInstalledError, match=r"(?s)not set up.*Plugins > ntdgeo"):
        installation.find(None)
    wheel = toy_wheel(tmp_path / "wheels")
    shutil.unpack_archive(wheel, tmp_path / "packages", "zip")
    python = environment_of(tmp_path / "pipx", tmp_path / "packages")
    link = tmp_path / "user" / ".local" / "bin" / "ntdgeo"
    link.parent.mkdir(parents=True)
    link.symlink_to(script(python.with_name("ntdgeo"), ""))
    monkeypatch.setattr(carried, "carried_wheel", lambda: wheel)
    assert installation.find(None) == installation.Installation(python, False)
    (tmp_path / "packages" / "ntdgeo" / "__main__.py").write_text("# an earlier build")
    assert installation.find(f'"{python}"').is_other_build
    monkeypatch.setattr(installation, "plugin_version", lambda: "99.0.0")
    with pytest.raises(installation.NotInstalledError, match=r"needs 99\.0\.0 or newer"):
        installation.find(None)
