"""Makes room for a VNF that waits, in the gentlest way that works."""

from collections import Counter
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from .rollout import Change, Rollout


class Way(IntEnum):
    """How a VNF gets out of the way, from the gentlest."""

    SURPLUS = 0  # it has more copies than it will keep
    DETOUR = 1  # by way of a third server
    EARLY = 2  # it stops before its replacement starts, while enough other copies run
    OVERLOAD = 3  # the same, but those are too few for its traffic
    OUTAGE = 4


class Eviction(NamedTuple):
    vnf: int
    way: Way
    third: int | None = None


class Clearing:
    """`is_used` marks the servers of the new placement. Others may be empty for a reason."""

    def __init__(self, change: Change, rollout: Rollout, is_used: Flags) -> None:
        catalogue, self._needed = change.problem.catalogue, change.needed
        self._rollout, self._allowed, self._mask = (
            rollout,
            catalogue.allowed,
            catalogue.vnfs["mask"],
        )
        self._is_used = is_used
        self._scale = 1 / np.maximum(catalogue.capacity.max(axis=0), 1e-300)
        self._no_room_for: set[int] = set()
        self._as_of = 0

    def evictions(
        self, vnf: int, server: int, harshest: Way, bystanders: list[int]
    ) -> list[Eviction] | None:
        """Say what must leave for `vnf` to fit. `bystanders` belong here, but may step aside."""
        rollout = self._rollout
        movable = [*rollout.leaving[server], *bystanders]
        lack = rollout.demand[vnf] - rollout.free[server]
        chosen: list[Eviction] = []
        booked: dict[int, Floats] = {}
        stopped: Counter[int] = Counter()
        while (lack > 0).any():
            options = (
                Eviction(other, way, third)
                for way in map(Way, range(harshest + 1))
                for other in self._most_helpful_first(movable, lack)
                if way == Way.DETOUR or other not in bystanders
                for third in self._exits(other, server, way, booked, stopped[other])
            )
            if (best := next(options, None)) is None:
                return None
            chosen.append(best)
            movable.remove(best.vnf)
            lack = lack - rollout.demand[best.vnf]
            if best.third is None:
                stopped[best.vnf] += 1
            else:
                booked[best.third] = booked.get(best.third, 0) + rollout.demand[best.vnf]
        for eviction in chosen[-2::-1]:  # A later, larger one may have made it needless.
            if (lack + rollout.demand[eviction.vnf] <= 0).all():
                chosen.remove(eviction)
                lack = lack + rollout.demand[eviction.vnf]
        return chosen

    def _most_helpful_first(self, movable: list[int], lack: Floats) -> list[int]:
        demand = self._rollout.demand[movable]
        relief = np.minimum(demand, lack.clip(0)) @ self._scale
        order = np.lexsort((demand @ self._scale, -relief))
        return [movable[place] for place in order if relief[place] > 0]

    def _exits(
        self, vnf: int, server: int, way: Way, booked: dict[int, Floats], stopped: int
    ) -> Iterator[int | None]:
        """If that way is open, yield its third server, or None where it needs none."""
        if way == Way.DETOUR:
            yield from self._thirds(vnf, server, booked)
            return
        floor = max(self._rollout.floor[vnf], 1)
        keep = {Way.SURPLUS: floor, Way.EARLY: min(self._needed[vnf], floor), Way.OVERLOAD: 1}
        if self._rollout.count[vnf] - stopped > keep.get(way, 0):
            yield None

    def _thirds(self, vnf: int, server: int, booked: dict[int, Floats]) -> Iterator[int]:
        rollout, demand = self._rollout, self._rollout.demand[vnf]
        if self._as_of != len(rollout.actions):
            self._as_of, self._no_room_for = len(rollout.actions), set()
        if vnf in self._no_room_for:
            return
        places = np.flatnonzero(self._allowed[self._mask[vnf]] & (rollout.free[:, 0] >= demand[0]))
        spare = rollout.free[places] - demand
        if not (spare >= 0).all(axis=1).any():
            self._no_room_for.add(vnf)
        for third, amount in booked.items():
            spare[places == third] -= amount
        is_open = (spare >= 0).all(axis=1) & (places != server)
        places, spare = places[is_open], spare[is_open]
        ranked = places[np.lexsort((spare @ self._scale, ~self._is_used[places]))].tolist()
        if ranked:
            yield next((third for third in ranked if not rollout.arriving[third]), ranked[0])
