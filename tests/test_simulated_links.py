"""The simulator on real networks, against closed forms."""

import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from random import Random

import igraph
import pytest

from cases import network_of, random_graph
from naive.queues import summed_queue
from naive.selection import distances
from real_cases import random_real_case
from vnfpp_igraph import evaluate, read_placement, read_services, read_topology
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.problem.placement import Instance, Placement
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.problem.services import VNF, Service
from vnfpp_igraph.verify.simulator.network import new_simulated_network
from vnfpp_igraph.verify.simulator.pacing import Sender
from vnfpp_igraph.verify.simulator.simulation import simulate
from weights import with_weights

REFERENCES = Path(__file__).parent / "data" / "operator-reference"
INSTANT = VNF("instant", 1, "1e6 Mpps", 1000)


def network(*links):
    """Servers with no forwarding queue, from (one end, the other, the link's attributes)."""
    graph = igraph.Graph.DictList(
        None, [{"source": a, "target": b, **more} for a, b, more in links]
    )
    del graph.es["source"], graph.es["target"]
    graph.vs["role"], graph.vs["capacity"] = "server", 100
    return graph


def run(graph, service, *instances, packets=100_000, **options):
    placement = Placement([Instance(service.name, list(servers)) for servers in instances])
    return simulate(graph, [service], placement, packets=packets, seed=1, **options)


def queues_after(packets, problem, servers):
    placement = Placement([Instance(problem.services[0].name, list(servers))])
    network, groups = new_simulated_network(
        problem, layout_of(placement, problem.network, problem.services), 1
    )
    Sender(network, groups).send(packets)
    return network.queues


def link_for(rate, room, **more):
    """A link that serves `rate` packets of 1,000 bytes a second."""
    return {"bandwidth": f"{8000 * rate} bps", "queue_length": room, **more}


@pytest.mark.parametrize("queue", [(8, 10, 5), (15, 10, 20), (3, 10, 1)])
def test_each_direction_of_a_link_is_a_finite_queue_of_its_own(queue):
    rate, speed, room = queue
    graph = network(("a", "b", link_for(speed, room, delay="50 ms")))
    services = [Service(at, f"{rate} pps", [INSTANT], ingress=at, packet_size=1000) for at in "ab"]
    placement = Placement([Instance("a", ["b"]), Instance("b", ["a"])])
    result = simulate(graph, services, placement, packets=200_000, seed=1)
    loss, _, wait, _ = summed_queue(*queue)
    assert result.latency == pytest.approx(wait + 0.05, rel=0.015)
    assert result.loss == pytest.approx(loss, rel=0.03)


def test_packets_of_different_sizes_wait_as_pollaczek_and_khinchine_say():
    graph = network(("a", "b", link_for(10, 10**6)))
    kinds = {"small": (8, 200), "large": (2, 2000)}
    services = [
        Service(name, f"{rate} pps", [INSTANT], ingress="a", packet_size=size)
        for name, (rate, size) in kinds.items()
    ]
    placement = Placement([Instance(name, ["b"]) for name in kinds])
    result = simulate(graph, services, placement, packets=500_000, seed=1)
    wait = (8 * 0.02**2 + 2 * 0.2**2) / (1 - 8 * 0.02 - 2 * 0.2)
    assert result.services["small"].latency == pytest.approx(wait + 0.02, rel=0.04)
    assert result.services["large"].latency == pytest.approx(wait + 0.2, rel=0.04)


def test_a_packet_keeps_its_size_from_link_to_link():
    """Alone in the network, it then takes equally long on two equal links."""
    graph = network(("a", "b", link_for(10, 50)), ("b", "c", link_for(10, 50)))
    service = Service("web", "1e-7 pps", [INSTANT], ingress="a", packet_size=1000)
    first, _, second, _ = queues_after(1000, Problem.of(graph, [service]), "c")["work"][-4:]
    assert first == pytest.approx(8e6, rel=0.1)
    assert second == first


@pytest.mark.parametrize("ratio", [0.3, 1.25, 3.0])
def test_a_ratio_scales_the_traffic_after_it_and_loses_nothing(ratio):
    graph = network(("a", "b", {"delay": "1 ms"}))
    service = Service("web", "1 kpps", [replace(INSTANT, traffic_ratio=ratio), INSTANT])
    result = run(graph, service, "ab", packets=20_000)
    assert (result.latency, result.loss) == (pytest.approx(1e-3), 0)
    first, second = queues_after(50_000, Problem.of(graph, [service]), "ab")["arrivals"][2:]
    assert second / first == pytest.approx(ratio, rel=0.02)


def test_the_loss_behind_a_cache_is_that_of_the_packets_it_sends_on():
    cache, slow = replace(INSTANT, traffic_ratio=0.25), VNF("slow", 1, "10 pps", 4)
    result = run(network(("a", "b", {})), Service("web", "48 pps", [cache, slow]), "ab")
    loss, _, wait, _ = summed_queue(12, 10, 4)
    assert result.loss_interval[0] < loss < result.loss_interval[1] < 1.1 * loss
    assert result.latency == pytest.approx(wait, rel=0.03)


def test_copies_leave_together_so_a_queue_of_one_admits_only_the_first():
    tunnel, narrow = replace(INSTANT, traffic_ratio=4), VNF("narrow", 1, "1 Mpps", 1)
    result = run(network(("a", "b", {})), Service("web", "1 pps", [tunnel, narrow]), "ab")
    assert result.loss == pytest.approx(0.75, abs=1e-3)


def test_a_lossy_path_counts_in_the_latency_by_what_is_sent_along_it():
    graph = network(
        ("a", "b", link_for(10, 2, delay="3 s")), ("b", "d", {}), ("a", "c", {}), ("c", "d", {})
    )
    result = run(graph, Service("web", "100 pps", [INSTANT], ingress="a", packet_size=1000), "d")
    loss, _, wait, _ = summed_queue(50, 10, 2)
    assert result.latency == pytest.approx((3 + wait) / 2, rel=0.02)
    assert result.loss == pytest.approx(loss / 2, rel=0.02)


@pytest.mark.parametrize(
    ("route_by", "shares"), [("hops", (9, 3)), ("delay", (4.5, 7.5)), ("cost", (0, 12))]
)
def test_each_source_sends_to_its_nearest_instances_and_hops_break_no_tie(route_by, shares):
    graph = network(
        ("a", "x", {"delay": "0.3 s", "cost": 9}),
        ("x", "y", {"delay": "0.1 s", "cost": 1}),
        ("y", "b", {"delay": "0.2 s", "cost": 1}),
    )
    service = Service("web", vnfs=[VNF("f", 1, "10 pps", 5)], sources={"x": "9 pps", "b": "3 pps"})
    result = run(graph, service, "a", "b", route_by=route_by)
    queues = [(rate / 12, summed_queue(rate, 10, 5)) for rate in shares if rate]
    waits = sum(share * queue[2] for share, queue in queues)
    assert result.latency == pytest.approx(0.75 * 0.3 + waits, rel=0.015)
    assert result.loss == pytest.approx(sum(share * queue[0] for share, queue in queues), rel=0.05)


@pytest.mark.parametrize("metric", ["delay", "cost"])
@pytest.mark.parametrize("seed", range(30))
def test_packets_split_equally_over_the_next_hops_of_least_weight(metric, seed):
    random = Random(seed)
    graph = random_graph(random, rates=[1e6], queue_lengths=[10**6])
    exact = with_weights(random, network_of(graph), metric)
    links, distance = distances(exact)
    chain = random.choices(range(exact.server_count), k=5)
    expected = [0.0] * exact.node_count
    for source, target in pairwise(chain):
        chance, left = {source: 1.0}, distance[target]
        for node in sorted(links, key=left.get, reverse=True):
            onward = [
                n for n, link in links[node].items() if link["weight"] + left[n] == left[node]
            ]
            for beyond in onward:
                chance[beyond] = chance.get(beyond, 0) + chance.get(node, 0) / len(onward)
            expected[node] += chance.get(node, 0)

    rounded = replace(exact, weight=exact.weight * 0.1, delay=exact.delay * 0)
    problem = Problem(rounded, [Service("web", 1, [VNF("f", 1, 1e6)] * 5)])
    queues = queues_after(5000, problem, [exact.names[server] for server in chain])
    visits = queues["arrivals"][: exact.node_count] / 5000
    assert visits.tolist() == pytest.approx(expected, abs=0.05)


def test_the_default_grows_when_more_packets_are_in_flight_than_it_would_send(caplog, monkeypatch):
    monkeypatch.setattr("vnfpp_igraph.verify.simulator.simulation._LEAST_DEFAULT_PACKETS", 10_000)
    graph = network(("near", "b", {"delay": "1 ms"}), ("far", "b", {"delay": "21 ms"}))
    service = Service("web", vnfs=[INSTANT], sources={"near": "1 Mpps", "far": "1 Mpps"})
    result = run(graph, service, "b", packets=None)
    assert result.latency == pytest.approx(0.011)
    assert result.packets > 3 * 42_000
    assert "too few" not in caplog.text
    run(graph, service, "b", packets=10_000)
    assert "too few" in caplog.text


@pytest.mark.parametrize("folder", sorted(REFERENCES.glob("*/")), ids=lambda folder: folder.name)
def test_the_reference_cases_are_as_close_as_the_manual_says(folder):
    expected = json.loads((folder / "expected.json").read_text())
    services = read_services(folder / "services.json")
    placement = read_placement(folder / "placement.json", services)
    graph, route_by = read_topology(folder / "network.json"), expected["options"][1]
    if folder.name == "full-links":  # Its queues are slow to settle, so single services are not.
        result = simulate(graph, services, placement, packets=600_000, seed=1, route_by=route_by)
        assert result.latency == pytest.approx(expected["latency"], rel=0.05)
        assert result.loss == pytest.approx(expected["loss"], abs=0.025)
        return
    result = simulate(graph, services, placement, packets=200_000, seed=1, route_by=route_by)
    for name, figures in expected["services"].items():
        assert result.services[name].latency == pytest.approx(figures["latency"], rel=0.015)
        assert result.services[name].loss == pytest.approx(figures["loss"], abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_under_a_light_load_the_model_agrees_on_any_network(seed):
    """Ratios stay within 1 and sizes equal, since bursts and mixes differ at any load."""
    graph, services, placement, options = random_real_case(Random(seed))
    for number, service in enumerate(services):
        vnfs = [replace(vnf, traffic_ratio=min(vnf.traffic_ratio, 1)) for vnf in service.vnfs]
        sources = {name: rate / 1000 for name, rate in service.sources.items()}
        rate = None if sources else service.arrival_rate / 1000
        services[number] = replace(
            service, vnfs=vnfs, packet_size=500, sources=sources, arrival_rate=rate
        )
    result = simulate(graph, services, placement, packets=100_000, seed=seed, **options)
    model = evaluate(graph, services, placement, **options)
    low, high = result.latency_interval
    assert result.latency == pytest.approx(model.latency, abs=high - low + 0.002 * model.latency)
    assert high - low < 0.1 * model.latency
