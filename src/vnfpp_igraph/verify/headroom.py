"""How far traffic may grow before a placement breaks a rule."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Unpack

import igraph
import numpy as np

from ..arrays import Floats, Ints
from ..model.scoring import LATENCY, LOSS, VIOLATION, Scorer
from ..problem.catalogue import with_traffic
from ..problem.layout import layout_of, placed_columns
from ..problem.options import ModelKeywords
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service
from ..rules import FailedPart, Violation
from .checker import broken_rules
from .evaluation import Model
from .failures import SurvivalCheck
from .failures.elements import Element

# What is broken even with so little of the traffic, no factor mends.
_LEAST_FACTOR = 1e-6
# Relative: how closely the factors of all traffic and of one service are found.
_FINE, _COARSE = 1e-5, 4e-4
_JUST_PAST, _NEARLY = 1.001, 1.05


@dataclass(frozen=True)
class ServiceHeadroom:
    """The `factor` for one service, while the others keep their traffic."""

    factor: float


@dataclass(frozen=True)
class Headroom:
    """The largest `factor` on all traffic with which a placement keeps its rules.

    It is NaN if there is none, and then the `violations` are those that less traffic leaves.
    Otherwise they are those at 0.1% more, and `latency` and `loss` are the means at that factor.
    `tightest_failures` break a limit within 5% more while the intact network keeps them all.
    """

    factor: float
    violations: list[Violation]
    latency: float = math.nan
    loss: float = math.nan
    tightest_failures: list[FailedPart] = field(default_factory=list, repr=False)
    services: dict[str, ServiceHeadroom] = field(default_factory=dict, repr=False)


class HeadroomSearch:
    """Scores one layout at one factor after another, taking more traffic never to mend a rule."""

    def __init__(self, problem: Problem, layout: Ints) -> None:
        if problem.options.max_load is None and not problem.options.survive:
            problem = replace(problem, options=replace(problem.options, max_load=1.0))
        self._problem, self._layout, self._scorer = problem, layout, Scorer(problem)
        self.survival = SurvivalCheck(problem) if problem.options.survive else None
        # Those that set a factor last come first, since they are likely to set the next.
        self._failures = self.survival.elements if self.survival else []
        self.services_done = 0

    def headroom(self, by_service: bool = True) -> Headroom:
        names = [service.name for service in self._problem.services] if by_service else []
        is_mendable = not self._broken(_LEAST_FACTOR)
        factor = self._largest(slice(None), 1.0, _FINE) if is_mendable else math.nan
        if math.isnan(factor):
            violations = self._broken(_LEAST_FACTOR) + self._breached(_LEAST_FACTOR, self._failures)
            services = dict.fromkeys(names, ServiceHeadroom(factor))
            return Headroom(factor, violations, services=services)
        scores = self._score(factor)
        violations, tightest = self._broken(factor * _JUST_PAST), list[Violation]()
        if self.survival:
            # Once the intact network breaks a limit, so does every failure, however harmless.
            intact = self._largest(slice(None), factor, _FINE, with_failures=False)
            near = self._breached(min(factor * _NEARLY, intact), self._failures)
            past = self._breached(factor * _JUST_PAST, self._failures)
            tightest = near if violations else past + near
            violations += past
        return Headroom(
            factor,
            violations,
            float(scores[LATENCY]),
            float(scores[LOSS]),
            list(dict.fromkeys(each.failure for each in tightest if each.failure)),
            dict(zip(names, self._of_each_service(), strict=False)),
        )

    def _of_each_service(self) -> Iterator[ServiceHeadroom]:
        """Each search starts where the service's fullest copy would reach its ceiling."""
        self._score(1.0)
        _, service, link, _ = placed_columns(self._layout)
        ceilings = self._problem.tables.max_load[self._problem.pools.first_vnf[service] + link]
        fullest = np.zeros(len(self._problem.services))
        np.maximum.at(fullest, service, self._scorer.vnf_loads(self._layout) / ceilings)
        for number, load in enumerate(fullest.tolist()):
            yield ServiceHeadroom(self._largest(number, 1 / load, _COARSE))
            self.services_done += 1

    def _largest(
        self, services: int | slice, guess: float, precision: float, with_failures: bool = True
    ) -> float:
        """A factor only falls, so a failure that was survived need not be tried again."""

        def factors(factor: float) -> Floats:
            by_service = np.ones(len(self._problem.services))
            by_service[services] = factor
            return by_service

        def survives(failure: Element, factor: float) -> bool:
            return not self._first_breached(factors(factor), [failure])

        factor = _largest_passing(
            lambda f: not self._score(factors(f))[VIOLATION], guess, precision
        )
        untried = iter(self._failures if with_failures else ())
        while factor > 0 and (failure := self._first_breached(factors(factor), untried)):
            factor = _largest_passing(partial(survives, failure), factor, precision)
            self._failures = [failure, *(each for each in self._failures if each is not failure)]
        return factor

    def _score(self, factors: Floats | float) -> Floats:
        self._scorer.set_traffic(with_traffic(self._problem.catalogue, factors))
        return self._scorer.score([self._layout])[0]

    def _first_breached(self, factors: Floats, among: Iterable[Element]) -> Element | None:
        if self.survival is None:
            return None
        self.survival.scale_traffic(factors)
        return next((each.element for each in self.survival.breaches(self._layout, 1, among)), None)

    def _breached(self, factor: float, among: Iterable[Element]) -> list[Violation]:
        if self.survival is None:
            return []
        self.survival.scale_traffic(factor)
        breaches = self.survival.breaches(self._layout, among=among)
        return [violation for breach in breaches for violation in breach.violations]

    def _broken(self, factor: float) -> list[Violation]:
        """What the checker finds with nothing failed."""
        self._scorer.set_traffic(with_traffic(self._problem.catalogue, factor))
        details = partial(Model(self._problem, self._scorer).details, self._layout)
        return broken_rules(self._problem, self._layout, cache(details))


def _largest_passing(passes: Callable[[float], bool], guess: float, precision: float) -> float:
    """Step away from the guess until the answer changes, and bisect. NaN if nothing passes."""
    is_rising = passes(guess)
    near, step = guess, 1 + precision
    while passes(far := near * step if is_rising else max(near / step, _LEAST_FACTOR)) == is_rising:
        if far == _LEAST_FACTOR:
            return math.nan
        near, step = far, max(step**2, 1.25)
    low, high = sorted((near, far))
    # Short numbers are tried, so that a factor of exactly 1.25 is found as such.
    while high > low * (1 + precision) and low < (middle := _between(low, high)) < high:
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low


def _between(low: float, high: float) -> float:
    return float(f"{math.sqrt(low * high):.5g}")


def headroom(
    graph: igraph.Graph,
    services: Iterable[Service],
    placement: Placement,
    **options: Unpack[ModelKeywords],
) -> Headroom:
    """Find, to 0.1%, how far all traffic, and each service's alone, may grow within the rules.

    With `survive`, that holds after each failure too. A copy with no `max_load` may be offered at
    most its service rate. Factors are relative to the traffic after `growth`.
    """
    problem = Problem.of(graph, services, **options)
    layout = layout_of(placement, problem.network, problem.services)
    return HeadroomSearch(problem, layout).headroom()
