"""Sends a flow over one leg of a chain, queue by queue."""

from collections.abc import Callable
from typing import Any

from ..arrays import Records
from ..compiled import inlined
from ..network.ecmp import Routes
from ..network.fabric import Fabric

# What a leg reads and writes at each queue. A table of loads may have further fields.
LOAD_FIELDS = {
    "arriving": "f8",  # at all the members of the class together
    "visits": "f8",  # of packets, each instance's weighted by its share of its service
    "loss": "f8",
    "passed": "f8",
    "wait": "f8",
    "leaving": "f8",  # on the route being followed
}


def leg_follower(load_at: Callable[..., Any]) -> Callable[..., Any]:
    """Return a compiled follower, which gets each load to change from `load_at`."""

    @inlined
    def follow(
        fabric: Fabric,
        routes: Routes,
        loads: Records,
        notes: Any,
        here: int,
        there: int,
        route: int,
        flow: float,
        weight: float,
    ) -> tuple[float, float, float]:
        """Send `flow` over one leg. Return what arrives, what is lost, and the latency."""
        first = load_at(loads, notes, here)
        first.arriving += flow
        first.visits += weight
        lost, latency = flow * first.loss, first.wait
        flow *= first.passed
        if here == there:
            return flow, lost, latency
        gate = ~route if route < 0 else fabric.access[here].gate
        if gate != here:
            load = load_at(loads, notes, gate)
            load.arriving += flow
            load.visits += weight
            lost += flow * load.loss
            latency += load.wait + fabric.access[here].delay
            flow *= load.passed
        if route >= 0:
            loads[gate].leaving = flow
            known = routes.known[route]
            latency += known.delay
            for number in range(known.first_step, known.end_step):
                step = routes.steps[number]
                load = load_at(loads, notes, step.queue)
                entering = loads[step.source].leaving * step.share
                load.arriving += entering
                load.visits += weight * step.chance
                lost += entering * load.loss
                latency += step.chance * load.wait
                flow = entering * load.passed + (load.leaving if step.joins else 0.0)
                load.leaving = flow
        if there != (gate if route < 0 else fabric.access[there].gate):
            load = load_at(loads, notes, there)
            load.arriving += flow
            load.visits += weight
            lost += flow * load.loss
            latency += load.wait + fabric.access[there].delay
            flow *= load.passed
        return flow, lost, latency

    return follow
