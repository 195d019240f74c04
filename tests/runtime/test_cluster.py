"""A real Dask scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.runtime.parallel import map_chunks, running_on
from ntdgeo.runtime.progress import Listener, listening
from tests.builders import run_cli
from tests.places import ROOT, SAMPLE

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, a client, and the workers' processes."""
    folder = tmp_path_factory.mktemp("dask")
    common = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--scheduler-file",
        folder / "scheduler.json",
    )

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, (*arguments, *common))]
        return subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", 0, "--dashboard-address", "127.0.0.1:0")]
    processes += [
        start("worker", "--nthreads", 1, "--no-nanny", "--local-directory", folder) for _ in "ab"
    ]
    try:
        with distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), set_as_default=False, timeout=60
        ) as client:
            client.wait_for_workers(2, timeout=60)
            yield client.scheduler.address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@contextmanager
def doing_work_on(client):
    def executed():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = executed()
    yield
    assert executed() > before + 1


def test_project_on_a_cluster_gives_the_same_bytes(
    cluster, sample_run, sample_inputs, transfil_bank, tmp_path
):
    address, client, _ = cluster
    with doing_work_on(client):
        ntdgeo.project(
            **sample_inputs,
            bank=transfil_bank,
            scheduler=address,
            report=False,
            out=tmp_path / "out",
        )
    for name in json.loads((tmp_path / "out" / "run.json").read_text(encoding="utf-8"))["files"]:
        assert (tmp_path / "out" / name).read_bytes() == (sample_run.out / name).read_bytes(), name


def test_breakpoints_on_a_cluster_gives_the_same_breakpoints(cluster, tmp_path, monkeypatch):
    _, client, _ = cluster

    def fitted(cache, **options):
        monkeypatch.setenv("NTDGEO_CACHE_DIR", str(tmp_path / cache))
        return ntdgeo.breakpoints(SAMPLE / "surveys.csv", draws=6000, **options).breakpoints

    with doing_work_on(client):
        remote = fitted("remote", scheduler=client)
    assert remote["mf_breakpoint"].notna().any()
    pd.testing.assert_frame_equal(remote, fitted("local"), check_exact=True)


def test_microfoci_on_a_cluster_gives_the_results_of_one_machine(cluster):
    address, client, _ = cluster
    options = {"boundaries": SAMPLE / "districts.gpkg", "where": "name=South Delta"}
    options |= {"sampling": "SRS,CS", "replicates": 40, "quiet": True}
    local = ntdgeo.microfoci(SAMPLE / "villages.gpkg", **options)
    with doing_work_on(client):
        remote = ntdgeo.microfoci(SAMPLE / "villages.gpkg", scheduler=address, **options)
    pd.testing.assert_frame_equal(remote.protocols, local.protocols)
    maps = (each.rasters["detection_probability"].values for each in (remote, local))
    np.testing.assert_array_equal(*maps)


@pytest.mark.parametrize(
    ("error", "raised", "words"),
    [
        ("OSError(28, 'No space left')", ntdgeo.NtdgeoError, "failed on a worker.*No space left"),
        ("TimeoutError('slow disk')", ntdgeo.NtdgeoError, "failed on a worker.*slow disk"),
        ("MemoryError('too big')", MemoryError, "too big"),
    ],
)
def test_an_error_in_a_task_is_not_blamed_on_the_scheduler(cluster, error, raised, words):
    with running_on(cluster[1]), pytest.raises(raised, match=words):
        list(map_chunks(exec, [f"raise {error}"], None))


@pytest.mark.parametrize(
    ("package", "version", "words"),
    [
        ("python", "3.9.1.final.0", "Python 3.9"),
        ("distributed", "2020.1.0", "Dask 2020.1.0"),
        ("ntdgeo", "0.0.1", "ntdgeo 0.0.1"),
        ("ntdgeo", None, "no ntdgeo"),
    ],
)
def test_another_version_is_named_and_no_code_is_sent(
    cluster, package, version, words, monkeypatch
):
    client = cluster[1]
    found = client.get_versions(packages=["ntdgeo"])
    address, report = next(iter(found["workers"].items()))
    report["packages"][package] = version
    monkeypatch.setattr(client, "get_versions", lambda packages: found)
    for sends_code in ("run", "submit"):
        monkeypatch.delattr(distributed.Client, sends_code)
    with pytest.raises(ntdgeo.InputError, match=f"{address} has {words},"), running_on(client):
        pass


def test_a_worker_killed_midway_changes_nothing(cluster, transfil_bank):
    """This test comes last of those that use the cluster."""
    _, client, workers = cluster

    class KillsAWorker(Listener):
        @contextmanager
        def stage(self, title, total):
            yield lambda amount: workers[0].kill()

    with listening(KillsAWorker()):
        bank = ntdgeo.simulate(simulations=800, scheduler=client)
    assert len(client.nthreads()) == 1
    pd.testing.assert_frame_equal(bank.table, transfil_bank.table.head(800), check_exact=True)


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path):
    with socket.socket() as closed_port:
        closed_port.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed_port.getsockname()[1]}"
        result = run_cli("simulate", "--scheduler", address, "--out", tmp_path / "bank.npz")
    assert result.exit_code == 2 and f"no Dask scheduler answers at {address}" in result.stderr


def test_tls_without_certificates_is_a_clear_error(tmp_path):
    with socket.socket() as closed_port:
        closed_port.bind(("127.0.0.1", 0))
        address = f"tls://127.0.0.1:{closed_port.getsockname()[1]}"
        result = run_cli("simulate", "--scheduler", address, "--out", tmp_path / "bank.npz")
    assert result.exit_code == 2 and "certificates" in result.stderr


def test_an_adaptive_cluster_is_given_work_and_an_empty_one_is_refused(monkeypatch):
    monkeypatch.setattr("ntdgeo.runtime.cluster._NO_WORKERS_SECONDS", 0.1)
    monkeypatch.setattr("ntdgeo.runtime.cluster._POLL_SECONDS", 0.1)
    local = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=0, **local) as empty,
        distributed.Client(empty, set_as_default=False) as client,
    ):
        with pytest.raises(ntdgeo.InputError, match="no workers"), running_on(client):
            pass
        empty.adapt(minimum=0, maximum=1, interval="200ms")
        with running_on(client):
            assert list(map_chunks(abs, [-1, -2], None)) == [1, 2]
