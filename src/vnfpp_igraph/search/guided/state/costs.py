"""What the state's parts cost, in units of energy."""

import math
from typing import Any

from ....compiler.decorators import inlined
from ....model.legs import link_excess, mean_size
from ....model.objectives import NEGLIGIBLE_LOSS
from ....model.power import class_power, is_on
from ....model.queues import queue_state
from ....problem.room import NOWHERE
from .records import State

# A queue whose load is this many packets' worth below 1 loses a negligible share.
_SAFE_MARGIN = -math.log(NEGLIGIBLE_LOSS)
# Less than this is what rounding leaves of legs that were taken off again.
_NO_VISITS = 1e-10
# The overrun of a limit that is only just exceeded, so that it never pays to do that.
LEAST_OVERRUN = 0.02


@inlined
def draws_power(state: State, host: Any) -> bool:
    return is_on(state.fabric.queues[host.number], host.visits > _NO_VISITS, host.count > 0)


@inlined
def wait_and_loss(node: Any, host: Any) -> tuple[float, float]:
    traffic = max(host.arriving, 0.0) / node.members
    size = mean_size(host) if host.visits > _NO_VISITS else 1.0
    if traffic * node.queue_length < node.service_rate * (node.queue_length - _SAFE_MARGIN):
        return size / (node.service_rate - traffic), 0.0
    loss, _, wait, _ = queue_state(traffic, node.service_rate, int(node.queue_length))
    return size * wait, loss


@inlined
def price_host(state: State, host: Any) -> None:
    """A queue costs its power, and the latency and loss that it causes beyond what legs count."""
    node, prices, totals = state.fabric.queues[host.number], state.prices[0], state.totals[0]
    cost = loss = 0.0
    if host.visits > _NO_VISITS:
        wait, loss = wait_and_loss(node, host)
        cost = host.visits * (
            prices.latency * (wait - host.wait) + prices.loss * (loss - host.loss)
        )
    if host.number >= len(state.fabric.access):
        excess = link_overrun(state, node, host.offered)
        totals.overloaded += int(excess > 0) - int(host.excess > 0)
        cost, host.excess = cost + prices.overrun * excess, excess
    elif draws_power(state, host):
        cost += class_power(node, host.arriving * (1 - loss), host.vnfs_idle)
        cost -= cohesion(state, host.fill, host.footprint)
    totals.cost += cost - host.cost
    host.cost = cost


@inlined
def price_service(state: State, service: Any) -> None:
    """A service costs its latency and loss, and more where it or a source exceeds a limit."""
    prices, totals = state.prices[0], state.totals[0]
    limits, overrun = state.catalogue.services[service.number], 0.0
    if limits.end_source == limits.first_source:
        overrun = overrun_of(state, service.latency, limits.max_latency)
        overrun += overrun_of(state, service.loss, limits.max_loss)
    elif min(limits.max_latency, limits.max_loss) < math.inf:
        for place in range(limits.first_source, limits.end_source):
            source = state.sources[place]
            if source.head != NOWHERE:
                instance = state.slots[source.head]
                overrun += overrun_of(state, source.time + instance.leg_time, limits.max_latency)
                overrun += overrun_of(state, source.loss + instance.leg_loss, limits.max_loss)
    cost = prices.latency * service.latency + prices.loss * service.loss + prices.overrun * overrun
    totals.cost += cost - service.cost
    totals.overrun += overrun - service.overrun
    service.cost, service.overrun = cost, overrun


@inlined
def cohesion(state: State, fill: float, footprint: float) -> float:
    share = min(fill / (footprint + 1e-200), 1.0)
    return state.prices[0].cohesion * share * share


@inlined
def overrun_of(state: State, figure: float, limit: float) -> float:
    aim = max(limit * (1 - state.prices[0].margin), 1e-200)
    return min(figure / aim - 1, 1e6) + LEAST_OVERRUN if figure > aim else 0.0


@inlined
def link_overrun(state: State, link: Any, offered: float) -> float:
    excess = link_excess(link, offered, state.catalogue.max_utilisation)
    return min(excess, 1e6) + LEAST_OVERRUN if excess > 0 else 0.0
