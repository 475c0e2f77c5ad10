"""Moves an infeasible layout toward meeting the rules. They say which VNFs are misplaced."""

from dataclasses import replace

import numpy as np

from ...arrays import Flags, Ints
from ...problem.layout import (
    instance_starts,
    paths_in,
    placed_columns,
    stop_positions,
    without_instances,
)
from ...verify.evaluation import Model
from .child import Child
from .construct.construction import construct
from .construct.packing_plans import tight_plan
from .context import Context
from .operators import one_instance_of, scatter_vnfs
from .revision import Revision, overrun_after_failures, roles_around
from .state.loading import UNPLACED

# The chances of starting afresh, and of moving misplaced VNFs at random. That is the only way to
# meet a rule which has no tables, and so no price.
_AFRESH, _AT_RANDOM, _AT_RANDOM_WITH_CHECKS = 0.1, 0.05, 0.6
# Finding what is misplaced takes time for every gene. So of a large layout's children only a few
# try, and get the effort of the rest.
_LEAST_EFFORT_PER_GENE = 5
_MOST_WIDENINGS = 4


def repair(child: Child) -> Ints:
    """Make room for missing instances, or else anneal around the misplaced VNFs."""
    context, layout, random = child.context, child.layout, child.random
    is_ordinary = child.boost <= 1
    share_trying = child.effort / max(_LEAST_EFFORT_PER_GENE * len(child.paths), 1)
    if share_trying < 1:
        if random.random() > share_trying:
            return layout
        child = replace(child, boost=child.boost / share_trying)
    missing = np.maximum(context.allocation.table["min_instances"] - child.counts, 0)
    is_afresh = is_ordinary and random.random() < _AFRESH
    if not len(layout) or is_afresh or (missing.any() and context.has_pools):
        return construct(context, random.random() ** 3, int(random.integers(2**63)))
    if missing.any():
        return _make_room(child, np.repeat(np.arange(len(missing)), missing))
    is_misplaced = misplaced(context, layout)
    chance = _AT_RANDOM_WITH_CHECKS if context.engine.has_checks else _AT_RANDOM * is_ordinary
    if is_misplaced.any() and random.random() < chance:
        return scatter_vnfs(child, is_misplaced)
    # A limit may be exceeded through others' traffic, which only dearer latency and loss move.
    for figure in ("latency", "loss"):
        child.prices[figure] *= 100 ** (random.random() ** 4)
    in_focus = _with_neighbours(child, is_misplaced)
    plan = child.in_rounds(Revision(), child.effort, int(in_focus.sum()))
    plan.among_used *= random.random()
    plan.leeway = float(child.prices["overrun"][0]) * random.random()
    return child.revised(layout, plan, roles_around(context, layout, in_focus))


def misplaced(context: Context, layout: Ints) -> Flags:
    """Mark the genes of the VNFs that some broken rule blames, or that a failure would."""
    engine, is_misplaced = context.engine, np.zeros(len(paths_in(layout)), bool)
    is_blamed = Model(engine.problem, engine.scorer).misplaced(layout)
    if engine.problem.options.survive and overrun_after_failures(context, layout):
        is_exposed = context.workspace().state.services["failure_overrun"] > 0
        is_blamed = is_blamed | (
            is_exposed[placed_columns(layout)[1]] if is_exposed.any() else True
        )
    is_misplaced[stop_positions(layout)] = is_blamed
    return is_misplaced


def _with_neighbours(child: Child, is_misplaced: Flags) -> Flags:
    """Mark what shares a server with a misplaced instance, and so on as far as the effort goes."""
    context, paths, starts = child.context, child.paths, instance_starts(child.paths)
    affordable = child.effort / context.parameters.effort_per_vnf
    if not is_misplaced.any() or affordable > len(paths):
        return np.ones(len(paths), bool)
    is_marked = is_misplaced
    for _ in range(1 + child.random.integers(_MOST_WIDENINGS)):
        is_blamed = np.logical_or.reduceat(is_marked, starts)
        is_marked = context.genes_on(paths, context.servers_of(paths, is_blamed))
        if 4 * is_marked.sum() > affordable:
            break
    return is_marked


def _make_room(child: Child, added: Ints) -> Ints:
    """Give up some spare instances, and pack some servers afresh with the missing ones."""
    context, random = child.context, child.random
    spare = random.permutation(np.flatnonzero(child.counts > context.allocation.floor))
    spare = spare[: random.integers(3 * len(added) + 1)]
    kept = without_instances(child.paths, one_instance_of(child.paths, spare, random))
    servers = len(context.server_cost)
    emptied = random.permutation(servers)[: int(servers * random.random() ** 4)]
    kept[context.genes_on(kept, emptied)] = UNPLACED
    layout = np.append(kept, context.unplaced_instances(added))
    return child.revised(layout, tight_plan(context, random, 2 * child.effort))
