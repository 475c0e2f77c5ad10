"""Quick estimates of costs, which route nothing. They screen and rank; the state decides."""

import math

from ....compiler.decorators import inlined, routine
from ....model.power import with_vnf
from ....network.fabric import NO_QUEUE
from ....network.network import TIE
from ....network.routing.anycast import weight_from
from ....network.routing.ecmp import route_making_room
from ....problem.catalogue import SIZE
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from .costs import cohesion, draws_power, link_overrun, overrun_of, running_cost
from .records import State
from .servers import copy_cost
from .stations import further_copies


@routine
def estimated_change(state: State, strictness: float) -> float:
    """A hopeful estimate of `change_in_cost`, with that price on the change in the penalty."""
    counts, journal = state.counts[0], state.journal
    totals, before = state.totals[0], journal.totals[0]
    change = totals.cost - before.cost + totals.guidance - before.guidance
    penalty = (
        totals.penalty
        - before.penalty
        - before.penalty * (before.overloaded + before.overloaded_detours > 0)
    )
    for entry in range(counts.noted_stations if len(state.surges) else 0):
        station = state.stations[journal.stations[entry].number]
        if station.peak > 0:  # Its surges are yet to follow, and may free copies.
            return -math.inf
    for entry in range(counts.noted_hosts):
        old = journal.hosts[entry]
        host = state.hosts[old.number]
        if host.count:
            change += running_cost(state, host, 0.0, host.vnfs_idle) + host.price
        if draws_power(state, old):
            change -= running_cost(state, old, 0.0, old.vnfs_idle) + old.price * (old.count > 0)
    for entry in range(counts.noted_slots):
        index = journal.slots[entry].number
        slot, source = state.slots[index], state.slots[index - 1].server
        if source != slot.source or slot.server != slot.target:
            change += leg_estimate(state, index, source, slot.server)
            change -= slot.leg_estimate * state.prices[0].congestion
            penalty -= state.services[slot.service].penalty * state.services[slot.service].overrun
            if slot.is_fed:
                change += _feed_estimate(state, slot.service, slot.target, slot.server)
    counts.effort += counts.noted_slots
    return change + strictness * penalty


@routine
def joining_estimate(state: State, index: int, server: int, before: int, after: int) -> float:
    """What a waiting VNF would cost on a server, between its nearest placed stops."""
    slot, host, fabric = state.slots[index], state.hosts[server], state.fabric
    node, size = fabric.queues[server], state.catalogue.demand[slot.vnf, SIZE]
    copies, idle = 1, slot.idle
    if slot.pool != NO_POOL:
        copies = further_copies(state, index, server)
        idle = max(1 - slot.offered / state.catalogue.vnfs[slot.vnf].service_rate, 0.0)
    idle = with_vnf(fabric.has_linear_power, node, host.vnfs_idle, size, idle)
    cost = running_cost(state, host, 0.0, idle) + copies * copy_cost(state, slot)
    cost += 0.0 if host.count else host.price
    if draws_power(state, host):
        cost -= running_cost(state, host, 0.0, host.vnfs_idle)
    gate = state.hosts[fabric.access[server].gate]
    if fabric.queues[gate.number].traffic_draws_power and not draws_power(state, gate):
        cost += running_cost(state, gate, 0.0, 1.0) if gate.number != server else 0.0
    cost += cohesion(state, host.fill, host.footprint)
    cost -= cohesion(state, host.fill + copies * slot.footprint, host.footprint)
    time = 0.0
    for side in range(2):
        source, target = server if side else before, after if side else server
        leg_time, power = idle_leg(state, source, target)
        time += leg_time
        cost += state.slots[index + side].inflow * power * state.prices[0].watt
        if len(fabric.queues) > len(fabric.access):
            source = _nearest_source(state, slot.service, server) if source == NOWHERE else source
            if NOWHERE != source != target != NOWHERE:
                cost += _link_tolls(state, index + side, source, target)
    if slot.is_fed:
        cost += _feed_estimate(state, slot.service, NOWHERE, server)
    # An instance that no source has turned to yet is taken for a typical one.
    share, prices = slot.share or 1 / state.services[slot.service].instances, state.prices[0]
    latency = state.services[slot.service].latency + share * time
    overrun = overrun_of(state, latency, state.catalogue.services[slot.service].max_latency)
    state.counts[0].effort += 2
    return cost + prices.latency * share * time + prices.overrun * overrun


@inlined
def leg_estimate(state: State, index: int, source: int, target: int) -> float:
    """What the leg into a slot would cost between two queues, if nothing else passed there."""
    time, power = idle_leg(state, source, target)
    return leg_cost(state, index, time, power)


@inlined
def leg_cost(state: State, index: int, time: float, power: float) -> float:
    slot, prices = state.slots[index], state.prices[0]
    return slot.inflow * power * prices.watt + slot.share * prices.latency * time


@routine
def route_of(state: State, source: int, target: int) -> int:
    """Return the route between two queues. It is good only until the next call."""
    route = route_making_room(state.fabric, state.routes, source, target)
    if route >= 0:
        known = state.routes.known[route]
        state.counts[0].effort += (known.end_step - known.first_step) // 3
    return route


@routine
def idle_leg(state: State, source: int, target: int) -> tuple[float, float]:
    """The time that a leg adds to staying put, and the power that a unit of its traffic draws."""
    if source == target or min(source, target) == NOWHERE:
        return 0.0, 0.0
    fabric, number = state.fabric, route_of(state, source, target)
    up, down = fabric.access[source], fabric.access[target]
    time = up.delay + down.delay + state.hosts[target].wait
    time += state.hosts[up.uplink].wait if up.uplink != NO_QUEUE else 0.0
    time += state.hosts[down.uplink + 1].wait if down.uplink != NO_QUEUE else 0.0
    if number >= 0:
        return time + state.routes.known[number].transit, state.routes.known[number].power
    gate = fabric.queues[~number]
    power = 0.0 if gate.is_server else (gate.active_power - gate.idle_power) / gate.service_rate
    return time + state.hosts[~number].wait, power


@inlined
def _nearest_source(state: State, number: int, server: int) -> int:
    """The queue of that one of a service's sources, or `NOWHERE` if it has none."""
    service, nearest, least = state.catalogue.services[number], NOWHERE, math.inf
    for place in range(service.first_source, service.end_source):
        source = state.catalogue.sources[place]
        if weight_from(state.anycast, source.column, server) < least:
            least = weight_from(state.anycast, source.column, server)
            nearest = state.fabric.queue_of[source.node] + 0
    return nearest


@routine
def _link_tolls(state: State, index: int, source: int, target: int) -> float:
    """What the leg into a slot would cost in the queues of links, beyond their idle time."""
    up, down = state.fabric.access[source].uplink, state.fabric.access[target].uplink
    cost = _link_toll(state, index, up, 1.0)
    cost += _link_toll(state, index, down + 1 if down != NO_QUEUE else NO_QUEUE, 1.0)
    number = route_of(state, source, target)
    if number >= 0:
        route = state.routes.known[number]
        for row in range(route.first_step, route.end_step):
            step = state.routes.steps[row]
            cost += _link_toll(state, index, step.link, step.chance)
            state.counts[0].effort += 1
    return cost


@routine
def _link_toll(state: State, index: int, queue: int, chance: float) -> float:
    if queue == NO_QUEUE:
        return 0.0
    slot, host, link = state.slots[index], state.hosts[queue], state.fabric.queues[queue]
    service = state.catalogue.services[slot.service]
    typical = service.arrival_rate / state.services[slot.service].instances
    added = chance * (slot.offered or typical) * service.packet_size
    capacity, offered = link.members * link.service_rate, host.offered + added
    # In packets ahead, at most a full queue.
    before = 1 / max(1 - host.offered / capacity, 1 / link.queue_length)
    after = 1 / max(1 - offered / capacity, 1 / link.queue_length)
    wait = (chance * slot.share * (after - 1) + host.visits * (after - before)) / link.service_rate
    overrun = link_overrun(state, link, offered) - host.excess
    return state.prices[0].latency * wait + state.prices[0].overrun * overrun


@routine
def least_missed(state: State, index: int, server: int) -> int:
    """Of the first VNFs of a service, the one that its sources would best see on a server."""
    slots, number = state.slots, state.slots[index].service
    service = state.catalogue.services[number]
    # A head has no leg, so its estimate is free to add up what its sources would lose.
    for place in range(service.first_source, service.end_source):
        sender, source = state.catalogue.sources[place], state.sources[place]
        weight = weight_from(state.anycast, sender.column, server)
        if weight > source.nearest and source.instance != NOWHERE:
            detour = min(weight, source.second) - source.nearest
            slots[state.instances[source.instance].head].leg_estimate += sender.rate * detour
    following, least = state.services[number].first_instance, math.inf
    while following != NOWHERE:
        head, following = state.instances[following].head, state.instances[following].next
        if slots[head].leg_estimate < least and slots[head + 1].server != NOWHERE:
            index, least = head + 1, slots[head].leg_estimate
        slots[head].leg_estimate = 0.0
    sources = service.end_source - service.first_source
    state.counts[0].effort += (sources + 2 * state.services[number].instances) // 10
    return index


@routine
def _feed_estimate(state: State, number: int, left: int, reached: int) -> float:
    """The change in the sources' way in, if an instance's first VNF left one server for another."""
    service, change = state.catalogue.services[number], 0.0
    for place in range(service.first_source, service.end_source):
        sender, source = state.catalogue.sources[place], state.sources[place]
        others = nearest = source.nearest
        if left != NOWHERE and weight_from(state.anycast, sender.column, left) <= nearest * (
            1 + TIE
        ):
            others = source.second
        weight = min(others, weight_from(state.anycast, sender.column, reached))
        change += sender.rate * (weight - (nearest if nearest < math.inf else 0.0))
    state.counts[0].effort += (service.end_source - service.first_source) // 10
    return state.prices[0].latency * state.measures.time_per_weight * change / service.arrival_rate
