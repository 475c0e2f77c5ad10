"""Steers services through given copies of pools, so that no failure overloads one.

A service could use every combination of its pools' servers, in proportion to their copies. Whatever
fails, the copies that are left would then share its load equally. That takes many instances, so
each service in turn gets as few as the room in the copies allows.
"""

from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ....arrays import Flags, Floats, Ints
from ..state.costs import LOAD_SLACK

_COUNTS = (2, 3, 4, 6, 8, 12, 18, 27, 41, 61, 89, 137, 199)
_STEPS, _TRIES = 8, 48
_MOST_COMBINATIONS = 300


class Chain(NamedTuple):
    pools: Ints  # by VNF, like the next
    loads: Floats  # in full copies
    min_instances: int
    max_instances: int


class WeightedPaths(NamedTuple):
    stops: Ints  # by instance and VNF: a column of the copies
    weights: Floats


class PoolSteering:
    """`copies` are by pool and server, and `are_left` by failure and server."""

    def __init__(self, copies: Ints, are_left: Flags, random: Generator) -> None:
        self._copies, self._are_left, self._random = copies, are_left, random

    def paths_of(self, chains: list[Chain], chosen: list[int]) -> list[WeightedPaths] | None:
        """For the `chosen`, unless one would need too many. The rest are taken to spread evenly."""
        working = self._copies[:, None] * self._are_left  # by pool, failure and server
        even = working / working.sum(axis=2, keepdims=True)
        shares = self._copies / np.gcd.reduce(self._copies, axis=1, keepdims=True)
        loads, found = np.zeros(working.shape), {}
        for chain in chains:
            np.add.at(loads, chain.pools, chain.loads[:, None, None] * even[chain.pools])
        for number in sorted(chosen, key=lambda number: chains[number].loads.sum()):
            chain, others = chains[number], loads.copy()
            np.add.at(others, chain.pools, -chain.loads[:, None, None] * even[chain.pools])
            places = list(map(np.flatnonzero, self._copies[chain.pools]))
            combinations = prod(map(len, places))
            if few := self._few_paths(chain, combinations, others):
                found[number], loads = few, others
            elif combinations <= min(chain.max_instances, _MOST_COMBINATIONS):
                stops = np.array(list(product(*places)))
                found[number] = WeightedPaths(stops, shares[chain.pools, stops].prod(axis=1))
            else:
                return None
        return [found[number] for number in chosen]

    def _few_paths(self, chain: Chain, combinations: int, loads: Floats) -> WeightedPaths | None:
        """Try ever more instances. If some fit beside the other services' `loads`, add theirs."""
        pools = np.unique(chain.pools)
        copies = np.maximum(self._copies[pools, None], 1)
        most = min(combinations - 1, chain.max_instances)
        for count in (count for count in _COUNTS if chain.min_instances <= count <= most):
            tries = self._drawn(chain, count)
            for _ in range(_STEPS):
                after = loads[pools] + self._loads(chain, tries)
                # The high power leaves most room in the fullest copies.
                best = ((after / copies) ** 32).sum(axis=(1, 2, 3)).argmin()
                stops, tries = tries[best], self._varied(chain, tries[best])
            stops, repeats = np.unique(stops, axis=0, return_counts=True)
            if (after[best] <= LOAD_SLACK * copies).all() and len(stops) >= chain.min_instances:
                loads[pools] = after[best]
                return WeightedPaths(stops, repeats / np.gcd.reduce(repeats))
        return None

    def _varied(self, chain: Chain, stops: Ints) -> Ints:
        """The same stops first, and then with anything from one to all of them drawn anew."""
        tries = self._drawn(chain, len(stops))
        chance = stops.size ** -self._random.random((_TRIES, 1, 1))
        chance[0] = 0.0
        return np.where(self._random.random(tries.shape) < chance, tries, stops)

    def _drawn(self, chain: Chain, count: int) -> Ints:
        """By try, instance and VNF. A lattice spreads each VNF's stops, and each pair's, evenly."""
        random, stops = self._random, np.zeros((_TRIES, count, len(chain.pools)), int)
        strides = np.flatnonzero(np.gcd(np.arange(count), count) == 1)
        for link, held in enumerate(self._copies[chain.pools]):
            turns = np.arange(count) * random.choice(strides, (_TRIES, 1)) % count
            points = (turns / count + random.random((_TRIES, 1))) % 1
            stops[:, :, link] = np.searchsorted(held.cumsum() / held.sum(), points, "right")
        return stops

    def _loads(self, chain: Chain, tries: Ints) -> Floats:
        """By try, distinct pool, failure and server. A failure that takes all overloads them."""
        pools, row_of = np.unique(chain.pools, return_inverse=True)
        survives = np.swapaxes(self._are_left[:, tries].all(axis=3), 0, 1)
        survivors = survives.sum(axis=2, keepdims=True)
        shares = survives / np.maximum(survivors, 1)
        loads = np.zeros((len(tries), len(pools), *self._are_left.shape))
        for link, row in enumerate(row_of):
            is_at = tries[:, :, link, None] == np.arange(self._copies.shape[1])
            loads[:, row] += chain.loads[link] * (shares @ is_at)
        return np.where(survivors[:, None] > 0, loads, 2.0 * self._copies.max())
