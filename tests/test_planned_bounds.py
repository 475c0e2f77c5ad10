"""The bounds under pools, weights, ceilings on load, limits, prices and failures."""

from collections import Counter
from dataclasses import replace
from functools import cache
from random import Random

import igraph
import numpy as np
import pytest

import vnfpp_igraph as vp
from mixed_draws import draw
from real_cases import graph_of
from test_bounds import LOADS, small_case
from vnfpp_igraph.model.objectives import cost_of
from vnfpp_igraph.model.scoring import ENERGY, VIOLATION, Scorer
from vnfpp_igraph.problem.layout import assembled
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.bounds import lower_bounds, servers
from vnfpp_igraph.verify.evaluation import Model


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
    """Most keep to a few servers, so that some come close to the bounds."""
    count, pools = problem.network.server_count, problem.pools
    hosts = random.sample(range(count), random.randint(1, count))
    paths, weights, stops = [], [], set()
    for number, service in enumerate(problem.services):
        own = pools.of_vnf[pools.first_vnf[number] : pools.first_vnf[number + 1]].tolist()
        for _ in range(random.randint(service.min_instances, service.max_instances)):
            path = random.choices(hosts, k=len(own))
            paths += [~number, *path]
            weights.append(random.choice([1.0, 1.0, 3.0, 1000.0]) if max(own) >= 0 else 1.0)
            stops.update(stop for stop in zip(own, path, strict=True) if stop[0] >= 0)
    rows = np.array([(*stop, random.choice([1, 1, 2, 3])) for stop in sorted(stops)], np.int32)
    return assembled(np.array(paths, np.int32), np.array(weights), rows.reshape(-1, 3))


@cache
def bounds_and_least(load):
    rows = []
    for random in map(Random, range(60)):
        problem = pooled_problem(random, LOADS[load])
        layouts = [random_layout(random, problem) for _ in range(60)]
        scores = Scorer(problem).score(layouts)
        for layout, row in zip(layouts, scores, strict=True):
            row[ENERGY] = cost_of(problem.tariff, problem.pools, layout, row[ENERGY])
        if len(scores := scores[scores[:, VIOLATION] == 0, :3]):
            bounds = lower_bounds(problem)
            rows.append([[getattr(bounds, name) for name in problem.objectives], scores.min(0)])
    assert len(rows) > 20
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


def two_racks(random):
    """Five unequal servers in two or three zones, and a few small VNFs with every kind of limit."""
    graph = igraph.Graph([(0, 5), (1, 5), (2, 6), (3, 6), (4, 6), (5, 7), (6, 7), (5, 6)])
    graph.vs["name"] = names = [*"abcde", "left", "right", "gate"]
    graph.vs["role"] = ["server"] * 5 + ["switch"] * 3
    graph.vs["service_rate"], graph.vs["idle_power"], graph.vs["active_power"] = 1e6, 0.0, 0.0
    graph.es["delay"] = random.choices([0.01, 0.3], k=graph.ecount())
    for server, zone in zip(graph.vs, random.choice(["xxyyy", "xxyyz", "xyzxy"]), strict=False):
        capacity, idle = random.choice([(4, 10.0), (7, 12.0), (10, 25.0)])
        server.update_attributes(capacity=capacity, idle_power=idle, active_power=idle + capacity)
        server.update_attributes(zone=zone, price=random.choice([0, 30, 40]), capacity_ram=8)
        server["labels"] = "gpu" * (server.index == 0 or random.random() < 0.6)
    kinds = [
        vp.VNF(
            name,
            random.choice([1, 2, 3]),
            10,
            random.choice([5, 50]),
            sizes={"ram": random.choice([0, 1, 3])},
            requires=["gpu"] * (random.random() < 0.2),
            pool=random.choice([None, name]),
            price=5,
        )
        for name in "fg"
    ]

    def service(name):
        keys = random.choice(
            [
                {"arrival_rate": random.uniform(2, 16), "ingress": random.choice([None, *names])},
                {"arrival_rate": random.uniform(2, 16), "ingress": "gate"},
                {"sources": {node: random.uniform(1, 5) for node in random.sample(names, 3)}},
            ]
        )
        keys |= random.choice([{}, {"max_loss": 0.02}, {"max_latency": random.uniform(0.2, 1.2)}])
        keys |= random.choice(
            [{}, {}, {"spread": random.choice([True, "zone"]), "min_instances": 2}]
        )
        vnfs = random.sample(kinds, random.choice([1, 1, 2]))
        return vp.Service(name, vnfs=vnfs, survive=random.random() < 0.9, max_instances=4, **keys)

    return Problem.of(
        graph,
        [service(name) for name in "st"[: random.choice([1, 1, 2])]],
        power_model="linear",
        max_load=random.choice([None, 0.8]),
        minimise=random.choice(["energy", "cost"]),
        survive=random.choice([None, None, "server", "zone", "link"]),
    )


def least_found(random, problem):
    """The least energy or cost of many random placements that the checker passes."""
    layouts = [random_layout(random, problem) for _ in range(150)]
    model, scores = Model(problem), Scorer(problem).score(layouts)
    costs = [
        (cost_of(problem.tariff, problem.pools, layout, row[ENERGY]), number)
        for number, (layout, row) in enumerate(zip(layouts, scores, strict=True))
        if not row[VIOLATION]
    ]
    return next((cost for cost, n in sorted(costs) if not model.violations(layouts[n])), None)


def test_no_placement_beats_the_bound_on_servers_and_with_each_feature_some_come_close(monkeypatch):
    close = Counter()
    for random in map(Random, range(100)):
        problem = two_racks(random)
        if (least := least_found(random, problem)) is None:
            continue
        bound = getattr(lower_bounds(problem), problem.options.minimise)
        with monkeypatch.context() as patch:
            patch.setattr(servers, "_MOST_CLASSES", 2)
            assert getattr(lower_bounds(problem), problem.options.minimise) <= least
        assert bound <= least
        if 1.02 * bound > least:
            keys = ("sources", "spread", "max_loss", "max_latency")
            close.update(key for key in keys for each in problem.services if getattr(each, key))
            close.update([*problem.options.survive, problem.options.minimise, *problem.pools.names])
    assert len(close) == 11, close


@pytest.mark.parametrize("seed", [2, 3, 5, 6])
def test_a_mixed_draw_has_a_feasible_planted_placement_above_the_bound(seed):
    drawn = draw(seed)
    case, scored = drawn.case, drawn.case.evaluate(drawn.planted)
    bounds = lower_bounds(Problem.of(case.graph, case.services, **case.options))
    assert scored.feasible and bounds.latency <= scored.latency
    assert 0.3 * scored.energy < bounds.energy <= scored.energy


@pytest.mark.parametrize(("pool", "instances", "copies"), [(False, 19, 0), (True, 2, 19)])
def test_the_bound_counts_the_copies_that_one_slow_vnf_forces(pool, instances, copies):
    graph = igraph.Graph.Star(13, center=12)
    graph.vs["name"] = names = [*(f"s{number}" for number in range(12)), "gate"]
    graph.vs["capacity"], graph.vs["role"] = [40] * 12 + [0], ["server"] * 12 + ["switch"]
    vnfs = [vp.VNF("firewall", 16, "40 Gbps", 512), vp.VNF("dpi", 3, "2 Gbps", 512)]
    services = [vp.Service("web", "30 Gbps", vnfs, ingress="gate", max_loss=1e-4)]
    placement = vp.Placement([vp.Instance("web", [names[n // 2]] * 2) for n in range(instances)])
    if pool:
        paths = [vp.Instance("web", ["s0", "s0"], 8), vp.Instance("web", ["s0", "s1"], copies - 8)]
        counts = [("firewall", "s0", 1), ("dpi", "s0", 8), ("dpi", "s1", copies - 8)]
        placement = vp.Placement(paths, [vp.PoolCopies(*each) for each in counts])
    found = vp.evaluate(graph, services, placement, pool=pool, max_load=0.8)
    bound = lower_bounds(Problem.of(graph, services, pool=pool, max_load=0.8)).energy
    assert found.feasible and 0.999 * found.energy < bound <= found.energy


def test_sources_too_far_apart_for_one_instance_each_need_a_server_nearby():
    graph = graph_of("a-b b-c c-d d-e", "a b c d e", delay=1.0)
    graph.vs["idle_power"] = graph.vs["active_power"] = [30.0, 20.0, 1.0, 40.0, 25.0]
    vnfs = [vp.VNF("f", 1, 1e3, price=100)]
    services = [vp.Service("web", vnfs=vnfs, sources={"a": 1, "e": 1}, max_latency=1.5)]
    options = {"power_model": "linear", "minimise": "cost"}
    placement = vp.Placement([vp.Instance("web", ["b"]), vp.Instance("web", ["e"])])
    found = vp.evaluate(graph, services, placement, **options)
    bounds = lower_bounds(Problem.of(graph, services, **options))
    assert found.feasible and (found.energy, found.cost) == (45, 200)
    assert (bounds.energy, bounds.cost) == pytest.approx((45, 200))


def test_a_limit_on_latency_forces_instances_that_shorten_the_queues():
    graph = vp.fat_tree(4)
    graph.vs["service_rate"] = 1e9
    service = vp.Service("web", 27, [vp.VNF("f", 100, 10, 100, price=1)], max_latency=0.25)
    placements = [[vp.Instance("web", [f"s{n}"]) for n in range(count)] for count in (4, 5)]
    assert [vp.evaluate(graph, [service], vp.Placement(each)).feasible for each in placements] == [
        False,
        True,
    ]
    assert lower_bounds(Problem.of(graph, [service], minimise="cost")).cost == pytest.approx(5)
