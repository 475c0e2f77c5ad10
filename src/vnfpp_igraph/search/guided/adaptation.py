"""Variation that learns from a run: which operators gain, and where the front ends."""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

import numpy as np
import platypus

from ...arrays import Floats, Ints
from ...model.objectives import COST, LATENCY, OBJECTIVE_COUNT, OBJECTIVES, comparable
from ...model.scoring import VIOLATION
from ..front.archive import Archive, contributions, hypervolume, reference_point
from ..solutions import new_solution
from .consolidation import ConsolidationEffort
from .context import Context
from .operators import shares_for
from .parameters import Parameters
from .prices import Aim
from .variation import AIM_SHARES, Order, vary

_ENDS: dict[Aim, tuple[int, dict[str, float]]] = {
    "latency": (
        LATENCY,
        {"move_chains": 2, "overfill": 2, "exchange": 1, "squeeze": 2},
    ),
    "energy": (
        COST,
        {"repack": 3, "exchange": 3, "ruin": 1},
    ),
}


class _Roulette:
    """Draws choices by the hypervolume that their children have lately added."""

    def __init__(
        self, parameters: Parameters, shares: dict[Any, float], gains: Floats | None
    ) -> None:
        self._parameters, self.choices = parameters, list(shares)
        self._prior = np.array(list(shares.values())) / sum(shares.values())
        is_known = gains is not None and gains.shape == self._prior.shape
        self.gains: Floats = gains if is_known else 1e-9 * self._prior  # type: ignore[assignment]

    def draw(self, random: Random, count: int) -> list[Any]:
        least = self._parameters.least_prior
        shares = least * self._prior + (1 - least) * self.gains / self.gains.sum()
        return random.choices(self.choices, shares.tolist(), k=count)

    def learn(self, chosen: list[Any], points: Floats, front: Floats) -> None:
        reference = reference_point(np.concatenate([front, points]))
        before, gains = hypervolume(front, reference), np.zeros(len(self.choices))
        for number, choice in enumerate(self.choices):
            theirs = points[[made == choice for made in chosen]]
            if len(theirs):
                gain = hypervolume(np.concatenate([front, theirs]), reference) - before
                gains[number] = gain / len(theirs) if gain > 1e-12 else 0.0
        if gains.any():
            # The root keeps one lucky generation from ruling the next twenty.
            rate = self._parameters.learning_rate
            self.gains = (1 - rate) * self.gains + rate * gains / np.sqrt(gains.sum())


class AdaptiveMutation(platypus.Mutation):
    """The variator of our own runs. It leaves the making of each child to the evaluator's threads.

    The runner tells it of each generation, before and after. `bound` gives that on the cost.
    """

    def __init__(
        self, context: Context, random: Random, memory: dict[str, Any], bound: Callable[[], float]
    ) -> None:
        super().__init__()
        self._context, self._random, parameters = context, random, context.parameters
        shares = shares_for(context, parameters.shares)
        self._operators = _Roulette(parameters, shares, memory.get("operator_gains"))
        self._aims = _Roulette(parameters, AIM_SHARES, memory.get("aim_gains"))
        self._consolidation = ConsolidationEffort(context, bound, memory.get("stall"))
        self._front = np.zeros((0, OBJECTIVE_COUNT))
        self._orders: list[Order] = []
        self._parents: dict[int, Ints] = {}
        self._ends: list[int] = []
        self._made = 0

    def memory(self) -> dict[str, Any]:
        gains = {"operator_gains": self._operators.gains, "aim_gains": self._aims.gains}
        return {**gains, "stall": self._consolidation.stall}

    def plan_generation(self, archive: Archive, size: int) -> None:
        """Draw its orders, and the parents that come from the front."""
        random, self._front = self._random, comparable(archive.scores[:, OBJECTIVES])
        self._parents, self._ends, self._made = {}, [], 0
        parameters, points = self._context.parameters, len(self._front)
        handed = parameters.handed_to_ends * max(1 - 4 * points / size, 0)
        drawn = zip(self._operators.draw(random, size), self._aims.draw(random, size), strict=True)
        self._orders = [Order(operator, aim, 1 - handed) for operator, aim in drawn]
        if not points:
            # The nearest miss gets that effort instead, since mending it takes many steps in a row.
            for turn in {0, size // 4} if len(archive.closest) else ():
                boost = max(handed * size / 2, self._consolidation.boost(archive.closest, size), 1)
                self._orders[turn] = Order(None, "thrifty" if turn else "energy", boost)
                self._parents[turn] = archive.closest
            return
        # Under failures only the front has been checked, so the rest count as infeasible.
        share = 1.0 if self._context.engine.problem.options.survive else parameters.from_front
        turns = random.sample(range(size), int(share * size))
        worth = (np.sqrt(contributions(self._front)) + 1e-12).tolist()
        parents = random.choices(archive.genotypes, worth, k=len(turns))
        self._parents = dict(zip(turns, parents, strict=True))

        # Each end gets one child, made with far more effort.
        chance, factor = parameters.long_run_chance, parameters.long_run
        usual = size * (parameters.end_effort + handed / 2 / (1 + chance * (factor - 1)))
        if not self._context.is_constrained:  # A large run then has few generations, so does more.
            usual *= max(len(archive.genotypes[0]) / parameters.most_opened, 1)
        for place, (aim, (column, shares)) in enumerate(_ENDS.items()):
            shares = shares_for(self._context, shares)
            (operator,) = random.choices(list(shares), list(shares.values()))
            boost = usual * (factor if random.random() < chance else 1)
            turn = place * size // 4  # apart and early, so that threads share them
            self._orders[turn] = Order(operator, aim, max(boost, 1.0))
            self._parents[turn] = archive.genotypes[int(self._front[:, column].argmin())]
            self._ends.append(turn)
        cheapest = self._parents[self._ends[-1]]
        self._consolidation.note(self._front[:, COST].min(), size)
        if boost := self._consolidation.boost(cheapest, size):
            for turn in {size // 8, 3 * size // 8}.difference(self._ends):
                self._orders[turn] = Order("consolidate", "energy", boost)
                self._parents[turn] = cheapest
                self._ends.append(turn)

    def mutate(self, parent: platypus.Solution) -> platypus.Solution:
        turn, problem = self._made, parent.problem
        self._made += 1
        if turn not in self._parents and not problem._is_feasible(parent):
            self._orders[turn] = self._orders[turn]._replace(operator=None)
        layout = self._parents.get(turn, parent.variables[0])
        seed = self._random.getrandbits(63)
        return new_solution(
            problem, partial(vary, problem._context, layout, self._orders[turn], seed)
        )

    def learn(self, scores: Floats) -> None:
        """Take the scores of the generation's children, in the order of their making."""
        turns = [turn for turn in range(self._made) if turn not in self._ends]
        if not turns or not len(self._front):
            return
        points = comparable(scores[turns, OBJECTIVES])
        points[scores[turns, VIOLATION] > 0] = self._front[0]
        self._operators.learn([self._orders[turn].operator for turn in turns], points, self._front)
        self._aims.learn([self._orders[turn].aim for turn in turns], points, self._front)
