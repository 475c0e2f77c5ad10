"""The servers' further resources, such as memory."""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats
from ...errors import counted
from ...units.quantities import MEMORY, Quantity, checked_unit, measure_of_resource, split_heading
from ..network import RESOURCE_PREFIX
from ..units import IMPLIED_UNITS, UNITS, record_unit, units_of
from ..values import folded, is_blank, letters_of
from .attributes import Attributes, the_attributes

RAM = RESOURCE_PREFIX + "ram"
_MEMORY = re.compile(
    "(capacity|cap|total|node|host|server|physical)?(ram|mem|memory)(capacity|cap|size|total)?"
    "(in)?(?P<unit>[kmgt]i?b?|bytes)?"
)


class Amounts(NamedTuple):
    """`unit` is in bytes, or None. One that is only `implied` came from the attribute's name."""

    numbers: Floats
    unit: Quantity | None
    record: str = UNITS


def amounts_of(nodes: Attributes, attribute: str, resource: str) -> Amounts:
    """Read an attribute as a resource, which is "" for the capacity."""
    column, graph = nodes.column(attribute, measure_of_resource(resource)), nodes.rows.graph
    record, unit = UNITS, units_of(graph).get(attribute)
    if unit is None:
        record, unit = IMPLIED_UNITS, units_of(graph, IMPLIED_UNITS).get(attribute)
    if unit is None and resource == "ram":
        unit = _unit_in_name(attribute)
    if column.unit is None:
        return Amounts(column.numbers, unit, record)
    return Amounts(column.in_base_unit(unit, ""), Quantity(1, column.unit))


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
            _store(nodes, RESOURCE_PREFIX + resource, amounts_of(nodes, name, resource), is_server)
        elif match := re.fullmatch(r"(?i)capacity[\s-]*([a-z]\w+)", name):
            # igraph's GML writer drops the underscore.
            amounts = nodes.amounts(name, measure_of_resource(match[1].lower()))
            if amounts is not None and not _MEMORY.fullmatch(letters_of(name)):
                nodes.notes.inform(f"Read {name!r} as the resource {match[1].lower()!r}.")
                resource = match[1].lower()
                _store(
                    nodes, RESOURCE_PREFIX + resource, amounts_of(nodes, name, resource), is_server
                )


def _is_amount(nodes: Attributes, name: str) -> bool:
    stated = (value for value in nodes.values(name) if not is_blank(value))
    numeric = (not isinstance(v, str) or re.search(r"(?i)\d|^\W*inf", v) for v in stated)
    return bool(folded(name[len(RESOURCE_PREFIX) :])) and any(numeric)


def memory_attributes(nodes: Attributes) -> list[str]:
    """Return those that could give `ram`, in order of preference."""
    declared = [name for name in nodes.names() if name.lower() == RAM]
    found = nodes.matching(_MEMORY.pattern)
    found = [name for name in found if not name.lower().startswith(RESOURCE_PREFIX)]
    return declared + [name for name in found if nodes.amounts(name, MEMORY) is not None]


def _memory(nodes: Attributes, asked: str | None) -> Amounts | None:
    """Return the amounts of `ram`, if an attribute other than `capacity_ram` gives any."""
    if asked:
        attribute = nodes.demand(asked, "--ram-attr")
        nodes.notes.inform(f"Amounts of 'ram' come from {the_attributes([attribute])}.")
        return amounts_of(nodes, attribute, "ram")
    found = [name for name in memory_attributes(nodes) if name.lower() != RAM]
    if not found:
        return None
    is_declared = any(name.lower() == RAM for name in nodes.names())
    memory, used = amounts_of(nodes, RAM, "ram") if is_declared else None, []
    for name in found:
        more = amounts_of(nodes, name, "ram")
        if memory is None:
            memory = more._replace(numbers=np.full(len(nodes.rows), np.nan))
        gaps = np.isnan(memory.numbers) & ~np.isnan(more.numbers)
        # Gigabytes must not stand beside numbers in no known unit.
        if gaps.any() and (more.unit is None) == (memory.unit is None):
            memory.numbers[gaps] = (
                more.numbers[gaps] * float(more.unit or 1) / float(memory.unit or 1)
            )
            used.append(name)
    if memory is None or not used:
        return None
    is_implied = memory.unit is not None and memory.record == IMPLIED_UNITS
    advice = "; give the VNFs' size_ram in the same unit, or with its own" * is_implied
    nodes.notes.warn(f"Amounts of 'ram' come from {the_attributes(used)}{advice}.")
    return memory


def _unit_in_name(name: str) -> Quantity | None:
    unit = split_heading(name, MEMORY)[1]
    if unit is None and (match := _MEMORY.fullmatch(letters_of(name))) and match["unit"]:
        prefix = "" if match["unit"] == "bytes" else match["unit"].removesuffix("b").capitalize()
        return checked_unit(prefix + "B", "", MEMORY)
    return unit


def _store(nodes: Attributes, name: str, stated: Amounts, is_server: Flags) -> None:
    amounts = stated.numbers
    record_unit(nodes.rows.graph, name, stated.unit, stated.record)
    if unstated := np.count_nonzero(np.isnan(amounts) & is_server):
        nodes.notes.warn(f"Assumed {name} 0 for {counted(unstated, 'server')}.")
    nodes.store(name, np.nan_to_num(amounts).tolist())
