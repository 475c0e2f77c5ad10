"""A quick estimate of what a change to a draft costs, in units of energy.

It takes the traffic as if no node lost any, so it only steers: the model scores every finished
placement.
"""

from ...compiled import inlined
from ...model.queues import queue_state
from ...problem.room import NOWHERE
from .draft import Draft, route_of

# A queue whose load is this many packets' worth below 1 loses almost nothing.
_SAFE_MARGIN = 12.0
_NO_VISITS = 1e-10


@inlined
def host_cost(draft: Draft, queue: int) -> float:
    """The power of a server or class of switches, and the latency and loss that it causes."""
    host, node, prices = draft.hosts[queue], draft.fabric.queues[queue], draft.prices[0]
    if host.count == 0 and host.visits < _NO_VISITS:
        return 0.0
    traffic = max(host.traffic, 0.0) / node.members
    spare = node.service_rate - traffic
    if spare * node.queue_length > _SAFE_MARGIN * node.service_rate:
        loss, wait, idle = 0.0, 1 / spare, spare / node.service_rate
    else:
        loss, _, wait, idle = queue_state(traffic, node.service_rate, int(node.queue_length))
    power = node.active_power - (node.active_power - node.idle_power) * idle * host.idle
    cost = node.members * power + host.visits * (prices.latency * wait + prices.loss * loss)
    if host.count:
        fill = host.used / (draft.catalogue.capacity[queue, 0] + 1e-200)
        cost -= prices.cohesion * fill * fill
    return cost


@inlined
def note_change(draft: Draft, queue: int) -> None:
    """Remember a host as it is, the first time that an exchange is about to change it."""
    host = draft.hosts[queue]
    if not host.is_changed:
        old = draft.changed[draft.changes[0]]
        old.queue, old.count, old.idle, old.used = queue, host.count, host.idle, host.used
        old.traffic, old.visits = host.traffic, host.visits
        host.is_changed = True
        draft.changes[0] += 1


@inlined
def price_changes(draft: Draft) -> float:
    """Return by how much the changed hosts' cost has risen."""
    rise = 0.0
    for entry in range(draft.changes[0]):
        change = draft.changed[entry]
        change.new_cost = host_cost(draft, change.queue)
        rise += change.new_cost - draft.hosts[change.queue].cost
    return rise


@inlined
def close_changes(draft: Draft, is_kept: bool) -> None:
    """Keep or undo the changes that were just priced."""
    for entry in range(draft.changes[0]):
        old = draft.changed[entry]
        host = draft.hosts[old.queue]
        host.is_changed = False
        if is_kept:
            host.cost = old.new_cost
        else:
            host.count, host.idle, host.used = old.count, old.idle, old.used
            host.traffic, host.visits = old.traffic, old.visits
    draft.changes[0] = 0


@inlined
def load_leg(draft: Draft, index: int, sign: int) -> tuple[float, float]:
    """Add the leg into a slot to the hosts on its route, or with a `sign` of -1 take it off.

    Return the change in its service's latency from link delays, and in all when hardly loaded.
    """
    slot, fabric = draft.slots[index], draft.fabric
    source, target = draft.slots[index - 1].server, slot.server
    if source == NOWHERE or target == NOWHERE:
        return 0.0, 0.0
    flow, weight = sign * slot.inflow, sign * slot.weight
    _load(draft, source, flow, weight)
    if source == target:
        return 0.0, 0.0
    number = route_of(draft, source, target)
    gate = ~number if number < 0 else fabric.access[source].gate
    if gate != source:
        _load(draft, gate, flow, weight)
    if target != (gate if number < 0 else fabric.access[target].gate):
        _load(draft, target, flow, weight)
    access = fabric.access[source].delay + fabric.access[target].delay
    if number < 0:
        return weight * access, weight * (access + 1 / fabric.queues[~number].service_rate)
    route = draft.routes.known[number]
    for step_number in range(route.first_step, route.end_step):
        step = draft.routes.steps[step_number]
        _load(draft, step.queue, flow * step.chance, weight * step.chance)
    return weight * (access + route.delay), weight * (access + route.transit)


@inlined
def _load(draft: Draft, queue: int, flow: float, weight: float) -> None:
    note_change(draft, queue)
    draft.hosts[queue].traffic += flow
    draft.hosts[queue].visits += weight


@inlined
def idle_leg_cost(draft: Draft, index: int, source: int, target: int) -> float:
    """What the leg into a slot would cost between two queues, whatever else passes there."""
    if source == target or min(source, target) == NOWHERE:
        return 0.0
    fabric, slot, prices = draft.fabric, draft.slots[index], draft.prices[0]
    number = route_of(draft, source, target)
    transit = fabric.access[source].delay + fabric.access[target].delay
    transit += 1 / fabric.queues[target].service_rate
    if number >= 0:
        power = draft.routes.known[number].power
        transit += draft.routes.known[number].transit
    else:
        gate = fabric.queues[~number]
        power = 0.0 if gate.is_server else (gate.active_power - gate.idle_power) / gate.service_rate
        transit += 1 / gate.service_rate
    return slot.inflow * power + slot.weight * prices.latency * transit * prices.congestion
