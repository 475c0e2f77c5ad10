"""Sends a flow over one leg of a chain, queue by queue."""

from collections.abc import Callable
from typing import Any

from ..arrays import Records
from ..compiler.decorators import inlined
from ..compiler.hints import as_index
from ..network.fabric import NO_QUEUE, Fabric
from ..network.routing.ecmp import Routes

# Relative, and less than the checker allows.
_TOLERANCE = 5e-10
# In place of a packet size: a promise that no link has a queue.
NO_LINKS = 0.0

# What a leg reads and writes at each queue. A table of loads may have further fields.
LOAD_FIELDS = {
    "arriving": "f8",  # at all the members of the class together; at a link, in standard packets
    "visits": "f8",  # of packets, each instance's weighted by its share of its service
    "loss": "f8",
    "passed": "f8",
    "wait": "f8",
    "leaving": "f8",  # on the route being followed
    "packets": "f8",  # that arrive at a link, whatever their size
    "offered": "f8",  # the standard packets that would arrive at a link if nothing were lost
}


@inlined
def mean_size(load: Any) -> float:
    """By how much a queue's packets are larger than those in which its rate is counted."""
    return load.arriving / load.packets if load.packets > 0.0 and load.arriving > 0.0 else 1.0


@inlined
def link_excess(link: Any, offered: float, limit: float) -> float:
    """By what share of its limit a link's utilisation exceeds that, or 0."""
    allowed = link.members * link.service_rate * limit
    return offered / allowed - 1.0 if offered > allowed * (1 + _TOLERANCE) else 0.0


@inlined
def cross(
    link: Any, flow: float, weight: float, offered: float, size: float
) -> tuple[float, float]:
    """Return what passes a link or the copies of a pool, and what is lost there."""
    link.arriving += flow * size
    link.packets += flow
    link.offered += offered * size
    link.visits += weight
    return flow * link.passed, flow * link.loss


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
        offered: float,
        size: float,
    ) -> tuple[float, float, float]:
        """Send `flow` over one leg. Return what arrives, what is lost, and the latency.

        Links also hear of the flow `offered` before any loss, and of its packets' `size`.
        """
        has_links = size != NO_LINKS
        first = load_at(loads, notes, here)
        first.arriving += flow
        first.visits += weight
        lost, latency = flow * first.loss, first.wait
        flow *= first.passed
        if here == there:
            return flow, lost, latency
        gate = as_index(~route if route < 0 else fabric.access[here].gate)
        if gate != here:
            if has_links and fabric.access[here].uplink != NO_QUEUE:
                link = load_at(loads, notes, as_index(fabric.access[here].uplink))
                flow, dropped = cross(link, flow, weight, offered, size)
                lost, latency = lost + dropped, latency + link.wait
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
                step = routes.steps[as_index(number)]
                load = load_at(loads, notes, step.queue)
                entering = loads[step.source].leaving * step.share
                if has_links and step.link != NO_QUEUE:
                    link, chance = load_at(loads, notes, as_index(step.link)), step.chance
                    entering, dropped = cross(
                        link, entering, weight * chance, offered * chance, size
                    )
                    lost, latency = lost + dropped, latency + chance * link.wait
                load.arriving += entering
                load.visits += weight * step.chance
                lost += entering * load.loss
                latency += step.chance * load.wait
                flow = entering * load.passed + (load.leaving if step.joins else 0.0)
                load.leaving = flow
        if there != (gate if route < 0 else fabric.access[there].gate):
            if has_links and fabric.access[there].uplink != NO_QUEUE:
                link = load_at(loads, notes, as_index(fabric.access[there].uplink + 1))
                flow, dropped = cross(link, flow, weight, offered, size)
                lost, latency = lost + dropped, latency + link.wait
            load = load_at(loads, notes, there)
            load.arriving += flow
            load.visits += weight
            lost += flow * load.loss
            latency += load.wait + fabric.access[there].delay
            flow *= load.passed
        return flow, lost, latency

    return follow


@inlined
def _load_at(loads: Records, notes: int, queue: int) -> Any:
    return loads[queue]


follow = leg_follower(_load_at)
