"""The least power of the nodes that must be on, before they do any work."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...problem.catalogue import NO_NODE
from ...problem.problem import Problem
from .outline import Outline
from .stages import ROUNDING


class IdlePower(NamedTuple):
    """A placement draws at least `power`, plus the `surplus` of each server that it uses."""

    power: float
    surplus: Floats


def least_idle_power(problem: Problem, outline: Outline) -> list[IdlePower]:
    """Return a bound that counts whole servers and, if servers differ, one with a surplus."""
    catalogue = problem.catalogue
    certain, power = _certain_and_by_server(problem, outline)
    demands = catalogue.instance_demand.T @ catalogue.services["min_instances"] * ROUNDING
    whole, fractional = power.min(), IdlePower(0.0, np.zeros(len(power)))
    for demand, capacity in zip(demands, catalogue.capacity.T, strict=True):
        if demand > 0:
            fewest = np.searchsorted(np.sort(capacity)[::-1].cumsum(), demand) + 1
            whole = max(whole, np.sort(power)[:fewest].sum())
            fractional = max(fractional, _fill(power, capacity, demand), key=lambda b: b.power)
    bounds = [IdlePower(certain + max(whole, fractional.power), np.zeros(len(power)))]
    if fractional.surplus.any():
        bounds.append(fractional._replace(power=certain + fractional.power))
    return bounds


def _certain_and_by_server(problem: Problem, outline: Outline) -> tuple[float, Floats]:
    """Return the power of the nodes that are always on, and what using each server adds."""
    catalogue, queues = problem.catalogue, problem.fabric.node_queues
    table, is_server = catalogue.services, queues["is_server"]
    power = np.minimum(queues["idle_power"], queues["active_power"]) * queues["members"]
    if problem.fabric.has_linear_power:
        return float(power[~is_server].sum()), power[is_server]
    is_gateway = np.zeros(len(queues), bool)
    is_gateway[problem.fabric.queue_of[catalogue.gateways]] = True
    dead_end, neighbour = outline.stubs()
    is_on = is_gateway.copy()
    is_on[neighbour[is_gateway[dead_end] & ~is_server[dead_end]]] = True
    certain, power = power[is_on].sum(), power * ~is_on
    has_gateway = (table["ingress"] != NO_NODE) | (table["egress"] != NO_NODE)
    if has_gateway.all() and not len(catalogue.sources):  # whose instances may stand by
        # Traffic then crosses the switch of each server in use, so its servers share its power.
        sharing = is_server[dead_end] & ~is_gateway[dead_end] & ~is_server[neighbour]
        server, switch = dead_end[sharing], neighbour[sharing]
        power[server] += power[switch] / np.bincount(switch)[switch]
    return float(certain), power[is_server]


def _fill(power: Floats, capacity: Floats, demand: float) -> IdlePower:
    """Take the most efficient servers first. Any other costs more than the last one taken."""
    useful = np.flatnonzero(capacity > 0)
    per_unit = power[useful] / capacity[useful]
    order = useful[np.argsort(per_unit)]
    taken = np.clip((demand - capacity[order].cumsum()) / capacity[order] + 1, 0, 1)
    price, surplus = (power[order] / capacity[order] * (taken > 0)).max(initial=0), power.copy()
    surplus[useful] = np.maximum(per_unit - price, 0) * capacity[useful]
    return IdlePower(float(taken @ power[order]), surplus)
