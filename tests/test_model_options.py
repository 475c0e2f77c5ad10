"""The model's options reach every command that scores, and stay with runs and studies."""

import json
import pickle

import pytest

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from vnfpp_igraph.search import problem as problem_module

# The direct link to the only server is slow and dear; the way round by `via` is quick.
NETWORK = {
    "nodes": [{"id": "in"}, {"id": "via"}, {"id": "dc", "capacity": 1}],
    "edges": [
        {"source": "in", "target": "dc", "delay": 9, "cost": 1, "speed": 10},
        {"source": "in", "target": "via", "delay": 1, "cost": 5, "speed": 40},
        {"source": "via", "target": "dc", "delay": 2, "cost": 5, "speed": 40},
    ],
}
CHAIN = [vp.VNF("fw", 1, "100 Mpps")]
SERVICES = [vp.Service("web", "2 Gbps", CHAIN, ingress="in", packet_size=500, max_latency=20)]
UNITS = ("--delay-unit", "ms", "--bandwidth-unit", "Gbps")
QUICK = ("--evaluations", 8, "--population", 4, "--seed", 1)


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "net.json").write_text(json.dumps(NETWORK))
    vp.write_services(SERVICES, tmp_path / "services.json")
    return tmp_path / "net.json", tmp_path / "services.json"


def milliseconds(seconds):
    return round(1000 * seconds, 2)


def test_a_run_keeps_its_options(inputs, tmp_path):
    run, placement = tmp_path / "run", tmp_path / "placement.json"
    solved = vnfpp_json("solve", *inputs, "--out", run, *QUICK, *UNITS, "--route-by", "delay")
    assert milliseconds(solved["knee"]["latency"]) == 3
    assert json.loads((run / "run.json").read_text())["format_version"] == 2
    assert vnfpp_json("resume", run, "--evaluations", 12)["knee"] == solved["knee"]

    vnfpp("export", run, "--max-latency", "4ms", "--max-energy", "5 kW", "-o", placement)
    vnfpp("export", run, "--max-latency", "2ms", status=1)
    assert "Write it like 4ms" in vnfpp("export", run, "--max-latency", 4, status=2).stderr
    assert vp.read_run(run).knee(max_latency="4 ms") == vp.read_placement(placement)
    vnfpp("report", run)

    stored = (run, run / "services.json", placement)
    assert vnfpp_json("evaluate", *stored)["latency"] == pytest.approx(solved["knee"]["latency"])
    assert milliseconds(vnfpp_json("evaluate", *stored, "--route-by", "cost")["latency"]) == 9
    assert milliseconds(vnfpp_json("simulate", *stored, "--packets", 20_000)["latency"]) == 3
    assert vnfpp_json("routes", run, "--node", "in")["rows"][0]["next_hops"] == ["via"]


def test_a_plain_run_is_still_version_1_and_takes_no_units(tmp_path):
    vnfpp("solve", "fat-tree:2", "--out", tmp_path, *QUICK, "--route-by", "hops")
    manifest = json.loads((tmp_path / "run.json").read_text())
    assert manifest["format_version"] == 1 and "options" not in manifest
    assert "has no units" in vnfpp("export", tmp_path, "--max-latency", "5ms", status=2).stderr


def test_errors_name_the_file_and_the_remedy(inputs, tmp_path):
    for options, path, remedy in [
        ((), inputs[0], "--delay-unit ms"),
        (UNITS[:2], inputs[0], "--bandwidth-unit Mbps"),
        (("--delay-scale", 0.001, *UNITS[2:]), inputs[1], "max_latency is 20 with no unit"),
    ]:
        told = vnfpp("solve", *inputs, "--out", tmp_path / "run", *options, status=2).stderr
        assert str(path) in told.splitlines()[-1] and remedy in told


def test_defaults_that_will_not_hold_are_not_noted(inputs, tmp_path):
    services = [vp.Service("web", "1 Mpps", CHAIN)]
    vp.write_services(services, inputs[1])
    vp.write_placement(vp.Placement([vp.Instance("web", ["s0"])]), tmp_path / "p.json", services)
    told = vnfpp("evaluate", "fat-tree:4", inputs[1], tmp_path / "p.json").stderr
    assert "no queue for 36 nodes" in told and "service_rate 80" not in told


def test_a_study_keeps_its_options(tmp_path):
    command = ("compare", "fat-tree:2", "--out", tmp_path, *QUICK, "--instances", 1)
    command += ("--algorithm", "nsga2", "--encoding", "fls", "--workers", 1)
    real = ("--link-speed", "10G", "--link-delay", "1ms")
    vnfpp(*command, *real, "--max-utilisation", "80%")
    assert json.loads((tmp_path / "study.json").read_text())["format_version"] == 2
    assert "already saved" in vnfpp(*command, *real, "--max-utilisation", 0.8).stderr
    assert "--max-utilisation 0.8" in vnfpp(*command, *real, status=2).stderr
    slower = ("--link-speed", "1G", *real[2:], "--max-utilisation", 0.8)
    assert "not the network" in vnfpp(*command, *slower, status=2).stderr


def test_a_pickled_problem_keeps_its_options(inputs):
    graph = vp.read_topology(inputs[0])
    options = {"route_by": "delay", "delay_unit": "ms", "bandwidth_unit": "Gbps"}
    packed = pickle.dumps(vp.PlacementProblem(graph, SERVICES, **options))
    problem_module._unpickled.clear()
    problem = pickle.loads(packed)
    solution = problem.generator.generate(problem)
    solution.evaluate()
    assert milliseconds(solution.objectives[0]) == 3


def test_inspect_shows_speeds_weights_and_units(inputs):
    shown = vnfpp_json("inspect", inputs[0], *UNITS, "--route-by", "cost")
    assert shown["link_values"]["bandwidth"] == {"least": 1e10, "most": 4e10}
    assert shown["link_values"]["weight"] == {"least": 1, "most": 5}
    assert (shown["units"]["delay"], shown["units"]["bandwidth"]) == ("s", "bit/s")
    assert "--delay-unit ms" in vnfpp("inspect", inputs[0]).stdout

    text = inputs[0].read_text().replace('"delay"', '"delay_ms"').replace('"speed"', '"speed_gbps"')
    inputs[0].write_text(text)
    table = vnfpp("inspect", inputs[0]).stdout
    assert "40 Gbps" in table and "9 ms" in table and "under services with units" in table
    routes = vnfpp_json("routes", inputs[0], "--node", "in", "--route-by", "delay")
    assert routes["rows"][0]["next_hops"] == ["via"]


def test_a_utilisation_that_lacks_its_percent_sign_is_refused_with_both_spellings():
    told = vnfpp("inspect", "fat-tree:2", "--max-utilisation", 80, status=2).stderr
    assert "Write 80% or 0.8." in told


def test_a_time_limit_may_have_a_unit(tmp_path):
    command = ("solve", "fat-tree:2", "--out", tmp_path, *QUICK, "--time-limit")
    assert "time_limit is '5m'" in vnfpp(*command, "5m", status=2).stderr
    vnfpp(*command, "2min")
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["time_limit"] == 120
