"""The words that people use for roles, cores, memory and labels."""

import json
import logging
import math
import re

import igraph
import networkx
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph.network.reading.options import TopologyOptions
from vnfpp_igraph.network.reading.prepare import prepare_graph

ROLES = {"role": ["server", "server", "switch"]}


def prepared(attributes, **options):
    """Two nodes `a` and `b` under `c`."""
    attributes = {"name": list("abc"), **attributes}
    graph = igraph.Graph(3, [(0, 2), (1, 2)], vertex_attrs=attributes)
    once = prepare_graph(graph, TopologyOptions(**options))
    twice = prepare_graph(once)
    assert [node.attributes() for node in twice.vs] == [node.attributes() for node in once.vs]
    assert twice["notes"] == once["notes"]
    return once


def servers(graph):
    return "".join(graph.vs.select(role="server")["name"])


def advice(graph):
    """The options that the notes offer for an attribute."""
    return re.findall(r"(--\w+-attr \S+) (?:would|leaves|names)", " ".join(graph["notes"]))


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"role": ["compute", "Compute Node", "switch"]}, "ab"),
        ({"role": ["hypervisor", "ESXi host", "ToR"]}, "ab"),
        ({"roles": ["control-plane,worker", "k8s-workers", "master"]}, "ab"),
        ({"role": ["server", "DNS server", "server-switch"]}, "a"),
        ({"kind": ["host", "edgeServer2", "box"]}, "ab"),
        ({"type": ["PC", "PC", "Router"]}, "ab"),
        ({"role": [None, "", "switch"]}, "ab"),
        ({"role": [None, None, "core"]}, "ab"),
        ({"type": [None, None, "leaf"]}, "ab"),
        ({"kind": [None, None, "access"]}, "ab"),
        ({"Tier": [None, None, "T0"]}, "ab"),
        ({"layer": [None, None, "borderleaf"]}, "ab"),
        ({"role": ["server", "GPU node", "ToRRouter"]}, "ab"),
        ({"device_role": [None, "leaf", "Spine"]}, "a"),
        ({"role": [None, None, "switch"], "capacity": [8, 8, 640]}, "ab"),
        ({"role": [None, None, "switch"], "capacity": [None, None, 640]}, "ab"),
        ({"role": ["worker", "master", "switch"], "cores": [8, 8, 2]}, "a"),
        ({"is_server": [True, True, False]}, "ab"),
        ({"Server": [1.0, "yes", None]}, "ab"),
        ({"isSwitch": [None, "false", "true"]}, "ab"),
        ({"compute": [None, None, False]}, "ab"),
        ({"type": ["router", "router", "switch"]}, "ab"),
        # These say nothing against the capacities, or about hosting at all.
        ({"type": ["router"] * 3, "cpu": [4, 0, 4]}, "ac"),
        ({"type": ["compute", "cloud", "switch"], "capacity": [8, 8, 0]}, "ab"),
        ({"type": ["router"] * 3}, "abc"),
        ({"type": ["leaf", "leaf", "root"]}, "abc"),
        ({"type": ["Edge", None, "Core"]}, "abc"),
        ({"host": ["x.example", "y.example", None]}, "abc"),
    ],
)
def test_roles(attributes, expected):
    assert servers(prepared(attributes)) == expected


@pytest.mark.parametrize(
    ("attributes", "role_attr", "expected"),
    [
        ({"Internal": [1, 1, 0]}, "Internal", "ab"),
        ({"Internal": [1, 1, 1]}, "internal", "abc"),
        ({"Internal": [1, 0, 1], "hyperedge": [None, None, 1]}, "Internal", "a"),
        ({"Internal": [1, 0, 1], "NodeCap": [4, 4, 0]}, "Internal", "a"),
        ({"external": [None, None, True]}, "external", "ab"),
        ({"usable": [True, False, None]}, "usable", "a"),
        ({"model": ["R640", "r740", "QFX"]}, "model=r640, R740", "ab"),
        ({"tier": [0.0, 0.0, 1.0]}, "tier=0", "ab"),
        ({"a=b": ["host", "tor", "tor"]}, "a=b", "a"),
    ],
)
def test_roles_as_asked(attributes, role_attr, expected):
    graph = prepared(attributes, role_attr=role_attr)
    assert (servers(graph), advice(graph)) == (expected, [])


@pytest.mark.parametrize(
    ("attributes", "capacity"),
    [
        *(({name: [8, "16", None]}, [8, 16, 0]) for name in ("cores", "vCPUs", "cpus", "n_cores")),
        *(({name: [8, 16, 0]}, [8, 16, 0]) for name in ("CPU (cores)", "cpuCount", "capacitycpu")),
        ({"cores": [8, None, None], "vcpus": [None, 16, None]}, [8, 16, 0]),
        ({"cpu": ["Xeon 6230", "6230R", None], "cores": [8, 16, None]}, [8, 16, 0]),
        ({**ROLES, "capacity": [8, None, 640], "cores": [None, 16, 2]}, [8, 16, 0]),
        ({"capacity": [8, 16, None], "cpu": [None, None, 2]}, [8, 16, 0]),
        ({**ROLES, "cpu": ["Xeon", "Epyc", None]}, [100, 100, 0]),
        ({**ROLES, "capacity": [8, 16, "n/a"]}, [8, 16, 0]),
    ],
)
def test_cores(attributes, capacity):
    assert prepared(attributes).vs["capacity"] == capacity


@pytest.mark.parametrize(
    "attributes",
    [
        *({name: [64, "32", None]} for name in ("ram", "mem", "Memory", "RAM (GB)", "capacityram")),
        {"capacityram": [64, None, None], "RAMcap": [None, 32, None]},
        {"capacity_ram": [64, None, None], "memory": [None, 32, "NaN"]},
        {"capacity_ram": ["big", "small", None], "memory": [64, 32, None]},
    ],
)
def test_memory(attributes):
    graph = prepared(ROLES | attributes)
    assert (graph.vs["capacity_ram"], advice(graph)) == ([64, 32, 0], [])


def test_a_declared_resource_keeps_its_name_and_one_that_lost_its_underscore_is_found():
    graph = prepared(ROLES | {"capacity_memory": [1, 2, 0], "capacitygpu": [3, 4, None]})
    resources = {name: graph.vs[name] for name in graph.vs.attributes() if "capacity_" in name}
    assert resources == {"capacity_memory": [1, 2, 0], "capacity_gpu": [3, 4, 0]}


@pytest.mark.parametrize(
    "value",
    [
        *('["gpu","ssd"]', "['gpu', 'ssd']", "['ssd' 'gpu']", "('gpu', 'ssd')", "{'gpu', 'ssd'}"),
        *("[gpu, ssd]", "gpu;ssd", "GPU | ssd", "gpu\nssd", '"gpu", "ssd"', '["\\u0067pu","ssd"]'),
        *(("gpu", "ssd"), ["gpu;ssd"], {"gpu": True, "ssd": "", "fpga": False}),
    ],
)
@pytest.mark.parametrize("attribute", ["labels", "Tags"])
def test_lists_of_labels(attribute, value):
    assert prepared({attribute: [value, "[]", "nan"]}).vs["labels"] == ["gpu,ssd", "", ""]


def test_a_label_keeps_its_own_spaces_and_brackets():
    graph = prepared({"labels": ["fast disk,gpu(a100)", {"zone": "a"}, "{'zone': 'b'}"]})
    assert graph.vs["labels"] == ["fast disk,gpu(a100)", "zone=a", "zone=b"]


@pytest.mark.parametrize(
    ("attributes", "option", "column", "values"),
    [
        ({"capacity": [1, 1, 0], "cores": [8, 8, 0]}, "capacity", "capacity", [8, 8, 0]),
        ({**ROLES, "freeCPU": [8, 8, 0]}, "capacity", "capacity", [8, 8, 0]),
        ({**ROLES, "capacity_cpu": [8, 8, 0]}, "capacity", "capacity", [8, 8, 0]),
        ({**ROLES, "mem_free": [8, 8, 0]}, "ram", "capacity_ram", [8, 8, 0]),
        ({"ram": [8, None, 0], "ram_mb": [None, 512, 0]}, "ram", "capacity_ram", [0, 512, 0]),
        ({"labels": ["a", "", ""], "tags": ["b", "", ""]}, "labels", "labels", ["b", "", ""]),
        ({"accelerator": ["gpu", None, None]}, "labels", "labels", ["gpu", "", ""]),
        ({"layer": ["host", "host", "tor"]}, "role", "role", ROLES["role"]),
        ({"role": ["server"] * 3, "type": ["", "", "Switch"]}, "role", "role", ROLES["role"]),
        ({"Internal": [1, 1, 0]}, "role", "role", ROLES["role"]),
    ],
)
def test_what_goes_unused_is_named_with_an_option_that_works(
    attributes, option, column, values, caplog
):
    name = list(attributes)[-1]
    with caplog.at_level(logging.WARNING, "vnfpp_igraph"):
        assert advice(prepared(attributes)) == [f"--{option}-attr {name}"]
    assert f"--{option}-attr {name}" in caplog.text
    assert prepared(attributes, **{f"{option}_attr": name}).vs[column] == values


def test_memory_partly_with_units_is_noted_and_does_not_stop_the_reading():
    graph = prepared(ROLES | {"memory": ["64 GB", 32, None]})
    assert "capacity_ram" not in graph.vs.attributes()
    assert any("'memory'" in note and "'64 GB'" in note for note in graph["notes"])


def test_other_attributes_get_no_note():
    others = dict.fromkeys(("scores", "params", "members", "cpu_load", "coreness"), (1, 2, 3))
    others |= {"features": [[0.5, 1]] * 3, "type": ["R640", "R740", "QFX"], "cores": [8, 8, 2]}
    plain = ROLES | {"capacity": [8, 8, 0]}
    assert prepared(plain | others)["notes"] == prepared(plain)["notes"]


@pytest.mark.parametrize(
    ("attributes", "options", "message"),
    [
        ({"cores": [8, "8 racks", None]}, {}, "node 'b'.*'8 racks'"),
        ({**ROLES, "capacity": [8, "NaN", "NaN"]}, {}, "node 'b'.*--capacity"),
        ({"kind": ["x", "y", "y"]}, {"role_attr": "kind"}, "--role-attr kind=A,B"),
        ({"kind": ["x", "y", "y"]}, {"role_attr": "kind=x,z"}, "'z'.*Choose from 'x', 'y'"),
        ({"m": [1, "2 GB", 3]}, {"ram_attr": "m"}, "node 'a'.*1 with no unit"),
        ({"tags": ["a"] * 3}, {"labels_attr": "tag"}, "Did you mean 'tags'"),
    ],
)
def test_what_cannot_be_followed_is_refused(attributes, options, message):
    with pytest.raises(vp.InputError, match=message):
        prepared(attributes, **options)


def write_json(graph, path):
    path.write_text(json.dumps(networkx.node_link_data(graph, edges="links")))


WRITERS = [networkx.write_graphml, networkx.write_gml, write_json]


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("has_roles", [True, False])
def test_the_empty_cells_of_pandas(tmp_path, write, has_roles):
    graph = networkx.Graph([("a", "c"), ("b", "c")])
    empty = dict.fromkeys(("name", "capacity", "ram", "labels", "idle_power"), math.nan)
    graph.nodes["a"].update(name="a", capacity=8.0, ram=64.0, labels="gpu", idle_power=5.0)
    graph.nodes["b"].update(empty, capacity=16.0)
    graph.nodes["c"].update(empty)
    if has_roles:
        networkx.set_node_attributes(graph, {"a": "server", "b": "server", "c": math.nan}, "role")
    write(graph, tmp_path / "net")
    nodes = vp.read_topology(tmp_path / "net").vs
    columns = ("name", "role", "capacity", "capacity_ram", "labels", "idle_power")
    assert list(zip(*(nodes[name] for name in columns), strict=True)) == [
        ("a", "server", 8, 64, "gpu", 5),
        ("c", "switch", 0, 0, "", 10),
        ("b", "server", 16, 0, "", 10),
    ]


@pytest.mark.parametrize("write", [networkx.write_graphml, write_json])
def test_a_node_whose_id_is_empty(tmp_path, write):
    write(networkx.Graph([("", "a"), ("unnamed", "")]), tmp_path / "net")
    graph = vp.read_topology(tmp_path / "net")
    assert graph.vs["name"] == ["unnamed-2", "a", "unnamed"]
    assert graph.get_edgelist() == [(0, 1), (0, 2)]
    assert any("empty id" in note for note in graph["notes"])


@pytest.mark.parametrize("is_late", [False, True])
def test_empty_text_overrides_a_default_and_an_empty_number_does_not(tmp_path, is_late):
    keys = (
        '<key id="labels" for="node" attr.type="string"><default>gpu</default></key>'
        '<key id="capacity" for="node" attr.type="int"><default>8</default></key>'
    )
    body = (
        '<graph><node id="a"/><node id="b"><data key="labels"/><data key="capacity"/></node>'
        '<edge source="a" target="b"/></graph>'
    )
    (tmp_path / "net").write_text(f"<graphml>{body + keys if is_late else keys + body}</graphml>")
    nodes = vp.read_topology(tmp_path / "net").vs
    assert (nodes["labels"], nodes["capacity"]) == (["gpu", ""], [8, 8])


def test_an_attribute_that_was_used_is_not_called_meaningless():
    graph = prepared(ROLES | {"label_list": ["gpu", "", ""]})
    assert graph.vs["labels"] == ["gpu", "", ""] and "no meaning" not in str(graph["notes"])
    assert "Did you mean 'labels'" in str(prepared(ROLES | {"lables": ["gpu", "", ""]})["notes"])


@pytest.mark.parametrize(
    ("name", "value", "keyword"),
    [
        ("bandwith", "1 Gbps", "bandwidth_attr"),
        ("throughput", "1 Gbps", "bandwidth_attr"),
        ("rtt_ms", 2, "delay_attr"),
        ("one_way_delay", "2 ms", "delay_attr"),
    ],
)
def test_a_links_unused_figure_is_named_with_an_option_that_is_enough(
    name, value, keyword, tmp_path, caplog
):
    nodes = [{"id": "a", "role": "server"}, {"id": "in"}]
    path = tmp_path / "network.json"
    path.write_text(
        json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "in", name: value}]})
    )
    services = [vp.Service("s", "1 Mbps", [vp.VNF("f", 1, "1 Tbps")], ingress="in")]
    placement = vp.Placement([vp.Instance("s", ["a"])])
    unused = vp.evaluate(vp.read_topology(path), services, placement).latency
    assert f"--{keyword.replace('_', '-')} {name} would" in caplog.text
    used = vp.evaluate(vp.read_topology(path, **{keyword: name}), services, placement).latency
    assert used - unused == pytest.approx(2e-3 if keyword == "delay_attr" else 8e-6, rel=0.01)
