"""Fits a partial layout to the tables with few moves: some fresh attempts, then second thoughts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...arrays import Ints
from ...problem.layout import instance_starts, services_in
from ..guided.context import Context
from ..guided.parameters import PARAMETERS
from .eviction import Evictions
from .lodging import Lodging

# The attempts at least, and at most while none succeeds.
_ATTEMPTS, _MOST_ATTEMPTS = 2, 16
# Second thoughts end after so many without a gain, or once they have read so many genes.
_PATIENCE, _GENES_IN_ALL = 150, 3_000_000
_NOISE = 0.3


class Outcome(NamedTuple):
    partial_layout: Ints
    is_complete: bool
    forced: int  # the fewest moves seen that clear what breaks a table, before anything is placed


def make_room(
    context: Context, partial_layout: Ints, random: Generator, insert: Callable[[Ints], Ints | None]
) -> Outcome:
    """`insert` places a layout's waiting VNFs well, if it can do so without moving others."""
    moves, needed = context.engine.moves, context.allocation.floor
    layouts: list[Ints] = []
    lodgings: list[Lodging] = []
    forced = context.engine.homes.all_gone
    # Over many VNFs luck evens out, so a second attempt differs only by how it chains them.
    is_large = len(partial_layout) > PARAMETERS.most_opened
    least = 1 if is_large and not len(context.engine.catalogue.spread_groups) else _ATTEMPTS
    for attempt in range(_MOST_ATTEMPTS):
        lodging = Lodging(
            context, _rechained(context, partial_layout) if attempt % 2 else partial_layout, needed
        )
        evictions = Evictions(context, lodging, random, _NOISE * attempt / (attempt + 4))
        lodging.drop_surplus()
        lodging.separate(random)
        evictions.relieve_overfull()
        cleared = lodging.partial_layout()
        forced = min(forced, moves(cleared)[0])
        if (layout := insert(cleared)) is not None:
            layouts.append(layout)
        elif evictions.place_all():
            lodgings.append(lodging)
        if (layouts and not forced) or (attempt + 1 >= least and (layouts or lodgings)):
            break
    if lodgings:
        best = min(lodgings, key=lambda each: moves(each.partial_layout())[0])
        layouts.append(_reconsidered(context, best, forced, random))
    return Outcome(
        min(layouts or [cleared], key=lambda each: moves(each)[0]), bool(layouts), forced
    )


def _reconsidered(context: Context, lodging: Lodging, forced: int, random: Generator) -> Ints:
    """Undo a few evictions and make them again, for as long as that saves moves."""
    layout, failures = lodging.partial_layout(), 0
    least = context.engine.moves(layout)[0]
    for _ in range(_GENES_IN_ALL // len(layout)):
        if least <= forced or failures >= min(_PATIENCE, 20 * (least - forced)):
            break
        twin = lodging.second_thoughts(random)
        evictions = Evictions(context, twin, random, _NOISE * random.random())
        evictions.relieve_overfull()
        failures += 1
        if (
            evictions.place_all(patience=2)
            and (moves := context.engine.moves(twin.partial_layout())[0]) <= least
        ):
            lodging, least, failures = twin, moves, failures * (moves == least)
    return lodging.partial_layout()


def _rechained(context: Context, partial_layout: Ints) -> Ints:
    """Chain each spread service's VNFs anew, by domain. That moves none, and may part them."""
    catalogue, partial_layout = context.engine.catalogue, partial_layout.copy()
    starts, owners = instance_starts(partial_layout), services_in(partial_layout)
    for group, domain in zip(catalogue.spread_groups, catalogue.spread_domains, strict=True):
        domain = np.append(domain, len(domain))
        for service in np.flatnonzero(group >= 0):
            links = np.arange(catalogue.services["length"][service])
            genes = starts[owners == service, None] + 1 + links
            places = domain[np.minimum(partial_layout[genes], len(domain) - 1)]
            order = np.argsort(places, axis=0, kind="stable")
            partial_layout[genes] = np.take_along_axis(partial_layout[genes], order, axis=0)
    return partial_layout
