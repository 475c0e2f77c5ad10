"""The search's state and its compiled steps, held to the naive model and to plain sums."""

from collections import Counter
from dataclasses import replace
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

import vnfpp_igraph as vp
from cases import random_chains, random_graph, randoms
from naive import model as naive
from real_cases import random_real_case
from vnfpp_igraph.compiler.decorators import kernel
from vnfpp_igraph.problem.layout import placement_of
from vnfpp_igraph.search.guided.revision import Revision, revise
from vnfpp_igraph.search.guided.state.changes import assign, change_in_cost, commit, roll_back
from vnfpp_igraph.search.guided.state.costs import LEAST_OVERRUN
from vnfpp_igraph.search.guided.state.records import PRICES
from vnfpp_igraph.search.guided.steps.annealing import STEPS

LATENCY_PRICE, LOSS_PRICE, OVERRUN_PRICE = 40.0, 90.0, 25.0
KINDS = ("queueing", "limits", "real")
SOME_PRICES = np.array([(LATENCY_PRICE, LOSS_PRICE, OVERRUN_PRICE, 0.0, 0.0, 1.5)], PRICES)


def random_problem(random, kind):
    """Nodes and links lose nothing. They queue noticeably, unless limits need fixed waits."""
    if kind == "real":
        graph, services, _, options = random_real_case(random, (900.0, 1500.0), (4e5, 1e6))
        graph.vs["queue_length"] = graph.es["queue_length"] = 200
        return graph, services, options
    limits = kind == "limits"
    graph = random_graph(random, (1e6, 2e6) if limits else (600.0, 900.0), (150, 200))
    services = [
        replace(
            service,
            max_latency=random.uniform(0.3, 1.5) if limits else None,
            max_loss=random.uniform(0.01, 0.3) if limits else None,
        )
        for service in random_chains(random, graph, rules=True)
    ]
    return graph, services, {}


def lossless_case(random, kind):
    while True:
        graph, services, options = random_problem(random, kind)
        try:
            context = vp.PlacementProblem(graph, services, **options)._context
        except vp.InfeasibleError:
            continue
        wanted = np.repeat(np.arange(len(services)), random.choices([1, 2, 3], k=len(services)))
        layout = context.from_random_origins(wanted, np.random.default_rng(random.getrandbits(32)))
        if context.counts_in(layout).all():
            return SimpleNamespace(
                graph=graph, services=services, options=options, context=context, layout=layout
            )


def naive_cost(case, layout):
    placement = placement_of(layout, case.context.engine.network, case.services)
    options = {key: case.options[key] for key in ("route_by", "power_model") if case.options}
    scores = naive.score(case.graph, case.services, placement, **options)
    cost = scores.energy
    for service in case.services:
        latency, loss = scores.services[service.name]
        cost += LATENCY_PRICE * latency + LOSS_PRICE * loss
        for figure, limit in ((latency, service.max_latency), (loss, service.max_loss)):
            if limit and figure > limit:
                cost += OVERRUN_PRICE * (figure / limit - 1 + LEAST_OVERRUN)
    # The state takes no VNF to be idle for less than a ten-thousandth of the time.
    return pytest.approx(cost, abs=0.005 * len(layout))


def vnf_slots(state):
    slots = state.slots[: state.counts[0]["slots"]]
    return slots[slots["vnf"] >= 0]


def layout_in(state, partial_layout):
    layout, slots = partial_layout.copy(), vnf_slots(state)
    layout[slots["position"]] = slots["server"]
    return layout


@kernel
def change(state, indices, servers, is_kept):
    rise = 0.0
    for entry in range(len(indices)):
        assign(state, indices[entry], servers[entry])
        if entry % 3 == 2 or entry == len(indices) - 1:
            rise = change_in_cost(state)
    if is_kept:
        commit(state)
    else:
        roll_back(state)
    return rise


def guests_listed(state, server):
    guest = state.hosts[server]["first"]
    while guest >= 0:
        yield guest
        guest = state.slots[guest]["next"]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(randoms)
def test_any_changes_cost_what_the_naive_model_says_and_can_be_rolled_back(kind, random):
    case = lossless_case(random, kind)
    revise(case.context, case.layout, SOME_PRICES, Revision(), seed=0)
    state, catalogue = case.context.workspace().state, case.context.engine.catalogue
    totals, servers = state.totals[0], range(len(catalogue.capacity))
    assert totals["cost"] == naive_cost(case, case.layout)
    for _ in range(4):
        tables = (state.slots, state.hosts, state.services, state.sources, state.totals)
        before, free, cost = [t.copy() for t in tables], state.room.free.copy(), totals["cost"]
        moved = random.choices(vnf_slots(state)["number"].tolist(), k=random.randint(1, 5))
        # Each is first taken off its server, or sent somewhere that it does not stay.
        targets = random.choices([-1, *servers], k=len(moved)) + random.choices(
            servers, k=len(moved)
        )
        is_kept = random.random() < 0.6
        rise = change(state, np.array(moved * 2), np.array(targets), is_kept)
        if not is_kept:
            assert all((table == old).all() for table, old in zip(tables, before, strict=True))
            assert state.room.free == pytest.approx(free, abs=1e-12)
            continue
        assert cost + rise == naive_cost(case, layout_in(state, case.layout))
        slots, used = vnf_slots(state), np.zeros_like(catalogue.capacity)
        np.add.at(used, slots["server"], catalogue.demand[slots["vnf"]])
        excess = np.maximum(used - catalogue.capacity, 0) @ state.measures.per_unit
        assert totals["excess"] == pytest.approx(excess.sum(), rel=1e-6, abs=1e-7)
        assert totals["overfull"] == np.count_nonzero(excess)
        assert totals["waiting"] == 0
        for server in servers:
            guests = slots["number"][slots["server"] == server].tolist()
            assert sorted(guests_listed(state, server)) == guests


@pytest.mark.parametrize("step", STEPS)
def test_each_step_lowers_the_naive_cost_and_breaks_no_rule_of_a_server(step):
    seen = Counter()
    for seed in range(12):
        case = lossless_case(Random(seed), KINDS[seed % 3])
        plan = Revision(steps={step: 1.0}, effort=4_000, heat=0.5, may_overfill=seed % 2, trust=0.7)
        layout = revise(case.context, case.layout, SOME_PRICES, plan, seed)
        state = case.context.workspace().state
        assert state.totals[0]["cost"] == naive_cost(case, layout_in(state, case.layout))
        placement = placement_of(layout, case.context.engine.network, case.services)
        broken = {
            v.rule
            for v in vp.evaluate(case.graph, case.services, placement, **case.options).violations
        }
        assert broken <= {"max_latency", "max_loss", "min_instances"}
        before, after = naive_cost(case, case.layout), naive_cost(case, layout)
        assert after.expected < before.expected or after.expected == before
        seen["better"] += after.expected < before.expected - 1
    assert seen["better"] >= 6


def test_only_by_overfilling_can_two_full_servers_trade_five_vnfs_for_one():
    graph = vp.leaf_spine(2)
    graph.es["delay"], graph.vs["service_rate"] = 1.0, 1e4

    def service(name, size, ingress):
        return vp.Service(name, 1, [vp.VNF("f", size, 100)], ingress=ingress)

    services = [service("big", 100, "s1"), *(service(f"small{n}", 20, "s0") for n in range(5))]
    context = vp.PlacementProblem(graph, services)._context
    crossed = np.array([~0, 0, *(gene for n in range(1, 6) for gene in (~n, 1))], np.int32)

    def after(may_overfill):
        steps = {"relocate": 1.0}
        plan = Revision(steps=steps, effort=20_000, heat=0.2, may_overfill=may_overfill)
        return revise(context, crossed, SOME_PRICES, plan, seed=1)[1::2].tolist()

    assert after(may_overfill=False) == [0, 1, 1, 1, 1, 1]
    assert after(may_overfill=True) == [1, 0, 0, 0, 0, 0]
