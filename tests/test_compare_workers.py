"""`vnfpp compare` on local processes and on a real Dask cluster, with accidents."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
from click.testing import CliRunner

import vnfpp_igraph as vp
from vnfpp_cli.commands import cli

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Sends POSIX signals.")

OPTIONS = ["--instances", "4", "--evaluations", "1000", "--population", "16"]
RUNS = 9 * 4
# Dask serves HTTP even without a dashboard, by default on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "Gave up waiting."
        time.sleep(0.02)


def fronts(folder):
    paths = folder.glob("runs/*/*.json")
    return {path.name: json.loads(path.read_text())["front"] for path in paths}


def compare(folder, *options):
    words = ["compare", "fat-tree:4", "--out", str(folder), *OPTIONS, *options]
    return CliRunner().invoke(cli, words, catch_exceptions=False)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    assert compare(folder, "--workers", "1").exit_code == 0
    assert len(fronts(folder)) == RUNS
    return fronts(folder)


@pytest.fixture
def start(tmp_path):
    """Start `python -m` in a folder of its own, where its output goes to `log`."""
    started = []

    def start(name, *words):
        (tmp_path / name).mkdir(exist_ok=True)
        with open(tmp_path / name / "log", "w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", *words],
                cwd=tmp_path / name,
                stdout=log,
                stderr=log,
                start_new_session=True,
                # A shell ignores Ctrl-C on behalf of its background jobs.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_study_survives_ctrl_c_and_kills_and_leaves_no_process(tmp_path, start, expected):
    folder, log = tmp_path / "client/study", tmp_path / "client/log"
    words = ["vnfpp_cli", "compare", "fat-tree:4", "--out", "study", *OPTIONS, "--workers", "2"]

    def stopped_midway(stop):
        before, client = len(fronts(folder)), start("client", *words)
        until(lambda: len(fronts(folder)) > before)
        children = psutil.Process(client.pid).children()
        stop(client, next(child for child in children if "spawn_main" in str(child.cmdline())))
        status = client.wait(60)
        until(lambda: all(map(has_ended, children)), 30)
        assert len(fronts(folder)) < RUNS
        assert "Traceback" not in log.read_text()
        return status

    assert stopped_midway(lambda client, _: os.killpg(client.pid, signal.SIGINT)) == 130
    assert len((folder / "runs.csv").read_text().splitlines()) > 1
    assert stopped_midway(lambda client, _: client.kill()) == -signal.SIGKILL
    assert stopped_midway(lambda _, worker: worker.kill()) == 2
    assert "A worker process died" in log.read_text()
    assert compare(folder, "--workers", "2").exit_code == 0
    assert fronts(folder) == expected
    assert not list(folder.rglob("*.tmp"))


def test_a_cluster_gives_the_same_runs_though_a_worker_is_killed(tmp_path, start, expected):
    distributed = pytest.importorskip("distributed")
    listening = [*LOOPBACK, "--port", "0", "--scheduler-file", "at.json"]
    scheduler = start("scheduler", "dask", "scheduler", *listening)
    contact, folder = tmp_path / "scheduler/at.json", tmp_path / "client/study"
    until(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]

    folder.parent.mkdir()
    vp.write_topology(vp.fat_tree(4), topology := folder.parent / "net.graphml")
    words = ["compare", topology.name, "--out", "study", *OPTIONS, "--scheduler", address]
    client = start("client", "vnfpp_cli", *words)
    until(lambda: "no workers; waiting" in (folder.parent / "log").read_text())
    topology.unlink()

    worker = ["dask", "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny"]
    workers = {
        name: start(name, *worker, "--name", name, "--local-directory", ".") for name in "ab"
    }
    with distributed.Client(address, set_as_default=False) as observer:
        until(lambda: fronts(folder))
        until(lambda: any(observer.processing(["a"]).values()))
    workers["a"].kill()
    assert len(fronts(folder)) < RUNS
    assert client.wait(180) == 0
    assert fronts(folder) == expected

    # Losing the scheduler, on the other hand, ends the command.
    client = start("client", "vnfpp_cli", "compare", "fat-tree:4", *words[2:], "--instances", "30")
    until(lambda: len(fronts(folder)) > RUNS)
    scheduler.kill()
    assert client.wait(60) == 2
    log = (folder.parent / "log").read_text()
    assert "finished runs are saved" in log
    assert "Traceback" not in log


@pytest.mark.parametrize("is_listening", [False, True])
def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, is_listening):
    pytest.importorskip("distributed")
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if is_listening:
            held.listen()
        result = compare(tmp_path, "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}")
    assert result.exit_code == 2
    assert "Cannot reach a Dask scheduler" in result.stderr
    assert not (tmp_path / "study.json").exists()


def test_a_missing_dask_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        result = compare(tmp_path, "--scheduler", f"tcp://127.0.0.1:{held.getsockname()[1]}")
    assert result.exit_code == 2
    assert "vnfpp-igraph[dask]" in result.stderr
