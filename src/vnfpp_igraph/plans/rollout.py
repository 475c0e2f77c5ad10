"""What runs where while a plan is carried out, and what is still to start and to stop."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..problem.layout import copies_in, placed_columns
from ..problem.pools import NO_POOL
from ..problem.problem import Problem
from ..problem.room import SLACK, new_room
from ..problem.running import GONE

START, STOP = "start", "stop"
# A VNF of the services, and a server. A pool's first VNF stands for the pool.
Copy = tuple[int, int]


class Action(NamedTuple):
    verb: str
    vnf: int
    server: int
    note: str = ""


class Change:
    """The two ends of a plan. `old` may have copies on servers that are `GONE`."""

    def __init__(self, problem: Problem, old: Ints, new: Ints) -> None:
        self.problem, self.old_layout, self.new_layout = problem, old, new
        self.old, self.new = self._copies(old), self._copies(new)
        vnfs, services = problem.catalogue.vnfs, problem.catalogue.services
        kind_of, is_own = problem.pools.kind_of, vnfs["pool"] == NO_POOL
        # By VNF: the copies that its traffic would keep busy, and how busy one may be.
        self.load = services["arrival_rate"][vnfs["service"]] * vnfs["gain"] / vnfs["service_rate"]
        self.ceiling = np.where(np.isinf(vnfs["max_load"]), 1.0, vnfs["max_load"])
        needed = np.ceil(np.bincount(kind_of, self.load, len(vnfs)) / self.ceiling / SLACK)
        # A copy outside a pool serves one instance, so a chain needs as many of each.
        instances = np.maximum.reduceat(needed * is_own, services["first_vnf"])
        self.needed = np.where(is_own, instances[vnfs["service"]], needed)
        self.users: defaultdict[int, set[int]] = defaultdict(set)  # by VNF: the running services
        _, service, link, _ = placed_columns(old)
        kinds = kind_of[services["first_vnf"][service] + link]
        for vnf, user in zip(kinds.tolist(), service.tolist(), strict=True):
            self.users[vnf].add(user)

    def _copies(self, layout: Ints) -> list[Copy]:
        vnf, server, copies = copies_in(layout, self.problem.pools)
        return list(zip(vnf.repeat(copies).tolist(), server.repeat(copies).tolist(), strict=True))


class Rollout:
    """Copies in `old` on servers that are `GONE` count as wanted, but do not run."""

    def __init__(self, problem: Problem, old: list[Copy], new: list[Copy]) -> None:
        self.demand, self.free = problem.catalogue.demand, new_room(problem.catalogue).free
        self._when_empty = self.free.copy()
        running = [copy for copy in old if copy[1] != GONE]
        self.actions: list[Action] = []
        self.count = Counter(vnf for vnf, _ in running)
        # How many copies of each VNF should run throughout.
        self.floor = Counter(vnf for vnf, _ in old) & Counter(vnf for vnf, _ in new)
        self.hosted: defaultdict[int, list[int]] = defaultdict(list)  # by server, like the next two
        self.arriving: defaultdict[int, list[int]] = defaultdict(list)
        self.leaving: defaultdict[int, list[int]] = defaultdict(list)
        self.targets: defaultdict[int, list[int]] = defaultdict(list)  # by VNF, like the next
        self.origins: defaultdict[int, list[int]] = defaultdict(list)
        for vnf, server in running:
            self.hosted[server].append(vnf)
        for server in self.hosted:
            self._recount(server)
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
        self.hosted[server].append(vnf)
        self._record(Action(START, vnf, server, note), 1)

    def stop(self, vnf: int, server: int, note: str = "") -> None:
        self.leaving[server].remove(vnf)
        self.origins[vnf].remove(server)
        self.hosted[server].remove(vnf)
        self._record(Action(STOP, vnf, server, note), -1)

    def _record(self, action: Action, change: int) -> None:
        self.actions.append(action)
        self.count[action.vnf] += change
        self._recount(action.server)

    def _recount(self, server: int) -> None:
        """Summed afresh, so that rounding leaves nothing behind on a server that was emptied."""
        self.free[server] = self._when_empty[server] - self.demand[self.hosted[server]].sum(axis=0)
