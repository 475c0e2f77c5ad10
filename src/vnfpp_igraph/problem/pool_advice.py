"""Estimates, by arithmetic alone, what pools would save a user who has none."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..arrays import Ints
from ..errors import MismatchError, counted, some_of
from .catalogue import SIZE
from .pools import with_named_pools
from .problem import Problem
from .services import Service

# Copies with no `max_load` are taken to be this full.
_USUAL_LOAD = 0.8
# Advice is worth a line if it saves this share of the capacity, and a server.
_WORTHWHILE = 0.25


def pool_advice(problem: Problem, stated: Sequence[Service]) -> str | None:
    """`stated` are the problem's services as the user gave them."""
    vnfs = problem.inputs.vnfs
    if problem.options.pool or any(vnf.pool is not None for vnf in vnfs):
        return None
    sizing, alone = _Sizing(problem), np.arange(len(vnfs))
    of_name = defaultdict(list)
    for number, vnf in enumerate(vnfs):
        of_name[vnf.name].append(number)
    by_name = np.array([of_name[vnf.name][0] for vnf in vnfs])
    if not sizing.is_worthwhile(min(sizing.pooled(by_name), sizing.pooled(alone))):
        return None
    if _agree(stated):
        need, remedy = sizing.pooled(by_name), "--pool lets each VNF scale by itself"
        shared = [name for name, numbers in of_name.items() if len(numbers) > 1]
        remedy += f", and lets services share {some_of(shared, 3)}" * bool(shared)
    elif sizing.is_worthwhile(need := sizing.pooled(alone)):
        remedy = "`pool: true` on a VNF lets it scale by itself"
    else:
        return None
    return (
        f"Each chain is copied whole, for its own service. {remedy}. By a rough estimate, the "
        f"traffic then needs a capacity of {sizing.in_words(need)}, in place of "
        f"{sizing.in_words(sizing.whole)}."
    )


class _Sizing:
    """The capacity that the traffic needs, wherever it goes, with a spare under `--survive`."""

    def __init__(self, problem: Problem) -> None:
        catalogue = problem.catalogue
        vnfs, table = catalogue.vnfs, catalogue.services[catalogue.vnfs["service"]]
        ceiling = [
            v.max_load or problem.options.max_load or _USUAL_LOAD for v in problem.inputs.vnfs
        ]
        self._filled = table["arrival_rate"] * vnfs["gain"] / vnfs["service_rate"] / ceiling
        self._least, self._size = table["min_instances"], catalogue.demand[:, SIZE]
        self._spare = int(bool(problem.options.survive))
        self._server = float(np.median(catalogue.capacity[:, SIZE]))
        starts = catalogue.services["first_vnf"]
        instances = np.maximum.reduceat(self._copies(np.arange(len(vnfs))), starts)
        self.whole = float(instances @ np.add.reduceat(self._size, starts))

    def _copies(self, kind_of: Ints) -> Ints:
        filled, least = np.bincount(kind_of, self._filled, len(kind_of)), np.zeros(len(kind_of))
        np.maximum.at(least, kind_of, self._least)
        return np.maximum(np.ceil(filled * (1 - 1e-9)) + self._spare * (filled > 0), least)

    def pooled(self, kind_of: Ints) -> float:
        return float(self._copies(kind_of) @ self._size)

    def is_worthwhile(self, need: float) -> bool:
        return need <= (1 - _WORTHWHILE) * self.whole and self._servers(need) < self._servers(
            self.whole
        )

    def in_words(self, need: float) -> str:
        return f"{need:,.10g} (about {counted(self._servers(need), 'server')})"

    def _servers(self, need: float) -> int:
        return math.ceil(need / self._server) if self._server else 0


def _agree(services: Sequence[Service]) -> bool:
    try:
        with_named_pools(services, pool_all=True)
    except MismatchError:
        return False
    return True
