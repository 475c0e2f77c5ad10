"""The guided search as a Platypus variator. Its children keep every service placed."""

from random import Random
from typing import NamedTuple

import numpy as np
import platypus

from ...arrays import Ints
from ..replan.operators import THRIFTY_OPERATORS
from ..solutions import new_solution
from .child import Child
from .context import Context
from .operators import OPERATORS, shares_for
from .prices import Aim
from .repair import repair
from .survival.screening import failure_violation

AIM_SHARES: dict[Aim, float] = {"marginal": 3.0, "thrifty": 2.0, "hasty": 0.5, "held": 1.0}


class Order(NamedTuple):
    """How a child is to be made. With no operator, the parent is infeasible and is mended."""

    operator: str | None
    aim: Aim = "marginal"
    boost: float = 1.0


class GuidedMutation(platypus.Mutation):
    """Applies one of the operators, drawn by fixed shares."""

    def __init__(self, random: Random) -> None:
        super().__init__()
        self.random = random

    def mutate(self, parent: platypus.Solution) -> platypus.Solution:
        problem = parent.problem
        shares = shares_for(problem._context, problem._context.parameters.shares)
        layout = problem._engine.decode(problem._genotype_of(parent))  # It may be anyone's work.
        (operator,) = self.random.choices(list(shares), list(shares.values()))
        (aim,) = self.random.choices(list(AIM_SHARES), list(AIM_SHARES.values()))
        order = Order(operator if problem._is_feasible(parent) else None, aim)
        if order.operator is None and problem._engine.problem.options.survive:
            failure_violation(problem._context, layout)  # to learn which failures bind
        child = vary(problem._context, layout, order, self.random.getrandbits(63))
        return new_solution(problem, child)


def vary(context: Context, layout: Ints, order: Order, seed: int) -> Ints:
    """Return a child, which is the same array if nothing has changed."""
    operator = OPERATORS[order.operator] if order.operator else repair
    if context.budget:
        operator = THRIFTY_OPERATORS.get(order.operator, operator)
    child = operator(Child(context, layout, np.random.default_rng(seed), order.aim, order.boost))
    if np.array_equal(child, layout):
        return layout
    lost_a_service = context.lacks_instances(child) and not context.lacks_instances(layout)
    if lost_a_service or (context.budget and not context.budget.allows(child)):
        context.discarded[order.operator] += 1
        return layout
    return child
