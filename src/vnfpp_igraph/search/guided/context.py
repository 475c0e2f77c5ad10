"""What the guided operators know of a problem."""

import threading
from collections import Counter
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ...arrays import Flags, Floats, Ints, Records
from ...compiler.decorators import kernel
from ...model.pool_queues import copy_loads
from ...problem.catalogue import NO_NODE
from ...problem.layout import (
    POOL,
    by_gene,
    instance_counts,
    packed,
    position_of,
    server_at,
    servers_in,
    service_at,
    without_instances,
)
from ..engine import Engine
from ..replan.budget import Budget
from .construct.allocation import Allocation
from .construct.tours import server_tours
from .parameters import Parameters
from .pool_loads import PoolLoads
from .state.loading import UNPLACED
from .state.measures import measures_of
from .state.records import Measures
from .state.workspace import Workspace, new_workspace
from .survival.carried import Carried

_NO_GENES = np.zeros(0, np.int32)
# With no more gateways than this, the best sites are simply those beside them.
_FEW_GATEWAYS = 4
_FLOWS_ON_A_LINK = 30


class Context:
    """Works out each thing when it is first needed. Threads may share it."""

    def __init__(self, engine: Engine, parameters: Parameters | None = None) -> None:
        self.engine, self.parameters = engine, parameters or Parameters()
        self.has_pools = len(engine.catalogue.pools) > 0
        # By operator: the children that lost a service or overspent, and were thrown away.
        self.discarded: Counter[str | None] = Counter()
        self.window: int | None = None  # see `packing_plans.packing_window`
        self.budget: Budget | None = None  # in a re-planning; see replan/start.py
        self._thread = threading.local()

    @cached_property
    def allocation(self) -> Allocation:
        return Allocation(self.carried.scenarios, self.measures.time_per_weight)

    @cached_property
    def carried(self) -> Carried:
        """Between generations, it is replaced by one that has learnt more."""
        return Carried.of(self.engine.problem)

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
        table = self.engine.catalogue.services
        return bool(np.isfinite(table["max_latency"]).any() or np.isfinite(table["max_loss"]).any())

    @cached_property
    def is_constrained(self) -> bool:
        """Whether more than room and labels can stand in the way of closing a server."""
        catalogue = self.engine.catalogue
        has_ceilings = (catalogue.services["max_share"] < 1).any() or len(catalogue.counters) > 0
        has_rules = self.has_limits or has_ceilings or self.engine.problem.options.survive
        return bool(has_rules or self.has_pools or self.links_may_bind)

    @cached_property
    def links_may_bind(self) -> bool:
        """Some link is too thin for the largest few flows."""
        table, fabric = self.engine.catalogue.services, self.engine.fabric
        links = fabric.queues[len(fabric.access) :]["service_rate"]
        flows = np.sort(table["arrival_rate"] * table["packet_size"])[-_FLOWS_ON_A_LINK:]
        return bool(flows.sum() > links.min(initial=np.inf) * self.engine.catalogue.max_utilisation)

    @cached_property
    def pool_loads(self) -> PoolLoads:
        return PoolLoads(self.engine.catalogue)

    def fullest_copies(self, layout: Ints) -> Floats:
        """By pool: the highest load of its copies."""
        scorer, loads = self.engine.scorer, np.zeros(len(self.engine.catalogue.pools))
        scorer.score([layout])
        np.maximum.at(loads, scorer.traffic.pools.rows[:, POOL], copy_loads(scorer.traffic.pools))
        return loads

    def usual_effort(self, genes: int) -> float:
        parameters = self.parameters
        least = min(parameters.effort, parameters.small_effort_per_gene * genes)
        return least + parameters.effort_per_gene * genes

    @cached_property
    def has_choice_of_sites(self) -> bool:
        table = self.engine.catalogue.services
        ends = np.setdiff1d([table["ingress"], table["egress"]], NO_NODE)
        return self.engine.fabric.has_delays and len(ends) > _FEW_GATEWAYS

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
        is_barred[:, is_barred[np.unique(catalogue.vnfs["mask"])].all(axis=0)] = False  # to all
        is_selective = np.any(is_barred, axis=1)
        return np.any(sizes > usual, axis=1) | np.take(is_selective, catalogue.vnfs["mask"])

    @cached_property
    def server_cost(self) -> Floats:
        """What each server costs when fairly busy."""
        network, tariff = self.engine.network, self.engine.problem.tariff
        power = (0.2 * network.idle_power + 0.8 * network.active_power)[: network.server_count]
        return tariff.per_watt * power + tariff.per_server

    @cached_property
    def typical_cost(self) -> float:
        """Of a server, with the copies that fill it."""
        copies = self.measures.copy_price.sum() / max(self.measures.footprint.sum(), 1e-9)
        return float(self.server_cost.mean() + copies) or 1.0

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
        return float(self.typical_cost * len(self.server_cost) / marginal)

    def counts_in(self, layout: Ints) -> Ints:
        """The number of instances of each service."""
        return instance_counts(layout, len(self.engine.services))

    def lacks_instances(self, layout: Ints) -> bool:
        return bool((self.counts_in(layout) < self.allocation.table["min_instances"]).any())

    def unplaced_instances(self, services: Ints) -> Ints:
        """An instance for each of the services, with no VNF placed."""
        lengths = self.engine.catalogue.services["length"][services]
        return packed(services, lengths, np.full(lengths.sum(), UNPLACED, np.int32))

    def from_random_origins(
        self, services: Ints, random: Generator, beside: Ints = _NO_GENES
    ) -> Ints:
        """Add an instance of each of the services to a layout, as the paper's search would."""
        origins = random.integers(len(self.server_cost), size=len(services))
        return self.from_origins(services, origins, beside)

    def from_origins(self, services: Ints, origins: Ints, beside: Ints) -> Ints:
        """Add instances to a layout, each on the servers with room that are nearest its origin."""
        return self.engine.decode(
            np.append(beside, packed(services, np.ones_like(origins), origins))
        )

    def genes_on(self, layout: Ints, servers: Ints) -> Flags:
        """Mark the VNFs that are on some servers."""
        is_chosen = np.zeros(len(self.server_cost), bool)
        is_chosen[servers] = True
        return by_gene(layout, is_chosen)

    def servers_of(self, layout: Ints, is_chosen: Flags) -> Ints:
        """The servers of some instances."""
        return servers_in(without_instances(layout, ~is_chosen))

    def footprint_on_servers(self, layout: Ints) -> Floats:
        """Of a layout with no pools."""
        used = np.zeros(len(self.server_cost))
        _add_up(self.engine.catalogue.services, layout, self.measures.footprint, used)
        return used

    def workspace(self, slots: int = 0, stations: int = 0) -> Workspace:
        """This thread's arrays, with at least so many slots and stations."""
        space, routes = getattr(self._thread, "space", None), self.engine.scorer.routes
        if (
            space is None
            or space.carried is not self.carried
            or len(space.state.slots) < slots
            or len(space.state.stations) < stations
        ):
            space = new_workspace(
                self.engine, self.measures, self.carried, slots * 5 // 4, stations * 5 // 4
            )
        if space.state.routes is not routes:  # The scorer has outgrown its cache.
            space = space._replace(state=space.state._replace(routes=routes))
        self._thread.space = space
        return space


@kernel
def _add_up(services: Records, paths: Ints, by_vnf: Floats, by_server: Floats) -> None:
    start = 0
    while start < len(paths):
        service = services[service_at(paths, start)]
        for link in range(service.length):
            if server_at(paths, start, link) != UNPLACED:
                by_server[server_at(paths, start, link)] += by_vnf[service.first_vnf + link]
        start = position_of(start, service.length)
