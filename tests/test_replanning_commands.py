"""`solve --from`, as an operator runs it."""

import json

import pytest

import vnfpp_igraph as vp
from commands import DATA, EXAMPLE, front_of, vnfpp, vnfpp_json

RUNNING = DATA / "placement.json"
QUICKLY = ("--population", 8, "--seed", 1, "--evaluations")


def test_a_replanning_is_stored_and_resumes_exactly(tmp_path):
    solve = ("solve", *EXAMPLE, "--from", RUNNING, "--max-moves", 4, "--drain", "b1", *QUICKLY)
    whole = vnfpp_json(*solve, 40, "--workers", 1, "--out", tmp_path / "whole")
    vnfpp(*solve, 20, "--workers", 2, "--out", tmp_path / "parts")
    resumed = vnfpp_json("resume", tmp_path / "parts", "--evaluations", 40)
    front = front_of(tmp_path / "whole")
    assert front == front_of(tmp_path / "parts") and list(front[0])[-1] == "moves"
    assert whole["max_moves"] == resumed["max_moves"] == 4
    assert [each["rule"] for each in resumed["running"]["violations"]] == ["drain"]
    result = vp.read_run(tmp_path / "parts")
    assert result.moves.tolist() == [int(row["moves"]) for row in front]
    assert result.running.energy == whole["running"]["energy"]
    assert json.loads((tmp_path / "whole" / "run.json").read_text())["format_version"] > 1


def test_from_a_run_takes_its_recommended_placement_and_never_replaces_it(tmp_path):
    first = vnfpp_json("solve", *EXAMPLE, *QUICKLY, 16, "--out", tmp_path / "first")
    again = ("solve", *EXAMPLE, "--from", tmp_path / "first", *QUICKLY, 8, "--overwrite", "--out")
    second = vnfpp_json(*again, tmp_path / "second")
    assert second["running"]["energy"] == pytest.approx(first["knee"]["energy"])
    assert second["max_moves"] == 0 and "max_moves" not in first
    assert "at most 0 moves" in vnfpp("resume", tmp_path / "second").stdout
    assert "another --out" in vnfpp(*again, tmp_path / "first", status=2).stderr


def test_a_runs_drain_serves_its_plan_and_is_recalled_by_the_next_run(tmp_path):
    run = tmp_path / "drained"
    vnfpp("solve", *EXAMPLE, "--from", RUNNING, "--drain", "b1", *QUICKLY, 8, "--out", run)
    plan = vnfpp_json("plan", *EXAMPLE, RUNNING, run)
    assert plan["moves"] == 0 and "b1" in {step["server"] for step in plan["steps"]}
    again = ("solve", *EXAMPLE, "--from", run, *QUICKLY, 8, "--out")
    assert "drained 'b1'. Repeat" in vnfpp(*again, tmp_path / "lifted").stderr
    assert "Repeat" not in vnfpp(*again, tmp_path / "kept", "--drain", "b1").stderr


def test_a_workbook_brings_its_services_and_the_running_file_stays(tmp_path):
    book, running = tmp_path / "hall.xlsx", DATA / "hall" / "running.csv"
    before = running.read_bytes()
    vnfpp("generate", "workbook", "-o", book)
    options = ("--from", running, *QUICKLY, 8, "--out", tmp_path / "run")
    assert "needs SERVICES" in vnfpp("solve", "fat-tree:4", *options, status=2).stderr
    found = vnfpp_json("solve", book, *options)
    assert found["max_moves"] == 0 and found["running"]["violations"] == []
    assert running.read_bytes() == before


def test_a_table_may_have_chains_that_have_since_changed(tmp_path):
    rows = ["dns,0,resolver,a1", "mail,0,wall,b1", "mail,0,spam,b1", "mail,0,virus,b2"]
    (tmp_path / "old.csv").write_text("\n".join(["service,instance,vnf,server", *rows]))
    solve = ("solve", *EXAMPLE, "--from", tmp_path / "old.csv", *QUICKLY, 8)
    notes = vnfpp(*solve, "--out", tmp_path / "run").stderr
    assert "another length: 'dns'" in notes and "'mail' were renamed" in notes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--from", RUNNING, "--max-moves", -1), "at least 0"),
        (("--max-moves", 3), "with --from"),
        (("--drain", "a11"), "Did you mean 'a1'"),
        (("--drain", "leaf-a"), "is a switch"),
        (("--drain", "zone=z1"), "no server has"),
        (("--from", RUNNING, "--search", "paper"), "Leave out --search paper"),
        (("--from", DATA), "is not a run"),
        (("--from", "missing.json"), "missing.json"),
    ],
)
def test_bad_options_name_the_remedy(tmp_path, options, words):
    assert words in vnfpp("solve", *EXAMPLE, *options, "--out", tmp_path / "run", status=2).stderr
    assert not (tmp_path / "run").exists()


def test_a_pinned_service_needs_a_running_placement_clear_of_the_drain(tmp_path):
    services = tmp_path / "pinned.csv"
    services.write_text("service,arrival_rate,vnf,size,service_rate,pinned\nweb,1,f,4,3,yes\n")
    (tmp_path / "now.json").write_text('{"instances": [{"service": "web", "servers": ["a1"]}]}')
    solve = ("solve", EXAMPLE[0], services, "--out", tmp_path / "run")
    assert "solve --from" in vnfpp(*solve, status=2).stderr
    drained = vnfpp(*solve, "--from", tmp_path / "now.json", "--drain", "a1", status=2)
    assert "Unpin it" in drained.stderr
    vnfpp("evaluate", EXAMPLE[0], services, tmp_path / "now.json")
