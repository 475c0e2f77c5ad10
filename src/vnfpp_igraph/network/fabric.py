"""The network as routes see it: one queue for each class of interchangeable nodes or links."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, Records, record_type, records
from .adjacency import adjacency_of, merge_links
from .network import Network
from .symmetry import link_colours, switch_classes

NO_QUEUE = -1

# A link counts its traffic in standard packets, so a packet of twice that size counts as two.
QUEUE = record_type(
    service_rate="f8",  # infinite for a node that has no queue
    queue_length="f8",
    members="f8",
    idle_power="f8",
    active_power="f8",
    per_size="f8",  # the share of a server's capacity that a unit of size is
    is_server="?",
    is_always_on="?",
    traffic_draws_power="?",
)
# A node with a single link sends everything through its neighbour, its gate. Any other is its
# own gate. Routes are found between gates, so that the servers of a rack share theirs.
ACCESS = record_type(
    gate="u4",
    uplink="i4",  # the queue on the way to the gate, if any; the next is that of the way back
    delay="f8",
)
# One direction of a class of links.
LINK = record_type(members="f8", delay="f8", weight="f8", queue="i8")


class Fabric(NamedTuple):
    """The queues of nodes, then those of links. A server's queue has the server's number."""

    queue_of: Ints  # by node
    link_queue_of: Ints  # by link and direction: from its first node, and from its second
    queues: Records
    access: Records  # by queue of a node
    start: Ints  # neighbour lists, among gates only
    neighbour: Ints
    links: Records  # for each entry of `neighbour`
    packet_bits: float  # of the standard packet
    has_delays: bool  # among gates, like the next two
    has_weights: bool  # that differ, so that routes are not those of fewest hops
    has_bare_links: bool  # with no delay, queue or weight
    hops_break_ties: bool
    has_linear_power: bool

    @property
    def node_queues(self) -> Records:
        return self.queues[: len(self.access)]


def build_fabric(
    network: Network,
    endpoints: Iterable[int] = (),
    packet_bits: float = 1.0,
    has_linear_power: bool = False,
) -> Fabric:
    """Merge what is interchangeable. Routes may start and end at servers and `endpoints`."""
    queue_of = switch_classes(network, endpoints)
    nodes = _node_queues(network, queue_of, has_linear_power)
    ends, example, class_of = _link_classes(network, queue_of)
    is_hanging = _put_leaves_first(ends, nodes["members"])

    has_queue = np.isfinite(network.bandwidth[example])
    queues = np.full((len(ends), 2), NO_QUEUE, np.int32)
    queues[has_queue] = len(nodes) + np.arange(2 * has_queue.sum()).reshape(-1, 2)
    is_used = class_of >= 0
    members = np.bincount(class_of[is_used]).astype(float)
    links = records(
        LINK,
        len(ends),
        members=members,
        delay=np.bincount(class_of[is_used], network.delay[is_used]) / members,
        weight=1.0 if network.weight is None else network.weight[example],
    )
    link_queues = records(
        QUEUE,
        len(ends),
        service_rate=network.bandwidth[example] / packet_bits,
        queue_length=network.link_queue_length[example],
        members=members,
    )
    link_queue_of = np.full((len(class_of), 2), NO_QUEUE, np.int32)
    used = class_of[is_used]
    is_reversed = queue_of[network.links[is_used, 0]] != ends[used, 0]
    link_queue_of[is_used] = np.where(is_reversed[:, None], queues[used, ::-1], queues[used])

    access = records(ACCESS, len(nodes), gate=np.arange(len(nodes)), uplink=NO_QUEUE)
    leaves, gates = ends[is_hanging].T
    access["gate"][leaves], access["uplink"][leaves] = gates, queues[is_hanging, 0]
    access["delay"][leaves] = links["delay"][is_hanging]

    adjacency, row = adjacency_of(len(nodes), ends[~is_hanging])
    row = np.flatnonzero(~is_hanging)[row]
    links = links[row]
    links["queue"] = queues[row, (adjacency.neighbour == ends[row, 0]).astype(int)]
    has_delays, has_weights = bool(links["delay"].any()), _differ(links["weight"])
    return Fabric(
        queue_of,
        link_queue_of,
        np.concatenate([nodes, link_queues[has_queue].repeat(2)], dtype=QUEUE),
        access,
        *adjacency,
        links,
        float(packet_bits),
        has_delays,
        has_weights,
        not (has_delays or has_weights or has_queue[row].any()),
        bool(network.hops_break_ties),
        has_linear_power,
    )


def _node_queues(network: Network, queue_of: Ints, has_linear_power: bool) -> Records:
    _, example, members = np.unique(queue_of, return_index=True, return_counts=True)
    is_server, capacity = example < network.server_count, network.capacity
    queues = records(
        QUEUE,
        len(example),
        service_rate=network.service_rate[example],
        queue_length=network.queue_length[example],
        members=members,
        idle_power=network.idle_power[example],
        active_power=network.active_power[example],
        is_server=is_server,
        is_always_on=has_linear_power & ~is_server,
        traffic_draws_power=~(has_linear_power & is_server),
    )
    queues["per_size"][is_server] = 1 / np.where(capacity > 0, capacity, np.inf)
    return queues


def _link_classes(network: Network, queue_of: Ints) -> tuple[Ints, Ints, Ints]:
    """Return each class's ends and one of its links, and each link's class.

    That is -1 for a link within a class of nodes, which no route takes.
    """
    pairs, class_of = merge_links(network.links, queue_of)
    used = np.flatnonzero(class_of >= 0)
    pair_of = class_of[used]
    keys = pair_of * len(class_of) + link_colours(network)[used]
    _, first, class_of[used] = np.unique(keys, return_index=True, return_inverse=True)
    return pairs[pair_of[first]], used[first], class_of


def _put_leaves_first(ends: Ints, members: Floats) -> Flags:
    """Turn each link by which a node hangs from its gate to start at that node. Say which do."""
    degree = np.bincount(ends.ravel(), minlength=len(members))
    hangs = (degree[ends] == 1) & ((degree > 1) & (members == 1))[ends[:, ::-1]]
    ends[hangs[:, 1]] = ends[hangs[:, 1], ::-1]
    return np.logical_or(*hangs.T)


def _differ(values: Floats) -> bool:
    return bool((values != values[:1]).any())
