"""The one problem that the search, the scorer and the report share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import igraph

from ..network.fabric import Fabric, build_fabric
from ..network.network import Network
from ..network.prepare import prepare_graph
from ..rules import RULES, Inputs, Rule, Tables
from .catalogue import Catalogue, build_catalogue
from .services import Service, checked_services


@dataclass(frozen=True, eq=False)
class Problem:
    """Services on a network. Each view of it is worked out when first needed, and never changes."""

    network: Network
    services: Sequence[Service]

    @classmethod
    def of(cls, graph: igraph.Graph, services: Iterable[Service]) -> "Problem":
        """Check a caller's graph and services."""
        return cls(Network.from_prepared(prepare_graph(graph)), checked_services(services))

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.network, self.services)

    @cached_property
    def rules(self) -> list[Rule]:
        return [rule(self.inputs) for rule in RULES]

    @cached_property
    def tables(self) -> Tables:
        tables = Tables(len(self.services), len(self.inputs.vnfs), self.network.server_count)
        for rule in self.rules:
            rule.compile(tables)
        return tables

    @cached_property
    def catalogue(self) -> Catalogue:
        return build_catalogue(self.inputs, self.tables)

    @cached_property
    def fabric(self) -> Fabric:
        return build_fabric(self.network, set(self.catalogue.gateways.tolist()))
