"""What releases 0.1.0 (commit 9b9a75a) and 0.2.0 (b83120b) stored opens whole, and carries on."""

import csv
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import vnfpp_igraph as vp
from commands import front_of, vnfpp, vnfpp_json

DATA = Path(__file__).parent / "data"
RELEASES = FIRST, SECOND = "first-release", "second-release"
MAKERS = {release: runpy.run_path(DATA / release / "make.py") for release in RELEASES}
front, digest, TOTAL = (MAKERS[FIRST][name] for name in ("front", "digest", "TOTAL"))
EXPECTED = {
    (release, run): expected
    for release in RELEASES
    for run, expected in json.loads((DATA / release / "expected.json").read_text()).items()
}
WITH_A_FRONT = [(release, run) for release, run in EXPECTED if not run.endswith("killed")]
# Not IBEA's runs: its choice between near twins turns on the last binary digit of a score.
RETRACED = [(r, run) for r in RELEASES for run in ("paper-nsga2-killed", "paper-moead-interrupted")]
OBJECTIVES = ("latency", "loss", "energy")
MODEL_OPTIONS = {"--route-by": str, "--max-utilisation": float, "--power-model": str}


@pytest.fixture(autouse=True)
def in_a_copy(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA / release, tmp_path / "stored"))


def inputs_of(release, run):
    """The files and options that the run was solved from, not its own copies."""
    topology, services, *words = MAKERS[release]["RUNS"][run].split()
    given = dict(zip(words[::2], words[1::2], strict=True))
    options = {
        flag[2:].replace("-", "_"): kind(given[flag])
        for flag, kind in MODEL_OPTIONS.items()
        if flag in given
    }
    graph = vp.read_topology(topology, nodes=given.get("--nodes"))
    return graph, vp.read_services(services), options


def assert_feasible_and_rightly_scored(release, run):
    result, (graph, services, options) = vp.read_run(run), inputs_of(release, run)
    for placement, objectives in zip(result, result.objectives, strict=True):
        scored = vp.evaluate(graph, services, placement, **options)
        assert scored.feasible
        assert [getattr(scored, name) for name in OBJECTIVES] == pytest.approx(objectives)


def resumed(release, run):
    more = ("--evaluations", TOTAL) if run.endswith("finished") else ()
    assert vnfpp_json("resume", run, *more)["evaluations"] == TOTAL
    assert json.loads(Path(run, "run.json").read_text())["finished"]
    assert_feasible_and_rightly_scored(release, run)
    return vp.read_run(run)


@pytest.mark.parametrize(("release", "run"), WITH_A_FRONT)
def test_a_run_opens_with_its_front_and_placements(release, run):
    result, expected = vp.read_run(run), EXPECTED[release, run]
    assert front(result) == expected["stored"]
    assert result.seed == 3 and result.bounds.energy <= result.objectives[:, 2].min()
    assert (None if result.moves is None else result.moves.tolist()) == expected.get("moves")
    assert vp.read_services(f"{run}/services.json") == inputs_of(release, run)[1]
    assert_feasible_and_rightly_scored(release, run)


@pytest.mark.parametrize(("release", "run"), [key for key in WITH_A_FRONT if key[0] != FIRST])
def test_a_run_keeps_its_recommendation(release, run):
    """A run folder stands for that placement, which may be what runs today."""
    vnfpp("export", run, "-o", "recommended.json")
    assert digest(vp.read_placement("recommended.json")) == EXPECTED[release, run]["recommended"]
    assert digest(vp.read_run(run).knee()) == EXPECTED[release, run]["recommended"]


@pytest.mark.parametrize(("release", "run"), WITH_A_FRONT)
def test_a_run_reports_and_exports_under_the_ids_of_its_table(release, run):
    vnfpp("report", run)
    assert f"vnfpp export {run} --solution" in Path(run, "report.html").read_text()
    last = front_of(Path(run))[-1]
    vnfpp("export", run, "--solution", last["id"], "-o", "last.json")
    assert digest(vp.read_placement("last.json")) in EXPECTED[release, run]["stored"]["placements"]
    scored = vnfpp_json("evaluate", run, f"{run}/services.json", "last.json")
    for name in OBJECTIVES:
        assert scored[name] == pytest.approx(float(last[name]))


@pytest.mark.parametrize("release", [SECOND])
def test_a_run_exports_the_same_manifest(release):
    """Any difference would restart pods that are running."""
    vnfpp("export", "guided-nsga2-finished", "-o", "manifest.yaml")
    assert Path("manifest.yaml").read_text() == (DATA / release / "manifest.yaml").read_text()


@pytest.mark.parametrize("release", RELEASES)
def test_resume_leaves_a_finished_run_as_it_is(release):
    run = "guided-nsga2-finished"
    solutions = len(EXPECTED[release, run]["stored"]["objectives"])
    assert vnfpp_json("resume", run)["solutions"] == solutions
    assert Path(run, "front.csv").read_bytes() == (DATA / release / run / "front.csv").read_bytes()


@pytest.mark.parametrize(("release", "run"), RETRACED)
def test_a_paper_run_goes_on_as_its_release_would(release, run):
    found, expected = front(resumed(release, run)), EXPECTED[release, run]["resumed"]
    assert found["placements"] == expected["placements"]
    np.testing.assert_allclose(found["objectives"], expected["objectives"], rtol=1e-6)


@pytest.mark.parametrize(("release", "run"), [key for key in EXPECTED if key not in RETRACED])
def test_any_other_run_goes_on_and_loses_nothing(release, run):
    after, before = resumed(release, run), EXPECTED[release, run]
    for point in np.maximum(before["stored"]["objectives"], (0, 1e-9, 0)):
        assert (after.objectives <= point * (1 + 1e-6)).all(axis=1).any()
    # A front of a few points may already be the best there is.
    if len(before["stored"]["placements"]) > 5:
        assert set(front(after)["placements"]) - set(before["stored"]["placements"])
    if "max_moves" in before:
        assert after.moves.max() <= after.max_moves == before["max_moves"]
    if "drained" in run:
        used = {server for each in after for one in each.instances for server in one.servers}
        assert used.isdisjoint({"c1", "b2"})


@pytest.mark.parametrize("release", RELEASES)
def test_a_study_makes_only_its_missing_runs(release):
    before = {path: path.read_bytes() for path in Path("study").glob("runs/*/*.json")}
    result = vnfpp("compare", *MAKERS[release]["STUDY"].split(), "--json")
    assert "5 of the 8 runs are already saved" in result.stderr
    assert {path: path.read_bytes() for path in before} == before
    assert [each["instances"] for each in json.loads(result.stdout)["topologies"]] == [2, 2]
    with open("study/runs.csv") as file:
        rows = list(csv.DictReader(file))
    # An instance that the two releases shared is the same workload in both.
    workloads = {(row["topology"], row["instance"], row["seed"], row["services"]) for row in rows}
    assert (len(rows), len(workloads)) == (8, 4)


@pytest.mark.parametrize("release", RELEASES)
def test_a_studys_paper_run_is_made_again_the_same(release):
    path = next(
        path
        for path in Path("study").glob("runs/*/nsga2_fls_paper_0.json")
        if json.loads(path.read_text())["topology"] == "leaf-spine:4"
    )
    before = json.loads(path.read_text())["front"]
    path.unlink()
    vnfpp("compare", *MAKERS[release]["STUDY"].split())
    np.testing.assert_allclose(json.loads(path.read_text())["front"], before, rtol=1e-6)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("name", ["placement.json", "placement.csv"])
def test_an_exported_placement_keeps_its_score(release, name):
    topology, services, *options = MAKERS[release]["RUNS"]["guided-nsga2-finished"].split()
    scored = vnfpp_json("evaluate", topology, services, name, *options)
    exported = json.loads(Path("placement.json").read_text())
    assert [scored[key] for key in OBJECTIVES] == pytest.approx([exported[k] for k in OBJECTIVES])
