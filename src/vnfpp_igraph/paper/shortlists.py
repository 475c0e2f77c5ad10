"""The first few servers that the `cached` strategy tries from each server, in one small table.

Nineteen in twenty VNFs land on one of them, without a look at the racks or their orders.
"""

import numpy as np

from ..arrays import Ints
from ..compiler.decorators import inlined
from ..compiler.hints import as_index
from ..problem.catalogue import Catalogue
from ..problem.room import Room
from .cached import Nearby

_LENGTH = 8


def shortlists_of(nearby: Nearby) -> Ints:
    """Return the rows end to end. One stops short where `last_seat` would decide, and repeats."""
    racks, orders = nearby.racks, nearby.orders
    seats, own = np.diff(racks.start), racks.rack_of
    first, known = racks.start[own], np.diff(orders.start)[own]
    lists = np.empty((len(own), _LENGTH), np.int32)
    is_alone = seats[own] == 1  # as are the servers of all the racks so far
    for place in range(1, _LENGTH + 1):
        rack = orders.racks[orders.start[own] + np.minimum(place, known - 1)]
        is_alone &= seats[rack] == 1
        in_rack = first + (racks.seat - first + place) % seats[own]
        lists[:, place - 1] = racks.members[np.where(is_alone, racks.start[rack], in_rack)]
    return lists.ravel()


@inlined
def place_from_shortlists(
    catalogue: Catalogue,
    room: Room,
    nearby: Nearby,
    shortlists: Ints,
    vnfs: tuple[int, int],
    here: int,
    out: Ints,
) -> int:
    """Place a range of VNFs in turn, each from the one before, while the shortlists have room.

    Write their servers to `out`, and return how many there are. They are the servers that
    `nearest_other` would find, but only a plain catalogue can be served so quickly.
    """
    sizes, free, (first, end) = catalogue.demand.flat, room.free.flat, vnfs
    racks = nearby.racks
    for placed in range(end - first):
        size = sizes[first + placed]
        if size > free[here]:
            row = here * _LENGTH
            for place in range(_LENGTH):
                here = as_index(shortlists[row + place])
                if size <= free[here]:
                    break
            else:
                return placed
            nearby.last_seat[as_index(racks.rack_of[here])] = racks.seat[here]
        free[here] -= size
        out[placed] = here
    return end - first
