"""Lower bounds on the three objectives. docs/bounds.md gives the argument for each."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.relaxation import relax
from ...problem.problem import Problem
from .cost import least_outlay
from .drops import Drops
from .energy import least_energy
from .means import least_latency, least_mean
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
    latency = least_latency(problem, relaxation, trips, drops.per_leg)
    energy, energy_estimate = least_energy(problem, outline, drops)
    bounds = Bounds(
        latency=latency,
        loss=least_mean(catalogue, relaxation, relaxation.loss, np.zeros(len(trips))),
        energy=energy,
        latency_estimate=max(least_latency(problem, relaxation, trips, 1.0), latency),
        energy_estimate=energy_estimate,
    )
    if problem.options.minimise != "cost":
        return bounds
    outlay, per_watt = least_outlay(problem), problem.tariff.per_watt
    return replace(
        bounds, cost=outlay + per_watt * energy, cost_estimate=outlay + per_watt * energy_estimate
    )
