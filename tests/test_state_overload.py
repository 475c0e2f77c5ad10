"""The search's state prices links that are over their limit as the scorer finds them."""

from collections import Counter
from random import Random

import numpy as np
import pytest

import vnfpp_igraph as vp
from real_cases import random_real_case
from test_state import (
    LATENCY_PRICE,
    LOSS_PRICE,
    NO_WEIGHTS,
    OVERRUN_PRICE,
    SOME_PRICES,
    change,
    layout_in,
    vnf_slots,
)
from vnfpp_igraph.search.guided.revision import Revision, revise
from vnfpp_igraph.search.guided.state.costs import LEAST_OVERRUN
from vnfpp_igraph.verify.evaluation import Model

LIMIT = 0.006


def overloaded_case(random):
    """Links are fast enough to lose nothing, but not to keep a low limit on their utilisation."""
    while True:
        graph, services, _, options = random_real_case(random, (900.0, 2000.0), (2e5, 5e5))
        graph.vs["queue_length"], graph.es["queue_length"] = 200, 200
        try:
            problem = vp.PlacementProblem(graph, services, max_utilisation=LIMIT, **options)
        except vp.InfeasibleError:
            continue
        context, wanted = problem._context, np.arange(len(services)).repeat(2)
        layout = context.from_random_origins(wanted, np.random.default_rng(random.getrandbits(32)))
        if context.counts_in(layout).all():
            return context, layout


def test_the_cost_is_the_scorers_when_links_are_over_their_limit():
    seen = Counter()
    for seed in range(40):
        random = Random(seed)
        context, layout = overloaded_case(random)
        revise(context, layout, SOME_PRICES, Revision(), seed=0)
        state, model = context.workspace().state, Model(context.engine.problem)
        totals, fabric = state.totals[0], context.engine.fabric
        for _ in range(4):
            details = model.details(layout_in(state))
            _, one_of_each_class = np.unique(fabric.link_queue_of, return_index=True)
            over = np.maximum(details.link_utilisation.ravel()[one_of_each_class] / LIMIT - 1, 0)
            cost = details.energy + OVERRUN_PRICE * (
                over.sum() + LEAST_OVERRUN * np.count_nonzero(over)
            )
            cost += LATENCY_PRICE * details.service_latency.sum()
            cost += LOSS_PRICE * details.service_loss.sum()
            assert totals["overloaded"] == np.count_nonzero(over)
            assert totals["cost"] + OVERRUN_PRICE * totals["overrun"] == pytest.approx(
                cost, abs=0.005 * len(layout)
            )
            seen[fabric.has_linear_power, over.any()] += 1
            moved = random.choices(vnf_slots(state)["number"].tolist(), k=4)
            targets = random.choices(range(model.network.server_count), k=4)
            change(state, np.array(moved), np.array(targets), NO_WEIGHTS, random.random() < 0.7)
    assert len(seen) == 4 and min(seen.values()) >= 5
