"""A problem's services and rules, in the arrays that kernels read."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, Records, record_type, records, starts_of
from ..errors import InputError, concerning
from ..network.network import Network
from ..rules import Inputs, RuleTables
from .pools import NO_POOL
from .services import Service

NO_NODE = -1
# The column of the resource `size`: the only one that the paper's algorithms steer by.
SIZE = 0
# Beyond this product of traffic ratios, flows could overflow.
_MOST_GAIN = 1e60

SERVICE = record_type(
    first_vnf="i4",
    length="i4",
    ingress="i4",
    egress="i4",
    arrival_rate="f8",
    max_latency="f8",
    max_loss="f8",
    max_share="f8",  # of its traffic, that keeps one instance's own VNFs within their max_load
    min_instances="i4",
    max_instances="i4",
    first_source="i4",
    end_source="i4",
    packet_size="f8",  # in standard packets
    has_entry="?",  # whether a leg leads to its first VNF, from an ingress or from sources
    has_ratios="?",
    has_pools="?",
)
SOURCE = record_type(
    node="i4",
    column="i4",  # its node's place among the distinct nodes that are sources
    rate="f8",
)
VNF_TYPE = record_type(
    service_rate="f8",
    traffic_ratio="f8",
    gain="f8",  # the packets that reach it for each that enters its chain, if none is lost
    work="f8",  # how many of its pool's standard packets one of its packets is
    max_load="f8",
    pool="i4",  # or `NO_POOL`
    queue_length="i4",
    service="i4",
    mask="i4",  # its row of `Catalogue.allowed`
    no_smaller="i4",  # how many VNFs of its chain are at least its size
)
POOL_TYPE = record_type(
    vnf="i4",  # its first, which stands for its copies, and whose packets are its standard
    queue_length="i4",
    service_rate="f8",
    max_load="f8",
)
COUNTER = record_type(limit="i4", owners_by_instance="?", groups_by_instance="?")
MEMBER = record_type(group="i4", owner="i4")


class Catalogue(NamedTuple):
    """Services and VNFs by number, read-only. The VNFs of a chain are consecutive."""

    services: Records
    vnfs: Records
    sources: Records  # those of a service are consecutive
    pools: Records
    demand: Floats  # of one copy, by VNF and resource
    capacity: Floats  # by server and resource
    allowed: Flags  # by mask and server; mask 0 allows all
    counters: Records
    members: Records  # by counter and VNF
    domains: Ints  # by counter and server
    # The counters of `spread` once more, for searches that plan ahead for it.
    spread_groups: Ints  # by kind of domain and service; negative if it is not spread over those
    spread_domains: Ints  # by kind of domain and server
    is_plain: bool  # whether nothing but one resource can bar a VNF from a server
    max_utilisation: float

    @property
    def instance_demand(self) -> Floats:
        """By service and resource. Pooled VNFs take no room of their own."""
        own = self.demand * (self.vnfs["pool"] == NO_POOL)[:, None]
        return np.add.reduceat(own, self.services["first_vnf"])

    @property
    def own_time(self) -> Floats:
        """By service: the sum of its VNFs' `service_time`."""
        return np.add.reduceat(self.service_time, self.services["first_vnf"])

    @property
    def service_time(self) -> Floats:
        """By VNF: its mean. A pool serves a mix of packets, so there it is that of the smallest."""
        time, pool = 1 / self.vnfs["service_rate"], self.vnfs["pool"]
        is_pooled, least = pool != NO_POOL, np.full(len(self.pools), np.inf)
        np.minimum.at(least, pool[is_pooled], time[is_pooled])
        time[is_pooled] = least[pool[is_pooled]]
        return time

    @property
    def source_counts(self) -> Ints:
        """By service."""
        return self.services["end_source"] - self.services["first_source"]

    @property
    def source_service(self) -> Ints:
        """By source."""
        return np.repeat(np.arange(len(self.services)), self.source_counts)

    @property
    def gateways(self) -> Ints:
        """The nodes that are an ingress, an egress or a source, once for each use."""
        table = self.services
        ends = np.concatenate([table["ingress"], table["egress"], self.sources["node"]])
        return ends[ends != NO_NODE]

    @property
    def legs(self) -> Ints:
        """By service: how many routes a packet takes."""
        table = self.services
        return table["length"] - 1 + table["has_entry"] + (table["egress"] != NO_NODE)


def build_catalogue(inputs: Inputs, tables: RuleTables) -> Catalogue:
    """Number the services, and check the names of their gateways."""
    network, services, vnfs = inputs.network, inputs.services, inputs.vnfs
    first_source = starts_of([len(service.sources) for service in services])
    pools, starts = inputs.pools, inputs.first_vnf[:-1]
    is_pooled, gain = pools.of_vnf != NO_POOL, _checked_gains(inputs)
    rate = np.array([vnf.service_rate for vnf in vnfs], float)
    arrival_rate = np.array([service.arrival_rate for service in services], float)
    most_traffic = np.where(is_pooled, np.inf, tables.max_load * rate / gain)
    service_table = records(
        SERVICE,
        len(services),
        first_vnf=starts,
        length=np.diff(inputs.first_vnf),
        ingress=[_end_node(network, service, "ingress") for service in services],
        egress=[_end_node(network, service, "egress") for service in services],
        arrival_rate=arrival_rate,
        max_latency=tables.max_latency,
        max_loss=tables.max_loss,
        max_share=np.minimum.reduceat(most_traffic, starts) / arrival_rate,
        has_pools=np.logical_or.reduceat(is_pooled, starts),
        min_instances=tables.min_instances,
        max_instances=tables.max_instances,
        first_source=first_source[:-1],
        end_source=first_source[1:],
        packet_size=inputs.packet_bits / inputs.standard_packet_bits,
        has_entry=[bool(service.sources) or service.ingress is not None for service in services],
        has_ratios=[any(vnf.traffic_ratio != 1 for vnf in service.vnfs) for service in services],
    )
    demand = np.column_stack([resource.demand for resource in tables.resources])
    vnf_table = records(
        VNF_TYPE,
        len(vnfs),
        service_rate=rate,
        traffic_ratio=[vnf.traffic_ratio for vnf in vnfs],
        gain=gain,
        work=rate[pools.kind_of] / rate,
        max_load=tables.max_load,
        pool=pools.of_vnf,
        queue_length=[vnf.queue_length for vnf in vnfs],
        service=inputs.service_of,
        mask=tables.mask_of,
        no_smaller=_count_no_smaller(inputs, demand[:, SIZE]),
    )
    of_pools = {
        key: vnf_table[key][pools.vnf] for key in ("queue_length", "service_rate", "max_load")
    }
    arrays = (
        service_table,
        vnf_table,
        _source_table(inputs),
        records(POOL_TYPE, len(pools.vnf), vnf=pools.vnf, **of_pools),
        demand,
        np.column_stack([resource.capacity for resource in tables.resources]),
        np.array([mask.allowed for mask in tables.masks]),
        *_counter_tables(inputs, tables),
    )
    for array in arrays:
        array.setflags(write=False)
    is_plain = len(tables.resources + tables.masks + tables.counters) == 2
    return Catalogue(*arrays, is_plain=is_plain, max_utilisation=tables.max_utilisation)


def with_traffic(catalogue: Catalogue, factors: Floats | float) -> Catalogue:
    """The same, with each service's traffic multiplied by its factor."""
    services, sources = catalogue.services.copy(), catalogue.sources.copy()
    factors = np.broadcast_to(factors, len(services))
    services["arrival_rate"] *= factors
    services["max_share"] /= factors
    sources["rate"] *= factors[catalogue.source_service]
    services.setflags(write=False)
    sources.setflags(write=False)
    return catalogue._replace(services=services, sources=sources)


def _counter_tables(
    inputs: Inputs, tables: RuleTables
) -> tuple[Records, Records, Ints, Ints, Ints]:
    counters, servers = tables.counters, inputs.network.server_count
    members = np.zeros((len(counters), len(inputs.vnfs)), MEMBER)
    for row, counter in zip(members, counters, strict=True):
        row["group"], row["owner"] = counter.group, counter.owner
    columns = {name: [getattr(each, name) for each in counters] for name in COUNTER.names or ()}
    groups, domains = ([spread[part] for spread in tables.spreads] for part in range(2))
    return (
        records(COUNTER, len(counters), **columns),
        members,
        np.array([counter.domain for counter in counters], np.int32).reshape(-1, servers),
        np.array(groups, np.int64).reshape(len(groups), len(inputs.services)),
        np.array(domains, np.int32).reshape(-1, servers),
    )


def _checked_gains(inputs: Inputs) -> list[float]:
    for service, gains in zip(inputs.services, inputs.gains, strict=True):
        if max(gains) > _MOST_GAIN or min(gains) < 1 / _MOST_GAIN:
            raise InputError(
                f"Service {service.name!r}: its VNFs change its traffic by a factor of more than "
                f"{_MOST_GAIN:g}. Give each a traffic_ratio nearer 1."
            )
    return [gain for gains in inputs.gains for gain in gains[:-1]]


def _source_table(inputs: Inputs) -> Records:
    nodes = [
        inputs.network.node_named(name, f"Service {service.name!r}: its source")
        for service in inputs.services
        for name in service.sources
    ]
    return records(
        SOURCE,
        len(nodes),
        node=nodes,
        column=np.unique(nodes, return_inverse=True)[1],
        rate=[rate for service in inputs.services for rate in service.sources.values()],
    )


def _count_no_smaller(inputs: Inputs, sizes: Floats) -> Ints:
    rank = np.unique(sizes, return_inverse=True)[1]
    keys = inputs.service_of * len(sizes) + rank
    return inputs.first_vnf[inputs.service_of + 1] - np.searchsorted(np.sort(keys), keys)


def _end_node(network: Network, service: Service, end: str) -> int:
    name = getattr(service, end)
    if name is None:
        return NO_NODE
    with concerning(service.name, end):
        return network.node_named(name, f"Service {service.name!r}: its {end}")
