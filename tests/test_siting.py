from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import operator_cases as make
import vnfpp_igraph as vp
from references import latency_by_site
from vnfpp_igraph.search.guided.construct.siting import best_swaps, trip_times


def naive_swaps(cost, sites):
    def total(chosen):
        return sum(min(row[site] for site in chosen) for row in cost.tolist())

    while True:
        swaps = product(range(len(sites)), range(cost.shape[1]))
        best = min(([*sites[:at], new, *sites[at + 1 :]] for at, new in swaps), key=total)
        if total(best) >= total(sites) - 1e-9:
            return sites
        sites = best


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 5))
def test_swaps_end_where_trying_every_swap_does(seed, count):
    random = np.random.default_rng(seed)
    cost, sites = random.random((25, 12)), random.permutation(12)[:count]
    assert sorted(best_swaps(cost, sites)) == sorted(naive_swaps(cost, sites.tolist()))


@pytest.mark.parametrize("route_by", ["hops", "delay"])
def test_trip_times_are_the_scorers_latencies_in_an_idle_network(route_by):
    graph, services = make.chains_between_cities("abilene", 0.05, seed=1)
    services = [replace(s, arrival_rate=1, vnfs=[vp.VNF("f", 1, 1e9)]) for s in services]
    context = vp.PlacementProblem(graph, services, route_by=route_by)._context
    times = trip_times(context, np.arange(len(services)), np.arange(graph.vcount()))
    for server, site in enumerate(context.engine.network.names):
        placement = vp.Placement([vp.Instance(s.name, [site]) for s in services])
        scores = vp.evaluate(graph, services, placement, route_by=route_by).services
        assert times[:, server] == pytest.approx([s.latency for s in scores.values()], abs=1e-4)


def test_a_short_search_finds_the_quickest_three_of_a_backbones_sites():
    graph, services = make.cities("nobel-eu")
    latency = latency_by_site(graph, services)
    pairs = np.minimum(latency[:, :, None], latency[:, None, :])
    best = np.minimum(pairs[..., None], latency[:, None, None, :]).mean(axis=0).min()
    result = vp.solve(graph, services, evaluations=600, population=32, seed=1, workers=1)
    assert result.objectives[result._servers_on == 3, 0].min() == pytest.approx(best, rel=1e-3)
