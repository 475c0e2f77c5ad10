"""The placement that runs today, which may be out of date, and the moves that lead away from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Ints, starts_of
from ..errors import InputError, counted, some_of
from ..network.network import Network
from .layout import instance_starts, placed_columns, without_instances
from .placement import Instance, Placement
from .services import Service

# In place of a server that the network no longer has.
GONE = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Running:
    """A placement matched to today's network and services.

    A home is a VNF of the services with a server on which it runs. Homes are sorted by VNF and then
    server, and `copies` says how many run at each.
    """

    placement: Placement  # as it was given
    layout: Ints  # the instances of the services that continue; some servers may be `GONE`
    retired: Sequence[Instance]  # those whose service is gone, or has a chain of another length
    changes: Sequence[str]  # a sentence for each way in which it is out of date
    first_vnf: Ints  # by service

    @classmethod
    def of(cls, placement: Placement, network: Network, services: Sequence[Service]) -> "Running":
        if not isinstance(placement, Placement):
            raise InputError(
                "The running placement must be a Placement; read_placement reads a file."
            )
        number_of = {service.name: number for number, service in enumerate(services)}
        named = dict.fromkeys(name for each in placement.instances for name in each.servers)
        server_of = {name: server_or_gone(network, name) for name in named}
        genes: list[int] = []
        retired = []
        for instance in placement.instances:
            number = number_of.get(instance.service)
            if number is None or len(instance.servers) != len(services[number].vnfs):
                retired.append(instance)
            else:
                genes += [~number, *map(server_of.__getitem__, instance.servers)]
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
            ([name for name in named if server_of[name] == GONE], "server", "gone"),
        ]
        changes = [
            f"{counted(len(names), noun)} {'is' if len(names) == 1 else 'are'} {what}: "
            f"{some_of(names)}."
            for names, noun, what in findings
            if names
        ]
        first_vnf = starts_of([len(service.vnfs) for service in services])
        return cls(placement, np.array(genes, np.int32), retired, changes, first_vnf)

    @property
    def whole(self) -> Ints:
        """The layout of the instances that still have all their servers."""
        if not len(self.layout):
            return self.layout
        is_broken = np.logical_or.reduceat(self.layout == GONE, instance_starts(self.layout))
        return without_instances(self.layout, is_broken)

    @property
    def vnf(self) -> Ints:
        """By home, like the next two."""
        return self._homes[0] // GONE

    @cached_property
    def server(self) -> Ints:
        return self._homes[0] % GONE

    @property
    def copies(self) -> Ints:
        return self._homes[1]

    def lacking(self, vnf: Ints, server: Ints) -> Ints:
        """By home: how many of its copies are not among some placed VNFs."""
        placed, (homes, copies) = np.sort(_keys(vnf, server)), self._homes
        present = placed.searchsorted(homes, "right") - placed.searchsorted(homes)
        return np.maximum(copies - present, 0)

    def strays(self, vnf: Ints, server: Ints, drained: Sequence[int] = ()) -> Flags:
        """Mark the placed VNFs that are at no home of theirs, while one of those lacks a copy."""
        is_left = (self.lacking(vnf, server) > 0) & ~np.isin(self.server, drained)
        return np.isin(vnf, self.vnf[is_left]) & ~np.isin(_keys(vnf, server), self._homes[0])

    def moves(self, layout: Ints, drained: Sequence[int] = ()) -> int:
        """Count the running VNFs that a layout lacks, but for those on drained servers."""
        return self.moves_to(*self._columns(layout), drained)

    def moves_to(self, vnf: Ints, server: Ints, drained: Sequence[int]) -> int:
        return int(self.lacking(vnf, server)[~np.isin(self.server, drained)].sum())

    @cached_property
    def _homes(self) -> tuple[Ints, Ints]:
        vnf, server = self._columns(self.layout)
        homes, copies = np.unique(_keys(vnf, server)[server != GONE], return_counts=True)
        return homes, copies

    def _columns(self, layout: Ints) -> tuple[Ints, Ints]:
        _, service, link, server = placed_columns(layout)
        return self.first_vnf[service] + link, server


def server_or_gone(network: Network, name: str) -> int:
    number = network.find(name)
    return GONE if number is None or number >= network.server_count else number


def _keys(vnf: Ints, server: Ints) -> Ints:
    return vnf.astype(np.int64) * GONE + server
