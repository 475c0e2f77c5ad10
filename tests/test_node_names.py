"""Naming a node by its label, and naming one that was cut off."""

from itertools import permutations

import igraph
import numpy as np
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.network.reading.prepare import prepare_graph
from vnfpp_igraph.runs.run_arrays import load_graph, save_graph
from vnfpp_igraph.study.design import Topology

LABELS = ["north", "0", "pop", "pop", "twin", "twin", 'the "isle"']
FIRST_DIGEST = "dc9831826db54b77"  # of this network, as the first release stored it


def network_with(attribute="label"):
    graph = igraph.Graph(7, [(0, 1), (1, 2), (2, 3), (3, 4)], vertex_attrs={attribute: LABELS})
    graph.vs["capacity"] = 8
    return graph


def kept(graph, tmp_path, form):
    if form == "memory":
        return graph
    path = tmp_path / f"net.{form}"
    if form == "npz":
        with open(path, "wb") as file:
            save_graph(file, prepare_graph(graph))
        return load_graph(path)
    for _ in range(2):
        vp.write_topology(graph, path)
        graph = vp.read_topology(path)
    return graph


@pytest.mark.parametrize("attribute", ["label", "name"])
@pytest.mark.parametrize("form", ["memory", "npz", "graphml", "gml", "json"])
def test_names_mean_the_same_wherever_the_network_was_kept(tmp_path, form, attribute):
    network = Network.from_prepared(prepare_graph(kept(network_with(attribute), tmp_path, form)))
    assert network.names == list("01234")
    assert [network.node_named(name) for name in ("north", "0", "3")] == [0, 0, 3]
    for name, reason in {
        "pop": "several nodes. Name one of '2', '3'",
        "twin": "several nodes",
        "6": "cut off",
        'the "isle"': "cut off",
        "nort": "Did you mean 'north'",
    }.items():
        for find in (network.node_named, network.server_named):
            with pytest.raises(vp.InputError, match=reason):
                find(name)


def test_services_and_placements_may_use_labels():
    def evaluated(ingress, servers):
        service = vp.Service("web", 1, [vp.VNF("a", 5, 9), vp.VNF("b", 5, 9)], ingress=ingress)
        placement = vp.Placement([vp.Instance("web", servers)])
        annotated = vp.annotate(network_with(), [service], placement)
        return vp.evaluate(network_with(), [service], placement), annotated.vs["used"]

    assert evaluated("north", ["north", "2"]) == evaluated("0", ["0", "2"])
    overfull, used = evaluated("2", ["north", "0"])
    assert [(broken.rule, broken.server) for broken in overfull.violations] == [("capacity", "0")]
    assert used[0] == 10
    with pytest.raises(vp.InputError, match="ingress '6' is cut off"):
        evaluated("6", ["0", "2"])


def test_a_study_of_the_first_release_still_knows_its_network():
    graph = network_with()
    assert Topology.of("net", prepare_graph(graph)).digest == FIRST_DIGEST
    graph.vs["ram"], graph.vs["tags"] = 64, "gpu"
    assert Topology.of("net", prepare_graph(graph)).known_as({FIRST_DIGEST}).digest == FIRST_DIGEST
    graph.vs["capacity"] = 9
    assert Topology.of("net", prepare_graph(graph)).known_as({FIRST_DIGEST}).digest != FIRST_DIGEST


@pytest.mark.parametrize("number", [int, float, np.int64])
def test_a_number_names_the_node_that_has_it_for_a_name(number):
    graph = igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"name": [10, 20, 30], "capacity": [8] * 3})
    chain = [vp.VNF("f", 1, 50)]
    services = [
        vp.Service("a", 1, chain, ingress=number(30), egress=number(10)),
        vp.Service("b", vnfs=chain, sources={number(20): 1}),
    ]
    assert (services[0].ingress, services[0].egress, *services[1].sources) == ("30", "10", "20")
    running = vp.Placement([vp.Instance(name, [number(10)]) for name in "ab"])
    for drain, left in ((number(10), {"20", "30"}), ([number(10), "20"], {"30"})):
        result = vp.solve(graph, services, running=running, drain=drain, evaluations=8, seed=1)
        assert {each.servers[0] for each in result.knee().instances} <= left
        assert [violation.rule for violation in result.running.violations] == ["drain"]


@pytest.mark.parametrize(
    "keys", [{"ingress": True}, {"egress": 1.5}, {"arrival_rate": None, "sources": {3: 1, "3": 2}}]
)
def test_what_names_no_single_node_is_refused(keys):
    with pytest.raises(vp.InputError, match=r"ingress is True|egress is 1\.5|a node twice"):
        vp.Service("a", **{"arrival_rate": 1} | keys, vnfs=[vp.VNF("f", 1, 50)])


@pytest.mark.parametrize(("name", "typed"), list(permutations(["K\u00f6ln", "Ko\u0308ln"])))
def test_an_accent_names_its_node_whether_composed_or_not(name, typed):
    graph = igraph.Graph([(0, 1)], vertex_attrs={"name": ["Bonn", name]})
    assert Network.from_prepared(prepare_graph(graph)).find(typed) == 1
