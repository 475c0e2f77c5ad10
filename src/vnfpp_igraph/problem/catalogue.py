"""The array view of a list of services, on one network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Records, record_type, records, starts_of
from ..errors import MismatchError, suggestion
from ..limits import MAX_INSTANCES
from ..network.network import RESOURCE_PREFIX, Network
from .services import Service

NO_NODE = -1

SERVICE = record_type(
    first_vnf="i4",
    length="i4",
    ingress="i4",
    egress="i4",
    arrival_rate="f8",
    size="f8",  # of one instance
    max_latency="f8",
    max_loss="f8",
    min_instances="i4",
    max_instances="i4",
    spread="?",
)
VNF_TYPE = record_type(
    size="f8",
    service_rate="f8",
    queue_length="i4",
    service="i4",
    needs="i4",  # its row of `Catalogue.allowed`
    no_smaller="i4",  # how many VNFs of its chain are at least its size
)


class Catalogue(NamedTuple):
    """Services and VNFs by number. The VNFs of a chain are consecutive."""

    services: Records
    vnfs: Records
    capacity: Floats  # by server
    extra_sizes: Floats  # by VNF and further resource
    extra_capacity: Floats  # by server and further resource
    allowed: Flags  # by set of required labels and server; row 0 is the empty set
    has_server_rules: bool  # whether anything but `capacity` can bar a VNF from a server


def resource_names(services: Sequence[Service]) -> list[str]:
    """The further resources that the services ask for, in the order of the catalogue's columns."""
    return sorted({name for service in services for vnf in service.vnfs for name in vnf.sizes})


def build_catalogue(network: Network, services: Sequence[Service]) -> Catalogue:
    """Number the services, and check the node and resource names that they use."""
    vnfs = [vnf for service in services for vnf in service.vnfs]
    lengths = [len(service.vnfs) for service in services]
    starts = starts_of(lengths)
    sizes = np.array([vnf.size for vnf in vnfs])
    label_sets: dict[Sequence[str], int] = {(): 0}
    service_table = records(
        SERVICE,
        len(services),
        first_vnf=starts[:-1],
        length=lengths,
        ingress=[_end_node(network, service, "ingress") for service in services],
        egress=[_end_node(network, service, "egress") for service in services],
        arrival_rate=[service.arrival_rate for service in services],
        size=np.add.reduceat(sizes, starts[:-1]),
        max_latency=[np.inf if s.max_latency is None else s.max_latency for s in services],
        max_loss=[np.inf if s.max_loss is None else s.max_loss for s in services],
        min_instances=[service.min_instances for service in services],
        max_instances=[
            MAX_INSTANCES if s.max_instances is None else s.max_instances for s in services
        ],
        spread=[service.spread for service in services],
    )
    vnf_table = records(
        VNF_TYPE,
        len(vnfs),
        size=sizes,
        service_rate=[vnf.service_rate for vnf in vnfs],
        queue_length=[vnf.queue_length for vnf in vnfs],
        service=np.repeat(np.arange(len(services)), lengths),
        needs=[label_sets.setdefault(vnf.requires, len(label_sets)) for vnf in vnfs],
        no_smaller=[
            sum(other.size >= vnf.size for other in service.vnfs)
            for service in services
            for vnf in service.vnfs
        ],
    )
    allowed = np.ones((len(label_sets), network.server_count), bool)
    for labels, row in label_sets.items():
        for label in labels:
            allowed[row] &= network.labels.get(label, False)

    resources = resource_names(services)
    extra_sizes = np.zeros((len(vnfs), len(resources)))
    extra_capacity = np.zeros((network.server_count, len(resources)))
    for column, resource in enumerate(resources):
        _check_resource(network, services, resource)
        extra_sizes[:, column] = [vnf.sizes.get(resource, 0.0) for vnf in vnfs]
        extra_capacity[:, column] = network.resources[resource]
    has_server_rules = bool(resources or len(label_sets) > 1 or service_table["spread"].any())
    return Catalogue(
        service_table,
        vnf_table,
        network.capacity,
        extra_sizes,
        extra_capacity,
        allowed,
        has_server_rules,
    )


def _end_node(network: Network, service: Service, end: str) -> int:
    name = getattr(service, end)
    if name is None:
        return NO_NODE
    return network.node_named(name, f"Service {service.name!r}: its {end}")


def _check_resource(network: Network, services: Sequence[Service], resource: str) -> None:
    if resource in network.resources:
        return
    service, vnf = next((s, vnf) for s in services for vnf in s.vnfs if resource in vnf.sizes)
    raise MismatchError(
        f"Service {service.name!r}, VNF {vnf.name!r}: no server states the resource {resource!r}."
        f"{suggestion(resource, network.resources)} Give the servers the attribute "
        f"{RESOURCE_PREFIX + resource!r}, or take it out of the VNF's sizes."
    )
