"""What runs where while a plan is carried out, and what is still to start and to stop."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..problem.catalogue import Catalogue
from ..problem.running import GONE
from ..rules._rule import TOLERANCE

START, STOP = "start", "stop"
# A VNF of the services, and a server.
Copy = tuple[int, int]


class Action(NamedTuple):
    verb: str
    vnf: int
    server: int
    note: str = ""


class Hall:
    """`old` may have copies on servers that are `GONE`. Those count as wanted, but do not run."""

    def __init__(self, catalogue: Catalogue, old: list[Copy], new: list[Copy]) -> None:
        self.demand, self._limit = catalogue.demand, catalogue.capacity * (1 + TOLERANCE)
        running = [copy for copy in old if copy[1] != GONE]
        self.actions: list[Action] = []
        self.count = Counter(vnf for vnf, _ in running)
        # How many copies of each VNF should run throughout.
        self.floor = Counter(vnf for vnf, _ in old) & Counter(vnf for vnf, _ in new)
        self.guests: defaultdict[int, list[int]] = defaultdict(list)  # by server, like the next two
        self.arriving: defaultdict[int, list[int]] = defaultdict(list)
        self.leaving: defaultdict[int, list[int]] = defaultdict(list)
        self.targets: defaultdict[int, list[int]] = defaultdict(list)  # by VNF, like the next
        self.origins: defaultdict[int, list[int]] = defaultdict(list)
        self.free: Floats = self._limit.copy()
        for vnf, server in running:
            self.guests[server].append(vnf)
        for server in self.guests:
            self._weigh(server)
        for copy in (Counter(new) - Counter(running)).elements():
            self.want_start(*copy)
        for copy in (Counter(running) - Counter(new)).elements():
            self.want_stop(*copy)

    def want_start(self, vnf: int, server: int) -> None:
        self.arriving[server].append(vnf)
        self.targets[vnf].append(server)

    def want_stop(self, vnf: int, server: int) -> None:
        self.leaving[server].append(vnf)
        self.origins[vnf].append(server)

    def fits(self, vnf: int, server: int) -> bool:
        return bool(np.all(self.demand[vnf] <= self.free[server]))

    def start(self, vnf: int, server: int, note: str = "") -> None:
        self.arriving[server].remove(vnf)
        self.targets[vnf].remove(server)
        self.guests[server].append(vnf)
        self._record(Action(START, vnf, server, note), 1)

    def stop(self, vnf: int, server: int, note: str = "") -> None:
        self.leaving[server].remove(vnf)
        self.origins[vnf].remove(server)
        self.guests[server].remove(vnf)
        self._record(Action(STOP, vnf, server, note), -1)

    def _record(self, action: Action, change: int) -> None:
        self.actions.append(action)
        self.count[action.vnf] += change
        self._weigh(action.server)

    def _weigh(self, server: int) -> None:
        """Summed afresh, so that rounding leaves nothing behind on a server that was emptied."""
        self.free[server] = self._limit[server] - self.demand[self.guests[server]].sum(axis=0)
