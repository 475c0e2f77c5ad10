"""The compiled steps of an edit."""

from ...arrays import Ints, Records
from ...compiled import kernel
from ...paper.cached import Nearby, reset_nearby
from ...problem.room import NOWHERE, empty_servers
from .costs import close_changes, load_leg, note_change, price_changes
from .draft import NO_VNF, UNPLACED, Draft, open_instance, place
from .exchange import anneal
from .packing import Packing, pack_along_tour, place_anchored, place_leftovers


@kernel
def open_draft(draft: Draft, sketch: Ints, counts: Ints, still_needed: Ints) -> None:
    """Fill the draft's slots from a sketch. A service's first instances are its needed ones."""
    empty_servers(draft.catalogue, draft.room)
    for server in range(len(draft.hosts)):
        host = draft.hosts[server]
        host.first, host.count, host.idle = NOWHERE, 0, 1.0
        host.traffic = host.visits = host.used = host.cost = 0.0
    index = end = 0
    for gene in sketch:
        if gene < 0:
            index = end
            end = open_instance(draft, index, ~gene, counts[~gene], still_needed[~gene] > 0)
            still_needed[~gene] -= 1
        else:
            index += 1
            if gene != UNPLACED:
                place(draft, index, gene)


@kernel
def complete_draft(draft: Draft, nearby: Nearby, packing: Packing) -> None:
    """Place every waiting VNF, and drop the instances for which that fails."""
    reset_nearby(nearby)
    place_anchored(draft, nearby, packing)
    place_leftovers(draft, nearby, packing, pack_along_tour(draft, packing))


@kernel
def polish_draft(
    draft: Draft,
    nearby: Nearby,
    nearest_server: Ints,
    focus: Ints,
    moved: Ints,
    effort: int,
    temperature: float,
) -> float:
    """Anneal the slots in `focus`. Return the draft's estimated cost."""
    slots, prices, cost = draft.slots, draft.prices[0], 0.0
    for index in range(1, len(slots)):
        slot = slots[index]
        if index != slot.head:
            delay, transit = load_leg(draft, index, 1)
            cost += prices.latency * delay
            draft.slack[slot.service] -= prices.congestion * transit
        if slot.vnf != NO_VNF:
            note_change(draft, slot.server)
    cost += price_changes(draft)
    close_changes(draft, True)
    return cost + anneal(draft, nearby, nearest_server, focus, moved, effort, temperature)


@kernel
def write_layout(slots: Records, layout: Ints) -> int:
    """Write the instances that were not dropped, and return the layout's length."""
    length = 0
    for index in range(len(slots)):
        slot = slots[index]
        if slot.vnf != NO_VNF:
            if index == slot.head + 1:
                layout[length] = ~slot.service
                length += 1
            layout[length] = slot.server
            length += 1
    return length
