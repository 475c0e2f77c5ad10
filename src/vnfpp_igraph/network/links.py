"""The links of one problem as arrays, with parallel links bundled by their route weight."""

from typing import NamedTuple

import igraph
import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import InputError, counted, some_of
from ..limits import MAX_QUEUE_LENGTH, MIN_RATE
from ..units.quantities import COUNT, TIME
from .network import DEFAULT_LINK_QUEUE_LENGTH, TIE
from .notes import Notes
from .reading.attributes import Attributes, link_attributes
from .reading.bandwidths import bandwidth_attributes, bandwidths
from .reading.bundles import MEMBERS, restore_parallel_links
from .reading.delays import delays_in_seconds

_LIKE_A_BANDWIDTH = ".*(speed|band?wi|capacity|throughput|rate|bps).*|cap"


class Links(NamedTuple):
    """Named as in `Network`."""

    delay: Floats
    weight: Floats | None
    bandwidth: Floats
    link_queue_length: Ints
    hops_break_ties: bool


def read_links(
    graph: igraph.Graph, route_by: str, has_units: bool, counts_bits: bool, notes: Notes
) -> Links:
    """Read the links of a prepared graph. Bandwidths are read only if it `counts_bits`."""
    count = graph.ecount()
    bundle = np.arange(count)
    if MEMBERS in graph.es.attributes():
        graph = graph.copy()
        bundle = restore_parallel_links(graph)
    links = link_attributes(graph, notes)
    delay = np.nan_to_num(delays_in_seconds(links) if has_units else links.numbers("delay"))
    weight = _weights(links, route_by, delay)
    bandwidth = queue_length = np.full(len(bundle), np.nan)
    if counts_bits:
        bandwidth = bandwidths(links, has_units)
    elif unused := bandwidth_attributes(links):
        notes.warn(
            f"Did not use {some_of(unused)} of the links: bandwidth counts only when the services "
            "or options have units, or a service has a packet_size."
        )
    if not np.isnan(bandwidth).all():
        queue_length = links.column("queue_length", COUNT, 1, MAX_QUEUE_LENGTH, whole=True).numbers

    def least(values: Floats, among: Flags) -> Floats:
        result = np.full(count, np.nan)
        np.fmin.at(result, bundle[among], values[among])
        return result

    if len(bundle) > count:
        is_member = np.ones(len(bundle), bool)
        if weight is not None:
            lightest = least(weight, is_member)
            is_member, weight = weight <= lightest[bundle] * (1 + TIE), lightest
        if counts_bits or weight is not None:
            _note_bundles(links, bundle, is_member, [delay, bandwidth, queue_length])
        total = np.bincount(bundle[is_member], np.nan_to_num(bandwidth[is_member]), count)
        bandwidth = np.where(total > 0, total, np.nan)
        queue_length = least(queue_length, is_member)
        # With none of this in use, the edge's own delay counts, even beside members with none.
        is_plain = not has_units and weight is None
        delay = delay[:count] if is_plain else least(delay, is_member)
    if counts_bits:
        _note_bandwidths(links, bandwidth)
    return Links(
        delay,
        weight,
        np.where(np.isnan(bandwidth), np.inf, bandwidth),
        np.nan_to_num(queue_length, nan=DEFAULT_LINK_QUEUE_LENGTH).astype(np.int64),
        route_by == "delay",
    )


def _weights(links: Attributes, route_by: str, delay: Floats) -> Floats | None:
    if route_by == "hops":
        return None
    if route_by == "delay":
        if not delay.any():
            links.notes.warn(
                "No link has a delay, so --route-by delay counts hops; see --delay-attr and "
                "--delay-from-distance."
            )
        return delay
    attribute = links.demand(route_by, "--route-by")
    column = links.column(attribute, TIME if links.has_units(attribute, TIME) else COUNT, MIN_RATE)
    weight = column.in_base_unit(None, "") if column.unit else column.numbers
    for link in np.flatnonzero(np.isnan(weight))[:1].tolist():
        raise InputError(
            f"{links.notes.source}, {links.describe(link)}: it has no {attribute!r}, which "
            "--route-by needs on every link; give it a positive number."
        )
    return weight


def _note_bandwidths(links: Attributes, bandwidth: Floats) -> None:
    unstated = np.count_nonzero(np.isnan(bandwidth))
    if 0 < unstated < len(bandwidth):
        links.notes.warn(
            f"No bandwidth, and so no queue, on {counted(unstated, 'link')}, such as "
            f"{links.describe(int(np.isnan(bandwidth).argmax()))}, though others have one. "
            "--link-speed fills in."
        )
    elif unstated and (likely := links.matching(_LIKE_A_BANDWIDTH)):
        links.note_unused(likely[0], "as the links' bandwidth", "--bandwidth-attr")


def _note_bundles(links: Attributes, bundle: Ints, is_member: Flags, columns: list[Floats]) -> None:
    if idle := np.count_nonzero(~is_member):
        links.notes.warn(
            f"Routes avoid {counted(idle, 'parallel link')} beside one of less weight, such as "
            f"{links.describe(int(np.argmin(is_member)))}."
        )
    members = np.flatnonzero(is_member)
    values = np.nan_to_num(np.column_stack(columns)[members], nan=-1.0)
    kinds = np.unique(np.column_stack([bundle[members], values]), axis=0)[:, 0].astype(int)
    if len(uneven := np.flatnonzero(np.bincount(kinds) > 1)):
        links.notes.warn(
            f"The members of {counted(len(uneven), 'bundle')} of parallel links differ, as on "
            f"{links.describe(int(uneven[0]))}. A bundle has the sum of their stated bandwidths, "
            "and the least of their delays and queue lengths."
        )
    elif len(members) > bundle.max() + 1 and not np.isnan(columns[1]).all():
        links.notes.inform("Parallel links form bundles, with the sum of their bandwidths.")
