"""The search's state and its compiled steps, held to the naive model and to plain sums."""

import math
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
from vnfpp_igraph.arrays import records
from vnfpp_igraph.compiler.decorators import kernel
from vnfpp_igraph.problem.layout import assembled, copies_in, packed, placement_of
from vnfpp_igraph.search.guided.construct.construction import construct
from vnfpp_igraph.search.guided.revision import Revision, revise
from vnfpp_igraph.search.guided.state.changes import (
    assign,
    change_in_cost,
    commit,
    roll_back,
    set_weight,
)
from vnfpp_igraph.search.guided.state.costs import LEAST_OVERRUN
from vnfpp_igraph.search.guided.state.records import PRICES
from vnfpp_igraph.search.guided.steps.annealing import STEPS

LATENCY_PRICE, LOSS_PRICE, OVERRUN_PRICE = 40.0, 90.0, 25.0
KINDS = ("queueing", "limits", "real", "pools")
SOME_PRICES = records(
    PRICES, 1, watt=1, latency=LATENCY_PRICE, loss=LOSS_PRICE, overrun=OVERRUN_PRICE, congestion=1.5
)
FOR_POOLS = ("move_station", "reweigh", "resize_pool")
NO_WEIGHTS = np.zeros(0)


def random_problem(random, kind):
    """Nodes and links lose nothing. They queue noticeably, unless limits need fixed waits."""
    if kind in ("real", "pools"):
        graph, services, _, options = random_real_case(random, (900.0, 1500.0), (4e5, 1e6))
        graph.vs["queue_length"] = graph.es["queue_length"] = 200
        return graph, with_pools(random, services) if kind == "pools" else services, options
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


def with_pools(random, services):
    """No VNF loses packets, since the state overlooks what that spares a pool further on."""
    kinds = [
        vp.VNF(f"p{n}", 2 + n, random.uniform(2, 12), 50, pool=f"p{n}", max_load=0.7)
        for n in range(3)
    ]

    def changed(vnf, is_pooled):
        own = replace(vnf, service_rate=100, queue_length=30)
        return replace(random.choice(kinds), traffic_ratio=vnf.traffic_ratio) if is_pooled else own

    return [
        replace(s, vnfs=[changed(v, n == 0 or random.random() < 0.6) for v in s.vnfs])
        for n, s in enumerate(services)
    ]


def lossless_case(random, kind):
    while True:
        graph, services, options = random_problem(random, kind)
        try:
            context = vp.PlacementProblem(graph, services, **options)._context
        except vp.InfeasibleError:
            continue
        wanted = np.repeat(np.arange(len(services)), random.choices([1, 2, 3], k=len(services)))
        seed = random.getrandbits(32)
        if kind == "pools":
            layout = construct(context, random.random(), seed)
        else:
            layout = context.from_random_origins(wanted, np.random.default_rng(seed))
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
                cost += OVERRUN_PRICE * (math.log(figure / limit) + LEAST_OVERRUN)
    # The state takes no VNF to be idle for less than a ten-thousandth of the time.
    return pytest.approx(cost, abs=0.005 * len(layout))


def vnf_slots(state):
    slots = state.slots[: state.counts[0]["slots"]]
    return slots[(slots["vnf"] >= 0) & (slots["server"] >= 0)]


def layout_in(state):
    instances, slots = state.instances[: state.counts[0]["instances"]], vnf_slots(state)
    instances, stations = (
        instances[instances["weight"] > 0],
        state.stations[: state.totals[0]["stations"]],
    )
    services = state.slots["service"][instances["head"]]
    paths = packed(services, state.catalogue.services["length"][services], slots["server"])
    rows = np.column_stack([stations[name] for name in ("pool", "server", "copies")])
    return assembled(paths, instances["weight"], rows)


def cost_of(state):
    return state.totals[0]["cost"] + OVERRUN_PRICE * state.totals[0]["overrun"]


@kernel
def change(state, indices, servers, weights, is_kept):
    rise = 0.0
    for number in range(len(weights)):
        set_weight(state, number, weights[number])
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
    assert cost_of(state) == naive_cost(case, case.layout)
    for _ in range(4):
        tables = (state.slots, state.instances, state.hosts, state.services, state.sources)
        tables += (state.totals, state.stations[: totals["stations"]])
        before, free, cost = [t.copy() for t in tables], state.room.free.copy(), totals["cost"]
        moved = random.choices(vnf_slots(state)["number"].tolist(), k=random.randint(1, 5))
        # Each is first taken off its server, or sent somewhere that it does not stay.
        targets = random.choices([-1, *servers], k=len(moved)) + random.choices(
            servers, k=len(moved)
        )
        is_kept = random.random() < 0.6
        count = state.counts[0]["instances"] * (kind == "pools")
        weights = np.array(random.choices([1.0, 1.0, 2.0, 0.7], k=count))
        rise = change(state, np.array(moved * 2), np.array(targets), weights, is_kept)
        if not is_kept:
            assert all((table == old).all() for table, old in zip(tables, before, strict=True))
            assert state.room.free == pytest.approx(free, abs=1e-12)
            continue
        layout, slots = layout_in(state), vnf_slots(state)
        assert totals["cost"] == pytest.approx(cost + rise)
        assert cost_of(state) == naive_cost(case, layout)
        assert case.context.fullest_copies(layout).max(initial=0) <= 0.7 * (1 + 1e-9)
        used, (vnf, server, copies) = (
            0 * catalogue.capacity,
            copies_in(layout, case.context.engine.problem.pools),
        )
        np.add.at(used, server, catalogue.demand[vnf] * copies[:, None])
        excess = np.maximum(used - catalogue.capacity, 0) @ state.measures.per_unit
        excess += LEAST_OVERRUN * (excess > 0)
        assert totals["excess"] == pytest.approx(excess.sum(), rel=1e-6, abs=1e-7)
        assert totals["overfull"] == np.count_nonzero(excess)
        assert totals["waiting"] == 0
        for server in servers:
            guests = slots["number"][slots["server"] == server].tolist()
            assert sorted(guests_listed(state, server)) == guests


@pytest.mark.parametrize("step", STEPS)
def test_each_step_lowers_the_naive_cost_and_breaks_no_rule_of_a_server(step):
    seen = Counter()
    for seed in range(30):
        case = lossless_case(Random(seed), "pools" if step in FOR_POOLS else KINDS[seed % 4])
        plan = Revision(steps={step: 1.0}, effort=4_000, heat=0.5, trust=0.7)
        plan.leniency, plan.growth = (0.1, 0.01) if seed % 3 == 0 else (1.0, 0.0)
        layout = revise(case.context, case.layout, SOME_PRICES, plan, seed)
        state = case.context.workspace().state
        assert cost_of(state) == naive_cost(case, layout_in(state))
        placement = placement_of(layout, case.context.engine.network, case.services)
        broken = {
            v.rule
            for v in vp.evaluate(case.graph, case.services, placement, **case.options).violations
        }
        was_overfull = case.context.has_pools and case.context.engine.violation(case.layout) > 0
        assert broken <= {"max_latency", "max_loss", "min_instances", was_overfull and "capacity"}
        before, after = naive_cost(case, case.layout), naive_cost(case, layout)
        assert after.expected < before.expected or after.expected == before
        seen["better"] += after.expected < before.expected - 1
        if seen["better"] >= 3 and seed >= 3:
            break
    assert seen["better"] >= 3, seen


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
        plan = Revision(
            steps=steps, effort=20_000, heat=0.2, leniency=1e-2 if may_overfill else 1.0
        )
        return revise(context, crossed, SOME_PRICES, plan, seed=1)[1::2].tolist()

    assert after(may_overfill=False) == [0, 1, 1, 1, 1, 1]
    assert after(may_overfill=True) == [1, 0, 0, 0, 0, 0]
