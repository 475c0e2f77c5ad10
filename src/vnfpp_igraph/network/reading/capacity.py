"""How much room each node has for VNFs, and with it, which nodes are servers."""

import re

import numpy as np

from ...arrays import Flags, Floats
from ...errors import InputError, counted
from ..network import RESOURCE_PREFIX
from ..units import record_unit
from ..values import abridged, folded, is_blank, is_stated
from .attributes import Attributes, the_attributes
from .options import TopologyOptions
from .resources import amounts_of
from .roles import junctions, note_possible_roles, servers_by_role

_CORES = (
    "(capacity|total|num|numberof|nr|nb|no|n|physical|logical|node|host|server)?"
    "({})(count|total|num|number|cap|capacity)?"
)
# In order of preference: where a node has both, `cpus` may well count its sockets.
_NAMES = (
    *("capacity", "cap", "cpu", "nodecap", "cpucap"),
    _CORES.format("(cpu)?cores|cpucore|core(?=count)"),
    _CORES.format("vcpus?|vcores?"),
    _CORES.format("cpus?|processors|procs?"),
    "(node|host|server|compute|total)capacity",
)
_COUNTS_CORES = re.compile("cpu|core|proc")
_QUANTITY = re.compile(r"(?i)\s*+[-+]?+([\d.,]++\s*+[a-z]*+|inf(inity)?)\s*+")


def servers_and_capacity(nodes: Attributes, options: TopologyOptions) -> tuple[Flags, Floats]:
    """Return which nodes are servers, and each node's capacity, or NaN where it states none."""
    notes, asked = nodes.notes, options.capacity_attr
    found = [nodes.demand(asked, "--capacity-attr")] if asked else capacity_attributes(nodes)
    attribute, *others = found or [""]
    capacity, unit, record = amounts_of(nodes, attribute or "capacity", "")
    record_unit(nodes.rows.graph, "capacity", unit, record)
    used = found[:1]
    if _COUNTS_CORES.search(attribute.lower()):
        cores = [other for other in others if _COUNTS_CORES.search(other.lower())]
        used += nodes.fill(capacity, cores)

    is_server = servers_by_role(nodes, options.role_attr, capacity > 0 if attribute else None)
    if is_server is not None:
        used += nodes.fill(capacity, others, where=is_server)
        if attribute and options.capacity is None:
            _refuse_blanks(nodes, attribute, is_server & np.isnan(capacity))
    else:
        is_server = _servers_by_capacity(nodes, attribute, capacity)
        note_possible_roles(nodes)
    if used and [name.lower() for name in used] != ["capacity"]:
        (notes.inform if asked else notes.warn)(f"Capacities come from {the_attributes(used)}.")
    if not attribute:
        for name in nodes.names():
            if name.lower().startswith(RESOURCE_PREFIX) and _COUNTS_CORES.search(name.lower()):
                nodes.note_unused(name, "as the capacity", "--capacity-attr")
    if not is_server.any():
        raise InputError(
            f"{notes.source} has no server. Give some nodes the role 'server' or a positive "
            "capacity, or name your own attributes with --role-attr or --capacity-attr."
        )
    if ignored := np.count_nonzero(capacity[~is_server] > 0):
        notes.warn(f"Ignored the capacity of {counted(ignored, 'switch')}.")
    return is_server, np.where(is_server, capacity, 0.0)


def is_quantity(value: object) -> bool:
    """Tell `8` and `8 cores` from the name of a processor."""
    if isinstance(value, str):
        return _QUANTITY.fullmatch(value) is not None
    return not isinstance(value, bool | np.bool_ | list | dict) and not is_blank(value)


def capacity_attributes(nodes: Attributes) -> list[str]:
    """Return those that could give the capacity. A fault in the first is the user's to correct."""
    found = [n for n in nodes.matching(*_NAMES) if not n.lower().startswith(RESOURCE_PREFIX)]
    main = [name for name in found if folded(name) == "capacity"]
    others = [name for name in found if name not in main and not _names_models(nodes, name)]
    sound = [name for name in others if nodes.amounts(name) is not None]
    return main + sound or [name for name in others if any(map(is_quantity, nodes.values(name)))]


def _names_models(nodes: Attributes, name: str) -> bool:
    """`9900K` is a processor, not millions of cores."""
    texts = {value for value in nodes.values(name) if isinstance(value, str)}
    return any(re.fullmatch(r"\d{4,5}[KMGTP]", text) for text in texts)


def _servers_by_capacity(nodes: Attributes, attribute: str, capacity: Floats) -> Flags:
    if not attribute:
        is_junction = junctions(nodes)
        count = np.count_nonzero(is_junction)
        nodes.notes.warn(
            "No node states a capacity or is called a server or host, so every node is a server"
            + (f", but for {count:,} marked 'hyperedge'." if count else ".")
        )
        return ~is_junction
    # A table fills every empty cell alike. A NaN beside true gaps is more likely a fault.
    unstated = np.isnan(capacity)
    if unstated.all() or not all(map(is_stated, nodes.values(attribute))):
        _refuse_blanks(nodes, attribute, unstated, "or 0 for a switch")
    nodes.notes.warn(
        f"No role says server or host, so nodes with a positive {attribute!r} are servers."
    )
    return capacity > 0


def _refuse_blanks(
    nodes: Attributes, attribute: str, rows: Flags, remedy: str = "or a default with --capacity"
) -> None:
    values = nodes.values(attribute) if rows.any() else []
    for row in np.flatnonzero(rows).tolist():
        if is_stated(values[row]):
            raise InputError(
                f"{nodes.notes.source}, {nodes.describe(row)}: {attribute!r} is "
                f"{abridged(values[row])!r}; give a number, {remedy}."
            )
