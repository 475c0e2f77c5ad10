"""Whether each node is a server or a switch."""

import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError, counted, some_of
from .attributes import Attributes, abridged, as_number, is_stated
from .options import TopologyOptions

ROLE_NAMES = ("role", "type", "typ", "NodeType", "device_type")
CAPACITY_NAMES = ("capacity", "cap", "cpu", "NodeCap", "CPUcap")
_SERVER_ROLES = {"server", "host"}
_SWITCH_ROLES = {"switch", "router"}


def servers_and_capacity(nodes: Attributes, options: TopologyOptions) -> tuple[Flags, Floats]:
    """Return which nodes are servers, and each node's capacity, or NaN where it states none."""
    notes = nodes.notes
    asked = options.capacity_attr
    found = [nodes.demand(asked, "--capacity-attr")] if asked else nodes.find(*CAPACITY_NAMES)
    attribute, *others = found or [""]
    capacity = nodes.numbers(attribute or "capacity")
    if others and np.isnan(capacity).any():
        notes.warn(f"Ignored {some_of(others)} in favour of {attribute!r}; see --capacity-attr.")
    if attribute.lower() not in ("", "capacity"):
        note = notes.inform if asked else notes.warn
        note(f"Capacities come from the attribute {attribute!r}.")

    is_server = _servers_by_role(nodes, options.role_attr)
    if is_server is None and attribute:
        is_server = capacity > 0
        notes.warn(
            f"No role says server or host, so nodes with a positive {attribute!r} are servers."
        )
    elif is_server is None:
        is_server = ~np.array([_is_set(mark) for mark in nodes.values("hyperedge")])
        junctions = np.count_nonzero(~is_server)
        notes.warn(
            "No node states a capacity or is called a server or host, so every node is a server"
            + (f", but for {junctions:,} marked 'hyperedge'." if junctions else ".")
        )
    if not is_server.any():
        raise InputError(
            f"{notes.source} has no server. Give some nodes the role 'server' or a positive "
            "capacity, or name your own attributes with --role-attr or --capacity-attr."
        )
    if ignored := np.count_nonzero(capacity[~is_server] > 0):
        notes.warn(f"Ignored the capacity of {counted(ignored, 'switch')}.")
    return is_server, np.where(is_server, capacity, 0.0)


def _servers_by_role(nodes: Attributes, asked: str | None) -> Flags | None:
    for attribute in [nodes.demand(asked, "--role-attr")] if asked else nodes.find(*ROLE_NAMES):
        values = nodes.values(attribute)
        if set(map(type, values)) != {str}:
            values = [str(value) if is_stated(value) else "" for value in values]
        roles = {value: value.strip().lower() for value in set(values)}
        servers = {value for value, role in roles.items() if role in _SERVER_ROLES}
        others = sorted(set(roles.values()) - _SERVER_ROLES)
        if servers:
            if attribute.lower() != "role":
                note = nodes.notes.inform if asked else nodes.notes.warn
                note(f"Roles come from the attribute {attribute!r}.")
            if unusual := [abridged(role) for role in others if role not in _SWITCH_ROLES]:
                nodes.notes.warn(f"Nodes whose {attribute!r} is {some_of(unusual)} are switches.")
            return np.fromiter(map(servers.__contains__, values), bool, len(values))
        if asked:
            raise InputError(
                f"{nodes.notes.source} has no server: the values of {attribute!r} are "
                f"{some_of(map(abridged, others))}. Set it to 'server' or 'host' on the servers."
            )
    return None


def _is_set(mark: object) -> bool:
    return is_stated(mark) and as_number(mark) != 0 and str(mark).lower() not in ("false", "no")
