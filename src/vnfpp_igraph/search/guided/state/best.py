"""The best solution so far, and the way back to it."""

from ....compiler.decorators import inlined, routine
from .changes import assign, set_weight, settle
from .moves import cost_of_moves
from .records import State
from .stations import set_floor


@inlined
def is_over(state: State) -> bool:
    """Tell whether a service or a link breaks a limit, now or after a failure."""
    totals = state.totals[0]
    return totals.overloaded + totals.over_limit + totals.overloaded_detours > 0


@inlined
def value_of(state: State) -> float:
    """What solutions with no overfull server are compared by. Less is better."""
    totals, prices = state.totals[0], state.prices[0]
    overrun = totals.overrun if is_over(state) else 0.0
    guidance = prices.kept_guidance * totals.guidance
    return totals.cost + guidance + prices.overrun * overrun + cost_of_moves(state)


@inlined
def excess_of(state: State) -> float:
    return state.totals[0].excess if state.totals[0].overfull else 0.0


@inlined
def beats_kept(state: State, leeway: float) -> bool:
    counts, change = state.counts[0], excess_of(state) - state.counts[0].kept_excess
    if abs(change) > 1e-9:
        return change < 0
    return value_of(state) < counts.kept_value + leeway


@routine
def keep(state: State) -> None:
    """Remember the committed solution as the best so far."""
    counts, unkept = state.counts[0], state.unkept
    for entry in range(counts.unkept_slots):
        slot = state.slots[unkept.slots[entry]]
        slot.kept, slot.is_unkept = slot.server, False
    for entry in range(counts.unkept_instances):
        instance = state.instances[unkept.instances[entry]]
        instance.kept_weight, instance.is_unkept = instance.weight, False
    for entry in range(counts.unkept_stations):
        station = state.stations[unkept.stations[entry]]
        station.kept_copies, station.kept_floor = station.copies, station.floor
        station.is_unkept = False
    counts.unkept_slots = counts.unkept_instances = counts.unkept_stations = 0
    counts.kept_value, counts.kept_excess = value_of(state), excess_of(state)


@routine
def return_to_kept(state: State) -> None:
    counts, unkept = state.counts[0], state.unkept
    for entry in range(counts.unkept_instances):
        instance = state.instances[unkept.instances[entry]]
        if instance.weight != instance.kept_weight:
            set_weight(state, instance.number, instance.kept_weight)
    for entry in range(counts.unkept_slots):
        slot = state.slots[unkept.slots[entry]]
        if slot.server != slot.kept:
            assign(state, slot.number, slot.kept)
    for entry in range(counts.unkept_stations):
        set_floor(state, unkept.stations[entry], state.stations[unkept.stations[entry]].kept_floor)
    settle(state)
