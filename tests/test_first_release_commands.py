"""A script for commit 9b9a75a, with every command, flag and JSON key. Only add to it."""

import json
from pathlib import Path

import pytest

import vnfpp_igraph as vp
from commands import front_of, vnfpp

NETWORK = """graph [
  node [ id 0 label "tor" kind "switch" ]
  node [ id 1 label "a" kind "server" slots 60 capacity_ram 8 labels "ssd" ]
  node [ id 2 label "b" kind "server" capacity_ram 8 ]
  edge [ source 0 target 1 km 2 ]
  edge [ source 0 target 2 km 3 ]
]"""
SERVICES = "service,arrival_rate,vnf,size,service_rate\nweb,3,firewall,20,4\n,,cache,20,5\n"
DEFAULTS = "--capacity 90 --switch-rate 50 --switch-queue 40 --idle-power 1 --active-power 2"
TOPOLOGY = (
    f"net.gml --role-attr kind --capacity-attr slots --delay-attr km --delay-scale 0.01 {DEFAULTS}"
)
LIMITS = "--time-limit 600 --stall 1000 --workers 1"

SCORE = {"latency": float, "loss": float, "energy": float}
POINT = {"id": int, **SCORE}
SUMMARY = {
    **dict.fromkeys(("evaluations", "solutions", "seed"), int),
    **dict.fromkeys(("setup_seconds", "search_seconds"), float),
    "knee": POINT,
    "extremes": dict.fromkeys(SCORE, POINT),
    "bounds": {**SCORE, "latency_estimate": float, "energy_estimate": float},
}
BY_SERVICE = {"web": {"latency": float, "loss": float, "instances": int}}
VARIANT = dict.fromkeys(("algorithm", "encoding", "search"), str)


def run(words, status=0):
    return vnfpp(*words.split(), status=status)


def assert_shape(data, shape):
    """More keys are no break."""
    if isinstance(shape, dict):
        for key, inner in shape.items():
            assert_shape(data[key], inner)
    elif isinstance(shape, list):
        assert isinstance(data, list) and data
        for item in data:
            assert_shape(item, shape[0])
    else:
        assert isinstance(data, shape)


def printed(words, shape, status=0):
    data = json.loads(run(f"{words} --json", status).stdout)
    assert_shape(data, shape)
    return data


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("net.gml").write_text(NETWORK)
    Path("services.csv").write_text(SERVICES)


def test_help():
    assert vp.__version__ in run("--version").stdout
    assert "solve" in run("-h").stdout and "--out" in run("solve --help").stdout


def test_inspect_routes_and_generate():
    facts = printed(f"inspect {TOPOLOGY}", {"notes": [str]})
    assert [facts[key] for key in ("servers", "switches", "links", "capacity")] == [2, 1, 2, 150]
    assert (facts["resources"], facts["labels"]) == ({"ram": 16}, {"ssd": 1})
    row = {"first": int, "last": int, "next_hops": [str]}
    assert len(printed(f"routes {TOPOLOGY} --node tor", {"node": str, "rows": [row]})["rows"]) == 2
    run(f"generate topology {TOPOLOGY} -o net.graphml")
    assert vp.read_topology("net.graphml").es["delay"] == pytest.approx([0.02, 0.03])
    run("generate topology fat-tree:4 --output tree.graphml")
    run("generate services tree.graphml --load 0.4 --seed 2 -o drawn.json")
    assert vp.read_services("drawn.json") == vp.random_services(vp.fat_tree(4), 0.4, seed=2)
    run(f"generate services {TOPOLOGY} --load 1 --seed 2 --output drawn.csv")
    assert vp.read_services("drawn.csv")


def test_solve_resume_report_and_export():
    run("solve leaf-spine:4 --out run --load 0.4 --evaluations 8 --population 8")
    choices = "--algorithm moead --encoding vls --strategy simple --search paper --population 8"
    solve = f"solve {TOPOLOGY} services.csv --out run {choices} --evaluations 24 --seed 1 {LIMITS}"
    run(solve, status=2)
    assert printed(f"{solve} --overwrite", SUMMARY)["evaluations"] == 24
    summary = printed(f"resume run --evaluations 40 {LIMITS}", SUMMARY)
    assert (summary["evaluations"], summary["solutions"]) == (40, len(vp.read_run("run")))
    assert list(front_of(Path("run"))[0])[:6] == ["id", *SCORE, "servers_on", "instances"]
    settings = dict.fromkeys(("seed", "evaluations", "population", "stall"), int)
    assert_shape(
        json.loads(Path("run/run.json").read_text()),
        {
            "format_version": int,
            "finished": bool,
            "settings": {**settings, **VARIANT, "strategy": str, "time_limit": float},
            "versions": {"vnfpp-igraph": str},
        },
    )
    run("report run")
    assert "firewall" in Path("run/report.html").read_text()

    exported = json.loads(run("export run --solution knee").stdout)
    instances = [{"service": str, "servers": [str]}]
    assert_shape(exported, {"format_version": int, **POINT, "instances": instances})
    assert exported["id"] == summary["knee"]["id"]
    run("export run --max-latency 99 --max-loss 50% --max-energy 99 --format csv --output chosen")
    assert Path("chosen").read_text().startswith("service,instance,vnf,server")
    run("export run --solution 0 -o shown.graphml")
    assert "firewall" in Path("shown.graphml").read_text()


def test_evaluate_and_simulate():
    def placed(*instances):
        listed = [{"service": "web", "servers": list(servers)} for servers in instances]
        Path("placement.json").write_text(json.dumps({"instances": listed}))
        return f"{TOPOLOGY} services.csv placement.json"

    shape = {"feasible": bool, **SCORE, "services": BY_SERVICE}
    model = printed(f"evaluate {placed('ab')}", {**shape, "violations": list})
    measured = printed(
        f"simulate {placed('ab')} --packets 500 --seed 3",
        {
            **dict.fromkeys(("latency", "loss"), float),
            **{f"{name}_interval": [float] for name in ("latency", "loss")},
            "services": BY_SERVICE,
        },
    )
    assert (measured["packets"], measured["seed"]) == (500, 3)
    assert measured["model"].items() >= {key: model[key] for key in ("latency", "loss")}.items()
    violation = {"rule": str, "message": str, "service": object, "vnf": object, "server": str}
    overfull = printed(f"evaluate {placed('aa', 'aa')}", {"violations": [violation]}, status=1)
    assert not overfull["feasible"] and overfull["violations"][0]["rule"] == "capacity"


def test_compare():
    measure = {"mean": float, "best": bool, "p": float | None}
    variant = {**VARIANT, "infeasible": int, "hypervolume": measure, "seconds": measure}
    pair = {"first": VARIANT, "second": VARIANT, "hypervolume_p": float, "seconds_p": float}
    topology = {"topology": str, "servers": int, "instances": int}
    study = printed(
        "compare leaf-spine:4 --out study --algorithm nsga2,ibea --encoding fls --search paper "
        "--strategy cached --instances 2 --evaluations 8 --population 8 --load 0.5 --seed 1 "
        f"--workers 1 {DEFAULTS}",
        {"infeasible": int, "topologies": [{**topology, "variants": [variant], "pairs": [pair]}]},
    )
    assert study["runs"] == 4
    columns = (
        "topology servers algorithm encoding search strategy instance seed load services "
        "population evaluations feasible solutions hypervolume least_latency least_loss "
        "least_energy setup_seconds search_seconds"
    )
    assert Path("study/runs.csv").read_text().startswith(columns.replace(" ", ","))
    # test_compare_workers.py has a cluster to give it.
    refusal = run(f"compare {TOPOLOGY} --out other --scheduler=", status=2).stderr
    assert "--scheduler is empty" in refusal
