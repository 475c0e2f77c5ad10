"""Changes to a layout. Each takes the guide, the layout and a source of random numbers."""

import numpy as np
from numpy.random import Generator

from ...arrays import Flags, Ints
from .construction import choose_tour, choose_window
from .draft import UNPLACED
from .edit import Edit
from .guide import Guide

NOTHING = np.zeros(0, int)
_SECTION = 6_000  # genes
_EFFORT_PER_SLOT = 40
_HOTTEST = 0.025
_LARGEST_STEP = 0.02  # of the instances


def polish(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Anneal a stretch of the instances."""
    effort, start, end = effort_for(layout), 0, len(layout)
    if end > 4 * _SECTION:
        # Opening all of a large layout would take longer than the annealing.
        bounds = np.append(np.flatnonzero(layout < 0), end)
        first = np.clip(random.integers(-_SECTION // 2, end), 0, end - _SECTION)
        start, end = bounds[np.searchsorted(bounds, [first, first + _SECTION])]
    before, after = layout[:start], layout[end:]
    edit = Edit(guide, layout[start:end], random, frozen=np.append(before, after))
    slots = len(edit.draft.slots)
    length = min(int(effort / _EFFORT_PER_SLOT * random.lognormal()) + 8, slots)
    # Heat only helps where there is the effort to cool down again.
    hottest = _HOTTEST * min(effort / length / (2 * _EFFORT_PER_SLOT), 2)
    focus = (random.integers(slots) + np.arange(length)) % slots
    edit.polish(effort, random.uniform(0, hottest), focus)
    return np.concatenate([before, edit.layout(), after])


def resize(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Remove the instances that gain least, add those that would gain most, or do both."""
    allocation, counts = guide.allocation, guide.counts_in(layout)
    step = _log_uniform(random, 3 + _LARGEST_STEP * counts.sum())
    shrinks, grows = ((True, False), (False, True), (True, True))[random.integers(3)]
    badness, row = allocation.badness(random.beta(0.7, 0.7)), allocation.rows_for(counts)
    # Mostly a little noise, and now and then enough to make the choice random.
    noise = 0.02 * np.exp(5 * random.random() ** 2)
    luck = random.lognormal(0, noise, len(counts)) / allocation.bulk

    removed = added = NOTHING
    if shrinks:
        spare = np.flatnonzero(counts > allocation.floor)
        lost = (badness[row[spare] - 1] - badness[row[spare]] + 1e-12) * luck[spare]
        removed = spare[np.argsort(lost)[:step]]
    if grows:
        can_grow = np.maximum(counts, 1) < allocation.most
        can_grow[removed] = False
        counts[removed] -= 1
        growing = np.flatnonzero(can_grow)
        gained = (badness[row[growing]] - badness[row[growing] + 1] + 1e-12) * luck[growing]
        added = allocation.affordable(counts, growing[np.argsort(-gained)])[:step]
    if not len(removed) and not len(added):
        return polish(guide, layout, random)
    return rework(guide, layout, random, last_instances(layout, removed), added)


def shake(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Make a few exchanges whatever they seem to cost, since the estimates can be wrong."""
    edit = Edit(guide, layout, random)
    edit.polish(effort=1 + _log_uniform(random, 60), temperature=1e6)
    return edit.layout()


def scatter(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Move, copy or drop random instances. The routes lead from each one's new, random origin."""
    tags = layout[layout < 0]
    count = _log_uniform(random, (len(tags) + 1) ** random.random())
    chosen = np.unique(random.integers(len(tags), size=count))
    way = random.integers(4)
    is_gone = np.zeros(len(tags), bool)
    is_gone[chosen] = way != 0
    if way == 1:
        chosen = chosen[
            guide.counts_in(layout)[~tags[chosen]] <= guide.allocation.floor[~tags[chosen]]
        ]
    origins = random.integers(guide.engine.network.server_count, size=len(chosen))
    genotype = np.append(
        layout[~_by_gene(layout, is_gone)], np.column_stack([tags[chosen], origins])
    )
    return guide.engine.decode(genotype.astype(np.int32))


def last_instances(layout: Ints, services: Ints) -> Flags:
    """Mark, among a layout's instances, the last of each of some services."""
    owners = ~layout[layout < 0]
    last = np.zeros(owners.max() + 1, int)
    np.maximum.at(last, owners, np.arange(len(owners)))
    is_last = np.zeros(len(owners), bool)
    is_last[last[services]] = True
    return is_last


def rework(
    guide: Guide,
    layout: Ints,
    random: Generator,
    is_removed: Flags,
    added: Ints,
    emptied: Ints = NOTHING,
) -> Ints:
    """Remove some instances and add others, then pack and polish the parts concerned.

    The VNFs on the `emptied` servers are packed again too, and then only the fit counts.
    """
    capacity, is_gone = guide.engine.network.capacity, _by_gene(layout, is_removed)
    sketch, freed = layout[~is_gone], layout[is_gone]
    is_touched = np.zeros(len(guide.engine.fabric.queues), bool)
    if len(emptied):
        is_touched[emptied] = True
        sketch[(sketch >= 0) & is_touched[np.maximum(sketch, 0)]] = UNPLACED
    is_touched[freed[freed >= 0]] = True
    window = choose_window(guide, random)  # before the edit, since it may make edits of its own
    edit = Edit(guide, np.append(sketch, guide.sketch_of(added)), random)
    slots, used = edit.draft.slots, edit.draft.hosts["used"]
    is_vnf = slots["vnf"] >= 0
    is_new = is_vnf & (slots["server"] < 0)
    if is_new.any():
        tour = choose_tour(guide, random, used.sum() / (capacity.sum() or 1.0))
        if len(emptied):
            edit.pack_tightly(tour)
        else:
            # The servers just freed, then those nearly empty: other gaps lie too far apart.
            is_roomy = (used[tour] < 0.5 * capacity[tour]) & ~is_touched[tour]
            stops = np.concatenate([tour[is_touched[tour]], tour[is_roomy], tour[:1]])
            edit.pack(stops, window)
    focus = np.flatnonzero(is_new | (is_vnf & is_touched[slots["server"]]))
    effort = min(effort_for(layout), 5 * _EFFORT_PER_SLOT * len(focus))
    edit.polish(effort, random.uniform(0, _HOTTEST), focus)
    return edit.layout()


def effort_for(layout: Ints) -> int:
    return int(min(8_000, 100 * len(layout)) + 0.15 * len(layout))


def _by_gene(layout: Ints, by_instance: Flags) -> Flags:
    return by_instance[np.cumsum(layout < 0) - 1]


def _log_uniform(random: Generator, bound: float) -> int:
    return int(bound ** random.random())
