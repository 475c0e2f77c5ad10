"""Finds the failures that symmetry makes alike.

Two are alike if an automorphism that fixes every server and gateway takes one to the other. Being
in one class of the fabric is not enough: a ring of six and two rings of three make one class.
"""

import igraph
import numpy as np

from ...arrays import Ints
from ...network.network import Network
from ...network.symmetry import link_colours
from .elements import NO_LINK, Damage, Element


class Symmetry:
    """The orbits of a network's parts: its nodes, and after them its links."""

    def __init__(self, network: Network, node_class: Ints, elements: list[Element]) -> None:
        nodes = self._nodes = network.node_count
        lone = (each.damage.nodes for each in elements if len(each.damage.nodes) < 2)
        if all(part and part[0] < network.server_count for part in lone):
            node_class = np.arange(nodes)  # No symmetry moves a server, or helps with a domain.
        is_movable = np.bincount(node_class)[node_class] > 1
        self._movable = np.flatnonzero(is_movable)
        self._place = np.where(is_movable, is_movable.cumsum() - 1, -1)
        rows = np.flatnonzero(is_movable[network.links].any(axis=1))
        self._images = _generators(network, node_class, self._movable, rows)

        ends = network.links[rows]
        keys = _keys(ends, nodes)
        order = np.argsort(keys)
        steps = [np.zeros((0, 3), int)]
        for number, image in enumerate(self._images):
            moved = self._moved(ends, image)
            changed = np.flatnonzero((moved != ends).any(axis=1))
            target = order[keys.searchsorted(_keys(moved[changed], nodes), sorter=order)]
            before = np.concatenate([self._movable, nodes + rows[changed]])
            after = np.concatenate([image, nodes + rows[target]])
            step = np.column_stack([before, after, np.full(len(before), number)])
            steps.append(step[before != after])
        table = np.concatenate(steps)
        self._generator_of = table[:, 2]
        self._steps = igraph.Graph(nodes + len(network.links), table[:, :2], directed=True)
        orbit = np.array(self._steps.connected_components("weak").membership)
        self._first = np.unique(orbit, return_index=True)[1][orbit].tolist()

    def example(self, damage: Damage) -> Damage:
        """Return the one damage that stands for all those alike."""
        if damage.link != NO_LINK:
            return Damage(link=self._first[self._part(damage)] - self._nodes)
        return Damage((self._first[damage.nodes[0]],)) if len(damage.nodes) == 1 else damage

    def counterparts(self, nodes: Ints, damage: Damage) -> Ints:
        """Return the nodes that are to `damage` what the given ones are to its example."""
        example = self.example(damage)
        if example != damage and (self._place[nodes] >= 0).any():
            ends = self._part(example), self._part(damage)
            for step in self._steps.get_shortest_path(*ends, output="epath"):
                nodes = self._moved(nodes, self._images[self._generator_of[step]])
        return nodes

    def _part(self, damage: Damage) -> int:
        return damage.nodes[0] if damage.nodes else self._nodes + damage.link

    def _moved(self, nodes: Ints, image: Ints) -> Ints:
        place = self._place[nodes]
        return np.where(place < 0, nodes, image[place])


def _generators(network: Network, node_class: Ints, movable: Ints, rows: Ints) -> list[Ints]:
    """For each generator of the group, where it takes each movable node. `rows` are their links."""
    if not len(movable):
        return []
    nodes, ends = np.unique(network.links[rows], return_inverse=True)
    ends = ends.reshape(-1, 2)
    values = np.column_stack([link_colours(network)[rows], network.delay[rows]])
    colour = np.unique(values, axis=0, return_inverse=True)[1].ravel()
    # BLISS colours only nodes, so each link of a rarer colour gets a node in its middle.
    is_rare = colour != np.bincount(colour).argmax()
    middle = len(nodes) + np.arange(is_rare.sum())
    halves = [np.column_stack([side, middle]) for side in ends[is_rare].T]
    graph = igraph.Graph(len(nodes) + len(middle), np.concatenate([ends[~is_rare], *halves]))
    colours = np.concatenate([node_class[nodes], network.node_count + colour[is_rare]])
    places = nodes.searchsorted(movable)
    return [nodes[np.take(g, places)] for g in graph.automorphism_group(color=colours.tolist())]


def _keys(ends: Ints, nodes: int) -> Ints:
    one, other = ends.T.astype(np.int64)
    return np.minimum(one, other) * nodes + np.maximum(one, other)
