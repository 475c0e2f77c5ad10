"""Scores with route weights, link queues, traffic ratios, sources and linear power."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

import naive.model
import vnfpp_igraph as vp
from cases import random_placement
from real_cases import graph_of, placed, random_real_case
from vnfpp_igraph.model.relaxation import chain_figures
from vnfpp_igraph.model.scoring import SERVERS_ON, VIOLATION, Scorer
from vnfpp_igraph.network.routing import paths
from vnfpp_igraph.network.routing.ecmp import new_routes
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.verify.evaluation import Model

CALM, CONGESTED = ((200.0, 500.0), (4e4, 1e5)), ((12.0, 40.0), (900.0, 4000.0))


def close_to(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-9)


def assert_as_naive(graph, services, placement, options):
    model = Model.of(graph, services, **options)
    network, layout = model.network, layout_of(placement, model.network, services)
    details = model.details(layout)
    expected = naive.model.score(
        graph, services, placement, options["route_by"], options["power_model"]
    )
    totals = [expected.latency, expected.loss, expected.energy]
    assert [details.latency, details.loss, details.energy] == close_to(totals)
    assert Scorer(model.problem).score_joined(layout, np.array([0, len(layout)]))[
        0, :3
    ] == close_to(totals)
    assert details.node_traffic == close_to([expected.traffic[node] for node in network.names])
    assert details.node_power == close_to([expected.power[node] for node in network.names])
    for found, figures in [
        ((details.service_latency, details.service_loss), expected.services),
        ((details.source_latency, details.source_loss), expected.sources),
    ]:
        assert np.column_stack(found).ravel() == close_to(np.ravel(list(figures.values())))
    ends = [(network.names[one], network.names[other]) for one, other in network.links]
    ways = [way for one, other in ends for way in ((one, other), (other, one))]
    assert details.link_utilisation.ravel() == close_to([expected.utilisation[w] for w in ways])
    assert details.link_loss.ravel() == close_to([expected.losses.get(way, 0.0) for way in ways])
    bits = np.nan_to_num(details.link_traffic).ravel()
    assert bits == close_to([expected.traffic[*way, "bits"] for way in ways])
    return model, details, expected


@pytest.mark.parametrize("speeds", [CALM, CONGESTED], ids=["calm", "congested"])
def test_scores_equal_the_naive_ones(speeds):
    reached = Counter()
    for seed in range(50):
        model, details, expected = assert_as_naive(*random_real_case(Random(seed), *speeds))
        fabric, servers = model.problem.fabric, model.network.server_count
        relays = (details.node_traffic > 0) & ~details.node_on
        reached.update(
            weights=fabric.has_weights,
            merged_links=bool((fabric.queues["members"][len(fabric.access) :] > 1).any()),
            lossy_links=bool((details.link_loss > 1e-4).any()),
            no_queue=bool(np.isinf(model.network.service_rate).any()),
            standing_by=expected.standing_by > 0,
            dark_relays=bool(relays[:servers].any()),
        )
    assert min(reached.values()) >= 5, reached


def test_one_pass_scores_a_lossless_network_whatever_came_before():
    reached = Counter()
    for seed in range(25):
        random = Random(seed)
        graph, services, _, options = random_real_case(random, (500.0, 900.0), (2e5, 4e5))
        graph.vs["queue_length"], graph.es["queue_length"] = 200, 200
        services = [service for service in services if not service.sources]
        if not services:
            continue
        problem = Problem.of(graph, services, **options)
        scorer = Scorer(problem)
        scorer.routes = new_routes(scorer.fabric, 1, 0)
        for most in (2, 6, 70, 2):
            placement = random_placement(random, graph, services, most)
            layout = layout_of(placement, problem.network, services)
            scores = scorer.score_joined(layout, np.array([0, len(layout)]))[0]
            reached.update(
                one_pass=not scorer.traffic.loads["wait"].any(),
                many_legs=int((layout >= 0).sum()) > 150,
                ends=len(problem.catalogue.gateways) > 0,
                links=len(problem.fabric.queues) > len(problem.fabric.access),
                linear=problem.fabric.has_linear_power,
            )
            assert scores == pytest.approx(Scorer(problem).score([layout])[0], rel=1e-12)
        expected = naive.model.score(
            graph, services, placement, options["route_by"], options["power_model"]
        )
        assert scores[:3] == close_to([expected.latency, expected.loss, expected.energy])
    assert reached["one_pass"] >= 50 and min(reached.values()) >= 3, reached


def test_a_network_too_large_to_tabulate_has_the_same_routes(monkeypatch):
    monkeypatch.setattr(paths, "_MOST_TABULATED", 1)
    cases = [random_real_case(Random(seed)) for seed in range(100, 130)]
    assert sum(assert_as_naive(*case)[0].problem.fabric.has_weights for case in cases) >= 5


def test_the_scorer_finds_a_violation_where_the_checker_does():
    broken = Counter()
    for seed in range(80):
        random = Random(seed)
        graph, services, placement, options = random_real_case(random, *CONGESTED)
        graph.vs.select(role="server")["capacity"] = 1e4
        limits = random.choice([{}, {"max_latency": 2.0}, {"max_loss": 0.4}])
        services = [replace(service, **limits) for service in services]
        model = Model.of(graph, services, max_utilisation=random.choice([0.7, 5]), **options)
        layout, scorer = layout_of(placement, model.network, services), Scorer(model.problem)
        scorer.routes = new_routes(scorer.fabric, 1, 0)
        rules = {violation.rule for violation in model.violations(layout)}
        scores = scorer.score_joined(layout, np.array([0, len(layout)]))[0]
        assert (scores[VIOLATION] > 0) == bool(rules)
        assert (
            scores[SERVERS_ON] == model.details(layout).node_on[: model.network.server_count].sum()
        )
        broken[*sorted(rules),] += 1
    assert all(broken[rules] for rules in [(), ("bandwidth",), ("max_latency",), ("max_loss",)])


@pytest.mark.parametrize("route_by", ["hops", "cost"])
def test_unlike_links_between_two_classes_of_switches_keep_their_own_queues(route_by):
    graph = graph_of("a-v a-w v-x w-y v-y w-x x-b y-b", "a b", cost=[1, 1, 1, 1, 2, 2, 1, 1])
    graph.es["bandwidth"], graph.es["queue_length"] = [900, 900, 200, 200, 90, 90, 900, 900], 5
    graph.vs["service_rate"], graph.vs["queue_length"] = 20.0, 5
    graph.vs["idle_power"], graph.vs["active_power"], graph.vs["capacity"] = 1.0, 2.0, 9.0
    services = [vp.Service("web", 6.0, [vp.VNF("f", 1, 10)], ingress="a", packet_size=10)]
    options = {"route_by": route_by, "power_model": "paper"}
    model, *_ = assert_as_naive(graph, services, placed(web=["b"]), options)
    assert len(model.problem.fabric.node_queues) == 4


def test_weights_that_are_lost_in_the_rounding_lead_nowhere_twice():
    graph = graph_of("a-x x-y y-z z-x x-b y-b z-b", "a b", cost=[1, *[1e-9] * 3, *[1e9] * 3])
    services = [vp.Service("web", 1.0, [vp.VNF("f", 1, 10)], ingress="a")]
    model = Model.of(graph, services, route_by="cost")
    details = model.details(layout_of(placed(web=["b"]), model.network, services))
    assert details.node_traffic[model.network.number["b"]] == close_to(1.0)
    assert details.node_traffic.max() == close_to(1.0)


def test_limits_hold_for_each_source_though_the_mean_is_within_them():
    graph = graph_of("near-s far-s", "s", delay=[1.0, 9.0])
    sources = {"near": 9.0, "far": 1.0}
    services = [vp.Service("web", vnfs=[vp.VNF("f", 1, 1e12)], sources=sources, max_latency=5)]
    result = vp.evaluate(graph, services, placed(web=["s"]))
    assert result.latency == close_to(1.8)
    (violation,) = result.violations
    assert violation.rule == "max_latency" and "from 'far'" in violation.message


@pytest.mark.parametrize("ratio", [1e-12, 1e12])
def test_ratios_that_would_overflow_together_are_refused(ratio):
    chain = [vp.VNF(f"f{link}", 0, 10, traffic_ratio=ratio) for link in range(40)]
    with pytest.raises(vp.InputError, match="traffic_ratio nearer 1"):
        vp.evaluate(graph_of("s-w", "s"), [vp.Service("web", 1, chain)], placed(web=["s " * 40]))


def test_the_relaxation_follows_ratios():
    chain = [vp.VNF("cache", 1, 12, 5, traffic_ratio=0.25), vp.VNF("nat", 1, 2, 5)]
    graph, services = graph_of("s-w", "s"), [vp.Service("web", 20.0, chain)]
    result = vp.evaluate(graph, services, placed(web=["s s"] * 2))
    figures = chain_figures(Problem.of(graph, services).catalogue, np.array([0]), np.array([2]))
    assert figures[:2, 0] == close_to([result.latency, result.loss])


def test_equal_links_leave_a_fat_tree_its_few_queues_and_its_routes_by_hops():
    graph = vp.fat_tree(8)
    graph.es["bandwidth"], graph.es["delay"] = "10 Gbps", "2 us"
    services = [vp.Service("web", "1 Mpps", [vp.VNF("f", 1, "2 Mpps")])]
    fabric = Problem.of(graph, services, route_by="delay").fabric
    assert len(fabric.access) == 128 + 32 + 8 + 1
    assert len(fabric.queues) == len(fabric.access) + 2 * (128 + 32 + 8)
    assert not fabric.has_weights


@pytest.mark.parametrize("route_by", ["hops", "cost"])
def test_a_target_that_cannot_be_reached_is_infinitely_far(route_by):
    graph = graph_of("a-b b-c c-a c-d d-e e-f f-d", "a b c d e f", cost=[1, 2, 3, 4, 5, 6, 7])
    services = [vp.Service("web", 1.0, [vp.VNF("f", 1, 10)], ingress="a")]
    whole = Problem.of(graph, services, route_by=route_by)
    by_link = ("links", "delay", "weight", "bandwidth", "link_queue_length")
    columns = {name: getattr(whole.network, name) for name in by_link}
    left = {name: np.delete(c, 3, axis=0) for name, c in columns.items() if c is not None}
    scorer = Scorer(replace(whole, network=replace(whole.network, **left)))
    layouts = [layout_of(placed(web=[server]), whole.network, services) for server in "ec"]
    assert scorer.score(layouts)[:, 0].tolist() == [np.inf, Scorer(whole).score(layouts)[1, 0]]


REFERENCES = sorted((Path(__file__).parent / "data" / "operator-reference").glob("*/"))


@pytest.mark.parametrize("folder", REFERENCES, ids=lambda folder: folder.name)
def test_reference_cases(folder):
    expected = json.loads((folder / "expected.json").read_text())
    flags, values = expected["options"][::2], expected["options"][1::2]
    options = {f[2:].replace("-", "_"): value for f, value in zip(flags, values, strict=True)}
    services = vp.read_services(folder / "services.json")
    placement = vp.read_placement(folder / "placement.json", services)
    result = vp.evaluate(vp.read_topology(folder / "network.json"), services, placement, **options)
    for figure in ("latency", "loss", "energy", "max_utilisation"):
        assert getattr(result, figure) == pytest.approx(expected[figure], rel=1e-5, abs=1e-9)
    for name, figures in expected["services"].items():
        found = {"latency": result.services[name].latency, "loss": result.services[name].loss}
        assert found == pytest.approx(figures, rel=1e-5, abs=1e-9)
    assert {v.rule for v in result.violations} == (
        {"bandwidth"} if folder.name == "full-links" else set()
    )
