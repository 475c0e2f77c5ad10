"""The servers' further resources, such as memory."""

import re

import numpy as np

from ..arrays import Flags, Floats
from ..errors import counted
from .attributes import Attributes, folded, is_blank, letters_of, the_attributes
from .network import RESOURCE_PREFIX

RAM = RESOURCE_PREFIX + "ram"
_MEMORY = re.compile(
    "(capacity|cap|total|node|host|server|physical)?(ram|mem|memory)(capacity|cap|size|total)?"
    "(in)?(?P<unit>[kmgt]i?b?|bytes)?"
)


def store_resources(nodes: Attributes, is_server: Flags, ram_attr: str | None) -> None:
    """Leave a column `capacity_<resource>` of numbers for each resource that the nodes state."""
    for name in nodes.names():
        if name.lower().startswith(RESOURCE_PREFIX) and not _is_amount(nodes, name):
            nodes.notes.warn(f"Ignored the attribute {name!r}, which is no amount of a resource.")
            del nodes.rows[name]
    memory = _memory(nodes, ram_attr)
    if memory is not None:
        _store(nodes, RAM, memory, is_server)
    for name in nodes.names():
        if name not in nodes.rows.attributes() or (name == RAM and memory is not None):
            continue
        if name.lower().startswith(RESOURCE_PREFIX):
            resource = name[len(RESOURCE_PREFIX) :].strip().lower()
            _store(nodes, RESOURCE_PREFIX + resource, nodes.numbers(name), is_server)
        elif match := re.fullmatch(r"(?i)capacity[\s-]*([a-z]\w+)", name):
            # igraph's GML writer drops the underscore.
            amounts = nodes.amounts(name)
            if amounts is not None and not _MEMORY.fullmatch(letters_of(name)):
                nodes.notes.inform(f"Read {name!r} as the resource {match[1].lower()!r}.")
                _store(nodes, RESOURCE_PREFIX + match[1].lower(), amounts, is_server)


def _is_amount(nodes: Attributes, name: str) -> bool:
    stated = (value for value in nodes.values(name) if not is_blank(value))
    numeric = (not isinstance(v, str) or re.search(r"(?i)\d|^\W*inf", v) for v in stated)
    return bool(folded(name[len(RESOURCE_PREFIX) :])) and any(numeric)


def _memory(nodes: Attributes, asked: str | None) -> Floats | None:
    """Return the amounts of `ram`, if an attribute other than `capacity_ram` gives any."""
    if asked:
        attribute = nodes.demand(asked, "--ram-attr")
        nodes.notes.inform(f"Amounts of 'ram' come from {the_attributes([attribute])}.")
        return nodes.numbers(attribute)
    found = nodes.matching(_MEMORY.pattern)
    found = [name for name in found if not name.lower().startswith(RESOURCE_PREFIX)]
    found = [name for name in found if nodes.amounts(name) is not None]
    if not found:
        return None
    is_declared = any(name.lower() == RAM for name in nodes.names())
    amounts = nodes.numbers(RAM) if is_declared else np.full(len(nodes.rows), np.nan)
    # Nothing is converted, so gigabytes must not stand beside megabytes.
    unit = None if is_declared else _unit(found[0])
    used = nodes.fill(amounts, [name for name in found if _unit(name) == unit])
    if not used:
        return None
    advice = "; give the VNFs' size_ram in the same unit" if unit else ""
    nodes.notes.warn(f"Amounts of 'ram' come from {the_attributes(used)}{advice}.")
    return amounts


def _unit(name: str) -> str | None:
    match = _MEMORY.fullmatch(letters_of(name))
    return match["unit"] if match else None


def _store(nodes: Attributes, name: str, amounts: Floats, is_server: Flags) -> None:
    if unstated := np.count_nonzero(np.isnan(amounts) & is_server):
        nodes.notes.inform(f"Assumed {name} 0 for {counted(unstated, 'server')}.")
    nodes.store(name, np.nan_to_num(amounts).tolist())
