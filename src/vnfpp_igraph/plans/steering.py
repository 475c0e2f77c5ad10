"""Keeps each service's traffic on running copies while they start and stop.

A service is steered just before a run of stops that takes copies from it. It goes to its new
instances if those can carry it, or else stays, or else gets interim ones. Loads are reckoned by
weight alone, with nothing lost, so the nearest instance of a service with sources may get more.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from math import inf

from ..arrays import Ints
from ..problem.layout import instances_in, weights_in
from ..problem.room import SLACK
from ..problem.running import GONE
from .rollout import START, Action, Change, Copy

Path = tuple[int, ...]
# A service's instances: the servers and the weight of each.
Paths = list[tuple[Path, float]]
# After so many actions, a service uses these.
Entry = tuple[int, int, Paths]
# A smaller share of a service's traffic is not worth an instance, nor a finer weight.
_LEAST_SHARE = 0.01
_MOST_WEIGHT = 1000


class Steerer:
    """`overloads` has, by VNF, the highest load on the way, where that is above both ends'."""

    def __init__(self, change: Change) -> None:
        problem = change.problem
        kinds, loads = problem.pools.kind_of.tolist(), change.load.tolist()
        starts = problem.pools.first_vnf.tolist()
        self._chains = [kinds[first:end] for first, end in pairwise(starts)]
        self._loads = [loads[first:end] for first, end in pairwise(starts)]
        self._pooled, self._ceiling = set(problem.pools.vnf.tolist()), change.ceiling.tolist()
        self._old, self._new = self._paths_in(change.old_layout), self._paths_in(change.new_layout)
        self._fullest_old = self._fullest_in(self._old, change.old)
        self._fullest_new = self._fullest_in(self._new, change.new)
        self._running: defaultdict[int, Counter[int]] = defaultdict(Counter)  # by VNF and server
        for vnf, server in change.old:
            if server != GONE:
                self._running[vnf][server] += 1
        self._offered: defaultdict[int, defaultdict[int, float]] = defaultdict(
            lambda: defaultdict(float)
        )
        self._passing: defaultdict[Copy, set[int]] = defaultdict(set)  # services
        # By VNF: the services that are down or overloaded, and that a further copy may help.
        self._short: defaultdict[int, set[int]] = defaultdict(set)
        self._current = list(self._old)
        for service in range(len(self._old)):
            self._count(service, 1)
        self.overloads: dict[int, float] = {}

    def begin(self, down: Iterable[int]) -> list[Entry]:
        """Take traffic off what is gone. Services that are `down` return as soon as they can."""
        for service in down:
            for vnf in self._chains[service]:
                self._short[vnf].add(service)
        broken = [n for n, paths in enumerate(self._old) if any(GONE in path for path, _ in paths)]
        return list(self._steer(0, broken))

    def follow(self, actions: list[Action]) -> Iterator[Entry]:
        last_start = max((n for n, each in enumerate(actions, 1) if each.verb == START), default=0)
        done, affected = 0, set[int]()
        for verb, run in groupby(actions[:last_start], lambda action: action.verb):
            before = done
            for done, (_, vnf, server, _) in enumerate(run, before + 1):
                self._running[vnf][server] += 1 if verb == START else -1
                if verb == START:
                    affected |= self._short[vnf]
                    down = [each for each in self._short[vnf] if not self._current[each]]
                    yield from self._steer(done, down)
                else:
                    if not self._running[vnf][server]:
                        del self._running[vnf][server]
                    affected |= self._passing[vnf, server]
            if verb != START:
                yield from self._steer(before, affected)
                self._note_overloads(affected)
                affected = set()
        for service, paths in enumerate(self._new):
            if sorted(paths) != sorted(self._current[service]):
                yield last_start, service, paths

    def _steer(self, after: int, services: Iterable[int]) -> Iterator[Entry]:
        """Take them all off their copies first, so that they can trade places."""
        pending = dict.fromkeys(sorted(services))
        even = self._even_loads({vnf for service in pending for vnf in self._chains[service]})
        before = {service: self._current[service] for service in pending}
        for service in pending:
            self._count(service, -1)
        for choice in (self._new, before, None):
            for service in list(pending):
                paths = self._interim(service, even) if choice is None else choice[service]
                is_enough = bool(paths or choice is self._new) and self._can_carry(service, paths)
                if is_enough or choice is None:
                    del pending[service]
                    self._current[service] = paths
                    self._count(service, 1)
                    for vnf in self._chains[service]:
                        (self._short[vnf].discard if is_enough else self._short[vnf].add)(service)
        for service, paths in before.items():
            if sorted(paths) != sorted(self._current[service]):
                yield after, service, self._current[service]

    def _even_loads(self, vnfs: set[int]) -> dict[int, float]:
        """By pool: how full interim instances may make a copy."""
        return {
            vnf: max(self._fullest_new[vnf], sum(self._offered[vnf].values()) / max(copies, 1))
            for vnf in vnfs & self._pooled
            for copies in [self._running[vnf].total()]
        }

    def _can_carry(self, service: int, paths: Paths) -> bool:
        used: Counter[Copy] = Counter()
        added: defaultdict[Copy, float] = defaultdict(float)
        for vnf, server, load in self._stops(service, paths):
            used[vnf, server] += 1
            copies = self._running[vnf][server]
            if not copies or (vnf not in self._pooled and used[vnf, server] > copies):
                return False
            if vnf in self._pooled:
                added[vnf, server] += load
                load = (self._offered[vnf][server] + added[vnf, server]) / copies
            if load > max(self._ceiling[vnf], self._fullest_new[vnf]) * SLACK:
                return False
        return True

    def _interim(self, service: int, even: dict[int, float]) -> Paths:
        """Instances like the new or the present ones, through the copies that run and have room."""
        chain, loads = self._chains[service], self._loads[service]
        if not all(self._running[vnf] for vnf in chain):
            return []
        # What each server can still take: of a pool some load, and else so many instances.
        spare = {
            vnf: {
                server: even[vnf] * copies - self._offered[vnf][server] if vnf in even else copies
                for server, copies in self._running[vnf].items()
            }
            for vnf in chain
        }
        most = min((self._running[vnf].total() for vnf in chain if vnf not in even), default=inf)
        wanted, found = deque(self._models(service, most)), list[tuple[Path, float]]()
        while wanted:
            model, share = wanted.popleft()
            may_split = any(vnf in even for vnf in chain) and len(found) + len(wanted) + 1 < most
            path, fitting = list[int](), share
            for link, (vnf, load) in enumerate(zip(chain, loads, strict=True)):
                room = spare[vnf]
                least = load * (_LEAST_SHARE if may_split else share) if vnf in even else 1
                near = [model[link], *path[-1:], *(p[link] for p, _ in self._current[service])]
                roomy = [server for server in near if server in room and room[server] >= least]
                path.append(roomy[0] if roomy else max(room, key=room.__getitem__))
                if vnf in even:
                    stops = zip(chain, path, loads, strict=False)
                    repeated = sum(each for v, s, each in stops if (v, s) == (vnf, path[-1]))
                    fitting = min(fitting, room[path[-1]] / repeated)
            if may_split and min(fitting, share - fitting) >= _LEAST_SHARE:
                wanted.append((model, share - fitting))
                share = fitting
            for vnf, server, load in zip(chain, path, loads, strict=True):
                spare[vnf][server] -= load * share if vnf in even else 1
            found.append((tuple(path), share))
        return _with_whole_weights(_merged(found) if even.keys() >= set(chain) else found)

    def _models(self, service: int, most: float) -> Paths:
        """The paths that interim instances follow where they can, each with its share."""
        chain, new = self._chains[service], self._new[service]
        if self._pooled.issuperset(chain):
            return _shares(new)
        known = Counter(path for path, _ in new) | Counter(p for p, _ in self._current[service])

        def missing(path: Path) -> int:
            return sum(not self._running[vnf][at] for vnf, at in zip(chain, path, strict=True))

        count = int(min(most, max(len(new), len(self._old[service]))))
        return _shares([(path, 1) for path in sorted(known.elements(), key=missing)[:count]])

    def _note_overloads(self, services: Iterable[int]) -> None:
        for service in services:
            for vnf, server, load in self._stops(service, self._current[service]):
                if vnf in self._pooled:
                    load = self._offered[vnf][server] / self._running[vnf][server]
                usual = max(self._ceiling[vnf], self._fullest_old[vnf], self._fullest_new[vnf])
                if load > max(usual * (1 + _LEAST_SHARE), self.overloads.get(vnf, 0)):
                    self.overloads[vnf] = load

    def _count(self, service: int, sign: int) -> None:
        for vnf, server, load in self._stops(service, self._current[service]):
            self._offered[vnf][server] += sign * load
            passing = self._passing[vnf, server]
            (passing.add if sign > 0 else passing.discard)(service)

    def _stops(self, service: int, paths: Paths) -> Iterator[tuple[int, int, float]]:
        """The VNF, the server and the load of each stop."""
        chain, loads = self._chains[service], self._loads[service]
        for path, share in _shares(paths):
            for vnf, server, load in zip(chain, path, loads, strict=True):
                yield vnf, server, load * share

    def _fullest_in(self, paths: list[Paths], copies: list[Copy]) -> defaultdict[int, float]:
        """By VNF."""
        offered: defaultdict[Copy, float] = defaultdict(float)
        fullest: defaultdict[int, float] = defaultdict(float)
        counts = Counter(copies)
        for service, each in enumerate(paths):
            for vnf, server, load in self._stops(service, each):
                if vnf in self._pooled and server != GONE:
                    offered[vnf, server] += load
                    load = offered[vnf, server] / counts[vnf, server]
                fullest[vnf] = max(fullest[vnf], load if server != GONE else 0)
        return fullest

    def _paths_in(self, layout: Ints) -> list[Paths]:
        """By service."""
        paths: list[Paths] = [[] for _ in self._chains]
        weights = weights_in(layout).tolist()
        for (service, servers), weight in zip(instances_in(layout), weights, strict=True):
            paths[service].append((tuple(servers), weight))
        return paths


def _shares(paths: Paths) -> Paths:
    total = sum(weight for _, weight in paths)
    return [(path, weight / total) for path, weight in paths]


def _merged(paths: Paths) -> Paths:
    total: defaultdict[Path, float] = defaultdict(float)
    for path, share in paths:
        total[path] += share
    return list(total.items())


def _with_whole_weights(shares: Paths) -> Paths:
    """The smallest with which no instance gets much more than its share."""
    for scale in range(len(shares), len(shares) + _MOST_WEIGHT):
        paths: Paths = [(path, max(round(share * scale), 1)) for path, share in shares]
        pairs = zip(_shares(paths), shares, strict=True)
        if all(given <= share * (1 + _LEAST_SHARE) for (_, given), (_, share) in pairs):
            break
    return paths
