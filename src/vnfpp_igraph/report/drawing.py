"""Where to draw the nodes of a small network."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..limits import MAX_NUMBER
from ..network.network import Network
from ..network.reading.attributes import as_number
from ..network.symmetry import server_racks

_MOST_NODES, _MOST_LOCATED_NODES, _MOST_LINKS = 300, 1_000, 2_000
_GEOGRAPHIC = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SERVERS_IN_A_ROW = 36
_LEAST_ANGLE = np.pi / 5
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class Drawing:
    """A position for each node, with y upward and the longer side running from 0 to 1."""

    positions: Floats
    caption: str


def drawing_of(network: Network) -> Drawing | None:
    """Lay out the network, unless it is too large to read."""
    if network.node_count > _MOST_LOCATED_NODES or len(network.links) > _MOST_LINKS:
        return None
    if (stated := _stated_positions(network)) is not None:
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


def _stated_positions(network: Network) -> Floats | None:
    """Return the first coordinates that tell half the nodes apart, with NaN where one has none.

    A node that hangs from one link need not count, since it can stand beside its neighbour.
    """
    columns = {name.lower(): values for name, values in network.attributes.items()}
    pairs = [_NUMBER.findall(str(text)) for text in columns.get("pos", [])]
    enough = min(network.node_count, max(int((network.degree > 1).sum()), 4))
    for axis, name in enumerate(("pos x", "pos y")):
        columns[name] = [pair[axis] if len(pair) > 1 else None for pair in pairs]
    for names in (*_GEOGRAPHIC, ("x", "y"), ("pos x", "pos y")):
        if not all(columns.get(name) for name in names):
            continue
        positions = np.array([[_coordinate(value) for value in columns[name]] for name in names]).T
        is_stated = np.isfinite(positions).all(axis=1)
        positions[~is_stated] = np.nan
        if 2 * len(np.unique(positions[is_stated], axis=0)) > enough:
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
    spots, spot_of = np.unique(positions.round(3), axis=0, return_inverse=True)
    gaps = np.linalg.norm(spots[:, None] - spots, axis=2) + np.eye(len(spots))
    step = np.clip(0.45 * np.median(gaps.min(axis=1)), 0.015, 0.13)
    order, ends = np.lexsort([-network.degree, missing]), spot_of.ravel()[network.links]
    for spot in np.flatnonzero(np.bincount(spot_of.ravel()) > 1):
        _, *others = order[spot_of.ravel()[order] == spot]
        linked = np.setdiff1d(ends[(ends == spot).any(axis=1)], spot)
        positions[others] += step * _around(len(others), spots[linked] - spots[spot])
    return positions


def _around(count: int, links: Floats) -> Floats:
    """Offsets from a node: for a few, in the widest gap between its links, and else in a spiral."""
    turns = np.arange(1, count + 1)
    angles, reach = turns * _GOLDEN_ANGLE, 0.7 * np.sqrt(turns)
    if len(links):
        taken = np.sort(np.arctan2(links[:, 1], links[:, 0]))
        gaps = np.diff(taken, append=taken[0] + 2 * np.pi)
        if (apart := gaps.max() / (count + 1)) > _LEAST_ANGLE:
            angles, reach = taken[gaps.argmax()] + turns * apart, np.ones(count)
    return reach[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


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
