"""What the state's parts cost, and by how much they break their limits."""

import math
from typing import Any

from ....compiler.decorators import inlined, routine
from ....model.legs import link_excess, mean_size
from ....model.objectives import NEGLIGIBLE_LOSS
from ....model.power import class_power, is_on
from ....model.queues import queue_state
from ....network.network import TIE
from ....network.routing.anycast import weight_from
from ....problem.room import NOWHERE
from .records import State

# A queue whose load is this many packets' worth below 1 loses a negligible share.
_SAFE_MARGIN = -math.log(NEGLIGIBLE_LOSS)
# Less than this is what rounding leaves of legs that were taken off again.
_NO_VISITS = 1e-10
# Added to any excess or overrun, so that it never pays to only just break a limit.
LEAST_OVERRUN = 0.04
# Relative, and less than the checker allows.
LOAD_SLACK = 1 + 5e-10


@inlined
def draws_power(state: State, host: Any) -> bool:
    return is_on(state.fabric.queues[host.number], host.visits > _NO_VISITS, host.count > 0)


@inlined
def running_cost(state: State, host: Any, forwarded: float, vnfs_idle: float) -> float:
    """What a node's power costs while it is on."""
    power = class_power(state.fabric.queues[host.number], forwarded, vnfs_idle)
    return state.prices[0].watt * power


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
        totals.overrun += excess - host.excess
        totals.penalty += host.penalty * (excess - host.excess)
        host.excess = excess
        allowed = node.members * node.service_rate * state.catalogue.max_utilisation
        guidance = prices.full_link * min(host.offered / allowed, 1.5) ** 2
        totals.guidance += guidance - host.guidance
        host.guidance = guidance
    elif draws_power(state, host):
        cost += running_cost(state, host, host.arriving * (1 - loss), host.vnfs_idle)
        cost += host.price if host.count else 0.0
    totals.cost += cost - host.cost
    host.cost = cost


@inlined
def price_service(state: State, service: Any) -> None:
    """A service costs its latency and loss. It has an overrun where it exceeds a limit."""
    prices, totals = state.prices[0], state.totals[0]
    limits, overrun = state.catalogue.services[service.number], service.failure_overrun
    if limits.end_source == limits.first_source:
        overrun += overrun_of(state, service.latency, limits.max_latency)
        overrun += overrun_of(state, service.loss, limits.max_loss)
    elif min(limits.max_latency, limits.max_loss) < math.inf:
        overrun += _overrun_of_sources(state, service.number)
    number = service.first_instance if limits.max_share < 1 else NOWHERE
    while number != NOWHERE:
        overrun += overload_of(state.instances[number].share, limits.max_share)
        number = state.instances[number].next
    cost = prices.latency * service.latency + prices.loss * service.loss
    totals.cost += cost - service.cost
    totals.over_limit += int(overrun > 0) - int(service.overrun > 0)
    totals.overrun += overrun - service.overrun
    totals.penalty += service.penalty * (overrun - service.overrun)
    service.cost, service.overrun = cost, overrun


@routine
def _overrun_of_sources(state: State, service: int) -> float:
    limits, overrun = state.catalogue.services[service], 0.0
    for place in range(limits.first_source, limits.end_source):
        source = state.sources[place]
        if source.instance != NOWHERE:
            time, loss = _beyond_entry(state, service, place)
            overrun += overrun_of(state, source.time + time, limits.max_latency)
            overrun += overrun_of(state, source.loss + loss, limits.max_loss)
    return overrun


@inlined
def _beyond_entry(state: State, service: int, place: int) -> tuple[float, float]:
    """The mean time and loss in a source's nearest instances."""
    source, column = state.sources[place], state.catalogue.sources[place].column
    if source.ties == 1:
        return state.instances[source.instance].time, state.instances[source.instance].loss
    time = loss = weight = 0.0
    number, farthest = state.services[service].first_instance, source.nearest * (1 + TIE)
    while number != NOWHERE:
        instance = state.instances[number]
        number = instance.next
        if (
            instance.entry != NOWHERE
            and weight_from(state.anycast, column, instance.entry) <= farthest
        ):
            time += instance.entry_weight * instance.time
            loss += instance.entry_weight * instance.loss
            weight += instance.entry_weight
    return time / weight, loss / weight


@inlined
def cohesion(state: State, fill: float, footprint: float) -> float:
    share = min(fill / (footprint + 1e-200), 1.0)
    return state.prices[0].cohesion * footprint * share * share


@inlined
def overrun_of(state: State, figure: float, limit: float) -> float:
    """A logarithm, since a loss can be thousands of times its limit."""
    aim = max(limit * (1 - state.prices[0].margin), 1e-200)
    return math.log(figure / aim) + LEAST_OVERRUN if figure > aim else 0.0


@inlined
def overload_of(share: float, max_share: float) -> float:
    """In instances, so that each further one lessens it."""
    return share / max_share - 1 + LEAST_OVERRUN if share > max_share * LOAD_SLACK else 0.0


@inlined
def link_overrun(state: State, link: Any, offered: float) -> float:
    excess = link_excess(link, offered, state.catalogue.max_utilisation)
    return min(excess, 1e6) + LEAST_OVERRUN if excess > 0 else 0.0
