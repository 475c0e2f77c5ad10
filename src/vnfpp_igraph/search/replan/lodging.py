"""The running placement in plain columns, from which VNFs are lifted and put back one by one."""

import copy

import numpy as np
from numpy.random import Generator

from ...arrays import Flags, Floats, Ints, starts_of
from ...problem.layout import placed_columns, services_in, without_instances
from ...problem.room import NOWHERE, SLACK
from ..guided.context import Context
from ..guided.state.loading import UNPLACED

_MOST_RESTORED = 3


class Lodging:
    """A row for each VNF of a partial layout. A service keeps at least `needed` instances."""

    def __init__(self, context: Context, partial_layout: Ints, needed: Ints) -> None:
        problem, catalogue = context.engine.problem, context.engine.catalogue
        self._partial_layout, self._needed, self._catalogue = partial_layout, needed, catalogue
        self.instance, self.service, link, server = placed_columns(partial_layout)
        self.vnf = problem.inputs.first_vnf[self.service] + link
        self.demand, self.mask = catalogue.demand[self.vnf], catalogue.vnfs["mask"][self.vnf]
        self.capacity, self.allowed = catalogue.capacity * SLACK, catalogue.allowed
        is_placed = server != UNPLACED
        is_placed[is_placed] = self.allowed[self.mask[is_placed], server[is_placed]]
        self.server = np.where(is_placed, server, NOWHERE)
        self._home, self.is_home = self.server.copy(), is_placed
        self.is_pinned = problem.tables.is_pinned[self.vnf]
        self._at_home = np.bincount(self.instance, is_placed)  # by instance
        self.free = self.capacity.copy()
        np.subtract.at(self.free, self.server[is_placed], self.demand[is_placed])
        self._owner, self._counts = services_in(partial_layout), context.counts_in(partial_layout)
        self._start = starts_of(np.bincount(self.instance))
        self._is_dropped = np.zeros(len(self._owner), bool)

    def partial_layout(self) -> Ints:
        partial_layout = self._partial_layout.copy()
        partial_layout[partial_layout >= 0] = np.where(
            self.server == NOWHERE, UNPLACED, self.server
        )
        return without_instances(partial_layout, self._is_dropped)

    def second_thoughts(self, random: Generator) -> "Lodging":
        """A copy in which a few servers have their own VNFs back, and some newcomers wait."""
        twin = copy.copy(self)
        for name in ("server", "is_home", "_at_home", "free", "_home", "_counts", "_is_dropped"):
            setattr(twin, name, getattr(self, name).copy())
        is_away = ~self.is_home & (self.server != NOWHERE)
        left, reached = self._home[is_away & (self._home != NOWHERE)], self.server[is_away]
        servers = random.permutation(left)[: random.integers(1, _MOST_RESTORED + 1)]
        others = random.permutation(reached)[: random.integers(2 * _MOST_RESTORED)]
        returning = np.flatnonzero(is_away & np.isin(self._home, servers))
        twin.lift(np.flatnonzero(is_away & np.isin(self.server, np.append(servers, others))))
        twin.lift(returning)
        for row in returning.tolist():
            if twin.admitted(row)[0][self._home[row]]:
                twin.put(row, self._home[row])
        return twin

    def waiting(self) -> Ints:
        return np.flatnonzero((self.server == NOWHERE) & ~self._is_dropped[self.instance])

    def is_waiting(self, row: int) -> bool:
        return bool(self.server[row] == NOWHERE and not self._is_dropped[self.instance[row]])

    def put(self, row: int, server: int) -> None:
        self.server[row], self.is_home[row] = server, server == self._home[row]
        self.free[server] -= self.demand[row]
        self._at_home[self.instance[row]] += self.is_home[row]

    def lift(self, rows: Ints) -> None:
        rows = rows[self.server[rows] != NOWHERE]
        np.add.at(self.free, self.server[rows], self.demand[rows])
        np.subtract.at(self._at_home, self.instance[rows], self.is_home[rows])
        self.server[rows], self.is_home[rows] = NOWHERE, False

    def are_fixed(self, rows: Ints) -> Flags:
        return self.is_pinned[rows] & self.is_home[rows]

    def moves_to_drop(self, rows: Ints) -> Floats:
        """Those that giving up each one's instance would add; infinite if that may not be done."""
        service = self.service[rows]
        moves = self._at_home[self.instance[rows]]
        is_spare = self._counts[service] > self._needed[service]
        return np.where(is_spare & ~(self.is_pinned[rows] & (moves > 0)), moves, np.inf)

    def drop(self, instance: int) -> None:
        """Give up an instance. The service's others take over what they can of its VNFs."""
        rows = np.arange(self._start[instance], self._start[instance + 1])
        bequests = rows[self.is_home[rows]].tolist()
        self.lift(rows)
        self._is_dropped[instance] = True
        self._counts[self._owner[instance]] -= 1
        others = np.flatnonzero(self._owner == self._owner[instance])
        firsts = self._start[others[~self._is_dropped[others]]]
        for row in bequests:
            heirs, home = firsts + row - rows[0], self._home[row]
            for heir in heirs[~self.is_home[heirs]].tolist():
                if self.admitted(heir)[0][home]:
                    self.lift(np.array([heir]))
                    self._home[heir] = home
                    self.put(heir, home)
                    break

    def drop_surplus(self) -> None:
        """Of a service that has too many instances, give up those with the fewest VNFs in place."""
        surplus = self._counts - self._catalogue.services["max_instances"]
        for service in np.flatnonzero(surplus > 0):
            theirs = np.flatnonzero(self._owner == service)
            for instance in theirs[np.argsort(self._at_home[theirs], kind="stable")][
                : surplus[service]
            ]:
                self.drop(instance)

    def admitted(self, row: int) -> tuple[Flags, Flags]:
        """Mark the servers that masks and counters allow, and those in its instance's domains."""
        is_admitted, is_own = self.allowed[self.mask[row]].copy(), np.ones(len(self.free), bool)
        for domain, rivals in self._rivals(row):
            own = self.server[self._start[self.instance[row]] : self._start[self.instance[row] + 1]]
            is_admitted &= ~np.isin(domain, domain[self.server[rivals]])
            is_own &= np.isin(domain, domain[own[own != NOWHERE]])
        return is_admitted, is_own

    def separate(self, random: Generator) -> None:
        """Leave each domain to the instance of a group that has the most VNFs there."""
        for group, domain in zip(
            self._catalogue.spread_groups, self._catalogue.spread_domains, strict=True
        ):
            rows = np.flatnonzero((group[self.service] >= 0) & (self.server != NOWHERE))
            place = group[self.service[rows]] * len(domain) + domain[self.server[rows]]
            claims, claim_of, counts = np.unique(
                np.column_stack([place, self.instance[rows]]), False, True, True, axis=0
            )
            order = np.lexsort((-counts - random.random(len(counts)), claims[:, 0]))
            has_lost = np.zeros(len(counts), bool)
            has_lost[order[1:]] = np.diff(claims[order, 0]) == 0
            self.lift(rows[has_lost[claim_of.ravel()]])

    def free_a_domain(self, row: int, random: Generator) -> Ints:
        """Lift the fewest VNFs of other instances that open a suitable domain. Return them."""
        suits = self.allowed[self.mask[row]] & (self.capacity >= self.demand[row]).all(axis=1)
        for domain, rivals in self._rivals(row):
            theirs = domain[self.server[rivals]]
            moves = np.bincount(theirs, np.where(self.are_fixed(rivals), np.inf, 1.0))
            choices = np.intersect1d(theirs[moves[theirs] < np.inf], domain[suits])
            if len(choices):
                chosen = choices[(moves[choices] * random.lognormal(0, 0.5, len(choices))).argmin()]
                self.lift(rivals[theirs == chosen])
                return rivals[theirs == chosen]
        return np.zeros(0, int)

    def _rivals(self, row: int) -> list[tuple[Ints, Ints]]:
        """For each counter that binds a VNF: the domains, and the placed VNFs to avoid."""
        found = []
        for group, domain in zip(
            self._catalogue.spread_groups, self._catalogue.spread_domains, strict=True
        ):
            if group[self.service[row]] >= 0:
                rows = np.flatnonzero(group[self.service] == group[self.service[row]])
                is_rival = (self.instance[rows] != self.instance[row]) & (self.server[rows] >= 0)
                found.append((domain, rows[is_rival]))
        return found
