"""Which instances outlive a failure, and which sources can still reach one."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Ints
from ...problem.catalogue import NO_NODE
from ...problem.layout import placed_columns, services_in
from ...problem.problem import Problem
from .elements import NO_LINK, Damage

_FAILED = -1


class Survivors(NamedTuple):
    is_gone: Flags  # by instance
    is_stranded: Flags  # by source: it reaches no instance
    parts_sources: bool  # whether some service's sources are cut off from each other


class Survival:
    def __init__(self, problem: Problem, layout: Ints) -> None:
        self._network, catalogue = problem.network, problem.catalogue
        graph, table = self._network.graph, catalogue.services
        self.bridges = set(graph.bridges())
        self._cut_nodes = set(graph.articulation_points())

        self._service = services_in(layout).astype(np.int64)
        instance, _, link, server = placed_columns(layout)
        self._first_stop = server[link == 0]
        stops = [table[end][self._service] for end in ("ingress", "egress")]
        owners = [np.flatnonzero(nodes != NO_NODE) for nodes in stops]
        self._stop = np.concatenate([server, *map(np.take, stops, owners)]).astype(np.intp)
        self._owner = np.concatenate([instance, *owners])

        counts = table["end_source"] - table["first_source"]
        self._source = catalogue.sources["node"]
        self.source_service = np.repeat(np.arange(len(table)), counts)
        self._first_source = table["first_source"][self.source_service]
        self._has_sources = counts[self._service] > 0

    def after(self, damage: Damage) -> Survivors:
        part = self._parts(damage)
        home = part[self._first_stop]
        is_gone = home == _FAILED
        is_gone[self._owner[part[self._stop] != home[self._owner]]] = True
        if not len(self._source):
            return Survivors(is_gone, np.zeros(0, bool), False)
        origin, span = part[self._source], len(part) + 1
        offered, wanted = self._service * span + home, self.source_service * span + origin
        is_gone |= self._has_sources & ~np.isin(offered, wanted)
        is_stranded = ~np.isin(wanted, offered[~is_gone])
        return Survivors(is_gone, is_stranded, bool((origin != origin[self._first_source]).any()))

    def cut_links(self, damage: Damage) -> Flags:
        is_cut: Flags = np.logical_or(*np.isin(self._network.links, damage.nodes).T)
        if damage.link != NO_LINK:
            is_cut[damage.link] = True
        return is_cut

    def _parts(self, damage: Damage) -> Ints:
        """Number the connected parts that remain. Most failures need no search for that."""
        network, nodes = self._network, list(damage.nodes)
        part = np.zeros(network.node_count, np.int32)
        splits = len(nodes) > 1 or not self._cut_nodes.isdisjoint(nodes)
        if damage.link in self.bridges:
            leaves = [end for end in network.links[damage.link] if network.degree[end] == 1]
            part[leaves[:1]], splits = 1, not leaves
        if splits:
            rest = network.graph.copy()
            rest.delete_edges(np.flatnonzero(self.cut_links(damage)).tolist())
            part[:] = rest.connected_components().membership
        part[nodes] = _FAILED
        return part
