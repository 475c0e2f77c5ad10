"""Walks a scored layout once more, noting where each service waits and loses packets."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Records, record_type
from ...compiler.decorators import inlined, kernel, routine
from ...model.chains import chain_walk, new_memo
from ...model.legs import leg_follower
from ...model.scoring import Scorer
from ...model.traffic import Traffic
from ...network.fabric import Fabric
from ...network.routing.ecmp import Routes
from ...problem.catalogue import NO_NODE, Catalogue
from ...problem.layout import (
    NO_COPY,
    instance_starts,
    paths_in,
    placed_columns,
    position_of,
    server_at,
    service_at,
    services_in,
    stop_rows,
    weights_in,
)
from ...problem.pools import Pools

# The two figures that have parts, and where the parts arise.
TIME, DROPS = range(2)
VNFS, NODES, LINKS, PROPAGATION = range(4)

_PART = record_type(total="f8", most="f8", queue="i8")  # `most` arises at that queue
_VISIT = record_type(arriving="f8", loss="f8", wait="f8", load="f8")


class Trace(NamedTuple):
    """Instances and placed VNFs are in the layout's order. Parts are those of a service's figure.

    A placed VNF's `kind` is its number in the catalogue. If it is pooled, its traffic is that of
    its instance alone, and its other figures are those of the copies that it shares.
    """

    parts: Floats  # by service, figure and place
    worst_queue: Ints  # likewise; only for nodes and links
    worst_part: Floats  # of that queue
    queue_parts: Floats  # by queue and figure, summed over the services
    kind_parts: Floats  # by kind of VNF and figure
    queues: Records  # by queue: the scorer's loads
    instance_service: Ints
    instance_place: Ints  # among its service's
    instance_weight: Floats
    instance_share: Floats  # of its service's traffic
    instance_latency: Floats  # NaN if it stands by, like the next
    instance_loss: Floats
    vnf_instance: Ints
    vnf_kind: Ints
    vnf_server: Ints
    vnf_traffic: Floats
    vnf_load: Floats
    vnf_loss: Floats
    vnf_wait: Floats
    vnf_row: Ints  # of `pools`, or negative
    feeds: Ints  # rows of a source and an instance that it sends to
    pools: Ints  # rows of pool, server and copies
    pool_queues: Records  # by those rows: the scorer's loads


class _ServiceLoads(NamedTuple):
    loads: Records  # of one service, in shares of its packets; their waits are 0
    met: Ints  # how many queues it has met, and then those queues
    is_met: Ints
    memo: Records
    vnfs: Records  # the catalogue's
    visits: Records  # by layout position
    parts: Records
    queue_parts: Floats


def trace_of(scorer: Scorer, layout: Ints, pools: Pools) -> Trace:
    """The layout must be the last that the scorer scored."""
    catalogue, traffic = scorer.catalogue, scorer.traffic
    services, queues, starts = catalogue.services, len(traffic.loads), instance_starts(layout)
    scored = traffic.instances[: len(starts)]
    row_of, service = np.argsort(scored["start"]), services_in(layout)
    weight, vnf_row = weights_in(layout), stop_rows(layout, pools)
    share, layout = scorer.instance_shares(layout), paths_in(layout)

    notes = _ServiceLoads(
        np.zeros_like(traffic.loads),
        np.zeros(queues + 1, np.int64),
        np.zeros(queues, np.int8),
        new_memo(catalogue),
        catalogue.vnfs,
        np.zeros(len(layout), _VISIT),
        np.zeros((len(services), 2, 4), _PART),
        np.zeros((queues, 2)),
    )
    notes.loads["loss"], notes.loads["passed"] = traffic.loads["loss"], traffic.loads["passed"]
    order = np.argsort(service, kind="stable")
    _trace(
        layout, row_of[order], share[order], catalogue, scorer.fabric, scorer.routes, traffic, notes
    )

    instance, owner, link, server = placed_columns(layout)
    kind, visits = services["first_vnf"][owner] + link, np.delete(notes.visits, starts)
    entering = services["arrival_rate"][owner] * catalogue.vnfs["gain"][kind]
    by_vnf = share[instance] * visits["wait"], visits["arriving"] * visits["loss"] / entering
    kind_parts = np.zeros((len(catalogue.vnfs), 2))
    np.add.at(kind_parts, kind, np.column_stack(by_vnf))
    parts = notes.parts["total"]
    parts[:, :, VNFS] = np.add.reduceat(kind_parts, services["first_vnf"])
    feeds = traffic.feeds.table[: traffic.feeds.used[0]]
    return Trace(
        parts=parts,
        worst_queue=notes.parts["queue"],
        worst_part=notes.parts["most"],
        queue_parts=notes.queue_parts,
        kind_parts=kind_parts,
        queues=traffic.loads.copy(),
        instance_service=service,
        instance_place=np.argsort(order) - np.searchsorted(service[order], service),
        instance_weight=weight,
        instance_share=share,
        instance_latency=np.where(share > 0, scored["latency"][row_of], np.nan),
        instance_loss=np.where(share > 0, scored["loss"][row_of], np.nan),
        vnf_instance=instance,
        vnf_kind=kind,
        vnf_server=server,
        vnf_traffic=visits["arriving"],
        vnf_load=visits["load"],
        vnf_loss=visits["loss"],
        vnf_wait=visits["wait"],
        vnf_row=vnf_row,
        pools=traffic.pools.rows,
        pool_queues=traffic.pools.loads.copy(),
        feeds=np.column_stack([feeds["source"], np.argsort(row_of)[feeds["instance"]]]),
    )


@inlined
def _meet(loads: Records, notes: _ServiceLoads, queue: int) -> Any:
    if not notes.is_met[queue]:
        notes.is_met[queue] = 1
        notes.met[0] += 1
        notes.met[notes.met[0]] = queue
    return loads[queue]


_follow = leg_follower(_meet)


@routine
def _send(walker: Any, here: int, there: int, route: int, flow: float, share: float) -> float:
    """Return what arrives. Since no queue has a wait, a leg takes only its propagation."""
    _, _, _, number, service, fabric, routes, _, notes = walker
    arriving, _, delay = _follow(
        fabric, routes, notes.loads, notes, here, there, route, flow, share, 0.0,
        service.packet_size,
    )  # fmt: skip
    notes.parts[number, TIME, PROPAGATION].total += share * delay
    return arriving


@inlined
def _travel(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    layout, row, start, _, service, fabric, _, traffic, _ = walker
    if share == 0.0:
        return 0.0, 0.0, 0.0
    if link == 0 and service.ingress == NO_NODE:
        entry = traffic.feeds.entries[row]
        number = entry.first
        while number >= 0:
            feed = traffic.feeds.table[number]
            part, number = feed.flow / service.arrival_rate, feed.next
            _send(walker, feed.here, entry.server, feed.route, part, part)
        return entry.arriving, 0.0, 0.0
    here = server_at(layout, start, link - 1) if link else fabric.queue_of[service.ingress]
    is_vnf = link < service.length
    there = server_at(layout, start, link) if is_vnf else fabric.queue_of[service.egress]
    route = traffic.legs[position_of(start, link) if is_vnf else start]
    scale = share / offered  # from packets here to a share of those that the service takes in
    return _send(walker, here, there, route, flow * scale, share) / scale, 0.0, 0.0


@inlined
def _visit(walker: Any, link: int, idle: float) -> None:
    _, _, start, _, service, _, _, _, notes = walker
    queue, visit = notes.memo[service.first_vnf + link], notes.visits[position_of(start, link)]
    visit.arriving, visit.loss, visit.wait = queue.arriving, queue.loss, queue.wait
    visit.load = queue.arriving / notes.vnfs[service.first_vnf + link].service_rate


@inlined
def _pass_pool(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    _, _, start, _, _, _, _, traffic, notes = walker
    row, visit = (
        traffic.pools.stops[position_of(start, link)],
        notes.visits[position_of(start, link)],
    )
    if row == NO_COPY:
        return flow, 0.0, 0.0
    queue, load = traffic.pools.queues[row], traffic.pools.loads[row]
    visit.arriving, visit.loss, visit.wait = flow, load.loss, load.wait
    visit.load = load.arriving / (queue.members * queue.service_rate)
    return flow * load.passed, 0.0, 0.0


_walk = chain_walk(_travel, _visit, _pass_pool)


@kernel
def _trace(
    layout: Ints,
    rows: Ints,
    shares: Floats,
    catalogue: Catalogue,
    fabric: Fabric,
    routes: Routes,
    traffic: Traffic,
    notes: _ServiceLoads,
) -> None:
    """Walk the scorer's instances of these rows, which are in order of service."""
    walked = 0
    for index in range(len(rows)):
        start = traffic.instances[rows[index]].start
        number = service_at(layout, start)
        service = catalogue.services[number]
        walker = (layout, rows[index], start, number, service, fabric, routes, traffic, notes)
        # The count of copies only chooses a row of the memo, and `_visit` reads the first.
        _walk(walker, catalogue, notes.memo, number, 0, shares[index])
        walked += 1
        if walked == traffic.services[number].instances:
            _close_service(number, len(fabric.access), traffic.loads, notes)
            walked = 0


@inlined
def _close_service(number: int, first_link: int, settled: Records, notes: _ServiceLoads) -> None:
    for index in range(1, notes.met[0] + 1):
        queue = notes.met[index]
        load, is_link = notes.loads[queue], queue >= first_link
        time = load.visits * settled[queue].wait
        drops = (load.packets if is_link else load.arriving) * load.loss
        for figure in range(2):
            amount = time if figure == TIME else drops
            part = notes.parts[number, figure, LINKS if is_link else NODES]
            part.total += amount
            notes.queue_parts[queue, figure] += amount
            if amount > part.most:
                part.most, part.queue = amount, queue
        load.arriving = load.packets = load.visits = 0.0
        notes.is_met[queue] = 0
    notes.met[0] = 0
