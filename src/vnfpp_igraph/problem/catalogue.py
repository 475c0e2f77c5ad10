"""A problem's services and rules, in the arrays that kernels read."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, Records, record_type, records
from ..network.network import Network
from ..rules import Inputs, Tables
from .services import Service

NO_NODE = -1
# The column of the resource `size`: the only one that the paper's algorithms steer by.
SIZE = 0

SERVICE = record_type(
    first_vnf="i4",
    length="i4",
    ingress="i4",
    egress="i4",
    arrival_rate="f8",
    max_latency="f8",
    max_loss="f8",
    min_instances="i4",
    max_instances="i4",
)
VNF_TYPE = record_type(
    service_rate="f8",
    queue_length="i4",
    service="i4",
    mask="i4",  # its row of `Catalogue.allowed`
    no_smaller="i4",  # how many VNFs of its chain are at least its size
)


class Catalogue(NamedTuple):
    """Services and VNFs by number, read-only. The VNFs of a chain are consecutive."""

    services: Records
    vnfs: Records
    demand: Floats  # by VNF and resource
    capacity: Floats  # by server and resource
    allowed: Flags  # by mask and server; mask 0 allows all
    groups: Ints  # by counter and service: the group whose instances keep apart, if any
    domains: Ints  # by counter and server
    is_plain: bool  # whether nothing but one resource can bar a VNF from a server

    @property
    def instance_demand(self) -> Floats:
        """By service and resource."""
        return np.add.reduceat(self.demand, self.services["first_vnf"])

    @property
    def own_time(self) -> Floats:
        """By service: the sum of its VNFs' mean service times."""
        return np.add.reduceat(1 / self.vnfs["service_rate"], self.services["first_vnf"])

    @property
    def gateways(self) -> Ints:
        """The ingress and egress nodes, once for each use."""
        ends = np.append(self.services["ingress"], self.services["egress"])
        return ends[ends != NO_NODE]

    @property
    def legs(self) -> Ints:
        """By service: how many routes a packet takes."""
        table = self.services
        return table["length"] - 1 + (table["ingress"] != NO_NODE) + (table["egress"] != NO_NODE)


def build_catalogue(inputs: Inputs, tables: Tables) -> Catalogue:
    """Number the services, and check the names of their gateways."""
    network, services, vnfs = inputs.network, inputs.services, inputs.vnfs
    service_table = records(
        SERVICE,
        len(services),
        first_vnf=inputs.first_vnf[:-1],
        length=np.diff(inputs.first_vnf),
        ingress=[_end_node(network, service, "ingress") for service in services],
        egress=[_end_node(network, service, "egress") for service in services],
        arrival_rate=[service.arrival_rate for service in services],
        max_latency=tables.max_latency,
        max_loss=tables.max_loss,
        min_instances=tables.min_instances,
        max_instances=tables.max_instances,
    )
    demand = np.column_stack([resource.demand for resource in tables.resources])
    vnf_table = records(
        VNF_TYPE,
        len(vnfs),
        service_rate=[vnf.service_rate for vnf in vnfs],
        queue_length=[vnf.queue_length for vnf in vnfs],
        service=inputs.service_of,
        mask=tables.mask_of,
        no_smaller=_count_no_smaller(inputs, demand[:, SIZE]),
    )
    counters = tables.counters
    arrays = (
        service_table,
        vnf_table,
        demand,
        np.column_stack([resource.capacity for resource in tables.resources]),
        np.array([mask.allowed for mask in tables.masks]),
        np.array([counter.group for counter in counters], np.int64).reshape(-1, len(services)),
        np.array([c.domain for c in counters], np.int32).reshape(-1, network.server_count),
    )
    for array in arrays:
        array.setflags(write=False)
    return Catalogue(*arrays, is_plain=len(tables.resources + tables.masks + counters) == 2)


def _count_no_smaller(inputs: Inputs, sizes: Floats) -> Ints:
    rank = np.unique(sizes, return_inverse=True)[1]
    keys = inputs.service_of * len(sizes) + rank
    return inputs.first_vnf[inputs.service_of + 1] - np.searchsorted(np.sort(keys), keys)


def _end_node(network: Network, service: Service, end: str) -> int:
    name = getattr(service, end)
    if name is None:
        return NO_NODE
    return network.node_named(name, f"Service {service.name!r}: its {end}")
