"""The first population of a re-planning, and the operators that only it has."""

from collections.abc import Callable

import numpy as np

from ...arrays import Ints
from ...problem.layout import servers_in
from .budget import Budget
from .guide import Guide
from .opening import UNPLACED
from .operators import Breeding, exchange, log_uniform, repack
from .packing_plans import dense_plan, first_effort
from .parameters import PARAMETERS
from .prices import Aim, draw_prices
from .revision import Plan, revise, roles_around

_STEPS = {"relocate": 1.0, "swap": 1.0, "move_chain": 1.0, "close_server": 0.05}
_AIMS: tuple[Aim, ...] = ("marginal", "thrifty", "hasty")
# Of the free capacity on the servers in use, the share that emptying others may count on.
_SURELY_FITS = (0.6, 1.0)


def depart(guide: Guide, budget: Budget, fill: float, seed: int) -> Ints:
    """Spend the budget on emptying servers and shortening routes, and start some more instances."""
    random, allocation = np.random.default_rng(seed), guide.allocation
    if fill == 0 or (fill < 1 and budget.thrift < 1 and random.random() > budget.thrift):
        return budget.start
    counts = guide.counts_in(budget.start)
    extras = allocation.ranked_extras(counts, latency_share=random.beta(0.7, 0.7))[0]
    extras = allocation.affordable(counts, extras)
    bulk = allocation.bulk[extras]
    extras = extras[bulk.cumsum() - bulk / 2 <= (1.25 * fill - 0.25) * bulk.sum()]
    sketch = np.append(budget.start, guide.sketch_of(extras))
    share = float(np.clip(random.uniform(-0.5, 1.5), 0, 1))
    plan = _empty_servers(guide, budget, sketch, share, random)
    plan.steps, plan.effort, plan.trust = _STEPS, first_effort(guide, len(sketch)), 0.9
    prices = draw_prices(guide, guide.counts_in(sketch), _AIMS[random.integers(2)], random)
    layout = revise(guide, sketch, prices, plan, int(random.integers(2**63)))
    return layout if budget.allows(layout) and not guide.lacks_instances(layout) else budget.start


def reconsider(child: Breeding) -> Ints:
    """Anneal some of the VNFs that have moved or started, with a few that have not."""
    guide, layout, random = child.guide, child.layout, child.random
    is_home = guide.engine.moves(layout)[1]
    away = np.flatnonzero((layout >= 0) & ~is_home)
    count = child.effort // PARAMETERS.effort_per_vnf // 2 + 1
    in_focus = np.zeros(len(layout), bool)
    in_focus[random.choice(away, min(count, len(away)), replace=False)] = True
    in_focus[random.integers(len(layout), size=log_uniform(random, count))] = True
    plan = child.anneal(Plan(), _STEPS, child.effort, int(in_focus.sum()))
    return child.revised(layout, plan, roles_around(guide, layout, in_focus))


def consolidate(child: Breeding) -> Ints:
    """Empty the servers that take the fewest moves, or repack where the budget allows that."""
    guide, random, budget = child.guide, child.random, child.guide.budget
    if budget is None or random.random() < 0.5:
        return repack(child)
    sketch = child.layout.copy()
    most = log_uniform(random, 8 * child.boost)
    plan = _empty_servers(guide, budget, sketch, 1.0, random, most)
    in_focus = sketch == UNPLACED
    if not in_focus.any():
        return exchange(child)
    child.anneal(plan, _STEPS, child.effort // 2, int(in_focus.sum()))
    return child.revised(sketch, plan)


def _empty_servers(
    guide: Guide,
    budget: Budget,
    sketch: Ints,
    share: float,
    random: np.random.Generator,
    most: int | None = None,
) -> Plan:
    """Unplace the VNFs of some servers, for a `share` of the moves to spare. Plan their places."""
    spare, moves = budget.moves_to_empty(sketch)
    is_waiting = sketch == UNPLACED
    used = guide.bulk_on_servers(sketch)
    in_use = np.flatnonzero(np.bincount(servers_in(sketch[~is_waiting]), minlength=len(used)))
    burden = (moves + used / np.maximum(guide.server_bulk, 1e-200)) / (guide.server_power + 1e-200)
    chosen = in_use[np.argsort((burden * random.lognormal(0, 0.1, len(used)))[in_use])][:most]
    wanted = guide.allocation.bulk @ guide.counts_in(sketch)
    free = guide.server_bulk[in_use].sum() - wanted * guide.server_bulk.sum()
    is_within = guide.server_bulk[chosen].cumsum() <= random.uniform(*_SURELY_FITS) * free
    chosen = chosen[is_within & (moves[chosen].cumsum() <= share * spare)]
    sketch[guide.genes_on(sketch, chosen)] = UNPLACED
    plan = dense_plan(guide, random, float(wanted))
    stays_on = np.zeros(len(used), bool)
    stays_on[np.setdiff1d(in_use, chosen)] = True
    plan.tour = plan.tour[np.argsort(~stays_on[plan.tour], kind="stable")]
    if plan.breadth and random.random() < 0.5:
        plan.window = 0
    return plan


# What takes the place of an operator that would spend more than most budgets have.
THRIFTY_OPERATORS: dict[str | None, Callable[[Breeding], Ints]] = {
    "scatter": reconsider,
    "repack": consolidate,
}
