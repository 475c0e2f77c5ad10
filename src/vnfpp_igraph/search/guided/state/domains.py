"""Keeps a domain free for each needed instance that has none yet."""

from ....compiler.decorators import routine
from ....problem.room import NOWHERE
from .records import State

# One bit for each. With more domains than this, a service hardly ever runs out of them.
_MOST_DOMAINS = 62


@routine
def leaves_domains(state: State, index: int, server: int) -> bool:
    """Tell whether its service's other instances could still keep apart, with a VNF on a server."""
    slots, catalogue, number = state.slots, state.catalogue, state.slots[index].service
    for counter in range(len(catalogue.spread_groups)):
        spare = state.measures.domain_count[counter] + 0
        if catalogue.spread_groups[counter, number] < 0 or spare > _MOST_DOMAINS:
            continue
        taken, following = 0, state.services[number].first_instance + 0
        while following != NOWHERE:
            instance = state.instances[following]
            head, lacks_one = instance.head, instance.is_needed and instance.weight > 0
            for other in range(head + 1, head + 1 + catalogue.services[number].length):
                there = server if other == index else slots[other].server
                if there != NOWHERE:
                    bit = 1 << catalogue.spread_domains[counter, there]
                    spare -= (taken & bit) == 0
                    taken, lacks_one = taken | bit, False
            spare -= lacks_one
            following = instance.next + 0
        if spare < 0:
            return False
    return True
