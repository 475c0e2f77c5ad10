"""How far traffic may grow before a placement breaks a rule."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Unpack

import igraph
import numpy as np

from ..arrays import Floats, Ints
from ..errors import ConvergenceError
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
from .failures.elements import Element
from .failures.survival import Breach, SurvivalCheck

# What is broken even with so little of the traffic, no factor mends.
_LEAST_FACTOR = 1e-6
# Relative: how closely the factors of all traffic and of one service are found.
_FINE, _COARSE = 1e-5, 4e-4
_JUST_PAST, _NEARLY = 1.001, 1.05
# In place of the one service that grows.
_ALL = None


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
        self.services_done = 0

    def headroom(self, by_service: bool = True) -> Headroom:
        names = [service.name for service in self._problem.services] if by_service else []
        failures = list(self.survival.elements) if self.survival else []
        intact = math.nan if self._broken(_LEAST_FACTOR) else self._intact(_ALL, 1.0)
        factor = self._surviving(_ALL, intact, failures)
        if math.isnan(factor):
            violations = self._broken(_LEAST_FACTOR) + _violations(self._breaches(_LEAST_FACTOR))
            services = dict.fromkeys(names, ServiceHeadroom(factor))
            return Headroom(factor, violations, services=services)
        scores, broken = self._score(factor), self._broken(factor * _JUST_PAST)
        # Once the intact network breaks a limit, so does every failure, however harmless.
        nearly = min(factor * _NEARLY, intact)
        if nearly < factor * _JUST_PAST:
            past = self._breaches(factor * _JUST_PAST)
            near = self._breaches(nearly, [each.element for each in past])
        else:
            near = self._breaches(nearly)
            past = self._breaches(factor * _JUST_PAST, [each.element for each in near])
        near = ([] if broken else past) + near
        factors = self._of_each_service(failures) if by_service else []
        return Headroom(
            factor,
            broken + _violations(past),
            float(scores[LATENCY]),
            float(scores[LOSS]),
            list(dict.fromkeys(FailedPart(each.element.kind, each.element.name) for each in near)),
            dict(zip(names, map(ServiceHeadroom, factors), strict=True)),
        )

    def _of_each_service(self, failures: list[Element]) -> list[float]:
        """Each search starts where the service's fullest copy would reach its ceiling."""
        self._score(1.0)
        _, service, link, _ = placed_columns(self._layout)
        ceilings = self._problem.tables.max_load[self._problem.pools.first_vnf[service] + link]
        fullest = np.zeros(len(self._problem.services))
        np.maximum.at(fullest, service, self._scorer.vnf_loads(self._layout) / ceilings)
        factors = [self._intact(number, 1 / load) for number, load in enumerate(fullest.tolist())]
        table = self._problem.catalogue.services
        # More small packets can shorten the mean wait in a queue that large ones share.
        if np.isinf(table["max_latency"]).all() or np.ptp(table["packet_size"]) == 0:
            failures = self._screened(factors, failures)
        for number, factor in enumerate(factors):
            factors[number] = self._surviving(number, factor, failures)
            self.services_done += 1
        return factors

    def _screened(self, factors: list[float], failures: list[Element]) -> list[Element]:
        """Lower each factor for the failures that hurt its service, and return those that remain.

        A failure that is survived with all services grown at once need not be tried for each.
        """
        breaches, hurting = self._breaches(np.fmax(factors, 1.0), failures), defaultdict(list)
        for breach in breaches:
            for number in breach.over:
                hurting[number].append(breach.element)
        for number, own in hurting.items():
            factors[number] = self._surviving(number, factors[number], own)
        left = [breach.element for breach in breaches]
        return [breach.element for breach in self._breaches(np.fmax(factors, 1.0), left)]

    def _intact(self, service: int | None, guess: float) -> float:
        """The largest factor with nothing failed."""

        def passes(factor: float) -> bool:
            return not self._score(self._factors(service, factor))[VIOLATION]

        return _largest_passing(passes, guess, _FINE if service is _ALL else _COARSE)

    def _surviving(self, service: int | None, factor: float, failures: list[Element]) -> float:
        """Lower a factor until it passes each failure. Those that bind move to the list's front.

        The factor only falls, so a failure that was survived need not be tried again.
        """

        def passes(failure: Element, factor: float) -> bool:
            return not self._breaches(self._factors(service, factor), [failure])

        untried, precision = iter(failures.copy()), _FINE if service is _ALL else _COARSE
        while failures and factor > 0:
            if not (found := self._breaches(self._factors(service, factor), untried, most=1)):
                break
            factor = _largest_passing(partial(passes, found[0].element), factor, precision)
            failures.remove(found[0].element)
            failures.insert(0, found[0].element)
        return factor

    def _factors(self, service: int | None, factor: float) -> Floats | float:
        if service is _ALL:
            return factor
        return np.where(np.arange(len(self._problem.services)) == service, factor, 1.0)

    def _score(self, factors: Floats | float) -> Floats:
        self._scorer.set_traffic(with_traffic(self._problem.catalogue, factors))
        return self._scorer.score([self._layout])[0]

    def _breaches(
        self,
        factors: Floats | float,
        among: Iterable[Element] | None = None,
        most: int | None = None,
    ) -> list[Breach]:
        if self.survival is None:
            return []
        self.survival.scale_traffic(factors)
        return self.survival.breaches(self._layout, most, among)

    def _broken(self, factor: float) -> list[Violation]:
        """What the checker finds with nothing failed."""
        self._scorer.set_traffic(with_traffic(self._problem.catalogue, factor))
        details = partial(Model(self._problem, self._scorer).details, self._layout)
        try:
            return broken_rules(self._problem, self._layout, cache(details))
        except ConvergenceError as error:
            return [Violation("unsettled", str(error))]


def _violations(breaches: list[Breach]) -> list[Violation]:
    return [violation for breach in breaches for violation in breach.violations]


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
