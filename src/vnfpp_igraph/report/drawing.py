"""Where to draw the nodes of a small network."""

from dataclasses import dataclass
from typing import Any

import igraph
import numpy as np

from ..arrays import Floats, Ints
from ..limits import MAX_NUMBER
from ..network.attributes import as_number
from ..network.network import Network
from ..network.symmetry import server_racks

_MOST_NODES, _MOST_LOCATED_NODES, _MOST_LINKS = 300, 1_000, 2_000
_GEOGRAPHIC = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))
_SERVERS_IN_A_ROW = 36
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class Drawing:
    """A position for each node, with y upward and the longer side running from 0 to 1."""

    positions: Floats
    caption: str


def drawing_of(network: Network, graph: igraph.Graph | None = None) -> Drawing | None:
    """Lay out the network, unless it is too large to read. `graph` may hold coordinates."""
    if network.node_count > _MOST_LOCATED_NODES or len(network.links) > _MOST_LINKS:
        return None
    if graph is not None and (stated := _stated_positions(network, graph)) is not None:
        caption = "Nodes are at the topology's coordinates."
        if missing := np.isnan(stated).any(axis=1).sum():
            caption += f" Those with none ({missing:,}) are beside their neighbours."
        return Drawing(_fitted(_completed(network, _fitted(stated))), caption)
    if network.node_count > _MOST_NODES:
        return None
    layers = np.min(network.graph.distances(range(network.server_count)), axis=0)
    one, other = layers[network.links.T]
    is_datacentre = layers.any() and (one + other).all() and np.mean(one == other) <= 0.2
    if is_datacentre:
        return Drawing(_fitted(_layered(network, layers)), "")
    return Drawing(_fitted(np.array(network.graph.layout_kamada_kawai().coords)), "")


def _fitted(positions: Floats) -> Floats:
    moved = positions - np.nanmin(positions, axis=0)
    return moved / (np.nanmax(moved) or 1.0)


def _stated_positions(network: Network, graph: igraph.Graph) -> Floats | None:
    """Return the first coordinates that tell half the nodes apart, with NaN where one has none."""
    nodes = graph.vs[np.argsort([network.number[name] for name in graph.vs["name"]]).tolist()]
    columns = {name.lower(): nodes[name] for name in graph.vs.attributes()}
    pairs = [p if isinstance(p, list | tuple) else () for p in columns.get("pos", [])]
    for axis, name in enumerate(("pos x", "pos y")):
        columns[name] = [pair[axis] if len(pair) > 1 else None for pair in pairs]
    for names in (*_GEOGRAPHIC, ("x", "y"), ("pos x", "pos y")):
        if not all(columns.get(name) for name in names):
            continue
        positions = np.array([[_coordinate(value) for value in columns[name]] for name in names]).T
        is_stated = np.isfinite(positions).all(axis=1)
        positions[~is_stated] = np.nan
        if 2 * len(np.unique(positions[is_stated], axis=0)) > network.node_count:
            if names in _GEOGRAPHIC:
                positions[:, 0] *= max(np.cos(np.radians(np.nanmean(positions[:, 1]))), 0.2)
            return positions
    return None


def _coordinate(value: Any) -> float:
    number = as_number(value)
    return number if isinstance(number, int | float) and abs(number) < MAX_NUMBER else np.nan


def _completed(network: Network, positions: Floats) -> Floats:
    """Put each node that has no position at its neighbours' mean, and part those that coincide."""
    missing = np.isnan(positions[:, 0])
    laplacian = np.array(network.graph.laplacian(), float)[missing]
    pull = -laplacian[:, ~missing] @ positions[~missing]
    positions[missing] = np.linalg.solve(laplacian[:, missing], pull)
    taken: dict[tuple[float, ...], int] = {}
    for node in np.argsort(missing, kind="stable"):
        spot = tuple(positions[node].round(3))
        turn = taken[spot] = taken.get(spot, -1) + 1
        angle = turn * _GOLDEN_ANGLE
        positions[node] += 0.015 * np.sqrt(turn) * np.array([np.cos(angle), np.sin(angle)])
    return positions


def _layered(network: Network, layers: Ints) -> Floats:
    """Servers stand rack by rack at the bottom, and each tier of switches above the last."""
    graph, servers, racks = network.graph, network.server_count, server_racks(network)
    untangled = np.array(graph.layout_sugiyama(layers.tolist()).coords)[:servers, 0]
    depth = -(-servers // _SERVERS_IN_A_ROW)
    positions, width = np.zeros((network.node_count, 2)), 0.0
    for rack in np.argsort(np.bincount(racks, untangled) / np.bincount(racks), kind="stable"):
        members = np.flatnonzero(racks == rack)
        column, row = np.divmod(np.arange(len(members)), depth)
        positions[members] = np.column_stack([width + column + 0.5, -row])
        width += column[-1] + (1.6 if depth == 1 or column[-1] else 1)
    for layer in range(1, layers.max() + 1):
        tier = np.flatnonzero(layers == layer)
        below = [[n for n in graph.neighbors(node) if layers[n] < layer] for node in tier]
        x = np.array([positions[nodes, 0].mean() for nodes in below])
        order = np.argsort(x.round(6), kind="stable")
        if np.diff(x[order]).min(initial=np.inf) < 0.5 * width / len(tier):
            x[order] = (np.arange(len(tier)) + 0.5) * width / len(tier)
        positions[tier, 0], positions[tier, 1] = x, layer * width * 0.52 / max(layers.max(), 2)
    return positions
