"""Checks a layout against every rule, with none of the tables and kernels that made it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Ints
from ..problem.layout import copies_in, instance_counts, placed_columns, placement_of
from ..problem.problem import Problem
from ..rules import Figures, PlacedVnfs, Violation


def placed_vnfs(problem: Problem, layout: Ints, figures: Callable[[], Figures]) -> PlacedVnfs:
    """Show a layout to the rules. `figures` scores it, if one of them asks."""
    instance, service, link, server = placed_columns(layout)
    vnf = problem.inputs.first_vnf[service] + link
    counts = instance_counts(layout, len(problem.services))
    copies = copies_in(layout, problem.pools)
    named = partial(placement_of, layout, problem.network, problem.services)
    return PlacedVnfs(
        instance, service.astype(np.int64), vnf, server, counts, copies, figures, named
    )


def broken_rules(problem: Problem, layout: Ints, figures: Callable[[], Figures]) -> list[Violation]:
    placed = placed_vnfs(problem, layout, figures)
    violations = [violation for rule in problem.rules for violation in rule.check(placed)]
    return sorted(violations, key=lambda violation: violation.server is not None)
