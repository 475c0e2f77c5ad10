"""Scores and checks one placement."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Unpack

import igraph
import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import ConvergenceError
from ..model.pool_queues import copy_loads
from ..model.power import idle_share, is_powered, mean_power
from ..model.scoring import ENERGY, LATENCY, LOSS, UNSETTLED, Scorer
from ..model.traffic import NO_VNFS
from ..network.fabric import NO_QUEUE
from ..problem.layout import layout_of, stop_rows
from ..problem.options import ModelKeywords
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service
from ..problem.unapplied import Unapplied, unapplied_in
from ..rules import Violation
from .bill import Bill, bill_of
from .breakdown.naming import Naming
from .breakdown.records import Breakdown
from .breakdown.tracing import Trace, trace_of
from .checker import broken_rules, placed_vnfs
from .details import Details
from .failures.survival import SurvivalCheck


@dataclass(frozen=True)
class ServiceScore:
    """A service's figures, averaged over its traffic. With no instance, they are NaN."""

    latency: float
    loss: float
    instances: int


@dataclass(frozen=True)
class Evaluation:
    """A placement's figures and broken rules. The means leave out services with no instance.

    `max_utilisation` is that of the fullest direction of a link, and 0 if no bandwidth counts.
    `max_load` is that of the fullest copy of a VNF, over its service rate, if nothing were lost.
    `breakdown` says where the time and the packets go, if `evaluate` was asked for it. With
    an option for money, `cost` is that of a year, and `bill` its items. `unapplied` is what
    the file of services asked for in words that are no key.
    """

    latency: float
    loss: float
    energy: float
    services: dict[str, ServiceScore] = field(repr=False)
    violations: list[Violation]
    max_utilisation: float = 0.0
    breakdown: Breakdown | None = field(default=None, repr=False, compare=False)
    cost: float | None = None
    bill: Bill | None = field(default=None, repr=False)
    unapplied: list[Unapplied] = field(default_factory=list, repr=False, compare=False)
    max_load: float = field(default=0.0, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


class Model:
    """The queueing model of some services on a network."""

    def __init__(self, problem: Problem, scorer: Scorer | None = None) -> None:
        self.problem, self.network, self.services = problem, problem.network, problem.services
        self._scorer = scorer or Scorer(problem)

    @classmethod
    def of(
        cls, graph: igraph.Graph, services: Iterable[Service], **options: Unpack[ModelKeywords]
    ) -> "Model":
        """Check a caller's graph and services."""
        return cls(Problem.of(graph, services, **options))

    def details(self, layout: Ints) -> Details:
        scores = self._scorer.score([layout])[0]
        if scores[UNSETTLED]:
            raise ConvergenceError(
                "The traffic rates of this placement do not settle, so it has no score. Its nodes "
                "or links are heavily overloaded: check their rates against the arrival rates."
            )
        network, fabric, traffic = self.network, self._scorer.fabric, self._scorer.traffic
        loads, nodes = traffic.loads[fabric.queue_of], fabric.queues[fabric.queue_of]
        arriving = loads["arriving"] / nodes["members"]
        forwarding = np.minimum(arriving * loads["passed"] / network.service_rate, 1.0)
        forwarding *= nodes["traffic_draws_power"]
        idle = idle_share(forwarding, np.minimum(loads["vnfs_idle"], 1.0))
        is_on = is_powered(nodes, arriving > 0, loads["vnfs_idle"] != NO_VNFS)
        is_served = (
            traffic.services["instances"].repeat([len(s.sources) for s in self.services]) > 0
        )
        is_placed = traffic.services["instances"] > 0
        return Details(
            latency=float(scores[LATENCY]) if is_placed.any() else math.nan,
            loss=float(scores[LOSS]) if is_placed.any() else math.nan,
            energy=float(scores[ENERGY]),
            service_instances=traffic.services["instances"].copy(),
            service_latency=np.where(is_placed, traffic.services["latency"], np.nan),
            service_loss=np.where(is_placed, traffic.services["loss"], np.nan),
            source_latency=np.where(is_served, traffic.feeds.sources["latency"], np.nan),
            source_loss=np.where(is_served, traffic.feeds.sources["loss"], np.nan),
            node_on=is_on,
            node_traffic=arriving,
            node_loss=loads["loss"],
            node_busy=1 - idle,
            node_power=is_on * mean_power(network.idle_power, network.active_power, idle),
            **self._link_details(),
            **self._copy_details(layout),
        )

    def traced(self, layout: Ints) -> tuple[Details, Trace]:
        """Return the details, and where they arise."""
        return self.details(layout), trace_of(self._scorer, layout, self.problem.pools)

    def _copy_details(self, layout: Ints) -> dict[str, Any]:
        pools = self._scorer.traffic.pools
        return {
            "instance_share": self._scorer.instance_shares(layout),
            "vnf_load": self._scorer.vnf_loads(layout),
            "vnf_row": stop_rows(layout, self.problem.pools),
            "pools": pools.rows,
            "pool_traffic": pools.loads["packets"].copy(),
            "pool_load": copy_loads(pools),
            "pool_loss": pools.loads["loss"].copy(),
            "pool_wait": pools.loads["wait"].copy(),
        }

    def _link_details(self) -> dict[str, Any]:
        fabric, loads = self._scorer.fabric, self._scorer.traffic.loads
        bandwidth = self.network.bandwidth[:, None]
        bits = fabric.packet_bits / fabric.queues["members"]

        def by_link(column: Floats) -> Floats:
            return np.where(fabric.link_queue_of == NO_QUEUE, 0.0, column[fabric.link_queue_of])

        return {
            "link_traffic": np.where(bandwidth < np.inf, by_link(loads["arriving"] * bits), np.nan),
            "link_utilisation": by_link(loads["offered"] * bits) / bandwidth,
            "link_loss": by_link(loads["loss"]),
        }

    def violations(self, layout: Ints, details: Details | None = None) -> list[Violation]:
        """Ask the checker. Without its `details`, the layout is scored only if a rule needs it."""
        broken = broken_rules(self.problem, layout, cache(lambda: details or self.details(layout)))
        return broken + self.survival.violations(layout) if self.problem.options.survive else broken

    @cached_property
    def survival(self) -> SurvivalCheck:
        return SurvivalCheck(self.problem)

    def misplaced(self, layout: Ints, details: Details | None = None) -> Flags:
        """Mark the placed VNFs that some broken rule blames, with nothing failed."""
        placed = placed_vnfs(self.problem, layout, cache(lambda: details or self.details(layout)))
        try:
            return np.any([rule.misplaced(placed) for rule in self.problem.rules], axis=0)
        except ConvergenceError:  # With so much overloaded, any move may help.
            return np.ones(len(placed.vnf), bool)

    def evaluate(self, placement: Placement, breakdown: bool = False) -> Evaluation:
        layout = layout_of(placement, self.network, self.services)
        details, trace = self.traced(layout) if breakdown else (self.details(layout), None)
        scores = {
            service.name: ServiceScore(latency, loss, instances)
            for service, latency, loss, instances in zip(
                self.services,
                details.service_latency.tolist(),
                details.service_loss.tolist(),
                details.service_instances.tolist(),
                strict=True,
            )
        }
        violations = self.violations(layout, details)
        fullest = float(details.link_utilisation.max(initial=0.0))
        parts = Naming(self.problem, details, trace).breakdown() if trace else None
        evaluation = Evaluation(
            details.latency,
            details.loss,
            details.energy,
            scores,
            violations,
            fullest,
            parts,
            max_load=float(details.vnf_load.max(initial=0.0)),
        )
        evaluation = replace(evaluation, unapplied=unapplied_in(self.problem))
        if (prices := self.problem.prices) is None:
            return evaluation
        bill = bill_of(self.problem, prices, layout, details.energy)
        return replace(evaluation, cost=bill.total, bill=bill)


def evaluate(
    graph: igraph.Graph,
    services: Iterable[Service],
    placement: Placement,
    *,
    breakdown: bool = False,
    **options: Unpack[ModelKeywords],
) -> Evaluation:
    """Score any placement with the queueing model, and check it against every rule.

    With `breakdown=True`, the result's `breakdown` names the bottleneck, and has the figures of
    every VNF, node, link, instance and source.
    """
    model = Model.of(graph, services, **options)
    if model.problem.options.survive:
        model.survival.note_cut_off()
    return model.evaluate(placement, breakdown)
