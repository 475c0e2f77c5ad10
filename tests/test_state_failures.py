"""The state's account of failures, held to the full check and to a state that is opened afresh."""

from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import vnfpp_igraph as vp
from real_cases import random_real_case
from test_state import SOME_PRICES, layout_in, with_pools
from vnfpp_igraph.problem.layout import COPIES, pools_in
from vnfpp_igraph.search.guided.child import reshaping_steps
from vnfpp_igraph.search.guided.construct.construction import construct
from vnfpp_igraph.search.guided.revision import Revision, overrun_after_failures, revise
from vnfpp_igraph.verify.evaluation import Model
from vnfpp_igraph.verify.failures.survival import Breach


def survivable_case(random):
    """Queues are so fast that only `max_load`, delays and a tight limit on links can matter."""
    while True:
        graph, services, _, options = random_real_case(random, (1e7, 2e7), (2e8, 5e8))
        graph.vs["queue_length"] = graph.es["queue_length"] = 200
        graph.vs.select(role="server")["capacity"] = 200.0
        if random.random() < 0.4:
            services = with_pools(random, services)
        else:
            services = [with_limits(random, service) for service in services]
        try:
            careless = context_of(graph, services, options)
            options["survive"] = random.sample(["server", "switch", "link"], 2)
            context = context_of(graph, services, options)
            builder = context if context.has_pools or random.random() < 0.3 else careless
            layout = construct(builder, random.random() ** 2, 1)
            if context.has_pools and random.random() < 0.6:  # Take away the spare copies.
                layout = revise(careless, layout, SOME_PRICES, Revision(keeps_copies=False), 1)
            fullest = Model(context.engine.problem).details(layout).link_utilisation.max(initial=0)
            if fullest and random.random() < 0.5:
                context = context_of(graph, services, options | {"max_utilisation": 1.1 * fullest})
        except vp.VnfppError:
            continue
        if not context.lacks_instances(layout):
            return context, layout


def with_limits(random, service):
    vnfs = [replace(v, service_rate=3e5, queue_length=50, max_load=2e-5) for v in service.vnfs]
    return replace(service, vnfs=vnfs, max_latency=random.choice([None, random.uniform(0.3, 1.5)]))


def context_of(graph, services, options):
    return vp.PlacementProblem(graph, services, **options)._context


def carrying_all(context):
    elements = np.arange(len(context.carried.scenarios.elements))
    watched = np.ones((len(elements), len(context.engine.services) + 1), bool)
    context.carried = replace(context.carried, elements=elements, watched=watched)


def test_with_every_failure_carried_the_state_agrees_with_the_full_check():
    seen = Counter()
    for random in map(Random, range(50)):
        context, layout = survivable_case(random)
        engine = context.engine
        if engine.violation(layout):
            continue
        carrying_all(context)
        breaches = engine.survival.breaches(layout)
        assert (overrun_after_failures(context, layout) > 0) == bool(breaches)
        state = context.workspace().state
        is_link_over = any(each.links for each in breaches)
        assert (state.totals[0]["overloaded_detours"] > 0) == is_link_over
        if not context.has_pools:
            broken = {number for each in breaches for number in each.down + each.over}
            assert set(np.flatnonzero(state.services["failure_overrun"])) == broken
        over, down = (any(getattr(each, part) for each in breaches) for part in ("over", "down"))
        seen.update(safe=not breaches, links=is_link_over, down=down, over=over)
        seen.update(pools=context.has_pools and over, sources=len(state.sources) > 0 and over)
    assert len(seen) == 6 and min(seen.values()) >= 2, seen


def test_after_many_steps_its_account_is_that_of_a_fresh_state():
    seen = Counter()
    for seed in range(20):
        context, layout = survivable_case(Random(seed))
        if seed % 2:
            carrying_all(context)
        plan = Revision(steps=reshaping_steps(context), effort=30_000, rounds=3, closing=1.0)
        plan.leniency, plan.growth, plan.least_temperature, plan.leeway = 0.01, 0.01, 1e3, 1e9
        revise(context, layout, SOME_PRICES, plan, seed)
        state = context.workspace().state
        last, detours = layout_in(state), state.detours["offered"].copy()
        overruns = state.services["failure_overrun"].copy()
        penalties = (state.hosts, "excess"), (state.detours, "excess"), (state.services, "overrun")
        weighted = sum(table["penalty"] @ table[column] for table, column in penalties)
        assert state.totals[0]["penalty"] == pytest.approx(weighted, rel=1e-5, abs=1e-5)
        seen.update(dearer=int((state.detours["penalty"] > 1).any()))
        reopened = revise(context, last, SOME_PRICES, Revision(keeps_copies=False), seed)
        state = context.workspace().state
        assert state.services["failure_overrun"] == pytest.approx(overruns, abs=1e-6)
        assert state.detours["offered"] == pytest.approx(detours, abs=1e-6)
        assert pools_in(reopened)[:, COPIES].sum() <= pools_in(last)[:, COPIES].sum()
        seen.update(
            surges=int(state.stations["peak"].any()),
            links=int(detours.any()),
            over=int(overruns.any()),
        )
    assert min(seen.values()) >= 3, seen


def test_of_the_failures_that_overload_a_link_only_the_worse_are_carried_and_one_of_equals():
    context = context_of(
        vp.fat_tree(4), [vp.Service("web", 1, [vp.VNF("f", 1, 10)])], {"survive": "server"}
    )
    elements = context.carried.scenarios.elements
    overloads = [{(0, 1): 1.1}, {(0, 1): 1.8}, {(0, 1): 1.5}, {(2, 3): 1.8}, {(4, 5): 1.01}, {}]
    breaches = [Breach(elements[n], [], [0], links, []) for n, links in enumerate(overloads)]
    carried = context.carried.extended(breaches)
    assert carried.elements.tolist() == [2, 3, 4, 5]
    assert carried.watched[:, -1].tolist() == [True, True, True, False]
