"""The failures that hurt a placement most, of as many as a page can wait for."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from ..arrays import Floats, Ints
from ..errors import counted
from ..network.reading.attributes import folded
from ..problem.problem import Problem
from ..verify.failures.elements import NO_LINK, Element, elements_of
from ..verify.failures.review import Failure, Review
from ..verify.failures.sampling import likely_worst
from ..workers import run_on_threads
from .encoding import name_text, rounded, sentences

# Scoring a failure takes time in proportion to the links and the placed VNFs, over a fixed cost.
# Counting those, and not seconds, makes the same page each time.
MOST_WORK, _FIXED_WORK = 2_000_000, 2_000
_LEAST_TRIED, _SHOWN, _NAMES_SHOWN = 6, 8, 5


def outages(problem: Problem, layout: Ints, visits: Floats) -> dict[str, Any]:
    """`visits` are the scorer's, by queue."""
    network = problem.network
    spreads = [each.spread for each in problem.services if isinstance(each.spread, str)]
    domains = [name for name in dict.fromkeys(spreads) if folded(name) != "server"]
    is_shared = (network.degree[network.links].min(axis=1) > 1).tolist()
    elements = [
        each
        for each in elements_of(network, ["server", "switch", "link", *domains])
        if each.damage.link == NO_LINK or is_shared[each.damage.link]
    ]
    work = _FIXED_WORK + len(layout) + len(network.links) + len(problem.catalogue.sources)
    tried = likely_worst(problem, layout, visits, elements, max(MOST_WORK // work, _LEAST_TRIED))
    review = Review(problem, layout, tried)
    run_on_threads(review.work, 1)
    found = review.failures()
    fatal = [each for each in found if each.services_down]
    exposed = counted(len({name for each in fatal for name in each.services_down}), "service")
    verdict = "None of them takes a service down."
    if fatal:
        verdict = f"Of these, single points of failure for {exposed}: {_kinds(fatal)}."
    left_out = "" if all(is_shared) else "A node's only link is left out: it fails with the node. "
    if len(tried) < len(elements):
        left_out += (
            f"To save time, only these {len(tried):,} of {len(elements):,} were tried: those that "
            "most services and most traffic depend on. There may be worse ones, and "
            "vnfpp failures tries them all."
        )
    return {
        "rows": [_row(each) for each in (review.intact, *found[:_SHOWN])],
        "summary": sentences(f"Failed in turn: {_kinds(tried)}. {verdict}"),
        "leftOut": left_out.strip(),
    }


def _kinds(elements: Sequence[Element | Failure]) -> str:
    return ", ".join(counted(n, kind) for kind, n in Counter(e.kind for e in elements).items())


def _row(failure: Failure) -> list[Any]:
    broken: dict[str, list[str | None]] = {}
    down = set(failure.services_down)
    for each in failure.violations:
        if each.service not in down:
            broken.setdefault(each.rule, []).append(each.service)
    limits = (
        f"{rule} of {_some(filter(None, names)) or counted(len(names), 'link direction')}"
        for rule, names in broken.items()
    )
    return [
        f"{name_text(failure.kind)} {name_text(failure.name)}" if failure.kind else "(none)",
        _some(failure.services_down),
        *rounded([failure.loss, failure.latency]),
        "; ".join(limits),
    ]


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct[_NAMES_SHOWN:])
    return ", ".join(map(name_text, distinct[:_NAMES_SHOWN])) + f" and {more:,} more" * bool(more)
