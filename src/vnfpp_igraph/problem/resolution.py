"""Turns services as they were stated into plain numbers: seconds, packets and bytes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..errors import MismatchError, concerning, counted, some_of
from ..network.network import Network
from ..network.notes import Notes
from ..rules import SERVICE_KEYS
from ..units.quantities import BIT_RATE, TIME, Quantity, checked_unit, gives_units, in_unit, unit_of
from .services import DEFAULT_PACKET_SIZE, VNF, Service, packet_rate, rescaled

_TIMES = [key.name for key in SERVICE_KEYS if key.measure is TIME]


def services_have_units(services: Sequence[Service]) -> bool:
    return any(
        any(map(gives_units, _rates(service))) or any(gives_units(vars(service)[k]) for k in _TIMES)
        for service in services
    )


def resolved_services(
    services: Sequence[Service],
    network: Network,
    has_units: bool,
    delay_unit: str | None,
    notes: Notes,
) -> tuple[Service, ...]:
    needs_size = network.has_bandwidths
    unsized = [
        service.name
        for service in services
        if service.packet_size is None
        and (needs_size or (has_units and BIT_RATE in map(unit_of, _rates(service))))
    ]
    if unsized:
        notes.warn(
            f"Assumed a packet_size of {DEFAULT_PACKET_SIZE:,.0f} bytes for "
            f"{counted(len(unsized), 'service')}: {some_of(unsized, 3)}."
        )
    if has_units and (bare := [s.name for s in services if None in map(unit_of, _rates(s))]):
        notes.warn(
            f"Read the rates with no unit as packets per second, in {some_of(bare, 3)}. "
            "Write a bit rate like '100 Mbps'."
        )
    return tuple(
        _resolved(service, network, has_units, delay_unit)
        if has_units or needs_size or service.sources or _has_bytes(service)
        else service
        for service in services
    )


def grown(service: Service, factor: float) -> Service:
    """Multiply the traffic of a service that has been resolved."""
    if service.sources:
        return replace(service, sources={n: rate * factor for n, rate in service.sources.items()})
    return replace(service, arrival_rate=service.arrival_rate * factor)


def _rates(service: Service) -> Iterator[float]:
    yield from service.sources.values() or [service.arrival_rate]
    for vnf in service.vnfs:
        yield vnf.service_rate


def _has_bytes(service: Service) -> bool:
    return service.packet_size is not None or any(
        type(vnf.size) is Quantity or Quantity in map(type, vnf.sizes.values())
        for vnf in service.vnfs
    )


def _resolved(
    service: Service, network: Network, has_units: bool, delay_unit: str | None
) -> Service:
    size = float(service.packet_size or DEFAULT_PACKET_SIZE)
    changes: dict[str, Any] = {"vnfs": [_plain_vnf(vnf, size) for vnf in service.vnfs]}
    if service.packet_size or network.has_bandwidths:
        changes["packet_size"] = size
    if service.sources:
        changes["sources"] = _plain_sources(service, network, size)
    else:
        changes["arrival_rate"] = packet_rate(service.arrival_rate, size)
    for key in _TIMES:
        if has_units and (time := vars(service)[key]) is not None:
            with concerning(service.name, key):
                changes[key] = seconds(time, delay_unit, f"Service {service.name!r}: {key}")
    return replace(service, **changes)


def seconds(time: float, delay_unit: str | None, what: str) -> float:
    """Return a time of a problem that has units."""
    if unit_of(time) or not time:
        return float(time)
    if delay_unit is None:
        raise MismatchError(
            f"{what} is {time:g} with no unit, but other values have units. "
            f"Write it like '{time:g} ms', or say what bare times are in with --delay-unit ms."
        )
    return float(in_unit(time, checked_unit(delay_unit, "The option --delay-unit", TIME)))


def _plain_vnf(vnf: VNF, packet_size: float) -> VNF:
    return rescaled(
        vnf,
        size=float(vnf.size),
        service_rate=packet_rate(vnf.service_rate, packet_size),
        sizes={name: float(amount) for name, amount in vnf.sizes.items()},
    )


def _plain_sources(service: Service, network: Network, packet_size: float) -> dict[str, float]:
    rates: dict[str, float] = {}
    for name, rate in service.sources.items():
        where = f"Service {service.name!r}:"
        with concerning(service.name, "sources", name):
            node = network.names[network.node_named(name, f"{where} the source")]
            if node in rates:
                raise MismatchError(f"{where} two of its sources name the node {node!r}; keep one.")
        rates[node] = packet_rate(rate, packet_size)
    return rates
