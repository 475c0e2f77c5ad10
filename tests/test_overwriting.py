"""No command loses a run, a study or an input that it was not told to replace."""

import errno
import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vnfpp_igraph as vp
from commands import DATA, EXAMPLE, front_of, vnfpp
from vnfpp_igraph.formats.atomic import atomic_write, write_text
from vnfpp_igraph.formats.contents import contents_of
from vnfpp_igraph.problem.placement import PoolCopies
from vnfpp_igraph.runs import run_arrays
from vnfpp_igraph.runs.run_folder import RunFolder
from vnfpp_igraph.search.runner import Search

SMALL = ("--evaluations", 32, "--population", 8, "--workers", 1)


def solve_anew(run, *inputs, status=0):
    inputs = inputs or ("fat-tree:4",)
    return vnfpp("solve", *inputs, "--out", run, *SMALL, "--seed", 2, "--overwrite", status=status)


def files_of(run):
    return {path.name: path.read_bytes() for path in run.glob("[!.]*")}


def hidden_in(run):
    return {path.name for path in run.glob(".*")} - {".lock"}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    run = tmp_path_factory.mktemp("earlier")
    vnfpp("solve", *EXAMPLE, "--out", run, *SMALL, "--seed", 1)
    (run / "report.html").write_text("on the earlier front")
    return run


@pytest.fixture(scope="module")
def new_front(tmp_path_factory):
    run = tmp_path_factory.mktemp("new")
    solve_anew(run)
    return front_of(run)


@pytest.fixture
def run(earlier, tmp_path):
    return Path(shutil.copytree(earlier, tmp_path / "run"))


class Killed(BaseException):
    """Passes every handler that a signal would."""


def raising(error):
    def fail(*_):
        raise error

    return fail


FULL_DISK = raising(OSError(errno.ENOSPC, "No space left on device"))


def test_a_new_run_replaces_all_of_the_earlier_one_and_nothing_else(run, new_front):
    (run / "notes.txt").write_text("mine")
    solve_anew(run)
    assert front_of(run) == new_front and len(vp.read_run(run)) == len(new_front)
    assert (run / "notes.txt").exists() and not (run / "report.html").exists()
    assert not hidden_in(run)


@pytest.mark.parametrize("writer", ["save_graph", "save_result"])
def test_a_full_disk_leaves_the_earlier_run(run, earlier, monkeypatch, writer):
    monkeypatch.setattr(run_arrays, "save_snapshot", FULL_DISK)
    monkeypatch.setattr(run_arrays, writer, FULL_DISK)
    assert "stays as it was" in solve_anew(run, status=2).stderr
    assert files_of(run) == files_of(earlier) and not hidden_in(run)


def test_a_full_disk_leaves_no_half_of_a_first_run(tmp_path, monkeypatch):
    monkeypatch.setattr(run_arrays, "save_graph", FULL_DISK)
    solve_anew(tmp_path, status=2)
    assert not files_of(tmp_path)


def test_a_search_that_finds_nothing_leaves_the_earlier_run(run, earlier, monkeypatch):
    monkeypatch.setattr(Search, "result", raising(vp.InfeasibleError("Found none.")))
    assert "stays as it was" in solve_anew(run, status=1).stderr
    assert files_of(run) == files_of(earlier) and not hidden_in(run)


@pytest.mark.parametrize("accident", ["kill", "full disk at the end"])
def test_resume_carries_on_an_unfinished_replacement(run, earlier, new_front, accident):
    with pytest.MonkeyPatch.context() as patch:
        if accident == "kill":
            patch.setattr(Search, "run", raising(Killed()))
            with pytest.raises(Killed):
                solve_anew(run)
        else:
            patch.setattr(run_arrays, "save_result", FULL_DISK)
            solve_anew(run, status=2)
    assert files_of(run) == files_of(earlier)
    assert "still holds the earlier run" in vnfpp("export", run).stderr
    assert "to replace" in vnfpp("resume", run).stderr
    assert front_of(run) == new_front and not hidden_in(run)


def test_ctrl_c_before_any_front_keeps_both_runs(run, earlier, new_front):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Search, "run", lambda search, _: setattr(search, "is_interrupted", True))
        patch.setattr(Search, "result", raising(vp.InfeasibleError("Found none.")))
        solve_anew(run, status=130)
    assert files_of(run) == files_of(earlier)
    vnfpp("resume", run)
    assert front_of(run) == new_front


def test_ctrl_c_puts_the_front_so_far_in_place(run, new_front, monkeypatch):
    search_on = Search.run
    with monkeypatch.context() as patch:
        patch.setattr(
            Search, "run", lambda s, _: search_on(s, lambda s: setattr(s, "is_interrupted", True))
        )
        assert f"vnfpp resume {run}\n" in solve_anew(run, status=130).stderr
    assert vp.read_run(run).seed == 2
    vnfpp("resume", run)
    assert front_of(run) == new_front


@pytest.mark.parametrize("fatal", ["front.csv", "result.npz", "services.json", "run.json"])
def test_a_kill_while_the_files_move_in_mixes_no_runs(run, new_front, monkeypatch, fatal):
    move = Path.replace

    def dying_move(path, target):
        if target == run / fatal:
            raise Killed
        return move(path, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "replace", dying_move)
        solve_anew(run)
    assert vp.read_run(run).seed == RunFolder(run).read_manifest()["settings"].seed == 2
    assert front_of(run) == new_front and not hidden_in(run)
    assert (run / "checkpoint.npz").exists() and not (run / "report.html").exists()


def test_another_programs_run_json_makes_no_run(tmp_path):
    for name in ("run.json", "services.json"):
        (tmp_path / name).write_text("{}")
    assert "not a run" in solve_anew(tmp_path, status=2).stderr


INPUTS = {
    "services.csv": (DATA / "services.csv").read_bytes(),
    "services.json": b'// mine\n[{"name": "web", "arrival_rate": 1, "vnfs": [',
    "services.yaml": (DATA / "rules/services.yaml").read_bytes(),
    "sheet.csv": "Plan\nService name;Traffic;VNF;Cores\nweb;1;fw;lots".encode("utf-16"),
    "packed.csv.gz": gzip.compress((DATA / "services.csv").read_bytes()),
    "net.graphml": b'<graphml><graph><node id="a"/></graph></graphml>',
    "net.json": b'{"nodes": [{"id": "a"}], "links": []}',
    "net": b"graph [ node [ id 1 ] ]",
    "budget.csv": b"item,euros\nrack,1200\n",
    "notes.json": b"Ask about the second rack.\n",
    "running.json": b'{"instances": [{"service": "web", "servers": ["a"]}]}',
    "running.csv": b"service,instance,vnf,server,owner\nweb,0,fw,a,ops\n",
    "workbook.csv": b"PK\x03\x04",
}


def writers(run):
    return {
        "placement": ("export", run, "--format", "json"),
        "topology": ("generate", "topology", "dcell:2"),
        "services": ("generate", "services", "dcell:2"),
    }


@pytest.mark.parametrize("name", INPUTS)
def test_an_input_is_replaced_only_when_asked(earlier, tmp_path, name):
    (path := tmp_path / name).write_bytes(INPUTS[name])
    for command in writers(earlier).values():
        assert "--overwrite" in vnfpp(*command, "-o", path, status=2).stderr
    assert path.read_bytes() == INPUTS[name]
    vnfpp(*writers(earlier)["placement"], "-o", path, "--overwrite")
    assert path.read_bytes() != INPUTS[name]


@pytest.mark.parametrize(
    ("kind", "suffix"),
    [("topology", suffix) for suffix in ("graphml", "gml", "json.gz")]
    + [("services", suffix) for suffix in ("csv", "json", "yaml")],
)
def test_a_generated_file_gives_way_only_to_its_own_kind(earlier, tmp_path, kind, suffix):
    commands, path = writers(earlier), tmp_path / f"file.{suffix}"
    own = commands.pop(kind)
    vnfpp(*own, "-o", path)
    vnfpp(*own, "-o", path)
    for command in commands.values():
        assert "--overwrite" in vnfpp(*command, "-o", path, status=2).stderr
    vnfpp(*own, "-o", path, "--overwrite")


def test_an_export_replaces_an_earlier_one_or_an_empty_file(earlier, tmp_path):
    (path := tmp_path / "out").touch()
    for file_format in ("csv", "graphml", "graphml", "json", "xlsx", "kubernetes", "csv"):
        vnfpp("export", earlier, "--format", file_format, "-o", path)
    assert path.read_text().startswith("service,instance")


def test_the_files_of_any_run_or_study_are_kept(earlier, run, tmp_path):
    study = tmp_path / "study"
    (study / "runs/net").mkdir(parents=True)
    owned = [study / name for name in ("study.json", "runs.csv", "runs/net/first.json")]
    for path in owned:
        path.write_text("{}")
    (tmp_path / "link.csv").symlink_to(run / "front.csv")
    for path in (*owned, run / "services.json", run / "run.json", tmp_path / "link.csv"):
        for command in writers(earlier).values():
            assert "is part of the" in vnfpp(*command, "-o", path, status=2).stderr
    vnfpp("export", earlier, "-o", run / "placement.json")


KILLED_WRITER = """
import os, sys
from vnfpp_igraph.formats.atomic import atomic_write
with atomic_write(sys.argv[1]):
    os._exit(9)
"""


def test_a_write_removes_what_killed_writers_left_and_nothing_else(tmp_path):
    (tmp_path / ".theirs.tmp").touch()
    subprocess.run([sys.executable, "-c", KILLED_WRITER, tmp_path / "killed.csv"], check=False)
    assert len(list(tmp_path.glob(".killed.csv.*.tmp"))) == 1
    with atomic_write(tmp_path / "slow.csv"):
        write_text(tmp_path / "quick.csv", "")
    assert {path.name for path in tmp_path.iterdir()} == {".theirs.tmp", "slow.csv", "quick.csv"}


def test_a_full_disk_under_a_workbook_names_it(earlier, tmp_path, monkeypatch):
    monkeypatch.setattr("openpyxl.worksheet._writer.create_temporary_file", FULL_DISK)
    for command in (("export", earlier), ("generate", "workbook")):
        failed = vnfpp(*command, "-o", tmp_path / "new.xlsx", status=2)
        assert f"Cannot write {tmp_path / 'new.xlsx'}: No space left" in failed.stderr


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("pools", [(), [PoolCopies("fw", "a", 2)]])
def test_a_placement_with_weights_or_pools_counts_as_an_export(tmp_path, suffix, pools):
    services = [vp.Service("web", 1, [vp.VNF("fw", 1, 5, pool="fw")])]
    placement = vp.Placement([vp.Instance("web", ["a"], weight=2)], pools=pools)
    vp.write_placement(placement, path := tmp_path / f"earlier.{suffix}", services)
    assert contents_of(path) is None
