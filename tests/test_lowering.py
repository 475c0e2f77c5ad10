"""Each operation that we compile ourselves gives what it gives in Python."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vnfpp_igraph.compiler.decorators import inlined, kernel, routine


class Inner(NamedTuple):
    is_on: bool
    grid: np.ndarray
    weight: float


class Outer(NamedTuple):
    small: np.int8
    inner: Inner
    row: np.ndarray


@kernel
def looped(start, stop, step):
    total = 0
    for one in range(start, stop, step):
        for other in range(one):
            if other == 5:
                break
            total = total * 3 % 1009 + other
        for other in range(one, stop):
            total += other
    return total


@given(st.integers(-9, 9), st.integers(-9, 9), st.integers(-4, 4).filter(bool))
def test_loops(start, stop, step):
    assert looped(start, stop, step) == looped.py_func(start, stop, step)


@kernel
def indexed(grid, narrow, flags, row, column):
    grid[row, column] += narrow[column] + narrow[-1] + len(grid)
    narrow[row] = 2.5 * row
    flags[column] = not flags[0]
    return grid[np.int8(column), np.uint8(1)] + grid[row][-2]


@pytest.mark.parametrize("order", "CF")
@given(st.integers(-3, 2), st.integers(-3, 2))
def test_elements(order, row, column):
    def outcome(function):
        grid = np.array(np.arange(12.0).reshape(3, 4), order=order)
        arrays = grid, np.arange(5, dtype=np.int16), np.zeros(4, bool)
        return function(*arrays, row, column), [array.tolist() for array in arrays]

    assert outcome(indexed) == outcome(indexed.py_func)


@kernel
def extremes(one, other, whole):
    return min(one, other), max(one, other), max(whole, 0), min(whole, 0.5), whole // 3, whole**2


@given(st.floats(), st.floats(), st.integers(-99, 99))
def test_extremes_and_arithmetic(one, other, whole):
    np.testing.assert_equal(extremes(one, other, whole), extremes.py_func(one, other, whole))


@routine
def scale(inner, by):
    if by < 0:
        raise ValueError("negative")
    inner.grid[0, 1] *= inner.weight * by * inner.is_on


@inlined
def scaled(outer, by):
    scale(outer.inner, by)
    return outer.inner.grid[0, 1] + outer.row[1] + outer.small


@kernel
def shared(outer, nothing, by):
    if nothing is not None:
        return nothing.row[0]
    return scaled(outer, by)


def test_named_tuples_are_shared_and_an_error_passes_through_its_callers():
    grid = np.array([[1.0, 2.0]])
    outer = Outer(np.int8(-7), Inner(True, grid, 0.5), grid[0])
    assert shared(outer, None, 3) == 3 + 3 - 7
    assert "Reference" in str(scale.signatures) or shared.stats.cache_hits
    with pytest.raises(ValueError, match="negative"):
        shared(outer, None, -1)
