"""The `simple` strategy: igraph's BFS for each VNF, stopped at the first fit.

igraph's iterator cannot be called from compiled code, so this decoder is plain Python.
"""

from collections import defaultdict

import numpy as np

from ..arrays import Ints
from ..problem.catalogue import Catalogue
from ..problem.room import Room, new_room
from .sites import Sites


class SimpleDecoder:
    """Decodes the genotypes that `decoding` describes, with nothing worked out beforehand."""

    def __init__(self, catalogue: Catalogue, sites: Sites) -> None:
        self._catalogue, self._graph = catalogue, sites.graph
        self._rack_of = sites.racks.rack_of.tolist()
        self._racks = [r.tolist() for r in np.split(sites.racks.members, sites.racks.start[1:-1])]
        self._sizes = catalogue.vnfs["size"].tolist()
        self._services = catalogue.services[
            ["first_vnf", "length", "max_instances", "spread"]
        ].tolist()

    def decode_joined(self, genes: Ints, starts: Ints) -> tuple[Ints, Ints]:
        layouts: list[int] = []
        layout_starts = [0]
        for genotype in np.split(genes, starts[1:-1]):
            layouts += self._decode(genotype)
            layout_starts.append(len(layouts))
        return np.array(layouts, np.int32), np.array(layout_starts)

    def _decode(self, genotype: Ints) -> list[int]:
        room = new_room(self._catalogue)
        free = room.free.tolist()
        most_free = [np.inf] * len(self._racks)
        chains: dict[int, list[list[int]]] = defaultdict(list)
        layout = []
        for instance in np.split(genotype, np.flatnonzero(genotype < 0))[1:]:
            tag, *anchors = instance.tolist()
            first_vnf, length, max_instances, spread = self._services[~tag]
            if len(chains[tag]) >= max_instances:
                continue
            barred = {server for chain in chains[tag] for server in chain} if spread else set()
            chain: list[int] = []
            for link in range(length):
                here = anchors[link] if link < len(anchors) else chain[-1]
                server = self._nearest(room, free, most_free, barred, first_vnf + link, here)
                if server is None:
                    for vnf, server in enumerate(chain, first_vnf):
                        self._occupy(room, free, vnf, server, -1)
                        most_free[self._rack_of[server]] = np.inf
                    break
                self._occupy(room, free, first_vnf + link, server, 1)
                chain.append(server)
            else:
                chains[tag].append(chain)
                layout += [tag, *chain]
        return layout

    def _nearest(
        self,
        room: Room,
        free: list[float],
        most_free: list[float],
        barred: set[int],
        vnf: int,
        here: int,
    ) -> int | None:
        catalogue, size = self._catalogue, self._sizes[vnf]

        def meets_rules(server: int) -> bool:
            return not catalogue.has_server_rules or (
                server not in barred
                and catalogue.allowed[catalogue.vnfs["needs"][vnf], server]
                and bool((catalogue.extra_sizes[vnf] <= room.extra_free[server]).all())
            )

        if size <= free[here] and meets_rules(here):
            return here
        for site in self._graph.bfsiter(self._rack_of[here]):
            rack = site.index
            if rack < len(most_free) and most_free[rack] >= size:
                for server in self._racks[rack]:
                    if size <= free[server] and meets_rules(server):
                        return server
                most_free[rack] = max(map(free.__getitem__, self._racks[rack]))
        return None

    def _occupy(self, room: Room, free: list[float], vnf: int, server: int, copies: int) -> None:
        free[server] -= copies * self._sizes[vnf]
        if self._catalogue.has_server_rules:
            room.extra_free[server] -= copies * self._catalogue.extra_sizes[vnf]
