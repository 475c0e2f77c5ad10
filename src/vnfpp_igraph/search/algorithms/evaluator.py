"""Evaluates a Platypus algorithm's batches on threads, up to a budget."""

import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import platypus

from ...arrays import Floats, Ints
from ...model.objectives import OBJECTIVES
from ...model.scoring import SCORE_COLUMNS, VIOLATION
from ..engine import Engine
from ..solutions import set_scores

# In servers, summed over genotypes: less work than this is not worth waking a thread for.
_LEAST_SHARED_WORK = 3_000
# Threads take large parts first, which cost few calls, and small ones last, to finish together.
_MOST_WORK_AT_ONCE = 200_000
_LEAST_WORK_AT_ONCE = 30_000
# Making children takes very unequal times, so threads take few at once.
_MOST_MADE_AT_ONCE = 8
_MOST_MAKING_AT_ONCE = 1_875


class SearchStopped(Exception):
    """Ends the algorithm in the middle of a generation."""


class ThreadEvaluator(platypus.Evaluator):
    """Scores genotypes, and keeps them until `collect` is called.

    In place of a genotype, a solution may hold a function that makes it, so that costly variation
    runs on the threads too.
    """

    def __init__(self, engine: Engine, workers: int, should_stop: Callable[[], bool]) -> None:
        super().__init__()
        self.budget = self.uncollected = 0
        self.are_guided = False  # whether all genotypes come from our own guided search
        # If set, it stands in for the check of failures, and adds to a batch's violations.
        self.screen: Callable[[list[Ints], Floats], None] | None = None
        self._engine, self._workers, self._should_stop = engine, workers, should_stop
        self._pool = ThreadPoolExecutor(max(workers - 1, 1), "vnfpp")
        self._genotypes: list[Ints] = []
        self._scores = [np.zeros((0, SCORE_COLUMNS))]
        self._known: dict[int, tuple[weakref.ref[Ints], Floats]] = {}  # by a live genotype's id

    def evaluate_all(self, jobs: Sequence[Any], **kwargs: Any) -> Sequence[Any]:
        solutions = [job.solution for job in jobs[: self.budget]]
        genotypes = [solution.variables[0] for solution in solutions]
        scores = self._score(genotypes) if solutions else self._scores[0]
        if self.screen and len(scores):
            self.screen(genotypes[: len(scores)], scores)
        self.budget -= len(scores)
        self._genotypes += genotypes[: len(scores)]
        self._scores.append(scores)
        if len(scores) < len(jobs):
            raise SearchStopped
        for solution, genotype, row in zip(solutions, genotypes, scores.tolist(), strict=True):
            solution.variables._data[0] = genotype
            set_scores(solution, row[OBJECTIVES], row[VIOLATION])
        return jobs

    def scores_of(self, genotypes: list[Ints]) -> Floats:
        return self._engine.score(genotypes, self.are_guided)

    def on_threads(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        results, numbers = [None] * len(items), iter(range(len(items)))

        def work() -> None:
            for number in numbers:
                results[number] = function(items[number])

        helpers = [self._pool.submit(work) for _ in range(min(self._workers, len(items)) - 1)]
        work()
        for helper in helpers:
            helper.result()
        return results

    def collect(self) -> tuple[list[Ints], Floats]:
        """Hand over what was evaluated since the last call, in the algorithm's order."""
        genotypes, scores = self._genotypes, np.concatenate(self._scores)
        self._genotypes, self._scores, self.uncollected = [], self._scores[:1], 0
        self._known = {key: entry for key, entry in self._known.items() if entry[0]() is not None}
        return genotypes, scores

    def close(self) -> None:
        self._pool.shutdown()

    def _score(self, genotypes: list[Any]) -> Floats:
        """Score the genotypes, or if told to stop a first part of them, at least one."""
        servers, is_deferred = self._engine.network.server_count, callable(genotypes[0])
        is_worth_sharing = is_deferred or servers * len(genotypes) >= _LEAST_SHARED_WORK
        threads = min(self._workers, len(genotypes)) if is_worth_sharing else 1
        least, most = _LEAST_WORK_AT_ONCE // servers, _MOST_WORK_AT_ONCE // servers
        if is_deferred:
            least = most = min(_MOST_MAKING_AT_ONCE // servers, _MOST_MADE_AT_ONCE)
        parts = iter(_parts(len(genotypes), threads, max(least, 1), max(most, 1)))
        done: dict[int, Floats] = {}
        helpers = [
            self._pool.submit(self._work, genotypes, parts, done) for _ in range(threads - 1)
        ]
        try:
            self._work(genotypes, parts, done)
            for helper in helpers:
                helper.result()
        except BaseException:
            list(parts)  # Leave the other threads nothing more to take.
            raise
        return np.concatenate([done[start] for start in sorted(done)])

    def _work(self, genotypes: list[Any], parts: Iterator[slice], done: dict[int, Floats]) -> None:
        for part in parts:
            genotypes[part] = [made() if callable(made) else made for made in genotypes[part]]
            done[part.start] = scores = self._score_new(genotypes[part])
            self.uncollected += len(scores)
            if self._should_stop():
                return

    def _score_new(self, genotypes: list[Ints]) -> Floats:
        """A child that is its very parent, as a third of the paper's are, has that one's scores."""
        new = [
            genes
            for genes in genotypes
            if id(genes) not in self._known or self._known[id(genes)][0]() is not genes
        ]
        for genes, row in zip(new, self.scores_of(new) if new else (), strict=True):
            self._known[id(genes)] = weakref.ref(genes), row
        return np.array([self._known[id(genes)][1] for genes in genotypes])


def _parts(count: int, threads: int, least: int, most: int) -> list[slice]:
    least, parts, start = min(least, math.ceil(count / threads)), [], 0
    while start < count:
        size = min(max((count - start) // (2 * threads - 1), least), most)
        parts.append(slice(start, start + size))
        start += size
    return parts
