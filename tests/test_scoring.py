from random import Random

import igraph
import numpy as np
import pytest
from hypothesis import given

import naive.model
from cases import network_of, random_chains, random_graph, random_placement, randoms
from naive.queues import precise_queue
from reference import NAMES, reference_case
from vnfpp_igraph.model.scoring import ENERGY, LATENCY, LOSS, Scorer
from vnfpp_igraph.network.generators import dcell
from vnfpp_igraph.network.routing.ecmp import new_routes
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.problem.placement import Instance, Placement
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.problem.services import VNF, Service
from vnfpp_igraph.verify.evaluation import Model, evaluate


def close_to(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-9)


def details_of(graph, services, placement):
    model = Model.of(graph, services)
    details = model.details(layout_of(placement, model.network, services))
    return details, dict(zip(model.network.names, details.node_traffic.tolist(), strict=True))


@pytest.mark.parametrize("name", NAMES)
def test_reference_cases(name):
    case, expected = reference_case(name)
    result = evaluate(*case)
    assert result.feasible
    for figure in ("latency", "loss", "energy"):
        assert getattr(result, figure) == pytest.approx(expected[figure], rel=1e-5, abs=1e-8)
    assert result.services.keys() == expected["services"].keys()
    for service, score in result.services.items():
        found = {"latency": score.latency, "loss": score.loss}
        assert found == pytest.approx(expected["services"][service], rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("rates", [(200.0, 500.0), (6.0, 25.0)], ids=["calm", "congested"])
@given(randoms)
def test_scores_equal_the_naive_ones(rates, random):
    graph = random_graph(random, rates)
    services = random_chains(random, graph)
    placement = random_placement(random, graph, services)
    details, traffic = details_of(graph, services, placement)
    expected = naive.model.score(graph, services, placement)
    assert traffic == close_to({node: expected.traffic[node] for node in traffic})
    assert details.latency == close_to(expected.latency)
    assert details.loss == close_to(expected.loss)
    assert details.energy == close_to(expected.energy)
    assert details.node_power.sum() == close_to(expected.energy)
    by_service = np.column_stack([details.service_latency, details.service_loss])
    assert by_service == close_to(np.array(list(expected.services.values())))


def overloaded_case(random):
    """Slow nodes, queues of every length, and long chains that come back to the same nodes."""
    lengths = (1, 2, 20, 1000, 10**6)
    graph = random_graph(random, rates=(0.05, 1.0, 8.0, 40.0), queue_lengths=lengths)
    services = random_chains(random, graph, longest=random.choice([4, 30]), queue_lengths=lengths)
    return graph, services, random_placement(random, graph, services)


@given(randoms)
def test_overloaded_networks_reach_a_fixed_point(random):
    graph, services, placement = overloaded_case(random)
    details, traffic = details_of(graph, services, placement)
    network = naive.model.networkx_of(graph)
    tables = {node: naive.model.next_hops(network, node) for node in network}
    again = naive.model.send(network, tables, services, placement, traffic, precise_queue)
    assert traffic == pytest.approx({n: again.traffic[n] for n in network}, rel=1e-5, abs=1e-12)
    assert details.latency == pytest.approx(again.latency, rel=1e-3)


def test_a_long_queue_behind_a_bottleneck_waits_as_its_thinned_traffic_does():
    graph = igraph.Graph([(0, 1)], vertex_attrs={"name": ["slow", "long"], "role": ["server"] * 2})
    graph.vs["service_rate"], graph.vs["queue_length"] = [5.0, 10.0], [1, 10**6]
    services = [Service("web", 20.0, [VNF("f", 1, 1e12)], ingress="slow")]
    result = evaluate(graph, services, Placement([Instance("web", ["long"])]))
    assert result.loss == close_to(0.8)
    assert result.latency == close_to(1 / 5 + 1 / (10 - 4))


@pytest.mark.parametrize(("slots", "steps"), [(1, 0), (1, 10_000), (63, 0), (63, 200)])
def test_neither_a_full_route_cache_nor_earlier_layouts_change_a_score(slots, steps):
    random = Random(1)
    graph = dcell(3)
    graph.vs["service_rate"], graph.vs["queue_length"] = 15.0, 10
    network, services = network_of(graph), random_chains(random, graph)
    placements = [random_placement(random, graph, services, 6) for _ in range(20)]
    layouts = [layout_of(placement, network, services) for placement in placements]
    scorer = Scorer(Problem(network, services))
    scorer.routes = new_routes(scorer.fabric, slots, steps)
    alone = [evaluate(graph, services, placement) for placement in placements]
    together = scorer.score(layouts)[:, [LATENCY, LOSS, ENERGY]]
    assert together.tolist() == [[e.latency, e.loss, e.energy] for e in alone]
