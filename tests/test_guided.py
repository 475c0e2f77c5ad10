import json
from dataclasses import replace
from random import Random
from typing import get_args

import moocore
import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.random import default_rng

import mixed_draws
import operator_cases
import vnfpp_igraph as vp
import workloads as make
from cases import random_chains, random_graph
from commands import DATA
from vnfpp_igraph.model.relaxation import Relaxation
from vnfpp_igraph.problem.layout import layout_of, servers_in_use
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.front.archive import hypervolume, reference_point
from vnfpp_igraph.search.guided.child import Child
from vnfpp_igraph.search.guided.construct import packing_plans
from vnfpp_igraph.search.guided.construct.construction import construct
from vnfpp_igraph.search.guided.construct.packing_plans import _choose_window
from vnfpp_igraph.search.guided.context import Context
from vnfpp_igraph.search.guided.operators import OPERATORS, shares_for
from vnfpp_igraph.search.guided.parameters import Parameters
from vnfpp_igraph.search.guided.prices import Aim
from vnfpp_igraph.search.guided.revision import Revision, roles_around
from vnfpp_igraph.search.guided.state.loading import FROZEN
from vnfpp_igraph.search.guided.variation import Order, vary
from vnfpp_igraph.search.settings import Settings
from vnfpp_igraph.search.solver import with_default_evaluations

seeds = st.integers(0, 2**32)
UNPOOLED = [name for name in OPERATORS if name != "refill_pools"]


def random_context(seed, rules):
    random = Random(seed)
    graph = random_graph(random)
    try:
        return vp.PlacementProblem(graph, random_chains(random, graph, rules=rules))._context
    except vp.InfeasibleError:
        return random_context(seed + 1, rules)


@settings(max_examples=60)
@given(seeds)
def test_constructions_and_operators_obey_every_server_rule_without_the_decoders_help(seed):
    context, random = random_context(seed, rules=True), np.random.default_rng(seed)
    layout = construct(context, random.random(), seed)
    assert context.engine.decode(layout) is layout
    for name in (*UNPOOLED, None) if not context.lacks_instances(layout) else (None,):
        child = vary(context, layout, Order(name, random.choice(get_args(Aim))), seed)
        assert context.engine.decode(child) is child
        assert context.lacks_instances(child) <= context.lacks_instances(layout)


@pytest.mark.parametrize("pool", [False, True])
def test_each_operator_changes_the_layout_and_few_children_are_thrown_away(pool):
    graph = vp.fat_tree(4)
    graph.es["delay"], gateways = 0.01, graph.vs.select(role="switch")["name"]
    kinds = [vp.VNF(f"f{n}", 12 + 5 * n, 6 + 3 * n) for n in range(4)]
    services = [
        vp.Service(f"c{n}", 2 + n, Random(n).sample(kinds, 2), ingress=gateways[2 * n])
        for n in range(8)
    ]
    context = vp.PlacementProblem(graph, services, pool=pool)._context
    layouts = [construct(context, 0.1 + seed / 30, seed) for seed in range(10)]
    names = shares_for(context, Parameters().shares)
    assert len(names) == (7 if pool else 10)
    for name in names:
        aims = get_args(Aim)
        children = [
            vary(context, each, Order(name, aims[n % 6]), n) for n, each in enumerate(layouts)
        ]
        assert (
            sum(child is not parent for child, parent in zip(children, layouts, strict=True)) >= 3
        ), name
        feasible = sum(context.engine.violation(child) == 0 for child in children)
        assert feasible >= (5 if name == "refill_pools" else 10), name  # It may run out of room.
    assert context.discarded.total() <= 1


@pytest.mark.parametrize(
    "wrong",
    [{"effort": -1}, {"from_front": 1.5}, {"shares": {"teleport": 1.0}}, {"leeway": np.nan}],
)
def test_parameters_are_checked(wrong):
    with pytest.raises(ValueError, match=r"parameter|operator"):
        Parameters(**wrong)


@settings(max_examples=15)
@given(seeds)
def test_an_operator_does_not_depend_on_what_the_guide_did_before(seed):
    used = random_context(seed, rules=True)
    layout = construct(used, 0.3, seed)
    for order in map(Order, UNPOOLED) if not used.lacks_instances(layout) else ():
        first = vary(random_context(seed, rules=True), layout, order, seed)
        assert first.tolist() == vary(used, layout, order, seed).tolist()


@pytest.mark.parametrize("name", UNPOOLED)
def test_revising_a_section_of_a_large_layout_obeys_the_rules_of_the_rest(name):
    small = Parameters(most_opened=60, section=40, effort=4_000)
    graph = vp.fat_tree(8)
    services = [replace(s, spread=True) for s in vp.random_services(graph, 0.3, seed=1)]
    context = Context(vp.PlacementProblem(graph, services)._engine, small)
    first = layout = context.from_random_origins(np.arange(2 * len(services)) // 2, default_rng(1))
    for seed in range(12):
        layout = OPERATORS[name](Child(context, layout, default_rng(seed)))
        assert context.engine.decode(layout) is layout and not context.lacks_instances(layout)
    assert not np.array_equal(layout, first)


@pytest.mark.parametrize("name", UNPOOLED)
def test_revising_some_services_with_sources_leaves_room_for_the_rest(name):
    small = Parameters(most_opened_with_sources=10, effort=1_500)
    case = operator_cases.sourced_chains(operator_cases.random_backbone(30, 1), 20, 4, seed=1)
    context = Context(vp.PlacementProblem(*case, route_by="delay")._engine, small)
    first = layout = context.from_random_origins(np.arange(50) % 20, default_rng(1))
    for seed in range(12):
        layout = OPERATORS[name](Child(context, layout, default_rng(seed), "hasty"))
        assert context.engine.decode(layout) is layout and not context.lacks_instances(layout)
    assert not np.array_equal(layout, first)


def joined_context(copies, **parameters):
    drawn = mixed_draws.draw(2)
    case, planted = mixed_draws.joined(drawn.case, drawn.planted, copies)
    engine = vp.PlacementProblem(case.graph, case.services, **case.options)._engine
    layout = layout_of(planted, engine.network, engine.services)
    return Context(engine, Parameters(**parameters)), layout


def test_where_links_may_fill_a_section_sees_the_traffic_of_the_rest():
    context, layout = joined_context(2, most_opened_with_sources=10)
    roles = roles_around(context, layout, np.arange(len(layout)) < 20)
    assert context.links_may_bind and 0.5 < np.mean(roles == FROZEN) < 1
    Child(context, layout, default_rng(1)).revised(layout, Revision(), roles)
    offered = context.workspace().state.hosts["offered"].copy()
    context.engine.scorer.score([layout])
    assert offered == pytest.approx(context.engine.scorer.traffic.loads["offered"], abs=1e-6)


def test_one_child_consolidates_every_part_of_a_large_layout():
    context, layout = joined_context(4, most_opened_with_sources=10, genes_per_region=30)
    child = vary(context, layout, Order("consolidate", "energy", 150), 1)
    before, after = (np.bincount(servers_in_use(each) // 36) for each in (layout, child))
    assert (after < before).all() and context.engine.violation(child) == 0


def test_a_large_network_is_mended_and_built_near_its_sources(monkeypatch):
    monkeypatch.setattr(packing_plans, "_MANY_SERVERS", 10)
    context, _ = joined_context(6, most_overfilled=100)
    layouts = [construct(context, 0.0, seed) for seed in range(4)]
    layout = min(layouts, key=context.engine.violation)
    for seed in range(4):
        if context.engine.violation(layout):
            layout = vary(context, layout, Order(None, "energy", 200), seed)
    assert context.engine.violation(layout) == 0


@pytest.mark.parametrize(
    ("size", "change", "search", "expected"),
    [
        (8, {}, "guided", 10_000),
        (32, {}, "guided", 4_900),
        (42, {}, "guided", 2_500),
        (32, {}, "paper", 10_000),
        (32, {"max_latency": 50}, "guided", 10_000),
    ],
)
def test_only_a_large_network_with_no_limits_gets_fewer_evaluations(size, change, search, expected):
    problem = Problem.of(vp.fat_tree(size), [vp.Service("web", 1, [vp.VNF("f", 1, 9)], **change)])
    assert with_default_evaluations(Settings(1, search=search), problem).evaluations == expected


def test_services_that_only_just_fit_their_links_are_placed():
    case = operator_cases.thin_links(40, 4, 0.85, seed=1)
    result = vp.solve(*case, max_utilisation=0.87, evaluations=600, seed=1, workers=1)
    assert vp.evaluate(*case, result.knee()).max_utilisation <= 0.87


@given(st.lists(st.lists(st.floats(0, 1), min_size=2, max_size=8), min_size=1, max_size=3))
def test_gains_are_the_slopes_of_each_services_convex_hull(figures):
    lengths = list(map(len, figures))
    service = np.repeat(np.arange(len(figures)), lengths)
    count = np.concatenate([np.arange(1, length + 1) for length in lengths])
    flat = np.concatenate(figures)
    _, gains = Relaxation(None, service, count, flat, flat).gains(flat, np.ones(len(figures)))
    expected = [
        min(max((f[i] - f[j]) / (j - i) for j in range(n + 1, len(f))) for i in range(n + 1))
        for f in figures
        for n in range(len(f) - 1)
    ]
    assert gains == pytest.approx(expected, abs=1e-12)


def test_a_tour_follows_the_graph_whatever_the_order_of_its_nodes():
    graph = make.shuffled(vp.fat_tree(6), 1)
    problem = vp.PlacementProblem(graph, vp.random_services(graph, seed=1))
    for tour in problem._context.tours:
        numbers = np.array([int(problem._engine.network.names[server][1:]) for server in tour])
        assert sorted(numbers) == list(range(54))
        assert np.count_nonzero(np.diff(numbers // 3)) == 17  # rack by rack
        assert np.count_nonzero(np.diff(numbers // 9)) == 5  # pod by pod


def test_a_small_workload_is_packed_with_every_window_whatever_the_order_of_the_nodes():
    graph = vp.fat_tree(4)
    services = vp.random_services(graph, seed=1)
    for order in range(3):
        context = vp.PlacementProblem(make.shuffled(graph, order), services)._context
        random = np.random.default_rng(1)
        assert {_choose_window(context, random) for _ in range(40)} == {6, 12, 24, 40}


@pytest.mark.parametrize("seed", range(5))
def test_tiny_cases_reach_the_exact_front(seed):
    graph, services = make.tiny_case(seed)
    scores = make.every_feasible_score(graph, services)
    front = moocore.filter_dominated(scores)
    result = vp.solve(graph, services, evaluations=2_000, seed=1, workers=1)
    reference = reference_point(front)
    assert hypervolume(result.objectives, reference) > 0.99 * hypervolume(front, reference)


@pytest.mark.parametrize(("spec", "multiple"), [("fat-tree:12", 2.65), ("dcell:4", 1.55)])
def test_256_evaluations_far_outdo_the_authors_10000(spec, multiple):
    case = json.loads((make.PEER / "peer.json").read_text())["cases"][spec]
    services = vp.read_services(make.PEER / case["services"])
    ours = vp.solve(vp.read_topology(spec), services, evaluations=256, seed=1).objectives
    reference = np.array(case["reference_point"])
    theirs = np.array(case["front"])
    assert hypervolume(ours, reference) > multiple * hypervolume(theirs, reference)


@pytest.mark.parametrize("algorithm", ["nsga2", "ibea", "moead"])
def test_the_search_improves_on_what_was_constructed(algorithm):
    graph = vp.dcell(3)
    services = vp.random_services(graph, seed=2)
    first, later = (
        vp.solve(graph, services, evaluations=n, population=32, seed=1, algorithm=algorithm)
        for n in (32, 400)
    )
    assert make.hypervolume_ratio(later.objectives, first.objectives) > 1.05


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "graph", [vp.fat_tree(4), vp.dcell(2), make.with_unequal_servers(vp.fat_tree(6), 1)]
)
def test_a_known_packing_at_95_percent_is_found(graph, seed):
    services = make.tight_services(graph, 0.95, seed)
    placement = vp.solve(graph, services, evaluations=200, population=32, seed=1).knee()
    assert vp.evaluate(graph, services, placement).feasible


def built_around_a_placement(seed):
    """Draw a placement with short legs first, and then rules that it meets with little to spare."""
    random = np.random.default_rng(seed)
    graph = make.jellyfish(8, 3, 3, seed)
    graph.vs["name"] = names = [f"n{node}" for node in range(32)]
    near = networkx.Graph(graph.get_edgelist())
    used, labels = np.zeros((24, 2)), [set() for _ in range(32)]
    services, instances = [], []
    for number in range(8):
        vnfs = [
            vp.VNF(
                f"f{link}",
                random.uniform(10, 40),
                random.uniform(8, 16),
                sizes={"ram": random.uniform(1, 9)},
                requires=[label for label in ("gpu", "nic") if random.random() < 0.1],
            )
            for link in range(3)
        ]
        gateway, count = int(random.integers(24, 32)), int(random.integers(1, 3))
        reached = networkx.single_source_shortest_path_length(near, gateway, 2)
        servers = random.permutation([node for node in reached if node < 24])
        for chain in servers[: 3 * count].reshape(count, 3):
            instances.append(vp.Instance(f"svc{number}", [names[server] for server in chain]))
            for vnf, server in zip(vnfs, chain, strict=True):
                used[server] += vnf.size, vnf.sizes["ram"]
                labels[server] |= set(vnf.requires)
        rules = {"min_instances": count, "max_instances": count + 1, "spread": True}
        services.append(vp.Service(f"svc{number}", 9, vnfs, ingress=names[gateway], **rules))
    graph.vs["capacity"], graph.vs["capacity_ram"] = np.pad(
        1.15 * used + [5, 1], ((0, 8), (0, 0))
    ).T.tolist()
    graph.vs["labels"] = list(map(",".join, labels))
    scores = vp.evaluate(graph, services, vp.Placement(instances)).services
    services = [
        replace(s, max_latency=1.05 * scores[s.name].latency, max_loss=1.05 * scores[s.name].loss)
        for s in services
    ]
    assert vp.evaluate(graph, services, vp.Placement(instances)).feasible
    return graph, services


@pytest.mark.parametrize("seed", range(6))
def test_rules_built_around_a_known_placement_get_met(seed):
    graph, services = built_around_a_placement(seed)
    result = vp.solve(graph, services, evaluations=500, population=32, seed=1, workers=1)
    assert vp.evaluate(graph, services, result.knee()).feasible


def test_construction_alone_meets_every_rule_of_the_worked_example():
    graph = vp.read_topology(DATA / "rules/datacentre.graphml")
    services = vp.read_services(DATA / "rules/services.yaml")
    context = vp.PlacementProblem(graph, services)._context
    scores = context.engine.score([construct(context, seed / 19, seed) for seed in range(20)])
    assert np.count_nonzero(scores[:, 3] == 0) >= 15
