"""What rules compile to. The kernels know these tables, and no rule."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..limits import MAX_INSTANCES

NO_GROUP = -1


class Resource(NamedTuple):
    name: str
    demand: Floats  # by VNF
    capacity: Floats  # by server


class Mask(NamedTuple):
    description: str  # completes "servers …", as in "labelled 'gpu'"
    allowed: Flags  # by server


class Counter(NamedTuple):
    """A domain holds the VNFs of at most one instance of each group."""

    group: Ints  # by service, or `NO_GROUP`
    domain: Ints  # by server


class RunningCopies(NamedTuple):
    """So many `copies` of each VNF run on each server. Each that a placement lacks is a move."""

    vnf: Ints
    server: Ints
    copies: Ints


class RuleTables:
    """Additive capacities, allowed masks and counters by domain, and bounds for each service.

    VNFs are numbered through all the chains in turn.
    """

    def __init__(self, services: int, vnfs: int, servers: int) -> None:
        self.resources: list[Resource] = []
        self.masks = [Mask("", np.ones(servers, bool))]
        self.mask_of = np.zeros(vnfs, np.int32)
        self.counters: list[Counter] = []
        self.min_instances = np.ones(services, np.int64)
        self.max_instances = np.full(services, MAX_INSTANCES)
        self.max_latency = np.full(services, np.inf)
        self.max_loss = np.full(services, np.inf)
        self.max_load = np.full(vnfs, np.inf)  # of each copy
        self.max_utilisation = np.inf  # of each direction of a link
        self.homes = RunningCopies(*np.zeros((3, 0), np.int64))  # sorted by VNF, then server
        self.is_pinned = np.zeros(vnfs, bool)  # to its homes

    def add_resource(self, name: str, demand: Floats, capacity: Floats) -> None:
        """Keep the demands of each server's VNFs within its capacity."""
        self.resources.append(Resource(name, demand, capacity))

    def confine(self, vnfs: Iterable[int], allowed: Flags, description: str) -> None:
        """Keep some VNFs on the allowed servers, besides whatever confines them already."""
        numbers = np.fromiter(vnfs, np.int64)
        rows, row_of = np.unique(self.mask_of[numbers], return_inverse=True)
        self.mask_of[numbers] = len(self.masks) + row_of
        for earlier in [self.masks[row] for row in rows]:
            both = " and ".join(filter(None, [earlier.description, description]))
            self.masks.append(Mask(both, earlier.allowed & allowed))

    def keep_apart(self, group: Ints, domain: Ints) -> None:
        """Let no two instances of a group use servers of one domain."""
        self.counters.append(Counter(group, domain))

    def suitable_servers(self, vnf: int, tolerance: float) -> Flags:
        """Where a VNF could run if it had the server to itself."""
        suitable = self.masks[self.mask_of[vnf]].allowed.copy()
        for _, demand, capacity in self.resources:
            suitable &= demand[vnf] <= capacity * (1 + tolerance)
        return suitable
