"""What differs between the running placement and another."""

from collections import defaultdict
from itertools import zip_longest
from typing import Any

import numpy as np

from ..arrays import Ints
from ..problem.layout import placed_columns
from ..problem.problem import Problem
from ..problem.running import GONE


class Moves:
    def __init__(self, problem: Problem) -> None:
        assert problem.replanning.running
        self._inputs = problem.inputs
        self._running = self._keys(problem.replanning.running.layout)
        self._drained = set(problem.replanning.drained)

    def to(self, layout: Ints) -> list[list[Any]]:
        """Return rows of service, place in the chain, old and new server, and what happens.

        A server is None where a VNF only starts or stops, or where it is gone.
        """
        placed, inputs = self._keys(layout), self._inputs
        keys, key_of = np.unique(np.concatenate([self._running, placed]), return_inverse=True)
        gains = np.bincount(key_of, np.repeat([-1, 1], [len(self._running), len(placed)]))
        ends: dict[tuple[int, int], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for key, gain in zip(keys[gains != 0].tolist(), gains[gains != 0].tolist(), strict=True):
            vnf, server = divmod(key, GONE + 1)
            service = int(inputs.service_of[vnf])
            place = vnf - int(inputs.first_vnf[service])
            ends[service, place][gain > 0].extend([server] * int(abs(gain)))
        rows = [
            [*vnf, None if old == GONE else old, new, self._words(old, new)]
            for vnf, servers in ends.items()
            for old, new in zip_longest(*servers)
        ]
        return sorted(rows, key=lambda row: row[2] is None)

    def _words(self, old: int | None, new: int | None) -> str:
        if old is None:
            return "starts"
        why = ": server gone" if old == GONE else ": drained" if old in self._drained else ""
        return ("stops" if new is None else "moves") + why

    def _keys(self, layout: Ints) -> Ints:
        _, service, place, server = placed_columns(layout)
        return (self._inputs.first_vnf[service] + place).astype(np.int64) * (GONE + 1) + server
