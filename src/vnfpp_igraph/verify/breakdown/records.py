"""What a breakdown holds. Each field is also a key of `evaluate --json`.

`traffic` and `dropped` are packets in a unit of time. `load` is the traffic over what the queue can
handle, and may exceed 1. A queue's `loss` is a share of what reaches it, and its `wait` includes
the packet's own turn.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Bottleneck:
    """The place with most to answer for, and the `share` of the `figure` that arises there.

    `kind` is "vnf", "pool", "node", "link" or "propagation". `figure` is "loss" or "latency".
    """

    kind: str
    name: str
    figure: str
    share: float
    message: str


@dataclass(frozen=True)
class VnfLoad:
    """In a `pool`, only `traffic` and `dropped` are its own, and the rest is that of the copies."""

    name: str
    server: str
    traffic: float
    load: float
    loss: float
    dropped: float
    wait: float
    pool: str | None = None


@dataclass(frozen=True)
class PoolLoad:
    """A pool's copies on one server. `traffic` and `dropped` are those of all of them together."""

    pool: str
    server: str
    copies: int
    traffic: float
    load: float
    loss: float
    dropped: float
    wait: float


@dataclass(frozen=True)
class NodeLoad:
    """A node's forwarding queue. `vnf_dropped` is what the VNFs on it drop."""

    traffic: float
    load: float
    loss: float
    dropped: float
    wait: float
    vnf_dropped: float


@dataclass(frozen=True)
class LinkLoad:
    """One direction. `utilisation` is what its `load` would be if nothing were lost on the way."""

    sender: str
    receiver: str
    traffic: float
    bit_rate: float
    utilisation: float
    load: float
    loss: float
    dropped: float
    wait: float


@dataclass(frozen=True)
class InstanceScore:
    """One that stands by has no traffic, and NaN for its latency and loss."""

    traffic: float
    latency: float
    loss: float
    vnfs: list[VnfLoad]
    weight: float = 1.0


@dataclass(frozen=True)
class SourceScore:
    """`instances` are the places, among its service's, of those that it sends to."""

    traffic: float
    latency: float
    loss: float
    instances: list[int]


@dataclass(frozen=True)
class ServiceBreakdown:
    """The parts of `latency` and of `loss` add up to the service's own figures.

    Their keys are "vnfs", "nodes", "links" and, for latency, "propagation".
    """

    latency: dict[str, float]
    loss: dict[str, float]
    bottleneck: Bottleneck
    instances: list[InstanceScore] = field(repr=False)
    sources: dict[str, SourceScore] = field(repr=False)


@dataclass(frozen=True)
class Breakdown:
    """Where the time and the packets go.

    It has the services with an instance, every node, and each way of the links with a bandwidth.
    With no instance at all, there is no `bottleneck`.
    """

    bottleneck: Bottleneck | None
    services: dict[str, ServiceBreakdown] = field(repr=False)
    nodes: dict[str, NodeLoad] = field(repr=False)
    links: list[LinkLoad] = field(repr=False)
    pools: list[PoolLoad] = field(default_factory=list, repr=False)
