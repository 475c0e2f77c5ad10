import math
import re
from contextlib import contextmanager
from dataclasses import replace
from random import Random

import pytest

from cases import random_chains, random_graph, random_placement
from naive.queues import summed_queue
from real_cases import with_pools
from reference import NAMES, reference_case
from vnfpp_igraph.errors import InputError
from vnfpp_igraph.network.generators import fat_tree
from vnfpp_igraph.problem.placement import Instance, Placement, PoolCopies
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.problem.services import VNF, Service
from vnfpp_igraph.verify.evaluation import evaluate
from vnfpp_igraph.verify.simulator.simulation import simulate, watched_simulation


def one_queue(arrival_rate, service_rate, queue_length):
    service = Service("web", arrival_rate, [VNF("f", 1, service_rate, queue_length)])
    return fat_tree(2), [service], Placement([Instance("web", ["s0"])])


@pytest.mark.parametrize("name", NAMES)
def test_reference_simulations(name):
    case, expected = reference_case(name)
    result = simulate(*case, packets=400_000, seed=1)
    # The reference figures are samples too, and come with no intervals.
    assert result.latency == pytest.approx(expected["simulated"]["latency"], rel=0.02)
    assert result.loss == pytest.approx(expected["simulated"]["loss"], abs=0.008)


@pytest.mark.parametrize("queue", [(8.0, 10.0, 5), (10.0, 10.0, 20), (15.0, 10.0, 20)])
def test_intervals_cover_the_known_answer_about_19_times_in_20(queue):
    loss, _, wait, _ = summed_queue(*queue)
    runs = [simulate(*one_queue(*queue), packets=20_000, seed=seed) for seed in range(200)]
    assert 180 <= sum(r.latency_interval[0] < wait < r.latency_interval[1] for r in runs) <= 198
    assert 180 <= sum(r.loss_interval[0] < loss < r.loss_interval[1] for r in runs) <= 198


def test_the_loss_interval_allows_for_bursts_that_a_short_run_misses():
    loss = summed_queue(9.0, 10.0, 50)[0]
    runs = [simulate(*one_queue(9, 10, 50), packets=10_000, seed=seed) for seed in range(40)]
    assert sum(run.loss == 0 for run in runs) > 10
    assert all(run.loss_interval[0] <= loss < run.loss_interval[1] for run in runs)


@pytest.mark.parametrize("seed", range(25))
def test_without_loss_the_model_is_exact_on_any_network(seed):
    """Queues that never fill form a Kelly network, whose mean waits are those of lone queues."""
    random = Random(seed)
    graph = random_graph(random, rates=(1.0, 4.0), queue_lengths=[10**6])
    chains = random_chains(random, graph, queue_lengths=[10**6])
    services = [replace(service, arrival_rate=random.uniform(0.02, 0.04)) for service in chains]
    case = graph, services, random_placement(random, graph, services)
    result, model = simulate(*case, packets=60_000, seed=seed), evaluate(*case)
    low, high = result.latency_interval
    assert result.latency == pytest.approx(model.latency, abs=high - low)
    assert high - low < 0.04 * model.latency
    assert result.loss == result.loss_interval[0] == 0 < result.loss_interval[1]
    for name, score in model.services.items():
        assert result.services[name].latency == pytest.approx(score.latency, rel=0.04)
        assert result.services[name].instances == score.instances


@pytest.mark.parametrize("seed", range(8))
def test_so_it_is_with_pools_and_weights(seed):
    random = Random(seed)
    graph = random_graph(random, rates=(3000.0, 4000.0), queue_lengths=[10**6])
    services = random_chains(random, graph)
    placement = random_placement(random, graph, services)
    services, placement = with_pools(random, graph, services, placement)
    services = [
        replace(each, vnfs=[replace(vnf, queue_length=10**6) for vnf in each.vnfs])
        for each in services
    ]
    growth = 0.6 / evaluate(graph, services, placement).max_load - 1
    result = simulate(graph, services, placement, packets=150_000, seed=seed, growth=growth)
    for name, score in evaluate(graph, services, placement, growth=growth).services.items():
        assert result.services[name].latency == pytest.approx(score.latency, rel=0.05)


def test_a_pool_whose_rate_is_in_bits_is_an_mg1_queue_for_mixed_packets():
    chain = [VNF("f", 1, "8 Mbps", 10**6, pool="f")]
    sizes = {"small": 100, "large": 1000}
    services = [Service(name, "4 Mbps", chain, packet_size=size) for name, size in sizes.items()]
    placement = Placement([Instance(name, ["s0"]) for name in sizes], [PoolCopies("f", "s0", 2)])
    result = simulate(fat_tree(2), services, placement, packets=400_000, seed=1)
    # Pollaczek and Khinchine's wait. Each service keeps a copy busy for a quarter of the time.
    turns = {name: size / 1e6 for name, size in sizes.items()}
    wait = sum(0.25 * turn for turn in turns.values()) / (1 - 0.5)
    for name, turn in turns.items():
        assert result.services[name].latency == pytest.approx(wait + turn, rel=0.04)


def test_percentiles_are_those_of_an_mm1_queue():
    graph, services, placement = one_queue(5, 10, 10**6)
    services.append(replace(services[0], name="rare", arrival_rate=0.01))
    placement = Placement([*placement.instances, Instance("rare", ["s1"])])
    found = simulate(graph, services, placement, packets=1_000_000, seed=1).services
    assert list(found["web"].latency_percentiles) == ["50", "95", "99", "99.9"]
    for name, latency in found["web"].latency_percentiles.items():
        assert latency == pytest.approx(-math.log(1 - float(name) / 100) / (10 - 5), rel=0.03)
    rare = found["rare"].latency_percentiles
    assert rare["50"] == pytest.approx(math.log(2) / (10 - 0.01), rel=0.1)
    assert [math.isnan(latency) for latency in rare.values()] == [False, False, False, True]


def test_a_seed_repeats_a_run_and_is_reported_when_none_was_given():
    case = one_queue(8, 10, 5)
    first = simulate(*case, packets=1000)
    assert simulate(*case, packets=1000, seed=first.seed) == first
    assert simulate(*case, packets=1000, seed=first.seed + 1).latency != first.latency


def test_times_far_below_the_resolution_of_the_clock_are_measured():
    result = simulate(*one_queue(1e-3, 1e12, 5), packets=20_000, seed=1)
    assert result.latency == pytest.approx(1e-12, rel=0.03, abs=0)


def test_a_long_queue_gets_the_packets_that_the_warning_asks_for(caplog):
    case = one_queue(12, 10, 5000)
    simulate(*case, packets=10_000, seed=1)
    wanted = re.search(r"too few .* at least ([\d,]+)", caplog.text)[1]
    caplog.clear()
    result = simulate(*case, packets=2 * int(wanted.replace(",", "")), seed=1)
    assert not caplog.text
    assert result.latency == pytest.approx(499.5, rel=0.02)


def test_services_without_packets_are_left_out_of_the_means(caplog):
    graph, (web,), placement = one_queue(8, 10, 5)
    services = [web, replace(web, name="rare", arrival_rate=1e-12), replace(web, name="unplaced")]
    placement = Placement([*placement.instances, Instance("rare", ["s1"])])
    result = simulate(graph, services, placement, packets=5000, seed=1)
    assert result.latency == result.services["web"].latency
    assert math.isnan(result.services["rare"].latency)
    assert result.services["unplaced"].instances == 0
    assert "No packet of 'rare' was delivered" in caplog.text


def test_a_run_that_delivers_nothing_has_no_latency(caplog):
    result = simulate(*one_queue(1e9, 1e-9, 1), packets=1000, seed=1)
    assert math.isnan(result.latency)
    assert result.loss == 1
    assert "No packet of 'web' was delivered" in caplog.text
    assert "there is no latency to give" in caplog.text


@pytest.mark.parametrize("option", [{"packets": 0}, {"packets": 1000.5}, {"seed": -1}])
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        simulate(*one_queue(8, 10, 5), **option)


def test_an_empty_placement_is_refused():
    graph, services, _ = one_queue(8, 10, 5)
    with pytest.raises(InputError, match="no instances"):
        simulate(graph, services, Placement([]))


def test_a_watcher_follows_both_phases_and_changes_nothing():
    phases = []

    @contextmanager
    def watch(name, total, sent):
        before = sent()
        yield
        phases.append((name, total, before, sent()))

    case = one_queue(1.0, 2.0, 5)
    assert watched_simulation(Problem.of(*case[:2]), case[2], 16_000, 1, watch) == simulate(
        *case, packets=16_000, seed=1
    )
    assert phases == [("Warming up", 16_000, 0, 1_000), ("Simulating", 16_000, 0, 16_000)]
