"""Moves an infeasible layout toward meeting the rules."""

import numpy as np

from ...arrays import Ints
from ...problem.layout import servers_in, services_in, without_instances
from .construct.construction import construct
from .construct.packing_plans import tight_plan
from .operators import OPERATORS, Child, one_instance_of, rework
from .revision import Revision, roles_around
from .state.loading import UNPLACED

_STEPS = {"relocate": 1.0, "swap": 2.0, "move_chain": 2.0, "ruin_region": 0.1}


def repair(child: Child) -> Ints:
    """Make room for missing instances, and move or grow the services that exceed a limit."""
    context, layout, random = child.context, child.layout, child.random
    way = random.random()
    if not len(layout) or way < 0.1:
        return construct(context, random.random() ** 3, int(random.integers(2**63)))
    missing = np.maximum(context.allocation.table["min_instances"] - child.counts, 0)
    if missing.any():
        return _make_room(child, np.repeat(np.arange(len(missing)), missing))

    # A limit may be exceeded through others' traffic, which only dearer latency and loss move.
    for figure in ("latency", "loss"):
        child.prices[figure] *= 100 ** (random.random() ** 2)
    child.prices["margin"] = 0.05 * random.random() ** 4
    allocation, scorer, counts = context.allocation, context.engine.scorer, child.counts
    scorer.score([layout])  # again, since a solution keeps only the sum of its violations
    table, scores = allocation.table, scorer.traffic.services
    is_over = (scores["latency"] > table["max_latency"]) | (scores["loss"] > table["max_loss"])
    sources, figures = context.engine.catalogue.sources, scorer.traffic.feeds.sources
    theirs = np.repeat(np.arange(len(table)), table["end_source"] - table["first_source"])
    for figure in ("latency", "loss") if len(sources) else ():
        is_over[theirs[figures[figure] > table[f"max_{figure}"][theirs]]] = True
    if not is_over.any() and (way < 0.6 or child.boost > 1):  # Then links are overloaded.
        plan = child.anneal(Revision(), _STEPS, child.effort, len(layout))
        return child.revised(layout, plan)
    if way < 0.3 or not is_over.any():
        return list(OPERATORS.values())[random.integers(len(OPERATORS))](child)
    owners = services_in(layout)
    if way < 0.7:
        theirs = servers_in(without_instances(layout, ~is_over[owners]))
        in_focus = context.genes_on(layout, theirs)
        plan = child.anneal(
            Revision(may_overfill=way < 0.5), _STEPS, child.effort, int(in_focus.sum())
        )
        return child.revised(layout, plan, roles_around(child.context, layout, in_focus))
    grows = is_over & (counts < allocation.most) & (random.random(len(counts)) < random.random())
    is_relaid = (is_over & ~grows)[owners] & (random.random(len(owners)) < random.random())
    added = np.append(np.flatnonzero(grows), owners[is_relaid])
    spare = random.permutation(np.flatnonzero((counts > allocation.floor) & ~is_over))
    is_spared = one_instance_of(layout, spare[: random.integers(2 * len(added) + 1)], random)
    return rework(child, is_relaid | is_spared, added)


def _make_room(child: Child, added: Ints) -> Ints:
    """Give up some spare instances, and pack some servers afresh with the missing ones."""
    context, random = child.context, child.random
    spare = random.permutation(np.flatnonzero(child.counts > context.allocation.floor))
    spare = spare[: random.integers(3 * len(added) + 1)]
    kept = without_instances(child.layout, one_instance_of(child.layout, spare, random))
    servers = len(context.server_power)
    emptied = random.permutation(servers)[: int(servers * random.random() ** 4)]
    kept[context.genes_on(kept, emptied)] = UNPLACED
    partial_layout = np.append(kept, context.unplaced_instances(added))
    return child.revised(partial_layout, tight_plan(context, random, 2 * child.effort))
