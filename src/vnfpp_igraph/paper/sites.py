"""The network as the search for a server sees it: racks, and classes of switches between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import igraph
import numpy as np

from ..arrays import Floats, Ints, starts_of
from ..network.adjacency import Adjacency, adjacency_of, merge_links
from ..network.network import Network
from ..network.symmetry import server_racks

# Too little to matter beside a real difference, but enough to survive the rounding of a sum.
_HOP = 1e-11


class Racks(NamedTuple):
    """The servers of `rack` are `members[start[rack] : start[rack + 1]]`."""

    rack_of: Ints  # by server
    seat: Ints  # by server: its place in `members`
    start: Ints
    members: Ints


@dataclass(frozen=True)
class Sites:
    """A small graph with the network's distances between racks, which are its first nodes."""

    racks: Racks
    site_of: Ints  # by node of the network
    graph: igraph.Graph
    lengths: list[float] | None  # by link of `graph`; None under hops
    adjacency: Adjacency  # with the shortest links first
    neighbour_length: Floats  # by entry of `adjacency`; empty under hops

    @property
    def rack_count(self) -> int:
        return len(self.racks.start) - 1

    def distances(self, racks: Sequence[int]) -> Floats:
        """Return a row for each of `racks`, with its distance to every rack."""
        return np.array(self.graph.distances(racks, range(self.rack_count), self.lengths))


def link_lengths(network: Network) -> Floats | None:
    """Return what makes a server nearest: each link's route weight, or None if hops will do."""
    weight = network.weight
    if weight is None or (weight == weight[:1]).all():
        return None
    return weight + _HOP * weight.max() if network.hops_break_ties else weight


def build_sites(network: Network, switch_class: Ints) -> Sites:
    """Merge each rack's servers, and each class of switches, into one node."""
    lengths = link_lengths(network)
    rack_of = server_racks(network, lengths)
    members = np.argsort(rack_of, kind="stable").astype(np.int32)
    start = starts_of(np.bincount(rack_of)).astype(np.int32)
    racks = Racks(rack_of, np.argsort(members).astype(np.int32), start, members)
    servers = network.server_count
    site_of = np.concatenate([rack_of, switch_class[servers:] - servers + len(start) - 1])
    links, merged_row = merge_links(network.links, site_of)
    count = int(site_of.max()) + 1
    graph, (adjacency, row) = igraph.Graph(count, links), adjacency_of(count, links)
    if lengths is None:
        return Sites(racks, site_of, graph, None, adjacency, np.zeros(0))
    least = np.full(len(links), np.inf)
    np.minimum.at(least, merged_row[merged_row >= 0], lengths[merged_row >= 0])
    # Equally short links are shuffled, or every search would wade through the same full racks.
    shuffle = np.random.default_rng(0).random(len(row))
    order = np.lexsort([shuffle, least[row], np.repeat(np.arange(count), np.diff(adjacency.start))])
    adjacency = adjacency._replace(neighbour=adjacency.neighbour[order])
    return Sites(racks, site_of, graph, least.tolist(), adjacency, least[row[order]])
