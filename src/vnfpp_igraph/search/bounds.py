"""Lower bounds on the three objectives. docs/search.md gives the argument for each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..model.relaxation import Relaxation, chain_figures, most_instances, relax
from ..network.network import Network
from ..problem.catalogue import SIZE, Catalogue

# The shares of its traffic that the network might leave an instance, from all to none.
_SURVIVING = (1.0, 0.999, 0.99, 0.97, 0.94, 0.9, 0.85, 0.8, 0.72, 0.64, 0.55, 0.45, 0.3, 0.0)
# Keeps rounding from lifting a bound past a placement that attains it.
_ROUNDING = 1 - 1e-9


@dataclass(frozen=True)
class Bounds:
    """No feasible placement has less `latency`, `loss` or `energy`.

    A network that drops packets lightens the queues after it, which the bounds on latency and
    energy have to allow for. The estimates assume that it drops none: closer, but not bounds.
    """

    latency: float
    loss: float
    energy: float
    latency_estimate: float
    energy_estimate: float


def lower_bounds(network: Network, catalogue: Catalogue) -> Bounds:
    relaxation, table = relax(catalogue), catalogue.services
    forwarding = catalogue.legs / network.service_rate.max()
    own_time = np.bincount(catalogue.vnfs["service"], 1 / catalogue.vnfs["service_rate"])
    lossless = relaxation.latency + forwarding[relaxation.service]

    # A node that loses the share p makes packets wait at least p × queue_length / service_rate.
    price_of_loss = (network.queue_length / network.service_rate).min()
    latency = lossless
    for most, least in pairwise(_SURVIVING):
        in_vnfs = chain_figures(catalogue, relaxation.service, relaxation.count, least)[0]
        in_nodes = np.maximum(forwarding, price_of_loss * (1 - most))
        latency = np.minimum(latency, in_vnfs + in_nodes[relaxation.service])
    return Bounds(
        latency=_least_mean(catalogue, relaxation, latency, own_time + forwarding),
        loss=_least_mean(catalogue, relaxation, relaxation.loss, np.zeros(len(table))),
        energy=_least_energy(network, catalogue, surviving=0.0),
        latency_estimate=_least_mean(catalogue, relaxation, lossless, own_time + forwarding),
        energy_estimate=_least_energy(network, catalogue, surviving=1.0),
    )


def _least_mean(
    catalogue: Catalogue, relaxation: Relaxation, figure: Floats, limit: Floats
) -> float:
    """Spend the spare capacity where it gains most, in fractions of instances if need be."""
    table = catalogue.services
    floor, last = table["min_instances"], relaxation.start[1:] - 1
    # The last row stands for all the counts beyond the table too.
    figure = figure.copy()
    is_cut = relaxation.count[last] < most_instances(catalogue)
    figure[last[is_cut]] = limit[is_cut]
    rows, gains = relaxation.gains(figure, floor)
    rows, gains = rows[gains > 0], gains[gains > 0]
    sizes = np.maximum(catalogue.instance_demand[:, SIZE][relaxation.service[rows]], 1e-200)
    order = np.argsort(-gains / sizes)
    spare = (
        catalogue.capacity[:, SIZE].sum() / _ROUNDING
        - (catalogue.instance_demand[:, SIZE] * floor).sum()
    )
    taken = np.clip((spare - sizes[order].cumsum()) / sizes[order] + 1, 0, 1)
    at_floor = figure[relaxation.start[:-1] + floor - 1].sum()
    least = at_floor * _ROUNDING - (gains[order] * taken).sum()
    return max(float(least), 0.0) / len(table)


def _least_energy(network: Network, catalogue: Catalogue, surviving: float) -> float:
    """The least idle power of servers that hold the demand, plus that of the work that is left."""
    servers, table, vnfs = network.server_count, catalogue.services, catalogue.vnfs
    idle, active = network.idle_power[:servers], network.active_power[:servers]
    least_power = np.minimum(idle, active)
    copies = table["min_instances"][vnfs["service"]]
    demands = catalogue.demand.T @ copies
    capacities = catalogue.capacity.T
    standing = float(least_power.min())
    for demand, capacity in zip(demands * _ROUNDING, capacities, strict=True):
        useful = np.flatnonzero(capacity > 0)
        order = useful[np.argsort(least_power[useful] / capacity[useful])]
        taken = np.clip((demand - capacity[order].cumsum()) / capacity[order] + 1, 0, 1)
        fewest = np.searchsorted(np.sort(capacity)[::-1].cumsum(), demand) + 1
        standing = max(standing, taken @ least_power[order], np.sort(least_power)[:fewest].sum())

    # A server is at least as busy as the mean of its VNFs, weighted by size, and more instances
    # never do less work.
    everyone, floor = np.arange(len(table)), table["min_instances"].astype(int)
    work = chain_figures(catalogue, everyone, floor, surviving)[2].sum()
    useful = np.flatnonzero(network.capacity)
    per_size = np.maximum(active - idle, 0)[useful] / network.capacity[useful]
    return float(standing + work * (per_size.min() if len(useful) else 0.0)) * _ROUNDING
