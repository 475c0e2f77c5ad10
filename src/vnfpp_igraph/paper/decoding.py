"""Routing-led decoding, compiled, for all three strategies.

A genotype is a flat run of instances. Each is `~service`, then its origin: the first VNF goes on a
server with room near there, and each later one near the VNF before it. Further server numbers, if
any, are waypoints that the later VNFs start their search from instead. So a layout is also a
genotype, and decodes to itself.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Ints, Records, record_type, records
from ..compiler.decorators import inlined, kernel
from ..compiler.hints import as_index, prefetch
from ..problem.catalogue import Catalogue
from ..problem.layout import is_start, position_of, service_at, start_gene
from ..problem.room import (
    NOWHERE,
    Room,
    claim,
    empty_servers,
    fits,
    has_counters,
    new_room,
    occupy,
    release,
    with_positions,
)
from .cached import Nearby, nearest_other, note_release, reset_nearby
from .census import Census, count_server, is_hopeless, new_census, take_census
from .shortlists import place_from_shortlists, shortlists_of
from .simple import Afresh, reopen_rack, reset_afresh, search_afresh
from .spanning import Tables, follow_tables, rebuild_tables, update_tables

_GENES_AHEAD = 6
# All that decoding needs of a service, so that the table stays in the processor's cache.
_CHAIN = record_type(first_vnf="u4", length="u4", max_instances="i4")


class Decoder(Protocol):
    def decode_joined(self, genes: Ints, starts: Ints) -> tuple[Ints, Ints]:
        """Turn genotypes that lie end to end into layouts that do, and their starts."""


class Output(NamedTuple):
    layouts: Ints
    instances: Ints  # by service, in the layout being written


def new_output(catalogue: Catalogue, length: int) -> Output:
    return Output(np.empty(length, np.int32), np.empty(len(catalogue.services), np.int32))


class CompiledDecoder:
    """One thread's decoder. It selects servers with one of `nearby`, `tables` and `afresh`."""

    def __init__(
        self,
        catalogue: Catalogue,
        nearby: Nearby | None,
        tables: Tables | None,
        afresh: Afresh | None = None,
    ) -> None:
        self._catalogue = catalogue
        columns = {name: catalogue.services[name] for name in _CHAIN.names or ()}
        self._chains = records(_CHAIN, len(catalogue.services), **columns)
        shortlists = np.zeros(0, np.int32) if nearby is None else shortlists_of(nearby)
        self._room = new_room(catalogue)
        self._space = new_census(catalogue), nearby, shortlists, tables, afresh

    def decode_joined(self, genes: Ints, starts: Ints) -> tuple[Ints, Ints]:
        output = new_output(self._catalogue, _longest_layouts(genes, self._chains))
        layout_starts = np.zeros_like(starts)
        self._room = room = with_positions(self._room, self._catalogue, len(output.layouts))
        space = self._chains, self._catalogue, room, *self._space
        _decode_all(genes, starts, output, layout_starts, *space)
        return output.layouts, layout_starts


@inlined
def start_output(output: Output) -> None:
    for service in range(len(output.instances)):
        output.instances[service] = 0


@inlined
def keep_instance(catalogue: Catalogue, output: Output, service: int, start: int) -> int:
    """Accept the instance whose servers were written after `start`, and return where it ends."""
    output.layouts[start] = start_gene(service)
    output.instances[service] += 1
    return position_of(start, catalogue.services[service].length)


@kernel
def _longest_layouts(genes: Ints, chains: Records) -> int:
    length = 0
    for index in range(len(genes)):
        if is_start(genes[index]):
            length += 1 + chains[as_index(service_at(genes, index))].length
    return length


@kernel
def _decode_all(
    genes: Ints,
    starts: Ints,
    output: Output,
    layout_starts: Ints,
    chains: Records,
    catalogue: Catalogue,
    room: Room,
    census: Census,
    nearby: Nearby | None,
    shortlists: Ints,
    tables: Tables | None,
    afresh: Afresh | None,
) -> None:
    end = 0
    for row in range(len(starts) - 1):
        empty_servers(catalogue, room)
        start_output(output)
        if nearby is not None:
            reset_nearby(nearby)
        if tables is not None:
            rebuild_tables(tables, room)
        if afresh is not None:
            reset_afresh(afresh)
        is_crowded = False  # The census starts with the first instance that is dropped.
        following = starts[row]
        while following < starts[row + 1]:
            following = as_index(following)
            ahead = service_at(genes, as_index(min(following + _GENES_AHEAD, len(genes) - 1)))
            prefetch(catalogue.demand, chains[as_index(max(ahead, 0))].first_vnf)
            number, origin = as_index(service_at(genes, following)), following + 1
            following += 2
            while following < starts[row + 1] and not is_start(genes[as_index(following)]):
                following += 1
            first, length = as_index(chains[number].first_vnf), as_index(chains[number].length)
            if output.instances[number] >= chains[number].max_instances or (
                is_crowded and is_hopeless(census, catalogue, first, length)
            ):
                continue
            is_quick = catalogue.is_plain and not is_crowded and following == origin + 1
            servers = output.layouts[as_index(position_of(end, 0)) :]
            placed, server = 0, as_index(genes[origin])
            room.placing[0] = end
            while placed < length:
                if nearby is not None and is_quick:
                    vnfs, out = (first + placed, first + length), servers[as_index(placed) :]
                    placed += place_from_shortlists(
                        catalogue, room, nearby, shortlists, vnfs, as_index(server), out
                    )
                    if placed == length:
                        break
                    server = servers[placed - 1] if placed else server
                vnf = as_index(first + placed)
                if origin + placed < following:
                    server = genes[as_index(origin + placed)]
                if not fits(catalogue, room, vnf, as_index(server)):
                    if nearby is not None:
                        server = nearest_other(catalogue, room, nearby, vnf, as_index(server))
                    if tables is not None:
                        server = follow_tables(catalogue, room, tables, vnf, server)
                    if afresh is not None:
                        server = search_afresh(catalogue, room, afresh, vnf, server)
                    if server == NOWHERE:
                        break
                _occupy(catalogue, room, census, is_crowded, tables, vnf, as_index(server), 1.0)
                if has_counters(catalogue):
                    claim(catalogue, room, vnf, server, end, position_of(end, placed))
                servers[as_index(placed)] = server
                placed += 1
            if placed == length:
                keep_instance(catalogue, output, number, as_index(end))
                end = position_of(end, length)
                continue
            for link in range(placed):
                vnf, server = first + link, servers[link]
                _occupy(catalogue, room, census, is_crowded, tables, vnf, server, -1.0)
                if has_counters(catalogue):
                    release(catalogue, room, position_of(end, link))
                if nearby is not None:
                    note_release(nearby, server)
                if afresh is not None:
                    reopen_rack(afresh, server)
            if not is_crowded:
                take_census(census, room)
                is_crowded = True
        layout_starts[row + 1] = end


@inlined
def _occupy(
    catalogue: Catalogue,
    room: Room,
    census: Census,
    is_crowded: bool,
    tables: Tables | None,
    vnf: int,
    server: int,
    copies: float,
) -> None:
    if is_crowded:
        count_server(census, room, server, -1)
    occupy(catalogue, room, vnf, server, copies)
    if is_crowded:
        count_server(census, room, server, 1)
    if tables is not None:
        update_tables(tables, room, server)
