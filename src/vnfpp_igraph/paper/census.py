"""Counts servers by free capacity, to drop a hopeless instance without searching the network."""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..compiler.decorators import inlined
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import SLACK, Room

_BANDS = 256


class Census(NamedTuple):
    servers: Ints  # by band of free capacity
    highest: Ints  # one number: no band above it has a server
    band_width: float


def new_census(catalogue: Catalogue) -> Census:
    width = float(catalogue.capacity[:, SIZE].max()) * SLACK / (_BANDS - 0.5)
    return Census(np.zeros(_BANDS, np.int64), np.zeros(1, np.int64), width or 1.0)


@inlined
def take_census(census: Census, room: Room) -> None:
    for band in range(_BANDS):
        census.servers[band] = 0
    for server in range(len(room.free)):
        count_server(census, room, server, 1)


@inlined
def count_server(census: Census, room: Room, server: int, change: int) -> None:
    band = int(room.free[server, SIZE] / census.band_width)
    census.servers[band] += change
    census.highest[0] = max(census.highest[0], band)


@inlined
def is_hopeless(census: Census, catalogue: Catalogue, first_vnf: int, length: int) -> bool:
    """Tell whether a chain has more VNFs of some size than there can be places for them."""
    while census.highest[0] > 0 and census.servers[census.highest[0]] == 0:
        census.highest[0] -= 1
    for number in range(first_vnf, first_vnf + length):
        vnf, band, places = catalogue.vnfs[number], census.highest[0], 0.0
        size = catalogue.demand[number, SIZE]
        while size > 0 and places < vnf.no_smaller:
            each = np.floor((band + 1) * census.band_width * SLACK / size)
            if band < 0 or each < 1:
                return True
            places += census.servers[band] * each
            band -= 1
    return False
