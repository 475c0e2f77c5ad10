import pytest
from hypothesis import given
from hypothesis import strategies as st

from naive.queues import precise_queue
from vnfpp_igraph.compiler.decorators import kernel
from vnfpp_igraph.model.queues import queue_state

LENGTHS = [1, 2, 3, 20, 200, 4096, 4097, 10**6, 10**9]


@kernel
def compiled_queue(arrival_rate, service_rate, queue_length):
    return queue_state(arrival_rate, service_rate, queue_length)


def assert_precise(load, length, service_rate=8.0):
    arguments = load * service_rate, service_rate, length
    expected = pytest.approx(precise_queue(*arguments), rel=1e-6, abs=1e-300)
    assert list(compiled_queue(*arguments)) == expected, arguments


@pytest.mark.parametrize("length", LENGTHS)
def test_digits_are_kept_near_a_load_of_one(length):
    assert_precise(1.0, length)
    for gap in (10 ** (-thirds / 3) for thirds in range(1, 48)):
        assert_precise(1 - gap, length)
        assert_precise(1 + gap, length)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("load", [1e-60, 1e-12, 0.01, 100.0, 1e12, 1e60])
def test_extreme_loads_do_not_overflow(load, length):
    assert_precise(load, length)


@given(st.floats(0.01, 5), st.integers(1, 300), st.floats(1e-6, 1e12))
def test_ordinary_queues(load, length, service_rate):
    assert_precise(load, length, service_rate)


@pytest.mark.parametrize("length", LENGTHS)
def test_an_unused_queue_takes_one_service_time(length):
    assert compiled_queue(0.0, 4.0, length) == (0.0, 1.0, 0.25, 1.0)
