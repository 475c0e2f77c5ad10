"""How to show a network too large to draw: a square for each server, in blocks."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..network.network import Network
from ..network.symmetry import server_racks
from .clusters import clusters_of

# Every point of the front colours every square, so these bound the size of the page.
MOST_SQUARES, MOST_BLOCKS = 16_384, 5_000


@dataclass(frozen=True)
class RackMap:
    servers: Ints  # block by block
    starts: Ints  # for each square, where its servers begin in `servers`
    block_sizes: Ints  # in squares
    caption: str


def rack_map_of(network: Network) -> RackMap:
    groups, kind = _groups(network)
    per_block = -(-(groups.max() + 1) // MOST_BLOCKS)
    per_square = -(-network.server_count // MOST_SQUARES)
    blocks = groups // per_block
    servers = np.argsort(groups, kind="stable")
    place_in_block = np.arange(len(servers)) - np.searchsorted(blocks[servers], blocks[servers])
    starts = np.flatnonzero(place_in_block % per_square == 0)
    caption = f"Each block is {kind}"
    if per_block > 1:
        caption += f", joined with up to {per_block - 1:,} more"
    if per_square > 1:
        caption += (
            f". To keep the page small, a square stands for up to {per_square:,} servers and shows "
            "only the busiest; export a placement as GraphML to see them all."
        )
    else:
        caption += ", and each square a server."
    return RackMap(servers, starts, np.bincount(blocks[servers[starts]]), caption)


def _groups(network: Network) -> tuple[Ints, str]:
    """Number the servers' groups from 0, by the first way that puts two or more in the mean one."""
    servers, racks = network.server_count, server_racks(network)
    if 2 * (racks.max() + 1) <= servers:
        return racks, "a rack"
    low, high = np.sort(network.links, axis=1).T
    is_uplink = (low < servers) & (high >= servers)
    switch = np.full(servers, network.node_count)
    np.minimum.at(switch, low[is_uplink], high[is_uplink])
    switches, groups = np.unique(switch, return_inverse=True)
    if switches[-1] < network.node_count and 2 * len(switches) <= servers:
        return groups, "the servers of one switch"
    clusters = clusters_of(network)[:servers]
    return np.unique(clusters, return_inverse=True)[1], "a cluster of closely linked servers"
