"""Faults in services name their line or cell, even if they show only beside the network."""

import json

import igraph
import numpy as np
import pytest
import yaml

import vnfpp_igraph as vp
from commands import vnfpp
from inventories import cluster, node, workbook, written
from vnfpp_igraph.errors import suggestion
from vnfpp_igraph.formats.kubernetes.manifest import manifest_text
from vnfpp_igraph.network.notes import Notes
from vnfpp_igraph.network.reading.prepare import prepare_graph

HEADER = ["service", "arrival_rate", "vnf", "size", "service_rate"]
VNFS = [{"name": name, "size": 1, "service_rate": "2 Mpps"} for name in "fg"]


def refusal(services, tmp_path):
    placement = written(tmp_path / "placement.json", '{"instances": []}')
    return vnfpp("evaluate", "fat-tree:4", services, placement, status=2).stderr


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("sources", "nowhere=1 Gbps"),
        ("Latency limit", 5),
        ("egress", "nowhere"),
        ("spread", "zone"),
        ("size_disk", 3),
    ],
)
def test_a_table_names_the_line_or_the_cell(tmp_path, column, value):
    rate = "" if column == "sources" else "1 Gbps"
    rows = [
        [*HEADER, column],
        ["a", "1 Gbps", "f", 1, "2 Mpps", ""],
        ["b", rate, "f", 1, "2 Mpps", ""],
        ["", "", "g", 1, "2 Mpps", value],
    ]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    assert "s.csv, line 4: Service 'b'" in refusal(written(tmp_path / "s.csv", text), tmp_path)
    book = workbook(tmp_path / "s.xlsx", Chains=rows)
    assert "s.xlsx, sheet 'Chains', cell F4: Service 'b'" in refusal(book, tmp_path)


@pytest.mark.parametrize("name", ["s.yaml", "s.json"])
@pytest.mark.parametrize(
    ("keys", "word"),
    [
        ({"sources": {"s0": "1 Gbps", "nowhere": "1 Gbps"}}, "nowhere"),
        ({"arrival_rate": "1 Gbps", "max latency": 5}, "max latency"),
        ({"arrival_rate": 1, "vnfs": [VNFS[0], VNFS[1] | {"sizes": {"Disk": 1}}]}, "Disk"),
    ],
)
def test_yaml_and_json_name_the_line(tmp_path, name, keys, word):
    first = {"name": "a", "arrival_rate": "1 Gbps", "vnfs": VNFS}
    text = json.dumps({"services": [first, {"name": "b", "vnfs": VNFS} | keys]}, indent=1)
    text = yaml.safe_dump(json.loads(text)) if name == "s.yaml" else text
    line = text[: text.index(word)].count("\n") + 1
    assert f"{name}, line {line}: Service 'b'" in refusal(written(tmp_path / name, text), tmp_path)


@pytest.mark.parametrize(
    ("heading", "cell", "rate"),
    [
        ("", "50k", 50e3),
        (" (bps)", "10G", "10000000000 bit/s"),
        ("", "10G", None),
        (" (count)", "10G", None),
        (" (G)", "10", None),
    ],
)
@pytest.mark.parametrize("key", ["arrival_rate", "service_rate"])
def test_a_rate_of_10g_must_say_bits_or_packets(tmp_path, key, heading, cell, rate):
    other = "service_rate" if key == "arrival_rate" else "arrival_rate"
    text = f"service,vnf,size,{other},{key}{heading}\nweb,f,1,5,{cell}\n"
    path = written(tmp_path / "s.csv", text)
    if rate is None:
        with pytest.raises(vp.InputError, match=r"line 2: .*bits or packets; write '(10 )?Gbps'"):
            vp.read_services(path)
    else:
        (service,) = vp.read_services(path)
        assert str(vars(service).get(key, service.vnfs[0].service_rate)) == str(rate)


def test_so_must_the_rate_of_a_source():
    with pytest.raises(vp.InputError, match=r"'Berlin' is '2\.5G', which could be bits or packets"):
        vp.Service("s", vnfs=[vp.VNF("f", 1, 2)], sources={"Berlin": "2.5G"})


def test_numpy_arrays_may_be_marks_and_labels():
    graph = igraph.Graph([(0, 1), (0, 2)])
    graph.vs["hyperedge"] = [np.array([1, 2]), np.array([]), np.array([0, 0])]
    graph.vs["labels"] = [None, np.array("gpu"), np.array(["gpu", "ssd"])]
    prepared = prepare_graph(graph)
    assert prepared.vs["role"] == ["switch", "server", "server"]
    assert prepared.vs["labels"][1:] == ["gpu", "gpu,ssd"]


def test_gpus_are_those_of_the_cluster_unless_a_maker_is_named(tmp_path):
    nodes = cluster(tmp_path / "nodes.json", node("a"), node("b", **{"nvidia.com/gpu": "1"}))
    graph, table = vp.read_topology(nodes), ",".join(HEADER) + ",{}\ns,1,f,1,2,1\n"
    services = vp.read_services(written(tmp_path / "s.csv", table.format("GPUs")))
    on_a, on_b = (vp.Placement([vp.Instance("s", [server])]) for server in "ab")
    assert vp.evaluate(graph, services, on_b).feasible
    assert not vp.evaluate(graph, services, on_a).feasible
    deployment = yaml.safe_load(manifest_text(on_b, services, graph, Notes("")))
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    assert container["resources"]["limits"] == {"nvidia.com/gpu": "1"}
    services = vp.read_services(written(tmp_path / "s.csv", table.format("size_amd.com/gpu")))
    with pytest.raises(vp.InputError, match="no server states the resource"):
        vp.evaluate(graph, services, on_b)


def test_a_chain_in_one_cell_is_told_the_layout(tmp_path):
    table = written(tmp_path / "services.csv", "Service,Chain,Traffic\nweb,fw > nat,1 Gbps\n")
    assert "each VNF of a chain a row of its own" in refusal(table, tmp_path)


def test_an_unpadded_number_suggests_the_padded_name():
    assert "'host01'" in suggestion("Host1", ["host01", "host10", "host11"])


def test_powers_are_read_under_short_headings(tmp_path):
    nodes = "Name,Role,Cores,Idle W,Max W\na,server,8,90,300\nt,switch,,50,70\n"
    nodes = written(tmp_path / "nodes.csv", nodes)
    graph = vp.read_topology(written(tmp_path / "one.csv", "From,To,Speed\na,t,10G\n"), nodes=nodes)
    assert (graph.vs["idle_power"], graph.vs["active_power"]) == ([90, 50], [300, 70])


def test_an_unused_power_gets_a_warning_and_a_site_lists_its_nodes(caplog):
    graph = igraph.Graph.Star(3)
    graph.vs["name"], graph.vs["capacity"] = ["lon-edge", "man-a", "lon-b"], [0, 8, 8]
    graph.vs["Draw (W)"], graph.vs["power_feed"] = [50, 300, 300], [1, 1, 2]
    service = vp.Service("web", "1 Mpps", [vp.VNF("f", 1, "2 Mpps")], ingress="LON")
    with pytest.raises(vp.InputError, match="Name one of 'lon-edge', 'lon-b', 'man-a'"):
        vp.evaluate(graph, [service], vp.Placement([]))
    assert "Did not use 'Draw (W)'. Powers are read" in caplog.text
