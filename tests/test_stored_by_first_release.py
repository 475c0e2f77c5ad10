"""What commit 9b9a75a stored opens whole, and carries on."""

import csv
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import vnfpp_igraph as vp
from commands import front_of, vnfpp, vnfpp_json

STORED = Path(__file__).parent / "data" / "first-release"
MAKER = runpy.run_path(STORED / "make.py")
EXPECTED = json.loads((STORED / "expected.json").read_text())
WITH_A_FRONT = [name for name in EXPECTED if not name.endswith("killed")]
# Not IBEA's run: its choice between near twins turns on the last binary digit of a score.
RETRACED = ["paper-nsga2-killed", "paper-moead-interrupted"]
OBJECTIVES = ("latency", "loss", "energy")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def inputs_of(run):
    """The files that the run was solved from, not its own copies."""
    topology, services = MAKER["RUNS"][run].split()[:2]
    return vp.read_topology(topology), vp.read_services(services)


def assert_feasible_and_rightly_scored(run):
    result, (graph, services) = vp.read_run(run), inputs_of(run)
    for placement, objectives in zip(result, result.objectives, strict=True):
        scored = vp.evaluate(graph, services, placement)
        assert scored.feasible
        assert [getattr(scored, name) for name in OBJECTIVES] == pytest.approx(objectives)


def resumed(run):
    more = ("--evaluations", MAKER["TOTAL"]) if run.endswith("finished") else ()
    assert vnfpp_json("resume", run, *more)["evaluations"] == MAKER["TOTAL"]
    assert json.loads(Path(run, "run.json").read_text())["finished"]
    assert_feasible_and_rightly_scored(run)
    return vp.read_run(run)


@pytest.mark.parametrize("run", WITH_A_FRONT)
def test_a_run_opens_with_its_front_and_placements(run):
    result = vp.read_run(run)
    assert MAKER["front"](result) == EXPECTED[run]["stored"]
    assert result.seed == 3 and result.bounds.energy <= result.objectives[:, 2].min()
    assert vp.read_services(f"{run}/services.json") == inputs_of(run)[1]
    assert_feasible_and_rightly_scored(run)


@pytest.mark.parametrize("run", WITH_A_FRONT)
def test_a_run_reports_and_exports_under_the_ids_of_its_table(run):
    vnfpp("report", run)
    assert f"vnfpp export {run} --solution" in Path(run, "report.html").read_text()
    last = front_of(Path(run))[-1]
    vnfpp("export", run, "--solution", last["id"], "-o", "last.json")
    assert MAKER["digest"](vp.read_placement("last.json")) in EXPECTED[run]["stored"]["placements"]
    scored = vnfpp_json("evaluate", run, f"{run}/services.json", "last.json")
    for name in OBJECTIVES:
        assert scored[name] == pytest.approx(float(last[name]))


def test_resume_leaves_a_finished_run_as_it_is():
    run = "guided-nsga2-finished"
    assert vnfpp_json("resume", run)["solutions"] == len(EXPECTED[run]["stored"]["objectives"])
    assert Path(run, "front.csv").read_bytes() == (STORED / run / "front.csv").read_bytes()


@pytest.mark.parametrize("run", RETRACED)
def test_a_paper_run_goes_on_as_the_first_release_would(run):
    front, expected = MAKER["front"](resumed(run)), EXPECTED[run]["resumed"]
    assert front["placements"] == expected["placements"]
    np.testing.assert_allclose(front["objectives"], expected["objectives"], rtol=1e-6)


@pytest.mark.parametrize("run", [name for name in EXPECTED if name not in RETRACED])
def test_any_other_run_goes_on_and_loses_nothing(run):
    after, before = resumed(run), EXPECTED[run]["stored"]
    for point in np.maximum(before["objectives"], (0, 1e-9, 0)):
        assert (after.objectives <= point * (1 + 1e-6)).all(axis=1).any()
    assert set(MAKER["front"](after)["placements"]) - set(before["placements"])


def test_a_study_makes_only_its_missing_runs():
    before = {path: path.read_bytes() for path in Path("study").glob("runs/*/*.json")}
    result = vnfpp("compare", *MAKER["STUDY"].split(), "--json")
    assert "5 of the 8 runs are already saved" in result.stderr
    assert {path: path.read_bytes() for path in before} == before
    assert [each["instances"] for each in json.loads(result.stdout)["topologies"]] == [2, 2]
    with open("study/runs.csv") as file:
        rows = list(csv.DictReader(file))
    # An instance that the two releases shared is the same workload in both.
    workloads = {(row["topology"], row["instance"], row["seed"], row["services"]) for row in rows}
    assert (len(rows), len(workloads)) == (8, 4)


def test_a_studys_paper_run_is_made_again_the_same():
    path = next(
        path
        for path in Path("study").glob("runs/*/nsga2_fls_paper_0.json")
        if json.loads(path.read_text())["topology"] == "leaf-spine:4"
    )
    before = json.loads(path.read_text())["front"]
    path.unlink()
    vnfpp("compare", *MAKER["STUDY"].split())
    np.testing.assert_allclose(json.loads(path.read_text())["front"], before, rtol=1e-6)


@pytest.mark.parametrize("name", ["placement.json", "placement.csv"])
def test_an_exported_placement_keeps_its_score(name):
    scored = vnfpp_json("evaluate", "datacentre.graphml", "services.yaml", name)
    exported = json.loads(Path("placement.json").read_text())
    assert [scored[key] for key in OBJECTIVES] == pytest.approx([exported[k] for k in OBJECTIVES])
