"""What the rules' tables leave open while VNFs are being placed. Every kernel obeys them here."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..compiler.decorators import inlined, routine
from .catalogue import SIZE, Catalogue
from .layout import COPIES, POOL, SERVER, position_of, service_at
from .pools import NO_POOL

NOWHERE = -1
# Half of what the checker allows, so that no order of summing can make a server overfull.
SLACK = 1 + 5e-10

# In a hash table with chaining. A key stands for a counter, a group and a domain. Its tally for an
# owner counts that owner's VNFs there, and its tally for a negative owner counts the owners.
_TALLY = record_type(key="i8", owner="i8", count="i4", next="i4")
# The two tallies that a placed VNF adds to.
_CLAIM = record_type(own="i4", owners="i4")
_SPARE = record_type(released="i4", untouched="i4")  # where each kind of unused tally begins


class Room(NamedTuple):
    """One thread's account of free capacity, and of what each domain holds."""

    free: Floats  # by server and resource
    buckets: Ints
    tallies: Records
    spare: Records  # one record
    claims: Records  # by position in a layout, and counter
    placing: Ints  # one number: the instance being placed


def new_room(catalogue: Catalogue) -> Room:
    buckets = 4 << len(catalogue.capacity).bit_length() if len(catalogue.counters) else 1
    return Room(
        catalogue.capacity * SLACK,
        np.full(buckets, NOWHERE, np.int32),
        np.zeros(0, _TALLY),
        np.array([(NOWHERE, 0)], _SPARE),
        np.zeros(0, _CLAIM),
        np.zeros(1, np.int32),
    )


def with_positions(room: Room, catalogue: Catalogue, positions: int) -> Room:
    """Return a room to be emptied, with space for the claims of a layout of that length."""
    needed = positions * len(catalogue.counters)
    if needed <= len(room.claims):
        return room
    return room._replace(tallies=np.zeros(2 * needed, _TALLY), claims=np.zeros(needed, _CLAIM))


@inlined
def empty_servers(catalogue: Catalogue, room: Room) -> None:
    free, capacity = room.free.flat, catalogue.capacity.flat
    for entry in range(room.free.size):
        free[entry] = capacity[entry] * SLACK
    for bucket in range(len(room.buckets)):
        room.buckets[bucket] = NOWHERE
    room.spare[0].released, room.spare[0].untouched = NOWHERE, 0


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
    return catalogue.allowed[catalogue.vnfs[vnf].mask, server] and not (
        has_counters(catalogue) and is_domain_full(catalogue, room, vnf, server)
    )


@inlined
def has_counters(catalogue: Catalogue) -> bool:
    return len(catalogue.counters) > 0


@routine
def is_domain_full(catalogue: Catalogue, room: Room, vnf: int, server: int) -> bool:
    """Tell whether other owners reach some counter's limit. The VNF may be there already."""
    for counter in range(len(catalogue.counters)):
        if catalogue.members[counter, vnf].group >= 0:
            key = _key_of(catalogue, counter, vnf, server)
            own, everyone = _owners_of(catalogue, counter, vnf, room.placing[0])
            owners = _find(room, key, everyone)
            if owners != NOWHERE:
                others = room.tallies[owners].count - int(_find(room, key, own) != NOWHERE)
                if others >= catalogue.counters[counter].limit:
                    return True
    return False


@inlined
def occupy(catalogue: Catalogue, room: Room, vnf: int, server: int, copies: float) -> None:
    """Take a VNF's share of a server's resources; with -1 copies, give it back."""
    room.free[server, 0] -= copies * catalogue.demand[vnf, 0]  # apart, as most problems end here
    for resource in range(1, room.free.shape[1]):
        room.free[server, resource] -= copies * catalogue.demand[vnf, resource]


@routine
def claim(
    catalogue: Catalogue, room: Room, vnf: int, server: int, instance: int, position: int
) -> None:
    """Count a VNF of an instance in its server's domains, until its position is released."""
    for counter in range(len(catalogue.counters)):
        held = room.claims[position * len(catalogue.counters) + counter]
        held.own = NOWHERE
        if catalogue.members[counter, vnf].group >= 0:
            key = _key_of(catalogue, counter, vnf, server)
            own, everyone = _owners_of(catalogue, counter, vnf, instance)
            held.own, held.owners = _tally_for(room, key, own), _tally_for(room, key, everyone)
            room.tallies[held.owners].count += int(room.tallies[held.own].count == 0)
            room.tallies[held.own].count += 1


@routine
def release(catalogue: Catalogue, room: Room, position: int) -> None:
    for counter in range(len(catalogue.counters)):
        held = room.claims[position * len(catalogue.counters) + counter]
        if held.own != NOWHERE and _count_down(room, held.own):
            _count_down(room, held.owners)


@inlined
def count_misfits(catalogue: Catalogue, room: Room, layout: Ints, pools: Ints) -> int:
    """Count the VNFs and the rows of pools that the tables do not let join those before them."""
    empty_servers(catalogue, room)
    misfits = start = 0
    while start < len(layout):
        service = catalogue.services[service_at(layout, start)]
        room.placing[0] = start
        for link in range(service.length):
            vnf, position = service.first_vnf + link, position_of(start, link)
            if catalogue.vnfs[vnf].pool == NO_POOL:
                misfits += not fits(catalogue, room, vnf, layout[position])
                occupy(catalogue, room, vnf, layout[position], 1.0)
            else:
                misfits += not admits(catalogue, room, vnf, layout[position])
            if has_counters(catalogue):
                claim(catalogue, room, vnf, layout[position], start, position)
        start = position_of(start, service.length)
    for row in range(len(pools)):
        vnf, server = catalogue.pools[pools[row, POOL]].vnf, pools[row, SERVER]
        occupy(catalogue, room, vnf, server, float(pools[row, COPIES]))
        is_barred = not catalogue.allowed[catalogue.vnfs[vnf].mask, server]
        for resource in range(room.free.shape[1]):
            is_barred |= room.free[server, resource] < 0.0
        misfits += is_barred
    return misfits


@inlined
def _key_of(catalogue: Catalogue, counter: int, vnf: int, server: int) -> int:
    group = catalogue.members[counter, vnf].group * len(catalogue.counters) + counter
    return group * catalogue.domains.shape[1] + catalogue.domains[counter, server]


@inlined
def _owners_of(catalogue: Catalogue, counter: int, vnf: int, instance: int) -> tuple[int, int]:
    """Return a VNF's owner, and the negative number under which owners are counted with it."""
    kind = catalogue.counters[counter]
    first = instance * len(catalogue.vnfs) * int(kind.owners_by_instance | kind.groups_by_instance)
    everyone = -1 - instance * int(kind.groups_by_instance)
    return first + catalogue.members[counter, vnf].owner, everyone


@inlined
def _bucket_of(room: Room, key: int, owner: int) -> int:
    mixed = ((key & 0x7FFFFFFF) + (owner & 0x7FFFFFFF) * 40503) & 0x7FFFFFFF
    return ((mixed * 2654435761) >> 15) & (len(room.buckets) - 1)


@routine
def _find(room: Room, key: int, owner: int) -> int:
    entry = room.buckets[_bucket_of(room, key, owner)] + 0
    while entry != NOWHERE:
        if room.tallies[entry].key == key and room.tallies[entry].owner == owner:
            break
        entry = room.tallies[entry].next + 0
    return entry


@routine
def _tally_for(room: Room, key: int, owner: int) -> int:
    """Find a tally, or start one at nought."""
    entry, spare = _find(room, key, owner), room.spare[0]
    if entry != NOWHERE:
        return entry
    if spare.released != NOWHERE:
        entry = spare.released + 0
        spare.released = room.tallies[entry].next
    else:
        entry = spare.untouched + 0
        spare.untouched += 1
    tally, bucket = room.tallies[entry], _bucket_of(room, key, owner)
    tally.key, tally.owner, tally.count = key, owner, 0
    tally.next, room.buckets[bucket] = room.buckets[bucket], entry
    return entry


@routine
def _count_down(room: Room, entry: int) -> bool:
    """Take one off a tally, and tell whether that ended it."""
    tally, spare = room.tallies[entry], room.spare[0]
    tally.count -= 1
    if tally.count > 0:
        return False
    bucket = _bucket_of(room, tally.key, tally.owner)
    earlier = room.buckets[bucket]
    if earlier == entry:
        room.buckets[bucket] = tally.next
    else:
        while room.tallies[earlier].next != entry:
            earlier = room.tallies[earlier].next
        room.tallies[earlier].next = tally.next
    tally.next, spare.released = spare.released, entry
    return True
