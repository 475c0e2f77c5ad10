"""What is left of each server while VNFs are being placed."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import inlined
from .catalogue import Catalogue

NOWHERE = -1
# Half of what the checker allows, so that no order of summing can make a server overfull.
SLACK = 1 + 5e-10


class Room(NamedTuple):
    """One thread's account of free capacity."""

    free: Floats
    extra_free: Floats
    barred: Ints  # by server: a spread service that already has an instance there


def new_room(catalogue: Catalogue) -> Room:
    return Room(
        catalogue.capacity * SLACK,
        catalogue.extra_capacity * SLACK,
        np.full(len(catalogue.capacity), NOWHERE, np.int32),
    )


@inlined
def empty_servers(catalogue: Catalogue, room: Room) -> None:
    for server in range(len(room.free)):
        room.free[server] = catalogue.capacity[server] * SLACK
        room.barred[server] = NOWHERE
    for resource in range(room.extra_free.shape[1]):
        for server in range(len(room.free)):
            room.extra_free[server, resource] = catalogue.extra_capacity[server, resource] * SLACK


@inlined
def meets_rules(catalogue: Catalogue, room: Room, vnf: int, server: int) -> bool:
    """Tell whether a server suits a VNF in everything but its `size`."""
    if not catalogue.has_server_rules:
        return True
    kind = catalogue.vnfs[vnf]
    if not catalogue.allowed[kind.needs, server] or room.barred[server] == kind.service:
        return False
    for resource in range(room.extra_free.shape[1]):
        if catalogue.extra_sizes[vnf, resource] > room.extra_free[server, resource]:
            return False
    return True


@inlined
def fits(catalogue: Catalogue, room: Room, vnf: int, server: int) -> bool:
    return catalogue.vnfs[vnf].size <= room.free[server] and meets_rules(
        catalogue, room, vnf, server
    )


@inlined
def occupy(catalogue: Catalogue, room: Room, vnf: int, server: int, copies: float) -> None:
    """Take a VNF's share of a server; with -1 copies, give it back."""
    room.free[server] -= copies * catalogue.vnfs[vnf].size
    for resource in range(room.extra_free.shape[1]):
        room.extra_free[server, resource] -= copies * catalogue.extra_sizes[vnf, resource]
