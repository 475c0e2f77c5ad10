"""Services and their chains of VNFs."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from ..checks import checked_count, checked_number
from ..errors import InputError, some_of
from ..limits import MAX_CHAIN_LENGTH, MAX_INSTANCES, MAX_QUEUE_LENGTH, MIN_RATE

DEFAULT_QUEUE_LENGTH = 20


def _checked_name(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} is {value!r}; give a non-empty string.")
    return str(value)


@dataclass(frozen=True)
class VNF:
    """One function of a chain: an M/M/1/K queue that takes up `size` of a server's capacity.

    `queue_length` counts the packet in service. `sizes` asks for further resources, so that
    `{"ram": 8}` draws on a server's `capacity_ram`. `requires` lists labels that its server must
    have. Resource names and labels match in any letter case.
    """

    name: str
    size: float
    service_rate: float
    queue_length: int = DEFAULT_QUEUE_LENGTH
    _: KW_ONLY
    sizes: Mapping[str, float] = field(default_factory=dict, hash=False)
    requires: Sequence[str] = ()

    def __post_init__(self) -> None:
        where = f"VNF {_checked_name(self.name, 'The name of a VNF')!r}:"
        if not isinstance(self.sizes, Mapping):
            raise InputError(f"{where} sizes is {self.sizes!r}; give a mapping like {{'ram': 8}}.")
        sizes = {
            _checked_name(resource, f"{where} a resource name").strip().lower(): checked_number(
                amount, f"{where} the size of {resource!r}"
            )
            for resource, amount in self.sizes.items()
        }
        if len(sizes) < len(self.sizes):
            raise InputError(f"{where} sizes names a resource twice; keep one.")
        labels = self.requires.split(",") if isinstance(self.requires, str) else self.requires
        if not isinstance(labels, Iterable):
            raise InputError(f"{where} requires is {labels!r}; give a list like ['gpu'].")
        requires = {_checked_name(label, f"{where} a label").strip().lower() for label in labels}
        vars(self).update(
            size=checked_number(self.size, f"{where} size"),
            service_rate=checked_number(self.service_rate, f"{where} service_rate", MIN_RATE),
            queue_length=checked_count(
                self.queue_length, f"{where} queue_length", most=MAX_QUEUE_LENGTH
            ),
            sizes=sizes,
            requires=tuple(sorted(requires)),
        )


@dataclass(frozen=True)
class Service:
    """Traffic at `arrival_rate` that passes through `vnfs` in order.

    The keyword arguments are an operator's rules. `ingress` and `egress` name the nodes where
    traffic enters and leaves. A placement is infeasible if the service exceeds `max_latency` or
    `max_loss`, has fewer than `min_instances` or more than `max_instances`, or, with `spread`, has
    two instances on one server.
    """

    name: str
    arrival_rate: float
    vnfs: Sequence[VNF]
    _: KW_ONLY
    ingress: str | None = None
    egress: str | None = None
    max_latency: float | None = None
    max_loss: float | None = None
    min_instances: int = 1
    max_instances: int | None = None
    spread: bool = False

    def __post_init__(self) -> None:
        where = f"Service {_checked_name(self.name, 'The name of a service')!r}:"
        vnfs = tuple(self.vnfs) if isinstance(self.vnfs, Iterable) else ()
        if not vnfs or not all(isinstance(vnf, VNF) for vnf in vnfs):
            raise InputError(f"{where} vnfs must be a list of one or more VNF objects.")
        if len(vnfs) > MAX_CHAIN_LENGTH:
            raise InputError(
                f"{where} its chain has {len(vnfs):,} VNFs; the limit is {MAX_CHAIN_LENGTH:,}."
            )
        if self.spread not in (True, False):
            raise InputError(f"{where} spread is {self.spread!r}; give true or false.")
        fields = vars(self)
        fields.update(
            vnfs=vnfs,
            spread=bool(self.spread),
            arrival_rate=checked_number(self.arrival_rate, f"{where} arrival_rate", MIN_RATE),
            min_instances=checked_count(
                self.min_instances, f"{where} min_instances", most=MAX_INSTANCES
            ),
        )
        for end in ("ingress", "egress"):
            if fields[end] is not None:
                _checked_name(fields[end], f"{where} {end}")
        if self.max_latency is not None:
            fields["max_latency"] = checked_number(self.max_latency, f"{where} max_latency")
        if self.max_loss is not None:
            fields["max_loss"] = checked_number(self.max_loss, f"{where} max_loss", most=1.0)
        if self.max_instances is not None:
            fields["max_instances"] = checked_count(
                self.max_instances, f"{where} max_instances", 0, MAX_INSTANCES
            )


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
