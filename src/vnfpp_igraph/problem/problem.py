"""The one problem that the search, the scorer and the report share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Unpack

import igraph
import numpy as np

from ..errors import InputError
from ..network.fabric import Fabric, build_fabric
from ..network.links import read_links
from ..network.network import Network
from ..network.notes import Notes
from ..network.reading.hardware import note_unused_headings, real_node_values
from ..network.reading.prepare import prepare_graph
from ..network.routing.anycast import Anycast, build_anycast
from ..network.units import graph_has_units
from ..rules import RULES, AppliedRule, Inputs, OwnRule, RuleTables
from ..units.spellings import SECONDS, WATTS
from .amounts import with_matching_amounts
from .catalogue import Catalogue, build_catalogue
from .cluster import as_pods, with_room_for
from .name_matching import with_matching_names
from .options import DELAY, ModelKeywords, ModelOptions
from .placement import Placement
from .pools import Pools, with_named_pools
from .replanning import Replanning
from .resolution import grown, resolved_services, services_have_units
from .services import Service, checked_services
from .tariff import Tariff, check_money, energy_tariff, money_tariff, with_checked_prices


@dataclass(frozen=True, eq=False)
class Problem:
    """Services on a network. Each view of it is worked out when first needed, and never changes.

    All its values are plain numbers. If it `has_units`, they are in seconds, packets/s, bit/s,
    bytes and watts.
    """

    network: Network
    services: Sequence[Service]
    options: ModelOptions = field(default_factory=ModelOptions)
    has_units: bool = False
    replanning: Replanning = field(default_factory=Replanning)

    @classmethod
    def of(
        cls, graph: igraph.Graph, services: Iterable[Service], **options: Unpack[ModelKeywords]
    ) -> "Problem":
        """Check a caller's graph, services and options, and settle their units and defaults."""
        reading, checked = ModelOptions.of(options).for_topology(), checked_services(services)
        prepared = prepare_graph(
            graph, replace(reading, expects_units=services_have_units(checked))
        )
        return cls.from_prepared(prepared, checked, options)

    @classmethod
    def from_prepared(
        cls,
        graph: igraph.Graph,
        services: Sequence[Service],
        keywords: ModelKeywords,
        notes: Notes | None = None,
        notes_on_services: Notes | None = None,
    ) -> "Problem":
        """As `of`, for a graph that was prepared with these options. There may be no services."""
        notes, options = notes or Notes.about(graph), ModelOptions.of(keywords)
        has_units = graph_has_units(graph) or services_have_units(services)
        if has_units and keywords.get("power_model") is None:
            options = replace(options, power_model="linear")
        counts_bits = has_units or any(service.packet_size for service in services)
        # Routes by themselves may follow `Delay (ms)`, as they will under services with units.
        is_timed = not services and options.route_by == DELAY and DELAY not in graph.es.attributes()
        links = read_links(graph, options.route_by, has_units or is_timed, counts_bits, notes)
        if keywords.get("route_by") is None and links.delay.any():
            notes.inform("Routes have the fewest hops; --route-by delay would take the quickest.")
        if not has_units:
            note_unused_headings(graph, notes)
        nodes = real_node_values(graph, notes) if has_units else {}
        network = replace(Network.from_prepared(graph, nodes), **links._asdict())
        if keywords.get("max_utilisation") is not None and not network.has_bandwidths:
            notes.warn("--max-utilisation limits nothing, since no link's bandwidth counts.")
        if options.energy_price is not None and services and not has_units:
            raise InputError(
                "--energy-price needs power in watts, and this problem has no units. Give the "
                "rates or the powers units, such as '2 Gbps' or '150 W', or leave the option out."
            )
        on_network, notes = notes, notes_on_services or Notes("the services")
        services = with_checked_prices(services, options, notes)
        if options.counts_money:
            check_money(network, services, options, on_network)
        network, services = with_matching_names(network, services, notes)
        network = with_matching_amounts(network, graph, services, has_units)
        services = with_named_pools(services, options.pool)
        services = resolved_services(services, network, has_units, options.delay_unit, notes)
        if options.growth and services:
            notes.inform(f"Multiplied all traffic by {1 + options.growth:g}, for --growth.")
            services = tuple(grown(service, 1 + options.growth) for service in services)
        network = with_room_for(network, services, on_network)
        services = as_pods(network, services)
        return cls(network, services, options, has_units, Replanning.of(network, services))

    def replanned(
        self,
        running: Placement | None,
        max_moves: int | None,
        drain: Iterable[str] | None,
        notes: Notes | None = None,
    ) -> "Problem":
        """The same, from a running placement or with some servers drained, as in `solve`."""
        replanning = Replanning.of(self.network, self.services, running, max_moves, drain, notes)
        return replace(self, replanning=replanning)

    @property
    def keywords(self) -> ModelKeywords:
        """What makes this problem again from its prepared graph and its services as stated."""
        return self.options.to_store(with_power_model=self.has_units)

    @property
    def units(self) -> dict[str, str]:
        """The base units of the objectives that have any."""
        return {"latency": SECONDS, "energy": WATTS} if self.has_units else {}

    @cached_property
    def pools(self) -> Pools:
        return Pools.of(self.services)

    @property
    def objectives(self) -> tuple[str, str, str]:
        return self.options.objectives

    @cached_property
    def prices(self) -> Tariff | None:
        """What things cost in a year, if an option asks for money."""
        if not self.options.counts_money:
            return None
        return money_tariff(self.network, self.services, self.options)

    @cached_property
    def tariff(self) -> Tariff:
        """What the third objective charges."""
        if self.prices and self.options.minimise == "cost":
            return self.prices
        return energy_tariff(self.network, self.services)

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(
            self.network, self.services, self.options, self.has_units, self.replanning, self.pools
        )

    @cached_property
    def rules(self) -> list[AppliedRule]:
        return [*(rule(self.inputs) for rule in RULES), *self.own_rules]

    @cached_property
    def own_rules(self) -> list[OwnRule]:
        return [OwnRule(self.inputs, rule) for rule in self.options.rules]

    @cached_property
    def tables(self) -> RuleTables:
        tables = RuleTables(len(self.services), len(self.inputs.vnfs), self.network.server_count)
        for rule in self.rules:
            rule.compile(tables)
        return tables

    @cached_property
    def catalogue(self) -> Catalogue:
        return build_catalogue(self.inputs, self.tables)

    @cached_property
    def fabric(self) -> Fabric:
        return build_fabric(
            self.network,
            set(self.catalogue.gateways.tolist()),
            self.inputs.standard_packet_bits,
            has_linear_power=self.options.power_model == "linear",
        )

    @cached_property
    def anycast(self) -> Anycast:
        """Its columns are those of `catalogue.sources`."""
        return build_anycast(self.network, self.fabric, np.unique(self.catalogue.sources["node"]))
