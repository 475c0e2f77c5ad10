"""Constructs a placement anywhere between the least energy and a full datacentre."""

import numpy as np

from ....arrays import Ints, starts_of
from ....problem.layout import paths_in
from ...replan.operators import from_running
from ..child import Child, reshaping_steps
from ..context import Context
from ..prices import Aim, draw_prices
from ..revision import revise
from ..state.loading import UNPLACED
from .packing_plans import dense_plan, first_effort, tight_plan
from .sizing import sized_exactly

# Past this share of the capacity, instances stay in order of worth, so the least go unplaced.
_SURELY_PACKS = 0.85
_MANY_SERVICES = 1_000
_SHARE_SCATTERED = 0.06
_SHARE_INSERTED = 0.1
_SHARE_ELASTIC = 0.3
# An instance starts with pooled traffic for no more than this share of a server.
_SERVER_SHARE = 0.7
_EFFORT_AFTER_SIZING = 1_000_000


def construct(context: Context, fill: float, seed: int) -> Ints:
    """Return a layout whose instances take the share `fill` of the capacity that is to spare."""
    budget = context.budget
    # Where all the running VNFs may move, half of the members start afresh.
    if budget and (fill == 0 or seed % 2 or budget.limit < context.engine.homes.all_gone):
        return from_running(context, budget, fill, seed)
    random = np.random.default_rng(seed)
    if fill == 0 and (sized := _around_sized_pools(context, random)) is not None:
        return sized
    services = _instances(context, fill, random)
    if context.has_pools:
        return _with_pools(context, services, fill, random)
    if 0 < fill < 1 and random.random() < _SHARE_SCATTERED:
        # For networks that dense packing congests.
        layout = context.from_random_origins(services, random)
        if not context.lacks_instances(layout):
            return layout
    unplaced = context.unplaced_instances(_spread_out(context, services, random))
    has_gateways = len(context.engine.catalogue.gateways) > 0
    aim: Aim = "marginal"
    if has_gateways and random.random() < _SHARE_ELASTIC:
        aim = "thrifty" if random.random() < 0.5 else "hasty"
    prices = draw_prices(context, context.counts_in(unplaced), aim, random)
    effort = first_effort(context, len(unplaced))
    dense = dense_plan(context, random, context.allocation.footprint[services].sum())
    if dense.breadth and random.random() < _SHARE_INSERTED:
        dense.window = 0
    for plan in (dense, tight_plan(context, random, 4 * effort)):
        plan.effort, plan.trust = effort, 0.9
        if context.carried.scenarios.domains:
            plan.steps, plan.among_used = reshaping_steps(context), 0.5
        layout = revise(context, unplaced, prices, plan, int(random.integers(2**63)))
        if not context.lacks_instances(layout):
            break
    return layout


def _around_sized_pools(context: Context, random: np.random.Generator) -> Ints | None:
    """Where pools can be sized exactly, insert the other services into that design."""
    layout = sized_exactly(context, random)
    if layout is None:
        return None
    if UNPLACED in paths_in(layout):
        child, plan = Child(context, layout, random, "energy"), dense_plan(context, random, 0.5)
        plan.pool_loads, plan.starts_overfull = context.pool_loads.levels[-1], True
        child.in_rounds(plan, _EFFORT_AFTER_SIZING, len(child.paths))
        layout = child.revised(layout, plan)
    return None if context.engine.violation(layout) else layout


def _with_pools(context: Context, services: Ints, fill: float, random: np.random.Generator) -> Ints:
    """Insert each VNF where it costs least. The larger the `fill`, the dearer is latency."""
    allocation, highest = context.allocation, context.pool_loads.levels[-1]
    child = Child(context, context.unplaced_instances(services), random, _aim_for(fill))
    spare = max(_SURELY_PACKS - allocation.footprint[services].sum(), 1e-9)
    least = highest * min(allocation.pooled_footprint / spare, 1.0)
    loads = np.maximum(child.priced_pool_loads(), least)
    growth = float(np.mean(context.engine.catalogue.pools["max_load"] / loads))
    wanted = np.ceil(allocation.pooled_servers * growth / _SERVER_SHARE).astype(int)
    more = np.minimum(wanted, allocation.table["max_instances"]) - child.counts
    services = np.append(np.repeat(np.arange(len(more)), np.maximum(more, 0)), services)
    unplaced = context.unplaced_instances(_spread_out(context, services, random))
    plan = dense_plan(context, random, allocation.pooled_footprint * growth + _SURELY_PACKS - spare)
    plan.from_gateways &= plan.breadth > 0
    plan.pool_loads, plan.starts_overfull = loads, True
    child.in_rounds(plan, first_effort(context, len(unplaced)), len(unplaced))
    return child.revised(unplaced, plan)


def _spread_out(context: Context, services: Ints, random: np.random.Generator) -> Ints:
    """Where servers may fail, order the instances so that each service's lie far apart."""
    if not context.carried.scenarios.domains:
        return services
    counts = np.bincount(services)
    services = np.repeat(np.arange(len(counts)), counts)
    turn = np.arange(len(services)) - starts_of(counts)[services]
    return services[np.argsort((turn + random.random(len(counts))[services]) / counts[services])]


def _aim_for(fill: float) -> Aim:
    if fill == 0:
        return "energy"
    return "thrifty" if fill < 0.5 else "hasty" if fill < 1 else "latency"


def _instances(context: Context, fill: float, random: np.random.Generator) -> Ints:
    """Return the service of each instance: those that the rules need, then the best others."""
    allocation = context.allocation
    floor = allocation.floor_with(caution=random.exponential(1.0))
    if allocation.footprint @ floor > max(_SURELY_PACKS, allocation.footprint @ allocation.floor):
        floor = allocation.floor
    extras, _ = allocation.ranked_extras(floor, latency_share=random.beta(0.7, 0.7))
    extras = allocation.affordable(floor, extras[allocation.takes_room[extras]])
    footprint = allocation.footprint[extras]
    needed = random.permutation(np.repeat(np.arange(len(floor)), floor))
    services = np.append(
        needed, extras[footprint.cumsum() - footprint / 2 <= fill * footprint.sum()]
    )
    if len(floor) > _MANY_SERVICES:
        # In service order, every later pass over the layout reads the catalogue straight through.
        packs = int(np.searchsorted(allocation.footprint[services].cumsum(), _SURELY_PACKS))
        services[: max(min(packs, int(0.95 * len(services))), len(needed))].sort()
    return services
