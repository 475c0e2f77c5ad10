"""The named operators. Each makes a child of a layout."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from numpy.random import Generator

from ...arrays import Flags, Ints
from ...problem.catalogue import NO_NODE
from ...problem.layout import (
    first_servers,
    servers_in,
    servers_in_use,
    services_in,
    with_paths,
    without_instances,
)
from .child import Child, log_between, log_uniform, reshaping_steps
from .consolidation import consolidate
from .construct.packing_plans import dense_plan, servers_near
from .construct.siting import best_swaps, shaken, trip_times
from .context import Context
from .prices import OVERRUN
from .revision import Revision, roles_around
from .state.loading import UNPLACED

NOTHING = np.zeros(0, int)
_EXCHANGES = {"relocate": 0.1, "swap": 1.0}
_CHAIN_MOVES = {"move_chain": 1.0, "relocate": 0.2, "swap": 0.5}


def anneal_stretch(steps: dict[str, float], child: Child, plan: Revision | None = None) -> Ints:
    """Anneal a stretch of the layout, about as long as the effort can do justice to."""
    parameters, random, genes = child.context.parameters, child.random, len(child.paths)
    length = min(int(child.effort / parameters.effort_per_vnf * random.lognormal()) + 8, genes)
    plan = child.anneal(plan or Revision(), steps, child.effort, length)
    if length == genes:
        return child.revised(child.layout, plan)
    first, is_near = int(random.integers(genes)), None
    if genes > parameters.most_opened:
        half = int(child.thrift * parameters.section) // 2
        is_near = _stretch(genes, first - half, min(length + 2 * half, genes))
    roles = roles_around(child.context, child.layout, _stretch(genes, first, length), is_near)
    return child.revised(child.layout, plan, roles)


def overfill(child: Child) -> Ints:
    """Move chains through overfull servers, at a price that rises until none is left."""
    price, growth = child.context.parameters.overfill_price, child.context.parameters.penalty_growth
    plan = Revision(leniency=log_between(child.random, price) / OVERRUN, growth=10 * growth)
    return anneal_stretch(_CHAIN_MOVES, child, plan)


def reshape(child: Child) -> Ints:
    """Anneal with steps that also add, drop and weigh instances."""
    plan = Revision(among_used=0.5 * child.random.random())
    return anneal_stretch(reshaping_steps(child.context), child, plan)


def refill_pools(child: Child) -> Ints:
    """Give the pools fewer and fuller copies, or more and emptier ones."""
    plan = Revision(pool_loads=child.priced_pool_loads(), keeps_copies=False, among_used=0.3)
    return anneal_stretch(reshaping_steps(child.context), child, plan)


def choose_sites(child: Child) -> Ints:
    """Choose afresh which servers of a region to use, and send each instance to its best."""
    context, layout, random = child.context, child.layout, child.random
    region = servers_near(
        context, np.arange(len(context.server_cost)), context.parameters.most_sites, random
    )
    column_of = np.full(len(context.server_cost), -1)
    column_of[region] = np.arange(len(region))
    services, columns = services_in(layout), column_of[first_servers(layout)]
    table = context.engine.catalogue.services
    has_gateway = np.maximum(table["ingress"], table["egress"]) != NO_NODE
    is_moved = (columns >= 0) & has_gateway[services]
    if not 0 < is_moved.sum() <= context.parameters.most_sited:
        return exchange(child)
    services = services[is_moved]
    cost = trip_times(context, services, region) / child.counts[services, None]
    sites = best_swaps(cost, shaken(np.unique(columns[is_moved]), len(region), random))
    origins = region[sites[cost[:, sites].argmin(axis=1)]]
    return context.from_origins(services, origins, without_instances(layout, is_moved))


def resize(child: Child) -> Ints:
    """Remove the instances that gain least, add those that would gain most, or do both."""
    context = child.context
    allocation, counts, random = child.context.allocation, child.counts.copy(), child.random
    step = log_uniform(random, 3 + context.parameters.largest_resize * counts.sum())
    shrinks, grows = ((True, False), (False, True), (True, True))[random.integers(3)]
    removed = added = NOTHING
    if shrinks:
        spare = np.flatnonzero(counts > allocation.floor)
        lost = child.gains_at(allocation.rows_for(counts)[spare])
        removed = spare[np.argsort(lost)[:step]]
    if grows:
        counts[removed] -= 1
        added = _best_to_add(child, counts, step + len(removed))
        added = added[~np.isin(added, removed)][:step]
    if not len(removed) and not len(added):
        return exchange(child)
    return rework(child, one_instance_of(child.layout, removed, random), added)


def repack(child: Child) -> Ints:
    """Empty some servers by packing a region more tightly, then anneal what that has moved."""
    context, layout = child.context, child.layout
    in_use = servers_in_use(layout)
    count = max(log_uniform(child.random, context.parameters.most_repacked * child.boost), 8)
    servers = servers_near(
        context, in_use, min(count, context.parameters.most_repacked), child.random
    )
    in_focus = context.genes_on(layout, servers)
    plan = Revision(servers=servers, freeing=child.effort // 2)
    child.anneal(plan, _EXCHANGES, child.effort // 2, int(in_focus.sum()))
    return child.revised(layout, plan, roles_around(child.context, layout, in_focus))


def squeeze(child: Child) -> Ints:
    """Add the instances that would gain most, by packing a region more tightly."""
    context, random, layout = child.context, child.random, child.layout
    added = _best_to_add(child, child.counts, log_uniform(random, 2 + child.boost / 2))
    if not len(added):
        return exchange(child)
    # A region with little more room than they need, so that the rest stays as it is.
    tour = context.tours[random.integers(len(context.tours))]
    tour = np.roll(tour, random.integers(len(tour)))[: context.parameters.most_repacked]
    free = (context.server_footprint - context.footprint_on_servers(layout))[tour].cumsum()
    needed = context.allocation.footprint[added].sum() * context.server_footprint.sum()
    if free[-1] < needed:
        return exchange(child)
    servers = tour[: np.searchsorted(free, needed * random.uniform(1.2, 3)) + 2]
    wanted = np.append(layout, context.unplaced_instances(added))
    in_focus = context.genes_on(wanted, servers) | (wanted == UNPLACED)
    plan = Revision(servers=servers, repacking=child.effort // 2, only_repacks=True)
    child.anneal(plan, _EXCHANGES, child.effort // 2, int(in_focus.sum()))
    return child.revised(wanted, plan, roles_around(context, wanted, in_focus))


def scatter(child: Child) -> Ints:
    """Move, copy or drop random instances, whatever that seems to cost: estimates can be wrong."""
    context, random, services = child.context, child.random, services_in(child.layout)
    count = log_uniform(random, (len(services) + 1) ** random.random())
    chosen = np.unique(random.integers(len(services), size=count))
    way = random.integers(4)
    is_gone = np.zeros(len(services), bool)
    is_gone[chosen] = way != 0
    again = services[chosen]
    if way == 1:
        again = again[child.counts[again] <= context.allocation.floor[again]]
    return context.from_random_origins(again, random, without_instances(child.layout, is_gone))


def scatter_vnfs(child: Child, is_chosen: Flags) -> Ints:
    """Move a few of some VNFs, each to the nearest server that suits it from a random one."""
    context, random, paths = child.context, child.random, child.paths.copy()
    genes = np.flatnonzero(is_chosen)
    genes = random.permutation(genes)[: log_uniform(random, len(genes) + 1)]
    paths[genes] = random.integers(len(context.server_cost), size=len(genes))
    if not context.has_pools:
        return context.engine.decode(paths)
    plan = Revision(tour=context.tours[0], is_outdated=True, breadth=context.parameters.breadth)
    return child.revised(with_paths(child.layout, paths), plan)


def one_instance_of(layout: Ints, services: Ints, random: Generator) -> Flags:
    """Mark, among a layout's instances, one of each of some services: mostly the last."""
    owners = services_in(layout)
    order = np.arange(len(owners)) if random.random() < 0.7 else random.permutation(len(owners))
    chosen = np.zeros(owners.max() + 1, int)
    chosen[owners[order]] = order
    is_chosen = np.zeros(len(owners), bool)
    is_chosen[chosen[services]] = True
    return is_chosen


def rework(child: Child, is_removed: Flags, added: Ints) -> Ints:
    """Remove some instances and add others, then anneal the parts concerned."""
    context, random = child.context, child.random
    if context.budget:
        is_removed, added = context.budget.exchange_within(child.layout, is_removed, added)
        if not is_removed.any() and not len(added):
            return child.layout
    kept = without_instances(child.layout, is_removed)
    freed = servers_in(without_instances(child.layout, ~is_removed))
    wanted = np.append(kept, context.unplaced_instances(added))
    plan = Revision()
    if len(added):
        used = context.footprint_on_servers(kept)
        plan = dense_plan(context, random, float(context.allocation.footprint @ child.counts))
        # The servers just freed, then those nearly empty: other gaps lie too far apart.
        is_freed, tour = np.zeros(len(used), bool), plan.tour
        is_freed[freed] = True
        is_roomy = (used < 0.5 * context.server_footprint) & ~is_freed
        plan.tour = np.concatenate([tour[is_freed[tour]], tour[is_roomy[tour]], tour[:1]])
        plan.repacking, plan.servers = (
            child.effort // 2,
            np.unique(plan.tour[: context.parameters.most_repacked]),
        )
    in_focus = context.genes_on(wanted, freed) | (wanted == UNPLACED)
    vnfs = max(int(in_focus.sum()), 1)
    effort = min(child.effort, int(5 * context.parameters.effort_per_vnf * vnfs * child.boost))
    child.anneal(plan, {**_EXCHANGES, "move_chain": 0.1}, effort, vnfs)
    return child.revised(wanted, plan, roles_around(child.context, wanted, in_focus))


def _best_to_add(child: Child, counts: Ints, most: int) -> Ints:
    allocation = child.context.allocation
    growing = np.flatnonzero(np.maximum(counts, 1) < allocation.most)
    gained = child.gains_at(allocation.rows_for(counts)[growing] + 1)
    return allocation.affordable(counts, growing[np.argsort(-gained)])[:most]


def _stretch(size: int, first: int, length: int) -> Flags:
    """Mark a run of genes, which may wrap around."""
    marks = np.zeros(size, bool)
    first %= size
    marks[first : first + length] = marks[: max(first + length - size, 0)] = True
    return marks


exchange = partial(anneal_stretch, _EXCHANGES)
OPERATORS: dict[str, Callable[[Child], Ints]] = {
    "exchange": exchange,
    "move_chains": partial(anneal_stretch, _CHAIN_MOVES),
    "overfill": overfill,
    "reshape": reshape,
    "consolidate": consolidate,
    "ruin": partial(anneal_stretch, {"ruin_servers": 0.6, "ruin_region": 0.4, "swap": 2.0}),
    "refill_pools": refill_pools,
    "resize": resize,
    "choose_sites": choose_sites,
    "repack": repack,
    "squeeze": squeeze,
    "scatter": scatter,
}
# These take each VNF of each instance for a copy of its own.
_WITHOUT_POOLS = {"resize", "choose_sites", "repack", "squeeze", "scatter"}


def shares_for(context: Context, shares: Mapping[str, float]) -> dict[str, float]:
    """Those of the operators that apply to a problem."""
    barred = _WITHOUT_POOLS if context.has_pools else {"refill_pools"}
    barred = barred if context.is_constrained else barred | {"consolidate"}
    barred = barred if context.has_choice_of_sites else barred | {"choose_sites"}
    shares = {name: share for name, share in shares.items() if name not in barred}
    if context.has_pools and "reshape" in shares:  # It alone changes how many instances there are.
        shares["reshape"] += context.parameters.shares.get("resize", 0.0)
    return shares
