"""Anderson acceleration of a fixed-point iteration."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.decorators import routine

DEPTH = 6


class Iteration(NamedTuple):
    """The present guess and its residual, and the changes of both over the last few steps."""

    guess: Floats
    residual: Floats
    last_guess: Floats
    last_residual: Floats
    guess_changes: Floats
    residual_changes: Floats
    products: Floats  # of the residual changes with each other
    system: Floats


def new_iteration(size: int) -> Iteration:
    return Iteration(
        guess=np.zeros(size),
        residual=np.zeros(size),
        last_guess=np.zeros(size),
        last_residual=np.zeros(size),
        guess_changes=np.zeros((DEPTH, size)),
        residual_changes=np.zeros((DEPTH, size)),
        products=np.zeros((DEPTH, DEPTH)),
        system=np.zeros((DEPTH, DEPTH + 1)),
    )


@routine
def next_guess(state: Iteration, size: int, age: int, damping: float) -> None:
    """Improve the first `size` guesses from the last `age` steps. With none, take a damped step."""
    depth, newest = min(age, DEPTH), (age - 1) % DEPTH
    for index in range(size):
        state.guess_changes[newest, index] = state.guess[index] - state.last_guess[index]
        state.residual_changes[newest, index] = state.residual[index] - state.last_residual[index]
        state.last_guess[index] = state.guess[index]
        state.last_residual[index] = state.residual[index]
        state.guess[index] += damping * state.residual[index]

    # Least squares: the mix of past changes that best cancels the residual.
    system = state.system
    for row in range(depth):
        with_newest = with_residual = 0.0
        for index in range(size):
            change = state.residual_changes[row, index]
            with_newest += change * state.residual_changes[newest, index]
            with_residual += change * state.residual[index]
        state.products[row, newest] = state.products[newest, row] = with_newest
        system[row, depth] = with_residual
    for row in range(depth):
        for column in range(depth):
            system[row, column] = state.products[row, column]
        system[row, row] = system[row, row] * (1.0 + 1e-9) + 1e-200
    for pivot in range(depth):
        for row in range(depth):
            factor = system[row, pivot] / system[pivot, pivot] if row != pivot else 0.0
            for column in range(depth + 1):
                system[row, column] -= factor * system[pivot, column]

    for row in range(depth):
        weight = system[row, depth] / system[row, row]
        if abs(weight) < 1e12:  # also false for NaN
            for index in range(size):
                state.guess[index] -= weight * (
                    state.guess_changes[row, index] + damping * state.residual_changes[row, index]
                )
