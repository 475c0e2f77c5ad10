"""The first population of a re-planning, and the operators that only it has."""

from collections.abc import Callable

import numpy as np

from ...arrays import Ints
from ...problem.layout import servers_in_use, stop_positions
from ..guided.child import Child, log_uniform
from ..guided.construct.packing_plans import dense_plan, first_effort
from ..guided.context import Context
from ..guided.operators import consolidate, exchange, refill_pools, repack
from ..guided.prices import Aim, draw_prices
from ..guided.revision import Revision, revise, roles_around
from ..guided.state.loading import UNPLACED
from .budget import Budget

_STEPS = {"relocate": 1.0, "swap": 1.0, "move_chain": 1.0, "close_server": 0.05}
_AIMS: tuple[Aim, ...] = ("marginal", "thrifty", "hasty")
# Of the free capacity on the servers in use, the share that emptying others may count on.
_SURELY_FITS = (0.6, 1.0)
_FIRST_BOOST = 4.0


def from_running(context: Context, budget: Budget, fill: float, seed: int) -> Ints:
    """Spend the budget on emptying servers and shortening routes, and start some more instances."""
    random, allocation = np.random.default_rng(seed), context.allocation
    if fill == 0 or (fill < 1 and budget.thrift < 1 and random.random() > budget.thrift):
        return budget.start
    if context.has_pools:
        child = Child(
            context, budget.start, random, _AIMS[random.integers(len(_AIMS))], _FIRST_BOOST
        )
        layout = (consolidate if fill < 0.5 else refill_pools)(child)
        return layout if budget.allows(layout) else budget.start
    counts = context.counts_in(budget.start)
    extras = allocation.ranked_extras(counts, latency_share=random.beta(0.7, 0.7))[0]
    extras = allocation.affordable(counts, extras)
    footprint = allocation.footprint[extras]
    extras = extras[footprint.cumsum() - footprint / 2 <= (1.25 * fill - 0.25) * footprint.sum()]
    wanted_layout = np.append(budget.start, context.unplaced_instances(extras))
    share = float(np.clip(random.uniform(-0.5, 1.5), 0, 1))
    plan = _empty_servers(context, budget, wanted_layout, share, random)
    plan.steps, plan.effort, plan.trust = _STEPS, first_effort(context, len(wanted_layout)), 0.9
    prices = draw_prices(
        context, context.counts_in(wanted_layout), _AIMS[random.integers(2)], random
    )
    layout = revise(context, wanted_layout, prices, plan, int(random.integers(2**63)))
    return layout if budget.allows(layout) and not context.lacks_instances(layout) else budget.start


def reconsider(child: Child) -> Ints:
    """Anneal some of the VNFs that have moved or started, with a few that have not."""
    context, layout, random = child.context, child.layout, child.random
    stops = stop_positions(layout)
    away = stops[~context.engine.moves(layout)[1][stops]]
    count = child.effort // context.parameters.effort_per_vnf // 2 + 1
    in_focus = np.zeros(len(layout), bool)
    in_focus[random.choice(away, min(count, len(away)), replace=False)] = True
    in_focus[random.integers(len(layout), size=log_uniform(random, count))] = True
    plan = child.anneal(Revision(), _STEPS, child.effort, int(in_focus.sum()))
    return child.revised(layout, plan, roles_around(context, layout, in_focus))


def empty_servers(child: Child) -> Ints:
    """Empty the servers that take the fewest moves, or repack where the budget allows that."""
    context, random, budget = child.context, child.random, child.context.budget
    if budget is None or random.random() < 0.5:
        return repack(child)
    wanted_layout = child.layout.copy()
    most = log_uniform(random, 8 * child.boost)
    plan = _empty_servers(context, budget, wanted_layout, 1.0, random, most)
    in_focus = wanted_layout == UNPLACED
    if not in_focus.any():
        return exchange(child)
    child.anneal(plan, _STEPS, child.effort // 2, int(in_focus.sum()))
    return child.revised(wanted_layout, plan)


def _empty_servers(
    context: Context,
    budget: Budget,
    wanted_layout: Ints,
    share: float,
    random: np.random.Generator,
    most: int | None = None,
) -> Revision:
    """Unplace the VNFs of some servers, for a `share` of the moves to spare. Plan their places."""
    spare, moves = budget.moves_to_empty(wanted_layout)
    is_waiting = wanted_layout == UNPLACED
    used = context.footprint_on_servers(wanted_layout)
    in_use = servers_in_use(wanted_layout[~is_waiting])
    burden = (moves + used / np.maximum(context.server_footprint, 1e-200)) / (
        context.server_cost + 1e-200
    )
    chosen = in_use[np.argsort((burden * random.lognormal(0, 0.1, len(used)))[in_use])][:most]
    wanted = context.allocation.footprint @ context.counts_in(wanted_layout)
    free = context.server_footprint[in_use].sum() - wanted * context.server_footprint.sum()
    is_within = context.server_footprint[chosen].cumsum() <= random.uniform(*_SURELY_FITS) * free
    chosen = chosen[is_within & (moves[chosen].cumsum() <= share * spare)]
    wanted_layout[context.genes_on(wanted_layout, chosen)] = UNPLACED
    plan = dense_plan(context, random, float(wanted))
    stays_on = np.zeros(len(used), bool)
    stays_on[np.setdiff1d(in_use, chosen)] = True
    plan.tour = plan.tour[np.argsort(~stays_on[plan.tour], kind="stable")]
    if plan.breadth and random.random() < 0.5:
        plan.window = 0
    return plan


# What takes the place of an operator that would spend more than most budgets have.
THRIFTY_OPERATORS: dict[str | None, Callable[[Child], Ints]] = {
    "scatter": reconsider,
    "repack": empty_servers,
}
