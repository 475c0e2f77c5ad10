"""The `simple` strategy: igraph's BFS for each VNF, stopped at the first fit.

Under route weights it is igraph's Dijkstra, which cannot be stopped, so its latest orders are kept.
igraph's iterator cannot be called from compiled code, so this decoder is plain Python.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..arrays import Ints
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import Room, new_room
from .sites import Sites

_MOST_KEPT_ENTRIES = 1_000_000


class SimpleDecoder:
    """Decodes the genotypes that `decoding` describes, with nothing worked out beforehand."""

    def __init__(self, catalogue: Catalogue, sites: Sites) -> None:
        self._catalogue, self._sites = catalogue, sites
        self._order = lru_cache(_MOST_KEPT_ENTRIES // sites.rack_count + 1)(self._weighted_order)
        self._rack_of = sites.racks.rack_of.tolist()
        self._racks = [r.tolist() for r in np.split(sites.racks.members, sites.racks.start[1:-1])]
        self._sizes = catalogue.demand[:, SIZE].tolist()
        self._groups, self._domains = catalogue.groups.T.tolist(), catalogue.domains.tolist()
        self._services = catalogue.services[["first_vnf", "length", "max_instances"]].tolist()

    def decode_joined(self, genes: Ints, starts: Ints) -> tuple[Ints, Ints]:
        layouts: list[int] = []
        layout_starts = [0]
        for genotype in np.split(genes, starts[1:-1]):
            layouts += self._decode(genotype)
            layout_starts.append(len(layouts))
        return np.array(layouts, np.int32), np.array(layout_starts)

    def _decode(self, genotype: Ints) -> list[int]:
        room = new_room(self._catalogue)
        free = room.free[:, SIZE].tolist()
        most_free = [np.inf] * len(self._racks)
        instances: Counter[int] = Counter()
        taken: dict[tuple[int, int], set[int]] = defaultdict(set)  # domains, by counter and group
        layout = []
        for instance in np.split(genotype, np.flatnonzero(genotype < 0))[1:]:
            tag, *anchors = instance.tolist()
            first_vnf, length, max_instances = self._services[~tag]
            if instances[tag] >= max_instances:
                continue
            barred = [
                (self._domains[counter], taken[counter, group])
                for counter, group in enumerate(self._groups[~tag])
                if group >= 0
            ]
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
                instances[tag] += 1
                for domain, domains in barred:
                    domains.update(domain[server] for server in chain)
                layout += [tag, *chain]
        return layout

    def _nearest(
        self,
        room: Room,
        free: list[float],
        most_free: list[float],
        barred: list[tuple[list[int], set[int]]],
        vnf: int,
        here: int,
    ) -> int | None:
        catalogue, size = self._catalogue, self._sizes[vnf]

        def meets_rules(server: int) -> bool:
            return catalogue.is_plain or (
                not any(domain[server] in domains for domain, domains in barred)
                and catalogue.allowed[catalogue.vnfs["mask"][vnf], server]
                and bool((catalogue.demand[vnf] <= room.free[server]).all())
            )

        if size <= free[here] and meets_rules(here):
            return here
        for rack in self._sites_from(self._rack_of[here]):
            if rack < len(most_free) and most_free[rack] >= size:
                for server in self._racks[rack]:
                    if size <= free[server] and meets_rules(server):
                        return server
                most_free[rack] = max(map(free.__getitem__, self._racks[rack]))
        return None

    def _sites_from(self, home: int) -> Iterator[int]:
        if self._sites.lengths is None:
            yield from (site.index for site in self._sites.graph.bfsiter(home))
        else:
            yield home
            yield from self._order(home)

    def _weighted_order(self, home: int) -> list[int]:
        return np.argsort(self._sites.distances([home])[0], kind="stable")[1:].tolist()

    def _occupy(self, room: Room, free: list[float], vnf: int, server: int, copies: int) -> None:
        free[server] -= copies * self._sizes[vnf]
        if not self._catalogue.is_plain:
            room.free[server] -= copies * self._catalogue.demand[vnf]
