"""`spread` over zones, racks and other attributes."""

import pickle
from collections import Counter
from dataclasses import replace

import pytest

import operator_cases
import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from operator_cases import STANDARD, TELCO_VNFS
from real_cases import graph_of, placed
from test_solve import VARIANTS
from vnfpp_igraph.network.domains import domains_of
from vnfpp_igraph.network.network import Network

WEB = vp.Service("web", 4, [vp.VNF("firewall", 30, 9), vp.VNF("cache", 20, 9)])


def hall():
    """16 servers in 8 racks of two. The zones cut across the racks."""
    graph = vp.fat_tree(4)
    graph.vs[:16]["Zone"] = [f"z{server % 3}" for server in range(16)]
    return graph


def groups(graph, attribute):
    network = Network.from_prepared(graph)
    domains, found = domains_of(network, attribute, "spread"), {}
    for name, domain in zip(network.names, domains.of_server, strict=False):
        found.setdefault(domains.names[domain], []).append(name)
    return found


def test_servers_joined_to_the_same_switches_are_a_rack(tmp_path):
    graph = graph_of("a-x b-x a-b c-x c-y d-y d-x e-a f-a x-y", "a b c d e f")
    vp.write_topology(graph, tmp_path / "network.graphml")
    graph = vp.read_topology(tmp_path / "network.graphml")
    assert groups(graph, "rack") == {"x": ["a", "b"], "x + y": ["c", "d"], "e": ["e"], "f": ["f"]}
    assert set(map(len, groups(vp.dcell(3), "rack").values())) == {3}
    graph.vs.select(role="server")["Rack"] = [1.0, "1", 2, " 2", "NA", "NA"]
    assert groups(graph, "rack") == {"1": ["a", "b"], "2": ["c", "d"], "NA": ["e", "f"]}


@pytest.mark.parametrize(
    ("spread", "chains", "shared"),
    [
        ("zone", ["s0 s3", "s1 s2"], []),
        ("zone", ["s0 s1", "s4 s2"], ["zone 'z1'"]),
        ("rack", ["s0 s1", "s3 s4"], []),
        ("rack", ["s0 s2", "s3 s4"], ["rack 'w1'"]),
        ("server", ["s0 s2", "s2 s4"], ["server 's2'"]),
    ],
)
def test_the_checker_names_the_shared_domain(spread, chains, shared):
    found = vp.evaluate(hall(), [replace(WEB, spread=spread)], placed(web=chains)).violations
    assert [(each.rule, each.service) for each in found] == [("spread", "web")] * len(shared)
    assert all(words in each.message for words, each in zip(shared, found, strict=True))


@pytest.mark.parametrize(
    "variant",
    [v for v in VARIANTS if v["algorithm"] == "nsga2"],
    ids=lambda v: "-".join(v.values()),
)
def test_every_search_keeps_instances_in_different_domains(variant):
    kinds = {"zone": lambda n: n % 3, "rack": lambda n: n // 2, True: lambda n: n}
    services = [replace(WEB, name=str(kind), spread=kind, min_instances=2) for kind in kinds]
    result = vp.solve(hall(), services, evaluations=60, population=12, seed=1, workers=1, **variant)
    for placement in result:
        for kind, domain in kinds.items():
            chains = [each.servers for each in placement.instances if each.service == str(kind)]
            uses = Counter(d for chain in chains for d in {domain(int(s[1:])) for s in chain})
            assert len(chains) >= 2
            assert max(uses.values()) == 1


def test_a_stored_run_and_a_pickle_keep_the_zones(tmp_path):
    network, services, run = tmp_path / "hall.gml", tmp_path / "web.csv", tmp_path / "run"
    graph = hall()
    vp.write_topology(graph, network)
    vp.write_services([replace(WEB, spread="zone", min_instances=3)], services)
    vnfpp("solve", network, services, "--out", run, "--evaluations", 40, "--seed", 1)
    network.unlink()
    vnfpp("resume", run, "--evaluations", 200)
    result = pickle.loads(pickle.dumps(vp.read_run(run)))
    assert {len(placement.instances) for placement in result} == {3}
    assert result._problem.tables.max_instances.tolist() == [3]
    vp.write_placement(placed(web=["s0 s0", "s1 s1", "s3 s3"]), tmp_path / "bad.json", [WEB])
    checked = vnfpp_json("evaluate", run, services, tmp_path / "bad.json", status=1)
    assert [violation["rule"] for violation in checked["violations"]] == ["spread"]


@pytest.mark.parametrize(
    ("rules", "change", "status", "words"),
    [
        ({"spread": "zoen"}, {}, 2, ["web.json", "no server has", "Did you mean 'Zone'"]),
        ({"spread": "zone"}, {"Zone": None}, 2, ["missing from 5 servers", "'s1'"]),
        ({"spread": "rack"}, {"rack": "r1"}, 2, ["missing from 11 servers"]),
        ({"spread": "zone", "min_instances": 5}, {}, 1, ["2 more than the 3 zones"]),
        ({"spread": "zone", "min_instances": 3}, {"capacity": 25}, 1, ["2 zones, 1 too few"]),
    ],
)
def test_bad_input_is_refused_before_the_search(tmp_path, rules, change, status, words):
    graph = hall()
    for name, value in change.items():
        graph.vs[1:16:3][name] = value
    files = tmp_path / "hall.graphml", tmp_path / "web.json"
    vp.write_topology(graph, files[0])
    vp.write_services([replace(WEB, **rules)], files[1])
    said = vnfpp("solve", *files, "--out", tmp_path / "run", status=status).stderr
    assert [word for word in words if word not in said] == []


def test_a_zone_too_small_for_its_share_is_refused_with_the_shortfall():
    services = [replace(WEB, name=f"web{n}", spread="zone", min_instances=3) for n in range(3)]
    graph = hall()
    graph.vs[0]["Zone"] = "tiny"
    graph.vs[3:16:3]["Zone"] = "z1"
    with pytest.raises(vp.InfeasibleError, match=r"150 of capacity, 50 more than zone 'tiny'"):
        vp.solve(graph, services, evaluations=10)


def test_each_of_three_power_feeds_that_alternate_in_the_racks_gets_an_instance():
    graph, services = operator_cases.hall(4, 9, [STANDARD], TELCO_VNFS, 0.8 / 3, seed=1)
    for place, server in enumerate(graph.vs.select(role="server")):
        server["feed"] = "ABC"[place % 3]
    services = [replace(service, spread="feed", min_instances=3) for service in services]
    result = vp.solve(graph, services, evaluations=16, population=16, seed=1, workers=1)
    assert len(result.knee().instances) == 3 * len(services)
