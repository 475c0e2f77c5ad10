"""The delays that links state, under whichever name and in whichever unit."""

import re

import numpy as np

from ...arrays import Floats
from ...errors import counted, some_of
from ...limits import MAX_NUMBER
from ...units.quantities import SECONDS, TIME, Quantity, checked_unit, split_heading, unit_of
from ..units import IMPLIED_UNITS, is_assumed, mark_assumed, record_unit, units_of
from ..values import folded
from .attributes import Attributes
from .distances import fill_from_distance
from .link_values import check_heading, fill_gaps, option_value
from .options import TopologyOptions

_SECOND = Quantity(1, SECONDS)
_DELAY_NAMES = ("delay", "latency", "linkdelay", "linklatency", "propagationdelay")
# Delays that --delay-scale multiplied are seconds, unless --delay-unit says otherwise.
_SCALED = "scaled_delay"
DELAY_REMEDY = "--delay-unit ms"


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
        value = option_value(options.link_delay, "--link-delay", unit, needs_unit, "2us")
        fill_gaps(links, delay, value, "delay", "--link-delay")
    if delay is None or (np.isnan(delay).all() and not attribute):
        return None
    links.store("delay", delay.tolist())
    if unit is not None or options.delay_from_distance or options.link_delay is not None:
        mark_assumed(links.rows, "delay", np.nan, ~np.isnan(delay))
    return delay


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
    return column.in_base_unit(unit, DELAY_REMEDY)


def delays_in_seconds(links: Attributes) -> Floats:
    """Return the delays for a problem that has units, with NaN where a link states none."""
    graph = links.rows.graph
    recorded = units_of(graph, IMPLIED_UNITS) | units_of(graph)
    unit = recorded.get("delay", recorded.get(_SCALED))
    column = links.column("delay", TIME)
    delay = column.in_base_unit(unit, DELAY_REMEDY)
    delay[is_assumed(links.rows, "delay", column.numbers)] = np.nan
    for name, in_name in links.with_units(_DELAY_NAMES, TIME):
        gaps = np.isnan(delay)
        if name == "delay" or not gaps.any():
            continue
        check_heading(links, name, TIME, "Delay (ms)")
        if not (in_name or links.has_units(name, TIME)):
            continue
        column = links.column(name, TIME, rows=gaps)
        if not np.isnan(column.numbers[gaps]).all():
            delay[gaps] = column.in_base_unit(in_name, DELAY_REMEDY)[gaps]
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
    unknown = []
    for name in (name for name in likely if name not in dormant):
        if split_heading(name, TIME)[1] or links.has_units(name, TIME):
            links.note_unused(name, "as the link's one-way delay", "--delay-attr")
        else:
            unknown.append(name)
    if unknown:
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
