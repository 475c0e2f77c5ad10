"""Reads a layout's figures and broken limits off the scorer, once something has failed."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...errors import some_of
from ...model.scoring import UNSETTLED, Scorer
from ...network.fabric import NO_QUEUE
from ...problem.layout import placed_columns
from ...problem.problem import Problem
from ...rules import Violation
from ...rules.bandwidth import Bandwidth
from ...rules.latency_loss import ServiceLimits
from ...rules.max_load import MaxLoad
from .remains import Effect
from .rescoring import Damaged, Rescorer, Scene

# Ends a violation that no placement could prevent.
CUT_OFF = "That traffic is cut off."


class Aftermath(NamedTuple):
    """Services are given by number. `lost` and `over` leave out the traffic that is cut off."""

    latency: float
    loss: float
    down: list[int]  # they deliver nothing
    cut_off: list[int]  # some or all of their traffic is
    lost: dict[int, str]  # a sentence for each with traffic that reaches no instance
    over: dict[int, str]  # a sentence for each that is over a limit
    overruns: list[Violation]  # of the limits on latency, loss and load
    overloaded: Ints  # a row for each direction of a link: the nodes from and to; fullest first
    utilisation: Floats  # of those, like the next
    carries_protected: Flags
    is_settled: bool


class _Figures(NamedTuple):
    service_latency: Floats
    service_loss: Floats
    source_latency: Floats
    source_loss: Floats


class Assessor:
    """Works out the aftermath of the failures of its rescorer's layout."""

    def __init__(self, problem: Problem, rescorer: Rescorer) -> None:
        self._problem, self._rescorer, table = problem, rescorer, problem.catalogue.services
        self._owner = problem.catalogue.source_service
        self._share = problem.catalogue.sources["rate"] / table["arrival_rate"][self._owner]
        self._has_sources = problem.catalogue.source_counts > 0
        self._has_limits = np.isfinite([table["max_latency"], table["max_loss"]]).any()
        self._limits, self._max_load = ServiceLimits(problem.inputs), MaxLoad(problem.inputs)
        self._has_ceilings = np.isfinite(self._max_load.ceilings).any()
        self._number = {service.name: number for number, service in enumerate(problem.services)}

    def aftermath(self, scene: Scene) -> Aftermath:
        layout, effect = self._rescorer.survivors(scene.is_gone), scene.effect
        with self._rescorer.during(scene) as damaged:
            scores, scorer = damaged.score(layout, by_service=True), damaged.scorer
            is_stranded = stranded_sources(scorer)
            is_up = scorer.traffic.services["instances"] > 0
            is_up &= ~self._has_sources | (np.bincount(self._owner, ~is_stranded, len(is_up)) > 0)
            figures = self._figures(scorer, is_up, is_stranded)
            overruns, over = self._overruns(figures, effect)
            if self._has_ceilings:
                overruns += self._overloaded_copies(scorer, layout, over)
            links = self._overloaded_links(damaged, scene)
        return Aftermath(
            float(figures.service_latency[is_up].mean()) if is_up.any() else math.nan,
            float(figures.service_loss.mean()),
            np.flatnonzero(~is_up).tolist(),
            sorted({*effect.cut_services.tolist(), *self._owner[effect.cut_sources].tolist()}),
            self._lost(is_up, is_stranded, effect),
            over,
            overruns,
            *links,
            is_settled=not scores[UNSETTLED],
        )

    def _figures(self, scorer: Scorer, is_up: Flags, is_stranded: Flags) -> _Figures:
        """The scorer sends nothing from a stranded source. Here its traffic counts as lost."""
        services, sources = scorer.traffic.services, scorer.traffic.feeds.sources
        owner, share = self._owner, self._share
        lost = np.bincount(owner, share * is_stranded, len(is_up))
        served = np.where(lost > 0, np.bincount(owner, share * ~is_stranded, len(is_up)), 1.0)
        return _Figures(
            services["latency"] / np.where(is_up, served, np.nan),
            np.where(is_up, np.minimum(services["loss"] + lost, 1.0), 1.0),
            np.where(is_stranded, np.nan, sources["latency"]),
            np.where(is_stranded, 1.0, sources["loss"]),
        )

    def _lost(self, is_up: Flags, is_stranded: Flags, effect: Effect) -> dict[int, str]:
        services, table = self._problem.services, self._problem.catalogue.services
        is_down, is_stranded = ~is_up, is_stranded & is_up[self._owner]
        is_down[effect.cut_services] = is_stranded[effect.cut_sources] = False
        lost = {
            n: f"Service {services[n].name!r} is down." for n in np.flatnonzero(is_down).tolist()
        }
        for number in dict.fromkeys(self._owner[is_stranded].tolist()):
            theirs = zip(
                services[number].sources, is_stranded[table["first_source"][number] :], strict=False
            )
            lost[number] = (
                f"Service {services[number].name!r} has no instance within reach of "
                f"{some_of((name for name, is_lost in theirs if is_lost), 4)}."
            )
        return lost

    def _overruns(
        self, figures: _Figures, effect: Effect
    ) -> tuple[list[Violation], dict[int, str]]:
        overruns = binding = list(self._limits.overruns(figures)) if self._has_limits else []
        if overruns and (len(effect.cut_services) or len(effect.cut_sources)):
            rest = _Figures(*(column.copy() for column in figures))
            rest.service_loss[effect.cut_services] = rest.source_loss[effect.cut_sources] = 0.0
            binding = list(self._limits.overruns(rest))
            is_binding = set(binding).__contains__
            overruns = [
                each if is_binding(each) else replace(each, message=f"{each.message} {CUT_OFF}")
                for each in overruns
            ]
        return overruns, {self._number[str(each.service)]: each.message for each in binding[::-1]}

    def _overloaded_copies(
        self, scorer: Scorer, layout: Ints, over: dict[int, str]
    ) -> list[Violation]:
        """Add the services that use them to those that are `over`."""
        instance, service, link, server = placed_columns(layout)
        vnf, loads = self._problem.inputs.first_vnf[service] + link, scorer.vnf_loads(layout)
        rows = np.flatnonzero(self._max_load.are_over(vnf, loads))
        found = self._max_load.overloads(vnf[rows], server[rows], loads[rows])
        if found:
            kind = self._problem.pools.kind_of[vnf]
            for row in rows[scorer.instance_shares(layout)[instance[rows]] > 0].tolist():
                over.setdefault(int(service[row]), found[kind[row], server[row]].message)
        return list(found.values())

    def _overloaded_links(self, damaged: Damaged, scene: Scene) -> tuple[Ints, Floats, Flags]:
        """This may score another layout."""
        (problem, scorer), fabric = damaged, damaged.scorer.fabric
        first, links = len(fabric.access), problem.network.links
        queues, offered = fabric.queues[first:], scorer.traffic.loads["offered"][first:]
        utilisation = offered[: len(queues)] / (queues["members"] * queues["service_rate"])
        is_over = Bandwidth(self._problem.inputs).are_over(utilisation)
        if not is_over.any():
            return np.zeros((0, 2), int), np.zeros(0), np.zeros(0, bool)
        rows, sides = np.nonzero(fabric.link_queue_of != NO_QUEUE)
        queue = fabric.link_queue_of[rows, sides] - first
        over = np.flatnonzero(is_over[queue])
        over = over[np.argsort(-utilisation[queue[over]], kind="stable")]
        ends = np.column_stack([links[rows, sides], links[rows, 1 - sides]])
        is_protected = self._problem.tables.is_protected[self._rescorer.service]
        if not is_protected.all():
            damaged.score(self._rescorer.survivors(scene.is_gone | ~is_protected), by_service=False)
        is_used = scorer.traffic.loads["offered"][first + queue[over]] > 0
        return ends[over], utilisation[queue[over]], is_used


def stranded_sources(scorer: Scorer) -> Flags:
    """By source: whether it reached no instance of the layout that was scored last."""
    feeds = scorer.traffic.feeds
    return np.bincount(feeds.table["source"][: feeds.used[0]], minlength=len(feeds.sources)) == 0
