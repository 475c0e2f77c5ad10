"""What a failure leaves of a network, wherever the VNFs are: its parts, and what is cut off."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Ints
from ...compiler.decorators import kernel
from ...network.adjacency import adjacency_of
from ...problem.catalogue import NO_NODE
from ...problem.problem import Problem
from .elements import NO_LINK, Damage

FAILED, MAIN, _UNSEEN = -1, 0, -2
# Of the numbers in all the effects that are kept.
_MOST_KEPT = 8_000_000
_NONE = np.zeros(0, np.int64)


class Effect(NamedTuple):
    """Traffic is cut off if its ends no longer reach each other and some surviving server."""

    outside: Ints  # the nodes that failed, or no longer reach the largest part
    part: Ints  # of each of those: `FAILED`, or a number above `MAIN`
    cut_services: Ints  # those with all their traffic cut off
    cut_sources: Ints
    parts_gateways: bool  # whether an ingress, an egress or a source is outside
    changes_routes: bool  # whether routes between the nodes of a part may change
    splits_class: bool  # whether switches that were interchangeable cease to be

    def lost_servers(self, servers: int, is_anchored: bool) -> Ints:
        """Those that are surely of no more use, to all services or those tied to a node."""
        is_lost = self.outside < servers
        if self.parts_gateways or not is_anchored:
            is_lost &= self.part == FAILED
        return self.outside[is_lost]


class Remains:
    """One thread's account of the failures of a problem's network."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._network = problem, problem.network
        network = problem.network
        self._bridges = set(network.graph.bridges())
        self._cut_nodes = set(network.graph.articulation_points())
        self._is_gateway = np.isin(np.arange(network.node_count), problem.catalogue.gateways)
        self.source_service = problem.catalogue.source_service
        self._adjacency, self._link = adjacency_of(network.node_count, network.links)
        self._effects: dict[Damage, Effect] = {}
        self._kept = 0

    def effect(self, damage: Damage) -> Effect:
        if (effect := self._effects.get(damage)) is None:
            effect = self._work_out(damage)
            if self._kept < _MOST_KEPT:
                self._effects[damage] = effect
                self._kept += 2 * len(effect.outside) + len(effect.cut_sources) + 100
        return effect

    def parts(self, effect: Effect) -> Ints:
        """By node."""
        part = np.zeros(self._network.node_count, np.int32)
        part[effect.outside] = effect.part
        return part

    def cut_links(self, damage: Damage) -> Flags:
        is_cut: Flags = np.logical_or(*np.isin(self._network.links, damage.nodes).T)
        if damage.link != NO_LINK:
            is_cut[damage.link] = True
        return is_cut

    def _work_out(self, damage: Damage) -> Effect:
        network, fabric, nodes = self._network, self._problem.fabric, list(damage.nodes)
        outside, part = self._outside(damage)
        if damage.link == NO_LINK:
            changes_routes = bool((network.degree[nodes] > 1).any())
            whole = fabric.queues["members"][np.unique(fabric.queue_of[nodes])].sum()
            splits_class = whole > len(nodes)
        else:
            changes_routes = damage.link not in self._bridges
            ends = fabric.queue_of[network.links[damage.link]]
            splits_class = fabric.queues["members"][ends].max() > 1
        parts_gateways = bool(self._is_gateway[outside].any())
        effect = Effect(
            outside, part, _NONE, _NONE, parts_gateways, changes_routes, bool(splits_class)
        )
        if (
            parts_gateways
            or np.count_nonzero(outside < network.server_count) == network.server_count
        ):
            services, sources = self._cut_off(self.parts(effect))
            return effect._replace(cut_services=services, cut_sources=sources)
        return effect

    def _outside(self, damage: Damage) -> tuple[Ints, Ints]:
        """Most failures need no search for that."""
        network, nodes = self._network, np.array(damage.nodes, np.int64)
        if damage.link in self._bridges:
            ends = network.links[damage.link]
            if len(leaves := ends[network.degree[ends] == 1][:1]):
                return leaves.astype(np.int64), np.ones(1, np.int32)
        elif self._cut_nodes.isdisjoint(damage.nodes) and (
            len(nodes) < 2 or network.degree[nodes].max() == 1
        ):
            return nodes, np.full(len(nodes), FAILED, np.int32)
        part = np.full(network.node_count, _UNSEEN, np.int32)
        part[nodes] = FAILED
        _number_parts(*self._adjacency, self._link, damage.link, np.empty_like(part), part)
        main = np.bincount(part[part != FAILED], minlength=1).argmax()
        outside = np.flatnonzero(part != main)
        return outside, np.where(part == FAILED, FAILED, part + 1)[outside]

    def _cut_off(self, part: Ints) -> tuple[Ints, Ints]:
        catalogue, owner = self._problem.catalogue, self.source_service
        served = np.setdiff1d(part[: self._network.server_count], [FAILED])

        def is_cut(entry: Ints, egress: Ints) -> Flags:
            one, other = np.maximum(entry, egress), np.minimum(entry, egress)
            is_apart = (other != NO_NODE) & (part[one] != part[other])
            return np.where(one == NO_NODE, not len(served), is_apart | ~np.isin(part[one], served))

        table = catalogue.services
        by_source = is_cut(catalogue.sources["node"], table["egress"][owner])
        by_service = is_cut(table["ingress"], table["egress"])
        by_service[owner] = True
        by_service[owner[~by_source]] = False
        return np.flatnonzero(by_service), np.flatnonzero(by_source)


@kernel
def _number_parts(
    start: Ints, neighbour: Ints, link: Ints, cut_link: int, queue: Ints, part: Ints
) -> None:
    count = 0
    for first in range(len(part)):
        if part[first] != _UNSEEN:
            continue
        part[first], queue[0] = count, first
        index, end = 0, 1
        while index < end:
            here = queue[index]
            index += 1
            for entry in range(start[here], start[here + 1]):
                there = neighbour[entry]
                if part[there] == _UNSEEN and link[entry] != cut_link:
                    part[there], queue[end] = count, there
                    end += 1
        count += 1
