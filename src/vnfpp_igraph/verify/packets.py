"""The event loop of the simulation: Poisson sources, and finite first-come-first-served queues."""

import math

import numpy as np

from ..arrays import Records
from ..compiler.decorators import inlined, kernel
from ..network.routing.heap import is_empty, pop, push
from .forwarding import try_hop
from .world import NONE, World


@kernel
def advance(world: World, tally: Records, until_sent: int, most_events: int) -> None:
    """Run until so many packets are sent, so many events have passed, or no packet is spare.

    What becomes of packets meanwhile is added to their group's `tally`.
    """
    state = world.state[0]
    for _ in range(most_events):
        is_served = False
        if not is_empty(world.events) and world.events[1].key <= state.next_birth:
            if state.spare == NONE and world.packets[world.events[1].item].copies:
                return
            state.clock, number = pop(world.events)
            is_served = not world.packets[number].is_travelling
            if is_served:
                _leave_queue(world, number)
            elif world.packets[number].copies:
                _copy(world, number)
        elif state.sent == until_sent or state.spare == NONE:
            return
        else:
            number = _give_birth(world)
        while (not is_served or _move_on(world, tally, number)) and _arrive(world, tally, number):
            is_served = True


@inlined
def _give_birth(world: World) -> int:
    state, total_rate = world.state[0], world.rate_so_far[-1]
    number = state.spare
    packet = world.packets[number]
    state.spare, state.clock = packet.behind, state.next_birth
    state.next_birth += _exponential(world.state) / total_rate
    state.sent += 1
    stream = world.streams[np.searchsorted(world.rate_so_far, _uniform(world.state) * total_rate)]
    packet.stop, packet.group = stream.first_stop, stream.group
    packet.age, packet.weight = 0.0, 1.0
    packet.queue = world.stops[packet.stop].queue if stream.ingress == NONE else stream.ingress
    _draw_size(world, number)
    return number


@inlined
def _copy(world: World, number: int) -> None:
    """Send a new packet right behind this one, and leave the remaining copies to that."""
    state = world.state[0]
    copy = state.spare
    state.spare = world.packets[copy].behind
    world.packets[copy] = world.packets[number]
    world.packets[copy].copies -= 1
    world.packets[number].copies = 0
    _draw_size(world, copy)
    push(world.events, state.clock, copy)


@inlined
def _draw_size(world: World, number: int) -> None:
    packet = world.packets[number]
    mean = world.services[world.stops[packet.stop].service].packet_bits
    packet.bits = mean * _exponential(world.state) if mean else 0.0


@inlined
def _arrive(world: World, tally: Records, number: int) -> bool:
    """Join a queue, or be turned away. Tell whether there is none, so the packet passes at once."""
    packet = world.packets[number]
    queue = world.queues[packet.queue]
    if queue.speed == math.inf:
        return True
    queue.arrivals += 1
    queue.work += packet.bits if packet.queue >= world.first_link else 1.0
    if queue.count == queue.room:
        tally[packet.group].lost += world.stops[packet.stop].worth
        _retire(world, number)
        return False
    queue.admitted += 1
    if not world.is_plain:
        packet.weight *= queue.arrivals / queue.admitted
    packet.is_travelling, packet.joined = False, world.state[0].clock
    if queue.count:
        world.packets[queue.last].behind = number
    else:
        _start_service(world, number)
    queue.last = number
    queue.count += 1
    return False


@inlined
def _start_service(world: World, number: int) -> None:
    packet, clock = world.packets[number], world.state[0].clock
    queue = world.queues[packet.queue]
    work = packet.bits if packet.queue >= world.first_link else _exponential(world.state)
    duration = work / queue.speed
    stay = clock - packet.joined + duration
    packet.age += stay
    stop = world.stops[packet.stop]
    queue.waited += stay * world.services[stop.service].rarity * stop.worth
    push(world.events, clock + duration, number)


@inlined
def _leave_queue(world: World, number: int) -> None:
    packet = world.packets[number]
    queue = world.queues[packet.queue]
    queue.count -= 1
    if queue.count:
        _start_service(world, packet.behind)


@inlined
def _move_on(world: World, tally: Records, number: int) -> bool:
    """Send a served packet toward its next queue. Tell whether it is there at once."""
    packet = world.packets[number]
    stop = world.stops[packet.stop]
    if packet.queue == stop.node and stop.queue != NONE:
        packet.queue = stop.queue
    elif packet.queue != stop.node and packet.queue != stop.queue:
        return _forward(world, number, stop.node)
    elif stop.is_last:
        tally[packet.group].delivered += stop.worth
        tally[packet.group].weight += packet.weight
        tally[packet.group].latency += packet.weight * packet.age
        _retire(world, number)
        return False
    else:
        packet.queue = stop.node
        packet.stop += 1
        return stop.ratio == 1 or _thin_or_multiply(world, tally, number, stop.ratio)
    return True


@inlined
def _forward(world: World, number: int, target: int) -> bool:
    """From a node, go to the queue of a link. From that, or if there is none, cross the link."""
    packet = world.packets[number]
    if packet.queue >= world.first_link:
        link = world.links[(packet.queue - world.first_link) // 2]
    else:
        node = beyond = packet.queue
        row = 0
        while beyond == node:
            beyond, row = try_hop(world.forwarding, node, target, _uniform(world.state))
        link, packet.beyond = world.links[row], beyond
        if link.has_queues:
            packet.queue = world.first_link + 2 * row + (beyond < node)
            return True
    packet.queue, packet.is_travelling = packet.beyond, link.delay > 0
    if packet.is_travelling:
        packet.age += link.delay
        push(world.events, world.state[0].clock + link.delay, number)
    return not packet.is_travelling


@inlined
def _thin_or_multiply(world: World, tally: Records, number: int, ratio: float) -> bool:
    """Send on a whole number of packets, `ratio` on average. Tell whether that is just this one."""
    packet = world.packets[number]
    count = int(ratio + _uniform(world.state))
    tally[packet.group].removed += (ratio - count) * world.stops[packet.stop].worth
    if count == 0:
        _retire(world, number)
    elif count > 1:
        packet.copies, packet.is_travelling = count - 1, True
        push(world.events, world.state[0].clock, number)
    return count == 1


@inlined
def _retire(world: World, number: int) -> None:
    world.packets[number].behind = world.state[0].spare
    world.state[0].spare = number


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
