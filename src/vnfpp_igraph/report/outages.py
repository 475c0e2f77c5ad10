"""The failures that hurt a placement most, of as many as a page can wait for."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..arrays import Floats, Ints
from ..errors import counted
from ..network.values import folded
from ..problem.problem import Problem
from ..verify.failures.elements import NO_LINK, Element, elements_of
from ..verify.failures.review import Failure, Review
from ..verify.failures.sampling import likely_worst
from ..workers import run_on_threads
from .encoding import rounded, sentences

# Scoring a failure takes time in proportion to the links and the placed VNFs, over a fixed cost.
# Counting those, and not seconds, makes the same page each time.
MOST_WORK, _FIXED_WORK = 2_000_000, 2_000
_LEAST_TRIED, SHOWN = 6, 10


class Outages:
    """Reviews one placement after another, until the work allowed for a page is done."""

    def __init__(self, problem: Problem) -> None:
        self._problem, network, self._work_left = problem, problem.network, MOST_WORK
        spreads = [each.spread for each in problem.services if isinstance(each.spread, str)]
        domains = [name for name in spreads if folded(name) != "server"]
        kinds = ["server", "switch", "link", *problem.options.survive, *domains]
        self._elements = elements_of(network, kinds)
        is_lone = (network.degree[network.links].min(axis=1) == 1).tolist()
        self._lone_links = {
            each
            for each in self._elements
            if each.damage.link != NO_LINK
            if is_lone[each.damage.link]
        }
        self._number = {service.name: n for n, service in enumerate(problem.services)}

    def of(self, layout: Ints, visits: Floats, is_needed: bool) -> dict[str, Any] | None:
        """`visits` are the scorer's, by queue. Only a review that `is_needed` may be a sample."""
        problem, tried = self._problem, self._elements
        size = len(layout) + len(problem.network.links) + len(problem.catalogue.sources)
        most = max(self._work_left // (_FIXED_WORK + size), _LEAST_TRIED * is_needed)
        if most < len(tried):
            if not is_needed:
                return None
            shared = [each for each in tried if each not in self._lone_links]
            tried = likely_worst(problem, layout, visits, shared, most)
        self._work_left -= len(tried) * (_FIXED_WORK + size)
        review = Review(problem, layout, tried)
        run_on_threads(review.work, 1)
        unsurvived = review.unsurvived()
        return {
            "rows": [self._row(each) for each in (review.intact, *self._worst(review, unsurvived))],
            "verdict": review.verdict(),
            "kinds": sentences(_kinds(tried)),
            "tried": len(tried),
            "possible": len(self._elements),
            "unsurvived": sentences(_kinds(unsurvived)),
            "hasLoneLinks": bool(self._lone_links),
        }

    def _worst(self, review: Review, unsurvived: Sequence[Element]) -> list[Failure]:
        """The worst of all, and the worst that another placement could survive."""
        lone, helped = ({each[:2] for each in some} for some in (self._lone_links, unsurvived))
        found = [each for each in review.failures() if (each.kind, each.name) not in lone]
        places = [n for n, each in enumerate(found) if (each.kind, each.name) in helped]
        return [each for n, each in enumerate(found) if n < SHOWN or n in places[:SHOWN]]

    def _row(self, failure: Failure) -> list[Any]:
        """It ends with each broken rule, how often it is, and for which services."""
        broken: dict[str, list[str | None]] = {}
        for each in failure.violations:
            broken.setdefault(each.rule, []).append(each.service)
        return [
            *map(sentences, (failure.kind, failure.name)),
            *map(self._numbers, (failure.services_down, failure.cut_off)),
            *rounded([failure.loss, failure.latency]),
            [(rule, len(names), self._numbers(names)) for rule, names in broken.items()],
        ]

    def _numbers(self, names: Sequence[str | None]) -> list[int]:
        return [self._number[name] for name in dict.fromkeys(names) if name]


def _kinds(elements: Sequence[Element]) -> str:
    return ", ".join(counted(n, kind) for kind, n in Counter(e.kind for e in elements).items())
