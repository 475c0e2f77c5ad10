"""Before a re-planning searches for its front: a feasible layout with as few moves as it can find.

It depends on the problem and the seed alone, so a resumed run finds the same one again.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...model.scoring import VIOLATION
from ...problem.running import GONE, Running
from ..guided.construct.packing_plans import first_effort, tight_plan
from ..guided.context import Context
from ..guided.operators import Child
from ..guided.parameters import PARAMETERS
from ..guided.prices import draw_prices
from ..guided.revision import Revision, revise
from ..guided.state.loading import UNPLACED
from ..guided.variation import Order, vary
from .budget import Budget
from .making_room import make_room
from .operators import reconsider

_REPACKINGS, _REPACKING_EFFORT = 6, 20
# The trials without progress after which a budget is given up, or a number of moves accepted.
_PATIENCE = 40
# So many times as many where giving up means refusing the problem.
_LAST_CHANCE = 10
# For each trial of its patience, taking moves back may read so many genes in all.
_GENES_FOR_A_TRIAL = 75_000
_MENDS = 3


class Found(NamedTuple):
    """The lesser of two is the better."""

    violation: float
    moves: int
    layout: Ints


def fewest_moves(context: Context, running: Running, wanted: int | None, seed: int) -> Found:
    """Return the best found, which may be infeasible. It tries harder while above `wanted`."""
    return _Quest(context, seed).run(running, wanted)


class _Quest:
    def __init__(self, context: Context, seed: int) -> None:
        self.context, self.random = context, np.random.default_rng(seed)
        self.unlimited = context.engine.homes.most_moves
        self.forced = 0  # the moves that the tables force, as far as is known

    def run(self, running: Running, wanted: int | None) -> Found:
        engine, whole = self.context.engine, running.whole
        if len(whole) and engine.decode(whole) is whole:
            found = self._judged(whole)
            if found[:2] == (0, 0):
                return found
        found = self._packed(np.where(running.layout == GONE, UNPLACED, running.layout))
        if not len(found.layout):
            return found
        found = self._trimmed(self._mended(found, self.unlimited, _PATIENCE), _PATIENCE)
        if wanted is not None and found.moves > wanted >= self.forced:
            found = self._trimmed(found, _LAST_CHANCE * _PATIENCE)
        return found

    def _packed(self, running: Ints) -> Found:
        """Meet the rules that the tables hold, with enough instances for the limits."""
        context, needed = self.context, self.context.allocation.floor
        missing = np.maximum(needed - context.counts_in(running), 0)
        partial_layout = np.append(
            running, context.unplaced_instances(np.repeat(np.arange(len(needed)), missing))
        )
        room = make_room(context, partial_layout, self.random, self._inserted)
        self.forced = room.forced
        return (
            self._judged(room.partial_layout)
            if room.is_complete
            else self._repacked(room.partial_layout)
        )

    def _inserted(self, partial_layout: Ints) -> Ints | None:
        """Place the waiting VNFs where they cost least, if there is room for all as things are."""
        context = self.context
        self._allow(context.engine.moves(partial_layout)[0], partial_layout)
        plan = Revision(context.tours[0], breadth=PARAMETERS.breadth)
        layout = self._revised(partial_layout, plan)
        return layout if len(layout) == len(partial_layout) else None

    def _repacked(self, partial_layout: Ints) -> Found:
        """The last resort: pack with no regard for moves, and with only the needed instances."""
        context, tried = self.context, []
        self._allow(self.unlimited, partial_layout)
        afresh = context.unplaced_instances(
            np.repeat(np.arange(len(context.allocation.floor)), context.allocation.floor)
        )
        has_pins = context.engine.problem.tables.is_pinned.any()
        for attempt in range(_REPACKINGS):
            effort = _REPACKING_EFFORT * 2**attempt * first_effort(context, len(partial_layout))
            plan = tight_plan(context, self.random, effort)
            layout = self._revised(afresh if attempt % 2 and not has_pins else partial_layout, plan)
            tried.append(self._judged(layout))
            if not context.lacks_instances(layout) and tried[-1].moves <= self.unlimited:
                break
        return min(tried, key=lambda each: each[:2])

    def _mended(self, found: Found, most: int, patience: int) -> Found:
        """Meet the limits: with no further move, or else with ever more."""
        first, further = found.moves, 0
        while found.violation:
            self._allow(min(first + further, most), found.layout)
            is_last = first + further >= most
            failures = 0
            while found.violation and failures < patience * (_LAST_CHANCE if is_last else 1):
                child = self._judged(self._mend(found.layout))
                failures = 0 if child.violation < 0.99 * found.violation else failures + 1
                found = child if child[:2] <= found[:2] else found
            if is_last:
                break
            further = max(2 * further, 1)
        return found

    def _trimmed(self, found: Found, patience: int) -> Found:
        """Take back the moves that a feasible layout can do without."""
        failures = 0
        for _ in range(patience * _GENES_FOR_A_TRIAL // len(found.layout)):
            if found.violation or found.moves <= self.forced or failures >= patience:
                break
            self._allow(found.moves - failures % 2, found.layout)
            child = self._judged(reconsider(Child(self.context, found.layout, self.random)))
            for _ in range(_MENDS):
                child = self._judged(self._mend(child.layout)) if child.violation else child
            failures = 0 if child[:2] < found[:2] else failures + 1
            found = child if child[:2] <= found[:2] else found
        return found

    def _allow(self, moves: int, start: Ints) -> None:
        self.context.budget = Budget(self.context.engine, moves, start, is_frugal=True)

    def _mend(self, layout: Ints) -> Ints:
        return vary(self.context, layout, Order(None), int(self.random.integers(2**63)))

    def _revised(self, partial_layout: Ints, plan: Revision) -> Ints:
        prices = draw_prices(
            self.context, self.context.counts_in(partial_layout), "marginal", self.random
        )
        return revise(self.context, partial_layout, prices, plan, int(self.random.integers(2**63)))

    def _judged(self, layout: Ints) -> Found:
        """Its violation leaves out the budget, but not a pinned VNF that has moved."""
        engine = self.context.engine
        moves, violation = engine.moves(layout)[0], engine.scorer.score([layout])[0, VIOLATION]
        return Found(float(violation) + moves // (self.unlimited + 1), moves, layout)
