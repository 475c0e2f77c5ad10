"""The walk along a chain: how an instance's share of the traffic passes its legs and its VNFs.

The scorer, the search's state and the relaxation all take this walk. They differ only in what a
leg does to the traffic, and in what they note at each VNF.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Records, record_type
from ..compiler.decorators import inlined
from ..compiler.hints import as_index
from ..problem.catalogue import NO_NODE, Catalogue
from .queues import queue_state

# A VNF's queue is remembered for this many different instance counts.
MEMO_WAYS = 4
_VNF_STATE = record_type(arriving="f8", loss="f8", passed="f8", wait="f8", idle="f8")


def new_memo(catalogue: Catalogue) -> Records:
    """One thread's memory of the latest states of each kind of VNF."""
    return np.zeros(MEMO_WAYS * len(catalogue.vnfs), _VNF_STATE)


def chain_walk(travel: Callable[..., Any], visit: Callable[..., None]) -> Callable[..., Any]:
    """Return a compiled walk, with these two compiled steps.

    `travel(walker, link, flow, offered, share)` takes the leg into the VNF at `link`, or after the
    last one to the egress, and returns the flow that arrives, the flow lost and the time taken.
    `offered` is what the flow would be if nothing were lost. For a service with sources, link 0
    stands for the legs from them all.
    `visit(walker, link, idle)` hears of the share of time that the VNF is idle.
    """

    @inlined
    def walk(
        walker: Any, catalogue: Catalogue, memo: Records, number: int, copies: int, share: float
    ) -> tuple[float, float, bool]:
        """Return the latency and loss of one of a service's `copies`, and whether legs thin it.

        It has that `share` of the service's traffic: without sources, `1 / copies`.
        """
        service = catalogue.services[number]
        flow = offered = entering = service.arrival_rate * share
        per_packet = 1.0  # how many entering packets one of the present flow stands for
        memo_row = (copies & (MEMO_WAYS - 1)) * len(catalogue.vnfs)
        latency = lost_on_legs = lost_at_vnfs = 0.0
        for link in range(service.length + (service.egress != NO_NODE)):
            if link > 0 or service.has_entry:
                flow, lost, time = travel(walker, link, flow, offered, share)
                lost_on_legs += lost * per_packet
                latency += time
            if link < service.length:
                queue = memo[as_index(memo_row + service.first_vnf + link)]
                if queue.arriving != flow or flow == 0.0:
                    vnf = catalogue.vnfs[service.first_vnf + link]
                    queue.arriving = flow
                    queue.loss, queue.passed, queue.wait, queue.idle = queue_state(
                        flow, vnf.service_rate, vnf.queue_length
                    )
                lost_at_vnfs += flow * queue.loss * per_packet
                flow *= queue.passed
                latency += queue.wait
                visit(walker, link, queue.idle)
                if service.has_ratios:
                    ratio = catalogue.vnfs[service.first_vnf + link].traffic_ratio
                    flow, offered, per_packet = flow * ratio, offered * ratio, per_packet / ratio
        # Summing what is lost keeps the digits of a small loss.
        loss = min((lost_on_legs + lost_at_vnfs) / entering, 1.0) if entering > 0.0 else 0.0
        return latency, loss, lost_on_legs > 0.0 or flow == 0.0

    return walk
