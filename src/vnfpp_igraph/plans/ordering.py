"""Orders the starts and stops that lead from one placement to another.

Each VNF starts as soon as it fits, and the copy that it replaces then stops. When all that are left
wait on each other, room is cleared for one of them. VNFs that replace nothing come last, since
until then their room can serve as a detour.
"""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from random import Random

import numpy as np

from ..problem.problem import Problem
from .clearing import Clearing, Eviction, Way
from .hall import Action, Copy, Hall

INTERRUPTS, TEMPORARY = "interrupts the service", "temporary"
_NOTES = {Way.EARLY: "ahead of its replacement; another copy runs", Way.OUTAGE: INTERRUPTS}
# How many waiting VNFs are looked at for a gentle way out of each deadlock.
_MOST_CANDIDATES = 100
_MOST_ATTEMPTS = 30
_STEPS_FOR_ALL_ATTEMPTS = 20_000


def ordered_actions(problem: Problem, old: list[Copy], new: list[Copy]) -> list[Action]:
    """Return the best of a few attempts. The `new` copies must fit on their servers."""

    def harm(actions: list[Action]) -> tuple[int, int]:
        return len(interrupted_by(problem, actions)), len(actions)

    best = _Attempt(problem, old, new, None).run()
    service_of = problem.inputs.service_of
    unavoidable = {service_of[vnf] for vnf, _ in old} - {service_of[vnf] for vnf, _ in new}
    for seed in range(
        min(_MOST_ATTEMPTS, 1 + _STEPS_FOR_ALL_ATTEMPTS // (len(old) + len(new) + 1))
    ):
        if unavoidable.issuperset(interrupted_by(problem, best)):
            break
        best = min(best, _Attempt(problem, old, new, Random(seed)).run(), key=harm)
    return best


def interrupted_by(problem: Problem, actions: list[Action]) -> list[int]:
    vnfs = [action.vnf for action in actions if action.note == INTERRUPTS]
    services: list[int] = np.unique(problem.inputs.service_of[vnfs]).tolist()
    return services


class _Attempt:
    """Given `random`, it takes another order, and may ask VNFs that are to stay to step aside."""

    def __init__(
        self, problem: Problem, old: list[Copy], new: list[Copy], random: Random | None
    ) -> None:
        if random:
            old, new = random.sample(old, len(old)), random.sample(new, len(new))
        self._hall = hall = Hall(problem.catalogue, old, new)
        is_used = np.isin(np.arange(len(hall.free)), [server for _, server in new])
        self._clearing = Clearing(problem.catalogue, hall, is_used)
        self._random, self._service_of = random, problem.inputs.service_of.tolist()
        # The VNFs that start as soon as they fit, while they are short of copies.
        self._missed = set(hall.floor if not random or random.random() < 0.5 else ())
        self._may_step_aside = set()
        if random and random.random() < 0.7:
            changing = {*hall.targets, *hall.origins, *np.flatnonzero(problem.tables.is_pinned)}
            self._may_step_aside = {copy for copy in new if copy[0] not in changing}
        self._waiting = deque(hall.arriving)  # servers; some may have nothing due any more
        self._to_try: deque[int] = deque()
        self._interrupted: set[int] = set()

    def run(self) -> list[Action]:
        hall = self._hall
        for vnf in [vnf for vnf in hall.origins if not hall.targets[vnf]]:
            self._stop_replaced(vnf)
        self._to_try = deque(
            sorted(self._waiting, key=lambda s: all(hall.count[v] for v in hall.arriving[s]))
        )
        self._advance()
        while blocked := list(islice(self._blocked(), _MOST_CANDIDATES)):
            self._unblock(list(dict.fromkeys(blocked)))
            self._advance()
        for vnf in sorted(hall.targets):
            for server in list(hall.targets[vnf]):
                hall.start(vnf, server)
        return hall.actions

    def _due(self, server: int) -> list[int]:
        """The VNFs that are to start there in place of another, those with no copy first."""
        hall = self._hall
        due = [
            vnf
            for vnf in hall.arriving[server]
            if hall.origins[vnf] or (vnf in self._missed and hall.count[vnf] < hall.floor[vnf])
        ]
        return sorted(due, key=lambda vnf: hall.count[vnf] > 0)

    def _advance(self) -> None:
        while self._to_try:
            server = self._to_try.popleft()
            for vnf in self._due(server):
                if self._hall.fits(vnf, server) and vnf in self._due(server):
                    self._start(vnf, server)

    def _start(self, vnf: int, server: int) -> None:
        self._hall.start(vnf, server)
        self._stop_replaced(vnf)

    def _stop_replaced(self, vnf: int) -> None:
        hall = self._hall
        while hall.origins[vnf] and hall.count[vnf] > hall.floor[vnf]:
            server = max(hall.origins[vnf], key=lambda origin: bool(self._due(origin)))
            hall.stop(vnf, server, INTERRUPTS if hall.count[vnf] == 1 else "")
            self._to_try.append(server)

    def _blocked(self) -> Iterator[Copy]:
        """First those that wait in a ring: to clear room for any other would not break it."""
        while self._waiting and not self._due(self._waiting[0]):
            self._waiting.popleft()
        servers = (server for server in self._waiting if self._due(server))
        if self._random:
            listed = list(islice(servers, _MOST_CANDIDATES))
            servers = (server for server in self._random.sample(listed, len(listed)))
        if (first := next(servers, None)) is not None:
            for server in chain(self._ring_from(first), [first], servers):
                yield from ((vnf, server) for vnf in self._due(server))

    def _ring_from(self, server: int | None) -> list[int]:
        hall, place = self._hall, dict[int, int]()
        while server is not None and server not in place:
            place[server] = len(place)
            server = next((to for vnf in hall.leaving[server] for to in hall.targets[vnf]), None)
        return [] if server is None else list(place)[place[server] :]

    def _unblock(self, blocked: list[Copy]) -> None:
        for way in (Way.SURPLUS, Way.DETOUR):
            if found := next(self._clearances(blocked, way), None):
                return self._clear(*found)
        found = next(self._clearances(blocked, Way.EARLY), None)
        found = found or next(self._clearances(blocked, Way.DETOUR, with_bystanders=True), None)
        found = found or min(self._clearances(blocked, Way.OUTAGE), key=self._harm, default=None)
        # Only rounding can leave none: the new placement fits once all that leaves has left.
        vnf, server = blocked[0]
        leavers = [Eviction(guest, Way.OUTAGE) for guest in self._hall.leaving[server]]
        return self._clear(*found or (vnf, server, leavers))

    def _clearances(
        self, blocked: list[Copy], way: Way, with_bystanders: bool = False
    ) -> Iterator[tuple[int, int, list[Eviction]]]:
        for vnf, server in blocked:
            guests = self._hall.guests[server] if with_bystanders else []
            movable = [g for g in dict.fromkeys(guests) if (g, server) in self._may_step_aside]
            if with_bystanders and not movable:
                continue
            if (evictions := self._clearing.evictions(vnf, server, way, movable)) is not None:
                yield vnf, server, evictions

    def _harm(self, clearance: tuple[int, int, list[Eviction]]) -> int:
        cut = {self._service_of[each.vnf] for each in clearance[2] if each.way == Way.OUTAGE}
        return len(cut - self._interrupted)

    def _clear(self, vnf: int, server: int, evictions: list[Eviction]) -> None:
        hall = self._hall
        for guest, way, third in evictions:
            if third is not None:
                self._send_round(guest, server, third)
            self._missed.add(guest)
            if hall.count[guest] == 1:
                self._interrupted.add(self._service_of[guest])
            hall.stop(guest, server, INTERRUPTS if hall.count[guest] == 1 else _NOTES.get(way, ""))
        self._start(vnf, server)
        self._to_try.append(server)

    def _send_round(self, vnf: int, server: int, third: int) -> None:
        hall = self._hall
        if vnf not in hall.leaving[server]:
            # Each steps aside only once, or two could displace each other for ever.
            self._may_step_aside -= {
                (vnf, home) for home in hall.guests if vnf in hall.guests[home]
            }
            hall.want_stop(vnf, server)
            hall.want_start(vnf, server)
            self._waiting.append(server)
        hall.want_start(vnf, third)
        hall.start(vnf, third, TEMPORARY)
        hall.want_stop(vnf, third)
