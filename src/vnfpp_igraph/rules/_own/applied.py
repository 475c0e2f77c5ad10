"""Keeps a user's rule as the built-in ones are kept."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...errors import counted, some_of
from .._rule import TOLERANCE, AppliedRule, Inputs, PlacedVnfs, Prospects, Violation, owners_at
from .._tables import NO_GROUP, Counter, RuleTables
from .answers import Answers
from .rule import Rule


class OwnRule(AppliedRule):
    """A user's `Rule`, on one problem."""

    def __init__(self, inputs: Inputs, rule: Rule) -> None:
        super().__init__(inputs)
        self.answers = answers = Answers(inputs, rule)
        self._name, self._mask = answers.name, answers.mask
        self._resource, self._counter = answers.resource, answers.counter

    def compile(self, tables: RuleTables) -> None:
        if self._mask is not None:
            vnfs_by_row: dict[bytes, list[int]] = defaultdict(list)
            for vnf in np.flatnonzero(~self._mask.all(axis=1)).tolist():
                vnfs_by_row[self._mask[vnf].tobytes()].append(vnf)
            for vnfs in vnfs_by_row.values():
                tables.confine(vnfs, self._mask[vnfs[0]], f"allowed by the rule {self._name!r}")
        if self._resource is not None:
            tables.add_resource(*self._resource)
        if self._counter is not None:
            tables.counters.append(self._counter.counter)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        names, describe = self.network.names, self.inputs.describe
        barred = self._barred(placed)
        for vnf, server in dict.fromkeys(
            zip(placed.vnf[barred], placed.server[barred], strict=True)
        ):
            yield Violation(
                self._name,
                f"{describe(vnf)} is on server {names[server]!r}, which the rule {self._name!r} "
                "does not allow.",
                self.services[self.inputs.service_of[vnf]].name,
                self.inputs.vnfs[vnf].name,
                names[server],
            )
        excess = self._excess(placed)
        for server in np.flatnonzero(excess):
            message = f"Server {names[server]!r} is {excess[server]:.4g} over its {self._name!r}."
            yield Violation(self._name, message, server=names[server])
        yield from self._crowds(placed)
        yield from (
            Violation(self._name, message) for message in self.answers.complaints(placed.placement)
        )

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        """A sentence names nothing, so a failed `check` blames all."""
        is_blamed = self._barred(placed) | (self._excess(placed) > 0)[placed.server]
        is_blamed[self._crowded(placed)[0]] = True
        return is_blamed | bool(self.answers.complaints(placed.placement))

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        if self._mask is None:
            return
        has_server = np.array([mask.allowed.any() for mask in tables.masks])
        for vnf in np.flatnonzero(~self._mask.all(axis=1) & ~has_server[tables.mask_of]).tolist():
            yield self.has_no_server(tables, vnf)

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        """One instance of each service already has so many owners in a group."""
        if self._counter is None:
            return
        counter, noun, domains = self._counter
        vnfs = np.flatnonzero(counter.group != NO_GROUP)
        groups, owners = _groups_and_owners(counter, vnfs, self.inputs.service_of[vnfs])
        needed = owners_at(groups, owners).max(initial=0)
        if needed > counter.limit * len(domains):
            yield (
                f"The rule {self._name!r} allows {counter.limit:,} in each {noun}, but "
                f"{needed:,} need a place and the network has {counted(len(domains), noun)}."
            )

    def _barred(self, placed: PlacedVnfs) -> Flags:
        if self._mask is None:
            return np.zeros(len(placed.vnf), bool)
        return ~self._mask[placed.vnf, placed.server]

    def _excess(self, placed: PlacedVnfs) -> Floats:
        """By server."""
        if self._resource is None:
            return np.zeros(self.network.server_count)
        _, demand, capacity = self._resource
        vnfs, servers, copies = placed.copies
        used = np.bincount(servers, demand[vnfs] * copies, len(capacity))
        return np.where(used > capacity * (1 + TOLERANCE), used - capacity, 0.0)

    def _crowded(self, placed: PlacedVnfs) -> tuple[Ints, Ints, Ints]:
        """The rows over the counter's limit, each with a number for its crowd, and that's size."""
        if self._counter is None:
            return (np.zeros(0, int),) * 3
        counter, _, domains = self._counter
        rows = np.flatnonzero(counter.group[placed.vnf] != NO_GROUP)
        groups, owners = _groups_and_owners(counter, placed.vnf[rows], placed.instance[rows])
        places = groups * len(domains) + counter.domain[placed.server[rows]]
        sizes = owners_at(places, owners)
        is_over = sizes > counter.limit
        return rows[is_over], places[is_over], sizes[is_over]

    def _crowds(self, placed: PlacedVnfs) -> Iterator[Violation]:
        if self._counter is None:
            return
        counter, noun, domains = self._counter
        crowds: dict[tuple[int, int], list[str]] = defaultdict(list)
        for row, place, size in zip(*self._crowded(placed), strict=True):
            service, vnf = self.services[placed.service[row]], self.inputs.vnfs[placed.vnf[row]]
            crowds[place, size].append(f"{service.name}/{vnf.name}")
        for (place, size), names in crowds.items():
            where = domains[place % len(domains)]
            yield Violation(
                self._name,
                f"The rule {self._name!r} allows {counter.limit:,} in {noun} {where!r}, which has "
                f"{size:,}: {some_of(names, 4)}.",
                server=where if noun == "server" else None,
            )


def _groups_and_owners(counter: Counter, vnf: Ints, instance: Ints) -> tuple[Ints, Ints]:
    first = instance.astype(np.int64) * len(counter.group)
    return (
        counter.group[vnf] + first * counter.groups_by_instance,
        counter.owner[vnf] + first * counter.owners_by_instance,
    )
