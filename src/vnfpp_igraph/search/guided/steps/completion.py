"""Finds a server for every waiting VNF, and drops the instances for which that fails."""

from typing import Any

from ....arrays import Flags, Ints
from ....compiler.decorators import inlined, routine
from ....paper.cached import reset_nearby
from ....problem.catalogue import NO_NODE
from ....problem.room import NOWHERE
from ..state.best import keep
from ..state.changes import assign, is_waiting, settle, settle_if_many
from ..state.records import State
from ..state.servers import free_footprint
from .draws import draw_in_use
from .filling import fill_servers
from .insertion import give_up, insert, server_near
from .repacking import repack


@routine
def complete(state: State, plan: Any, work: Any) -> None:
    """The choosy VNFs go first, then the servers are filled, and what is left goes anywhere."""
    if not plan.only_repacks:
        reset_nearby(state.nearby)
        _insert_choosy(state, plan, work.tour, work.is_scarce)
        last = fill_servers(state, plan, work.tour, work.window) if plan.window else work.tour[0]
        _insert_rest(state, plan, last)
        settle(state)
    if state.totals[0].waiting and plan.repacking:
        repack(state, work.repacking, work.servers, plan.repacking, True)
    for index in range(state.counts[0].slots if state.totals[0].waiting else 0):
        if is_waiting(state, index) and plan.starts_overfull:
            assign(state, index, server_near(state, index, draw_in_use(state, NOWHERE), 2, True))
        if is_waiting(state, index):
            give_up(state, index)
    settle(state)
    keep(state)


@inlined
def _insert_choosy(state: State, plan: Any, tour: Ints, is_scarce: Flags) -> None:
    """Those that few servers can take, and then perhaps the chains with a gateway to be near."""
    slots = state.slots
    for scarce_only in range(1, -1 if plan.from_gateways else 0, -1):
        stop, ahead = 0, 0.0  # follows where the filling will have got to
        for index in range(state.counts[0].slots):
            if not is_waiting(state, index):
                continue
            slot = slots[index]
            ahead += slot.footprint
            while stop < len(tour) - 1 and ahead > free_footprint(state, tour[stop]):
                ahead -= free_footprint(state, tour[stop])
                stop += 1
            service = state.catalogue.services[slot.service]
            has_gateway = service.has_entry or service.egress != NO_NODE
            if is_scarce[slot.vnf] if scarce_only else has_gateway:
                _insert_or_drop(state, plan, index, tour[stop])


@inlined
def _insert_rest(state: State, plan: Any, last: int) -> None:
    too_large = 1e300
    for index in range(state.counts[0].slots):
        if not is_waiting(state, index):
            continue
        slot = state.slots[index]
        # Spares a full datacentre a search for each instance that is only nice to have.
        if not state.instances[slot.instance].is_needed and slot.footprint >= too_large:
            give_up(state, index)
        elif not _insert_or_drop(state, plan, index, last):
            too_large = min(too_large, slot.footprint)
        elif not plan.window:
            last = slot.server


@routine
def _insert_or_drop(state: State, plan: Any, index: int, origin: int) -> bool:
    """A VNF of a needed instance is left waiting instead."""
    slot = state.slots[index]
    is_placed = insert(state, index, origin, plan.breadth)
    if not is_placed and not state.instances[slot.instance].is_needed:
        give_up(state, index)
    if plan.breadth:
        settle(state)
    else:
        settle_if_many(state)
    return is_placed
