"""Variation that keeps every service placed, and whose steps grow with the problem."""

from functools import partial
from random import Random

import numpy as np
import platypus

from ...arrays import Ints
from ..solutions import new_solution
from .guide import Guide
from .mending import mend
from .moves import polish, resize, scatter

# How often each is drawn. `benchmarks/quality.py moves` shows what each adds.
MOVES = {polish: 7.0, resize: 3.0, scatter: 1.0}
_FEW_SERVERS = 64


class GuidedMutation(platypus.Mutation):
    """Applies one of the moves. With `deferred`, it leaves the work to the evaluator."""

    def __init__(self, random: Random, deferred: bool = False) -> None:
        super().__init__()
        self.random, self.deferred = random, deferred

    def mutate(self, parent: platypus.Solution) -> platypus.Solution:
        problem, seed = parent.problem, self.random.getrandbits(63)
        layout = parent.variables[0]
        if not self.deferred:  # Then the parent may come from anyone's operator.
            layout = problem._engine.decode(problem._genotype_of(parent))
        loss = parent.objectives[1] if problem._is_feasible(parent) else None
        make = partial(vary, problem._guide, layout, loss, seed)
        return new_solution(problem, make if self.deferred else make())


def vary(guide: Guide, layout: Ints, loss: float | None, seed: int) -> Ints:
    """Return a child of a layout with that mean loss, or with none if it is infeasible."""
    random = np.random.default_rng(seed)
    if loss is None:
        child = mend(guide, layout, random)
    else:
        exploring = _urge_to_explore(guide, layout, loss)
        shares = [share * (exploring if move is scatter else 1) for move, share in MOVES.items()]
        edges = np.cumsum(shares)
        move = list(MOVES)[np.searchsorted(edges, edges[-1] * random.random())]
        child = move(guide, layout, random)
        if move is polish:
            return child
    lost_a_service = guide.lacks_instances(child) and not guide.lacks_instances(layout)
    return polish(guide, layout, random) if lost_a_service else child


def _urge_to_explore(guide: Guide, layout: Ints, loss: float) -> float:
    """Scattering pays in small networks, and where losses in nodes mislead the estimates."""
    allocation = guide.allocation
    in_vnfs = allocation.relaxation.loss[allocation.rows_for(guide.counts_in(layout))].mean()
    return min(1.0, _FEW_SERVERS / guide.engine.network.server_count) + min(
        100 * max(loss - in_vnfs, 0), 10
    )
