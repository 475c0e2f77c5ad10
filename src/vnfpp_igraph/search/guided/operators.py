"""The named operators. Each makes a child of a layout."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from ...arrays import Flags, Floats, Ints, Records
from ...problem.catalogue import NO_NODE
from ...problem.layout import instance_starts, servers_in, services_in, without_instances
from .construct.packing_plans import dense_plan, servers_near
from .construct.siting import best_swaps, shaken, trip_times
from .context import Context
from .parameters import PARAMETERS
from .prices import Aim, draw_prices
from .revision import Revision, revise, roles_around
from .state.loading import UNPLACED

NOTHING = np.zeros(0, int)
_EXCHANGES = {"relocate": 0.1, "swap": 1.0}
_CHAIN_MOVES = {"move_chain": 1.0, "relocate": 0.2, "swap": 0.5}


@dataclass
class Child:
    """The making of one child. `boost` multiplies the usual effort."""

    context: Context
    layout: Ints
    random: Generator
    aim: Aim = "marginal"
    boost: float = 1.0

    @cached_property
    def counts(self) -> Ints:
        return self.context.counts_in(self.layout)

    @cached_property
    def prices(self) -> Records:
        return draw_prices(self.context, self.counts, self.aim, self.random)

    @cached_property
    def mixed_cost(self) -> Floats:
        """This child's mix of latency and loss, for each row of the relaxation."""
        return self.context.allocation.mixed_cost(self.random.beta(0.7, 0.7))

    @cached_property
    def luck(self) -> Floats:
        """By service, over its footprint: mostly a little noise, and now and then nothing but."""
        noise = 0.02 * np.exp(5 * self.random.random() ** 2)
        return self.random.lognormal(0, noise, len(self.counts)) / self.context.allocation.footprint

    @property
    def effort(self) -> int:
        genes = len(self.layout)
        usual = min(PARAMETERS.effort, PARAMETERS.small_effort_per_gene * genes)
        return int(self.boost * self.thrift * (usual + PARAMETERS.effort_per_gene * genes))

    @property
    def thrift(self) -> float:
        return self.context.budget.thrift if self.context.budget else 1.0

    def revised(self, partial_layout: Ints, plan: Revision, roles: Ints | None = None) -> Ints:
        seed = int(self.random.integers(2**63))
        return revise(self.context, partial_layout, self.prices, plan, seed, roles)

    def anneal(self, plan: Revision, steps: dict[str, float], effort: int, vnfs: int) -> Revision:
        """Have a plan end in annealing. Heat only helps where there is the effort to cool again."""
        heat, trust = self.random.random(2).tolist()
        plan.steps, plan.effort, plan.holds_servers = steps, effort, self.aim == "held"
        heat = heat**2 if self.boost > 1 else heat  # An end of the front is cold already.
        plan.heat = (
            heat * PARAMETERS.most_heat * min(effort / vnfs / PARAMETERS.effort_per_vnf / 2, 1)
        )
        plan.trust = 1 - trust**4
        return plan


def anneal_stretch(steps: dict[str, float], child: Child, may_overfill: bool = False) -> Ints:
    """Anneal a stretch of the layout, about as long as the effort can do justice to."""
    layout, random, effort = child.layout, child.random, child.effort
    length = min(int(effort / PARAMETERS.effort_per_vnf * random.lognormal()) + 8, len(layout))
    plan = child.anneal(Revision(may_overfill=may_overfill), steps, effort, length)
    if length == len(layout):
        return child.revised(layout, plan)
    first = int(random.integers(len(layout)))
    is_near = None
    if len(layout) > PARAMETERS.most_opened:
        half = int(child.thrift * PARAMETERS.section) // 2
        is_near = _stretch(len(layout), first - half, min(length + 2 * half, len(layout)))
    roles = roles_around(child.context, layout, _stretch(len(layout), first, length), is_near)
    return child.revised(layout, plan, roles)


def move_servers(child: Child) -> Ints:
    """Trade servers in use for others, where the same number can give less latency."""
    aim: Aim = "latency" if child.aim == "latency" else "held"
    return anneal_stretch({"move_server": 1.0, "relocate": 0.5}, replace(child, aim=aim))


def choose_sites(child: Child) -> Ints:
    """Choose afresh which servers of a region to use, and send each instance to its best."""
    context, layout, random = child.context, child.layout, child.random
    if not context.has_choice_of_sites:
        return move_servers(child)
    region = servers_near(
        context, np.arange(len(context.server_power)), PARAMETERS.most_sites, random
    )
    column_of = np.full(len(context.server_power), -1)
    column_of[region] = np.arange(len(region))
    services, columns = services_in(layout), column_of[layout[instance_starts(layout) + 1]]
    table = context.engine.catalogue.services
    has_gateway = np.maximum(table["ingress"], table["egress"]) != NO_NODE
    is_moved = (columns >= 0) & has_gateway[services]
    if not 0 < is_moved.sum() <= PARAMETERS.most_sited:
        return move_servers(child)
    services = services[is_moved]
    cost = trip_times(context, services, region) / child.counts[services, None]
    sites = best_swaps(cost, shaken(np.unique(columns[is_moved]), len(region), random))
    origins = region[sites[cost[:, sites].argmin(axis=1)]]
    return context.from_origins(services, origins, without_instances(layout, is_moved))


def resize(child: Child) -> Ints:
    """Remove the instances that gain least, add those that would gain most, or do both."""
    allocation, counts, random = child.context.allocation, child.counts.copy(), child.random
    step = log_uniform(random, 3 + PARAMETERS.largest_resize * counts.sum())
    shrinks, grows = ((True, False), (False, True), (True, True))[random.integers(3)]
    removed = added = NOTHING
    if shrinks:
        spare = np.flatnonzero(counts > allocation.floor)
        row = allocation.rows_for(counts)[spare]
        lost = (child.mixed_cost[row - 1] - child.mixed_cost[row] + 1e-12) * child.luck[spare]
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
    in_use = np.flatnonzero(np.bincount(servers_in(layout)))
    count = max(log_uniform(child.random, PARAMETERS.most_repacked * child.boost), 8)
    servers = servers_near(context, in_use, min(count, PARAMETERS.most_repacked), child.random)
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
    tour = np.roll(tour, random.integers(len(tour)))[: PARAMETERS.most_repacked]
    free = (context.server_footprint - context.footprint_on_servers(layout))[tour].cumsum()
    needed = context.allocation.footprint[added].sum() * context.server_footprint.sum()
    if free[-1] < needed:
        return exchange(child)
    servers = tour[: np.searchsorted(free, needed * random.uniform(1.2, 3)) + 2]
    partial_layout = np.append(layout, context.unplaced_instances(added))
    in_focus = context.genes_on(partial_layout, servers) | (partial_layout == UNPLACED)
    plan = Revision(servers=servers, repacking=child.effort // 2, only_repacks=True)
    child.anneal(plan, _EXCHANGES, child.effort // 2, int(in_focus.sum()))
    return child.revised(partial_layout, plan, roles_around(context, partial_layout, in_focus))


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
    partial_layout = np.append(kept, context.unplaced_instances(added))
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
            np.unique(plan.tour[: PARAMETERS.most_repacked]),
        )
    in_focus = context.genes_on(partial_layout, freed) | (partial_layout == UNPLACED)
    vnfs = max(int(in_focus.sum()), 1)
    effort = min(child.effort, int(5 * PARAMETERS.effort_per_vnf * vnfs * child.boost))
    child.anneal(plan, {**_EXCHANGES, "move_chain": 0.1}, effort, vnfs)
    return child.revised(
        partial_layout, plan, roles_around(child.context, partial_layout, in_focus)
    )


def _best_to_add(child: Child, counts: Ints, most: int) -> Ints:
    allocation = child.context.allocation
    growing = np.flatnonzero(np.maximum(counts, 1) < allocation.most)
    row = allocation.rows_for(counts)[growing]
    gained = (child.mixed_cost[row] - child.mixed_cost[row + 1] + 1e-12) * child.luck[growing]
    return allocation.affordable(counts, growing[np.argsort(-gained)])[:most]


def log_uniform(random: Generator, bound: float) -> int:
    return int(bound ** random.random())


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
    "overfill": partial(anneal_stretch, _CHAIN_MOVES, may_overfill=True),
    "resize": resize,
    "move_servers": move_servers,
    "choose_sites": choose_sites,
    "open_and_close": partial(anneal_stretch, {"open_server": 1, "close_server": 1, "relocate": 8}),
    **{
        step: partial(anneal_stretch, {step: 1.0, "swap": 2.0})
        for step in ("ruin_servers", "ruin_rack", "ruin_region", "ruin_service")
    },
    "repack": repack,
    "squeeze": squeeze,
    "scatter": scatter,
}
