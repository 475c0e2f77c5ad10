"""Checks a placement against the rules, in plain code that shares nothing with the decoders."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..errors import some_of
from ..network.network import RESOURCE_PREFIX, Network
from ..problem.placement import Placement
from ..problem.services import VNF, Service

# Relative. It lets 0.1 + 0.2 fit in 0.3, and keeps a limit met whatever the order of a sum.
TOLERANCE = 1e-9
_LIMIT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Violation:
    """A broken rule, with the names of what broke it where they apply."""

    rule: str
    message: str
    service: str | None = None
    vnf: str | None = None
    server: str | None = None


@dataclass(frozen=True)
class ServiceScore:
    """A service's figures, averaged over its instances. With none, they are NaN."""

    latency: float
    loss: float
    instances: int


def broken_rules(
    network: Network,
    services: Sequence[Service],
    placement: Placement,
    scores: Mapping[str, ServiceScore],
) -> list[Violation]:
    """List every rule that the placement breaks."""
    by_name = {service.name: service for service in services}
    hosted: dict[str, list[tuple[Service, VNF]]] = defaultdict(list)
    chains: dict[str, list[Sequence[str]]] = defaultdict(list)
    for instance in placement.instances:
        service = by_name[instance.service]
        servers = [network.names[network.server_named(name)] for name in instance.servers]
        chains[service.name].append(servers)
        for vnf, server in zip(service.vnfs, servers, strict=True):
            hosted[server].append((service, vnf))

    violations: list[Violation] = []
    for service in services:
        violations += _instance_rules(service, chains[service.name])
        violations += _limit_rules(service, scores[service.name])
    for server, guests in hosted.items():
        violations += _capacity_rules(network, server, guests)
        violations += _label_rules(network, server, guests)
    return violations


def _instance_rules(service: Service, chains: list[Sequence[str]]) -> Iterator[Violation]:
    name, count = service.name, len(chains)
    has = f"Service {name!r} has {count} instance{'' if count == 1 else 's'}"
    if count == 0:
        yield Violation("unplaced", f"Service {name!r} has no instance.", name)
    if count < service.min_instances > 1:
        yield Violation("min_instances", f"{has}, of at least {service.min_instances}.", name)
    if service.max_instances is not None and count > service.max_instances:
        yield Violation("max_instances", f"{has}, of at most {service.max_instances}.", name)
    if service.spread:
        sharing = Counter(server for chain in chains for server in dict.fromkeys(chain))
        for server, instances in sharing.items():
            if instances > 1:
                message = f"Service {name!r} must be spread, but {instances} instances share"
                yield Violation("spread", f"{message} server {server!r}.", name, server=server)


def _limit_rules(service: Service, score: ServiceScore) -> Iterator[Violation]:
    for figure, value, limit in (
        ("latency", score.latency, service.max_latency),
        ("loss", score.loss, service.max_loss),
    ):
        if limit is not None and value > limit * (1 + _LIMIT_TOLERANCE):
            yield Violation(
                f"max_{figure}",
                f"Service {service.name!r} has a {figure} of {value:.6g}, "
                f"{value - limit:.3g} over its limit of {limit:g}.",
                service.name,
            )


def _capacity_rules(
    network: Network, server: str, guests: list[tuple[Service, VNF]]
) -> Iterator[Violation]:
    number = network.number[server]
    demands = [("capacity", math.fsum(vnf.size for _, vnf in guests), network.capacity[number])]
    for resource, capacity in network.resources.items():
        used = math.fsum(vnf.sizes.get(resource, 0.0) for _, vnf in guests)
        demands.append((RESOURCE_PREFIX + resource, used, capacity[number]))
    for rule, used, available in demands:
        if used > available * (1 + TOLERANCE):
            names = some_of(f"{service.name}/{vnf.name}" for service, vnf in guests)
            yield Violation(
                rule,
                f"Server {server!r} holds {used:g}, {used - available:.3g} over its {rule} of "
                f"{available:g}, with {names}.",
                server=server,
            )


def _label_rules(
    network: Network, server: str, guests: list[tuple[Service, VNF]]
) -> Iterator[Violation]:
    number = network.number[server]
    for service, vnf in guests:
        missing = [
            label
            for label in vnf.requires
            if label not in network.labels or not network.labels[label][number]
        ]
        if missing:
            yield Violation(
                "requires",
                f"VNF {vnf.name!r} of service {service.name!r} requires {some_of(missing)}, "
                f"which server {server!r} lacks.",
                service.name,
                vnf.name,
                server,
            )
