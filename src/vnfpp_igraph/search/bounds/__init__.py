"""Lower bounds on the three objectives. Each module opens with its argument."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.relaxation import relax
from ...problem.problem import Problem
from ...problem.tariff import energy_tariff
from .copies import needs_of
from .drops import Drops
from .energy import least_charge
from .means import fewest_within_latency, least_latencies, least_mean
from .outline import outline_of
from .trips import least_trips


@dataclass(frozen=True)
class Bounds:
    """No feasible placement has less `latency`, `loss` or `energy`.

    A network that drops packets lightens the queues after it, which the bounds on latency and
    energy have to allow for. The estimates assume that it drops none: closer, but not bounds.
    Those on cost are None unless it is minimised.
    """

    latency: float
    loss: float
    energy: float
    latency_estimate: float
    energy_estimate: float
    cost: float | None = None
    cost_estimate: float | None = None

    def _stated(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


def lower_bounds(problem: Problem) -> Bounds:
    catalogue, outline = problem.catalogue, outline_of(problem.fabric)
    relaxation, drops = relax(catalogue), Drops(problem, outline)
    trips = least_trips(problem, outline)
    latencies = least_latencies(problem, relaxation, trips, drops.per_leg)
    latency, latency_estimate = (
        least_mean(catalogue, relaxation, figure, catalogue.own_time + trips)
        for figure in (latencies, least_latencies(problem, relaxation, trips, 1.0))
    )
    loss = least_mean(catalogue, relaxation, relaxation.loss, np.zeros(len(trips)))
    needs = needs_of(problem, outline, fewest_within_latency(catalogue, relaxation, latencies))
    charged = partial(least_charge, problem, outline, drops, needs)
    energy, energy_estimate = charged(energy_tariff(problem.network, problem.services))
    costs = charged(problem.tariff) if problem.options.minimise == "cost" else ()
    return Bounds(latency, loss, energy, max(latency_estimate, latency), energy_estimate, *costs)
