"""What the rules' tables leave open while VNFs are being placed. Every kernel obeys them here."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..compiler.decorators import inlined, routine
from .catalogue import SIZE, Catalogue

NOWHERE = -1
# Half of what the checker allows, so that no order of summing can make a server overfull.
SLACK = 1 + 5e-10

# A placed VNF's hold on its domain for its group, in a hash table with chaining.
_CLAIM = record_type(key="i8", instance="i4", next="i4")


class Room(NamedTuple):
    """One thread's account of free capacity and taken domains."""

    free: Floats  # by server and resource
    buckets: Ints
    claims: Records  # by position in a layout, and counter
    placing: Ints  # one number: the instance being placed, whose own claims do not bar it


def new_room(catalogue: Catalogue) -> Room:
    buckets = 2 << len(catalogue.capacity).bit_length() if len(catalogue.groups) else 1
    return Room(
        catalogue.capacity * SLACK,
        np.full(buckets, NOWHERE, np.int32),
        np.zeros(0, _CLAIM),
        np.full(1, NOWHERE, np.int32),
    )


def with_positions(room: Room, catalogue: Catalogue, positions: int) -> Room:
    """Return the room, with space for the claims of a layout of that length."""
    needed = positions * len(catalogue.groups)
    return room if needed <= len(room.claims) else room._replace(claims=np.zeros(needed, _CLAIM))


@inlined
def empty_servers(catalogue: Catalogue, room: Room) -> None:
    free, capacity = room.free.flat, catalogue.capacity.flat
    for entry in range(room.free.size):
        free[entry] = capacity[entry] * SLACK
    for bucket in range(len(room.buckets)):
        room.buckets[bucket] = NOWHERE


@inlined
def fits(catalogue: Catalogue, room: Room, vnf: int, server: int) -> bool:
    """Tell whether every table lets a VNF go on a server."""
    if catalogue.demand[vnf, SIZE] > room.free[server, SIZE]:
        return False
    if catalogue.is_plain:
        return True
    for resource in range(1, room.free.shape[1]):
        if catalogue.demand[vnf, resource] > room.free[server, resource]:
            return False
    return admits(catalogue, room, vnf, server)


@inlined
def admits(catalogue: Catalogue, room: Room, vnf: int, server: int) -> bool:
    """Tell whether the masks and counters let a VNF go on a server, however full it is."""
    kind = catalogue.vnfs[vnf]
    return catalogue.allowed[kind.mask, server] and not (
        len(catalogue.groups) > 0
        and is_domain_taken(catalogue.groups, catalogue.domains, room, kind.service, server)
    )


@routine
def is_domain_taken(groups: Ints, domains: Ints, room: Room, service: int, server: int) -> bool:
    for counter in range(len(groups)):
        key = _key_of(groups, domains, counter, service, server)
        entry = room.buckets[_bucket_of(room, key)] if key >= 0 else NOWHERE
        while entry != NOWHERE:
            if room.claims[entry].key == key and room.claims[entry].instance != room.placing[0]:
                return True
            entry = room.claims[entry].next
    return False


@inlined
def occupy(catalogue: Catalogue, room: Room, vnf: int, server: int, copies: float) -> None:
    """Take a VNF's share of a server's resources; with -1 copies, give it back."""
    room.free[server, 0] -= copies * catalogue.demand[vnf, 0]  # apart, as most problems end here
    for resource in range(1, room.free.shape[1]):
        room.free[server, resource] -= copies * catalogue.demand[vnf, resource]


@routine
def claim_domains(
    groups: Ints, domains: Ints, room: Room, service: int, server: int, instance: int, position: int
) -> None:
    """Keep other instances out of the domains of the VNF at a position in a layout."""
    for counter in range(len(groups)):
        entry = position * len(groups) + counter
        claim = room.claims[entry]
        claim.key, claim.instance = _key_of(groups, domains, counter, service, server), instance
        if claim.key >= 0:
            bucket = _bucket_of(room, claim.key)
            claim.next, room.buckets[bucket] = room.buckets[bucket], entry


@routine
def release_domains(counters: int, room: Room, position: int) -> None:
    for entry in range(position * counters, (position + 1) * counters):
        if room.claims[entry].key >= 0:
            bucket = _bucket_of(room, room.claims[entry].key)
            earlier = room.buckets[bucket]
            if earlier == entry:
                room.buckets[bucket] = room.claims[entry].next
                continue
            while room.claims[earlier].next != entry:
                earlier = room.claims[earlier].next
            room.claims[earlier].next = room.claims[entry].next


@inlined
def count_misfits(catalogue: Catalogue, room: Room, layout: Ints) -> int:
    """Count the VNFs of a layout that the tables do not let join those before them."""
    empty_servers(catalogue, room)
    misfits = start = 0
    while start < len(layout):
        number = ~layout[start]
        service = catalogue.services[number]
        room.placing[0] = start
        for link in range(service.length):
            vnf, position = service.first_vnf + link, start + 1 + link
            misfits += not fits(catalogue, room, vnf, layout[position])
            occupy(catalogue, room, vnf, layout[position], 1.0)
            if len(catalogue.groups):
                groups, domains = catalogue.groups, catalogue.domains
                claim_domains(groups, domains, room, number, layout[position], start, position)
        start += 1 + service.length
    return misfits


@inlined
def _key_of(groups: Ints, domains: Ints, counter: int, service: int, server: int) -> int:
    """Negative for a service in no group."""
    group = groups[counter, service] * len(groups) + counter
    return group * domains.shape[1] + domains[counter, server]


@inlined
def _bucket_of(room: Room, key: int) -> int:
    return (((key & 0x7FFFFFFF) * 2654435761) >> 15) & (len(room.buckets) - 1)
