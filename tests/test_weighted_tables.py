from dataclasses import replace

import igraph
import numpy as np
import pytest
from hypothesis import given

from cases import network_of, random_graph, randoms
from naive.selection import distances
from vnfpp_igraph.network.routing.tables import routing_table
from weights import with_weights


def next_hops(network, node):
    rows = routing_table(network, node)
    return [set(row.next_hops) for row in rows for _ in range(row.first, row.last + 1)]


@pytest.mark.parametrize("metric", ["delay", "cost"])
@given(randoms)
def test_tables_hold_the_neighbours_on_the_paths_of_least_weight(metric, random):
    network = with_weights(random, network_of(random_graph(random)), metric)
    graph, distance = distances(network)
    rounded = replace(network, weight=network.weight * 0.1)  # whose sums are not exact
    for node, links in graph.adjacency():
        assert next_hops(rounded, node) == [
            {n for n in links if links[n]["weight"] + distance[n][to] == distance[node][to]}
            for to in range(network.server_count)
        ]


@pytest.mark.parametrize(
    ("direct", "hops_break_ties", "expected"),
    [
        (0.3, False, {1, 2}),
        (0.3 * (1 + 1e-10), False, {1, 2}),
        (0.3 * (1 + 1e-10), True, {2}),
        (0.3 * (1 + 1e-8), True, {1}),
        (0.3 * (1 - 1e-8), False, {2}),
    ],
)
def test_ties_hold_to_a_billionth(direct, hops_break_ties, expected):
    triangle = network_of(igraph.Graph([(0, 1), (1, 2), (0, 2)]))
    weight = np.array([0.1, 0.2, direct])
    network = replace(triangle, weight=weight, hops_break_ties=hops_break_ties)
    assert next_hops(network, 0)[2] == expected


def test_a_cost_that_is_lost_in_the_rounding_still_leads_on():
    line = network_of(igraph.Graph([(0, 1), (1, 2), (2, 3)]))
    network = replace(line, weight=np.array([1.0, 1e-12, 1e-20]))
    assert next_hops(network, 0) == [set(), {1}, {1}, {1}]
