"""What the state's parts cost, in units of energy; and quick estimates, to screen changes by."""

import math
from typing import Any

from ...compiled import inlined, routine
from ...model.objectives import NEGLIGIBLE_LOSS
from ...model.power import class_power
from ...model.queues import queue_state
from ...network.ecmp import CACHE_FULL, forget_routes, route_between
from ...problem.room import NOWHERE
from .records import State

# A queue whose load is this many packets' worth below 1 loses a negligible share.
_SAFE_MARGIN = -math.log(NEGLIGIBLE_LOSS)
# Less than this is what rounding leaves of legs that were taken off again.
_NO_VISITS = 1e-10


@inlined
def is_on(host: Any) -> bool:
    return host.count > 0 or host.visits > _NO_VISITS


@inlined
def wait_and_loss(node: Any, arriving: float) -> tuple[float, float]:
    traffic = max(arriving, 0.0) / node.members
    spare = node.service_rate - traffic
    if spare * node.queue_length > _SAFE_MARGIN * node.service_rate:
        return 1 / spare, 0.0
    loss, _, wait, _ = queue_state(traffic, node.service_rate, int(node.queue_length))
    return wait, loss


@inlined
def host_cost(state: State, host: Any) -> float:
    """A queue's power, and the latency and loss that it causes beyond those that legs count."""
    if not is_on(host):
        return 0.0
    node, prices = state.fabric.queues[host.number], state.prices[0]
    wait, loss = wait_and_loss(node, host.arriving)
    cost = class_power(node, host.arriving * (1 - loss), host.vnfs_idle)
    cost += host.visits * (prices.latency * (wait - host.wait) + prices.loss * (loss - host.loss))
    return cost - _cohesion(state, host.fill, host.bulk)


@inlined
def price_service(state: State, service: Any) -> None:
    """Bring a service's overrun and cost, and their totals, up to date."""
    prices, totals = state.prices[0], state.totals[0]
    limits = state.catalogue.services[service.number]
    overrun = _overrun(state, service.latency, limits.max_latency)
    overrun += _overrun(state, service.loss, limits.max_loss)
    cost = prices.latency * service.latency + prices.loss * service.loss + prices.overrun * overrun
    totals.cost += cost - service.cost
    totals.overrun += overrun - service.overrun
    service.cost, service.overrun = cost, overrun


@routine
def estimated_change(state: State) -> float:
    """A hopeful estimate of `change_in_cost`, which routes nothing."""
    counts, journal, change = state.counts[0], state.journal, 0.0
    for entry in range(counts.noted_hosts):
        old = journal.hosts[entry]
        host, node = state.hosts[old.number], state.fabric.queues[old.number]
        if host.count or not old.count:
            change += class_power(node, 0.0, host.vnfs_idle)
        if is_on(old):
            change -= class_power(node, 0.0, old.vnfs_idle)
        change += _cohesion(state, old.fill, old.bulk) - _cohesion(state, host.fill, host.bulk)
    for entry in range(counts.noted_slots):
        index = journal.slots[entry].number
        slot, source = state.slots[index], state.slots[index - 1].server
        if source != slot.source or slot.server != slot.target:
            change += leg_estimate(state, index, source, slot.server)
            change -= slot.leg_estimate * state.prices[0].congestion
            change -= state.prices[0].overrun * state.services[slot.service].overrun
    counts.effort += counts.noted_slots
    return change


@routine
def joining_estimate(state: State, index: int, server: int, before: int, after: int) -> float:
    """What a waiting VNF would cost on a server, between its nearest placed stops."""
    slot, host, queues = state.slots[index], state.hosts[server], state.fabric.queues
    cost = class_power(queues[server], 0.0, host.vnfs_idle * slot.idle)
    if is_on(host):
        cost -= class_power(queues[server], 0.0, host.vnfs_idle)
    gate = state.fabric.access[server].gate
    if gate != server and not is_on(state.hosts[gate]):
        cost += class_power(queues[gate], 0.0, 1.0)
    cost += _cohesion(state, host.fill, host.bulk)
    cost -= _cohesion(state, host.fill + slot.bulk, host.bulk)
    time = 0.0
    for side in range(2):
        leg_time, power = _idle_leg(state, server if side else before, after if side else server)
        time += leg_time
        cost += state.slots[index + side].inflow * power
    latency = state.services[slot.service].latency + slot.share * time
    overrun = _overrun(state, latency, state.catalogue.services[slot.service].max_latency)
    state.counts[0].effort += 3
    return cost + state.prices[0].latency * slot.share * time + state.prices[0].overrun * overrun


@inlined
def leg_estimate(state: State, index: int, source: int, target: int) -> float:
    """What the leg into a slot would cost between two queues, if nothing else passed there."""
    time, power = _idle_leg(state, source, target)
    slot = state.slots[index]
    return slot.inflow * power + slot.share * state.prices[0].latency * time


@routine
def _idle_leg(state: State, source: int, target: int) -> tuple[float, float]:
    """The time that a leg adds to staying put, and the power that a unit of its traffic draws."""
    if source == target or min(source, target) == NOWHERE:
        return 0.0, 0.0
    fabric, number = state.fabric, route_of(state, source, target)
    time = fabric.access[source].delay + fabric.access[target].delay + state.hosts[target].wait
    if number >= 0:
        return time + state.routes.known[number].transit, state.routes.known[number].power
    gate = fabric.queues[~number]
    power = 0.0 if gate.is_server else (gate.active_power - gate.idle_power) / gate.service_rate
    return time + state.hosts[~number].wait, power


@routine
def route_of(state: State, source: int, target: int) -> int:
    """Return the route between two queues. It is good only until the next call."""
    while True:
        route = route_between(state.fabric, state.routes, source, target)
        if route != CACHE_FULL:
            return route
        forget_routes(state.routes)


@inlined
def _cohesion(state: State, fill: float, bulk: float) -> float:
    share = min(fill / (bulk + 1e-200), 1.0)
    return state.prices[0].cohesion * share * share


@inlined
def _overrun(state: State, figure: float, limit: float) -> float:
    aim = max(limit * (1 - state.prices[0].margin), 1e-200)
    return min(figure / aim - 1, 1e6) if figure > aim else 0.0
