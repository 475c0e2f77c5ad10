"""Orders the starts and stops that lead from one placement to another.

Each VNF starts as soon as it fits. The copy that it replaces stops when its room is wanted, or at
the end, so that traffic is steered seldom. When all that are left wait on each other, room is
cleared for one of them. VNFs that replace nothing come last, since until then their room can serve
as a detour.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from random import Random

import numpy as np

from ..problem.layout import services_in
from .clearing import Clearing, Eviction, Way
from .rollout import Action, Change, Copy, Rollout

INTERRUPTS, TEMPORARY = "interrupts the service", "temporary"
OVERLOADS = "ahead of its replacement; too few copies run"
_NOTES = {Way.EARLY: "ahead of its replacement; another copy runs", Way.OVERLOAD: OVERLOADS}
# How many waiting VNFs are looked at for a gentle way out of each deadlock.
_MOST_CANDIDATES = 100
_MOST_ATTEMPTS = 30
_STEPS_FOR_ALL_ATTEMPTS = 20_000


def ordered_actions(change: Change) -> list[Action]:
    """Return the best of a few attempts. The new copies must fit on their servers."""
    unavoidable = set(np.setdiff1d(services_in(change.old_layout), services_in(change.new_layout)))

    def harm(actions: list[Action]) -> tuple[int, int, int]:
        overloaded = {action.vnf for action in actions if action.note == OVERLOADS}
        return len(interrupted_by(change, actions) - unavoidable), len(overloaded), len(actions)

    best = _Attempt(change, None).run()
    copies = len(change.old) + len(change.new)
    for seed in range(min(_MOST_ATTEMPTS, 1 + _STEPS_FOR_ALL_ATTEMPTS // (copies + 1))):
        if not any(harm(best)[:2]):
            break
        best = min(best, _Attempt(change, Random(seed)).run(), key=harm)
    return best


def interrupted_by(change: Change, actions: list[Action]) -> set[int]:
    return {user for each in actions if each.note == INTERRUPTS for user in change.users[each.vnf]}


class _Attempt:
    """Given `random`, it takes another order, and may ask VNFs that are to stay to step aside."""

    def __init__(self, change: Change, random: Random | None) -> None:
        problem, old, new = change.problem, change.old, change.new
        if random:
            old, new = random.sample(old, len(old)), random.sample(new, len(new))
        self._rollout = rollout = Rollout(problem, old, new)
        is_used = np.isin(np.arange(len(rollout.free)), [server for _, server in new])
        self._clearing = Clearing(change, rollout, is_used)
        self._random, self._users = random, change.users
        # The VNFs that start as soon as they fit, while they are short of copies.
        self._missed = set(rollout.floor if not random or random.random() < 0.5 else ())
        self._may_step_aside = set()
        if random and random.random() < 0.7:
            changing = {*rollout.targets, *rollout.origins, *problem.tables.pinned_copies.vnf}
            self._may_step_aside = {copy for copy in new if copy[0] not in changing}
        self._waiting = deque(rollout.arriving)  # servers; some may have nothing due any more
        self._to_try = sorted(
            self._waiting,
            key=lambda server: all(rollout.count[v] for v in rollout.arriving[server]),
        )
        # The VNFs that may have copies to spare, and those of them that `_advance` has yet to see.
        self._replaced, self._just_replaced = dict.fromkeys(rollout.origins), list(rollout.origins)
        self._interrupted: set[int] = set()

    def run(self) -> list[Action]:
        rollout = self._rollout
        self._advance()
        while blocked := list(islice(self._blocked(), _MOST_CANDIDATES)):
            self._stop_replaced(self._replaced)  # Their room may serve as a detour.
            self._replaced = {}
            self._unblock(list(dict.fromkeys(blocked)))
            self._advance()
        for vnf, server in self._unstarted():
            if rollout.fits(vnf, server):
                rollout.start(vnf, server)
        self._stop_replaced(list(rollout.origins), lambda server: rollout.arriving[server])
        for vnf, server in self._unstarted():
            rollout.start(vnf, server)
        self._stop_replaced(list(rollout.origins))
        return rollout.actions

    def _unstarted(self) -> list[Copy]:
        targets = self._rollout.targets
        return [(vnf, server) for vnf in sorted(targets) for server in targets[vnf]]

    def _is_due(self, vnf: int) -> bool:
        """Whether its next copy would take the place of another."""
        rollout = self._rollout
        leaving = len(rollout.origins[vnf])
        is_short = rollout.count[vnf] - leaving < rollout.floor[vnf]
        return is_short and (leaving > 0 or vnf in self._missed)

    def _due(self, server: int) -> list[int]:
        """The VNFs that are due to start there, those with no copy first."""
        due = filter(self._is_due, self._rollout.arriving[server])
        return sorted(due, key=lambda vnf: self._rollout.count[vnf] > 0)

    def _advance(self) -> None:
        """Take turns to start all that fits, and to stop what that replaces if others wait."""
        while self._to_try:
            servers, self._to_try = dict.fromkeys(self._to_try), []
            for server in servers:
                for vnf in self._due(server):
                    if self._rollout.fits(vnf, server) and self._is_due(vnf):
                        self._start(vnf, server)
            replaced, self._just_replaced = self._just_replaced, []
            self._stop_replaced(dict.fromkeys(replaced), self._due)

    def _start(self, vnf: int, server: int) -> None:
        self._rollout.start(vnf, server)
        self._replaced[vnf] = None
        self._just_replaced.append(vnf)

    def _stop_replaced(
        self, vnfs: Iterable[int], is_wanted: Callable[[int], object] = lambda server: True
    ) -> None:
        rollout = self._rollout
        for vnf in vnfs:
            for server in list(rollout.origins[vnf]):
                if rollout.count[vnf] <= rollout.floor[vnf]:
                    break
                if is_wanted(server):
                    self._stop(vnf, server)
                    self._to_try.append(server)

    def _stop(self, vnf: int, server: int, note: str = "") -> None:
        if self._rollout.count[vnf] == 1 and self._users[vnf]:
            self._interrupted |= self._users[vnf]
            note = INTERRUPTS
        self._rollout.stop(vnf, server, note)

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
        rollout, place = self._rollout, dict[int, int]()
        while server is not None and server not in place:
            place[server] = len(place)
            server = next(
                (to for vnf in rollout.leaving[server] for to in rollout.targets[vnf]), None
            )
        return [] if server is None else list(place)[place[server] :]

    def _unblock(self, blocked: list[Copy]) -> None:
        for way in (Way.SURPLUS, Way.DETOUR):
            if found := next(self._clearances(blocked, way), None):
                return self._clear(*found)
        found = next(self._clearances(blocked, Way.EARLY), None)
        found = found or next(self._clearances(blocked, Way.DETOUR, with_bystanders=True), None)
        found = found or next(self._clearances(blocked, Way.OVERLOAD), None)
        found = found or min(self._clearances(blocked, Way.OUTAGE), key=self._harm, default=None)
        # Only rounding can leave none: the new placement fits once all that leaves has left.
        vnf, server = blocked[0]
        leavers = [Eviction(other, Way.OUTAGE) for other in self._rollout.leaving[server]]
        return self._clear(*found or (vnf, server, leavers))

    def _clearances(
        self, blocked: list[Copy], way: Way, with_bystanders: bool = False
    ) -> Iterator[tuple[int, int, list[Eviction]]]:
        for vnf, server in blocked:
            hosted = self._rollout.hosted[server] if with_bystanders else []
            movable = [g for g in dict.fromkeys(hosted) if (g, server) in self._may_step_aside]
            if with_bystanders and not movable:
                continue
            if (evictions := self._clearing.evictions(vnf, server, way, movable)) is not None:
                yield vnf, server, evictions

    def _harm(self, clearance: tuple[int, int, list[Eviction]]) -> int:
        cut = (self._users[each.vnf] for each in clearance[2] if each.way == Way.OUTAGE)
        return len(set().union(*cut) - self._interrupted)

    def _clear(self, vnf: int, server: int, evictions: list[Eviction]) -> None:
        for other, way, third in evictions:
            if third is not None:
                self._send_round(other, server, third)
            self._missed.add(other)
            self._stop(other, server, _NOTES.get(way, ""))
        self._start(vnf, server)
        self._to_try.append(server)

    def _send_round(self, vnf: int, server: int, third: int) -> None:
        rollout = self._rollout
        if vnf not in rollout.leaving[server]:
            # Each steps aside only once, or two could displace each other for ever.
            self._may_step_aside -= {
                (vnf, home) for home in rollout.hosted if vnf in rollout.hosted[home]
            }
            rollout.want_stop(vnf, server)
            rollout.want_start(vnf, server)
            self._waiting.append(server)
        rollout.want_start(vnf, third)
        rollout.start(vnf, third, TEMPORARY)
        rollout.want_stop(vnf, third)
