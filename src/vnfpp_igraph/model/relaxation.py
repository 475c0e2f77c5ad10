"""The problem with the network left out: a service's figures then depend only on its count."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Records, starts_of
from ..compiler.decorators import inlined, kernel
from ..problem.catalogue import SIZE, Catalogue
from .chains import chain_walk, new_memo

_LEAST_TABULATED = 12
_MOST_PER_SERVER = 64


@dataclass(frozen=True)
class Relaxation:
    """A table with a row for each service and number of instances: 1, 2, and so on."""

    start: Ints  # by service
    service: Ints  # by row, like the rest
    count: Ints
    latency: Floats
    loss: Floats

    def gains(self, figure: Floats, floor: Ints) -> tuple[Ints, Floats]:
        """Return the rows above each service's `floor` count, and what reaching each one gains.

        Where a later instance gains more than an earlier one, the two are averaged. Gains then
        never rise within a service, so taking the best first is optimal.
        """
        rows = np.flatnonzero(self.count > floor[self.service])
        gains = figure[rows - 1] - figure[rows]
        _pool_rising_runs(gains, self.service[rows], np.zeros(len(rows), np.int64))
        return rows, gains


def most_instances(catalogue: Catalogue) -> Ints:
    """The most instances that each service can have, beside the least of all the others."""
    table, demand = catalogue.services, catalogue.instance_demand
    spare = catalogue.capacity.sum(axis=0) * (1 + 1e-9) - table["min_instances"] @ demand
    with np.errstate(over="ignore"):
        more = np.floor(np.maximum(spare, 1e-200) / np.maximum(demand, 1e-300)).min(axis=1)
    return np.minimum(table["min_instances"] + more, table["max_instances"]).astype(int)


def relax(catalogue: Catalogue) -> Relaxation:
    """Tabulate each service up to far more instances than its share of the capacity or its load."""
    table, vnfs = catalogue.services, catalogue.vnfs
    most_traffic = vnfs["service_rate"] / vnfs["gain"] * np.minimum(vnfs["max_load"], 1.0)
    slowest = np.minimum.reduceat(most_traffic, table["first_vnf"])
    needs, has = catalogue.demand.sum(axis=0), catalogue.capacity.sum(axis=0)
    even_share = np.min(has[needs > 0] / needs[needs > 0], initial=1e200)
    wanted = np.maximum(4 * even_share, 4 * table["arrival_rate"] / slowest)
    wanted = np.maximum(wanted, catalogue.source_counts)
    most = _MOST_PER_SERVER * len(catalogue.capacity)
    wanted = np.minimum(wanted, most)
    wanted *= min(1.0, 4 * most / wanted.sum())
    rows = np.minimum(wanted + _LEAST_TABULATED + table["min_instances"], most_instances(catalogue))
    start = starts_of(rows.astype(int))
    service = np.repeat(np.arange(len(table)), np.diff(start))
    count = np.arange(len(service)) - start[service] + 1
    return Relaxation(start, service, count, *chain_figures(catalogue, service, count)[:2])


def chain_figures(
    catalogue: Catalogue, services: Ints, counts: Ints, surviving: float = 1.0
) -> Floats:
    """Return the latency and work in the VNFs, and the loss, for pairs of a service and its count.

    Work is size times busy share, summed over all the VNFs. The network lets through the
    share `surviving`, and loses the rest at the first chance. Instances get equal shares.
    A pool has copies enough to lose nothing and keep no packet waiting, and its work is left out.
    """
    figures = np.zeros((3, len(services)))
    memo, times = new_memo(catalogue), catalogue.service_time
    _pass_chains(catalogue, memo, times, services, counts, surviving, *figures)
    return figures


@inlined
def _travel(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    service, surviving = walker[:2]
    arriving = flow * surviving if link == (0 if service.has_entry else 1) else flow
    return arriving, flow - arriving, 0.0


@inlined
def _visit(walker: Any, link: int, idle: float) -> None:
    service, _, demand, work, row, _ = walker
    work[row] += demand[service.first_vnf + link, SIZE] * (1.0 - idle)


@inlined
def _pass_pool(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    service, service_time = walker[0], walker[5]
    return flow, 0.0, service_time[service.first_vnf + link]


_walk = chain_walk(_travel, _visit, _pass_pool)


@kernel
def _pass_chains(
    catalogue: Catalogue,
    memo: Records,
    service_time: Floats,
    services: Ints,
    counts: Ints,
    surviving: float,
    latency: Floats,
    loss: Floats,
    work: Floats,
) -> None:
    for row in range(len(services)):
        walker = (
            catalogue.services[services[row]],
            surviving,
            catalogue.demand,
            work,
            row,
            service_time,
        )
        number, count = services[row], counts[row]
        latency[row], loss[row], _ = _walk(walker, catalogue, memo, number, count, 1 / count)
        work[row] *= count


@kernel
def _pool_rising_runs(values: Floats, groups: Ints, run_length: Ints) -> None:
    """Within each group, replace values by their best fit that never rises."""
    for index in range(len(values)):
        run_length[index] = 1  # A run's mean and length are kept at its last place.
        before = index - 1
        while before >= 0 and groups[before] == groups[index] and values[before] < values[index]:
            total = values[before] * run_length[before] + values[index] * run_length[index]
            run_length[index] += run_length[before]
            values[index] = total / run_length[index]
            before = index - run_length[index]
    last = len(values) - 1
    while last >= 0:
        for index in range(last - run_length[last] + 1, last):
            values[index] = values[last]
        last -= run_length[last]
