"""The network as the search for a server sees it: racks, and classes of switches between them."""

from dataclasses import dataclass
from typing import NamedTuple

import igraph
import numpy as np

from ..arrays import Ints, starts_of
from ..network.adjacency import Adjacency, adjacency_of, merge_links
from ..network.network import Network
from ..network.symmetry import server_racks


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
    adjacency: Adjacency

    @property
    def rack_count(self) -> int:
        return len(self.racks.start) - 1


def build_sites(network: Network, switch_class: Ints) -> Sites:
    """Merge each rack's servers, and each class of switches, into one node."""
    rack_of = server_racks(network)
    members = np.argsort(rack_of, kind="stable").astype(np.int32)
    start = starts_of(np.bincount(rack_of)).astype(np.int32)
    racks = Racks(rack_of, np.argsort(members).astype(np.int32), start, members)
    servers = network.server_count
    site_of = np.concatenate([rack_of, switch_class[servers:] - servers + len(start) - 1])
    links, _ = merge_links(network.links, site_of)
    count = int(site_of.max()) + 1
    return Sites(racks, site_of, igraph.Graph(count, links), adjacency_of(count, links)[0])
