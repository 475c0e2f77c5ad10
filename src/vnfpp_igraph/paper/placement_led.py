"""Decoding for the placement-led baseline, which knows the string of servers but not the network.

A genotype is pairs of `~vnf` and server, in server order. VNFs that no chain takes up are left out
of the layout, so they cost no energy.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.decorators import inlined, kernel
from ..problem.catalogue import SIZE, Catalogue
from ..problem.layout import position_of
from ..problem.room import (
    NOWHERE,
    Room,
    claim,
    empty_servers,
    fits,
    has_counters,
    is_domain_full,
    new_room,
    occupy,
    release,
    with_positions,
)
from .decoding import Output, keep_instance, new_output, start_output


class StringCopies(NamedTuple):
    """Where the genotype's VNFs ended up."""

    by_gene: Ints
    start: Ints  # by VNF: where its copies begin in `servers`
    unused: Ints  # by VNF: how many of them no chain has taken
    servers: Ints
    most_free: Floats  # a binary tree over the string of servers, its root at 1


class PlacementLedDecoder:
    """One thread's decoder."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._room = catalogue, new_room(catalogue)

    def decode_joined(self, genes: Ints, starts: Ints) -> tuple[Ints, Ints]:
        catalogue = self._catalogue
        longest, vnfs = int(np.diff(starts).max()) // 2, len(catalogue.vnfs)
        copies = StringCopies(
            by_gene=np.empty(longest, np.int32),
            start=np.empty(vnfs, np.int32),
            unused=np.empty(vnfs, np.int32),
            servers=np.empty(longest, np.int32),
            most_free=np.full(2 << len(catalogue.capacity).bit_length(), -1.0),
        )
        output, layout_starts = new_output(catalogue, len(genes)), np.zeros_like(starts)
        self._room = with_positions(self._room, catalogue, len(genes))
        _decode_all(genes, starts, output, layout_starts, catalogue, self._room, copies)
        return output.layouts, layout_starts


@kernel
def _decode_all(
    genes: Ints,
    starts: Ints,
    output: Output,
    layout_starts: Ints,
    catalogue: Catalogue,
    room: Room,
    copies: StringCopies,
) -> None:
    for row in range(len(starts) - 1):
        genotype = genes[starts[row] : starts[row + 1]]
        _repair(genotype, catalogue, room, copies)
        _group_copies(genotype, copies)
        layout_starts[row + 1] = _form_chains(output, layout_starts[row], catalogue, room, copies)


@inlined
def _repair(genotype: Ints, catalogue: Catalogue, room: Room, copies: StringCopies) -> None:
    """Leave the VNFs that fit, and move each other one to the nearest position with room."""
    empty_servers(catalogue, room)
    for gene in range(len(genotype) // 2):
        vnf, server = ~genotype[2 * gene], genotype[2 * gene + 1]
        copies.by_gene[gene] = server if fits(catalogue, room, vnf, server) else NOWHERE
        if copies.by_gene[gene] != NOWHERE:
            occupy(catalogue, room, vnf, server, 1.0)
    tree = copies.most_free
    leaves = len(tree) // 2
    for server in range(len(room.free)):
        tree[leaves + server] = room.free[server, SIZE]
    for node in range(leaves - 1, 0, -1):
        tree[node] = max(tree[2 * node], tree[2 * node + 1])
    for gene in range(len(genotype) // 2):
        vnf, here = ~genotype[2 * gene], genotype[2 * gene + 1]
        if copies.by_gene[gene] != NOWHERE or catalogue.demand[vnf, SIZE] > tree[1]:
            continue
        server = NOWHERE
        for side in range(2):
            found = _next_with_room(catalogue, room, tree, vnf, here, side)
            if found != NOWHERE and (server == NOWHERE or abs(found - here) < abs(server - here)):
                server = found
        if server != NOWHERE:
            copies.by_gene[gene] = server
            occupy(catalogue, room, vnf, server, 1.0)
            node = leaves + server
            tree[node] = room.free[server, SIZE]
            while node > 1 and tree[node // 2] != max(tree[node], tree[node ^ 1]):
                tree[node // 2] = max(tree[node], tree[node ^ 1])
                node //= 2


@inlined
def _next_with_room(
    catalogue: Catalogue, room: Room, tree: Floats, vnf: int, here: int, side: int
) -> int:
    """Return the first suitable server to the left (`side` 0) or right (1) of `here`."""
    size, leaves = catalogue.demand[vnf, SIZE], len(tree) // 2
    node = leaves + here
    while node > 1:
        if node & 1 == side or tree[node ^ 1] < size:
            node //= 2
            continue
        node ^= 1
        while node < leaves:
            nearer = 2 * node + 1 - side
            node = nearer if tree[nearer] >= size else nearer ^ 1
        if fits(catalogue, room, vnf, node - leaves):
            return node - leaves
    return NOWHERE


@inlined
def _group_copies(genotype: Ints, copies: StringCopies) -> None:
    for vnf in range(len(copies.unused)):
        copies.unused[vnf] = 0
    for gene in range(len(genotype) // 2):
        copies.unused[~genotype[2 * gene]] += 1
    total = 0
    for vnf in range(len(copies.unused)):
        copies.start[vnf] = total
        total += copies.unused[vnf]
        copies.unused[vnf] = 0
    for gene in range(len(genotype) // 2):
        vnf = ~genotype[2 * gene]
        if copies.by_gene[gene] != NOWHERE:
            copies.servers[copies.start[vnf] + copies.unused[vnf]] = copies.by_gene[gene]
            copies.unused[vnf] += 1


@inlined
def _form_chains(
    output: Output, end: int, catalogue: Catalogue, room: Room, copies: StringCopies
) -> int:
    """From each first VNF, take the unused copy of each next one that is nearest in the string."""
    start_output(output)
    for number in range(len(catalogue.services)):
        service = catalogue.services[number]
        placed = service.length
        while placed == service.length and output.instances[number] < service.max_instances:
            placed = server = 0
            room.placing[0] = end
            while placed < service.length:
                server = _take_nearest(catalogue, room, copies, service.first_vnf + placed, server)
                if server == NOWHERE:
                    break
                output.layouts[position_of(end, placed)] = server
                if has_counters(catalogue):
                    vnf = service.first_vnf + placed
                    claim(catalogue, room, vnf, server, end, position_of(end, placed))
                placed += 1
            if placed == service.length:
                end = keep_instance(catalogue, output, number, end)
            elif has_counters(catalogue):
                for link in range(placed):
                    release(catalogue, room, position_of(end, link))
    return end


@inlined
def _take_nearest(
    catalogue: Catalogue, room: Room, copies: StringCopies, vnf: int, here: int
) -> int:
    first, nearest, least_gap = copies.start[vnf], NOWHERE, len(room.free)
    for entry in range(first, first + copies.unused[vnf]):
        server = copies.servers[entry]
        if abs(server - here) < least_gap and not (
            has_counters(catalogue) and is_domain_full(catalogue, room, vnf, server)
        ):
            nearest, least_gap = entry, abs(server - here)
    if nearest == NOWHERE:
        return NOWHERE
    server = copies.servers[nearest]
    copies.unused[vnf] -= 1
    copies.servers[nearest] = copies.servers[first + copies.unused[vnf]]
    return server
