"""The event loop of the simulation: Poisson sources, and finite first-come-first-served queues."""

import math

import numpy as np

from ...arrays import Records
from ...compiler.decorators import inlined, kernel
from ...network.routing.heap import is_empty, pop, push
from .forwarding import try_hop
from .network import NONE, SimulatedNetwork


@kernel
def advance(network: SimulatedNetwork, tally: Records, log: Records, until_sent: int) -> None:
    """Run until so many packets are sent, or no packet is spare, for at most `len(log)` events.

    What becomes of packets meanwhile is added to their group's `tally`, and `log` lists those
    that were delivered.
    """
    state = network.state[0]
    state.logged = 0
    for _ in range(len(log)):
        is_served = False
        if not is_empty(network.events) and network.events[1].key <= state.next_birth:
            if state.spare == NONE and network.packets[network.events[1].item].copies:
                return
            state.clock, number = pop(network.events)
            is_served = not network.packets[number].is_travelling
            if is_served:
                _leave_queue(network, number)
            elif network.packets[number].copies:
                _copy(network, number)
        elif state.sent == until_sent or state.spare == NONE:
            return
        else:
            number = _give_birth(network)
        while (not is_served or _move_on(network, tally, log, number)) and _arrive(
            network, tally, number
        ):
            is_served = True


@inlined
def _give_birth(network: SimulatedNetwork) -> int:
    state, total_rate = network.state[0], network.rate_so_far[-1]
    number = state.spare
    packet = network.packets[number]
    state.spare, state.clock = packet.behind, state.next_birth
    state.next_birth += _exponential(network.state) / total_rate
    state.sent += 1
    stream = network.streams[
        np.searchsorted(network.rate_so_far, _uniform(network.state) * total_rate)
    ]
    packet.stop, packet.group = stream.first_stop, stream.group
    packet.age, packet.weight = 0.0, 1.0
    packet.queue = _pick_copy(network, packet.stop) if stream.ingress == NONE else stream.ingress
    _draw_size(network, number)
    return number


@inlined
def _pick_copy(network: SimulatedNetwork, number: int) -> int:
    """Return the queue of any one of a stop's copies."""
    stop = network.stops[number]
    return stop.queue + (int(_uniform(network.state) * stop.copies) if stop.copies > 1 else 0)


@inlined
def _mean_work(network: SimulatedNetwork, number: int) -> float:
    """Of a packet in the queue of a node or a VNF."""
    packet = network.packets[number]
    return network.stops[packet.stop].work if packet.queue >= network.first_copy else 1.0


@inlined
def _copy(network: SimulatedNetwork, number: int) -> None:
    """Send a new packet right behind this one, and leave the remaining copies to that."""
    state = network.state[0]
    copy = state.spare
    state.spare = network.packets[copy].behind
    network.packets[copy] = network.packets[number]
    network.packets[copy].copies -= 1
    network.packets[number].copies = 0
    _draw_size(network, copy)
    push(network.events, state.clock, copy)


@inlined
def _draw_size(network: SimulatedNetwork, number: int) -> None:
    packet = network.packets[number]
    mean = network.services[network.stops[packet.stop].service].packet_bits
    packet.bits = mean * _exponential(network.state) if mean else 0.0


@inlined
def _arrive(network: SimulatedNetwork, tally: Records, number: int) -> bool:
    """Join a queue, or be turned away. Tell whether there is none, so the packet passes at once."""
    packet = network.packets[number]
    queue = network.queues[packet.queue]
    if queue.speed == math.inf:
        return True
    queue.arrivals += 1
    queue.work += packet.bits if packet.queue >= network.first_link else _mean_work(network, number)
    if queue.count == queue.room:
        tally[packet.group].lost += network.stops[packet.stop].worth
        _retire(network, number)
        return False
    queue.admitted += 1
    if not network.is_plain:
        packet.weight *= queue.arrivals / queue.admitted
    packet.is_travelling, packet.joined = False, network.state[0].clock
    if queue.count:
        network.packets[queue.last].behind = number
    else:
        _start_service(network, number)
    queue.last = number
    queue.count += 1
    return False


@inlined
def _start_service(network: SimulatedNetwork, number: int) -> None:
    packet, clock = network.packets[number], network.state[0].clock
    queue = network.queues[packet.queue]
    is_link = packet.queue >= network.first_link
    work = packet.bits if is_link else _mean_work(network, number) * _exponential(network.state)
    duration = work / queue.speed
    stay = clock - packet.joined + duration
    packet.age += stay
    stop = network.stops[packet.stop]
    queue.waited += stay * network.services[stop.service].rarity * stop.worth
    push(network.events, clock + duration, number)


@inlined
def _leave_queue(network: SimulatedNetwork, number: int) -> None:
    packet = network.packets[number]
    queue = network.queues[packet.queue]
    queue.count -= 1
    if queue.count:
        _start_service(network, packet.behind)


@inlined
def _move_on(network: SimulatedNetwork, tally: Records, log: Records, number: int) -> bool:
    """Send a served packet toward its next queue. Tell whether it is there at once."""
    packet = network.packets[number]
    stop = network.stops[packet.stop]
    if packet.queue == stop.node and stop.copies:
        packet.queue = _pick_copy(network, packet.stop)
    elif packet.queue != stop.node and not network.first_copy <= packet.queue < network.first_link:
        return _forward(network, number, stop.node)
    elif stop.is_last:
        tally[packet.group].delivered += stop.worth
        tally[packet.group].weight += packet.weight
        tally[packet.group].latency += packet.weight * packet.age
        delivery = log[network.state[0].logged]
        delivery.service, delivery.latency = stop.service, packet.age
        network.state[0].logged += 1
        _retire(network, number)
        return False
    else:
        packet.queue = stop.node
        packet.stop += 1
        return stop.ratio == 1 or _thin_or_multiply(network, tally, number, stop.ratio)
    return True


@inlined
def _forward(network: SimulatedNetwork, number: int, target: int) -> bool:
    """From a node, go to the queue of a link. From that, or if there is none, cross the link."""
    packet = network.packets[number]
    if packet.queue >= network.first_link:
        link = network.links[(packet.queue - network.first_link) // 2]
    else:
        node = beyond = packet.queue
        row = 0
        while beyond == node:
            beyond, row = try_hop(network.forwarding, node, target, _uniform(network.state))
        link, packet.beyond = network.links[row], beyond
        if link.has_queues:
            packet.queue = network.first_link + 2 * row + (beyond < node)
            return True
    packet.queue, packet.is_travelling = packet.beyond, link.delay > 0
    if packet.is_travelling:
        packet.age += link.delay
        push(network.events, network.state[0].clock + link.delay, number)
    return not packet.is_travelling


@inlined
def _thin_or_multiply(network: SimulatedNetwork, tally: Records, number: int, ratio: float) -> bool:
    """Send on a whole number of packets, `ratio` on average. Tell whether that is just this one."""
    packet = network.packets[number]
    count = int(ratio + _uniform(network.state))
    tally[packet.group].removed += (ratio - count) * network.stops[packet.stop].worth
    if count == 0:
        _retire(network, number)
    elif count > 1:
        packet.copies, packet.is_travelling = count - 1, True
        push(network.events, network.state[0].clock, number)
    return count == 1


@inlined
def _retire(network: SimulatedNetwork, number: int) -> None:
    network.packets[number].behind = network.state[0].spare
    network.state[0].spare = number


@inlined
def _uniform(state: Records) -> float:
    """Draw from [0, 1) with SplitMix64. NumPy's generators need reference counting."""
    state[0].random += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0].random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def _exponential(state: Records) -> float:
    return -math.log(1.0 - _uniform(state))
