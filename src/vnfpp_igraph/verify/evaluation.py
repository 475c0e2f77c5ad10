"""Scores and checks one placement."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Unpack

import igraph
import numpy as np

from ..arrays import Floats, Ints
from ..errors import ConvergenceError
from ..model.power import idle_share, mean_power
from ..model.scoring import ENERGY, LATENCY, LOSS, UNSETTLED, Scorer
from ..model.traffic import NO_VNFS
from ..problem.layout import layout_of
from ..problem.options import ModelKeywords
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service
from ..rules import Violation
from .checker import broken_rules


@dataclass(frozen=True)
class ServiceScore:
    """A service's figures, averaged over its instances. With none, they are NaN."""

    latency: float
    loss: float
    instances: int


@dataclass(frozen=True)
class Evaluation:
    """A placement's figures and broken rules. The means leave out services with no instance."""

    latency: float
    loss: float
    energy: float
    services: dict[str, ServiceScore] = field(repr=False)
    violations: list[Violation]

    @property
    def feasible(self) -> bool:
        return not self.violations


@dataclass(frozen=True)
class Details:
    """All that the model says of a layout. Arrays are by service, or by node of the network."""

    latency: float
    loss: float
    energy: float
    service_instances: Ints
    service_latency: Floats
    service_loss: Floats
    node_traffic: Floats
    node_loss: Floats
    node_busy: Floats  # on a server: the share of time that its virtual switch or a VNF is busy
    node_power: Floats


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
                "are heavily overloaded: check their service_rate against the arrival rates."
            )
        network, fabric, traffic = self.network, self._scorer.fabric, self._scorer.traffic
        loads = traffic.loads[fabric.queue_of]
        arriving = loads["arriving"] / fabric.queues["members"][fabric.queue_of]
        forwarding = np.minimum(arriving * loads["passed"] / network.service_rate, 1.0)
        idle = idle_share(forwarding, np.minimum(loads["vnfs_idle"], 1.0))
        is_on = (arriving > 0) | (loads["vnfs_idle"] != NO_VNFS)
        is_placed = traffic.services["instances"] > 0
        return Details(
            latency=float(scores[LATENCY]) if len(layout) else math.nan,
            loss=float(scores[LOSS]) if len(layout) else math.nan,
            energy=float(scores[ENERGY]),
            service_instances=traffic.services["instances"].copy(),
            service_latency=np.where(is_placed, traffic.services["latency"], np.nan),
            service_loss=np.where(is_placed, traffic.services["loss"], np.nan),
            node_traffic=arriving,
            node_loss=loads["loss"],
            node_busy=1 - idle,
            node_power=is_on * mean_power(network.idle_power, network.active_power, idle),
        )

    def violations(self, layout: Ints, details: Details | None = None) -> list[Violation]:
        """Ask the checker. Without its `details`, the layout is scored only if a rule needs it."""

        def figures() -> tuple[Floats, Floats]:
            scored = details or self.details(layout)
            return scored.service_latency, scored.service_loss

        return broken_rules(self.problem, layout, figures)

    def evaluate(self, placement: Placement) -> Evaluation:
        layout = layout_of(placement, self.network, self.services)
        details = self.details(layout)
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
        return Evaluation(details.latency, details.loss, details.energy, scores, violations)


def evaluate(
    graph: igraph.Graph,
    services: Iterable[Service],
    placement: Placement,
    **options: Unpack[ModelKeywords],
) -> Evaluation:
    """Score any placement with the queueing model, and check it against every rule."""
    return Model.of(graph, services, **options).evaluate(placement)
