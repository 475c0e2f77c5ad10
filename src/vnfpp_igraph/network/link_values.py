"""The delays and bandwidths that links state, under whichever name and in whichever unit."""

import re

import numpy as np

from ..arrays import Floats
from ..errors import InputError, counted, some_of
from ..limits import MAX_NUMBER, MIN_RATE
from ..quantities import BANDWIDTH, BIT_RATE, SECONDS, TIME, Quantity, checked_unit, split_heading
from .attributes import Attributes, Column, folded, the_attributes
from .distances import fill_from_distance
from .options import TopologyOptions
from .units import IMPLIED_UNITS, graph_has_units, is_assumed, mark_assumed, record_unit, units_of

_SECOND, _BIT_PER_SECOND = Quantity(1, SECONDS), Quantity(1, BIT_RATE)
_DELAY_NAMES = ("delay", "latency", "linkdelay", "linklatency", "propagationdelay")
_BANDWIDTH_NAMES = ("bandwidth", "speed", "linkspeedraw", "linkbandwidth", "bw")
_DELAY_REMEDY = "--delay-unit ms"


def store_delays(links: Attributes, options: TopologyOptions) -> Floats | None:
    """Leave `delay` as numbers, in seconds if a unit is known. NaN is none; None is none at all."""
    graph, notes, scale = links.rows.graph, links.notes, options.delay_scale
    unit = checked_unit(options.delay_unit, "", TIME) if options.delay_unit else None
    if options.delay_attr:
        attribute = links.demand(options.delay_attr, "--delay-attr")
        notes.inform(f"Link delays come from the attribute {attribute!r}.")
        if attribute != "delay":
            record_unit(graph, "delay", None)
    elif found := links.find("delay"):
        attribute = found[0]
    else:
        for name in links.spellings("delay"):
            del links.rows[name]
        attribute = ""
    delay = _stated_delays(links, attribute, scale, unit) if attribute else None
    if delay is None and unit is not None and (bare := links.find(*_DELAY_NAMES)):
        notes.warn(f"Link delays come from the attribute {bare[0]!r}.")
        delay = _stated_delays(links, bare[0], scale, unit)
    if delay is None and scale is not None:
        notes.warn("Ignored --delay-scale, since no link has a 'delay'; see --delay-attr.")
    if delay is not None:
        links.store("delay", delay.tolist())
    if unit is not None or options.delay_from_distance:
        delay = delays_in_seconds(links)
        if options.delay_from_distance:
            fill_from_distance(links, delay)
        record_unit(graph, "delay", _SECOND)
        if np.isnan(delay).all() and not attribute:
            return None
        links.store("delay", delay.tolist())
        mark_assumed(links.rows, "delay", np.nan, ~np.isnan(delay))
    return delay


def _stated_delays(
    links: Attributes, attribute: str, scale: float | None, unit: Quantity | None
) -> Floats:
    graph = links.rows.graph
    column = links.column(attribute, TIME, most=MAX_NUMBER / max(scale or 1.0, 1.0))
    in_name = split_heading(attribute, TIME)[1]
    is_settled = "delay" in units_of(graph) and folded(attribute) == "delay"
    if scale is not None and not is_settled:
        which = "Link delays" if column.unit is None else "Link delays with no unit"
        links.notes.inform(f"{which} are multiplied by {scale:g}.")
    implied = units_of(graph, IMPLIED_UNITS).get("delay") if attribute == "delay" else None
    if column.unit is None and unit is None and not is_settled:
        # Without units, these are the numbers that count.
        if in_name is not None and scale != 0:
            record_unit(graph, "delay", in_name / (scale or 1.0), IMPLIED_UNITS)
        elif scale is not None:
            record_unit(graph, "delay", _SECOND, IMPLIED_UNITS)
        return column.numbers if scale is None else column.numbers * scale
    if is_settled:
        unit = units_of(graph)["delay"]
    elif in_name is not None:
        unit = in_name
    elif scale is not None:
        unit = (unit or _SECOND) * scale
    record_unit(graph, "delay", _SECOND)
    return column.in_base_unit(unit if unit is not None else implied, _DELAY_REMEDY)


def delays_in_seconds(links: Attributes) -> Floats:
    """Return the delays for a problem that has units, with NaN where a link states none."""
    graph = links.rows.graph
    unit = (units_of(graph, IMPLIED_UNITS) | units_of(graph)).get("delay")
    column = links.column("delay", TIME)
    delay = column.in_base_unit(unit, _DELAY_REMEDY)
    delay[is_assumed(links.rows, "delay", column.numbers)] = np.nan
    for name, in_name in links.with_units(_DELAY_NAMES, TIME):
        gaps = np.isnan(delay)
        if name == "delay" or not gaps.any() or not (in_name or links.has_units(name, TIME)):
            continue
        column = links.column(name, TIME, rows=gaps)
        if not np.isnan(column.numbers[gaps]).all():
            delay[gaps] = column.in_base_unit(in_name, _DELAY_REMEDY)[gaps]
            links.notes.inform(f"Link delays come from the attribute {name!r}.")
    return delay


def note_unused_delays(links: Attributes) -> bool:
    """For links that have no `delay`. Tell whether a problem with units will find one."""
    likely = [name for name in links.names() if re.search("(?i)delay|latency|^rtt|^pr$", name)]
    likely = links.find(*likely)
    timed = dict(links.with_units(_DELAY_NAMES, TIME))
    dormant = [n for n in likely if n in timed and (timed[n] or links.has_units(n, TIME))]
    if dormant and not graph_has_units(links.rows.graph):
        links.notes.warn(
            f"Did not use {some_of(dormant)} as the link delay, unless the services or options "
            "have units; --delay-attr takes its numbers as they are."
        )
    if unknown := [name for name in likely if name not in dormant]:
        links.notes.warn(
            f"Did not use {some_of(unknown)} as the link delay, since its unit is unknown; "
            "ask for it with --delay-attr, and give its unit with --delay-unit or --delay-scale."
        )
    return bool(dormant)


def zero_missing_delays(links: Attributes) -> None:
    delay = np.array(links.rows["delay"], float)
    if not delay.size:
        del links.rows["delay"]
    elif (unstated := np.isnan(delay)).any():
        links.rows["delay"] = np.nan_to_num(delay).tolist()
        mark_assumed(links.rows, "delay", 0.0, unstated)
        links.notes.inform(f"Assumed delay 0 for {counted(np.count_nonzero(unstated), 'link')}.")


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
                record_unit(graph, "speed", _BIT_PER_SECOND)
    if options.bandwidth_unit:
        unit = checked_unit(options.bandwidth_unit, "", BANDWIDTH)
        bandwidth = bandwidths(links, has_units=True, unit=unit)
        if np.isnan(bandwidth).all():
            links.notes.warn("No link has a 'bandwidth' or 'speed'; see --bandwidth-attr.")
        else:
            links.store("bandwidth", [None if b != b else b for b in bandwidth.tolist()])
        record_unit(graph, "bandwidth", _BIT_PER_SECOND)


def bandwidth_attributes(links: Attributes) -> list[str]:
    return [name for name, _ in links.with_units(_BANDWIDTH_NAMES, BANDWIDTH)]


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
        values = column.in_base_unit(known, "--bandwidth-unit Mbps")
        if not np.isnan(values).all():
            bandwidth[gaps] = values[gaps]
            used.append(name)
    if used and used != ["bandwidth"]:
        links.notes.inform(f"Bandwidths come from {the_attributes(used)}.")
    if zeros := np.count_nonzero(bandwidth == 0):
        links.notes.warn(f"Read a bandwidth of 0 as none stated, on {counted(zeros, 'link')}.")
    return np.where(bandwidth < MIN_RATE, np.nan, bandwidth)


def _bandwidth_column(links: Attributes, name: str, rows: np.ndarray | None = None) -> Column:
    if re.search(r"[(\[].*[)\]]", name) and _unit_in_name(name) is None:
        raise InputError(
            f"{links.notes.source}: the heading {name!r} gives no unit of bandwidth; "
            "write it like 'Speed (Gbps)'."
        )
    return links.column(name, BANDWIDTH, rows=rows)


def _unit_in_name(name: str) -> Quantity | None:
    return _BIT_PER_SECOND if folded(name) == "linkspeedraw" else split_heading(name, BANDWIDTH)[1]
