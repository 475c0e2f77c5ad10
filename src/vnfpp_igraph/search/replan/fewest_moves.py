"""Before a re-planning searches for its front: a feasible layout with as few moves as it can find.

It depends on the problem and the seed alone, so a resumed run finds the same one again.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Ints
from ...problem.layout import by_gene, paths_in, servers_in, stop_positions
from ...problem.running import Running
from ..guided.child import Child, log_between, reshaping_steps
from ..guided.context import Context
from ..guided.operators import scatter_vnfs
from ..guided.repair import misplaced
from ..guided.revision import Revision, roles_around
from ..guided.survival.screening import failure_violation
from .budget import Budget
from .outdated import first_layouts

# The attempts without progress after which a number of moves is accepted, and so many times as
# many where giving up means refusing the problem.
_PATIENCE, _LAST_CHANCE = 10, 4
# An attempt's effort for each VNF in focus, at least, and at most.
_EFFORT_PER_VNF, _LEAST_EFFORT, _MOST_EFFORT = 8_000, 20_000, 20_000_000
# A move, as a share of the price of a broken limit. All else counts for much less again.
_MOVE_PRICE, _DEARER_LIMITS = 1e-4, 1e4
# In moves: the first price of a broken limit while annealing, and the first temperature.
_SOFT_PRICE, _TEMPERATURE = (4.0, 30.0), (0.1, 0.25)
_GROWTH = 0.02
_FEW_VNFS = 500


class Found(NamedTuple):
    """The lesser of two is the better."""

    violation: float
    moves: int
    layout: Ints


def fewest_moves(
    context: Context, running: Running, wanted: int | None, seed: int
) -> tuple[Found, Ints]:
    """Return the best found, which may be infeasible, and the genes that are pinned paths.

    It tries harder while above the moves `wanted`.
    """
    random, (layouts, pinned) = np.random.default_rng(seed), first_layouts(context, running)
    unlimited = context.engine.homes.most_moves
    context.budget = Budget(
        context.engine, context.parameters, unlimited, layouts[0], pinned, _MOVE_PRICE
    )
    best = min((_placed(context, layout, random) for layout in layouts), key=lambda each: each[:2])
    failures = 0
    while best[:2] > (0, 0) and len(best.layout):
        is_refused = best.violation or (wanted is not None and best.moves > wanted)
        if failures >= _PATIENCE * (_LAST_CHANCE if is_refused else 1):
            break
        found = _annealed(context, best, random)
        has_gained = found.violation < 0.99 * best.violation or (
            found.violation <= best.violation and found.moves < best.moves
        )
        failures = 0 if has_gained else failures + 1
        best = found if found[:2] <= best[:2] else best
    return best, pinned


def _placed(context: Context, layout: Ints, random: np.random.Generator) -> Found:
    """Put the VNFs that have no server where they cost least, even if that overfills it."""
    plan = Revision(tour=context.tours[0], is_outdated=True, starts_overfull=True)
    plan.breadth, plan.pool_loads = context.parameters.breadth, context.pool_loads.levels[-1]
    return _judged(context, _frugal_child(context, layout, random).revised(layout, plan))


def _annealed(context: Context, parent: Found, random: np.random.Generator) -> Found:
    """Anneal around what is misplaced or has moved, at a high price for each move."""
    layout, child = parent.layout, _frugal_child(context, parent.layout, random)
    is_misplaced = misplaced(context, layout) if parent.violation else None
    if is_misplaced is not None and context.engine.has_checks and random.random() < 0.5:
        return _judged(context, scatter_vnfs(child, is_misplaced))
    in_focus = _around(context, layout, is_misplaced)
    vnfs = int(in_focus.sum())
    effort = int(np.clip(_EFFORT_PER_VNF * vnfs, _LEAST_EFFORT, _MOST_EFFORT))
    plan = Revision(steps={**reshaping_steps(context), "reinsert": 4.0, "replace_server": 0.0})
    plan.effort, plan.growth, plan.trust, plan.among_used = effort, _GROWTH, 1.0, 0.4
    plan.leniency = _MOVE_PRICE * log_between(random, _SOFT_PRICE)
    move = _MOVE_PRICE * float(child.prices["overrun"][0])
    plan.least_temperature = move * log_between(random, _TEMPERATURE)
    roles = roles_around(context, layout, in_focus, np.ones(len(in_focus), bool))
    return _judged(context, child.revised(layout, plan, roles))


def _around(context: Context, layout: Ints, is_misplaced: Flags | None) -> Flags:
    """Mark the VNFs that share a server with one that is misplaced, or else with one that moved."""
    paths, is_chosen = paths_in(layout), np.zeros(len(context.server_cost), bool)
    stops = stop_positions(layout)
    if is_misplaced is None or not is_misplaced.any():
        is_misplaced = ~context.engine.moves(layout)[1]
    is_chosen[servers_in(layout)[is_misplaced[stops]]] = True
    return by_gene(paths, is_chosen | (len(stops) <= _FEW_VNFS))


def _frugal_child(context: Context, layout: Ints, random: np.random.Generator) -> Child:
    child = Child(context, layout, random, "thrifty")
    child.prices["overrun"] *= _DEARER_LIMITS
    return child


def _judged(context: Context, layout: Ints) -> Found:
    """Its violation leaves out the budget, but not a pinned VNF that has moved."""
    engine = context.engine
    moves, violation = engine.moves(layout)[0], engine.violation(layout)
    if engine.problem.options.survive:
        violation += 1.0 if violation else failure_violation(context, layout)
    return Found(violation + moves // (engine.homes.most_moves + 1), moves, layout)
