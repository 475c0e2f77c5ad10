"""The arrays behind an evaluation."""

from dataclasses import dataclass

from ..arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Details:
    """All that the model says of a layout.

    Sources are numbered through all the services in turn. Links have a row each, as in the network,
    with a column for the way from their first node and one for the way back. Instances and
    their VNFs are in the layout's order. The figures of pools have a row for each of `pools`.
    """

    latency: float
    loss: float
    energy: float
    service_instances: Ints
    service_latency: Floats
    service_loss: Floats
    source_latency: Floats
    source_loss: Floats
    node_on: Flags
    node_traffic: Floats
    node_loss: Floats
    node_busy: Floats  # the U of the power model
    node_power: Floats
    link_traffic: Floats  # in bits, after the losses upstream; NaN where there is no bandwidth
    link_utilisation: Floats
    link_loss: Floats
    instance_share: Floats  # of its service's traffic
    vnf_load: Floats  # of the copy that serves it; infinite if its pool has none there
    vnf_row: Ints  # of `pools`, or `OWN` or `NO_COPY`
    pools: Ints  # rows of pool, server and copies
    pool_traffic: Floats  # the packets that reach all the copies together
    pool_load: Floats
    pool_loss: Floats
    pool_wait: Floats
