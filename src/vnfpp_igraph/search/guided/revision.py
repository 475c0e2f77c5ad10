"""One revision: from a partial layout, through the state, to a layout."""

from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, Records, record_type
from ...compiler.decorators import kernel
from ...problem.layout import instance_starts
from ..replan.budget import Budget
from .context import Context
from .parameters import PARAMETERS
from .state.loading import FROZEN, IN_FOCUS, OPEN, open_state, retime_legs, write_layout
from .state.records import State
from .steps.annealing import ANNEALING_FIELDS, STEPS, anneal
from .steps.completion import complete
from .steps.repacking import Repacking, free_servers

NO_SERVERS = np.zeros(0, np.int32)
_PLAN = record_type(
    **ANNEALING_FIELDS,
    from_gateways="?",
    breadth="i8",
    window="i8",
    largest_first="?",
    space_price="f8",
    repacking="i8",
    only_repacks="?",
    freeing="i8",
    retimes="?",
)


@dataclass
class Revision:
    """What a revision does, in this order. Efforts are in the units of `Parameters`."""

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
    # Emptying servers:
    freeing: int = 0
    # Annealing:
    steps: dict[str, float] = field(default_factory=lambda: {"swap": 1.0})  # and their shares
    effort: int = 0
    heat: float = 0.0
    may_overfill: bool = False
    holds_servers: bool = False
    trust: float = 0.0


class _Work(NamedTuple):
    plan: Records
    shares: Floats
    tour: Ints
    servers: Ints
    is_scarce: Flags
    window: Records
    scratch: Ints
    overfilled: Ints
    repacking: Repacking


def revise(
    context: Context,
    partial_layout: Ints,
    prices: Records,
    plan: Revision,
    seed: int,
    roles: Ints | None = None,
) -> Ints:
    """Return the best layout found. `context.workspace().state` is left at the last one tried."""
    copies = context.counts_in(partial_layout)
    space = context.workspace(len(partial_layout) + int(copies.sum()))
    state = space.state
    state.prices[:] = prices
    state.counts["random"] = seed
    if context.budget:
        state.budget[:] = context.budget.terms(state.prices, seed)
        plan = _within(context.budget, partial_layout, plan)
    shares = list(accumulate(plan.steps.get(step, 0.0) for step in STEPS))
    values = {**vars(plan), "retimes": context.has_limits}
    work = _Work(
        np.array([tuple(map(values.__getitem__, _PLAN.names or ()))], _PLAN),
        np.array([share / shares[-1] for share in shares]),
        np.asarray(plan.tour, np.int32),
        np.asarray(plan.servers, np.int32),
        context.is_scarce,
        *space.arrays,
    )
    roles = np.full(len(partial_layout), IN_FOCUS, np.int8) if roles is None else roles
    layout = np.empty(len(partial_layout), np.int32)
    length = _revise(
        state, work, partial_layout, roles, copies, context.allocation.floor.copy(), layout
    )
    return layout[:length]


def _within(budget: Budget, partial_layout: Ints, plan: Revision) -> Revision:
    """Repacking heeds no price, so it gets only servers whose VNFs could all move."""
    servers = (
        budget.servers_within(partial_layout, plan.servers) if len(plan.servers) else NO_SERVERS
    )
    if len(servers) < 2:
        return replace(plan, repacking=0, freeing=0)
    return replace(plan, servers=servers)


def roles_around(
    context: Context, partial_layout: Ints, in_focus: Flags, is_near: Flags | None = None
) -> Ints:
    """Focus on some genes. Of a large layout, open only the instances with those, or near ones."""
    roles = in_focus.astype(np.int8) * np.int8(IN_FOCUS - OPEN) + np.int8(OPEN)
    has_sources = len(context.engine.catalogue.sources) > 0
    routes = len(partial_layout) + len(context.engine.catalogue.sources)
    if routes <= (PARAMETERS.most_opened_with_sources if has_sources else PARAMETERS.most_opened):
        return roles
    starts = instance_starts(partial_layout)
    is_wanted = in_focus if is_near is None or has_sources else in_focus | is_near
    is_open = np.logical_or.reduceat(is_wanted, starts)
    if has_sources:  # Instances that share sources can only be understood together.
        is_open = np.isin(partial_layout[starts], partial_layout[starts[is_open]])
    roles[np.repeat(~is_open, np.diff(starts, append=len(partial_layout)))] = FROZEN
    return roles


@kernel
def _revise(
    state: State,
    work: _Work,
    partial_layout: Ints,
    roles: Ints,
    copies: Ints,
    needed: Ints,
    layout: Ints,
) -> int:
    plan = work.plan[0]
    open_state(state, partial_layout, roles, copies, needed)
    if state.totals[0].waiting:
        complete(state, plan, work)
    if plan.freeing:
        free_servers(state, work.repacking, work.servers, plan.freeing)
    if plan.retimes:
        retime_legs(state)
    anneal(state, plan, work.shares, work.scratch, work.overfilled)
    return write_layout(state, partial_layout, layout)
