"""A short name for a placement of a front, which stays with it when the front is renumbered."""

import hashlib
import json

import numpy as np

from ..problem.layout import pools_in, servers_in, services_in, weights_in
from ..search.front.result import Result

_DIGITS = 10


def fingerprints(result: Result) -> list[str]:
    """By placement. Each covers the names that its numbers stand for."""
    problem = result._problem
    names = problem.network.names, [each.name for each in problem.services], problem.pools.names
    start, found = hashlib.sha256(json.dumps(names).encode()), []
    for layout in result._layouts:
        digest = start.copy()
        for part in (services_in, servers_in, weights_in, pools_in):
            numbers = part(layout)
            digest.update(np.append(numbers, numbers.size).astype("<f8").tobytes())
        found.append(digest.hexdigest()[:_DIGITS])
    return found
