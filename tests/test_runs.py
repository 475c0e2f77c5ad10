"""Run folders: resuming, accidents, and the stored format."""

import errno
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import vnfpp_igraph as vp
from commands import EXAMPLE, front_of, vnfpp, vnfpp_json
from vnfpp_igraph.runs import run_arrays
from vnfpp_igraph.runs.checkpoints import Checkpoints
from vnfpp_igraph.runs.folder_lock import sole_writer
from vnfpp_igraph.search.runner import Progress

STORED_RUN = Path(__file__).parent / "data" / "run-format-1"


def solve(folder, evaluations, *options):
    options = ("--evaluations", evaluations, "--population", 24, "--seed", 5, *options)
    vnfpp("solve", *EXAMPLE, "--out", folder, *options)
    return folder


@pytest.mark.parametrize("algorithm", ["nsga2", "ibea", "moead"])
@pytest.mark.parametrize("search", ["guided", "paper"])
def test_a_run_extended_in_steps_equals_an_undisturbed_one(tmp_path, algorithm, search):
    options = ("--algorithm", algorithm, "--search", search)
    stepwise = solve(tmp_path / "steps", 10, *options)
    for total, workers in ((101, 1), (230, 3), (400, 2)):
        resumed = vnfpp_json("resume", stepwise, "--evaluations", total, "--workers", workers)
        assert resumed["evaluations"] == total
    assert front_of(stepwise) == front_of(solve(tmp_path / "whole", 400, *options))


@pytest.mark.parametrize("accident", [signal.SIGINT, signal.SIGKILL])
def test_a_run_survives_a_signal(tmp_path, accident):
    run = tmp_path / "run"
    arguments = [*EXAMPLE, "--out", run, "--evaluations", 10**8, "--population", 24, "--seed", 5]
    command = [sys.executable, "-m", "vnfpp_cli", "solve", *map(str, arguments), "--workers=1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while not (run / "checkpoint.npz").exists() and process.poll() is None:
            time.sleep(0.05)
        second_writer = vnfpp("resume", run, status=2)
        process.send_signal(accident)
    assert "Another process" in second_writer.stderr
    if accident == signal.SIGINT:
        assert process.returncode == 130 and front_of(run)
    total = run_arrays.load_snapshot(run / "checkpoint.npz").progress.evaluations + 100
    vnfpp("resume", run, "--evaluations", total)
    assert front_of(run) == front_of(solve(tmp_path / "whole", total))


def test_a_run_killed_before_its_first_checkpoint_starts_again(tmp_path):
    run = solve(tmp_path, 100)
    front = front_of(run)
    for name in ("checkpoint.npz", "result.npz", "front.csv"):
        (run / name).unlink()
    (run / ".checkpoint.npz.1234.tmp").write_text("half")
    vnfpp("resume", run)
    assert front_of(run) == front and not list(run.glob("*.tmp"))


def test_a_full_disk_leaves_the_last_checkpoint_and_front(tmp_path, monkeypatch):
    run = solve(tmp_path / "run", 100)
    before = {name: (run / name).read_bytes() for name in ("checkpoint.npz", "front.csv")}

    def fill_the_disk(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(run_arrays, "_save", fill_the_disk)
        assert "No space" in vnfpp("resume", run, "--evaluations", 200, status=2).stderr
    assert {name: (run / name).read_bytes() for name in before} == before
    vnfpp("resume", run)
    assert front_of(run) == front_of(solve(tmp_path / "whole", 200))


@pytest.mark.parametrize("seconds_to_save", [0.001, 1.0])
def test_checkpoints_come_soon_and_take_under_a_twentieth_of_the_time(seconds_to_save):
    now, saves = [0.0], []

    def write_checkpoint(_):
        saves.append(now[0])
        now[0] += seconds_to_save

    checkpoints = Checkpoints(SimpleNamespace(write_checkpoint=write_checkpoint), lambda: now[0])
    search = SimpleNamespace(snapshot=SimpleNamespace(genotypes=[], progress=Progress()))
    while now[0] < 300:
        now[0] += 0.1
        checkpoints(search)
    assert saves[0] < 3 and len(saves) > 5
    assert len(saves) * seconds_to_save < 0.05 * now[0]


def test_two_writers_cannot_share_a_folder(tmp_path):
    with sole_writer(tmp_path):
        assert "Another process" in vnfpp("solve", "fat-tree:4", "--out", tmp_path, status=2).stderr


@pytest.mark.parametrize("command", ["resume", "export", "report"])
def test_a_newer_format_is_refused_clearly(tmp_path, command):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 99}))
    assert "Upgrade" in vnfpp(command, tmp_path, status=2).stderr


@pytest.mark.parametrize("name", ["run.json", "topology.npz", "checkpoint.npz", "services.json"])
def test_a_damaged_file_is_named(tmp_path, name):
    run = solve(tmp_path, 50)
    (run / name).write_bytes((run / name).read_bytes()[:100])
    assert name in vnfpp("resume", run, "--evaluations", 99, status=2).stderr


def test_resume_neither_redoes_nor_shortens_a_finished_run(tmp_path):
    run = solve(tmp_path, 100)
    assert "has finished" in vnfpp("resume", run).stderr
    assert "new total" in vnfpp("resume", run, "--evaluations", 50, status=2).stderr


def test_a_stored_run_of_format_1_opens_whole_and_carries_on(tmp_path):
    run = Path(shutil.copytree(STORED_RUN, tmp_path / "run"))
    result, graph = vp.read_run(run), run_arrays.load_graph(run / "topology.npz")
    services = vp.read_services(run / "services.json")
    for row, placement in zip(front_of(run), result, strict=True):
        scored = vp.evaluate(graph, services, placement)
        assert scored.feasible
        assert scored.energy == pytest.approx(float(row["energy"]), rel=1e-6)
    vnfpp("report", run)
    assert vnfpp_json("resume", run, "--evaluations", 100)["evaluations"] == 100
