"""The paper's initialisation and operators.

All three encodings are a flat array of pairs: `~item`, then a server. The item is a service, or in
the placement-led encoding a VNF. The fixed-length strings keep their pairs in server order, which
holds the same as a list for each server without the empty ones.
"""

import math
from bisect import bisect_left
from random import Random

import numpy as np
import platypus

from ..arrays import Ints, starts_of
from ..problem.catalogue import SIZE, Catalogue
from ..problem.layout import placed_columns
from .solutions import genes_of, new_solution

CROSSOVER_PROBABILITY = 0.4
KEPT_BY = dict.fromkeys(("fls", "vls"), "the server from which each instance sets out")
KEPT_BY["placement-led"] = "the VNFs on each server, and not how they are chained"


def uniform_genotype(catalogue: Catalogue, encoding: str, fill: float, seed: int) -> Ints:
    """Give each service its instances, then random ones to take `fill` of the spare capacity."""
    random = np.random.default_rng(seed)
    table, servers = catalogue.services, len(catalogue.capacity)
    size = catalogue.instance_demand[:, SIZE]
    needed = np.repeat(np.arange(len(table)), table["min_instances"])
    spare = fill * max(catalogue.capacity[:, SIZE].sum() - size[needed].sum(), 0.0)
    # Tiny services could fill a datacentre with millions of instances.
    most = min(2 * spare / max(size.mean(), 1e-300) + 8, fill * 64 * servers)
    extra = random.integers(len(table), size=int(most))
    services = random.permutation(np.append(needed, extra[size[extra].cumsum() <= spare]))
    items, origins = services, random.integers(servers, size=len(services))
    if encoding == "placement-led":
        lengths = table["length"][services]
        link = np.arange(lengths.sum()) - np.repeat(starts_of(lengths)[:-1], lengths)
        items = np.repeat(table["first_vnf"][services], lengths) + link
        origins = (np.repeat(origins, lengths) + link) % servers
    return _as_pairs(items, origins, encoding)


def genotype_like(layout: Ints, catalogue: Catalogue, encoding: str) -> Ints:
    """As much of a layout as an encoding can express."""
    _, service, link, server = placed_columns(layout)
    if encoding == "placement-led":
        return _as_pairs(catalogue.services["first_vnf"][service] + link, server, encoding)
    return _as_pairs(service[link == 0], server[link == 0], encoding)


def _as_pairs(items: Ints, origins: Ints, encoding: str) -> Ints:
    pairs = np.column_stack([~items, origins]).astype(np.int32)
    return (pairs if encoding == "vls" else pairs[np.argsort(origins, kind="stable")]).ravel()


def paper_variator(catalogue: Catalogue, encoding: str, random: Random) -> platypus.Variator:
    servers = len(catalogue.capacity)
    items = len(catalogue.vnfs if encoding == "placement-led" else catalogue.services)
    if encoding == "vls":
        return CrossThenMutate(MessyCrossover(random), PairMutation(items, servers, random))
    return CrossThenMutate(
        SinglePointCrossover(servers, random), StringMutation(items, servers, random)
    )


class _Crossover(platypus.Variator):
    """Cuts two genotypes and exchanges their tails."""

    def __init__(self, random: Random) -> None:
        super().__init__(2)
        self.random = random

    def cuts(self, first: Ints, second: Ints) -> tuple[int, int]:
        raise NotImplementedError

    def cross(self, first: Ints, second: Ints) -> tuple[Ints, Ints]:
        if self.random.random() >= CROSSOVER_PROBABILITY:
            return first, second
        one, other = self.cuts(first, second)
        return (
            np.concatenate([first[:one], second[other:]]),
            np.concatenate([second[:other], first[one:]]),
        )

    def evolve(self, parents: list[platypus.Solution]) -> list[platypus.Solution]:
        children = self.cross(genes_of(parents[0]), genes_of(parents[1]))
        return [new_solution(parents[0].problem, child) for child in children]


class SinglePointCrossover(_Crossover):
    """Cuts both strings of servers at the same place."""

    def __init__(self, servers: int, random: Random) -> None:
        super().__init__(random)
        self.servers = servers

    def cuts(self, first: Ints, second: Ints) -> tuple[int, int]:
        server = self.random.randrange(1, max(self.servers, 2))
        return _position(first, server), _position(second, server)


class MessyCrossover(_Crossover):
    """Cuts each list of pairs anywhere."""

    def cuts(self, first: Ints, second: Ints) -> tuple[int, int]:
        return self.random.randrange(0, len(first) + 1, 2), self.random.randrange(
            0, len(second) + 1, 2
        )


class _UniformMutation(platypus.Mutation):
    """Adds, removes or swaps at each position, with a chance of one over their number."""

    def __init__(self, items: int, servers: int, random: Random) -> None:
        super().__init__()
        self.items, self.servers, self.random = items, servers, random

    def positions(self, genotype: Ints) -> int:
        raise NotImplementedError

    def change(self, genotype: Ints, position: int, kind: int) -> Ints:
        raise NotImplementedError

    def vary(self, genotype: Ints) -> Ints:
        positions = max(self.positions(genotype), 2)
        log_miss, position = math.log1p(-1 / positions), -1
        while True:  # Jump from hit to hit, rather than draw for each position.
            position += 1 + int(math.log1p(-self.random.random()) / log_miss)
            if position >= positions:
                return genotype
            genotype = self.change(genotype, position, self.random.randrange(3))

    def mutate(self, parent: platypus.Solution) -> platypus.Solution:
        return new_solution(parent.problem, self.vary(genes_of(parent)))

    def _added(self, genotype: Ints, index: int, server: int) -> Ints:
        pair = np.array([~self.random.randrange(self.items), server], np.int32)
        return np.concatenate([genotype[:index], pair, genotype[index:]])


_ADD, _REMOVE, _SWAP = range(3)


class StringMutation(_UniformMutation):
    """Positions are servers. A swap exchanges all that two servers hold."""

    def positions(self, genotype: Ints) -> int:
        return self.servers

    def change(self, genotype: Ints, position: int, kind: int) -> Ints:
        server = position % self.servers
        if kind == _SWAP:
            return self._swapped(genotype, *sorted((server, self.random.randrange(self.servers))))
        start, end = _span(genotype, server)
        if kind == _ADD:
            return self._added(genotype, end, server)
        return _without(genotype, self.random.randrange(start, end, 2)) if end > start else genotype

    @staticmethod
    def _swapped(genotype: Ints, low: int, high: int) -> Ints:
        (low_start, low_end), (high_start, high_end) = _span(genotype, low), _span(genotype, high)
        if low == high or (low_start == low_end and high_start == high_end):
            return genotype
        from_low, from_high = (
            genotype[low_start:low_end].copy(),
            genotype[high_start:high_end].copy(),
        )
        from_low[1::2], from_high[1::2] = high, low
        between = genotype[low_end:high_start]
        return np.concatenate(
            [genotype[:low_start], from_high, between, from_low, genotype[high_end:]]
        )


class PairMutation(_UniformMutation):
    """Positions are pairs. A swap exchanges the servers of two."""

    def positions(self, genotype: Ints) -> int:
        return len(genotype) // 2

    def change(self, genotype: Ints, position: int, kind: int) -> Ints:
        index = min(2 * position, len(genotype))
        if kind == _ADD:
            return self._added(genotype, index, self.random.randrange(self.servers))
        if kind == _REMOVE or index == len(genotype):
            return _without(genotype, index)
        child, other = genotype.copy(), self.random.randrange(1, len(genotype), 2)
        child[index + 1], child[other] = genotype[other], genotype[index + 1]
        return child


class CrossThenMutate(platypus.GAOperator):
    """Platypus's `GAOperator`, without the solutions that it makes between the two steps."""

    def evolve(self, parents: list[platypus.Solution]) -> list[platypus.Solution]:
        children = self.variation.cross(genes_of(parents[0]), genes_of(parents[1]))
        return [new_solution(parents[0].problem, self.mutation.vary(child)) for child in children]


def _position(genotype: Ints, server: int) -> int:
    """Where the pairs of `server` begin."""
    return 2 * bisect_left(genotype.data[1::2], server)


def _span(genotype: Ints, server: int) -> tuple[int, int]:
    return _position(genotype, server), _position(genotype, server + 1)


def _without(genotype: Ints, index: int) -> Ints:
    return np.concatenate([genotype[:index], genotype[index + 2 :]])
