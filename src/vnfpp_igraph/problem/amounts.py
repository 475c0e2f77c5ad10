"""Servers and VNFs must count each resource alike: both in bytes, or both in plain numbers."""

from collections.abc import Sequence
from dataclasses import replace

import igraph

from ..arrays import Floats
from ..errors import MismatchError, concerning
from ..network.network import RESOURCE_PREFIX, Network
from ..network.units import IMPLIED_UNITS, units_of
from ..units.pages import bytes_text, page_size
from ..units.quantities import MEMORY, split_heading, unit_of
from ..units.readable import readable
from .services import Service


def with_matching_amounts(
    network: Network, graph: igraph.Graph, services: Sequence[Service], has_units: bool
) -> Network:
    """Return the network with its resources in the units of the VNFs' sizes."""
    # For each attribute, the first VNF that asks for it in bytes, and the first that does not.
    asked: dict[str, dict[bool, tuple[str, str, float]]] = {}
    for service in services:
        for vnf in service.vnfs:
            for name, amount in (("", vnf.size), *vnf.sizes.items()):
                if amount:
                    kinds = asked.setdefault(name, {})
                    kinds.setdefault(type(amount) is not float, (service.name, vnf.name, amount))
    stated, implied = units_of(graph), units_of(graph, IMPLIED_UNITS)
    in_bytes = set()

    def converted(name: str, amounts: Floats) -> Floats:
        attribute, kinds = RESOURCE_PREFIX + name if name else "capacity", asked.get(name, {})
        unit = stated.get(attribute)
        if unit is None and (has_units or True in kinds):
            unit = implied.get(attribute)
        if unit is None and True in kinds:  # as in `capacity_disk (GB)`
            unit = split_heading(name, MEMORY)[1]
        if (odd := kinds.get(unit is None)) and amounts.any():
            service, vnf, amount = odd
            size = f"size of {name!r}" if name else "size"
            shown = readable(amount, unit_of(amount))
            page = page_size(name)
            example = f"{bytes_text(amount * page)!r}, for {amount:g} pages" if page else ""
            remedy = (
                f"the servers' {attribute!r} has no unit. Give it one, as in '64 GB'"
                if unit_of(amount)
                else f"the servers' {attribute!r} is in bytes. Write it like "
                + (example or f"'{amount:g} GB'")
            )
            with concerning(service, "sizes" if name else "size", name, vnf):
                raise MismatchError(
                    f"Service {service!r}, VNF {vnf!r}: its {size} is {shown}, but {remedy}."
                )
        if unit_of(unit):
            in_bytes.add(attribute)
        return amounts if unit is None else amounts * float(unit)

    return replace(
        network,
        capacity=converted("", network.capacity),
        resources={name: converted(name, amounts) for name, amounts in network.resources.items()},
        in_bytes=frozenset(in_bytes),
    )
