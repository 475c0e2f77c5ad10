"""The plan from the running placement to another, for its table and for the picture."""

from collections import Counter, defaultdict
from itertools import zip_longest
from typing import Any

from ..errors import some_of
from ..network.notes import Notes
from ..plans.plan import REPLACED, Plan, plan_for
from ..plans.rollout import START
from ..plans.wording import plan_rows, plan_summary
from ..problem.placement import Placement
from ..problem.problem import Problem
from .encoding import sentences

_MOST_ROWS = 10_000


def plan_to(problem: Problem, placement: Placement) -> dict[str, Any]:
    notes = Notes("the plan", is_quiet=True)
    plan = plan_for(problem, placement, notes, is_checked=True)
    if plan.interrupted:
        notes.warn(f"It interrupts {some_of(plan.interrupted, 50)}.")
    rows = plan_rows(plan, problem.services, _MOST_ROWS)
    return {
        "lead": plan_summary(plan, bool(problem.replanning.drained)),
        "warnings": list(map(sentences, notes.lines)),
        "rows": [list(map(sentences, row)) for row in rows[:_MOST_ROWS]],
        "rowCount": len(rows),
        "pairs": _pairs(plan, problem.network.number),
    }


def _pairs(plan: Plan, number_of: dict[str, int]) -> list[tuple[int | None, int | None]]:
    """The servers from and to which copies go in the end, with None for a bare start or stop."""
    gains: defaultdict[object, Counter[int]] = defaultdict(Counter)
    for step in plan.steps:
        vnf = step.service, step.vnf, step.pool, step.note == REPLACED
        gains[vnf][number_of[step.server]] += 1 if step.action == START else -1
    pairs = [
        pair
        for by_server in gains.values()
        for pair in zip_longest((-by_server).elements(), (+by_server).elements())
    ]
    return sorted(pairs, key=lambda pair: pair[0] is None)
