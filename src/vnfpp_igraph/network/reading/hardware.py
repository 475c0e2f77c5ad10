"""The nodes of a problem that has units: what they state, or else the values of real hardware."""

import re

import igraph
import numpy as np

from ...arrays import Flags, Floats
from ...errors import counted, some_of
from ...limits import MIN_RATE
from ...units.quantities import FORWARDING_RATE, POWER
from ..notes import Notes
from ..units import is_assumed, units_of
from ..values import words_in
from .attributes import Attributes, node_attributes
from .options import OPTION_FOR, flag

# For a server, and for a switch. docs/units.md gives the reasons.
_DEFAULTS = {
    "service_rate": (np.inf, np.inf),
    "queue_length": (1000, 1000),
    "idle_power": (150.0, 200.0),
    "active_power": (400.0, 250.0),
}
_MEASURES = {"service_rate": FORWARDING_RATE, "idle_power": POWER, "active_power": POWER}
_POWER_WORD = re.compile("k?w|watts?|wattage|tdp|consumption")


def real_node_values(graph: igraph.Graph, notes: Notes) -> dict[str, Floats]:
    """Return the columns of a prepared graph, with the assumed values replaced."""
    nodes = node_attributes(graph, notes)
    is_server = np.array(graph.vs["role"], object) == "server"
    columns, unstated = {}, {}
    for name, (on_server, on_switch) in _DEFAULTS.items():
        values = np.array(graph.vs[name], float)
        gaps = is_assumed(graph.vs, name, values)
        if name == "service_rate" and not gaps.all() and name not in units_of(graph):
            notes.warn("Read the nodes' service_rate, which has no unit, as packets per second.")
        if name in _MEASURES:
            _fill_from_headings(nodes, name, values, gaps)
        columns[name] = np.where(gaps, np.where(is_server, on_server, on_switch), values)
        unstated[name] = gaps
    # One stated power must not end up on the wrong side of the other's default.
    idle, active = columns["idle_power"], columns["active_power"]
    np.minimum(idle, active, out=idle, where=unstated["idle_power"])
    np.maximum(idle, active, out=active, where=unstated["active_power"])
    unstated["queue_length"] &= ~unstated["service_rate"]
    if unstated["idle_power"].all() or unstated["active_power"].all():
        _note_unused_powers(nodes)
    if assumed := [
        f"{_described(name)} for {counted(gaps.sum(), 'node')} ({flag(OPTION_FOR[name])})"
        for name, gaps in unstated.items()
        if gaps.any()
    ]:
        notes.inform(f"With units, the defaults are real hardware's: {'; '.join(assumed)}.")
    return columns


def note_unused_headings(graph: igraph.Graph, notes: Notes) -> None:
    """For a problem with no units."""
    nodes = node_attributes(graph, notes)
    found = [
        h for name, m in _MEASURES.items() for h, _ in nodes.with_units([name], m) if h != name
    ]
    if found:
        notes.warn(f"Did not use {some_of(found)}, unless the services or options have units.")


def _note_unused_powers(nodes: Attributes) -> None:
    unused = [
        name
        for name in nodes.names()
        if name not in _DEFAULTS
        and any(map(_POWER_WORD.fullmatch, words_in(name)))
        and not nodes.notes.mention(name)
        and nodes.amounts(name, POWER) is not None
    ]
    if unused:
        nodes.notes.warn(
            f"Did not use {some_of(unused)}. Powers are read from 'idle_power' and 'active_power'."
        )


def _described(name: str) -> str:
    on_server, on_switch = _DEFAULTS[name]
    if name.endswith("power"):
        return f"{name} {on_server:g} W, or {on_switch:g} W on a switch,"
    return "no queue" if name == "service_rate" else f"{name} {on_server}"


def _fill_from_headings(nodes: Attributes, name: str, values: Floats, gaps: Flags) -> None:
    measure = _MEASURES[name]
    for heading, unit in nodes.with_units([name], measure):
        if heading == name or not gaps.any():
            continue
        column = nodes.column(heading, measure, MIN_RATE if name == "service_rate" else 0.0)
        stated = column.in_base_unit(unit, "the heading a known unit")
        filled = gaps & ~np.isnan(stated)
        values[filled] = stated[filled]
        gaps &= ~filled
        nodes.notes.inform(f"Read {heading!r} as the {name}.")
