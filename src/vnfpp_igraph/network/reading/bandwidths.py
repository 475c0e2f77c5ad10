"""The bandwidths that links state, under whichever name and in whichever unit."""

import igraph
import numpy as np

from ...arrays import Flags, Floats
from ...errors import counted
from ...limits import MIN_RATE
from ...units.quantities import BANDWIDTH, BIT_RATE, Quantity, checked_unit, split_heading, unit_of
from ..units import IMPLIED_UNITS, graph_has_units, record_unit, units_of
from ..values import folded
from .attributes import Attributes, Column, the_attributes
from .link_values import check_heading, fill_gaps, option_value
from .options import TopologyOptions

BANDWIDTH_REMEDY = "--bandwidth-unit Mbps"
_BIT_PER_SECOND = Quantity(1, BIT_RATE)
_BANDWIDTH_NAMES = ("bandwidth", "speed", "linkspeedraw", "linkspeed", "linkbandwidth", "bw")
# An option gave a unit of bandwidth, so the problem has units, though no attribute is in it.
_GIVEN = "bandwidth_unit"


def store_bandwidths(links: Attributes, options: TopologyOptions) -> None:
    """Apply the options. Without them, bandwidths stay as written until a problem needs them."""
    graph = links.rows.graph
    if options.bandwidth_attr:
        attribute = links.demand(options.bandwidth_attr, "--bandwidth-attr")
        links.notes.inform(f"Bandwidths come from the attribute {attribute!r}.")
        _bandwidth_column(links, attribute)
        if folded(attribute) != "bandwidth":
            was_settled = "bandwidth" in units_of(graph)
            links.store("bandwidth", links.values(attribute))
            record_unit(graph, "bandwidth", _unit_in_name(attribute), IMPLIED_UNITS)
            if was_settled:
                record_unit(graph, _GIVEN, _BIT_PER_SECOND)
    unit = checked_unit(options.bandwidth_unit, "", BANDWIDTH) if options.bandwidth_unit else None
    if unit is None and options.link_speed is None:
        return
    if has_unit := bool(unit or unit_of(options.link_speed) or graph_has_units(graph)):
        record_unit(graph, _GIVEN, _BIT_PER_SECOND)
    bandwidth = bandwidths(links, has_unit, unit)
    if options.link_speed is not None:
        value = option_value(options.link_speed, "--link-speed", unit, has_unit, "25Gbps")
        fill_gaps(links, bandwidth, value, "bandwidth", "--link-speed")
    if np.isnan(bandwidth).all():
        links.notes.warn("No link has a 'bandwidth' or 'speed'; see --bandwidth-attr.")
        return
    links.store("bandwidth", [None if b != b else b for b in bandwidth.tolist()])
    if has_unit:
        record_unit(graph, "bandwidth", _BIT_PER_SECOND)
        record_unit(graph, _GIVEN, None)


def record_bandwidths_have_units(graph: igraph.Graph) -> None:
    """Give the problem units, which a graph's own bandwidths do not."""
    record_unit(graph, _GIVEN, _BIT_PER_SECOND)


def bandwidth_attributes(links: Attributes) -> list[str]:
    # The Topology Zoo's bare `LinkSpeed` has its unit in another attribute.
    return [
        name
        for name, unit in links.with_units(_BANDWIDTH_NAMES, BANDWIDTH)
        if folded(name) != "linkspeed" or links.has_units(name, BANDWIDTH)
    ]


def bandwidths(links: Attributes, has_units: bool, unit: Quantity | None = None) -> Floats:
    """Return each link's bandwidth, or NaN. `unit` is that of bare numbers."""
    graph, used = links.rows.graph, []
    recorded = units_of(graph, IMPLIED_UNITS) | units_of(graph)
    bandwidth = np.full(len(links.rows), np.nan)
    for name in bandwidth_attributes(links):
        gaps = np.isnan(bandwidth)
        if not gaps.any():
            break
        column = _bandwidth_column(links, name, gaps)
        known = recorded.get(folded(name)) if name == "bandwidth" else None
        known = known or _unit_in_name(name) or unit
        if known is None and column.unit is None and not has_units:
            known = _BIT_PER_SECOND
        elif not has_units:
            links.notes.warn(
                f"Read {name!r} as bits per unit of time, which makes the unit a second, though "
                "the services' rates have none."
            )
        values = column.in_base_unit(known, BANDWIDTH_REMEDY)
        if not np.isnan(values).all():
            bandwidth[gaps] = values[gaps]
            used.append(name)
    if used and used != ["bandwidth"]:
        links.notes.inform(f"Bandwidths come from {the_attributes(used)}.")
    if zeros := np.count_nonzero(bandwidth == 0):
        links.notes.warn(f"Read a bandwidth of 0 as none stated, on {counted(zeros, 'link')}.")
    return np.where(bandwidth < MIN_RATE, np.nan, bandwidth)


def _bandwidth_column(links: Attributes, name: str, rows: Flags | None = None) -> Column:
    check_heading(links, name, BANDWIDTH, "Speed (Gbps)")
    return links.column(name, BANDWIDTH, rows=rows)


def _unit_in_name(name: str) -> Quantity | None:
    return _BIT_PER_SECOND if folded(name) == "linkspeedraw" else split_heading(name, BANDWIDTH)[1]
