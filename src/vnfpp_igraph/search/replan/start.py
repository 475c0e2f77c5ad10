"""Settles where a re-planning sets out from, and its budget of moves."""

from dataclasses import replace

from ...errors import InfeasibleError, InputError, counted
from ...problem.problem import Problem
from ..feasibility import broken_by
from ..guided.context import Context
from ..settings import Settings
from .budget import Budget
from .fewest_moves import fewest_moves


def check_can_replan(problem: Problem, settings: Settings) -> None:
    if problem.replanning.running and settings.search != "guided":
        raise InputError(
            "Only the guided search can start from a running placement. Leave out --search paper "
            "and --encoding placement-led, or leave out --from."
        )


def start_replanning(context: Context, seed: int) -> Problem:
    """Give the context its budget. Return the problem, with that budget stated."""
    engine, replanning = context.engine, context.engine.problem.replanning
    if replanning.running is None:
        return engine.problem
    wanted = replanning.max_moves
    (violation, moves, layout), pinned = fewest_moves(context, replanning.running, wanted, seed)
    most = engine.homes.most_moves
    # Only limits and links are left to meet, which a longer search may yet do.
    is_hopeful = (
        wanted is not None and moves <= min(wanted, most) and not context.lacks_instances(layout)
    )
    if violation and not (is_hopeful and engine.decode(layout) is layout):
        remedy = "Give --max-moves for a longer search, relax" if wanted is None else "Relax"
        heading = (
            f"Found no feasible placement from the running one. {remedy} the rules or add capacity."
        )
        raise InfeasibleError(broken_by(engine, layout, heading))
    if wanted is not None and moves > wanted:
        raise InfeasibleError(
            f"Found no feasible placement within {counted(wanted, 'move')}; the fewest found are "
            f"{moves:,}. Raise --max-moves, or leave it out."
        )
    budget = moves if wanted is None else wanted
    context.budget = Budget(engine, context.parameters, min(budget, most), layout, pinned)
    return replace(engine.problem, replanning=replace(replanning, max_moves=budget))
