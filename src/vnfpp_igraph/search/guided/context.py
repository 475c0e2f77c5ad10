"""What the guided operators know of a problem."""

import threading
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ...arrays import Flags, Floats, Ints, starts_of
from ...problem.catalogue import NO_NODE
from ...problem.layout import instance_counts, instance_starts
from ..engine import Engine
from ..replan.budget import Budget
from .construct.allocation import Allocation
from .construct.tours import server_tours
from .state.loading import UNPLACED
from .state.measures import measures_of
from .state.records import Measures
from .state.workspace import Workspace, new_workspace

_NO_GENES = np.zeros(0, np.int32)
# With no more gateways than this, the best sites are simply those beside them.
_FEW_GATEWAYS = 4


class Context:
    """Works out each thing when it is first needed. Threads may share it."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.window: int | None = None  # see `packing_plans.packing_window`
        self.budget: Budget | None = None  # in a re-planning; see `outset.start_replanning`
        self._thread = threading.local()

    @cached_property
    def allocation(self) -> Allocation:
        return Allocation(self.engine.problem, self.measures.time_per_weight)

    @cached_property
    def measures(self) -> Measures:
        return measures_of(self.engine.problem)

    @cached_property
    def tours(self) -> list[Ints]:
        return server_tours(
            self.engine.network, self.server_footprint, self.engine.catalogue.gateways
        )

    @cached_property
    def has_limits(self) -> bool:
        table = self.allocation.table
        return bool(np.isfinite(table["max_latency"]).any() or np.isfinite(table["max_loss"]).any())

    @cached_property
    def has_choice_of_sites(self) -> bool:
        table = self.engine.catalogue.services
        ends = np.setdiff1d([table["ingress"], table["egress"]], NO_NODE)
        return self.engine.fabric.has_delays and len(ends) > _FEW_GATEWAYS

    @cached_property
    def servers_may_relay(self) -> bool:
        servers = np.arange(len(self.server_power))
        return bool(np.mean(self.engine.fabric.access["gate"][servers] == servers) > 0.5)

    @cached_property
    def usual_latency(self) -> float:
        """The services' latencies summed, roughly, with the fewest instances."""
        allocation = self.allocation
        least = allocation.latency[allocation.rows_for(allocation.floor)]
        return float((least + allocation.in_network / 2).sum())

    @cached_property
    def server_footprint(self) -> Floats:
        return self.engine.catalogue.capacity @ self.measures.weight

    @cached_property
    def is_scarce(self) -> Flags:
        """By VNF: whether it needs a label that some servers lack, or more than most have."""
        catalogue = self.engine.catalogue
        sizes = catalogue.demand
        usual = np.median(catalogue.capacity, axis=0)
        is_barred = ~catalogue.allowed
        is_barred[:, list(self.engine.problem.replanning.drained)] = False
        is_selective = np.any(is_barred, axis=1)
        return np.any(sizes > usual, axis=1) | np.take(is_selective, catalogue.vnfs["mask"])

    @cached_property
    def server_power(self) -> Floats:
        """What each server draws when fairly busy."""
        network = self.engine.network
        return (0.2 * network.idle_power + 0.8 * network.active_power)[: network.server_count]

    @cached_property
    def typical_power(self) -> float:
        return float(self.server_power.mean()) or 1.0

    @cached_property
    def _marginal_gains(self) -> tuple[Floats, Floats]:
        allocation = self.allocation
        extras, worth = allocation.ranked_extras(allocation.floor, 0.5)
        used = allocation.footprint @ allocation.floor + np.append(
            0, allocation.footprint[extras].cumsum()
        )
        worth = np.append(worth, worth[-1:] if len(worth) else 1.0)
        # Even where instances gain nothing, a route's latency is not worth any amount of energy.
        return used, np.maximum(worth, 0.01 * len(allocation.footprint))

    def price_of_mixed_cost(self, used: float) -> float:
        """The energy that more instances would spend to take a unit off one service's mixed_cost,
        once that share of the capacity is `used`.
        """
        marginal = np.interp(used, *self._marginal_gains)
        return float(self.typical_power * len(self.server_power) / marginal)

    def counts_in(self, layout: Ints) -> Ints:
        """The number of instances of each service."""
        return instance_counts(layout, len(self.engine.services))

    def lacks_instances(self, layout: Ints) -> bool:
        return bool((self.counts_in(layout) < self.allocation.table["min_instances"]).any())

    def unplaced_instances(self, services: Ints) -> Ints:
        """An instance for each of the services, with no VNF placed."""
        starts = starts_of(self.engine.catalogue.services["length"][services] + 1)
        partial_layout = np.full(starts[-1], UNPLACED, np.int32)
        partial_layout[starts[:-1]] = ~services
        return partial_layout

    def from_random_origins(
        self, services: Ints, random: Generator, beside: Ints = _NO_GENES
    ) -> Ints:
        """Add an instance of each of the services to a layout, as the paper's search would."""
        origins = random.integers(len(self.server_power), size=len(services))
        return self.from_origins(services, origins, beside)

    def from_origins(self, services: Ints, origins: Ints, beside: Ints) -> Ints:
        """Add instances to a layout, each on the servers with room that are nearest its origin."""
        genotype = np.append(beside, np.column_stack([~services, origins]))
        return self.engine.decode(genotype.astype(np.int32))

    def genes_on(self, partial_layout: Ints, servers: Ints) -> Flags:
        """Mark the VNFs that are on some servers."""
        is_chosen = np.zeros(len(self.server_power) + 2, bool)
        is_chosen[servers + 1] = True
        return is_chosen.take(self._bins_of(partial_layout))

    def footprint_on_servers(self, layout: Ints) -> Floats:
        starts = instance_starts(layout)
        services = ~layout[starts]
        lengths = self.engine.catalogue.services["length"][services] + 1
        offsets = np.repeat(self.engine.problem.inputs.first_vnf[services] - starts - 1, lengths)
        footprint = self.measures.footprint.take(offsets + np.arange(len(layout)))
        bins = len(self.server_power) + 2
        return np.bincount(self._bins_of(layout), footprint, bins)[1:-1].astype(float)

    def _bins_of(self, partial_layout: Ints) -> Ints:
        """Each gene's server plus 1. Services get the first bin, and unplaced VNFs the last."""
        return np.minimum(np.maximum(partial_layout, -1), len(self.server_power)) + 1

    def workspace(self, slots: int = 0) -> Workspace:
        """This thread's arrays, with at least so many slots."""
        space, routes = getattr(self._thread, "space", None), self.engine.scorer.routes
        if space is None or len(space.state.slots) < slots:
            space = new_workspace(self.engine, self.measures, slots + slots // 4)
        if space.state.routes is not routes:  # The scorer has outgrown its cache.
            space = space._replace(state=space.state._replace(routes=routes))
        self._thread.space = space
        return space
