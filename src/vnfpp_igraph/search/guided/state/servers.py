"""Copies on servers: the room that they take, their price, and how busy they make a server."""

from typing import Any

from ....compiler.decorators import inlined, routine
from ....model.power import with_vnf, without_vnf
from ....problem.catalogue import SIZE
from ....problem.room import occupy
from ...replan.moves import count_copy
from .costs import LEAST_OVERRUN, cohesion
from .journal import note_host
from .records import State

NO_EXCESS = 1e-200
# The share of the time for which a VNF is idle at least, so that it can be divided out again.
LEAST_IDLE = 1e-4


@routine
def take_room(state: State, vnf: int, server: int, copies: int) -> None:
    """Count copies in or, if negative, out of the accounts that the journal does not hold."""
    occupy(state.catalogue, state.room, vnf, server, float(copies))
    for _ in range(abs(copies) if len(state.homes.table) else 0):
        state.totals[0].moves += count_copy(state.homes, vnf, server, 1 if copies > 0 else -1)


@routine
def count_copies(state: State, vnf: int, server: int, copies: int, guests: int) -> None:
    """Give a server so many more copies of a VNF, and so many more guests or stations."""
    host, totals, measures = note_host(state.hosts, state, server), state.totals[0], state.measures
    totals.in_use += int(host.count + guests > 0) - int(host.count > 0)
    host.count += guests
    if copies == 0:
        return
    take_room(state, vnf, server, copies)
    host.fill += copies * measures.footprint[vnf]
    totals.cost += copies * (
        measures.copy_price[vnf] + state.prices[0].copies * measures.footprint[vnf]
    )
    guidance = state.prices[0].room * host.fill - cohesion(state, host.fill, host.footprint)
    totals.guidance += guidance - host.guidance
    host.guidance, excess = guidance, 0.0
    for resource in range(len(measures.per_unit)):
        excess += max(-state.room.free[server, resource], 0.0) * measures.per_unit[resource]
    excess = excess + LEAST_OVERRUN if excess > NO_EXCESS else 0.0
    totals.excess += excess - host.excess
    totals.penalty += host.penalty * (excess - host.excess)
    totals.overfull += int(excess > 0) - int(host.excess > 0)
    host.excess = excess


@inlined
def count_work(state: State, vnf: int, server: int, copies: int, idle: float, sign: int) -> None:
    """Add copies that are `idle` so much to how busy a server is; with -1, take them out."""
    host, node = note_host(state.hosts, state, server), state.fabric.queues[server]
    is_linear, size = state.fabric.has_linear_power, copies * state.catalogue.demand[vnf, SIZE]
    if sign > 0:
        idle = with_vnf(is_linear, node, host.vnfs_idle, size, idle)
    else:
        idle = without_vnf(is_linear, node, host.vnfs_idle, size, idle)
    idle = idle if is_linear else max(idle, 1e-200)
    host.vnfs_idle = min(idle, 1.0) if host.count else 1.0


@inlined
def has_room(state: State, vnf: int, server: int, copies: int) -> bool:
    for resource in range(state.room.free.shape[1] if copies else 0):
        if copies * state.catalogue.demand[vnf, resource] > state.room.free[server, resource]:
            return False
    return True


@inlined
def free_footprint(state: State, server: int) -> float:
    free = 0.0
    for resource in range(len(state.measures.weight)):
        free += state.room.free[server, resource] * state.measures.weight[resource]
    return free


@inlined
def copy_cost(state: State, slot: Any) -> float:
    per_footprint = state.prices[0].copies + state.prices[0].room
    return state.measures.copy_price[slot.vnf] + per_footprint * slot.footprint
