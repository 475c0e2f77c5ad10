"""Finds the place that costs most, and says what to do about it."""

import math
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...errors import counted
from ...model.objectives import NEGLIGIBLE_LOSS
from ...problem.layout import COPIES, POOL, SERVER
from ...problem.problem import Problem
from ...problem.room import SLACK
from ...units.readable import percent, readable
from ...units.spellings import BIT_RATE, PACKET_RATE
from .loads import Loads, pool_loads, queue_loads, used_by_copies
from .nearest import NearestAdvice
from .records import Bottleneck
from .tracing import DROPS, LINKS, NODES, PROPAGATION, TIME, VNFS, Trace

# A service that loses this share, or more than its own limit, has a worse problem than its latency.
NOTICEABLE_LOSS = 1e-4
# Advice aims at this load. Above it, waits grow steeply.
_COMFORTABLE = 0.8
# Below this load, a packet's own turn takes longer than its wait for others.
_QUEUEING = 0.5
_KINDS = ("vnf", "node", "link", "propagation")
_ON_DISTANCE = (
    "Only shorter trips cut that: place VNFs nearer to each other and to where the traffic enters "
    "and leaves."
)
_PLURALS = ("VNFs", "nodes", "links")


class Bottlenecks:
    """First comes the figure, then the largest of its parts, then the worst place in that part."""

    def __init__(self, problem: Problem, trace: Trace) -> None:
        self._problem, self._trace, self._queues = problem, trace, queue_loads(problem, trace)
        self._first_link, self._kind_of = len(problem.fabric.access), problem.pools.kind_of
        limits = problem.catalogue.services["max_loss"].clip(NEGLIGIBLE_LOSS, NOTICEABLE_LOSS)
        self._is_lossy = trace.parts[:, DROPS].sum(axis=1) > limits

    def overall(self) -> Bottleneck | None:
        trace = self._trace
        if not len(trace.instance_service):
            return None
        figure = DROPS if self._is_lossy.any() else TIME
        parts = trace.parts[:, figure].sum(axis=0)
        place, culprit = int(parts.argmax()), 0
        amount = parts[place]
        if place != PROPAGATION:
            amounts = trace.queue_parts[:, figure]
            if place == VNFS:
                amounts = np.bincount(self._kind_of, trace.kind_parts[:, figure]).astype(float)
            first = self._first_link if place == LINKS else 0
            end = self._first_link if place == NODES else None
            culprit = first + int(amounts[first:end].argmax())
            amount = amounts[culprit]
        return self._named(figure, place, culprit, amount, parts, None)

    def of_service(self, number: int) -> Bottleneck:
        """The service must have an instance."""
        trace, figure = self._trace, DROPS if self._is_lossy[number] else TIME
        parts = trace.parts[number, figure]
        place = int(parts.argmax())
        culprit = int(trace.worst_queue[number, figure, place])
        amount = (parts if place == PROPAGATION else trace.worst_part[number, figure])[place]
        if place == VNFS:
            first, end = self._problem.inputs.first_vnf[number : number + 2].tolist()
            kinds = self._kind_of[first:end]
            amounts = (kinds[:, None] == kinds) @ trace.kind_parts[first:end, figure]
            culprit, amount = first + int(amounts.argmax()), amounts.max()
        return self._named(figure, place, culprit, amount, parts, number)

    def _named(
        self,
        figure: int,
        place: int,
        culprit: int,
        amount: float,
        parts: Floats,
        service: int | None,
    ) -> Bottleneck:
        word = "loss" if figure == DROPS else "latency"
        whole = f"the {word} over all services" if service is None else f"this service's {word}"
        kind = _KINDS[place]
        if place == PROPAGATION:
            name, subject, rest = "propagation", "Travel along the links", _ON_DISTANCE
            rest += self._busiest() if service is None else ""
        elif place == VNFS and self._problem.inputs.vnfs[culprit].pool:
            kind, (name, subject, rest) = "pool", self._on_pool(culprit, figure, service)
        elif place == VNFS:
            name, subject, rest = self._on_vnf(culprit, figure)
        else:
            name, subject, rest = self._on_queue(culprit, figure)
        share, with_others = amount / parts.sum(), parts[place] / parts.sum()
        if with_others > 2 * share:
            whole += f", and all {_PLURALS[place]} together {percent(with_others)}"
        message = f"{subject} causes {percent(share)} of {whole}. {rest}"
        return Bottleneck(kind, name, word, float(share), message)

    def _busiest(self) -> str:
        trace = self._trace
        vnf, queue = int(trace.vnf_load.argmax()), int(self._queues.load.argmax())
        subject, load = self._problem.inputs.describe(trace.vnf_kind[vnf]), trace.vnf_load[vnf]
        if self._queues.load[queue] > load:
            subject, load = self._queue_names(queue)[1], self._queues.load[queue]
        elif pool := self._problem.inputs.vnfs[trace.vnf_kind[vnf]].pool:
            subject = f"the pool {pool!r}"
        return f" Nearest to its limit is {subject}, at {percent(load)}."

    def _on_vnf(self, kind: int, figure: int) -> tuple[str, str, str]:
        problem, trace, copy = self._problem, self._trace, self._fullest_copy[kind]
        vnf, number = problem.inputs.vnfs[kind], problem.inputs.service_of[kind]
        service, load = problem.services[number], trace.vnf_load[copy]
        bits = 8 * (service.packet_size or 0)
        rates = self._rates(trace.vnf_traffic[copy], vnf.service_rate, bits)
        state = _state(rates, load, trace.vnf_loss[copy], vnf.queue_length, figure)
        relief = self._more_instances(kind) if figure == DROPS or load >= _QUEUEING else ""
        remedy = _remedy(relief, "a faster VNF", load, figure)
        server = problem.network.names[trace.vnf_server[copy]]
        subject = problem.inputs.describe(kind)
        return f"{service.name}/{vnf.name}", subject, f"On {server!r} it {state} {remedy}"

    def _on_pool(self, kind: int, figure: int, service: int | None) -> tuple[str, str, str]:
        """It speaks of the fullest copies, among those of the service if there is one."""
        problem, trace = self._problem, self._trace
        vnf, owner = problem.inputs.vnfs[kind], problem.services[problem.inputs.service_of[kind]]
        ends = [0, -1] if service is None else [service, service + 1]
        kinds = np.arange(*problem.inputs.first_vnf[ends])
        kinds = kinds[self._kind_of[kinds] == self._kind_of[kind]]
        stops = self._fullest_copy[kinds]
        stops = stops[trace.vnf_kind[stops] == kinds]  # Some services may have no instance.
        row = int(trace.vnf_row[stops[trace.vnf_load[stops].argmax()]])
        load, (_, server, copies) = self._pools.load[row], trace.pools[row].tolist()
        rates = self._rates(load * vnf.service_rate, vnf.service_rate, 8 * (owner.packet_size or 0))
        state = _state(rates, load, self._pools.loss[row], vnf.queue_length, figure)
        remedy = _remedy(self._more_copies(row), "a faster VNF", load, figure)
        who = f"each of its {copies:,} copies" if copies > 1 else "its one copy"
        rest = f"On {problem.network.names[server]!r} {who} {state} {remedy}"
        return str(vnf.pool), problem.inputs.describe(kind), rest

    def _more_copies(self, row: int) -> str:
        problem, rows, loads = self._problem, self._trace.pools, self._pools.load
        (pool, server, now), names = rows[row].tolist(), problem.network.names
        others = np.flatnonzero(rows[:, POOL] == pool)
        if np.average(loads[others], weights=rows[others, COPIES]) < _COMFORTABLE < loads[row]:
            idlest = others[loads[others].argmin()]
            return (
                f"Steer some of its traffic to the copies on {names[rows[idlest, SERVER]]!r}, "
                f"which are at {percent(loads[idlest])}"
            )
        enough = math.ceil(min(loads[row] * now / _COMFORTABLE, 1e15))
        more, catalogue = max(enough - now, 1), problem.catalogue
        free = catalogue.capacity[server] * SLACK - self._used[server]
        if (more * catalogue.demand[problem.pools.vnf[pool]] > free).any():
            return f"Steer traffic to {more:,} more on another server, as this one is too full"
        if enough <= now:
            return f"Add a copy there ({now:,} now)"
        return f"Run {enough:,} copies there ({now:,} now) to bring it under {_COMFORTABLE:.0%}"

    def _more_instances(self, kind: int) -> str:
        problem, number = self._problem, self._problem.inputs.service_of[kind]
        service, vnf = problem.services[number], problem.catalogue.vnfs[kind]
        if service.sources:
            return self._nearest.relief(self._fullest_copy[kind])
        now = int(self._instance_counts[number])
        needed = service.arrival_rate * vnf["gain"] / (vnf["service_rate"] * _COMFORTABLE)
        enough = math.ceil(min(needed, 1e15))
        is_capped = max(enough, now + 1) > (service.max_instances or math.inf)
        cap = f"; max_instances is {service.max_instances}" if is_capped else ""
        heaviest = self._trace.vnf_instance[self._fullest_copy[kind]]
        is_weighted = bool(self._trace.instance_share[heaviest] * now > SLACK)
        if enough <= now and is_weighted:
            return f"Even out the weights of its {now:,} instances"
        if enough <= now:
            return f"Add an instance ({now:,} now{cap})"
        aim = f"to bring it under {_COMFORTABLE:.0%}"
        alike = " of equal weight" * is_weighted
        return f"Run {counted(enough, 'instance')}{alike} ({now:,} now{cap}) {aim}"

    def _on_queue(self, queue: int, figure: int) -> tuple[str, str, str]:
        fabric, load = self._problem.fabric, self._queues.load[queue]
        name, subject = self._queue_names(queue)
        rate, length, members = fabric.queues[["service_rate", "queue_length", "members"]][queue]
        is_link = queue >= self._first_link
        rates = self._rates(load * rate, rate, fabric.packet_bits if is_link else 0.0)
        state = _state(rates, load, self._queues.loss[queue], int(length), figure)
        faster = "a faster link" if is_link else "faster forwarding (service_rate)"
        relief = "Place VNFs so that less traffic crosses it"
        remedy = _remedy(relief, faster, load, figure)
        subject = subject[0].upper() + subject[1:]
        if members > 1:
            return name, f"{subject}, with {int(members) - 1:,} like it,", f"Each {state} {remedy}"
        return name, subject, f"It {state} {remedy}"

    def _queue_names(self, queue: int) -> tuple[str, str]:
        """Return the name of one of its members, and that member in words."""
        network, member = self._problem.network, int(self._first_member[queue])
        if queue < self._first_link:
            name, is_server = network.names[member], member < network.server_count
            return name, f"forwarding in server {name!r}" if is_server else f"switch {name!r}"
        ends = network.links.ravel()
        sender, receiver = network.names[ends[member]], network.names[ends[member ^ 1]]
        return f"{sender} → {receiver}", f"the link from {sender!r} to {receiver!r}"

    def _rates(self, traffic: float, rate: float, bits: float) -> str:
        unit = (BIT_RATE if bits else PACKET_RATE) if self._problem.has_units else None
        scale = bits if bits else 1.0
        gets, handles = (readable(each * scale, unit, 4) for each in (traffic, rate))
        return f"gets {'' if unit else 'a rate of '}{gets} and can handle {handles}"

    @cached_property
    def _pools(self) -> Loads:
        return pool_loads(self._problem, self._trace)

    @cached_property
    def _used(self) -> Floats:
        return used_by_copies(self._problem, self._trace)

    @cached_property
    def _nearest(self) -> NearestAdvice:
        return NearestAdvice(self._problem, self._trace, _COMFORTABLE)

    @cached_property
    def _instance_counts(self) -> Ints:
        return np.bincount(self._trace.instance_service, minlength=len(self._problem.services))

    @cached_property
    def _fullest_copy(self) -> Ints:
        """By kind of VNF."""
        order = np.argsort(-self._trace.vnf_load * (self._trace.vnf_traffic > 0), kind="stable")
        return _first_of(self._trace.vnf_kind[order], order, len(self._trace.kind_parts))

    @cached_property
    def _first_member(self) -> Ints:
        """By queue: a node, or a direction of a link."""
        fabric = self._problem.fabric
        nodes, ways = fabric.queue_of, fabric.link_queue_of.ravel()
        used = np.flatnonzero(ways >= 0)
        members = np.concatenate([np.arange(len(nodes)), used])
        return _first_of(np.concatenate([nodes, ways[used]]), members, len(fabric.queues))


def _first_of(keys: Ints, values: Ints, count: int) -> Ints:
    table, (distinct, first) = np.zeros(count, np.int64), np.unique(keys, return_index=True)
    table[distinct] = values[first]
    return table


def _state(rates: str, load: float, loss: float, queue_length: int, figure: int) -> str:
    rates += f" ({percent(load)})"
    if figure == TIME:
        if load < _QUEUEING:
            return f"{rates}, so the time goes on handling packets, not on queueing."
        return f"{rates}, so packets queue for it."
    if load >= 1:
        return f"{rates}, so it drops {percent(loss)}."
    room = counted(queue_length, "packet")
    return f"{rates}, but bursts overflow its queue of {room}, so it drops {percent(loss)}."


def _remedy(relief: str, faster: str, load: float, figure: int) -> str:
    if figure == TIME and load < _QUEUEING:
        return f"Only {faster} would gain much."
    if figure == DROPS and load < 1:
        return f"{relief}, raise its queue_length, or use {faster}."
    return f"{relief}, or use {faster}."
