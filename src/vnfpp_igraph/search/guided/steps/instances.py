"""Steps that add, drop, move and weigh whole instances."""

from ....compiler.decorators import inlined, routine
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from ..state.changes import assign, change_in_cost, set_weight, unassign
from ..state.loading import new_instance
from ..state.records import NO_VNF, State
from .draws import draw, draw_by_source, draw_guest, draw_partner
from .insertion import server_near

# The weights of a service's instances add up to no more than this, and so many for each.
_MOST_WEIGHT, _WEIGHT_EACH = 12, 4
_MOST_REACH = 4  # racks


@routine
def move_instance(state: State, index: int) -> None:
    """Lay an instance afresh around another server, perhaps in exchange for one that is there."""
    here, there = state.slots[index].server, draw_partner(state, index)
    head, guest = state.slots[index].head, draw_guest(state, there)
    other = head if guest == NOWHERE or draw(state, 2) else state.slots[guest].head
    _lift(state, head)
    _lift(state, other)
    _lay(state, head, there)
    _lay(state, other, here)


@routine
def move_peers(state: State, index: int) -> None:
    """Move or drop some or all of a service's instances that start in one rack.

    Sources send to all of those alike, so one that left alone would draw too much, or too little.
    """
    slots, number, rack_of = state.slots, state.slots[index].service, state.nearby.racks.rack_of
    rack, there = rack_of[slots[slots[index].head + 1].server], draw_partner(state, index)
    way, left = draw(state, 4), 2 + draw(state, 3) if draw(state, 2) else len(state.instances)
    following = state.services[number].first_instance
    while following != NOWHERE and left > 0:
        instance = state.instances[following]
        first, following = instance.head + 1, instance.next
        if instance.weight == 0 or rack_of[slots[first].server] != rack:
            continue
        left -= 1
        if way == 0 and is_spare(state, number):
            set_weight(state, instance.number, 0.0)
        elif way == 1 or slots[first + 1].vnf == NO_VNF:
            _lift(state, instance.head)
            _lay(state, instance.head, there)
        else:  # Only its first VNF, perhaps to the second.
            unassign(state, first)
            _lay(state, instance.head, slots[first + 1].server + 0 if way == 2 else there)
        if state.totals[0].waiting:
            return


@routine
def add_instance(state: State, index: int) -> None:
    """Add one to a VNF's service: anywhere or, with pools, like that VNF's but for one stop."""
    slot = state.slots[index]
    service, limits = state.services[slot.service], state.catalogue.services[slot.service]
    if not service.is_whole or service.instances >= limits.max_instances:
        return
    number, there = _spare_instance(state, slot.service), draw_partner(state, index)
    if number == NOWHERE:
        return
    if state.slots[slot.head + 1].is_fed and draw(state, 2):
        there = draw_by_source(state, index, NOWHERE)
    weight, head = 1.0, state.instances[number].head
    if limits.has_pools and draw(state, 2):
        _rescale(state, slot.service)
        weight += draw(state, int(state.instances[slot.instance].weight) // 2)
        if state.instances[slot.instance].weight > weight:
            set_weight(state, slot.instance, state.instances[slot.instance].weight - weight)
    set_weight(state, number, weight)
    for link in range(1, limits.length + 1 if limits.has_pools and draw(state, 2) else 0):
        if slot.head + link != index:
            assign(state, head + link, state.slots[slot.head + link].server)
    if limits.has_pools:
        change_in_cost(state)  # so that it knows what load to find room for
    _lay(state, head, there)


@routine
def drop_instance(state: State, index: int) -> None:
    """Drop a VNF's instance. Another may inherit its weight, or move to make up for it."""
    slot = state.slots[index]
    if not is_spare(state, slot.service):
        return
    here, weight = slot.server, state.instances[slot.instance].weight
    set_weight(state, slot.instance, 0.0)
    other = state.instances[_draw_instance(state, slot.service)]
    if state.catalogue.services[slot.service].has_pools and draw(state, 2):
        set_weight(state, other.number, other.weight + weight)
    elif draw(state, 2):
        there = draw_partner(state, other.head + 1) if draw(state, 4) else here + 0
        _lift(state, other.head)
        _lay(state, other.head, there)


@routine
def reweigh(state: State, index: int) -> None:
    """Give an instance that stops at a pool a little more or less of its service's traffic."""
    slot = state.slots[index]
    service, instance = state.services[slot.service], state.instances[slot.instance]
    if not (service.is_whole and state.catalogue.services[slot.service].has_pools):
        return
    way, other = draw(state, 6), state.instances[_draw_instance(state, slot.service)]
    if way < 3:
        _rescale(state, slot.service)
    if way > 0 and way != 3 and instance.weight >= 2:
        set_weight(state, instance.number, instance.weight - 1)
    if way > 1 and service.weight < _MOST_WEIGHT + _WEIGHT_EACH * service.instances:
        set_weight(state, other.number, other.weight + 1)


@routine
def merge_twins(state: State, number: int) -> None:
    """Make one of a service's instances that take the same path, which changes no load."""
    length, following = (
        state.catalogue.services[number].length,
        state.services[number].first_instance,
    )
    while following != NOWHERE:
        one, other = state.instances[following], state.instances[following].next
        while other != NOWHERE and one.weight > 0 and is_spare(state, number):
            twin, is_same = state.instances[other], True
            for link in range(1, length + 1):
                ours, theirs = state.slots[one.head + link], state.slots[twin.head + link]
                is_same &= ours.server == theirs.server and ours.pool != NO_POOL
                is_same &= ours.pinned_to == NOWHERE
            if is_same:
                set_weight(state, other, twin.weight + one.weight)
                set_weight(state, following, 0.0)
            other = twin.next
        following = one.next


@inlined
def is_spare(state: State, number: int) -> bool:
    """Tell whether the rules let a service do with an instance less."""
    service = state.services[number]
    return service.is_whole and service.instances > state.catalogue.services[number].min_instances


@routine
def _rescale(state: State, number: int) -> None:
    """Give a service's instances finer or coarser weights, in much the same proportions."""
    service = state.services[number]
    total = service.instances + draw(state, _MOST_WEIGHT + (_WEIGHT_EACH - 1) * service.instances)
    factor, following = total / service.weight, service.first_instance
    factor = round(factor) if factor > 1 and draw(state, 2) else factor
    while following != NOWHERE:
        instance = state.instances[following]
        following, weight = instance.next, max(float(round(instance.weight * factor)), 1.0)
        if instance.weight > 0 and weight != instance.weight:
            set_weight(state, instance.number, weight)


@routine
def _draw_instance(state: State, number: int) -> int:
    following, turn = state.services[number].first_instance, 0
    turn = draw(state, state.services[number].instances)
    while state.instances[following].weight == 0 or turn > 0:
        turn -= state.instances[following].weight > 0
        following = state.instances[following].next
    return following + 0


@inlined
def _spare_instance(state: State, number: int) -> int:
    """One of a service's of weight 0, if there is one or space for one."""
    following, counts = state.services[number].first_instance + 0, state.counts[0]
    while following != NOWHERE and state.instances[following].weight > 0:
        following = state.instances[following].next + 0
    length = state.catalogue.services[number].length
    if following != NOWHERE or counts.slots + length + 2 > counts.most_slots:
        return following
    following = new_instance(state, number)
    for link in range(length):
        state.focus[counts.focus] = state.instances[following].head + 1 + link
        counts.focus += 1
    return following


@routine
def _lift(state: State, head: int) -> None:
    index = head + 1
    while state.slots[index].vnf != NO_VNF:
        if state.slots[index].server != NOWHERE:
            unassign(state, index)
        index += 1


@routine
def _lay(state: State, head: int, target: int) -> None:
    """Place an instance's waiting VNFs, each near the one before."""
    reach, index = 1 + draw(state, _MOST_REACH) // 2 * draw(state, _MOST_REACH), head + 1
    may_open = state.counts[0].among_used == 0 or draw(state, 8) == 0
    while state.slots[index].vnf != NO_VNF:
        if state.slots[index].server == NOWHERE:
            target = server_near(state, index, target, reach, may_open)
            if target == NOWHERE:
                return
            assign(state, index, target)
        index += 1
