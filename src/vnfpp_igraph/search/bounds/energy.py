"""A bound on energy or cost: the nodes that must be on, and the work that cannot be avoided.

Cost is bounded as energy is, with each watt, server and copy at its price.

Working power. A server is idle only when all its queues are. Let a VNF take the share a of a
server, and keep itself or the virtual switch busy for the share b of the time. A server full of
such VNFs is busy for 1 - (1 - b)^(1/a), and the VNF is charged the share a of that. By Jensen's
inequality, a mixed server draws at least the sum of its VNFs' charges. More instances never cost
less, and a copy is no busier than its `max_load`. Shares are measured in each resource and in all
alike, and the highest sum holds. Where servers differ, a VNF takes the cheapest of up to four
classes. There a server also costs what using it would add to the linear program.

Sources or weights may send nearly everything to one instance. So a VNF is charged for what one
instance would serve, or for what `max_load` or `max_loss` assures if that is more. Under sources
the other instances may stand by, so servers turn on no switch.

Linear power. Every switch is on, and no server but those that hold the demand. A VNF is charged its
size times its busy share, at the least working power for a unit of capacity.

Drops. Charges are taken at the least traffic that each VNF is sure to receive. That treats every
host as overloaded, yet only a few can be: a host that drops a given share needs VNFs that bring
more than their part of the load at which it does. So a second bound puts a price on that excess,
and lets each VNF choose the drop at its own host that saves most downstream. This is a Lagrangian
relaxation, and holds at any price.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...model.power import idle_share
from ...problem.catalogue import SIZE
from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from ...problem.tariff import Tariff
from .copies import Need
from .drops import Drops
from .outline import Outline
from .servers import least_outlay
from .stages import LEEWAY, ROUNDING, least_throughput, legs_before

_CAPACITY_CLASSES = 4


def least_charge(
    problem: Problem, outline: Outline, drops: Drops, needs: list[Need], tariff: Tariff
) -> tuple[float, float]:
    """Return the bound, and what it would be if the network dropped nothing."""
    catalogue, network, legs = problem.catalogue, problem.network, legs_before(problem.catalogue)
    throughput, resources = least_throughput(catalogue), catalogue.demand.shape[1]
    table = catalogue.services[catalogue.vnfs["service"]]
    within_loss = table["arrival_rate"] * catalogue.vnfs["gain"] * (LEEWAY - table["max_loss"])
    lossless, past_hosts, thinned = (
        _work_of(problem, np.maximum(throughput * surviving**legs, within_loss))
        for surviving in (1.0, drops.past_hosts, drops.per_leg)
    )
    working = np.maximum(network.active_power - network.idle_power, 0)[: network.server_count]
    # Any weighting of the resources gives a bound: each alone, and all alike.
    weightings = [*np.eye(resources), *[np.ones(resources)] * (resources > 1)]
    if problem.fabric.has_linear_power:
        weightings = [weightings[SIZE]]
    outlay, surplus = least_outlay(problem, outline, needs, tariff)
    candidates = [
        _Charges(problem, each, tariff.per_watt * working + surplus) for each in weightings
    ]

    def best(work: _Work) -> tuple[float, _Charges]:
        totals = ((outlay + charges.at(work).sum(), charges) for charges in candidates)
        return max(totals, key=lambda total: total[0])

    bound, (at_most, charges) = best(thinned)[0], best(past_hosts)
    if at_most > 1.001 * bound:
        saved = drops.most_saved_at_hosts(charges.at(past_hosts), charges.steepest(past_hosts))
        bound = max(bound, at_most - saved)
    return float(bound) * ROUNDING, float(max(best(lossless)[0], bound)) * ROUNDING


class _Work(NamedTuple):
    """By VNF: no copy is busy for more than the share `busy`, and it keeps `copies` that busy."""

    busy: Floats
    copies: Floats


def _work_of(problem: Problem, throughput: Floats) -> _Work:
    """A copy also counts as busy when the virtual switch that feeds it is."""
    catalogue, network, kind = problem.catalogue, problem.network, problem.pools.kind_of
    vnfs = catalogue.vnfs
    load = throughput / vnfs["service_rate"]
    serving = np.minimum(np.bincount(kind, load)[kind], np.minimum(vnfs["max_load"] / LEEWAY, 1))
    fastest = network.service_rate[: network.server_count].max()
    forwarding = np.minimum(serving * vnfs["service_rate"] / fastest, 1)
    forwarding *= (legs_before(catalogue) > 0) & (vnfs["pool"] == NO_POOL)
    forwarding *= not problem.fabric.has_linear_power
    # Errs low by the scorer's own rounding, which matters if the idle power is 0.
    busy = np.maximum(1 - idle_share(forwarding, 1 - serving) - 1e-15, 0)
    return _Work(busy, load / np.maximum(serving, 1e-200))


class _Charges:
    """Charges each VNF its share of the working power of a server that is full of copies of it.

    A mixed server draws no less than its VNFs' shares, by Jensen's inequality. Under linear power
    it draws just those, and its VNFs' work adds up.
    """

    def __init__(self, problem: Problem, weights: Floats, working: Floats) -> None:
        catalogue = problem.catalogue
        weights = weights / np.maximum(catalogue.capacity.sum(axis=0), 1e-200)
        self._size, capacity = catalogue.demand @ weights, catalogue.capacity @ weights
        self._is_linear = problem.fabric.has_linear_power
        # A class of servers counts as its smallest, with the least power for a unit of capacity.
        levels = np.unique(capacity[capacity > 0])
        self._classes = []
        for run in filter(len, np.array_split(levels, _CAPACITY_CLASSES)):
            members = (run[0] <= capacity) & (capacity <= run[-1])
            self._classes.append((run[0], (working[members] / capacity[members]).min()))

    def _by_class(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield each VNF's charge if always busy, and how many copies share its working time."""
        for capacity, per_unit in self._classes or [(0.0, 0.0)]:
            filling = np.maximum(capacity * ROUNDING / np.maximum(self._size, 1e-200), 1)
            yield per_unit * self._size, np.where(self._is_linear, 1.0, filling)

    def at(self, work: _Work) -> Floats:
        each = [full * (1 - (1 - work.busy) ** count) for full, count in self._by_class()]
        return work.copies * np.min(each, axis=0)

    def steepest(self, work: _Work) -> Floats:
        """The most that a charge falls for each unit by which the log of its traffic does."""
        slopes = []
        for full, count in self._by_class():
            where = np.minimum(work.busy, 1 / count)
            slopes.append(full * count * where * (1 - where) ** (count - 1))
        return np.where(work.copies == 1, np.max(slopes, axis=0), self.at(work))
