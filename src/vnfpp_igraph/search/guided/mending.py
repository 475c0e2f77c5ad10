"""Moves an infeasible layout toward meeting the rules."""

import numpy as np

from ...arrays import Flags, Ints
from .construction import construct
from .edit import Edit
from .guide import Guide
from .moves import NOTHING, effort_for, last_instances, polish, rework, scatter, shake


def mend(guide: Guide, layout: Ints, random: np.random.Generator) -> Ints:
    """Make room for missing instances, and lay anew or grow the services that exceed a limit."""
    way = random.random()
    if not len(layout) or way < 0.1:
        return construct(guide, random.random() ** 3, int(random.integers(2**63)))
    if way < 0.25:
        return (polish, shake, scatter)[random.integers(3)](guide, layout, random)

    allocation, scorer = guide.allocation, guide.engine.scorer
    scorer.score([layout])  # again, since a solution keeps only the sum of its violations
    table, scores, counts = allocation.table, scorer.traffic.services, guide.counts_in(layout)
    is_over = (scores["latency"] > table["max_latency"]) | (scores["loss"] > table["max_loss"])
    missing = np.maximum(table["min_instances"] - counts, 0)
    if way < 0.7 and is_over.any() and not missing.any():
        return _favour(guide, layout, random, is_over)
    grows = is_over & (counts < allocation.most) & (random.random(len(counts)) < random.random())
    owners = ~layout[layout < 0]
    is_relaid = (is_over & ~grows)[owners] & (random.random(len(owners)) < random.random())
    added = np.append(np.repeat(np.arange(len(counts)), missing + grows), owners[is_relaid])

    spare = random.permutation(np.flatnonzero((counts > allocation.floor) & ~is_over))
    is_removed = is_relaid | last_instances(layout, spare[: random.integers(2 * len(added) + 1)])
    servers, emptied = guide.engine.network.server_count, NOTHING
    if missing.any():
        emptied = random.permutation(servers)[: int(2 + servers * random.random() ** 2)]
    return rework(guide, layout, random, is_removed, added, emptied)


def _favour(guide: Guide, layout: Ints, random: np.random.Generator, is_favoured: Flags) -> Ints:
    """Polish some services' VNFs and those near them, with their latency and loss counting more."""
    edit = Edit(guide, layout, random)
    slots = edit.draft.slots
    ours = np.flatnonzero(is_favoured[slots["service"]])
    slots["weight"][ours] *= 100 ** random.random()
    around = (ours + random.integers(-50, 50, len(ours))) % len(slots)
    edit.polish(effort_for(layout), focus=np.append(ours, around))
    return edit.layout()
