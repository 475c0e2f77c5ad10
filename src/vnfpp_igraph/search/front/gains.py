"""Where the running placement stands today, and what the front gains over it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...errors import ConvergenceError, counted
from ...model.objectives import comparable
from ...problem.layout import placement_of
from ...verify.evaluation import Evaluation, Model
from ..feasibility import listed

# These measure a placement against the running one, which cannot break them itself.
_RELATIVE_RULES = ("max_moves", "pinned")


def running_evaluation(model: Model) -> Evaluation | None:
    """Score the running instances that still have their service and their servers."""
    running = model.problem.replanning.running
    if running is None:
        return None
    try:
        today = model.evaluate(placement_of(running.whole, model.network, model.services))
    except ConvergenceError:
        return Evaluation(math.nan, math.nan, math.nan, {}, [])
    return replace(today, violations=[v for v in today.violations if v.rule not in _RELATIVE_RULES])


def gains_text(
    today: Evaluation, names: Sequence[str], points: Mapping[str, tuple[Floats, int]], budget: int
) -> str:
    """Say which rules the running placement breaks, and what some points gain for their moves."""
    reasons = list(dict.fromkeys(violation.message for violation in today.violations))
    lines = [listed(f"The running placement breaks {counted(len(reasons), 'rule')}:", reasons)]
    if not today.services:
        lines = ["The running placement is so overloaded that it has no score."]
    elif not reasons:
        lines = ["The running placement breaks no rule."]
    lines.append(f"Each placement of the front makes at most {counted(budget, 'move')}.")
    if math.isnan(today.latency):
        return "\n".join(lines)
    absent = sum(not score.instances for score in today.services.values())
    lacking = f", whose figures leave out {counted(absent, 'service')}" * (absent > 0)
    lines.append(f"Against the running placement{lacking}:")
    before = comparable(np.array([getattr(today, name) for name in names]))
    for title, (objectives, moves) in points.items():
        changes = map(_change, names, before, comparable(objectives))
        lines.append(f"  {title:14}{counted(moves, 'move'):>12}: {', '.join(changes)}")
    return "\n".join(lines)


def _change(name: str, before: float, after: float) -> str:
    if math.isclose(before, after, rel_tol=5e-4):
        return f"the same {name}"
    if not before or not after:
        return f"{'some' if after else 'no'} {name}"
    if after > 2 * before:
        return f"{after / before:,.3g} times the {name}"
    if after < before / 100:
        return f"over 99% less {name}"
    return f"{100 * abs(after / before - 1):.3g}% {'more' if after > before else 'less'} {name}"
