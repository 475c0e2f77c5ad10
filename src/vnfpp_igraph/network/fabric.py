"""The network as routes see it: one queue for each class of interchangeable nodes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type, records
from .adjacency import adjacency_of, merge_links
from .network import Network
from .symmetry import switch_classes

QUEUE = record_type(
    service_rate="f8",
    queue_length="f8",
    members="f8",
    idle_power="f8",
    active_power="f8",
    is_server="?",
)
# A queue with a single link sends everything through its neighbour, its gate. Any other is its
# own gate. Routes are found between gates, so that the servers of a rack share theirs.
ACCESS = record_type(gate="u4", delay="f8")


class Fabric(NamedTuple):
    """Queues and the links between them. A server's queue has the server's number."""

    queue_of: Ints  # by node
    queues: Records
    access: Records
    start: Ints  # neighbour lists, among gates only
    neighbour: Ints
    link_count: Floats  # for each entry of `neighbour`: how many links it stands for
    link_delay: Floats  # and their mean delay
    has_delays: bool


def build_fabric(network: Network, endpoints: Iterable[int] = ()) -> Fabric:
    """Merge interchangeable switches. Routes may start and end at servers and `endpoints`."""
    queue_of = switch_classes(network, endpoints)
    _, member, members = np.unique(queue_of, return_index=True, return_counts=True)
    count = len(member)
    queues = records(
        QUEUE,
        count,
        service_rate=network.service_rate[member],
        queue_length=network.queue_length[member],
        members=members,
        idle_power=network.idle_power[member],
        active_power=network.active_power[member],
        is_server=member < network.server_count,
    )
    links, merged_row = merge_links(network.links, queue_of)
    between = merged_row >= 0
    link_count = np.bincount(merged_row[between]).astype(float)
    link_delay = np.bincount(merged_row[between], network.delay[between]) / link_count

    access = records(ACCESS, count, gate=np.arange(count))
    degree = np.bincount(links.ravel(), minlength=count)
    among_gates = np.ones(len(links), bool)
    for leaf, gate in (links.T, links.T[::-1]):
        hanging = (degree[leaf] == 1) & (degree[gate] > 1) & (members[gate] == 1)
        access["gate"][leaf[hanging]] = gate[hanging]
        access["delay"][leaf[hanging]] = link_delay[hanging]
        among_gates &= ~hanging
    adjacency, row = adjacency_of(count, links[among_gates])
    return Fabric(
        queue_of,
        queues,
        access,
        *adjacency,
        link_count[among_gates][row],
        link_delay[among_gates][row],
        bool(link_delay[among_gates].any()),
    )
