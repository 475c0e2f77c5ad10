"""What moves cost while annealing, and where a VNF could go back to."""

from ....compiler.decorators import inlined, routine
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from .records import State

_MOST_HOMES_SEEN = 24
# A move beyond the budget, in first prices of a move.
_OVERDRAFT = 1e6


@routine
def missed_home(state: State, index: int, chance: int) -> int:
    """A server that has fewer copies of a slot's VNF than run there today, or `NOWHERE`."""
    slot, homes = state.slots[index], state.homes
    vnf = slot.vnf if slot.pool == NO_POOL else state.catalogue.pools[slot.pool].vnf
    first, count = homes.first[vnf], homes.first[vnf + 1] - homes.first[vnf]
    for turn in range(min(count, _MOST_HOMES_SEEN)):
        home = homes.table[first + (chance + turn) % count]
        if home.present < home.copies:
            return home.server + 0
    return NOWHERE


@inlined
def overspends(state: State) -> bool:
    moves = state.totals[0].moves
    return moves > state.budget[0].limit and moves > state.journal.totals[0].moves


@inlined
def toll_of_moves(state: State, left: float) -> float:
    """The price of those since the last commit. It falls with the share of the effort `left`.

    So the moves that gain least are taken back first, and the budget goes to those that gain most.
    """
    budget, before, moves = state.budget[0], state.journal.totals[0].moves, state.totals[0].moves
    if moves == before:
        return 0.0
    price = budget.last_price * (budget.first_price / budget.last_price) ** left
    return price * (moves - before) + _overdraft(state, moves) - _overdraft(state, before)


@inlined
def cost_of_moves(state: State) -> float:
    moves = state.totals[0].moves
    return state.budget[0].last_price * moves + _overdraft(state, moves)


@inlined
def _overdraft(state: State, moves: int) -> float:
    return _OVERDRAFT * state.budget[0].first_price * max(moves - state.budget[0].limit, 0)
