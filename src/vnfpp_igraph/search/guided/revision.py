"""One revision: from a layout that may have gaps, through the state, to a layout."""

from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, Records, record_type, records
from ...compiler.decorators import kernel
from ...problem.layout import (
    COPIES,
    assembled,
    instance_starts,
    paths_in,
    pools_in,
    services_in,
    weights_in,
    without_instances,
)
from ..replan.budget import Budget
from .context import Context
from .state.loading import FROZEN, IN_FOCUS, OPEN, PINNED, Parts, open_state, write_layout
from .state.records import PRICES, State
from .state.workspace import SURGES_PER_STATION
from .steps.annealing import ANNEALING_FIELDS, STEPS
from .steps.completion import complete
from .steps.repacking import Repacking, free_servers
from .steps.rounds import ROUND_FIELDS, anneal_in_rounds

# The slots for instances that a revision may add, beyond a share of those that it starts with.
_SPARE_SLOTS, _SPARE_SHARE = 2_000, 0.05
NO_SERVERS = np.zeros(0, np.int32)
_PLAN = record_type(
    **ANNEALING_FIELDS,
    **ROUND_FIELDS,
    keeps_copies="?",
    is_outdated="?",
    starts_overfull="?",
    from_gateways="?",
    breadth="i8",
    window="i8",
    largest_first="?",
    space_price="f8",
    repacking="i8",
    only_repacks="?",
    freeing="i8",
)


@dataclass(kw_only=True)
class Revision:
    """What a revision does, in this order. Efforts are in the units of `Parameters`."""

    # Opening:
    pool_loads: Floats | None = None  # by pool: how full a copy may be; by default, least full
    keeps_copies: bool = True  # whether a pool keeps the copies that its load does not need
    is_outdated: bool = False  # whether masks and counters may bar VNFs from where they are
    # Placing the VNFs that wait:
    tour: Ints = field(default_factory=lambda: np.zeros(1, np.int32))  # the servers to fill
    from_gateways: bool = False  # whether to insert the chains that have one, before filling
    breadth: int = 0  # how many servers an insertion compares
    window: int = 0  # how many waiting VNFs a server chooses from; with 0, all are inserted
    largest_first: bool = False  # whether a server starts with the largest, not the longest waiting
    space_price: float = 0.0  # of a typical server left unused
    repacking: int = 0  # the effort to find room for needed VNFs that are left over
    only_repacks: bool = False  # whether to leave all that wait to that
    servers: Ints = field(default_factory=lambda: NO_SERVERS)  # those to repack or free
    starts_overfull: bool = False  # whether those left over then overfill a server, or are dropped
    # Emptying servers:
    freeing: int = 0
    # Annealing, as steps/annealing.py and steps/rounds.py explain:
    steps: dict[str, float] = field(default_factory=lambda: {"swap": 1.0})  # and their shares
    effort: int = 0
    heat: float = 0.0
    least_temperature: float = 0.0
    leniency: float = 1.0
    growth: float = 0.0
    trust: float = 0.0
    rounds: int = 1
    closing: float = 0.0
    leeway: float = 0.0
    holds_servers: bool = False
    among_used: float = 0.0


class _StepSpace(NamedTuple):
    plan: Records
    shares: Floats
    tour: Ints
    servers: Ints
    is_scarce: Flags
    window: Records
    scratch: Ints
    repacking: Repacking


def revise(
    context: Context,
    layout: Ints,
    prices: Records,
    plan: Revision,
    seed: int,
    roles: Ints | None = None,
) -> Ints:
    """Return the best layout found. `context.workspace().state` is left at the last one tried."""
    paths, weights, pools = paths_in(layout), weights_in(layout), pools_in(layout)
    slots = int((len(paths) + len(weights)) * (1 + _SPARE_SHARE)) + _SPARE_SLOTS
    roles = np.full(len(paths), IN_FOCUS, np.int8) if roles is None else roles
    frozen_loads = _frozen_loads(context, layout, roles)
    # Any one step, or the return to the best, starts at most a station for each slot.
    stations = (len(pools) + 2 * slots) * context.has_pools
    space = context.workspace(slots, stations + 2 * slots * context.has_pools)
    state = space.state
    state.counts["most_slots"], state.counts["most_stations"] = slots, stations
    state.counts["most_surges"] = min(len(state.surges), SURGES_PER_STATION * stations)
    if context.has_pools:
        loads = context.pool_loads.levels[0] if plan.pool_loads is None else plan.pool_loads
        state.full_copies[:] = context.pool_loads.full_copies(loads)
    state.prices[:] = prices
    state.counts["random"] = seed
    if context.budget:
        state.budget[:] = context.budget.terms(state.prices, seed)
        plan, pinned = _within(context.budget, layout, plan), context.budget.pinned_genes
        roles[pinned] = np.where(roles[pinned] == FROZEN, FROZEN, PINNED)
    shares = list(accumulate(plan.steps.get(step, 0.0) for step in STEPS))
    values = {**vars(plan), "retimes": context.has_limits}
    work = _StepSpace(
        np.array([tuple(map(values.__getitem__, _PLAN.names or ()))], _PLAN),
        np.array([share / shares[-1] for share in shares]),
        np.asarray(plan.tour, np.int32),
        np.asarray(plan.servers, np.int32),
        context.is_scarce,
        *space.arrays,
    )
    needed = context.allocation.floor.copy()
    parts = Parts(paths, weights, np.array(pools), roles, needed, frozen_loads)
    paths, weights = np.empty(slots, np.int32), np.empty(slots // 3 + 1)
    length, count = _revise(state, work, parts, paths, weights)
    paths = paths[:length].copy()
    return _with_pools(state, paths, weights[:count]) if context.has_pools else paths


def overrun_after_failures(context: Context, layout: Ints) -> float:
    """By the state's account: the instances and copies that it lacks, and limits that break."""
    least = np.inf
    for loads in reversed(context.pool_loads.levels):
        opened = revise(
            context, layout, records(PRICES, 1, overrun=1.0), Revision(pool_loads=loads), 0
        )
        state = context.workspace().state
        lacking = pools_in(opened)[:, COPIES].sum() - pools_in(layout)[:, COPIES].sum()
        overrun = state.services["failure_overrun"].sum() + state.detours["excess"].sum()
        least = min(least, float(overrun + max(lacking, 0)))
        if lacking > 0 or not overrun:  # Emptier copies could only be more still.
            break
    return least


def _frozen_loads(context: Context, layout: Ints, roles: Ints) -> Records:
    """They take an evaluation to find, which only pays where links may fill."""
    scorer = context.engine.scorer
    if not context.links_may_bind or roles.min(initial=OPEN) != FROZEN:
        return scorer.traffic.loads[:0]
    scorer.score([without_instances(layout, roles[instance_starts(layout)] != FROZEN)])
    return scorer.traffic.loads


def _with_pools(state: State, paths: Ints, weights: Floats) -> Ints:
    """Add the best solution's copies, and its weights in their lowest terms."""
    stations, services = state.stations[: state.totals[0]["stations"]], services_in(paths)
    if weights.max(initial=1) > 1 and (weights == weights.round()).all():
        divisor = np.zeros(len(state.services), np.int64)
        np.gcd.at(divisor, services, weights.astype(np.int64))
        weights = weights / divisor[services]
    rows = np.column_stack([stations[name] for name in ("pool", "server", "kept_copies")])
    return assembled(paths, weights, rows)


def _within(budget: Budget, layout: Ints, plan: Revision) -> Revision:
    """Repacking heeds no price, so it gets only servers whose VNFs could all move."""
    servers = budget.servers_within(layout, plan.servers) if len(plan.servers) else NO_SERVERS
    if len(servers) < 2:
        return replace(plan, repacking=0, freeing=0)
    return replace(plan, servers=servers)


def roles_around(
    context: Context, layout: Ints, in_focus: Flags, is_near: Flags | None = None
) -> Ints:
    """Focus on some genes. Of a large layout, open only the instances with those, or near ones."""
    roles = in_focus.astype(np.int8) * np.int8(IN_FOCUS - OPEN) + np.int8(OPEN)
    has_sources = len(context.engine.catalogue.sources) > 0
    routes = len(roles) + len(context.engine.catalogue.sources)
    if routes <= (
        context.parameters.most_opened_with_sources
        if has_sources
        else context.parameters.most_opened
    ):
        return roles
    starts = instance_starts(layout)
    is_wanted = (
        in_focus if is_near is None or (has_sources and not is_near.all()) else in_focus | is_near
    )
    is_open = np.logical_or.reduceat(is_wanted, starts)
    if has_sources or context.is_constrained:  # Then shares change, and with them whole services.
        is_open = np.isin(services := services_in(layout), services[is_open])
    roles[np.repeat(~is_open, np.diff(starts, append=len(roles)))] = FROZEN
    return roles


@kernel
def _revise(
    state: State, work: _StepSpace, parts: Parts, paths: Ints, weights: Floats
) -> tuple[int, int]:
    plan = work.plan[0]
    open_state(state, parts, plan.keeps_copies, plan.is_outdated)
    if state.totals[0].waiting:
        complete(state, plan, work)
    if plan.freeing:
        free_servers(state, work.repacking, work.servers, plan.freeing)
    anneal_in_rounds(state, plan, work.shares, work.scratch)
    return write_layout(state, parts, paths, weights)
