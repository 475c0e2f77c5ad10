"""How many instances each service should have, judged with the network left out."""

import numpy as np

from ....arrays import Floats, Ints
from ....model.objectives import NEGLIGIBLE_LOSS
from ....model.relaxation import Relaxation, relax
from ....problem.catalogue import Catalogue
from ....problem.pools import NO_POOL
from ....problem.problem import Problem
from ..state.measures import pooled_copies
from ..survival.scenarios import Scenarios

# The nodes that a leg is assumed to pass when choosing enough instances for a latency limit.
_NODES_PER_LEG = 5


class Allocation:
    """Ranks further instances by what they gain for the capacity that they take."""

    def __init__(self, scenarios: Scenarios, time_per_weight: float) -> None:
        self._scenarios, problem = scenarios, scenarios.problem
        network, catalogue = problem.network, problem.catalogue
        self.table = table = catalogue.services
        self.relaxation = relaxation = relax(catalogue)
        self._loss = np.where(relaxation.loss < NEGLIGIBLE_LOSS, 0.0, relaxation.loss)
        self.latency = relaxation.latency + time_per_weight * _way_in(problem, relaxation)
        self.most = np.diff(relaxation.start)
        self._shares = _shares_of_supplies(catalogue)
        # An instance's footprint is its share of the resource that runs out first.
        resources = self._shares[: catalogue.demand.shape[1]]
        supply = np.maximum(catalogue.capacity.sum(axis=0), 1e-200)
        in_pools = pooled_copies(catalogue)[:, None] * catalogue.demand
        scarcest = (resources @ table["min_instances"] + in_pools.sum(axis=0) / supply).argmax()
        self.pooled_footprint = float(in_pools[:, scarcest].sum() / supply[scarcest])
        # By service: how many typical servers its traffic fills with pools' copies.
        typical = np.maximum(np.median(catalogue.capacity, axis=0), 1e-200)
        self.pooled_servers = (np.add.reduceat(in_pools, table["first_vnf"]) / typical).max(axis=1)
        self.footprint = np.maximum(resources[scarcest], 1e-12)
        self.takes_room = resources.any(axis=0) | ~table["has_pools"]
        legs = catalogue.legs
        hop = float(np.median(1 / network.service_rate))
        delay = float(np.median(network.delay)) if len(network.delay) else 0.0
        self.in_network = legs * _NODES_PER_LEG * (hop + delay)
        self.floor = self.floor_with(0.0)
        # Loss and latency are compared by how far each can fall.
        even = int(np.clip(1 / self.footprint.sum() + 1, 2, self.most.max() + 2))
        fewest, many = self.rows_for(self.floor), self.rows_for(self.floor * even)
        self.latency_range, self.loss_range = (
            max((figure[fewest] - figure[many]).mean(), 0.05 * figure[fewest].mean(), least)
            for figure, least in ((self.latency, 1e-200), (self._loss, 1e-4))
        )

    def floor_with(self, caution: float) -> Ints:
        """The fewest instances that meet each service's limits, with a margin for the network."""
        relaxation, table = self.relaxation, self.table
        latency_limit = (table["max_latency"] - caution * self.in_network)[relaxation.service]
        loss_limit = table["max_loss"][relaxation.service] * (1 - 0.1 * min(caution, 5))
        too_few = (relaxation.latency > latency_limit) | (relaxation.loss > loss_limit)
        too_few |= relaxation.count * table["max_share"][relaxation.service] * (1 + 1e-10) < 1
        needed = 1 + np.add.reduceat(too_few, relaxation.start[:-1], dtype=int)
        if caution:
            # Where no count leaves that margin, more instances would be taken to no purpose.
            needed = np.where(
                needed > self.most, self.floor + 1, self._scenarios.with_spare(needed)
            )
        else:
            needed = self._scenarios.with_spare(needed)
        return np.clip(needed, table["min_instances"], self.most)

    def rows_for(self, counts: Ints) -> Ints:
        """Each service's row of the relaxation, or the nearest that it has."""
        return self.relaxation.start[:-1] + np.minimum(np.maximum(counts, 1), self.most) - 1

    def mixed_cost(self, latency_share: float, rows: Ints | slice = slice(None)) -> Floats:
        """A mix of latency and loss for some rows of the relaxation."""
        return (
            latency_share / self.latency_range * self.latency[rows]
            + (1 - latency_share) / self.loss_range * self._loss[rows]
        )

    def ranked_extras(self, counts: Ints, latency_share: float) -> tuple[Ints, Floats]:
        """Return a service for each further instance, best first, and its gain per footprint."""
        rows, gains = self.relaxation.gains(self.mixed_cost(latency_share), counts)
        services = self.relaxation.service[rows]
        # Where nothing is gained any more, instances go to the services in turn.
        worth = gains / self.footprint[services] + 1e-12 / self.relaxation.count[rows]
        order = np.argsort(-worth)
        return services[order], worth[order]

    def affordable(self, counts: Ints, extras: Ints) -> Ints:
        """Leave out those of the `extras` for which some resource or kind of server has run out."""
        for shares in self._shares:
            wanted = shares[extras]
            extras = extras[
                (wanted == 0)
                | (shares @ counts + wanted.cumsum() <= 1 + 1e-9 - self.pooled_footprint)
            ]
        return extras


def _way_in(problem: Problem, relaxation: Relaxation) -> Floats:
    """By row, a guess at the route weight from a source to its nearest instance.

    In a plane it falls with the root of their number, until each source has its own.
    """
    table, sources = problem.catalogue.services, problem.catalogue.sources
    if not len(sources):
        return np.zeros(len(relaxation.count))
    counts = table["end_source"] - table["first_source"]
    far = problem.anycast.weights.mean(axis=0)[sources["column"]] * sources["rate"]
    reach = np.bincount(np.repeat(np.arange(len(table)), counts), far, len(table))
    fall = relaxation.count**-0.5 - np.maximum(counts, 1)[relaxation.service] ** -0.5
    return (reach / table["arrival_rate"])[relaxation.service] * np.maximum(fall, 0)


def _shares_of_supplies(catalogue: Catalogue) -> Floats:
    """By supply and service, the share that an instance takes.

    The supplies are each resource, on all the servers and then on those of each mask.
    """
    vnfs = catalogue.vnfs
    # A pool needs a further copy only where a source's traffic turns to a further site.
    has_sources = catalogue.services["end_source"] > catalogue.services["first_source"]
    copies = np.where(vnfs["pool"] == NO_POOL, 1.0, 0.5 * has_sources[vnfs["service"]])
    supplies = [
        *zip(catalogue.demand.T, catalogue.capacity.T, strict=True),
        *(
            (
                demand * (vnfs["mask"] == row),
                capacity[catalogue.allowed[row]],
            )
            for row in range(1, len(catalogue.allowed))
            for demand, capacity in zip(catalogue.demand.T, catalogue.capacity.T, strict=True)
        ),
    ]
    return np.array(
        [
            np.bincount(vnfs["service"], copies * sizes) / (supply.sum() or 1.0)
            for sizes, supply in supplies
        ]
    )
