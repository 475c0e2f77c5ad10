import json
import subprocess
import sys

import networkx
import pytest

import vnfpp_igraph as vp
from commands import DATA, EXAMPLE, front_of, vnfpp, vnfpp_json

FIGURES = ("latency", "loss", "energy")
HEADER = "service,arrival_rate,vnf,size,service_rate"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved") / "run"
    vnfpp("solve", *EXAMPLE, "--out", folder, "--evaluations", 300, "--seed", 1)
    return folder


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("file_format", ["json", "csv"])
def test_an_exported_row_evaluates_to_that_rows_figures(run, tmp_path, file_format):
    for row in front_of(run)[::12]:
        path = tmp_path / f"placement.{file_format}"
        vnfpp("export", run, "--solution", row["id"], "--format", file_format, "-o", path)
        scored = vnfpp_json("evaluate", *EXAMPLE, path)
        assert scored["feasible"] and scored["violations"] == []
        assert [scored[name] for name in FIGURES] == pytest.approx(
            [float(row[name]) for name in FIGURES], rel=1e-12
        )
        assert sum(s["instances"] for s in scored["services"].values()) == int(row["instances"])


def test_graphml_export_shows_the_placement_on_the_network(run):
    row = front_of(run)[3]
    graph = networkx.parse_graphml(
        vnfpp("export", run, "--solution", 3, "--format", "graphml").stdout
    )
    nodes = [data for _, data in graph.nodes(data=True)]
    assert sum(node["power"] for node in nodes) == pytest.approx(float(row["energy"]))
    assert sum(node["on"] for node in nodes if node["role"] == "server") == int(row["servers_on"])
    assert all(node["used"] <= node["capacity"] for node in nodes)


def test_budgets_choose_within_them_or_say_what_is_possible(run):
    energies = sorted(float(row["energy"]) for row in front_of(run))
    assert json.loads(vnfpp("export", run).stdout)["energy"] > energies[2]
    assert json.loads(vnfpp("export", run, "--max-energy", energies[2]).stdout)["id"] <= 2
    assert f"{energies[0]:.6g}" in vnfpp("export", run, "--max-energy", 1, status=1).stderr
    assert "0 to" in vnfpp("export", run, "--solution", 9999, status=2).stderr
    assert "part of the run" in vnfpp("export", run, "-o", run / "front.csv", status=2).stderr


def test_a_random_workload_is_saved_and_the_seed_repeats_it(tmp_path):
    options = ("fat-tree:4", "--evaluations", 150, "--load", 0.4)
    first = vnfpp_json("solve", *options, "--out", tmp_path / "a")
    vnfpp("solve", *options, "--out", tmp_path / "b", "--seed", first["seed"])
    assert front_of(tmp_path / "a") == front_of(tmp_path / "b")
    assert (first["evaluations"], first["solutions"]) == (150, len(front_of(tmp_path / "a")))
    vnfpp("export", tmp_path / "a", "-o", tmp_path / "p.csv")
    scored = vnfpp_json(
        "evaluate", tmp_path / "a", tmp_path / "a/services.json", tmp_path / "p.csv"
    )
    assert scored["energy"] == pytest.approx(first["knee"]["energy"])


def test_out_replaces_a_run_only_when_asked_and_never_for_bad_input(tmp_path):
    options = ("--out", tmp_path, "--evaluations", 20)
    vnfpp("solve", "fat-tree:4", *options, "--seed", 1)
    before = front_of(tmp_path)
    assert "--overwrite" in vnfpp("solve", "fat-tree:4", *options, status=2).stderr
    vnfpp("solve", "fat-tree:5", *options, "--overwrite", status=2)
    assert front_of(tmp_path) == before
    vnfpp("solve", "fat-tree:4", *options, "--seed", 2, "--overwrite")
    assert front_of(tmp_path) != before


def test_out_never_replaces_a_users_own_file(tmp_path):
    own = written(tmp_path, "services.json", "mine")
    vnfpp("solve", "fat-tree:4", "--out", tmp_path, "--overwrite", status=2)
    assert own.read_text() == "mine"


@pytest.mark.parametrize(
    ("rows", "status", "words"),
    [
        (f"{HEADER}\nweb,5,fw,-3,10", 2, ["s.csv", "2", "size"]),
        (f"{HEADER}\nweb,nan,fw,3,10", 2, ["s.csv", "2", "arrival_rate"]),
        (f"{HEADER},ingress\nweb,5,fw,3,10,w99x", 2, ["s.csv", "'w99x'", "ingress"]),
        (f"{HEADER},size_ram\nweb,5,fw,3,10,4", 2, ["s.csv", "capacity_ram"]),
        (f"{HEADER}\nweb,5,fw,130,10", 1, ["'fw'", "'web'", "30 more"]),
        (f"{HEADER}\n" + "web,5,fw,90,10\n" * 20, 1, ["1800", "200 more"]),
        (f"{HEADER},requires\nweb,5,fw,3,10,gpu", 1, ["'gpu'", "no server"]),
        (f"{HEADER},max_latency\nweb,5,fw,3,10,0.05", 1, ["max_latency", "0.1"]),
        (f"{HEADER},max_loss,max_instances\nweb,20,fw,3,10,0.1,1", 1, ["max_loss", "0.5"]),
        (f"{HEADER},min_instances,max_instances\nweb,5,fw,3,10,3,2", 1, ["min_instances"]),
        (f"{HEADER},min_instances,spread\nweb,5,fw,3,10,17,true", 1, ["16 server", "17"]),
    ],
)
def test_bad_or_impossible_services_are_refused_before_the_search(tmp_path, rows, status, words):
    services = written(tmp_path, "s.csv", rows)
    message = vnfpp(
        "solve", "fat-tree:4", services, "--out", tmp_path / "run", status=status
    ).stderr
    assert all(word in message for word in words), message
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fat-tree:5"], "even"),
        (["fattree:4"], "'fat-tree'"),
        (["missing.graphml"], "missing.graphml"),
        (["fat-tree:4", "--evaluations", 0], "evaluations"),
        (["fat-tree:4", "--time-limit", "nan"], "time_limit"),
        (["fat-tree:4", "--workers", 0], "workers"),
        (["fat-tree:4", "--load", "nan"], "load"),
    ],
)
def test_bad_arguments_exit_2(tmp_path, arguments, words):
    assert words in vnfpp("solve", *arguments, "--out", tmp_path / "run", status=2).stderr


def test_a_fruitless_search_names_the_services_left_out(tmp_path):
    rows = "".join(f"svc{number},5,fw,60,10\n" for number in range(17))
    services = written(tmp_path, "s.csv", f"{HEADER}\n{rows}")
    options = ("--out", tmp_path / "run", "--evaluations", 150)
    message = vnfpp("solve", "fat-tree:4", services, *options, status=1).stderr
    assert message.count("has no instance") == 1 and "Service 'svc" in message
    assert "no front yet" in vnfpp("export", tmp_path / "run", status=2).stderr


def test_a_job_too_large_for_memory_is_refused_with_the_estimate(tmp_path, monkeypatch):
    monkeypatch.setattr("vnfpp_igraph.memory.available_memory", lambda: 1e8)
    message = vnfpp("solve", "fat-tree:4", "--out", tmp_path / "run", status=2).stderr
    assert "needs about 0.2 GB" in message and not (tmp_path / "run").exists()


def test_evaluate_lists_broken_rules_and_refuses_unknown_names(tmp_path):
    services = written(tmp_path, "s.csv", f"{HEADER}\nweb,5,fw,60,10\ndns,5,fw,60,10")

    def placed(*instances):
        listed = [{"service": service, "servers": [server]} for service, server in instances]
        return (
            "fat-tree:4",
            services,
            written(tmp_path, "p.json", json.dumps({"instances": listed})),
        )

    scored = vnfpp_json("evaluate", *placed(("web", "s0"), ("web", "s0")), status=1)
    assert [(v["rule"], v["service"], v["server"]) for v in scored["violations"]] == [
        ("unplaced", "dns", None),
        ("capacity", None, "s0"),
    ]
    assert scored["services"]["dns"]["latency"] is None
    for instance, words in [
        (("web", "s99"), "'s99'"),
        (("web", "w0"), "switch"),
        (("wbe", "s0"), "'wbe'"),
    ]:
        message = vnfpp("evaluate", *placed(instance), status=2).stderr
        assert "p.json" in message and words in message


def test_names_stay_text_in_the_terminal(tmp_path):
    name = "\x1b[31m[bold]=cmd"
    vp.write_services([vp.Service(name, 1, [vp.VNF("f", 1, 9)])], tmp_path / "s.json")
    vp.write_placement(vp.Placement([vp.Instance(name, ["s0"])]), tmp_path / "p.json", [])
    output = vnfpp("evaluate", "fat-tree:4", tmp_path / "s.json", tmp_path / "p.json").output
    assert "\\x1b[31m[bold]=cmd" in output


def test_simulate_sets_its_figures_beside_the_models():
    inputs = (*EXAMPLE, DATA / "placement.json")
    simulated = vnfpp_json("simulate", *inputs, "--packets", 200_000, "--seed", 1)
    assert simulated["model"]["latency"] == vnfpp_json("evaluate", *inputs)["latency"]
    assert (
        simulated["latency_interval"][0] < simulated["latency"] < simulated["latency_interval"][1]
    )
    assert simulated["latency"] == pytest.approx(simulated["model"]["latency"], rel=0.1)


def test_generated_inputs_read_back(tmp_path):
    vnfpp("generate", "topology", "dcell:2", "-o", tmp_path / "t.graphml", "--capacity", 50)
    vnfpp("generate", "services", tmp_path / "t.graphml", "-o", tmp_path / "s.yaml", "--seed", 3)
    found = vnfpp_json("inspect", tmp_path / "t.graphml")
    assert [found[key] for key in ("servers", "switches", "links", "capacity")] == [
        42,
        21,
        84,
        2100,
    ]
    expected = vp.random_services(vp.read_topology("dcell:2", capacity=50), seed=3)
    assert vp.read_services(tmp_path / "s.yaml") == expected


def test_routes_prints_a_condensed_table():
    rows = vnfpp_json("routes", "fat-tree:4", "--node", "w0")["rows"]
    assert rows[-1] == {"first": 2, "last": 15, "next_hops": ["w8", "w9"]}
    assert "s2 .. s15" in vnfpp("routes", "fat-tree:4", "--node", "w0").stdout
    assert "'w0'" in vnfpp("routes", "fat-tree:4", "--node", "W0", status=2).stderr


def test_help_imports_nothing_heavy():
    code = "import sys, vnfpp_cli.commands; print({'numpy', 'igraph', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_exists():
    assert all(getattr(vp, name).__name__ == name for name in vp.__all__)


@pytest.mark.parametrize(
    ("name", "options"),
    [("p.csv.gz", ()), ("p.json", ("--format", "csv")), ("p.txt", ("--format", "json")), ("p", ())],
)
def test_evaluate_reads_an_export_under_any_name_that_export_accepts(run, tmp_path, name, options):
    vnfpp("export", run, "--solution", 0, "-o", tmp_path / name, *options)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")
    energy = vnfpp_json("evaluate", *EXAMPLE, tmp_path / name)["energy"]
    assert energy == pytest.approx(float(front_of(run)[0]["energy"]))


def test_export_does_not_guess_at_a_suffix_or_a_percentage(run, tmp_path):
    assert "--format" in vnfpp("export", run, "-o", tmp_path / "p.docx", status=2).stderr
    assert "from 0 to 1" in vnfpp("export", run, "--max-loss", 5, status=2).stderr
    as_share, as_percent = (vnfpp("export", run, "--max-loss", x).stdout for x in (0.001, "0.1%"))
    assert as_share == as_percent
    assert json.loads(as_share)["loss"] <= 0.001


def test_files_given_in_the_wrong_place_are_named_for_what_they_are(run, tmp_path):
    for name in ("p.csv", "p.json", "p.graphml"):
        vnfpp("export", run, "-o", tmp_path / name)
    for name in ("p.csv", "p.json"):
        swapped = vnfpp("evaluate", EXAMPLE[0], tmp_path / name, EXAMPLE[1], status=2)
        assert "holds a placement" in swapped.stderr
    assert "JSON or CSV" in vnfpp("evaluate", *EXAMPLE, tmp_path / "p.graphml", status=2).stderr


def test_resume_does_not_shorten_a_run(run):
    assert "made 300" in vnfpp("resume", run, "--evaluations", 280, status=2).stderr


def test_real_rates_on_default_switches_get_a_warning(tmp_path):
    services = written(tmp_path, "real.csv", f"{HEADER}\nweb,1e6,fw,30,2e6\nweb,1e6,nat,30,2e6\n")
    command = ("solve", "fat-tree:4", services, "--out", tmp_path / "run", "--overwrite")
    assert "VNFs alone" in vnfpp(*command, "--evaluations", 20).stderr
    assert "VNFs alone" not in vnfpp(*command, "--evaluations", 20, "--switch-rate", 1e8).stderr
