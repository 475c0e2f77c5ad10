"""Services and their chains of VNFs."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

from ..checks import checked_count, checked_name, checked_node_name, checked_number
from ..errors import InputError, some_of
from ..limits import MAX_CHAIN_LENGTH, MAX_QUEUE_LENGTH, MIN_RATE
from ..network.values import as_number
from ..rules import SERVICE_KEYS, VNF_KEYS, Key
from ..units.quantities import (
    AMOUNT,
    BIT_RATE,
    COUNT,
    PACKET_RATE,
    PACKET_SIZE,
    RATE,
    Quantity,
    checked_quantity,
    parse_quantity,
    unit_of,
)

DEFAULT_QUEUE_LENGTH = 20
DEFAULT_PACKET_SIZE = 1000.0
_POOL_WORDS = {"true": True, "yes": True, "false": False, "no": False}
_SHOWN_IF_STATED = ("pool", "price", "max_load")
_Class = TypeVar("_Class", bound=type)


class _Total(Quantity):
    """An arrival rate that was summed from sources, and which `dataclasses.replace` hands back."""


def packet_rate(rate: float, packet_size: float) -> float:
    return float(rate) / (8 * packet_size) if unit_of(rate) == BIT_RATE else float(rate)


def _checked_rate(rate: Any, what: str) -> float:
    """`50k` is a plain number, but whoever writes `10G` is likely to mean bits."""
    if isinstance(rate, str) and (match := re.fullmatch(r"\s*([\d.]{1,20})\s*([GTP])\s*", rate)):
        start = " ".join(match.groups())
        raise InputError(
            f"{what} is {rate!r}, which could be bits or packets; "
            f"write '{start}bps' or '{start}pps'."
        )
    return checked_quantity(rate, what, RATE, MIN_RATE)


def stated_price(value: Any) -> Any:
    """Return the number that text plainly is. `6.500` may be thousands, so it stays text."""
    is_ambiguous = isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}\.\d\d0\s*", value)
    return value if is_ambiguous else as_number(value)


def _with_keys(keys: Sequence[Key]) -> Callable[[_Class], _Class]:
    """Give a class that is about to become a dataclass a field for each of the rules' keys."""

    def add_fields(cls: _Class) -> _Class:
        for key in keys:
            cls.__annotations__[key.name] = Any
            is_mapping = isinstance(key.default, dict)
            default: Any = field(default_factory=dict, hash=False) if is_mapping else key.default
            setattr(cls, key.name, default)
        return cls

    return add_fields


def _check_keys(keys: Sequence[Key], fields: dict[str, Any], where: str) -> None:
    for key in keys:
        if fields[key.name] is not key.default:
            fields[key.name] = key.checked(fields[key.name], f"{where} {key.name}")


@dataclass(frozen=True, repr=False)
@_with_keys(VNF_KEYS)
class VNF:
    """One function of a chain: an M/M/1/K queue that takes up `size` of a server's capacity.

    `queue_length` counts the packet in service. `sizes` asks for further resources, so that
    `{"ram": 8}` draws on a server's `capacity_ram`. `requires` lists labels that its server must
    have. Resource names and labels match in any letter case. It sends on `traffic_ratio` packets
    for each that it serves. Sizes and the rate may be text with a unit: `"500m"`, `"10 Gbps"`.
    `image` is the container image that a Kubernetes manifest gives it. `price` is what a copy
    costs a year; it is checked and counted only with an option for money.

    VNFs with the same `pool` share its copies, which scale apart from their chains. `True` is a
    pool for this VNF alone. No copy may be offered more than the share `max_load` of its rate.
    """

    name: str
    size: float
    service_rate: float
    queue_length: int = DEFAULT_QUEUE_LENGTH
    _: KW_ONLY
    traffic_ratio: float = 1.0
    image: str | None = None
    pool: str | bool | None = None
    price: float | str | None = None
    if TYPE_CHECKING:  # The rules define these; this only tells type checkers of them.
        sizes: Mapping[str, float] = field(default_factory=dict)
        requires: Sequence[str] = ()
        max_load: float | None = None

    def __post_init__(self) -> None:
        where = f"VNF {checked_name(self.name, 'The name of a VNF')!r}:"
        _check_keys(VNF_KEYS, vars(self), where)
        if self.image is not None:
            checked_name(self.image, f"{where} image")
        if self.pool is not None and not isinstance(self.pool, bool):
            pool = checked_name(self.pool, f"{where} pool").strip()
            vars(self)["pool"] = _POOL_WORDS.get(pool.lower(), pool)
        if self.price is not None:
            vars(self)["price"] = stated_price(self.price)
        length: Any = self.queue_length
        if isinstance(length, str):
            length = parse_quantity(length, f"{where} queue_length", COUNT)
        vars(self).update(
            size=checked_quantity(self.size, f"{where} size", AMOUNT),
            service_rate=_checked_rate(self.service_rate, f"{where} service_rate"),
            queue_length=checked_count(length, f"{where} queue_length", most=MAX_QUEUE_LENGTH),
            traffic_ratio=checked_number(self.traffic_ratio, f"{where} traffic_ratio", MIN_RATE),
        )

    def __repr__(self) -> str:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        shown = (k for k, value in values.items() if value is not None or k not in _SHOWN_IF_STATED)
        return f"{type(self).__name__}({', '.join(f'{key}={values[key]!r}' for key in shown)})"


@dataclass(frozen=True)
@_with_keys(SERVICE_KEYS)
class Service:
    """Traffic at `arrival_rate` that passes through `vnfs` in order.

    A service that is used from many places has `sources`, a rate for each node, in place of
    `arrival_rate` and `ingress`. Rates may be text with a unit, and `packet_size` (mean bytes)
    relates bits to packets.

    The other keywords are an operator's rules. `ingress` and `egress` name the nodes where
    traffic enters and leaves. A placement is infeasible if the service exceeds `max_latency` or
    `max_loss`, has fewer than `min_instances` or more than `max_instances`, or, with `spread`, has
    two instances on one server. `spread="zone"` keeps them in different zones, and so for `rack`
    or any other node attribute. Services with the same `apart` never share a server.
    """

    name: str
    arrival_rate: float = None  # type: ignore[assignment]
    vnfs: Sequence[VNF] = ()
    _: KW_ONLY
    ingress: str | None = None
    egress: str | None = None
    sources: Mapping[str, float] = field(default_factory=dict, hash=False)
    packet_size: float | None = None
    # Keys and values in its file that seem to ask for something, and that nothing reads.
    _unapplied: Sequence[tuple[str, str]] = field(default=(), compare=False, repr=False)
    if TYPE_CHECKING:  # As in `VNF`.
        max_latency: float | None = None
        max_loss: float | None = None
        min_instances: int = 1
        max_instances: int | None = None
        apart: str | None = None
        pinned: bool = False
        spread: bool | str = False
        survive: bool | None = None

    def __post_init__(self) -> None:
        where = f"Service {checked_name(self.name, 'The name of a service')!r}:"
        vnfs = tuple(self.vnfs) if isinstance(self.vnfs, Iterable) else ()
        if not vnfs or not all(isinstance(vnf, VNF) for vnf in vnfs):
            raise InputError(f"{where} vnfs must be a list of one or more VNF objects.")
        if len(vnfs) > MAX_CHAIN_LENGTH:
            raise InputError(
                f"{where} its chain has {len(vnfs):,} VNFs; the limit is {MAX_CHAIN_LENGTH:,}."
            )
        fields = vars(self)
        fields.update(vnfs=vnfs, sources=_checked_sources(self.sources, where))
        if self.packet_size is not None:
            size = checked_quantity(self.packet_size, f"{where} packet_size", PACKET_SIZE, MIN_RATE)
            fields["packet_size"] = size
        fields["arrival_rate"] = self._total_rate(where)
        for end in ("ingress", "egress"):
            if fields[end] is not None:
                fields[end] = checked_node_name(fields[end], f"{where} {end}")
        _check_keys(SERVICE_KEYS, fields, where)

    def _total_rate(self, where: str) -> float:
        given = self.arrival_rate
        if not self.sources:
            if given is None:
                raise InputError(f"{where} give it an arrival_rate, or sources.")
            return _checked_rate(given, f"{where} arrival_rate")
        rates = list(self.sources.values())
        unit, *others = {unit_of(rate) for rate in rates}
        if others:
            size = float(self.packet_size or DEFAULT_PACKET_SIZE)
            unit, rates = PACKET_RATE, [packet_rate(rate, size) for rate in rates]
        total = _Total(math.fsum(rates), unit)
        if self.ingress is not None or not (given is None or isinstance(given, _Total)):
            rival = "arrival_rate" if self.ingress is None else "ingress"
            raise InputError(
                f"{where} it has both sources and an {rival}. Sources say where its traffic "
                f"enters, and how much; leave out the {rival}."
            )
        return total


def _checked_sources(sources: Any, where: str) -> dict[str, float]:
    if not isinstance(sources, Mapping | None):
        raise InputError(
            f"{where} sources is {sources!r}; give a mapping like {{'Berlin': '2 Gbps'}}."
        )
    rates = {
        checked_node_name(node, f"{where} the name of a source"): _checked_rate(
            rate, f"{where} the rate of the source {node!r}"
        )
        for node, rate in (sources or {}).items()
    }
    if len(rates) < len(sources or {}):
        raise InputError(f"{where} sources names a node twice, as a number and as text; keep one.")
    return rates


def rescaled(vnf: VNF, **numbers: Any) -> VNF:
    """Return the VNF in other units. It skips the checks, as a workload can have a million."""
    copy = object.__new__(VNF)
    vars(copy).update(vars(vnf), **numbers)
    return copy


def checked_services(services: Iterable[Service]) -> tuple[Service, ...]:
    """Return the services as a tuple, once sure that there are some and their names differ."""
    listed = tuple(services) if isinstance(services, Iterable) else ()
    if not listed or not all(isinstance(service, Service) for service in listed):
        raise InputError(
            "services must be a list of one or more Service objects; read_services reads a file."
        )
    repeated = [name for name, count in Counter(s.name for s in listed).items() if count > 1]
    if repeated:
        raise InputError(f"More than one service is named {some_of(repeated)}; rename them.")
    return listed
