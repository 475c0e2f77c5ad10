"""Decides which children get the full check of every failure. Only those can reach the front.

That check costs as much as hundreds of evaluations, so a generation affords a few: for the children
that would add most to the front, and that the search's own account of the failures passes.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ....arrays import Floats, Ints
from ....model.objectives import COST, LATENCY, OBJECTIVES, comparable
from ....model.scoring import VIOLATION
from ....problem.layout import paths_in
from ....verify.failures.survival import Breach
from ...front.archive import Archive, hypervolume, non_dominated, reference_point
from ..context import Context
from ..revision import overrun_after_failures

# The violation of a child that is feasible until something fails, and has not been checked.
UNCHECKED = 1.0
# A check's work is its failures times its genes, and so much more for each failure. An evaluation
# earns this much work, and a run starts with enough for a few checks, however large.
_PER_FAILURE, _WORK_PER_EVALUATION = 1_500, 12_000
_FIRST_CHECKS, _MOST_CHECKS = 6, 12
_LEAST_CHECKS_PER_EVALUATION = 1 / 500
# A child must add this share to the hypervolume, or lower the least cost or latency by as much.
_LEAST_GAIN = 2e-4
# A check stops at so many breaches, once there is a front.
_MOST_BREACHES = 8
_MOST_TRIED = 24

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


class Screening:
    """`on_threads` maps a function over a list."""

    def __init__(self, context: Context, on_threads: Mapper, memory: dict[str, Any]) -> None:
        self._context, self._on_threads = context, on_threads
        self._credit = float(memory.get("checks", [_FIRST_CHECKS])[0])
        context.carried = context.carried.recalled(memory)

    def memory(self) -> dict[str, Any]:
        return {"checks": np.array([self._credit]), **self._context.carried.memory()}

    def screen(self, genotypes: Sequence[Ints], scores: Floats, archive: Archive) -> None:
        """Add to the violations in `scores`, which are those with nothing failed."""
        context, is_intact = self._context, scores[:, VIOLATION] == 0
        work = len(context.carried.scenarios.elements) * (
            len(paths_in(genotypes[0])) + _PER_FAILURE
        )
        earned = len(scores) * max(_WORK_PER_EVALUATION / work, _LEAST_CHECKS_PER_EVALUATION)
        self._credit = min(self._credit + earned, _MOST_CHECKS)
        known = set(map(id, archive.genotypes))
        is_known = np.array([id(genes) in known for genes in genotypes])
        scores[~is_known, VIOLATION] += UNCHECKED
        rows = np.flatnonzero(is_intact & ~is_known)
        if archive.genotypes:
            chosen, is_safe = self._passed(genotypes, _by_gain(scores, rows, archive.scores)), True
        else:
            chosen, is_safe = self._nearest(genotypes, scores, rows)
        most = _MOST_BREACHES if archive.genotypes else None
        found = self._on_threads(lambda row: _breaches(context, genotypes[row], most), chosen)
        self._credit -= len(chosen)
        for row, breaches in zip(chosen, found, strict=True):
            if is_safe or not breaches:
                scores[row, VIOLATION] = _violation(len(breaches))
        if is_safe and any(found):
            context.carried = context.carried.extended([each for some in found for each in some])

    def _passed(self, genotypes: Sequence[Ints], rows: Iterator[int]) -> list[int]:
        """The first few of some children in which the state finds no fault."""
        chosen: list[int] = []
        for row in islice(rows, _MOST_TRIED if self._credit >= 1 else 0):
            if not self._overrun(genotypes[row]):
                chosen.append(row)
            if len(chosen) + 1 > self._credit:
                break
        return chosen

    def _nearest(
        self, genotypes: Sequence[Ints], scores: Floats, rows: Ints
    ) -> tuple[list[int], bool]:
        """While nothing survives: rank all by the state's account, and check the best anyway.

        Also tell whether the state took those for safe.
        """
        overruns = np.array(
            self._on_threads(lambda row: self._overrun(genotypes[row]), rows.tolist())
        )
        scores[rows[overruns > 0], VIOLATION] = _violation(overruns[overruns > 0])
        safe = _by_gain(scores, rows[overruns == 0], scores[:0])
        if chosen := list(islice(safe, max(int(self._credit), 1))):
            return chosen, True
        return rows[np.argsort(overruns, kind="stable")[:1]].tolist(), False

    def _overrun(self, genotype: Ints) -> float:
        return overrun_after_failures(self._context, self._context.engine.decode(genotype))


def failure_violation(context: Context, layout: Ints) -> float:
    """Check one layout in full, and learn from it. No other thread may be searching meanwhile."""
    overrun = overrun_after_failures(context, layout)
    breaches = _breaches(context, layout, 1 if overrun else None)
    if breaches and not overrun:
        context.carried = context.carried.extended(breaches)
    return float(_violation(overrun or len(breaches))) if breaches else 0.0


def _breaches(context: Context, genotype: Ints, most: int | None) -> list[Breach]:
    engine = context.engine
    return engine.survival.breaches(
        engine.decode(genotype), most, context.carried.likeliest_first()
    )


def _violation(overrun: Any) -> Any:
    """Less than that of any child which is unchecked, or infeasible with nothing failed."""
    return UNCHECKED * overrun / (1 + overrun)


def _by_gain(scores: Floats, rows: Ints, front: Floats) -> Iterator[int]:
    """Yield the rows that would gain most: the two ends, and then by hypervolume."""
    front, points = comparable(front[:, OBJECTIVES]), comparable(scores[rows][:, OBJECTIVES])
    if not len(rows):
        return
    taken = []
    for column in (COST, LATENCY):
        best, least = points[:, column].argmin(), front[:, column].min(initial=np.inf)
        if points[best, column] < least * (1 - _LEAST_GAIN) and best not in taken:
            taken.append(best)
            yield int(rows[best])
    reference = reference_point(np.concatenate([front, points]))
    while True:
        known = np.concatenate([front, points[taken]])
        is_new = non_dominated(np.concatenate([known, points]))[len(known) :]
        volume, left = hypervolume(known, reference), np.flatnonzero(is_new)
        gains = [hypervolume(np.vstack([known, points[row]]), reference) - volume for row in left]
        if max(gains, default=0.0) <= _LEAST_GAIN * volume:
            return
        taken.append(left[np.argmax(gains)])
        yield int(rows[taken[-1]])
