"""Failures in the state: where a service's traffic turns after each, and what that overloads.

A failure that the search carries has a plane of its own, with its own routes. Any other that takes
one of a service's servers is tried with the routes of the whole network, which is plane 0.
"""

import math
from typing import Any

from ....compiler.decorators import inlined, routine
from ....model.chains import chain_walk
from ....model.flows import ANYWHERE
from ....network.fabric import NO_QUEUE
from ....network.network import TIE
from ....network.routing.anycast import weight_from
from ....network.routing.ecmp import route_making_room
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from ....verify.failures.remains import FAILED, MAIN
from .costs import link_overrun, overload_of, overrun_of
from .journal import note_detour, note_service
from .records import State
from .shares import ARE, FLOWS, SERVERS, TAKERS, WERE, divide
from .stations import add_surge

_NO_SHARE = 1e-12


@routine
def load_failures(state: State, number: int, sign: int) -> None:
    """Add what a service does after each failure; with a `sign` of -1, take that away again."""
    failures, service = state.failures, note_service(state, number)
    service.is_tried = sign > 0
    if sign < 0 and not (state.catalogue.services[number].has_pools or len(state.detours)):
        return
    count, touched = _list_casualties(state, number)
    _list_feeds(state, number, count)
    overrun = 0.0
    for turn in range(touched + len(failures.planes) - 1):
        plane = max(turn - touched + 1, 0)
        scenario = failures.planes[plane].scenario if plane else failures.touched[turn]
        if plane or not failures.is_carried[scenario]:
            overrun += _try_failure(state, number, count, scenario, plane, sign)
    for turn in range(touched):
        failures.first_casualty[failures.touched[turn]] = NOWHERE
    service.failure_overrun = overrun if failures.services[number].is_protected else 0.0


@inlined
def price_detour(state: State, detour: Any) -> None:
    """A link after a failure has an overrun if it is over its limit."""
    totals = state.totals[0]
    excess = link_overrun(state, state.failures.fabric.queues[detour.number], detour.offered)
    totals.overloaded_detours += int(excess > 0) - int(detour.excess > 0)
    totals.overrun += excess - detour.excess
    totals.penalty += detour.penalty * (excess - detour.excess)
    detour.excess = excess


@inlined
def _list_casualties(state: State, number: int) -> tuple[int, int]:
    """List a service's instances as rivals, and for each scenario those that it may take."""
    failures, length = state.failures, state.catalogue.services[number].length
    following, count, touched, pairs = state.services[number].first_instance, 0, 0, 0
    while following != NOWHERE:
        instance = state.instances[following]
        following = instance.next
        if instance.weight == 0:
            continue
        state.rivals[WERE, count] = instance.number
        state.rivals[WERE + SERVERS, count] = state.slots[instance.head + 1].server
        state.rival_weights[WERE, count] = state.rival_weights[ARE, count] = instance.weight
        for index in range(instance.head + 1, instance.head + 1 + length):
            server = state.slots[index].server
            is_new = index == instance.head + 1 or server != state.slots[index - 1].server
            for entry in range(failures.start[server], failures.start[server + is_new]):
                scenario = failures.outside[entry].scenario
                first = failures.first_casualty[scenario]
                if first == NOWHERE:
                    failures.touched[touched], touched = scenario, touched + 1
                if first == NOWHERE or failures.casualties[first].place != count:
                    failures.casualties[pairs].place, failures.casualties[pairs].next = count, first
                    failures.first_casualty[scenario], pairs = pairs, pairs + 1
        count += 1
    return count, touched


@inlined
def _list_feeds(state: State, number: int, count: int) -> None:
    """List what each of a service's sources sends to each rival while nothing has failed."""
    failures, service, feeds = state.failures, state.catalogue.services[number], 0
    for place in range(service.first_source, service.end_source):
        source = state.catalogue.sources[place]
        share, failures.turns[place].first = source.rate / service.arrival_rate, feeds
        for taker in range(divide(state, state.anycast, source.column, share, WERE, count)):
            feed, feeds = failures.feeds[feeds], feeds + 1
            feed.place, feed.share = state.rivals[TAKERS, taker], state.rival_weights[FLOWS, taker]
        failures.turns[place].end = feeds
    state.counts[0].effort += (service.end_source - service.first_source) * (8 + count) // 12


@inlined
def _try_failure(
    state: State, number: int, count: int, scenario: int, plane: int, sign: int
) -> float:
    """Return the overrun: the instances that are lacking, and any latency over the limit."""
    failures, service = state.failures, state.catalogue.services[number]
    link_sign, is_watched = (
        sign * failures.planes[plane].counts_links,
        failures.is_watched[plane, number],
    )
    is_hit = _mark_casualties(state, count, scenario, plane)
    is_hit |= _mark_turns(state, number, plane)
    if not (is_hit or is_watched or link_sign):
        return 0.0
    is_cut_off = _is_cut_off(state, number, scenario, plane)
    stranded = _share_anew(state, number, count, scenario, plane, is_cut_off)
    most_share, limit = failures.services[number].most_share, failures.services[number].max_latency
    overrun, latency = overload_of(stranded + most_share, most_share), 0.0
    is_fed, is_timed = service.end_source > service.first_source, sign > 0 and limit < math.inf
    for place in range(count):
        instance = state.instances[state.rivals[WERE, place]]
        share = failures.shares[instance.number]
        overrun += overload_of(share, most_share)
        if service.has_pools and abs(share - instance.share) > _NO_SHARE:
            key = len(failures.first_casualty) + plane if plane else scenario
            _surge(state, instance.head, key, sign * (share - instance.share))
        if share > _NO_SHARE and (link_sign != 0 or (is_timed and not is_fed)):
            latency += share * _walk_after(state, instance.number, plane, link_sign)
    if is_timed and not is_fed:
        overrun += overrun_of(state, latency, limit)
    for place in range(service.first_source, service.end_source if is_timed or link_sign else 0):
        is_due = is_watched or link_sign or _is_affected(state, place)
        if is_due and not (is_cut_off or _is_source_cut_off(state, place, scenario, plane)):
            latency = _send_in(state, number, count, place, plane, link_sign, is_timed)
            overrun += overrun_of(state, latency, limit)
    for place in range(count):
        state.rival_weights[ARE, place] = state.rival_weights[WERE, place]
    state.counts[0].effort += 1 + count // 4
    return overrun


@inlined
def _mark_casualties(state: State, count: int, scenario: int, plane: int) -> bool:
    """Take the weight from each rival that a failure takes, and tell whether there is any."""
    failures, is_hit = state.failures, False
    tries_all, casualty = failures.planes[plane].parts_gateways, failures.first_casualty[scenario]
    for turn in range(count):
        if not tries_all and casualty == NOWHERE:
            break
        place = turn if tries_all else failures.casualties[casualty].place + 0
        casualty = casualty if tries_all else failures.casualties[casualty].next
        if not _survives(state, state.instances[state.rivals[WERE, place]].head, scenario, plane):
            state.rival_weights[ARE, place], is_hit = 0.0, True
        state.counts[0].effort += 1
    return is_hit


@inlined
def _mark_turns(state: State, number: int, plane: int) -> bool:
    """Mark the sources that have lost a nearest instance, or the way to it. No way gets shorter."""
    failures, service, is_hit = state.failures, state.catalogue.services[number], False
    beyond = plane * len(state.room.free)
    for place in range(service.first_source, service.end_source):
        turn, column = failures.turns[place], state.catalogue.sources[place].column
        turn.has_turned, farthest = False, state.sources[place].nearest * (1 + TIE)
        for feed in range(turn.first, turn.end):
            rival = failures.feeds[feed].place
            weight = weight_from(
                failures.anycast, column, beyond + state.rivals[WERE + SERVERS, rival]
            )
            turn.has_turned |= state.rival_weights[ARE, rival] == 0 or weight > farthest
        is_hit |= turn.has_turned
    state.counts[0].effort += (service.end_source - service.first_source) // 4
    return is_hit


@inlined
def _share_anew(
    state: State, number: int, count: int, scenario: int, plane: int, is_cut_off: bool
) -> float:
    """Work out the rivals' shares after a failure. Return the share that reaches none of them."""
    failures, service, stranded = state.failures, state.catalogue.services[number], 0.0
    is_fed, rivals = service.end_source > service.first_source, state.rivals
    for place in range(count):
        instance = state.instances[rivals[WERE, place]]
        rivals[ARE + SERVERS, place] = rivals[WERE + SERVERS, place] + plane * len(state.room.free)
        failures.shares[instance.number] = instance.share if is_fed and not is_cut_off else 0.0
    if is_cut_off:
        return 0.0
    for place in range(service.first_source, service.end_source):
        turn, source = failures.turns[place], state.catalogue.sources[place]
        for feed in range(turn.first, turn.end if turn.has_turned else 0):
            failures.shares[rivals[WERE, failures.feeds[feed].place]] -= failures.feeds[feed].share
        if turn.has_turned and not _is_source_cut_off(state, place, scenario, plane):
            stranded += _add_shares(state, source.column, source.rate / service.arrival_rate, count)
    return stranded if is_fed else _add_shares(state, ANYWHERE, 1.0, count)


@routine
def _survives(state: State, head: int, scenario: int, plane: int) -> bool:
    """All its stops must lie in one part of the network."""
    part = _part_of(state, state.slots[head + 1].server, scenario)
    if part == FAILED or (plane == 0 and part != MAIN and state.slots[head + 1].is_fed):
        return False
    for index in range(head, head + 2 + state.catalogue.services[state.slots[head].service].length):
        queue = state.slots[index].server
        if queue != NOWHERE and _part_of(state, queue, scenario) != part:
            return False
    return True


@routine
def _part_of(state: State, queue: int, scenario: int) -> int:
    failures = state.failures
    for entry in range(failures.start[queue], failures.start[queue + 1]):
        if failures.outside[entry].scenario == scenario:
            return failures.outside[entry].part + 0
    return MAIN


@inlined
def _is_cut_off(state: State, number: int, scenario: int, plane: int) -> bool:
    """Plane 0 cannot tell what a gateway outside the main part still reaches, so leaves it out."""
    if plane:
        return state.failures.is_cut_service[plane, number]
    head = state.instances[state.services[number].first_instance].head
    ingress = state.slots[head].server
    egress = state.slots[head + 1 + state.catalogue.services[number].length].server
    return (ingress != NOWHERE and _part_of(state, ingress, scenario) != MAIN) or (
        egress != NOWHERE and _part_of(state, egress, scenario) != MAIN
    )


@inlined
def _is_affected(state: State, place: int) -> bool:
    """Tell whether a source has turned, or others have turned to its instance."""
    instance = state.instances[state.sources[place].instance]
    is_fuller = state.failures.shares[instance.number] > instance.share + _NO_SHARE
    return is_fuller or state.failures.turns[place].has_turned


@routine
def _is_source_cut_off(state: State, place: int, scenario: int, plane: int) -> bool:
    if plane:
        return state.failures.is_cut_source[plane, place]
    node = state.catalogue.sources[place].node
    return _part_of(state, state.fabric.queue_of[node], scenario) != MAIN


@routine
def _add_shares(state: State, column: int, share: float, count: int) -> float:
    """Divide a share among the rivals that are left. Return it if it reaches none."""
    takers = divide(state, state.failures.anycast, column, share, ARE, count)
    for taker in range(takers):
        instance = state.rivals[WERE, state.rivals[TAKERS, taker]]
        state.failures.shares[instance] += state.rival_weights[FLOWS, taker]
    state.counts[0].effort += 1 + count // 12
    return 0.0 if takers else share


@inlined
def _send_in(
    state: State, number: int, count: int, place: int, plane: int, link_sign: int, is_timed: bool
) -> float:
    """Send a source's traffic to its instances after a failure, and return its latency."""
    source, size = state.catalogue.sources[place], state.catalogue.services[number].packet_size
    here, latency = state.fabric.queue_of[source.node], 0.0
    for taker in range(divide(state, state.failures.anycast, source.column, 1.0, ARE, count)):
        rival, share = state.rivals[TAKERS, taker], state.rival_weights[FLOWS, taker]
        there, load = state.rivals[WERE + SERVERS, rival], link_sign * share * source.rate * size
        time = _detour(state, plane, here, there, load)
        if is_timed:
            latency += share * (time + _walk_after(state, state.rivals[WERE, rival], plane, 0))
    state.counts[0].effort += 1 + count // 12
    return latency


@inlined
def _surge(state: State, head: int, key: int, share: float) -> None:
    """Add a share of its service's traffic to each pool that an instance stops at."""
    service = state.catalogue.services[state.slots[head].service]
    for index in range(head + 1, head + 1 + service.length):
        slot = state.slots[index]
        if slot.pool != NO_POOL and state.failures.is_protected_pool[slot.pool]:
            vnf = state.catalogue.vnfs[slot.vnf]
            load = share * service.arrival_rate * vnf.gain * vnf.work
            add_surge(state, slot.pool, slot.server, key, load)


@routine
def _detour(state: State, plane: int, source: int, target: int, load: float) -> float:
    """Add a load to the links between two queues in a plane. Return the time, if all are idle."""
    fabric, routes = state.failures.fabric, state.failures.routes
    source, target = state.failures.queue_in[plane, source], state.failures.queue_in[plane, target]
    time = 1 / fabric.queues[target].service_rate
    if source == target:
        return time
    number = route_making_room(fabric, routes, source, target)
    up, down = fabric.access[source], fabric.access[target]
    time += up.delay + down.delay + (up.gate != source) / fabric.queues[source].service_rate
    time += _load_link(state, up.uplink, load)
    time += _load_link(state, down.uplink + (down.uplink != NO_QUEUE), load)
    state.counts[0].effort += 1
    if number < 0:
        return time + (~number != target) / fabric.queues[~number].service_rate
    route = routes.known[number]
    for row in range(route.first_step, route.end_step if load else route.first_step):
        _load_link(state, routes.steps[row].link, load * routes.steps[row].chance)
    return time + route.transit - (down.gate == target) / fabric.queues[target].service_rate


@routine
def _load_link(state: State, link: int, load: float) -> float:
    if link == NO_QUEUE:
        return 0.0
    if load:
        note_detour(state, link).offered += load
        state.counts[0].effort += 1
    return 1 / state.failures.fabric.queues[link].service_rate


@inlined
def _travel(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    state, head, plane, link_sign = walker
    here, there = state.slots[head + link].server, state.slots[head + link + 1].server
    if here == NOWHERE:
        return flow, 0.0, 0.0
    load = link_sign * offered * state.catalogue.services[state.slots[head].service].packet_size
    return flow, 0.0, _detour(state, plane, here, there, load)


@inlined
def _visit(walker: Any, link: int, idle: float) -> None:
    return


@inlined
def _pass_pool(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    state, head = walker[:2]
    return flow, 0.0, state.full_copies[state.slots[head + 1 + link].pool].wait


_walk = chain_walk(_travel, _visit, _pass_pool)


@routine
def _walk_after(state: State, number: int, plane: int, link_sign: int) -> float:
    """Send an instance's share after a failure along its legs. Return its time."""
    head, share = state.instances[number].head + 0, state.failures.shares[number]
    service, walker = state.slots[head].service, (state, head, plane, link_sign)
    state.counts[0].effort += 3
    # One instance fewer, so that the memo of its queues with nothing failed stays.
    count = state.services[service].instances - 1
    return _walk(walker, state.catalogue, state.memo, service, count, share)[0]
