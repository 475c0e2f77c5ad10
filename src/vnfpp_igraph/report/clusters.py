"""Makes igraph's randomised algorithms repeatable."""

import random
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def seeded_igraph() -> Iterator[None]:
    """Seed Python's `random`, which igraph draws from, and put its state back afterwards."""
    state = random.getstate()
    random.seed(0)
    try:
        yield
    finally:
        random.setstate(state)
