"""The best of all that a search has evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import moocore
import numpy as np

from ...arrays import Flags, Floats, Ints
from ...model.objectives import LOSS, OBJECTIVE_COUNT, OBJECTIVES, comparable
from ...model.scoring import SCORE_COLUMNS, VIOLATION
from ...problem.layout import has_tail
from .choice import extremes

MAX_FRONT = 500
_REFERENCE_MARGIN = 1.1


@dataclass(frozen=True)
class Archive:
    """Feasible genotypes that nothing evaluated dominates. It is never changed, only replaced.

    Its scores are exact, but negligible losses count as equal.
    """

    genotypes: Sequence[Ints] = ()
    scores: Floats = field(default_factory=lambda: np.zeros((0, SCORE_COLUMNS)))
    # Non-dominated objectives whose genotypes were thinned away. They still keep out worse ones.
    thinned: Floats = field(default_factory=lambda: np.zeros((0, OBJECTIVE_COUNT)))
    # While nothing is feasible: the genotype nearest to it.
    closest: Ints = field(default_factory=lambda: np.zeros(0, np.int32))
    least_violation: float = np.inf

    def extended(self, genotypes: Sequence[Ints], scores: Floats) -> "Archive":
        feasible = np.flatnonzero(scores[:, VIOLATION] == 0)
        if not len(feasible):
            if self.genotypes or scores[:, VIOLATION].min(initial=np.inf) >= self.least_violation:
                return self
            best = int(scores[:, VIOLATION].argmin())
            return replace(self, closest=genotypes[best], least_violation=scores[best, VIOLATION])
        genotypes = [*self.genotypes, *(genotypes[index] for index in feasible.tolist())]
        scores = np.concatenate([self.scores, scores[feasible]])
        if has_tail(genotypes[-1]):
            genotypes, scores = _simplest_of_equals(genotypes, scores)
        points = comparable(scores[:, OBJECTIVES])
        # An old checkpoint's exact losses would now oust members, and put nothing in their place.
        earlier = self.thinned[comparable(self.thinned)[:, LOSS] == self.thinned[:, LOSS]]
        stays = non_dominated(np.concatenate([points, earlier]))
        rows = np.flatnonzero(stays[: len(scores)])
        # Nor does a gain beyond the seventh digit, such as a microwatt, earn a place.
        rows = rows[non_dominated(_rounded(points[rows]))]
        kept = rows[_thinned(points[rows])]
        thinned = [earlier[stays[len(scores) :]], points[np.setdiff1d(rows, kept)]]
        return Archive([genotypes[row] for row in kept], scores[kept], np.concatenate(thinned))


def _simplest_of_equals(genotypes: list[Ints], scores: Floats) -> tuple[list[Ints], Floats]:
    """With pools many placements score alike. Keep the one with the least to configure."""
    order = np.argsort([len(genes) for genes in genotypes], kind="stable")
    rounded = _rounded(comparable(scores[order][:, OBJECTIVES]))
    rows = np.sort(order[np.unique(rounded, axis=0, return_index=True)[1]])
    return [genotypes[row] for row in rows], scores[rows]


def reference_point(objectives: Floats) -> Floats:
    """A point just beyond the worst of each objective, against which to measure hypervolume."""
    worst = comparable(objectives).max(axis=0)
    return np.where(worst > 0, _REFERENCE_MARGIN * worst, 1.0)


def hypervolume(objectives: Floats, reference: Floats) -> float:
    """The share of the box between the origin and `reference` that the points dominate."""
    points = comparable(objectives)
    inside = points[(points < reference).all(axis=1)]
    return (
        float(moocore.hypervolume(inside / reference, ref=np.ones(len(reference))))
        if len(inside)
        else 0.0
    )


def contributions(objectives: Floats) -> Floats:
    """The hypervolume that each point of a front alone adds, with each objective's range as 1."""
    spread = np.ptp(objectives, axis=0)
    scaled = (objectives - objectives.min(axis=0)) / np.where(spread > 0, spread, 1.0)
    return moocore.hv_contributions(scaled, ref=np.full(len(spread), _REFERENCE_MARGIN))


def non_dominated(objectives: Floats) -> Flags:
    """Of equal points, the first counts."""
    _, distinct = np.unique(objectives, axis=0, return_index=True)
    stays = np.zeros(len(objectives), bool)
    stays[distinct] = moocore.is_nondominated(objectives[distinct])
    return stays


def _rounded(objectives: Floats) -> Floats:
    mantissa, exponent = np.frexp(objectives)
    return np.ldexp(mantissa.astype(np.float32).astype(float), exponent)


def _thinned(objectives: Floats) -> Ints:
    """Drop the points that add least hypervolume, a few at a time, but never an extreme."""
    rows = np.arange(len(objectives))
    while len(rows) > MAX_FRONT:
        points = objectives[rows]
        worth = contributions(points)
        least = points.argmin(axis=0)
        if not points[least[LOSS], LOSS]:  # Then many may tie, and the cheapest is the extreme.
            least[LOSS] = extremes(points)[LOSS]
        worth[least] = np.inf
        excess = len(rows) - MAX_FRONT
        rows = np.delete(rows, np.argsort(worth, kind="stable")[: min(excess, excess // 4 + 8)])
    return rows
