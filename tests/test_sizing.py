"""Pools sized for failures by an exact solve, held to arithmetic and to the checker."""

from collections import Counter
from dataclasses import replace
from random import Random

from numpy.random import default_rng

import operator_cases
import vnfpp_igraph as vp
from commands import DATA
from vnfpp_igraph.problem.layout import placement_of
from vnfpp_igraph.search.guided.construct.sizing import sized_exactly


def sized(graph, services, options):
    context = vp.PlacementProblem(graph, services, **options)._context
    layout = sized_exactly(context, default_rng(1))
    return (
        None
        if layout is None
        else placement_of(layout, context.engine.network, context.engine.services)
    )


def hall_for_one_pool():
    graph = vp.leaf_spine(8)
    graph.vs.select(role="server")["capacity"] = 48
    graph.vs.select(role="server")["price"] = 1_000
    graph.vs["service_rate"] = 1e6
    vnfs = [vp.VNF("dpi", 12, 100, price=3_500), vp.VNF("nat", 1, 1_000, price=10)]
    options = {"pool": True, "survive": "server", "minimise": "cost"}
    return graph, [vp.Service("broadband", 470, vnfs)], options | {"max_load": 0.8}


def test_a_dear_pool_is_spread_over_as_many_servers_as_arithmetic_says():
    graph, services, options = hall_for_one_pool()
    # Six copies must be left. With k on each server that takes 6 + k copies, on 6 / k + 1 servers.
    least = min(3_500 * (6 + each) + 1_000 * (6 // each + 1) for each in (1, 2, 3)) + 2 * 10
    result = vp.solve(graph, services, evaluations=128, seed=1, **options)
    assert result.objectives[:, 2].min() == least == 31_520


def test_a_service_gets_no_more_instances_than_it_allows():
    graph, services, options = hall_for_one_pool()
    assert len(sized(graph, services, options).instances) > 6
    few = [replace(services[0], max_instances=6)]
    placement = sized(graph, few, options)
    assert len(placement.instances) <= 6 and vp.evaluate(graph, few, placement, **options).feasible


def test_the_checker_passes_what_is_sized_and_nothing_is_printed(capfd):
    seen = Counter()
    for seed in range(8):
        graph, services, options = operator_cases.pooled_hall(seed, Random(seed).choice([3, 20]))
        placement = sized(graph, services, options)
        assert vp.evaluate(graph, services, placement, **options).violations == []
        counts = Counter(instance.service for instance in placement.instances).values()
        seen.update([options["survive"]], few=min(counts) == 2, many=max(counts) > 8)
    assert min(seen[each] for each in ("server", "rack", "few", "many")) >= 2, seen
    assert capfd.readouterr().out == ""


def test_spread_services_and_own_vnfs_are_inserted_into_the_room_kept_for_them():
    hall = DATA / "hall"
    graph = vp.read_topology(hall / "links.csv", nodes=hall / "nodes.csv")
    services = vp.read_services(hall / "services.csv")
    assert any(service.spread and not service.vnfs[0].pool for service in services)
    options = {"survive": "server", "max_load": 0.8, "minimise": "cost", "energy_price": 0.25}
    result = vp.solve(graph, services, evaluations=4, population=4, seed=1, **options)
    assert result.objectives[:, 2].min() < 1.001 * result.bounds.cost
