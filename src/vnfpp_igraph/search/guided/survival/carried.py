"""The failures that the search carries, each with its own routes.

One is carried once the full check has found that it breaks what the state took for safe, or from
the start if it lengthens the way from a source.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....network.network import TIE
from ....problem.problem import Problem
from ....verify.failures.elements import Element
from ....verify.failures.survival import Breach
from ..state.records import Failures
from .planes import distances_over, failure_tables
from .scenarios import Scenarios

# The most failures that are carried, and the most nodes and links in all their planes together.
_MOST_CARRIED, _MOST_PARTS = 200, 300_000
# The share of those that may be carried from the start, and the links in all searches for them.
_SHARE_AT_FIRST, _MOST_SEARCHED = 0.75, 20_000_000
# Each time that a latency limit breaks unforeseen, the state aims so much further below it.
_MARGIN_STEP, _MOST_MARGIN = 0.01, 0.5


@dataclass(frozen=True, eq=False)
class Carried:
    """It is never changed, only replaced, so threads may share it."""

    scenarios: Scenarios
    elements: Ints  # by their numbers among the scenarios' own
    watched: Flags  # by failure: a flag for each service's latency, and a last one for the links
    margins: Floats  # by service: the share of its `max_latency` to leave unused

    @classmethod
    def of(cls, problem: Problem) -> "Carried":
        scenarios, services = Scenarios(problem), len(problem.services)
        elements = _lengthening(scenarios)[: int(_SHARE_AT_FIRST * _most_carried(problem))]
        watched = np.zeros((len(elements), services + 1), bool)
        return cls(scenarios, np.array(elements, np.int64), watched, np.zeros(services))

    def memory(self) -> dict[str, Any]:
        return {f"carried_{name}": vars(self)[name] for name in ("elements", "watched", "margins")}

    def recalled(self, memory: dict[str, Any]) -> "Carried":
        kept = {key.removeprefix("carried_"): memory[key] for key in self.memory() if key in memory}
        return replace(self, **kept)

    def extended(self, breaches: Sequence[Breach]) -> "Carried":
        """Learn from what the full check found in layouts that the state took for safe."""
        problem = self.scenarios.problem
        services, most = len(self.margins), _most_carried(problem)
        known = dict(zip(self.elements.tolist(), self.watched, strict=True))
        watched, is_unforeseen = dict(known), np.zeros(services, bool)
        for breach in _worth_learning(breaches, problem.catalogue.max_utilisation):
            number, flags = self.scenarios.number_of[breach.element], np.zeros(services + 1, bool)
            flags[breach.over], flags[-1] = True, bool(breach.links)
            if number in watched or len(watched) < most:
                watched[number] = flags | watched.get(number, False)
            # Watching cannot help where it was watched already, or cannot be.
            is_unforeseen |= (flags & known.get(number, number not in watched))[:-1]
        margins = np.minimum(self.margins + _MARGIN_STEP * is_unforeseen, _MOST_MARGIN)
        rows = np.array(list(watched.values()), bool).reshape(len(watched), services + 1)
        return Carried(self.scenarios, np.array(list(watched), np.int64), rows, margins)

    def likeliest_first(self) -> list[Element]:
        """All the failures, with the carried ones first."""
        elements, carried = self.scenarios.elements, self.elements.tolist()
        return [elements[number] for number in dict.fromkeys([*carried, *range(len(elements))])]

    @cached_property
    def tables(self) -> Failures:
        """They lack a thread's space, which `planes.with_space` adds."""
        return failure_tables(self.scenarios, self.elements, self.watched, self.margins)


def _worth_learning(breaches: Sequence[Breach], limit: float) -> list[Breach]:
    """Following the links through a failure is slow, so leave out the lesser overloads of a link.

    Failures that load links exactly alike are mirror images, and one of them will do.
    """
    overloads = sorted(
        (round(share - limit, 9), link, number)
        for number, breach in enumerate(breaches)
        for link, share in breach.links.items()
    )
    worst = {link: excess for excess, link, _ in overloads}
    chosen = {excess: number for excess, link, number in overloads if 2 * excess >= worst[link]}
    numbers = set(chosen.values())
    return [each for number, each in enumerate(breaches) if number in numbers or not each.links]


def _most_carried(problem: Problem) -> int:
    parts = problem.network.node_count + len(problem.network.links)
    return min(_MOST_PARTS // parts, _MOST_CARRIED)


def _lengthening(scenarios: Scenarios) -> list[int]:
    """The failures that lengthen some source's way to a server, the largest first."""
    problem, effects = scenarios.problem, scenarios.effects
    links, sources = len(problem.network.links), problem.anycast.weights.shape[1]
    if not effects or not sources:
        return []
    tried = [number for number, effect in enumerate(effects) if effect.changes_routes]
    tried.sort(key=lambda number: -len(effects[number].outside))
    whole, found = distances_over(problem, np.ones(links, bool)), []
    for number in tried[: _MOST_SEARCHED // (sources * (links + problem.network.server_count))]:
        after = distances_over(problem, scenarios.links_left(number))
        if (np.isfinite(after) & (after > whole * (1 + TIE))).any():
            found.append(number)
    return found
