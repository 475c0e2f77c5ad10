"""The placement that runs today, which may be out of date, and the moves that lead away from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Ints
from ..errors import InputError, counted, some_of
from ..network.network import Network
from ..rules import Copies, PlacedVnfs
from .layout import assembled, copies_in, no_copy_error, packed, placed_columns, without_instances
from .placement import Instance, Placement, PoolCopies
from .pools import Pools
from .services import Service

# In place of a server that the network no longer has.
GONE = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Running:
    """A placement matched to today's network and services.

    Its running copies are rows of `vnf`, `server` and `copies`, sorted in that order. A pool's
    first VNF stands for the pool.
    """

    placement: Placement  # as it was given
    layout: Ints  # the instances of the services that continue; some servers may be `GONE`
    retired: Sequence[Instance]  # those whose service is gone, or has a chain of another length
    retired_pools: Sequence[PoolCopies]  # the copies of pools that are gone
    changes: Sequence[str]  # a sentence for each way in which it is out of date
    pools: Pools

    @classmethod
    def of(cls, placement: Placement, network: Network, services: Sequence[Service]) -> "Running":
        if not isinstance(placement, Placement):
            raise InputError(
                "The running placement must be a Placement; read_placement reads a file."
            )
        number_of = {service.name: number for number, service in enumerate(services)}
        named = dict.fromkeys(name for each in placement.instances for name in each.servers)
        named |= dict.fromkeys(entry.server for entry in placement.pools)
        server_of = {name: server_or_gone(network, name) for name in named}
        kept, retired = {}, []
        for index, instance in enumerate(placement.instances):
            number = number_of.get(instance.service)
            if number is None or len(instance.servers) != len(services[number].vnfs):
                retired.append(instance)
            else:
                kept[index] = number
        pools = Pools.of(services)
        listed = dict.fromkeys(entry.pool for entry in placement.pools)
        gone_pools = listed.keys() - pools.names
        known = {instance.service for instance in placement.instances}
        left = dict.fromkeys(instance.service for instance in retired)
        findings = [
            ([name for name in number_of if name not in known], "service", "new"),
            ([name for name in left if name not in number_of], "service", "gone"),
            (
                [name for name in left if name in number_of],
                "service",
                "taken for gone and new, with a chain of another length",
            ),
            ([name for name in pools.names if listed and name not in listed], "pool", "new"),
            ([name for name in listed if name in gone_pools], "pool", "gone"),
            ([name for name in named if server_of[name] == GONE], "server", "gone"),
        ]
        changes = [
            f"{counted(len(names), noun)} {'is' if len(names) == 1 else 'are'} {what}: "
            f"{some_of(names)}."
            for names, noun, what in findings
            if names
        ]
        layout = _matched(placement, kept, server_of, services, pools)
        retired_pools = [entry for entry in placement.pools if entry.pool in gone_pools]
        return cls(placement, layout, retired, retired_pools, changes, pools)

    @property
    def whole(self) -> Ints:
        """The layout of the instances that still have all their servers."""
        instance, _, _, server = placed_columns(self.layout)
        return without_instances(self.layout, np.bincount(instance, server == GONE) > 0)

    @property
    def vnf(self) -> Ints:
        return self._keys_and_copies[0] // GONE

    @cached_property
    def server(self) -> Ints:
        return self._keys_and_copies[0] % GONE

    @property
    def copies(self) -> Ints:
        return self._keys_and_copies[1]

    def rows(self, is_chosen: Flags) -> Copies:
        return Copies(self.vnf[is_chosen], self.server[is_chosen], self.copies[is_chosen])

    def used_by(self, is_chosen: Flags) -> Flags:
        """By row: whether a running instance stops there with one of the chosen VNFs."""
        _, service, link, server = self._columns
        vnf = self.pools.first_vnf[service] + link
        return np.isin(
            self._keys_and_copies[0],
            _keys(self.pools.kind_of[vnf], server)[is_chosen[vnf] & (server != GONE)],
        )

    def paths_of(self, service: int) -> Ints:
        """The servers of a service's running instances, a row for each."""
        _, owner, _, server = self._columns
        return server[owner == service].reshape(
            -1, np.ptp(self.pools.first_vnf[service : service + 2])
        )

    def lacking(self, placed: Copies) -> Ints:
        """By row: how many of its copies are not among those placed."""
        keys, (running, copies) = _keys(placed.vnf, placed.server), self._keys_and_copies
        stays = np.isin(keys, running)
        present = np.bincount(running.searchsorted(keys[stays]), placed.copies[stays], len(running))
        return np.maximum(copies - present.astype(np.int64), 0)

    def moved(self, placed: PlacedVnfs, drained: Sequence[int] = ()) -> Flags:
        """Mark the placed VNFs on a new server, while one that they ran on lacks a copy."""
        vnf, server = self.pools.kind_of[placed.vnf], placed.server
        is_left = (self.lacking(placed.copies) > 0) & ~np.isin(self.server, drained)
        return np.isin(vnf, self.vnf[is_left]) & ~np.isin(
            _keys(vnf, server), self._keys_and_copies[0]
        )

    def moves(self, layout: Ints, drained: Sequence[int] = ()) -> int:
        """Count the running copies that a layout lacks, but for those on drained servers."""
        return self.moves_to(copies_in(layout, self.pools), drained)

    def moves_to(self, placed: Copies, drained: Sequence[int]) -> int:
        return int(self.lacking(placed)[~np.isin(self.server, drained)].sum())

    @cached_property
    def _keys_and_copies(self) -> tuple[Ints, Ints]:
        vnf, server, copies = copies_in(self.layout, self.pools)
        keys, row_of = np.unique(_keys(vnf, server)[server != GONE], return_inverse=True)
        return keys, np.bincount(row_of, copies[server != GONE]).astype(np.int64)

    @cached_property
    def _columns(self) -> tuple[Ints, Ints, Ints, Ints]:
        return placed_columns(self.layout)


def _matched(
    placement: Placement,
    kept: dict[int, int],
    server_of: dict[str, int],
    services: Sequence[Service],
    pools: Pools,
) -> Ints:
    """The layout of the instances that are `kept`, each with its service, and of today's pools.

    A pool that the placement does not list has a copy for each stop, as its VNFs were their
    instances' own. But where a pool that is gone ran, it has none yet, and the stop is `GONE`.
    So it is for a VNF that has left a pool of its own name.
    """
    number_of = {name: number for number, name in enumerate(pools.names)}
    listed = {entry.pool for entry in placement.pools}
    vacated = {server_of[entry.server] for entry in placement.pools if entry.pool not in number_of}
    copies: Counter[tuple[int, int]] = Counter()
    for entry in placement.pools:
        if entry.pool in number_of:
            copies[number_of[entry.pool], server_of[entry.server]] += entry.copies
    stops, ran = [], {(entry.pool, entry.server) for entry in placement.pools}
    for index, number in kept.items():
        for link, name in enumerate(placement.instances[index].servers):
            pool, server = services[number].vnfs[link].pool, server_of[name]
            if isinstance(pool, str) and server != GONE:
                if pool in listed and (number_of[pool], server) not in copies:
                    raise no_copy_error(index, services[number], link, name)
                if pool not in listed:
                    server = GONE if server in vacated else server
                    copies[number_of[pool], server] += 1
            elif server in vacated:
                own, service = services[number].vnfs[link].name, services[number].name
                names = {own, f"{service}/{own}", f"{service}/{own}/{link + 1}"} - number_of.keys()
                server = GONE if any((each, name) in ran for each in names) else server
            stops.append(server)
    numbers = np.array(list(kept.values()), np.int64)
    rows = [(pool, server, count) for (pool, server), count in copies.items() if server != GONE]
    return assembled(
        packed(numbers, np.diff(pools.first_vnf)[numbers], np.array(stops, np.int32)),
        np.array([placement.instances[index].weight for index in kept], float),
        np.array(rows, np.int32).reshape(-1, 3),
    )


def server_or_gone(network: Network, name: str) -> int:
    number = network.find(name)
    return GONE if number is None or number >= network.server_count else number


def _keys(vnf: Ints, server: Ints) -> Ints:
    return vnf.astype(np.int64) * GONE + server
