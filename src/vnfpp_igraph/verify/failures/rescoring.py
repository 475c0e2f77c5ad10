"""Scores a placement after a failure, doing again only what the failure changes.

Deleting what no route crosses changes no route. So the instances that survive are first scored on
the routes already known, and only if their traffic meets the damage is the network routed afresh.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...model.scoring import UNSETTLED, Scorer
from ...network.fabric import NO_QUEUE
from ...problem.layout import instance_starts
from ...problem.problem import Problem
from ...rules import Violation
from ...rules._rule import TOLERANCE
from ...rules.limits import ServiceLimits
from .elements import NO_LINK, Damage
from .survival import Survival, Survivors


class Aftermath(NamedTuple):
    latency: float
    loss: float
    down: list[int]  # services
    overruns: list[Violation]  # of the limits on latency and loss
    overloaded: Ints  # a row for each direction of a link: the nodes from and to; fullest first
    utilisation: Floats  # of those
    is_settled: bool


class _Figures(NamedTuple):
    service_latency: Floats
    service_loss: Floats
    source_latency: Floats
    source_loss: Floats


class _Trial(NamedTuple):
    """The outcome of some survivors on the whole network."""

    survivors: Survivors
    outcome: Aftermath
    is_visited: Flags  # by queue


class Rescorer:
    """One thread's scorer of failures."""

    def __init__(self, problem: Problem, layout: Ints) -> None:
        self._problem, self._layout = problem, layout
        self._lengths = np.diff(instance_starts(layout), append=len(layout))
        self._survival, self._scorer = Survival(problem, layout), Scorer(problem)
        table = problem.catalogue.services
        self._source_service = self._survival.source_service
        self._source_share = (
            problem.catalogue.sources["rate"] / table["arrival_rate"][self._source_service]
        )
        has_limits = np.isfinite([table["max_latency"], table["max_loss"]]).any()
        self._limits = ServiceLimits(problem.inputs) if has_limits else None
        self._intact = self._latest = self._trial(self._survival.after(Damage()))

    def outcome(self, damage: Damage) -> Aftermath:
        survivors = self._survival.after(damage)
        if not survivors.parts_sources:
            trial = self._remembered(survivors)
            if not self._meets(trial, damage):
                return trial.outcome
        rest = _without_links(self._problem, self._survival.cut_links(damage))
        return self._score(rest, Scorer(rest), survivors)

    def _remembered(self, survivors: Survivors) -> _Trial:
        """A server and its only link often cost the same instances, and come in turn."""
        for trial in (self._intact, self._latest):
            if np.array_equal(trial.survivors.is_gone, survivors.is_gone):
                return trial
        self._latest = self._trial(survivors)
        return self._latest

    def _trial(self, survivors: Survivors) -> _Trial:
        outcome = self._score(self._problem, self._scorer, survivors)
        return _Trial(survivors, outcome, self._scorer.traffic.loads["visits"] > 0)

    def _meets(self, trial: _Trial, damage: Damage) -> bool:
        """Tell whether the trial's traffic may cross the damage."""
        queue_of, links = self._problem.fabric.queue_of, self._problem.network.links
        if damage.link == NO_LINK:
            return bool(trial.is_visited[queue_of[list(damage.nodes)]].any())
        if damage.link in self._survival.bridges:
            return False  # Whatever crossed it is gone.
        return bool(trial.is_visited[queue_of[links[damage.link]]].all())

    def _score(self, problem: Problem, scorer: Scorer, survivors: Survivors) -> Aftermath:
        scores = scorer.score([self._layout[~survivors.is_gone.repeat(self._lengths)]])[0]
        is_up = scorer.traffic.services["instances"] > 0
        figures = self._figures(scorer, is_up, survivors.is_stranded)
        return Aftermath(
            float(figures.service_latency[is_up].mean()) if is_up.any() else math.nan,
            float(figures.service_loss.mean()),
            np.flatnonzero(~is_up).tolist(),
            list(self._limits.overruns(figures)) if self._limits else [],
            *_overloads(problem, scorer),
            is_settled=not scores[UNSETTLED],
        )

    def _figures(self, scorer: Scorer, is_up: Flags, is_stranded: Flags) -> _Figures:
        """The scorer sends nothing from a stranded source. Here its traffic counts as lost."""
        services, sources = scorer.traffic.services, scorer.traffic.feeds.sources
        owner, share = self._source_service, self._source_share
        lost = np.bincount(owner, share * is_stranded, len(is_up))
        served = np.where(lost > 0, np.bincount(owner, share * ~is_stranded, len(is_up)), 1.0)
        return _Figures(
            services["latency"] / np.where(is_up, served, np.nan),
            np.where(is_up, np.minimum(services["loss"] + lost, 1.0), 1.0),
            np.where(is_stranded, np.nan, sources["latency"]),
            np.where(is_stranded, 1.0, sources["loss"]),
        )


def _without_links(problem: Problem, is_cut: Flags) -> Problem:
    """Failed nodes stay, joined to nothing, so that all else keeps its number."""
    rest = replace(problem, network=problem.network.with_links(~is_cut))
    vars(rest).update(inputs=problem.inputs, catalogue=problem.catalogue)
    return rest


def _overloads(problem: Problem, scorer: Scorer) -> tuple[Ints, Floats]:
    fabric, links = scorer.fabric, problem.network.links
    first = len(fabric.access)
    queues, offered = fabric.queues[first:], scorer.traffic.loads["offered"][first:]
    utilisation = offered / (queues["members"] * queues["service_rate"])
    is_over = utilisation > problem.options.max_utilisation * (1 + TOLERANCE)
    if not is_over.any():
        return np.zeros((0, 2), int), np.zeros(0)
    rows, sides = np.nonzero(fabric.link_queue_of != NO_QUEUE)
    queue = fabric.link_queue_of[rows, sides] - first
    over = np.flatnonzero(is_over[queue])
    over = over[np.argsort(-utilisation[queue[over]], kind="stable")]
    ends = np.column_stack([links[rows, sides], links[rows, 1 - sides]])
    return ends[over], utilisation[queue[over]]
