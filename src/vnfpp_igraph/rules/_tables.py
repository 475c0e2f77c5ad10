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
    """In each domain, the placed VNFs of a group belong to at most `limit` different owners."""

    group: Ints  # by VNF, or `NO_GROUP`
    owner: Ints  # by VNF; below the number of VNFs
    domain: Ints  # by server
    limit: int = 1
    owners_by_instance: bool = False  # whether two instances never have an owner in common
    groups_by_instance: bool = False  # whether each instance is counted by itself


class Copies(NamedTuple):
    """So many `copies` of each VNF run on each server. A pool's first VNF stands for the pool."""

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
        self.spreads: list[tuple[Ints, Ints]] = []  # groups by service, and domains
        self.min_instances = np.ones(services, np.int64)
        self.max_instances = np.full(services, MAX_INSTANCES)
        self.max_latency = np.full(services, np.inf)
        self.max_loss = np.full(services, np.inf)
        self.max_load = np.full(vnfs, np.inf)  # of each copy
        self.min_copies = np.zeros(vnfs)  # that `max_load` implies; a pool's are at its first VNF
        self.is_protected = np.ones(services, bool)  # against the failures to survive
        self.max_utilisation = np.inf  # of each direction of a link
        # What runs today. Each copy that a placement lacks is a move.
        self.running_copies = Copies(*np.zeros((3, 0), np.int64))  # sorted by VNF, then server
        self.pinned_copies = self.running_copies  # those that must stay, pools' too
        self.is_pinned = np.zeros(vnfs, bool)  # to where it runs; never a pooled VNF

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

    def spread(self, service_of: Ints, is_spread: Flags, domain: Ints) -> None:
        """Let no two instances of a spread service use servers of one domain."""
        group = np.where(is_spread, np.arange(len(is_spread)), NO_GROUP)
        self.spreads.append((group, domain))
        self.counters.append(Counter(group[service_of], service_of, domain, 1, True))

    def suitable_servers(self, vnf: int, tolerance: float) -> Flags:
        """Where a VNF could run if it had the server to itself."""
        suitable = self.masks[self.mask_of[vnf]].allowed.copy()
        for _, demand, capacity in self.resources:
            suitable &= demand[vnf] <= capacity * (1 + tolerance)
        return suitable
