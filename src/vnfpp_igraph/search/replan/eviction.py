"""Makes room for waiting VNFs by moving as few running ones as it can.

A VNF that fits nowhere turns out the guests of the server where that costs least, and they wait in
their turn. Only the tables count here, not latency or power.
"""

import heapq

import numpy as np
from numpy.random import Generator

from ...arrays import Flags, Floats, Ints
from ...problem.room import NOWHERE
from ..guided.context import Context
from .lodging import Lodging

# In moves: of turning out a VNF that has moved already, and more for each time that it was.
_STRANGER, _AGAIN = 0.05, 0.4
# The moves that a VNF is expected to cause if it fits nowhere else.
_KNOCK_ON = 1.2
# Each eviction compares so many servers. All are compared only where none of those is cheap.
_FIRST_SERVERS, _ROWS_IN_WIDE_LOOKS = 128, 400_000
# The list of the roomiest servers is used once more for each so many in the network.
_ROOMIEST, _SERVERS_FOR_A_GUESS = 8, 1_000


class Evictions:
    """One attempt. With more `noise`, its choices are more random."""

    def __init__(self, context: Context, lodging: Lodging, random: Generator, noise: float) -> None:
        self._lodging, self._random, self._noise = lodging, random, noise
        self._weight, self._per_unit = context.measures.weight, context.measures.per_unit
        self._footprint = context.measures.footprint[lodging.vnf]
        self._urgency = self._footprint * random.lognormal(0, noise, len(self._footprint))
        self._urgency += context.is_scarce[lodging.vnf] * self._urgency.max()
        self._wide_looks = _ROWS_IN_WIDE_LOOKS // len(self._footprint)
        self._times = np.zeros(len(self._footprint))
        self._guesses = 0
        self._roomiest: dict[int, Ints] = {}  # by mask

    def relieve_overfull(self) -> None:
        lodging = self._lodging
        for server in np.flatnonzero((lodging.free < 0).any(axis=1)):
            guests = self._cheapest_guests(np.array([server]), 0 * self._weight)[2]
            lodging.lift(guests)

    def place_all(self, patience: int = 6) -> bool:
        """Tell whether every VNF found a server, or was of an instance that can be spared."""
        lodging, is_deep = self._lodging, self._noise == 0 or self._random.random() < 0.5
        waiting = [(-self._urgency[row], row) for row in lodging.waiting().tolist()]
        heapq.heapify(waiting)
        left = patience * (len(waiting) + patience**2)  # evictions
        while waiting and left:
            row = heapq.heappop(waiting)[1]
            if lodging.is_waiting(row):
                evicted = self._place(row)
                if evicted is None:
                    return False
                left -= len(evicted) > 0
                for other in evicted.tolist():
                    self._times[other] += 1
                    heapq.heappush(waiting, (-np.inf if is_deep else -self._urgency[other], other))
        return not len(lodging.waiting())

    def _place(self, row: int) -> Ints | None:
        """Return the VNFs that wait because of this one, or nothing if it has no way."""
        lodging, demand = self._lodging, self._lodging.demand[row]
        is_admitted, is_own = lodging.admitted(row)
        fitting = np.flatnonzero(is_admitted & (lodging.free >= demand).all(axis=1))
        if len(fitting):
            fitting = fitting[is_own[fitting]] if is_own[fitting].any() else fitting
            left = (lodging.free[fitting] - demand) @ self._per_unit
            lodging.put(row, fitting[(left * self._luck(len(left))).argmin()])
            return np.zeros(0, int)
        servers = np.flatnonzero(is_admitted & (lodging.capacity >= demand).all(axis=1))
        first = self._random.choice(servers, min(len(servers), _FIRST_SERVERS), replace=False)
        price, server, guests = self._cheapest_guests(first, demand)
        is_affordable = self._wide_looks > 0 or price == np.inf
        if price > 1 + _STRANGER and len(servers) > _FIRST_SERVERS and is_affordable:
            self._wide_looks -= 1
            price, server, guests = self._cheapest_guests(servers, demand)
        if lodging.moves_to_drop(np.array([row]))[0] < min(price + _STRANGER, np.inf):
            lodging.drop(lodging.instance[row])
            return np.zeros(0, int)
        if price == np.inf:
            rivals = lodging.free_a_domain(row, self._random)
            return np.append(rivals, row) if len(rivals) else None
        lodging.lift(guests)
        lodging.put(row, server)
        return guests

    def _cheapest_guests(self, servers: Ints, demand: Floats) -> tuple[float, int, Ints]:
        """Return the price, the server and the guests that must leave it for a demand to fit."""
        lodging = self._lodging
        place = np.full(len(lodging.free) + 1, NOWHERE)
        place[servers] = np.arange(len(servers))
        guests = np.flatnonzero(np.take(place != NOWHERE, lodging.server))
        guests = guests[~lodging.are_fixed(guests)]
        host, sizes = place[lodging.server[guests]], lodging.demand[guests]
        prices = self._prices(guests) * self._luck(len(guests))
        lack, total = np.maximum(demand - lodging.free[servers], 0), np.zeros(len(servers))
        is_leaving = np.zeros(len(guests), bool)
        while True:
            is_short = lack.any(axis=1)
            is_open = is_short & (total < total[~is_short].min(initial=np.inf))
            rows = np.flatnonzero(is_open[host] & ~is_leaving)
            wanted = lack[host[rows]]
            relief = (np.minimum(sizes[rows], wanted) / np.maximum(wanted, 1e-200)).sum(axis=1)
            rows, relief = rows[relief > 0], relief[relief > 0]
            if not len(rows):
                break
            rows = rows[np.lexsort((prices[rows] / relief, host[rows]))]
            rows = rows[np.diff(host[rows], prepend=NOWHERE) > 0]
            is_leaving[rows] = True
            total[host[rows]] += prices[rows]
            lack[host[rows]] = np.maximum(lack[host[rows]] - sizes[rows], 0)
        total[is_short] = np.inf
        if not np.isfinite(total).any():
            return np.inf, NOWHERE, guests[:0]
        best = total.argmin()
        return total[best], servers[best], guests[is_leaving & (host == best)]

    def _prices(self, rows: Ints) -> Floats:
        lodging = self._lodging
        own = np.where(lodging.is_home[rows], 1.0, _STRANGER) + _AGAIN * self._times[rows]
        moved = own + np.where(self._fits_elsewhere(rows), 0.0, _KNOCK_ON + self._footprint[rows])
        dropped = lodging.moves_to_drop(rows) + _STRANGER / 2
        # Of equals the smallest goes, as it is the easiest to house.
        return np.minimum(moved, dropped) + 1e-3 * self._footprint[rows]

    def _fits_elsewhere(self, rows: Ints) -> Flags:
        """A guess, from the servers that have the most room for each mask."""
        lodging, fits = self._lodging, np.zeros(len(rows), bool)
        self._guesses += 1
        if self._guesses > len(lodging.free) // _SERVERS_FOR_A_GUESS:
            self._guesses, self._roomiest = 0, {}
        for mask in np.flatnonzero(np.bincount(lodging.mask[rows])).tolist():
            best, theirs = self._roomiest_for(mask), lodging.mask[rows] == mask
            has_room = (lodging.demand[rows[theirs], None] <= lodging.free[best]).all(axis=2)
            fits[theirs] = (has_room & (lodging.server[rows[theirs], None] != best)).any(axis=1)
        return fits

    def _roomiest_for(self, mask: int) -> Ints:
        """By their scarcest resource, and by all together."""
        if mask not in self._roomiest:
            servers = np.flatnonzero(self._lodging.allowed[mask])
            free, count = self._lodging.free[servers], min(_ROOMIEST, len(servers))
            rooms = np.array([(free * self._per_unit).min(axis=1), free @ self._weight])
            best = np.argpartition(-rooms, count - 1, axis=1)[:, :count]
            self._roomiest[mask] = servers[np.unique(best)]
        return self._roomiest[mask]

    def _luck(self, count: int) -> Floats | float:
        return self._random.lognormal(0, self._noise, count) if self._noise else 1.0
