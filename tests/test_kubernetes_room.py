"""What a cluster's pods, taints and labels leave for VNFs."""

import itertools
import json
import random
from collections import Counter

import numpy as np
import pytest
import yaml

import vnfpp_igraph as vp
from commands import vnfpp_json
from inventories import cluster, node, pod, pods_of, written
from vnfpp_igraph.formats.kubernetes.manifest import manifest_text
from vnfpp_igraph.formats.kubernetes.pods import pod_requests
from vnfpp_igraph.network.notes import Notes
from vnfpp_igraph.problem.problem import Problem

CORDON = {"unschedulable": True}
WEB = vp.Service("web", 1, [vp.VNF("fw", 2, 9), vp.VNF("lb", 1, 9)])


def tainted(*taints):
    return {"taints": [dict(zip(("key", "value", "effect"), t, strict=True)) for t in taints]}


def placed(*paths, service="web"):
    return vp.Placement([vp.Instance(service, path.split()) for path in paths])


def manifest(graph, placement, services=(WEB,)):
    return list(yaml.safe_load_all(manifest_text(placement, services, graph, Notes(""))))


def broken(graph, placement, services=(WEB,)):
    return [(v.rule, v.server) for v in vp.evaluate(graph, services, placement).violations]


def asking(cpu, **more):
    return {"name": cpu, "resources": {"requests": {"cpu": cpu}}, **more}


SIDECAR = asking("500m", restartPolicy="Always")
RESIZED = {"containerStatuses": [{"name": "c0", "resources": {"requests": {"cpu": "2500m"}}}]}
INFEASIBLE = {"conditions": [{"type": "PodResizePending", "reason": "Infeasible"}]}


@pytest.mark.parametrize(
    ("spec", "status", "cpu"),
    [
        ({}, {}, 3.25),
        ({"initContainers": [asking("4"), asking("2")]}, {}, 4),
        ({"initContainers": [SIDECAR]}, {}, 3.75),
        ({"initContainers": [SIDECAR, asking("4")]}, {}, 4.5),
        ({"initContainers": [asking("4"), SIDECAR]}, {}, 4),
        ({"initContainers": [asking("4")], "overhead": {"cpu": "1e-1"}}, {}, 4.1),
        ({"resources": {"requests": {"cpu": 6}}, "overhead": {"cpu": "1"}}, {}, 7),
        ({"containers": [{"resources": {"limits": {"cpu": "2"}}}]}, {}, 2),
        ({}, RESIZED, 3.25),
        ({}, RESIZED | INFEASIBLE, 2.75),
        ({"containers": [asking("1", name="c0")]}, RESIZED, 2.5),
    ],
)
def test_a_pod_requests_what_the_scheduler_counts(spec, status, cpu):
    made = pod("p", "a", {"cpu": "3"}, {"cpu": "250m"})
    assert pod_requests({"spec": made["spec"] | spec, "status": status})["cpu"] == cpu


def test_unfinished_pods_come_off_their_nodes(tmp_path):
    nodes = [node("a", **{"nvidia.com/gpu": "2"}), node("b", cpu="1")]
    pods = [
        pod("p1", "a", {"cpu": "100m", "memory": "1073741824", "nvidia.com/gpu": "1"}),
        pod("p2", "a", {"cpu": "0.2", "memory": "1Gi"}, phase="Pending"),
        pod("done", "gone", {"cpu": "4"}, phase="Succeeded"),
        pod("waiting", None, {"cpu": "4"}, phase="Pending"),
        pod("large", "b", {"cpu": "2"}),
    ]
    alone, both = cluster(tmp_path / "n.json", *nodes), cluster(tmp_path / "b.json", *nodes, *pods)
    as_yaml = written(tmp_path / "p.yaml", yaml.safe_dump({"kind": "List", "items": pods}))
    links = written(tmp_path / "l.csv", "from,to\na,tor\nb,tor\n")
    for source, options in [
        (alone, {"pods": as_yaml}),
        (both, {}),
        (both, {"pods": both}),
        (links, {"nodes": both}),
        (links, {"pods": both}),
    ]:
        graph = vp.read_topology(source, **options)
        servers = graph.vs.select(role="server")
        assert servers["capacity"] == [7.7, 0] and servers["capacity_pods"] == [108, 109]
        assert servers["capacity_ram"] == [30 * 2**30, 32 * 2**30]
        assert servers["capacity_nvidia.com/gpu"] == [1, 0]
        assert "to be empty" not in str(graph["notes"])
    assert "to be empty" in str(vnfpp_json("inspect", alone)["warnings"])
    for source, listing, message in [
        (
            cluster(tmp_path / "a.json", nodes[0]),
            as_yaml,
            "pod 'large/large'.*node 'b'.*nodes,pods",
        ),
        (alone, alone, "'a' is a Node.*get pods"),
        (alone, links, "is no list of pods"),
        (links, as_yaml, "no file lists their nodes"),
    ]:
        with pytest.raises(vp.InputError, match=message):
            vp.read_topology(source, pods=listing)


def test_only_the_pods_of_these_services_leave_their_room(tmp_path):
    empty = vp.read_topology(cluster(tmp_path / "n.json", node("a")))
    other = vp.Service("other", 1, [vp.VNF("x", 3, 9)])
    running = vp.Placement([vp.Instance("web", ["a", "a"]), vp.Instance("other", ["a"])])
    pods = pods_of(manifest(empty, running, [WEB, other]))
    graph = vp.read_topology(cluster(tmp_path / "n.json", node("a"), *pods))
    vp.write_topology(graph, tmp_path / "g.gml")
    for each in (graph, vp.read_topology(tmp_path / "g.gml")):
        room = [Problem.of(each, s).network.capacity[0] for s in ([WEB], [other], [WEB, other])]
        assert room == [5, 5, 8]
    pods[0]["metadata"]["deletionTimestamp"] = "2026-01-01T00:00:00Z"
    graph = vp.read_topology(cluster(tmp_path / "n.json", node("a"), *pods))
    assert Problem.of(graph, [WEB, other]).network.capacity[0] == 5


def test_each_copy_takes_one_of_a_nodes_pods(tmp_path):
    listing = [node("a", pods="3"), node("b", pods="2"), pod("agent", "b", {})]
    graph = vp.read_topology(cluster(tmp_path / "n.json", *listing))
    assert broken(graph, placed("a a", "a b")) == []
    assert broken(graph, placed("a a", "a a")) == [("capacity_pods", "a")]
    assert broken(graph, placed("b b")) == [("capacity_pods", "b")]


@pytest.mark.parametrize(
    ("flag", "open_nodes", "toleration"),
    [
        ("dedicated", "abc", {"operator": "Exists"}),
        ("dedicated:NoSchedule", "ab", {"operator": "Exists"}),
        ("dedicated=nfv", "ac", {"operator": "Equal", "value": "nfv"}),
        ("dedicated=nfv:NoSchedule", "a", {"operator": "Equal", "value": "nfv"}),
        ("dedicated=", "", None),
    ],
)
def test_tolerations_match_as_in_kubernetes(tmp_path, flag, open_nodes, toleration):
    nodes = [
        node("a", spec=tainted(("dedicated", "nfv", "NoSchedule"))),
        node("b", spec=tainted(("dedicated", "database", "NoSchedule"))),
        node("c", spec=tainted(("dedicated", "nfv", "NoExecute"))),
        node("free"),
    ]
    graph = vp.read_topology(path := cluster(tmp_path / "n.json", *nodes), tolerate=[flag])
    assert graph.vs.select(capacity_gt=0)["name"] == [*open_nodes, "free"]
    before = manifest(graph, placed("a a"))
    assert before[0]["spec"]["template"]["spec"].get("tolerations") == (
        toleration and [{"key": "dedicated", **toleration, "effect": "NoSchedule"}]
    )
    nodes[0]["spec"] |= CORDON
    assert (
        manifest(vp.read_topology(cluster(path, *nodes), tolerate=[flag]), placed("a a")) == before
    )
    with pytest.raises(vp.InputError, match="Did you mean 'NoSchedule'"):
        vp.read_topology(path, tolerate=["dedicated=nfv:noschedule"])


def test_a_cordoned_node_keeps_its_vnfs_and_an_unreachable_one_is_drained(tmp_path):
    lost = tainted(
        *(("node.kubernetes.io/unreachable", "", e) for e in ("NoSchedule", "NoExecute"))
    )
    nodes = [node("a", spec=CORDON), node("b", spec=lost), node("c")]
    graph = vp.read_topology(path := cluster(tmp_path / "n.json", *nodes))
    assert "--tolerate" not in str(graph["notes"])
    running = placed("a a", "a b")
    assert broken(graph, running) == [("drain", "b")]
    result = vp.solve(graph, [WEB], running=running, evaluations=200, seed=1)
    assert result.max_moves == 0
    for placement in result:
        on_a = [[i.servers[n] for i in placement.instances].count("a") for n in (0, 1)]
        assert on_a == [2, 1] and all("b" not in i.servers for i in placement.instances)
    graph = vp.read_topology(cluster(path, *nodes, *pods_of(manifest(graph, running))))
    assert broken(graph, placed("a a", "a c")) == []
    assert broken(graph, placed("a a", "c a")) == [("cordon", "a")]


def test_the_tables_admit_just_what_closed_nodes_keep(tmp_path):
    nodes = [node(name, spec=CORDON, cpu="99") for name in "abc"] + [node("d", cpu="99")]
    graph, draw = vp.read_topology(cluster(tmp_path / "n.json", *nodes)), random.Random(1)
    services = [vp.Service("web", 1, [vp.VNF(name, 1, 9) for name in "wxyz"])]
    outcomes = Counter()
    for _ in range(30):
        paths = [draw.choices("abcd", k=4) for _ in range(3)]
        running = Counter((n, s) for path in paths for n, s in enumerate(path))
        problem = Problem.of(graph, services).replanned(placed(*map(" ".join, paths)), None, ())
        tables = problem.catalogue
        for vnf, server, more in itertools.product(range(4), range(4), (-1, 0, 1)):
            copies = np.array([running[n, "abcd"[server]] for n in range(4)])
            copies[vnf] = max(copies[vnf] + more, 0)
            is_admitted = (copies @ tables.demand <= tables.capacity[server]).all() and all(
                tables.allowed[tables.vnfs["mask"][copies > 0], server]
            )
            assert is_admitted == (more < 1 or server == 3)
            outcomes[is_admitted] += 1
    assert min(outcomes.values()) > 100


def test_a_windows_node_hosts_only_what_asks_for_it(tmp_path):
    nodes = [node("a"), node("win", labels={"kubernetes.io/os": "windows"})]
    graph = vp.read_topology(cluster(tmp_path / "n.json", *nodes))
    assert broken(graph, placed("a win")) == [("requires", "win")]
    chain = [vp.VNF("fw", 1, 9), vp.VNF("iis", 1, 9, requires="kubernetes.io/os=windows")]
    result = vp.solve(graph, [vp.Service("web", 1, chain)], evaluations=200, seed=1)
    assert {i.servers for placement in result for i in placement.instances} == {("a", "win")}


@pytest.mark.parametrize("name", ["rack", "example.com/rack", "example.com/Row", "row"])
def test_any_label_is_a_failure_domain(tmp_path, name):
    nodes = [
        node(server, "z", labels={"example.com/rack": value, "example.com/Row": value})
        for server, value in zip("abc", ("R1", "R1", "R2"), strict=True)
    ]
    graph = vp.read_topology(cluster(tmp_path / "n.json", *nodes, node("master", spec=CORDON)))
    services = [vp.Service("web", 1, WEB.vnfs, spread=name)]
    assert broken(graph, placed("a a", "c c"), services) == []
    assert [rule for rule, _ in broken(graph, placed("a a", "b b"), services)] == ["spread"]
    assert Problem.of(graph, services).replanned(None, None, [f"{name}=R1"]).replanning.drained == [
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("resource", "size", "advice"),
    [("1Gi", 2, "2Gi"), ("2Mi", 256, "512Mi"), ("1Gi", "2 GB", "2Gi"), ("2Mi", "3Mi", "4Mi")],
)
def test_the_advice_on_huge_pages_can_be_followed(tmp_path, resource, size, advice):
    name = f"hugepages-{resource}"
    graph = vp.read_topology(cluster(tmp_path / "n.json", node("a", **{name: "8Gi"})))

    def sized(amount):
        return [vp.Service("web", 1, [vp.VNF("fw", 1, 9, sizes={name: amount})])]

    with pytest.raises(vp.InputError, match=f"VNF 'fw'.*'{advice}'"):
        vp.evaluate(graph, sized(size), placed("a"))
    assert vp.evaluate(graph, sized(advice), placed("a")).feasible
    assert f'"{name}": "{advice}"' in json.dumps(manifest(graph, placed("a"), sized(advice)))


def test_pods_that_outgrew_their_sizes_are_named(tmp_path, caplog):
    path = cluster(tmp_path / "n.json", node("a"))
    pods = pods_of(manifest(vp.read_topology(path), placed("a a")))
    pods[1]["spec"]["overhead"] = {"cpu": "250m"}
    Problem.of(vp.read_topology(cluster(path, node("a"), *pods)), [WEB])
    assert "The pods of 'web/lb' request more" in caplog.text


def test_a_vnf_that_suits_only_a_node_that_is_not_ready_is_refused_at_once(tmp_path):
    unready = node("a", labels={"fast": ""})
    unready["status"]["conditions"] = [{"type": "Ready", "status": "Unknown"}]
    graph = vp.read_topology(cluster(tmp_path / "n.json", unready, node("b")))
    services = [vp.Service("web", 1, [vp.VNF("fw", 1, 9, requires="fast")])]
    with pytest.raises(vp.InfeasibleError, match=r"not cordoned or tainted.*there is none"):
        vp.solve(graph, services, evaluations=200)
