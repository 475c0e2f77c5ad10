from collections import Counter
from itertools import pairwise, permutations

import igraph
import pytest
import topohub
from hypothesis import given

from cases import network_of, random_graph, randoms
from naive.model import link_chances, networkx_of, next_hops
from vnfpp_igraph.compiler.decorators import kernel
from vnfpp_igraph.network.fabric import build_fabric
from vnfpp_igraph.network.generators import fat_tree
from vnfpp_igraph.network.routing.ecmp import new_routes, route_between
from vnfpp_igraph.network.routing.tables import TableRow, routing_table
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.problem.placement import Instance, Placement
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.problem.services import VNF, Service
from vnfpp_igraph.verify.evaluation import Model


@kernel
def compiled_route(fabric, routes, source, target):
    return route_between(fabric, routes, source, target)


def scored_chances(network, pairs):
    """Yield for each pair of servers the chance of each real link, on the scorer's route."""
    fabric = build_fabric(network)
    routes = new_routes(fabric, 4 * len(pairs) + 1, len(pairs) * len(fabric.neighbour))
    real_links = {}
    for link in [*network.links.tolist(), *network.links[:, ::-1].tolist()]:
        real_links.setdefault(tuple(fabric.queue_of[link].tolist()), []).append(tuple(link))
    for source, target in pairs:
        start, end = fabric.access["gate"][[source, target]].tolist()
        route = compiled_route(fabric, routes, source, target)
        if route < 0:
            start = end = ~route
        steps = [(source, start, 1.0), (end, target, 1.0)]
        if route >= 0:
            first, last = routes.known[["first_step", "end_step"]][route].tolist()
            steps += routes.steps[["source", "queue", "chance"]][first:last].tolist()
        yield {
            link: chance / len(real_links[one, other])
            for one, other, chance in steps
            if one != other
            for link in real_links[one, other]
        }


def looked_up(table, server):
    (row,) = [row for row in table if row.first <= server <= row.last]
    return row.next_hops


def table_chances(network, tables, source, target):
    distance = network.graph.distances(target)[0]
    far_first = sorted(range(network.node_count), key=distance.__getitem__, reverse=True)
    return link_chances({node: looked_up(tables[node], target) for node in far_first}, source)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    "key",
    ["sndlib/polska", "sndlib/germany50", "topozoo/Geant2012", "topozoo/Abilene", "gabriel/25/0"],
)
def test_uniform_demand_gives_the_link_loads_that_topohub_publishes(key):
    published = topohub.get(key)
    number = {node["id"]: index for index, node in enumerate(published["nodes"])}
    links = [(number[link["source"]], number[link["target"]]) for link in published["edges"]]
    network = network_of(igraph.Graph(len(number), links))
    loads = Counter()
    for chances in scored_chances(network, list(permutations(range(len(number)), 2))):
        loads.update(chances)
    percent = 100 / max(loads.values())
    for (one, other), link in zip(links, published["edges"], strict=True):
        assert loads[one, other] * percent == pytest.approx(link["ecmp_fwd"]["uni"], abs=0.01)
        assert loads[other, one] * percent == pytest.approx(link["ecmp_bwd"]["uni"], abs=0.01)


@given(randoms)
def test_tables_hold_the_nearer_neighbours_in_the_fewest_rows(random):
    graph = random_graph(random)
    network, plain = network_of(graph), networkx_of(graph)
    expected = [next_hops(plain, name) for name in network.names[: network.server_count]]
    for node, name in enumerate(network.names):
        table = routing_table(network, node)
        assert all(one.next_hops != other.next_hops for one, other in pairwise(table))
        assert table[-1].last == network.server_count - 1
        for server, hops in enumerate(expected):
            assert {network.names[hop] for hop in looked_up(table, server)} == set(hops[name])


@given(randoms)
def test_following_the_tables_gives_the_routes_of_the_scorer(random):
    network = network_of(random_graph(random))
    tables = [routing_table(network, node) for node in range(network.node_count)]
    pairs = list(permutations(range(network.server_count), 2))
    pairs = random.sample(pairs, min(len(pairs), 20))
    for pair, chances in zip(pairs, scored_chances(network, pairs), strict=True):
        assert chances == pytest.approx(table_chances(network, tables, *pair), rel=1e-12)


@given(randoms)
def test_following_the_tables_gives_the_traffic_that_is_scored(random):
    network = network_of(random_graph(random, rates=[1e6], queue_lengths=[100]))
    tables = [routing_table(network, node) for node in range(network.node_count)]
    chain = random.choices(range(network.server_count), k=8)
    services = [Service("web", 1.0, [VNF("f", 1, 1e6)] * len(chain))]
    placement = Placement([Instance("web", [network.names[server] for server in chain])])
    expected = [0.0] * network.node_count
    for source, target in pairwise(chain):
        expected[source] += 1
        for (_, node), chance in table_chances(network, tables, source, target).items():
            expected[node] += chance
    details = Model(Problem(network, services)).details(layout_of(placement, network, services))
    assert details.node_traffic.tolist() == pytest.approx(expected, rel=1e-12)


def test_an_edge_switch_has_a_row_for_each_of_its_servers_and_one_for_each_side():
    network = network_of(fat_tree(4))
    up = (network.number["w8"], network.number["w9"])
    assert routing_table(network, network.number["w1"]) == [
        TableRow(0, 1, up),
        TableRow(2, 2, (2,)),
        TableRow(3, 3, (3,)),
        TableRow(4, 15, up),
    ]
