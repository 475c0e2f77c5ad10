"""The bounds under pools, weights, ceilings on load, limits and prices."""

from collections import Counter
from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest

import vnfpp_igraph as vp
from test_bounds import LOADS, small_case
from vnfpp_igraph.model.objectives import cost_of
from vnfpp_igraph.model.scoring import ENERGY, VIOLATION, Scorer
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.bounds import lower_bounds


def pooled_problem(random, node_rate):
    graph, services = small_case(random, node_rate)
    servers = graph.vs.select(role="server")
    servers["capacity"] = [2 * capacity for capacity in servers["capacity"]]
    servers["capacity_ram"] = [3 * ram for ram in servers["capacity_ram"]]
    servers["price"] = random.choices([1, 50, 80], k=len(servers))
    pools = [replace(vnf, pool=f"p{n}") for n, vnf in enumerate(services[0].vnfs[:2])]

    def drawn(service):
        vnfs = [
            replace(
                random.choice(pools) if random.random() < 0.6 else vnf,
                name=vnf.name,
                traffic_ratio=random.choice([1, 1, 0.3, 2]),
                price=7,
            )
            for vnf in service.vnfs
        ]
        limits = {"max_loss": random.choice([None, None, 0.3, 0.01]), "max_instances": 3}
        service = replace(service, vnfs=vnfs, **limits)
        if random.random() < 0.7:
            return service
        sources = {name: random.uniform(0.3, 6) for name in random.choices(graph.vs["name"], k=3)}
        return replace(service, arrival_rate=None, ingress=None, sources=sources)

    return Problem.of(
        graph,
        [drawn(service) for service in services],
        power_model=random.choice(["paper", "linear"]),
        max_load=random.choice([None, 0.6, 3]),
        minimise=random.choice(["energy", "energy", "cost"]),
    )


def random_layout(random, problem):
    """Half keep to one server, so that some come close to the bounds."""
    names = problem.network.names[: problem.network.server_count]
    names = random.choice([names, [random.choice(names)]])
    instances, stops = [], Counter()
    for service in problem.services:
        weights = [1, 1, 3, 1000] if any(vnf.pool for vnf in service.vnfs) else [1]
        for _ in range(random.randint(service.min_instances, service.max_instances)):
            path = random.choices(names, k=len(service.vnfs))
            instances.append(vp.Instance(service.name, path, random.choice(weights)))
            stops.update((v.pool, at) for v, at in zip(service.vnfs, path, strict=True) if v.pool)
    pools = [vp.PoolCopies(*stop, random.choice([1, 1, 2, 3])) for stop in stops]
    return layout_of(vp.Placement(instances, pools), problem.network, problem.services)


@cache
def bounds_and_least(load):
    rows = []
    for random in map(Random, range(80)):
        problem = pooled_problem(random, LOADS[load])
        layouts = [random_layout(random, problem) for _ in range(60)]
        scores = Scorer(problem).score(layouts)
        for layout, row in zip(layouts, scores, strict=True):
            row[ENERGY] = cost_of(problem.tariff, problem.pools, layout, row[ENERGY])
        if len(scores := scores[scores[:, VIOLATION] == 0, :3]):
            bounds = lower_bounds(problem)
            rows.append([[getattr(bounds, name) for name in problem.objectives], scores.min(0)])
    assert len(rows) > 25
    return np.transpose(rows, (1, 0, 2))


@pytest.mark.parametrize("load", LOADS)
def test_no_placement_with_pools_and_weights_beats_the_bounds(load):
    bounds, least = bounds_and_least(load)
    assert np.argwhere(~(bounds <= least)).tolist() == []
    assert (1.02 * bounds > least).any(axis=0)[2]


def test_a_full_pool_may_drop_enough_to_relieve_the_next_vnf():
    graph = vp.fat_tree(2)
    graph.vs["service_rate"], graph.vs["idle_power"] = 1e9, 0.0
    vnfs = [vp.VNF("gate", 1, 10, 1, pool=True), vp.VNF("deep", 90, 10, 1000)]
    services = [vp.Service("web", 10, vnfs, max_instances=1)]
    placement = vp.Placement([vp.Instance("web", ["s0", "s0"])])
    found = vp.evaluate(graph, services, placement, power_model="linear")
    bounds = lower_bounds(Problem.of(graph, services, power_model="linear"))
    assert found.feasible and found.loss == pytest.approx(0.5)
    assert bounds.latency <= found.latency and 0.95 * found.energy < bounds.energy <= found.energy


def test_running_weights_may_be_quicker_than_equal_shares():
    graph = vp.fat_tree(2)
    graph.vs["service_rate"] = 1e9
    services = [vp.Service("web", 22, [vp.VNF("f", 100, 10, 200)], max_instances=2)]
    running = vp.Placement([vp.Instance("web", ["s0"], 9), vp.Instance("web", ["s1"], 13)])
    problem, latency = Problem.of(graph, services), vp.evaluate(graph, services, running).latency
    assert lower_bounds(problem.replanned(running, 0, None)).latency <= latency
    assert lower_bounds(problem).latency > latency
