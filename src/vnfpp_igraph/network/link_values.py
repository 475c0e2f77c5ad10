"""The delays and bandwidths that links state, under whichever name and in whichever unit."""

import re
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, counted, some_of
from ..limits import MAX_NUMBER, MIN_RATE
from ..quantities import (
    BANDWIDTH,
    BIT_RATE,
    SECONDS,
    TIME,
    Measure,
    Quantity,
    checked_unit,
    in_unit,
    split_heading,
    unit_of,
)
from .attributes import Attributes, Column, folded, the_attributes
from .distances import fill_from_distance
from .options import TopologyOptions
from .units import IMPLIED_UNITS, graph_has_units, is_assumed, mark_assumed, record_unit, units_of

_SECOND, _BIT_PER_SECOND = Quantity(1, SECONDS), Quantity(1, BIT_RATE)
_DELAY_NAMES = ("delay", "latency", "linkdelay", "linklatency", "propagationdelay")
_BANDWIDTH_NAMES = ("bandwidth", "speed", "linkspeedraw", "linkspeed", "linkbandwidth", "bw")
# Delays that --delay-scale multiplied are seconds, unless --delay-unit says otherwise.
_SCALED = "scaled_delay"
# An option gave a unit of bandwidth, so the problem has units, though no attribute is in it.
_GIVEN = "bandwidth_unit"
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
    if unit is not None or options.delay_from_distance or unit_of(options.link_delay):
        delay = delays_in_seconds(links)
        if options.delay_from_distance:
            fill_from_distance(links, delay)
        record_unit(graph, "delay", _SECOND)
    if options.link_delay is not None:
        delay = np.full(len(links.rows), np.nan) if delay is None else delay
        needs_unit = "delay" in units_of(graph)
        value = _option_value(options.link_delay, "--link-delay", unit, needs_unit, "2us")
        _fill(links, delay, value, "delay", "--link-delay")
    if delay is None or (np.isnan(delay).all() and not attribute):
        return None
    links.store("delay", delay.tolist())
    if unit is not None or options.delay_from_distance or options.link_delay is not None:
        mark_assumed(links.rows, "delay", np.nan, ~np.isnan(delay))
    return delay


def _option_value(
    value: Any, option: str, unit: Quantity | None, needs_unit: bool, example: str
) -> float:
    if unit_of(value) or not (needs_unit and value):
        return value
    if unit is None:
        raise InputError(
            f"The option {option} is {value:g} with no unit, but other values have units. "
            f"Write it like {example}."
        )
    return in_unit(value, unit)


def _fill(links: Attributes, values: Floats, value: float, name: str, option: str) -> None:
    gaps = np.isnan(values)
    values[gaps] = value
    if count := np.count_nonzero(gaps):
        links.notes.inform(f"Assumed {name} {value} for {counted(count, 'link')} (from {option}).")


def _stated_delays(
    links: Attributes, attribute: str, scale: float | None, unit: Quantity | None
) -> Floats:
    graph = links.rows.graph
    column = links.column(attribute, TIME, most=MAX_NUMBER / max(scale or 1.0, 1.0))
    in_name = split_heading(attribute, TIME)[1]
    is_settled = "delay" in units_of(graph) and folded(attribute) == "delay"
    if scale is not None and is_settled:
        links.notes.warn("Ignored --delay-scale, since the delays have a unit.")
    elif scale is not None:
        which = "Link delays" if column.unit is None else "Link delays with no unit"
        unless = "" if in_name is None else f", or with units, read as {attribute!r} says"
        links.notes.inform(f"{which} are multiplied by {scale:g}{unless}.")
    implied = units_of(graph, IMPLIED_UNITS).get("delay") if attribute == "delay" else None
    if column.unit is None and unit is None and not is_settled:
        # Without units, these are the numbers that count.
        if in_name is not None and scale != 0:
            record_unit(graph, "delay", in_name / (scale or 1.0), IMPLIED_UNITS)
        elif scale is not None:
            record_unit(graph, _SCALED, _SECOND, IMPLIED_UNITS)
        return column.numbers if scale is None else column.numbers * scale
    if is_settled:
        unit = units_of(graph)["delay"]
    elif in_name is not None or implied is not None:
        unit = in_name or implied
    elif scale is not None:
        unit = (unit or _SECOND) * scale
    record_unit(graph, "delay", _SECOND)
    record_unit(graph, _SCALED, None)
    return column.in_base_unit(unit, _DELAY_REMEDY)


def delays_in_seconds(links: Attributes) -> Floats:
    """Return the delays for a problem that has units, with NaN where a link states none."""
    graph = links.rows.graph
    recorded = units_of(graph, IMPLIED_UNITS) | units_of(graph)
    unit = recorded.get("delay", recorded.get(_SCALED))
    column = links.column("delay", TIME)
    delay = column.in_base_unit(unit, _DELAY_REMEDY)
    delay[is_assumed(links.rows, "delay", column.numbers)] = np.nan
    for name, in_name in links.with_units(_DELAY_NAMES, TIME):
        gaps = np.isnan(delay)
        if name == "delay" or not gaps.any():
            continue
        _check_heading(links, name, TIME, "Delay (ms)")
        if not (in_name or links.has_units(name, TIME)):
            continue
        column = links.column(name, TIME, rows=gaps)
        if not np.isnan(column.numbers[gaps]).all():
            delay[gaps] = column.in_base_unit(in_name, _DELAY_REMEDY)[gaps]
            links.notes.inform(f"Link delays come from the attribute {name!r}.")
    return delay


def note_unused_delays(links: Attributes, has_units: bool) -> bool:
    """For links that have no `delay`. Tell whether a problem with units will find one."""
    likely = [name for name in links.names() if re.search("(?i)delay|latency|^rtt|^pr$", name)]
    likely = links.find(*likely)
    timed = dict(links.with_units(_DELAY_NAMES, TIME))
    dormant = [n for n in likely if n in timed and (timed[n] or links.has_units(n, TIME))]
    if dormant and not has_units:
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
                record_unit(graph, _GIVEN, _BIT_PER_SECOND)
    unit = checked_unit(options.bandwidth_unit, "", BANDWIDTH) if options.bandwidth_unit else None
    if unit is None and options.link_speed is None:
        return
    if has_unit := bool(unit or unit_of(options.link_speed) or graph_has_units(graph)):
        record_unit(graph, _GIVEN, _BIT_PER_SECOND)
    bandwidth = bandwidths(links, has_unit, unit)
    if options.link_speed is not None:
        value = _option_value(options.link_speed, "--link-speed", unit, has_unit, "25Gbps")
        _fill(links, bandwidth, value, "bandwidth", "--link-speed")
    if np.isnan(bandwidth).all():
        links.notes.warn("No link has a 'bandwidth' or 'speed'; see --bandwidth-attr.")
        return
    links.store("bandwidth", [None if b != b else b for b in bandwidth.tolist()])
    if has_unit:
        record_unit(graph, "bandwidth", _BIT_PER_SECOND)
        record_unit(graph, _GIVEN, None)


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
    _check_heading(links, name, BANDWIDTH, "Speed (Gbps)")
    return links.column(name, BANDWIDTH, rows=rows)


def _check_heading(links: Attributes, name: str, measure: Measure, example: str) -> None:
    if re.search(r"[(\[]", name) and split_heading(name, measure)[1] is None:
        raise InputError(
            f"{links.notes.source}: the link attribute {name!r} has an unknown unit, or one of "
            f"the wrong kind; write it like {example!r}."
        )


def _unit_in_name(name: str) -> Quantity | None:
    return _BIT_PER_SECOND if folded(name) == "linkspeedraw" else split_heading(name, BANDWIDTH)[1]
