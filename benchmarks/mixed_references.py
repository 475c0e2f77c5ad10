"""References for the mixed draws: HiGHS improves the planted placement, a few sites at a time.

One program chooses the sites of each service's instances, and treats a site's servers as one.
Another packs each site that has changed.
"""

import hashlib
import os
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from functools import cache
from itertools import combinations
from math import inf
from random import Random

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import vnfpp_igraph as vp
from mixed_draws import MAX_UTILISATION, Draw
from mixed_sites import Choice, Part, Server, Use, fits, placement_of, pools_of, room_of
from references import CACHE
from vnfpp_igraph.problem.tariff import KWH_PER_WATT_YEAR

SECONDS = 15
_CHOICES, _TRIES, _OTHERS = 10, 40, 10

Hosted = dict[Server, list[Part]]


def reference(drawn: Draw, seconds: float = SECONDS) -> tuple[vp.Placement, bool]:
    """Return a placement that `evaluate` passes, and whether it is just the planted one."""
    case = drawn.case
    numbers = [float(x or 0) for s in case.services for x in (s.arrival_rate, s.max_latency)]
    about = case.features, drawn.choices, drawn.bandwidth.tolist(), numbers
    key = hashlib.sha256(repr((about, case.options, float(seconds))).encode()).hexdigest()[:12]
    path = CACHE / f"mixed-{case.name}-{key}.json"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        found = (placement_of(case.services, each) for each in _Improver(drawn).run(seconds)[::-1])
        best = next((each for each in found if case.evaluate(each).feasible), drawn.planted)
        vp.write_placement(best, partial := path.with_suffix(f".{os.getpid()}.json"), case.services)
        partial.replace(path)
    best = vp.read_placement(path)
    if violations := case.evaluate(best).violations:
        raise ValueError(f"The reference of {case.name} is infeasible: {violations[0].message}")
    return best, Counter(best.instances) == Counter(drawn.planted.instances)


class _Program:
    """An integer program with named rows, which are at most 0 unless `limits` says otherwise."""

    def __init__(self) -> None:
        self.limits: dict[Hashable, tuple[float, float]] = {}
        self._columns: list[tuple[Hashable, float, float, Mapping[Hashable, float]]] = []

    def add(
        self, name: Hashable, cost: float, entries: Mapping[Hashable, float], most: float = 1
    ) -> None:
        self._columns.append((name, cost, most, entries))

    def solve(self, gap: float, below: float = inf) -> list:
        """Return the names of the columns in use, or none if it finds no solution `below`."""
        names, costs, most, columns = zip(*self._columns, strict=True)
        rows = {row: number for number, row in enumerate(self.limits)}
        cells = [
            (rows.setdefault(row, len(rows)), column, value)
            for column, entries in enumerate(columns)
            for row, value in entries.items()
        ]
        row, column, value = zip(*cells, strict=True)
        matrix = sparse.csr_array((value, (row, column)), (len(rows), len(names)))
        limits = np.transpose([self.limits.get(row, (-inf, 0)) for row in rows])
        options = {"node_limit": 20, "mip_rel_gap": gap}
        constraints = LinearConstraint(matrix, *limits)
        x = milp(costs, constraints=constraints, integrality=1, bounds=(0, most), options=options).x
        if x is None or x @ costs >= below:
            return []
        return [names[n] for n in np.flatnonzero(x > 0.5) if names[n]]


def _room(site: int, labels: frozenset[str], room: tuple[float, ...]) -> Counter:
    """A row for each resource and each set of labels, over the servers that have those."""
    subsets = (s for size in range(len(labels) + 1) for s in combinations(sorted(labels), size))
    return Counter({("room", site, s, n): each for s in subsets for n, each in enumerate(room)})


class _Improver:
    def __init__(self, drawn: Draw) -> None:
        self._sites, self._services, self._random = drawn.sites, drawn.case.services, Random(1)
        self._bandwidth = np.repeat(drawn.bandwidth, 2) * MAX_UTILISATION
        self._choices, self._hosted = drawn.choices, drawn.hosted
        energy_price = drawn.case.options.get("energy_price")
        self._is_priced = energy_price is not None
        self._per_watt = KWH_PER_WATT_YEAR * energy_price if self._is_priced else 1.0
        self._use, self._column = cache(self._use_of), cache(self._column_of)
        self._parts = cache(self._parts_of)
        self._labels_together = {
            part.service: part.labels if part.is_apart else frozenset()
            for parts in drawn.hosted.values()
            for part in parts
        }
        self._fill = [1.0] * len(drawn.sites.sites)  # falls where packing fails

    def run(self, seconds: float) -> list[Hosted]:
        """Return ever better placements, until so many CPU seconds are spent."""
        found, end = [], time.process_time() + seconds
        everything = list(range(len(self._sites.sites))), set(range(len(self._services)))
        chosen = self._chosen(*everything, gap=0.08)
        while True:
            choices, servers = chosen[: len(self._services)], chosen[len(self._services) :]
            hosted = self._packed(choices, servers)
            if hosted and self._cost(hosted) <= self._cost(self._hosted):
                self._choices, self._hosted = choices, hosted
                found.append(hosted)
            if time.process_time() > end:
                return found
            chosen = self._chosen(*self._focus(), gap=0.005)

    def _focus(self) -> tuple[list[int], set[int]]:
        """Some sites, of which one has little to do, and the services that may change there."""
        random, users = self._random, defaultdict(set)
        for server, parts in self._hosted.items():
            users[server.site].update(part.service for part in parts)
        quiet, *used = sorted(users, key=lambda site: len(users[site]) * random.random())
        used = random.sample(used, min(len(used), random.randint(1, 7)))
        spare = [server for server in self._sites.servers if server not in self._hosted]
        spare.sort(key=lambda server: self._fixed(server) / server.room[0] * random.uniform(0.5, 1))
        sites = {quiet, *used, *(server.site for server in spare[: random.randint(0, 2)])}
        others = sorted({number for site in used for number in users[site]})
        return sorted(sites), {*users[quiet], *random.sample(others, min(len(others), _OTHERS))}

    def _fixed(self, server: Server) -> float:
        return self._per_watt * server.idle_power + self._is_priced * server.price

    def _per_core(self, server: Server) -> float:
        return self._per_watt * (server.active_power - server.idle_power) / server.room[0]

    def _licences(self, part: Part) -> float:
        vnfs = [self._services[part.service].vnfs[link] for link in part.links]
        return sum(vnf.price or 0 for vnf in vnfs if not vnf.pool)

    def _cost(self, hosted: Hosted) -> float:
        return sum(
            self._fixed(server)
            + sum(self._per_core(server) * part.work + self._licences(part) for part in parts)
            + sum((vnf.price or 0) * copies for vnf, copies in pools_of(parts).values())
            for server, parts in hosted.items()
        )

    def _use_of(self, number: int, choice: Choice) -> Use | None:
        return self._sites.use(self._services[number], choice)

    def _parts_of(self, number: int, choice: Choice) -> list[tuple[int, Part]]:
        return self._sites.parts(number, self._services[number], choice, self._use(number, choice))

    def _column_of(self, number: int, choice: Choice) -> tuple[float, Counter] | None:
        if not (use := self._use(number, choice)) or (use.links > self._bandwidth).any():
            return None
        cost, entries = 0.0, Counter({("one", number): 1})
        for link in np.flatnonzero(use.links).tolist():
            entries["link", link] = use.links[link] / self._bandwidth[link]
        for site, part in self._parts(number, choice):
            hosts = [server for server in self._sites.servers_at[site] if fits([part], server)]
            if not hosts:
                return None
            cost += part.work * min(map(self._per_core, hosts)) + self._licences(part)
            entries.update(_room(site, part.labels, part.room))
            for vnf, copies in part.pooled:
                entries["pool", site, vnf.pool] += copies
            entries["hosts", site, number] = choice.count(site) if part.is_apart else 1
        return cost, entries

    def _alternatives(self, number: int, focus: list[int]) -> Iterator[Choice]:
        """Draw anew some of the instances that are in the focus, in fewer or more."""
        now = self._choices[number]
        inside = [site for site in now if site in focus]
        outside, seen = [site for site in now if site not in focus], {now}
        yield now
        for _ in range(_TRIES * bool(inside)):
            kept = self._random.sample(inside, self._random.randrange(len(inside)))
            new = len(inside) - len(kept) + self._random.choice([-2, -1, -1, 0, 0, 0, 0, 1])
            choice = tuple(sorted(outside + kept + self._random.choices(focus, k=max(new, 0))))
            if choice not in seen and self._column(number, choice):
                seen.add(choice)
                yield choice
            if len(seen) > _CHOICES:
                break

    def _chosen(self, focus: list[int], freed: set[int], gap: float) -> list:
        """Return each service's choice, and then the servers to use."""
        program, rows = _Program(), defaultdict(set)
        program.limits = {("link", link): (-inf, 1) for link in range(len(self._bandwidth))}
        for number in range(len(self._services)):
            program.limits["one", number] = 1, 1
            for choice in self._alternatives(number, focus * (number in freed)):
                cost, entries = self._column(number, choice)
                # A needless change would only make work for the packing.
                program.add(choice, cost * (1 + 2e-3 * (choice != self._choices[number])), entries)
                for site in choice:
                    rows[site].add(number)
        # Packing wastes some room, so some rounds leave it some.
        fill = self._random.choice([1, 0.98, 0.95, 0.9])
        for site, numbers in rows.items():
            servers = self._sites.servers_at[site]
            share = fill * self._fill[site] if site in focus and len(servers) > 1 else 1
            for server in (s for s in servers if site in focus or s in self._hosted):
                entries = _room(site, server.labels, tuple(-share * x for x in server.room))
                suited = (n for n in numbers if self._labels_together[n] <= server.labels)
                entries.update({("hosts", site, number): -1 for number in suited})
                program.add(server, self._fixed(server), entries)
            vnfs = {v.pool: v for number in numbers for v in self._services[number].vnfs if v.pool}
            for pool, vnf in vnfs.items():
                entries = _room(site, frozenset(vnf.requires), tuple(room_of(vnf)))
                entries["pool", site, pool] = -1
                program.add(None, (vnf.price or 0) + 1e-3, entries, inf)
        return program.solve(gap, below=self._cost(self._hosted))

    def _packed(self, choices: list[Choice], servers: list[Server]) -> Hosted | None:
        wanted, hosted = defaultdict(list), {}
        for number, choice in enumerate(choices):
            for site, part in self._parts(number, choice):
                wanted[site].append(part)
        for site, parts in sorted(wanted.items(), key=lambda each: len(each[1])):
            now = {server: each for server, each in self._hosted.items() if server.site == site}
            is_same = set(parts) == {part for each in now.values() for part in each}
            chosen = [server for server in servers if server.site == site]
            spare = [server for server in self._sites.servers_at[site] if server not in chosen]
            if is_same and sum(map(self._fixed, now)) <= sum(map(self._fixed, chosen)):
                packed = now
            else:
                packed = self._site_packed(parts, chosen) or self._site_packed(
                    parts, chosen + spare
                )
            if not packed:
                self._fill[site] *= 0.8
                return None
            hosted |= packed
        return hosted

    def _site_packed(self, parts: list[Part], servers: list[Server]) -> Hosted:
        if len(servers) < 2:
            return {server: parts for server in servers if fits(parts, server)}
        program, hosted = _Program(), defaultdict(list)
        program.limits = {("part", number): (1, 1) for number in range(len(parts))}
        for server in servers:
            on = {(server, resource): -room for resource, room in enumerate(server.room)}
            for number, part in enumerate(parts):
                if fits([part], server):
                    entries = Counter({(server, n): room for n, room in enumerate(part.room)})
                    entries["part", number] = 1
                    for vnf, copies in part.pooled:
                        entries[server, "pool", vnf.pool] += copies
                    if part.is_apart:
                        entries[server, "apart", part.service] = 1
                        on[server, "apart", part.service] = -1
                    program.add((server, part), part.work * self._per_core(server), entries)
            program.add(None, self._fixed(server), on)
            for pool, (vnf, _) in pools_of(parts).items():
                entries = {(server, n): room for n, room in enumerate(room_of(vnf))}
                program.add(None, vnf.price or 0, entries | {(server, "pool", pool): -1}, inf)
        for server, part in program.solve(0.01):
            hosted[server].append(part)
        return hosted if all(fits(each, server) for server, each in hosted.items()) else {}
