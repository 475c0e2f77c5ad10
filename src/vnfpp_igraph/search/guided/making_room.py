"""Fits a sketch to the tables with few moves: some fresh attempts, then second thoughts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...arrays import Ints
from ...problem.layout import instance_starts, services_in
from .eviction import Evictions
from .guide import Guide
from .lodging import Lodging
from .parameters import PARAMETERS

# The attempts at least, and at most while none succeeds.
_ATTEMPTS, _MOST_ATTEMPTS = 2, 16
# Second thoughts end after so many without a gain, or once they have read so many genes.
_PATIENCE, _GENES_IN_ALL = 150, 3_000_000
_NOISE = 0.3


class Outcome(NamedTuple):
    sketch: Ints
    is_complete: bool
    forced: int  # the fewest moves seen that clear what breaks a table, before anything is placed


def make_room(
    guide: Guide, sketch: Ints, random: Generator, insert: Callable[[Ints], Ints | None]
) -> Outcome:
    """`insert` places a sketch's waiting VNFs well, if it can do so without moving others."""
    moves, needed = guide.engine.moves, guide.allocation.floor
    layouts: list[Ints] = []
    lodgings: list[Lodging] = []
    forced = guide.engine.homes.all_gone
    # Over many VNFs luck evens out, so a second attempt differs only by how it chains them.
    is_large = len(sketch) > PARAMETERS.most_opened
    least = 1 if is_large and not len(guide.engine.catalogue.groups) else _ATTEMPTS
    for attempt in range(_MOST_ATTEMPTS):
        lodging = Lodging(guide, _rechained(guide, sketch) if attempt % 2 else sketch, needed)
        evictions = Evictions(guide, lodging, random, _NOISE * attempt / (attempt + 4))
        lodging.drop_surplus()
        lodging.separate(random)
        evictions.relieve_overfull()
        cleared = lodging.sketch()
        forced = min(forced, moves(cleared)[0])
        if (layout := insert(cleared)) is not None:
            layouts.append(layout)
        elif evictions.place_all():
            lodgings.append(lodging)
        if (layouts and not forced) or (attempt + 1 >= least and (layouts or lodgings)):
            break
    if lodgings:
        best = min(lodgings, key=lambda each: moves(each.sketch())[0])
        layouts.append(_reconsidered(guide, best, forced, random))
    return Outcome(
        min(layouts or [cleared], key=lambda each: moves(each)[0]), bool(layouts), forced
    )


def _reconsidered(guide: Guide, lodging: Lodging, forced: int, random: Generator) -> Ints:
    """Undo a few evictions and make them again, for as long as that saves moves."""
    layout, failures = lodging.sketch(), 0
    least = guide.engine.moves(layout)[0]
    for _ in range(_GENES_IN_ALL // len(layout)):
        if least <= forced or failures >= min(_PATIENCE, 20 * (least - forced)):
            break
        twin = lodging.second_thoughts(random)
        evictions = Evictions(guide, twin, random, _NOISE * random.random())
        evictions.relieve_overfull()
        failures += 1
        if (
            evictions.place_all(patience=2)
            and (moves := guide.engine.moves(twin.sketch())[0]) <= least
        ):
            lodging, least, failures = twin, moves, failures * (moves == least)
    return lodging.sketch()


def _rechained(guide: Guide, sketch: Ints) -> Ints:
    """Chain each spread service's VNFs anew, by domain. That moves none, and may part them."""
    catalogue, sketch = guide.engine.catalogue, sketch.copy()
    starts, owners = instance_starts(sketch), services_in(sketch)
    for group, domain in zip(catalogue.groups, catalogue.domains, strict=True):
        domain = np.append(domain, len(domain))
        for service in np.flatnonzero(group >= 0):
            links = np.arange(catalogue.services["length"][service])
            genes = starts[owners == service, None] + 1 + links
            places = domain[np.minimum(sketch[genes], len(domain) - 1)]
            order = np.argsort(places, axis=0, kind="stable")
            sketch[genes] = np.take_along_axis(sketch[genes], order, axis=0)
    return sketch
