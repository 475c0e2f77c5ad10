"""The bounds under route weights, link queues, ratios, sources, no queues and linear power."""

from dataclasses import replace
from functools import cache
from itertools import combinations
from random import Random

import igraph
import numpy as np
import pytest

import vnfpp_igraph as vp
from real_cases import graph_of
from test_bounds import LOADS, crowded_rack, every_layout, small_case
from vnfpp_igraph.model.scoring import VIOLATION, Scorer
from vnfpp_igraph.network.units import ASSUMED
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.bounds import lower_bounds
from vnfpp_igraph.search.bounds.medians import least_median_cost

SEEDS = range(120)


def bounds_of(problem):
    bounds = lower_bounds(problem)
    assert bounds.latency_estimate >= bounds.latency and bounds.energy_estimate >= bounds.energy
    return np.array([bounds.latency, bounds.loss, bounds.energy])


def least_scores(problem):
    """The least of each objective over every feasible placement, or None if there is none."""
    layouts = list(every_layout(problem.network, problem.services))
    scores = Scorer(problem).score(layouts) if layouts else np.zeros((0, 6))
    scores = scores[scores[:, VIOLATION] == 0, :3]
    return scores.min(axis=0) if len(scores) else None


def small_real_problem(random, rate):
    graph, services = small_case(random, rate)
    graph.vs[ASSUMED] = ""
    options = {"power_model": random.choice(["paper", "linear"])}
    if links := graph.ecount():
        graph.es["cost"] = random.choices([1, 2, 5], k=links)
        graph.es["bandwidth"] = random.choices([None, 80 * rate, 400 * rate], k=links)
        graph.es["queue_length"] = random.choices([1, 4, 60], k=links)
        options["route_by"] = random.choice(["hops", "delay", "cost"])
        options["max_utilisation"] = random.choice([0.8, 1, 5])
        if random.random() < 0.5:
            options |= {"delay_unit": "s", "bandwidth_unit": "bps"}
            kept = random.choice([0, 0.5])
            for node in graph.vs:
                node["service_rate"] = node["service_rate"] if random.random() < kept else None

    def real(service):
        vnfs = [replace(v, traffic_ratio=random.choice([1, 0.2, 3])) for v in service.vnfs]
        service = replace(service, vnfs=vnfs, packet_size=random.choice([10, 10, 3]))
        if random.random() < 0.4:
            return service
        sources = {name: random.uniform(0.3, 9) for name in random.choices(graph.vs["name"], k=3)}
        return replace(service, arrival_rate=None, ingress=None, sources=sources)

    return Problem.of(graph, [real(service) for service in services], **options)


@cache
def bounds_and_optima(load):
    problems = (small_real_problem(Random(seed), LOADS[load]) for seed in SEEDS)
    solved = [(each, least) for each in problems if (least := least_scores(each)) is not None]
    assert len(solved) > len(SEEDS) / 2
    return np.array([bounds_of(each) for each, _ in solved]), np.array([x for _, x in solved])


@pytest.mark.parametrize("load", LOADS)
def test_no_placement_beats_the_bounds_and_some_come_within_2_percent(load):
    bounds, optima = bounds_and_optima(load)
    assert np.argwhere(~(bounds <= optima)).tolist() == []
    assert (1.02 * bounds > optima).any(axis=0).all()


def real_rack(random):
    graph, services = crowded_rack(random)
    for number, service in enumerate(services):
        vnfs = [replace(vnf, traffic_ratio=random.choice([0.3, 1, 4])) for vnf in service.vnfs]
        services[number] = service = replace(service, vnfs=vnfs)
        if random.random() < 0.5:
            sources = {"top": service.arrival_rate, random.choice(["top", "a"]): 5.0}
            services[number] = replace(service, arrival_rate=None, ingress=None, sources=sources)
    return Problem.of(graph, services, power_model=random.choice(["paper", "linear"]))


@pytest.mark.parametrize("seed", range(15))
def test_the_bounds_hold_where_ratios_and_sources_crowd_the_hosts(seed):
    problem = real_rack(Random(seed))
    assert (least_scores(problem) >= bounds_of(problem)).all()


def test_unequal_shares_can_be_quicker_than_equal_ones():
    """Two instances at full load both keep long queues. One that takes most spares the other."""
    graph = graph_of("a-b", "a b")
    vnfs = [vp.VNF("f", 100, 10, 200)]
    service = vp.Service("web", vnfs=vnfs, sources={"a": 9, "b": 13}, max_instances=2)
    problem = Problem.of(graph, [service])
    even = Problem.of(graph, [replace(service, sources={"a": 11, "b": 11})])
    least = least_scores(problem)[0]
    assert least < 0.7 * least_scores(even)[0]
    assert 0.4 * least < bounds_of(problem)[0] <= least


def test_a_full_link_may_drop_enough_to_relieve_a_vnf():
    graph = graph_of("in-a", "a", bandwidth=800, queue_length=1)
    graph.vs["idle_power"], graph.vs["active_power"] = 0.0, 1.0
    vnfs = [vp.VNF("f", 100, 10, 500)]
    service = vp.Service("web", 10, vnfs, ingress="in", packet_size=10, max_instances=1)
    problem = Problem.of(graph, [service], power_model="linear")
    least, bounds = least_scores(problem), bounds_of(problem)
    assert least == pytest.approx([0.1 + 0.2, 0.5, 0.5])
    assert bounds[[0, 2]] == pytest.approx(least[[0, 2]], rel=0.01)
    assert (bounds <= least).all()


def test_a_standby_leaves_its_switch_off():
    graph = graph_of("a-x x-y y-b", "a b")
    graph.vs["idle_power"] = graph.vs["active_power"] = 10.0
    service = vp.Service(
        "web", vnfs=[vp.VNF("f", 100, 10)], sources={"a": 1}, egress="a", min_instances=2
    )
    problem = Problem.of(graph, [replace(service, max_instances=2)])
    assert least_scores(problem)[2] == 20
    assert bounds_of(problem)[2] == pytest.approx(20)


def test_the_median_bound_is_below_the_best_choice_and_mostly_close():
    shares = []
    for seed in range(30):
        random = np.random.default_rng(seed)
        places, count = random.random((12, 2)), int(random.integers(1, 5))
        costs = np.linalg.norm(places[:, None] - places, axis=2) * random.random((12, 1))
        best = min(costs[:, c].min(axis=1).sum() for c in combinations(range(12), count))
        shares.append(least_median_cost(costs, count, 200) / best)
    assert 0.95 < min(shares) <= max(shares) <= 1


def test_with_few_instances_for_many_sources_the_latency_bound_is_close():
    graph = igraph.Graph.Lattice([4, 4], circular=False)
    graph.vs["name"], graph.vs["role"] = [f"n{node}" for node in range(16)], "server"
    graph.es["delay"] = [f"{delay} ms" for delay in Random(1).choices(range(1, 9), k=24)]
    sources = dict.fromkeys(graph.vs["name"], "1 kpps")
    service = vp.Service("web", vnfs=[vp.VNF("f", 1, "1 Mpps")], sources=sources, max_instances=3)
    problem = Problem.of(graph, [service], route_by="delay")
    least = least_scores(problem)[0]
    assert 0.97 * least < bounds_of(problem)[0] <= least
