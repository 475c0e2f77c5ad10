"""The first pass: the loads if the network loses nothing.

What a chain does to its traffic then depends only on how many instances share its service. So the
chain is walked once for that count, and each instance only lays the flows on its own servers.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints, Records, record_type, records
from ..compiler.decorators import inlined, routine
from ..compiler.hints import as_index, prefetch
from ..network.fabric import Fabric
from ..network.routing.ecmp import CACHE_FULL, Routes, route_between
from ..problem.catalogue import NO_NODE, SIZE, Catalogue
from ..problem.layout import position_of, server_at, service_at
from .chains import MEMO_WAYS, chain_walk
from .legs import NO_LINKS, follow
from .power import with_vnf
from .traffic import Traffic

NO_SPACE = -1.0
# Few enough that their servers are still in the processor's nearest cache.
_LEGS_AT_ONCE = 64
_INSTANCES_AHEAD = 4

_CHAIN = record_type(
    first_stage="u4",  # for its present count of instances, like `share`
    length="u4",
    ingress="i4",  # a queue, like `egress`
    egress="i4",
    share="f8",
    packet_size="f8",
)
_WALK = record_type(copies="i8", latency="f8", loss="f8")
# The leg into a VNF or to the egress, and that VNF's size and idle share.
_STAGE = record_type(flow="f8", offered="f8", size="f8", idle="f8")
_LEG = record_type(here="i4", there="u4", stage="u4", service="u4")


class Lossless(NamedTuple):
    """One thread's memory of the chains that it has walked."""

    chains: Records  # by service
    walks: Records  # by way of the memory, then by service
    stages: Records  # by way, then by VNF, with one more at the end of each chain
    legs: Records  # that leave a server, and wait to be followed


def new_lossless(catalogue: Catalogue, fabric: Fabric) -> Lossless:
    table = catalogue.services
    ends = {
        end: np.where(table[end] == NO_NODE, NO_NODE, fabric.queue_of[table[end]])
        for end in ("ingress", "egress")
    }
    sizes = table["packet_size"] if len(fabric.queues) > len(fabric.access) else NO_LINKS
    return Lossless(
        chains=records(_CHAIN, len(table), length=table["length"], packet_size=sizes, **ends),
        walks=np.zeros(MEMO_WAYS * len(table), _WALK),
        stages=np.zeros(MEMO_WAYS * (len(catalogue.vnfs) + len(table)), _STAGE),
        legs=np.zeros(_LEGS_AT_ONCE + table["length"].max(initial=0) + 1, _LEG),
    )


@inlined
def _travel(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    stages, first = walker[:2]
    stages[first + link].flow, stages[first + link].offered = flow, offered
    return flow, 0.0, 0.0


@inlined
def _visit(walker: Any, link: int, idle: float) -> None:
    stages, first, catalogue, first_vnf = walker
    stages[first + link].size = catalogue.demand[first_vnf + link, SIZE]
    stages[first + link].idle = idle


_walk = chain_walk(_travel, _visit)


@routine
def recall_chains(catalogue: Catalogue, traffic: Traffic, lossless: Lossless) -> None:
    """Find the stages of each service with no sources, and give it the figures of its VNFs."""
    tallies, chains, walks = traffic.services, lossless.chains, lossless.walks
    stages_per_way = len(lossless.stages) // MEMO_WAYS
    first = 0
    for number in range(len(tallies)):
        tally, chain = tallies[number], chains[number]
        copies = tally.instances
        way = copies & (MEMO_WAYS - 1)
        walk = walks[as_index(way * len(tallies) + number)]
        chain.first_stage, chain.share = way * stages_per_way + first, 1 / copies
        first += chain.length + 1
        if walk.copies != copies and copies:
            walk.copies, first_vnf = copies, catalogue.services[number].first_vnf
            walker = (lossless.stages, as_index(chain.first_stage), catalogue, first_vnf)
            walk.latency, walk.loss, _ = _walk(
                walker, catalogue, traffic.memo, number, copies, chain.share
            )
        tally.latency, tally.loss = walk.latency, walk.loss


@routine
def send_lossless(
    layout: Ints,
    count: int,
    fabric: Fabric,
    routes: Routes,
    traffic: Traffic,
    lossless: Lossless,
) -> float:
    """Add the listed instances to empty loads.

    Return the delay on links, summed over the services, or `NO_SPACE` if the routes need more.
    """
    loads, starts, is_linear = traffic.loads, traffic.chosen, fabric.has_linear_power
    chains, stages, legs = lossless.chains, lossless.stages, lossless.legs
    delay, waiting = 0.0, 0
    for index in range(count):
        _fetch_ahead(layout, starts, index, count, lossless)
        start = as_index(starts[index])
        number = as_index(service_at(layout, start))
        chain = chains[number]
        first, share = as_index(chain.first_stage), chain.share
        here = chain.ingress
        # The length comes from the starts, which are at hand before the chain is.
        length = (starts[index + 1] if index + 1 < count else len(layout)) - position_of(start, 0)
        for link in range(length):
            there, stage = as_index(server_at(layout, start, link)), stages[first + link]
            load = loads[there]
            # About half of the legs stay on a server. Arithmetic spares a branch on that.
            stays = max(1.0 - abs(float(here - there)), 0.0)
            load.arriving += stays * stage.flow
            load.visits += stays * share
            _note(legs[as_index(waiting)], here, there, first + link, number)
            waiting += (here != there) & (here != NO_NODE)
            node, idle = fabric.queues[there], min(load.vnfs_idle, 1.0)
            load.vnfs_idle = with_vnf(is_linear, node, idle, stage.size, stage.idle)
            here = there
        if chain.egress != NO_NODE:
            _note(legs[waiting], here, chain.egress, first + length, number)
            waiting += 1
        if waiting >= _LEGS_AT_ONCE or index == count - 1:
            on_links = _follow_legs(waiting, fabric, routes, loads, lossless)
            if on_links == NO_SPACE:
                return NO_SPACE
            delay, waiting = delay + on_links, 0
    return delay


@inlined
def _fetch_ahead(layout: Ints, starts: Ints, index: int, count: int, lossless: Lossless) -> None:
    if index + 2 * _INSTANCES_AHEAD < count:
        near, far = starts[index + _INSTANCES_AHEAD], starts[index + 2 * _INSTANCES_AHEAD]
        prefetch(lossless.chains, service_at(layout, as_index(far)))
        chain = lossless.chains[as_index(service_at(layout, as_index(near)))]
        prefetch(lossless.stages, chain.first_stage)
        prefetch(lossless.stages, chain.first_stage + chain.length // 2)
        prefetch(lossless.stages, chain.first_stage + chain.length)


@inlined
def _note(leg: Any, here: int, there: int, stage: int, service: int) -> None:
    leg.here, leg.there, leg.stage, leg.service = here, there, stage, service


@routine
def _follow_legs(
    count: int, fabric: Fabric, routes: Routes, loads: Records, lossless: Lossless
) -> float:
    delay = 0.0
    for index in range(count):
        leg = lossless.legs[index]
        stage, chain = lossless.stages[leg.stage], lossless.chains[leg.service]
        here, there = as_index(leg.here), as_index(leg.there)
        route = route_between(fabric, routes, here, there)
        if route == CACHE_FULL:
            return NO_SPACE
        _, _, time = follow(
            fabric, routes, loads, 0, here, there, route,
            stage.flow, chain.share, stage.offered, chain.packet_size,
        )  # fmt: skip
        delay += chain.share * time
    return delay
