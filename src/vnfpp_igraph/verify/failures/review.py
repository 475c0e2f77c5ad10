"""Fails each element in turn, on any number of workers, and ranks what follows."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Unpack

import igraph

from ... import __version__
from ...arrays import Ints
from ...checks import worker_count
from ...errors import InputError, counted, some_of
from ...problem.layout import layout_of
from ...problem.options import ModelKeywords
from ...problem.placement import Placement
from ...problem.problem import Problem
from ...problem.services import Service
from ...rules import Violation
from ...rules.bandwidth import Bandwidth
from ...workers import Work, check_release, run_on_cluster, run_on_threads, while_wanted
from .aftermath import Aftermath, Assessor
from .elements import Damage, Element, elements_of
from .orbits import Symmetry
from .rescoring import Rescorer

# Each job sets up a scorer of its own, and may have to carry the problem to another process.
_MOST_JOBS = 64
_LEAST_PER_JOB = 200


@dataclass(frozen=True)
class Failure:
    """A placement's figures once one element has failed, and routes have converged.

    A service that is down has a loss of 1, and no part in the mean latency, which is NaN if all
    are. The `violations` are those of `max_latency`, `max_loss`, `max_load` and `bandwidth`. The
    services in `cut_off` have traffic that no placement could serve, which counts as lost.
    """

    kind: str
    name: str
    latency: float
    loss: float
    services_down: list[str]
    violations: list[Violation]
    cut_off: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Job:
    problem: Problem
    layout: Ints
    damages: list[Damage]
    version: str = __version__

    def __getstate__(self) -> dict[str, Any]:
        """A pickle makes read-only arrays writable, for which the kernels would compile again."""
        return vars(self) | {"problem": replace(self.problem)}


def _perform(job: _Job) -> dict[Damage, Aftermath]:
    check_release(job.version)
    rescorer = Rescorer(job.problem)
    rescorer.take(job.layout)
    assessor, found = Assessor(job.problem, rescorer), {}
    known: dict[bytes | None, Aftermath] = {}
    for damage in while_wanted(job.damages):
        scene = rescorer.scene(damage)
        if scene.key is None or scene.key not in known:
            known[scene.key] = assessor.aftermath(scene)
        found[damage] = known[scene.key]
    return found


class Review:
    """Have some workers do its `work`, and then ask for the `failures`."""

    def __init__(self, problem: Problem, layout: Ints, elements: list[Element]) -> None:
        self._problem, network = problem, problem.network
        self.elements = elements
        if problem.options.survive:  # It only sets ceilings here, but a slip in it is still told.
            elements_of(network, problem.options.survive, "--survive")
        self._symmetry = Symmetry(network, problem.fabric.queue_of, elements)
        self._examples = [self._symmetry.example(each.damage) for each in self.elements]
        damages = sorted(
            dict.fromkeys(self._examples),
            key=lambda damage: min(damage.nodes or network.links[damage.link]),
        )
        size = max(_LEAST_PER_JOB, -(-len(damages) // _MOST_JOBS))
        if problem.fabric.has_weights:  # Then setting up is a search from each node.
            size = max(size, network.node_count // 2)
        job = partial(_Job, problem, layout)
        self._outcomes = _perform(job([Damage()]))  # This also compiles the kernels.
        self._distinct = len(damages)
        jobs = [job(damages[first : first + size]) for first in range(0, len(damages), size)]
        self.work = Work(jobs, _perform, self._outcomes.update)

    @property
    def intact(self) -> Failure:
        """The figures before anything fails."""
        return self._failure(Element("", "", Damage()), Damage())

    def done(self) -> int:
        """About how many of the elements are scored."""
        return len(self.elements) * (len(self._outcomes) - 1) // max(self._distinct, 1)

    def failures(self) -> list[Failure]:
        """The worst come first."""
        pairs = list(zip(self.elements, self._examples, strict=True))
        if rough := [each.name for each, alike in pairs if not self._outcomes[alike].is_settled]:
            logging.getLogger("vnfpp_igraph").warning(
                f"The traffic rates do not settle after {counted(len(rough), 'failure')}, whose "
                f"figures are therefore rough: {some_of(rough)}."
            )
        found = [self._failure(*pair) for pair in pairs]
        return sorted(found, key=lambda each: (-len(each.services_down), -each.loss, -each.latency))

    def unsurvived(self) -> list[Element]:
        """Those after which traffic that is not cut off is lost, or over a limit."""
        pairs = zip(self.elements, map(self._outcomes.__getitem__, self._examples), strict=True)
        return [each for each, after in pairs if after.lost or after.over or len(after.overloaded)]

    def verdict(self) -> str:
        """Say how many failures take a service down, and how many others break a limit."""
        before = self._outcomes[Damage()]
        down = over = excused = 0
        for after in map(self._outcomes.__getitem__, self._examples):
            is_lost = bool(after.lost.keys() - before.lost.keys())
            is_down = is_lost or len(after.down) > len(before.down)
            is_over = not is_down and bool(after.overruns or len(after.overloaded))
            can_be_helped = is_lost or after.over or len(after.overloaded)
            down, over = down + is_down, over + is_over
            excused += (is_down or is_over) and not can_be_helped
        sentences = [
            f"Of {counted(len(self.elements), 'failure')}, {down:,} take{'s' * (down == 1)} a "
            f"service down, and {over:,} {'other breaks' if over == 1 else 'others break'} a limit."
        ]
        if excused:
            which = "all" if 1 < excused == down + over else f"{excused:,}"
            sentences.append(
                f"Of those, {which} only cut{'s' * (excused == 1)} traffic off, which no placement "
                "can help."
            )
        if broken := len(before.overruns) + len(before.overloaded):
            sentences.append(f"With nothing failed, it already breaks {counted(broken, 'limit')}.")
        return " ".join(sentences)

    def _failure(self, element: Element, example: Damage) -> Failure:
        problem, outcome = self._problem, self._outcomes[example]
        ends = self._symmetry.counterparts(outcome.overloaded, element.damage).tolist()
        overloads = [
            Bandwidth(problem.inputs).overload(one, other, share)
            for (one, other), share in zip(ends, outcome.utilisation.tolist(), strict=True)
        ]
        down = [problem.services[number].name for number in outcome.down]
        violations = overloads + outcome.overruns
        cut_off = [problem.services[number].name for number in outcome.cut_off]
        figures = outcome.latency, outcome.loss
        return Failure(element.kind, element.name, *figures, down, violations, cut_off)


def failures(
    graph: igraph.Graph,
    services: Iterable[Service],
    placement: Placement,
    of: str | Iterable[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[ModelKeywords],
) -> list[Failure]:
    """Score a placement with each element failed in turn, and return the worst first.

    `of` is one or more of "server", "switch", "link", "rack" and the node attributes; by default
    the first three. The result is the same with any number of `workers` (threads; by default one
    for each core), and on the Dask cluster of a `scheduler`.
    """
    if scheduler is not None and workers is not None:
        raise InputError("workers counts local threads; leave out it or scheduler.")
    workers = worker_count(workers)
    problem = Problem.of(graph, services, **options)
    layout = layout_of(placement, problem.network, problem.services)
    review = Review(problem, layout, elements_of(problem.network, of))
    if scheduler is None:
        run_on_threads(review.work, workers)
    else:
        run_on_cluster(review.work, scheduler)
    return review.failures()
