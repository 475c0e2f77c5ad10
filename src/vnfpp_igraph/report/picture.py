"""The picture of the network, and the colours that a placement gives it."""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..network.network import Network
from ..network.routing.tables import best_ways
from ..problem.catalogue import NO_NODE
from ..problem.layout import copies_in, servers_in
from ..problem.problem import Problem
from ..verify.details import Details
from .drawing import drawing_of
from .encoding import packed
from .rack_map import rack_map_of

# A node is off, a server that only forwards, or in one of the bands between these busy shares. A
# link is idle, may be in use but has no bandwidth, or is in one of the same bands of utilisation.
_OFF, _FORWARDING, _FIRST_BAND = range(3)
BAND_EDGES = (0.2, 0.4, 0.6, 0.8, 0.95)
_FORWARD, _BACK = 1, 2


class Picture:
    """A drawing, or a map of racks. `shown` are its nodes, shape by shape."""

    def __init__(self, problem: Problem) -> None:
        self._problem, network = problem, problem.network
        self._drawing = drawing_of(network)
        self._racks = None if self._drawing else rack_map_of(network)
        self.shown = self._racks.servers if self._racks else np.arange(network.node_count)
        self._starts = self._racks.starts if self._racks else self.shown
        self.has_links = self._drawing is not None
        self.has_every_server = len(self._starts) == len(self.shown)

    @property
    def named(self) -> list[int]:
        """The nodes that can always be found by name."""
        nodes = range(self._problem.network.node_count)
        return list(nodes) if self.has_every_server else self._first

    @property
    def _first(self) -> list[int]:
        """The first node of each shape."""
        return self.shown[self._starts].tolist()

    def data(self, layouts: list[Ints], named: set[int]) -> dict[str, Any]:
        """The page can then place the `named` nodes, and route the traffic of the layouts."""
        network, catalogue = self._problem.network, self._problem.catalogue
        services = catalogue.services
        gateways = {*services["ingress"].tolist(), *services["egress"].tolist()} - {NO_NODE}
        if self._drawing:
            targets = gateways.union(*(servers_in(layout).tolist() for layout in layouts))
            return {
                "positions": self._drawing.positions.round(4).tolist(),
                "links": network.links.tolist(),
                "ways": {target: packed(_ways_to(network, target)) for target in sorted(targets)},
                "gateways": sorted(gateways),
                "sources": np.unique(catalogue.sources["node"]).tolist(),
                "caption": self._drawing.caption,
            }
        assert self._racks
        counts = np.diff(self._starts, append=network.server_count)
        square = np.arange(len(counts)).repeat(counts)[np.argsort(self.shown)].tolist()
        others = sorted(node for node in named.difference(self._first) if node < len(square))
        bars = " The bar over a block is the fullest link of its servers and of their switches."
        return {
            "blocks": self._racks.block_sizes.tolist(),
            "first": self._first,
            "counts": counts.tolist(),
            "squares": {node: square[node] for node in others},
            "gateways": sorted(node for node in gateways if node < len(square)),
            "sources": [
                n for n in np.unique(catalogue.sources["node"]).tolist() if n < len(square)
            ],
            "caption": self._racks.caption + bars * network.has_bandwidths,
        }

    def node_states(self, details: Details, layout: Ints) -> str:
        is_working = details.node_on.copy()
        is_working[: self._problem.network.server_count] = False
        is_working[copies_in(layout, self._problem.pools).server] = True
        cases = [is_working, details.node_traffic > 0]
        states = np.select(cases, [_bands(details.node_busy), _FORWARDING], _OFF)
        return packed(np.maximum.reduceat(states[self.shown], self._starts))

    def link_states(self, details: Details) -> str:
        """By link in a drawing, and by block in a map."""
        network = self._problem.network
        if self._racks and not network.has_bandwidths:
            return ""
        fuller = np.maximum(*details.link_utilisation.T)
        if self._racks:
            first_squares = self._racks.block_sizes.cumsum() - self._racks.block_sizes
            nearby = _fullest_nearby(network, fuller)[self.shown]
            fullest = np.maximum.reduceat(nearby, self._starts[first_squares])
            return packed(np.where(fullest > 0, _bands(fullest), _OFF))
        may_be_used = np.isinf(network.bandwidth) & details.node_traffic[network.links].all(axis=1)
        return packed(np.select([fuller > 0, may_be_used], [_bands(fuller), _FORWARDING], _OFF))


def _bands(shares: Floats) -> Ints:
    return _FIRST_BAND + np.digitize(shares, BAND_EDGES)


def _fullest_nearby(network: Network, by_link: Floats) -> Floats:
    """By server: the highest value among its own links and those of its switches."""
    own = np.zeros(network.node_count)
    for ends in network.links.T:
        np.maximum.at(own, ends, by_link)
    low, high = np.minimum(*network.links.T), np.maximum(*network.links.T)
    is_uplink = (low < network.server_count) & (high >= network.server_count)
    np.maximum.at(own, low[is_uplink], own[high[is_uplink]])
    return own


def _ways_to(network: Network, target: int) -> Ints:
    """By link: the way in which traffic for the target takes it, if any."""
    outward = np.array(best_ways(network, target).get_edgelist(), np.int64).reshape(-1, 2)
    is_outward = np.zeros((network.node_count, network.node_count), bool)
    is_outward[*outward.T] = True
    one, other = network.links.T
    return _FORWARD * is_outward[other, one] + _BACK * is_outward[one, other]
