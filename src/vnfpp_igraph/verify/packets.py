"""The event loop of the simulation: Poisson sources, and finite first-come-first-served queues."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records, record_type
from ..compiled import inlined, kernel, routine
from .forwarding import Forwarding, try_hop

NONE = -1

# An itinerary is a run of stops: its VNFs, then its egress. `queue` is `NONE` at an egress.
STOP = record_type(node="i4", queue="i4", service="i4", is_last="?")
SOURCE = record_type(first_stop="i4", ingress="i4")
QUEUE = record_type(
    service_rate="f8",
    room="i4",
    count="i4",
    last="i4",
    arrivals="i8",
    waited="f8",  # the time spent here, with each service's packets weighted by their rarity
)
PACKET = record_type(
    stop="i4",  # that it is at, or making for
    queue="i4",  # that it is in, or travelling to
    behind="i4",  # the next packet in its queue, or in the list of spare ones
    is_travelling="?",
    joined="f8",
    age="f8",  # summed step by step, since the clock is too coarse for very short times
)
EVENT = record_type(time="f8", packet="i8")
STATE = record_type(clock="f8", next_birth="f8", sent="i8", events="i8", spare="i8", random="u8")
TALLY = record_type(delivered="f8", lost="f8", latency="f8")


class World(NamedTuple):
    """A simulation in progress. The nodes' queues come first, then one for each placed VNF."""

    forwarding: Forwarding
    stops: Records
    sources: Records  # by instance
    rate_so_far: Floats  # by instance: its arrival rate and those of the ones before it
    rarity: Floats  # by service: the mean time between its packets
    queues: Records
    packets: Records
    events: Records  # a binary heap: the packets in service or on a link
    state: Records


def with_more_packets(world: World) -> World:
    """Return the world with a longer list of spare packets, once it has none."""
    old = len(world.packets)
    new = np.zeros(max(old, 1024), PACKET)
    new["behind"] = np.append(np.arange(old + 1, old + len(new)), NONE)
    world.state["spare"] = old
    return world._replace(
        packets=np.concatenate([world.packets, new]),
        events=np.concatenate([world.events, np.zeros(len(new), EVENT)]),
    )


@kernel
def advance(world: World, tally: Records, until_sent: int, most_events: int) -> None:
    """Run until so many packets are sent, so many events have passed, or no packet is spare.

    Packets that are delivered or lost meanwhile are added to their service's `tally`.
    """
    state = world.state[0]
    for _ in range(most_events):
        if state.events and world.events[0].time <= state.next_birth:
            state.clock, number = world.events[0].time, world.events[0].packet
            _remove_first_event(world.events, world.state)
            if not world.packets[number].is_travelling and not _move_on(world, tally, number):
                continue
        elif state.sent == until_sent or state.spare == NONE:
            return
        else:
            number = _give_birth(world)
        _join_queue(world, tally, number)


@inlined
def _give_birth(world: World) -> int:
    state, total_rate = world.state[0], world.rate_so_far[-1]
    number = state.spare
    packet = world.packets[number]
    state.spare, state.clock = packet.behind, state.next_birth
    state.next_birth += _exponential(world.state) / total_rate
    state.sent += 1
    source = world.sources[np.searchsorted(world.rate_so_far, _uniform(world.state) * total_rate)]
    packet.stop, packet.age = source.first_stop, 0.0
    packet.queue = world.stops[packet.stop].queue if source.ingress == NONE else source.ingress
    return number


@inlined
def _join_queue(world: World, tally: Records, number: int) -> None:
    packet = world.packets[number]
    queue = world.queues[packet.queue]
    queue.arrivals += 1
    if queue.count == queue.room:
        tally[world.stops[packet.stop].service].lost += 1
        _retire(world, number)
        return
    packet.is_travelling, packet.joined = False, world.state[0].clock
    if queue.count:
        world.packets[queue.last].behind = number
    else:
        _start_service(world, number)
    queue.last = number
    queue.count += 1


@inlined
def _start_service(world: World, number: int) -> None:
    packet, clock = world.packets[number], world.state[0].clock
    queue = world.queues[packet.queue]
    duration = _exponential(world.state) / queue.service_rate
    stay = clock - packet.joined + duration
    packet.age += stay
    queue.waited += stay * world.rarity[world.stops[packet.stop].service]
    _add_event(world.events, world.state, clock + duration, number)


@inlined
def _move_on(world: World, tally: Records, number: int) -> bool:
    """Take a served packet out of its queue. Tell whether it is at its next one at once."""
    packet = world.packets[number]
    queue, stop = world.queues[packet.queue], world.stops[packet.stop]
    queue.count -= 1
    if queue.count:
        _start_service(world, packet.behind)

    if packet.queue == stop.node and stop.queue != NONE:
        packet.queue = stop.queue
    elif packet.queue != stop.node and packet.queue != stop.queue:
        node = beyond = packet.queue
        delay = 0.0
        while beyond == node:
            beyond, delay = try_hop(world.forwarding, node, stop.node, _uniform(world.state))
        packet.queue, packet.is_travelling = beyond, delay > 0
        if packet.is_travelling:
            packet.age += delay
            _add_event(world.events, world.state, world.state[0].clock + delay, number)
            return False
    elif stop.is_last:
        tally[stop.service].delivered += 1
        tally[stop.service].latency += packet.age
        _retire(world, number)
        return False
    else:
        packet.queue = stop.node
        packet.stop += 1
    return True


@inlined
def _retire(world: World, number: int) -> None:
    world.packets[number].behind = world.state[0].spare
    world.state[0].spare = number


@routine
def _add_event(events: Records, state: Records, time: float, packet: int) -> None:
    state[0].events += 1
    _sift_up(events, state[0].events - 1, time, packet)


@routine
def _remove_first_event(events: Records, state: Records) -> None:
    """Let the gap sink to the bottom, which needs no branch, and fill it with the last event."""
    state[0].events -= 1
    last, gap = state[0].events, 0
    while 2 * gap + 1 < last:
        child = 2 * gap + 1 + (events[2 * gap + 2].time < events[2 * gap + 1].time)
        events[gap] = events[child]
        gap = child
    _sift_up(events, gap, events[last].time, events[last].packet)


@inlined
def _sift_up(events: Records, gap: int, time: float, packet: int) -> None:
    while gap and events[(gap - 1) // 2].time > time:
        events[gap] = events[(gap - 1) // 2]
        gap = (gap - 1) // 2
    events[gap].time, events[gap].packet = time, packet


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
