"""Kubernetes nodes in, and Deployments out."""

import json
import re

import pytest
import yaml
from kubernetes_validate import utils as schemas

import vnfpp_igraph as vp
from commands import vnfpp
from inventories import cluster, node, written
from vnfpp_igraph.formats.kubernetes.manifest import manifest_text
from vnfpp_igraph.network.notes import Notes

# From "Object Names and IDs", "Labels and Selectors" and "Quantity" in Kubernetes's documentation.
DNS_1035_LABEL = r"[a-z]([-a-z0-9]{0,61}[a-z0-9])?"
DNS_1123_LABEL = r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?"
LABEL_VALUE = r"[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?"
LABEL_KEY = rf"({DNS_1123_LABEL}(\.{DNS_1123_LABEL})*/)?{LABEL_VALUE}"
QUANTITY = r"\d+([KMGTPE]i|[mkMGTPE])?"


def taint(key, effect):
    return {"taints": [{"key": key, "value": "x", "effect": effect}]}


NODES = [
    node("w1", "a", cpu="7500m", memory="30821896Ki", **{"example.com/ConnectX": "2"}),
    node("w2", "b", taint("soft", "PreferNoSchedule"), {"edge": "", "tier": "no"}, memory="129e6"),
    node(
        "w3", "b", taint("dpdk", "NoExecute"), memory="8000000000500m", **{"hugepages-1Gi": "4Gi"}
    ),
    node("w4", "b", {"unschedulable": True}),
]


@pytest.fixture
def nodes(tmp_path):
    return cluster(tmp_path / "nodes.json", *NODES)


def of_servers(graph, attribute):
    return graph.vs.select(role="server")[attribute]


@pytest.mark.parametrize("as_yaml", [False, True])
def test_a_list_of_nodes_is_a_topology(nodes, as_yaml):
    if as_yaml:
        written(nodes, yaml.safe_dump(json.loads(nodes.read_text())))
    graph = vp.read_topology(nodes)
    assert of_servers(graph, "capacity") == [7.5, 8, 0, 0]
    assert of_servers(graph, "capacity_ram") == [30821896 * 1024, 129e6, 0, 0]
    assert of_servers(graph, "capacity_example.com/connectx") == [2, 0, 0, 0]
    assert of_servers(graph, "zone") == ["a", "b", "b", "b"]
    assert {"edge", "edge=", "tier=no"} < set(of_servers(graph, "labels")[1].split(","))
    links = {tuple(graph.vs[ends]["name"]) for ends in graph.get_edgelist()}
    assert links == {("w1", "switch-a"), ("switch-a", "core"), ("switch-b", "core")} | {
        (name, "switch-b") for name in ("w2", "w3", "w4")
    }
    notes = " ".join(graph["notes"])
    assert "network is assumed" in notes and "'w3'. --tolerate dpdk=x:NoExecute" in notes
    graph = vp.read_topology(nodes, tolerate=["dpdk"])
    assert of_servers(graph, "capacity") == [7.5, 8, 8, 0]
    assert of_servers(graph, "capacity_ram")[2] == 8000000000.5


def test_without_zones_there_is_one_switch(tmp_path):
    graph = vp.read_topology(cluster(tmp_path / "n.json", node("switch"), node("b")))
    assert graph.vs["role"] == ["server", "server", "switch"] and graph.ecount() == 2


def test_a_list_of_nodes_fills_a_cabling_sheet(nodes, tmp_path):
    links = written(tmp_path / "l.csv", "from,to\nw1,tor\nw2,tor\nw3,tor\ntor,gateway\n")
    graph = vp.read_topology(links, nodes=nodes)
    assert of_servers(graph, "name") == ["w1", "w2", "w3"]
    assert of_servers(graph, "capacity") == [7.5, 8, 0]
    assert any("no link reaches: 'w4'" in note for note in graph["notes"])
    with pytest.raises(vp.InputError, match=r"line 2: .*Did you mean 'w1' \(item 1\)"):
        vp.read_topology(written(links, "from,to\nw1.example.com,tor\n"), nodes=nodes)


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([{"kind": "Pod", "metadata": {"name": "dns"}}], "item 1: 'dns' is a Pod.*get nodes"),
        ([], "lists no nodes"),
        ([node("a", cpu="lots")], "node 'a': status.allocatable.cpu is 'lots'"),
        ([node("a"), node("a", cpu="4")], "item 2: the node 'a' is also item 1"),
        ([node("a") | {"status": []}], "node 'a': 'status' is"),
        (NODES[2:], "no node has any cpu.*--tolerate dpdk"),
    ],
)
def test_faults_name_the_object_and_the_remedy(tmp_path, items, message):
    path = cluster(tmp_path / "n.json", *items)
    for source, options in ((path, {}), ("fat-tree:4", {"nodes": path})):
        with pytest.raises(vp.InputError, match=message):
            vp.read_topology(source, **options)


def deployments(graph, services, *instances, notes=None):
    placement = vp.Placement([vp.Instance(*instance) for instance in instances])
    text = manifest_text(placement, services, graph, notes or Notes(""))
    return list(yaml.safe_load_all(text))


def pod_of(deployment):
    return deployment["spec"]["template"]["spec"]


def test_any_names_give_valid_and_distinct_objects(nodes):
    names = ["Web_FW 0", "web-fw-0", "防火墙", "1e3", "y", "a: b\n---\n#c", "x" * 300, "x" * 301]
    sizes = {"ram": "1.5Gi", "example.com/connectx": 1, "hugepages-1gi": "2Gi"}
    services = [vp.Service(n, 1, [vp.VNF(n, 0.25, 2, sizes=sizes)] * 2) for n in names]
    instances = [(name, ["w3", server]) for name in names for server in ("w3", "Rack 1/A")]
    made = deployments(vp.read_topology(nodes, tolerate=["dpdk"]), services, *instances)
    assert len({each["metadata"]["name"] for each in made}) == len(made) == 32
    assert {each["metadata"]["annotations"]["vnfpp/service"] for each in made} == set(names)
    for each in made:
        (container,) = pod_of(each)["containers"]
        assert re.fullmatch(DNS_1035_LABEL, each["metadata"]["name"])
        assert re.fullmatch(DNS_1123_LABEL, container["name"])
        assert all(re.fullmatch(QUANTITY, q) for q in container["resources"]["requests"].values())
        for key, value in each["metadata"]["labels"].items():
            assert re.fullmatch(LABEL_KEY, key) and re.fullmatch(LABEL_VALUE, value)
        selector = each["spec"]["selector"]["matchLabels"].items()
        pods = [other["spec"]["template"]["metadata"]["labels"].items() for other in made]
        assert [selector <= labels for labels in pods] == [other is each for other in made]

    on_node, on_label = (
        next(each for each in made if ("matchFields" in str(each)) == by_name)
        for by_name in (True, False)
    )
    version = schemas.latest_version()
    for each in (on_node, on_label):
        schemas.validate(each, version, strict=True)
    pod_of(on_label)["nodeAfinity"] = {}
    with pytest.raises(schemas.ValidationError):
        schemas.validate(on_label, version, strict=True)


def test_a_deployment_asks_for_its_node_and_its_resources(nodes):
    sizes = {"memory": "64 GB", "example.com/ConnectX": 1, "hugepages-1Gi": "2Gi", "sessions": 9}
    chain = [
        vp.VNF("a", 1 / 3, 2, sizes=sizes, image="r.example/a:1"),
        vp.VNF("b", 4, 2, sizes={"ram": 8}),
    ]
    graph, notes = vp.read_topology(nodes, tolerate=["dpdk"]), Notes("")
    made = deployments(graph, [vp.Service("s", 1, chain)], ("s", ["w3", "w1"]), notes=notes)
    first, second = map(pod_of, made)
    required = first["affinity"]["nodeAffinity"]["requiredDuringSchedulingIgnoredDuringExecution"]
    assert required["nodeSelectorTerms"] == [
        {"matchFields": [{"key": "metadata.name", "operator": "In", "values": ["w3"]}]}
    ]
    assert first["tolerations"] == [{"key": "dpdk", "operator": "Exists", "effect": "NoExecute"}]
    limits = {"example.com/ConnectX": "1", "hugepages-1Gi": "2Gi"}
    resources = {"requests": {"cpu": "333m", "memory": "64G"} | limits, "limits": limits}
    assert first["containers"] == [{"name": "a", "image": "r.example/a:1", "resources": resources}]
    assert "tolerations" not in second and "placeholder" in second["containers"][0]["image"]
    assert second["containers"][0]["resources"] == {"requests": {"cpu": "4"}}
    for words in ("'sessions' out", "'ram' has no unit", "no image: 's/b'"):
        assert words in " ".join(notes.lines)


def test_a_vnf_that_stays_keeps_its_whole_deployment(nodes):
    graph = vp.read_topology(nodes)
    web, other = (vp.Service(n, 1, [vp.VNF("f", 1, 2), vp.VNF("g", 1, 2)]) for n in ("web", "Web"))
    old = deployments(
        graph, [web], *(("web", pair) for pair in (["w1", "w1"], ["w2", "w1"], ["w2", "w3"]))
    )
    new = deployments(
        graph, [other, web], ("Web", ["w2", "w1"]), ("web", ["w2", "w4"]), ("web", ["w2", "w1"])
    )
    gone = [each["metadata"]["annotations"] for each in old if each not in new]
    assert [(about["vnfpp/vnf"], about["vnfpp/server"]) for about in gone] == [
        ("f", "w1"),
        ("g", "w1"),
        ("g", "w3"),
    ]


def test_from_a_cluster_to_its_manifest(nodes, tmp_path):
    services = written(
        tmp_path / "s.csv",
        "service,arrival_rate,vnf,size,service_rate,memory,image,max_instances\n"
        "web,1 Gbps,fw,8,2 Gbps,1Gi,r.example/fw:1,1\n",
    )
    run, manifest = tmp_path / "run", tmp_path / "vnfs.yaml"
    vnfpp("solve", nodes, services, "--tolerate", "dpdk", "--out", run, "--evaluations", 100)
    for _ in range(2):
        vnfpp("export", run, "-o", manifest)
        vnfpp("export", run, "-o", tmp_path / "placement.xlsx")
    assert manifest.read_text() == vnfpp("export", run, "--format", "kubernetes").stdout
    (pod,) = map(pod_of, yaml.safe_load_all(manifest.read_text()))
    assert pod["containers"][0]["image"] == "r.example/fw:1" and pod["tolerations"]
    assert pod["containers"][0]["resources"] == {"requests": {"cpu": "8", "memory": "1Gi"}}
    assert vp.read_placement(tmp_path / "placement.xlsx").instances == (vp.Instance("web", ["w3"]),)
    assert "--overwrite" in vnfpp("export", run, "-o", nodes, status=2).stderr
