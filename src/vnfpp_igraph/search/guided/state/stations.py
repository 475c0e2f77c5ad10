"""Pools in the state. A station has as many copies as its load needs, or more if it is told to."""

import math
from typing import Any

from ....compiler.decorators import inlined, routine
from ....model.queues import queue_state
from ....problem.room import NOWHERE
from .costs import LOAD_SLACK
from .journal import note_host, note_station, note_surge
from .records import State
from .servers import LEAST_IDLE, count_copies, count_work

# The reward for a copy that is nearly idle, in rewards for a server that is full.
_SLACK_REWARD = 8.0
# In copies. Less than this is what rounding leaves of a surge that was taken away again.
_NO_SURGE = 1e-11


@inlined
def station_at(state: State, pool: int, server: int) -> int:
    number = state.hosts[server].first_station + 0
    while number != NOWHERE and state.stations[number].pool != pool:
        number = state.stations[number].next + 0
    return number


@routine
def open_station(state: State, pool: int, server: int) -> int:
    """Find a station or start one, and note it."""
    number = station_at(state, pool, server)
    if number == NOWHERE:
        host, totals = note_host(state.hosts, state, server), state.totals[0]
        number = totals.stations + 0
        totals.stations += 1
        station = state.stations[number]
        station.number, station.pool, station.server = number, pool, server
        station.next, host.first_station = host.first_station, number
        station.stops = station.copies = station.floor = 0
        station.kept_copies = station.kept_floor = 0
        station.is_noted = station.is_unkept = station.has_frozen = False
        station.load = station.packets = station.visits = station.cost = station.guidance = 0.0
        station.idle, station.peak, station.first_surge = 1.0, 0.0, NOWHERE
    note_station(state, number)
    return number


@routine
def load_station(state: State, index: int, server: int, sign: int, stops: int) -> None:
    """Add a slot's traffic to its pool on a server; with a `sign` of -1, take it away."""
    slot = state.slots[index]
    station = state.stations[open_station(state, slot.pool, server)]
    station.stops += stops
    station.load += sign * slot.offered * state.catalogue.vnfs[slot.vnf].work
    station.packets += sign * slot.offered
    station.visits += sign * slot.share
    if station.stops == 0:
        station.load = station.packets = station.visits = 0.0
        if not len(state.homes.table):  # Only a copy that runs today is worth keeping on standby.
            station.floor = 0
    resize_station(state, station.number)


@routine
def resize_station(state: State, number: int) -> None:
    """Bring a noted station's copies and cost up to date."""
    station = state.stations[number]
    pool, server = state.catalogue.pools[station.pool], station.server
    needed = max(station.load + station.peak, 0.0) / state.full_copies[station.pool].load
    before, copies = station.copies, max(_whole(needed) if station.stops else 0, station.floor)
    count_work(state, pool.vnf, server, before, station.idle, -1)
    if copies != before:
        count_copies(state, pool.vnf, server, copies - before, int(copies > 0) - int(before > 0))
    station.copies, station.idle = copies, 1.0
    cost = guidance = 0.0
    if station.stops:
        load, prices, full = (
            max(station.load, 0.0),
            state.prices[0],
            state.full_copies[station.pool],
        )
        loss, _, wait, idle = queue_state(load / copies, pool.service_rate, pool.queue_length)
        station.idle = max(idle if state.fabric.has_linear_power else idle**copies, LEAST_IDLE)
        wait *= load / station.packets if station.packets > 0 and load > 0 else 1.0
        cost = prices.latency * (wait - full.wait) + prices.loss * (loss - full.loss)
        cost *= station.visits
        slack = _whole(needed) - needed
        guidance = -_SLACK_REWARD * prices.cohesion * state.measures.footprint[pool.vnf] * slack**2
    count_work(state, pool.vnf, server, copies, station.idle, 1)
    state.totals[0].cost += cost - station.cost
    state.totals[0].guidance += guidance - station.guidance
    station.cost, station.guidance = cost, guidance
    state.counts[0].effort += 2


@routine
def add_surge(state: State, pool: int, server: int, failure: int, load: float) -> None:
    """Add to the load that a station gets after a failure. `follow_surges` then sizes it."""
    station, totals = state.stations[open_station(state, pool, server)], state.totals[0]
    number, unused = station.first_surge + 0, NOWHERE
    least = _NO_SURGE * state.full_copies[pool].load
    while number != NOWHERE and state.surges[number].failure != failure:
        unused = number if abs(state.surges[number].load) < least else unused
        number = state.surges[number].next + 0
    if number == NOWHERE and unused == NOWHERE:
        if totals.surges == state.counts[0].most_surges:
            return  # The state then asks too few copies, and the full check turns the child down.
        unused = totals.surges + 0
        totals.surges += 1
        surge = state.surges[unused]
        surge.number, surge.is_noted = unused, False
        surge.next, station.first_surge = station.first_surge, unused
    surge = note_surge(state, unused if number == NOWHERE else number)
    surge.failure, surge.load = failure, load + (0.0 if number == NOWHERE else surge.load)
    state.counts[0].effort += 1


@routine
def follow_surges(state: State, number: int) -> None:
    station, peak = state.stations[number], 0.0
    following = station.first_surge
    while following != NOWHERE:
        peak, following = max(peak, state.surges[following].load), state.surges[following].next
    if peak != station.peak:
        station.peak = peak
        resize_station(state, number)


@inlined
def set_floor(state: State, number: int, floor: int) -> None:
    if state.stations[number].floor != floor:
        note_station(state, number).floor = floor
        resize_station(state, number)


@routine
def further_copies(state: State, index: int, server: int) -> int:
    """How many more copies a server would need for a slot that is elsewhere."""
    slot = state.slots[index]
    load, copies = slot.offered * state.catalogue.vnfs[slot.vnf].work, 0
    number = station_at(state, slot.pool, server)
    if number != NOWHERE:
        station = state.stations[number]
        load, copies = load + station.load + station.peak, station.copies + 0
    return max(_whole(load / state.full_copies[slot.pool].load) - copies, 0)


@inlined
def _whole(copies: Any) -> int:
    return max(math.ceil(min(copies, 1e6) / LOAD_SLACK), 1)
