"""Variation that keeps every service placed, and whose steps grow with the problem."""

from functools import partial
from random import Random

import numpy as np
import platypus

from ...arrays import Flags, Ints
from ..solutions import new_solution
from .construction import choose_tour, construct, lacks_instances
from .editing import UNPLACED
from .guide import TUNE, Edit, Guide
from .packing import MAX_WINDOW

Generator = np.random.Generator


class GuidedMutation(platypus.Mutation):
    """Applies one of the moves below. With `deferred`, it leaves the work to the evaluator."""

    def __init__(self, random: Random, deferred: bool = False) -> None:
        super().__init__()
        self.random, self.deferred = random, deferred

    def mutate(self, parent: platypus.Solution) -> platypus.Solution:
        problem, seed = parent.problem, self.random.getrandbits(63)
        is_feasible = problem._is_feasible(parent)
        genotype = parent.variables[0] if self.deferred else problem._genotype_of(parent)
        make = partial(vary, problem._guide, genotype, is_feasible, seed)
        return new_solution(problem, make if self.deferred else make())


def vary(guide: Guide, genotype: Ints, is_feasible: bool, seed: int) -> Ints:
    random, layout = np.random.default_rng(seed), guide.engine.decode(genotype)
    if not is_feasible:
        return mend(guide, layout, random)
    moves, shares = zip(*MOVES.items(), strict=True)
    edges = np.cumsum(shares)
    child = moves[np.searchsorted(edges, edges[-1] * random.random())](guide, layout, random)
    return polish(guide, layout, random) if lacks_instances(guide, child) else child


def _trials(layout: Ints) -> int:
    return int(min(TUNE["trials"], 40 * len(layout)) + len(layout) * 0.1)


def polish(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Anneal a stretch of the instances."""
    edit, trials = Edit(guide, layout, random), _trials(layout)
    slots = len(edit.draft.slots)
    length = min(int(trials / (TUNE["per"] * np.exp(random.normal()))) + 8, slots)
    focus = (random.integers(slots) + np.arange(length)) % slots
    edit.polish(focus, trials, TUNE["temp"] * random.random() * min(trials / length / 20, 2))
    return edit.layout()


def shake(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Make a few exchanges whatever they seem to cost, since the estimates can be wrong."""
    edit = Edit(guide, layout, random)
    edit.polish(np.arange(len(edit.draft.slots)), random.integers(2, 16), 1e6)
    return edit.layout()


def resize(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Remove the instances that gain least, add those that would gain most, or do both."""
    allocation, services = guide.allocation, ~layout[layout < 0]
    counts = np.bincount(services, minlength=len(allocation.floor))
    step = int(np.exp(random.random() * np.log(3 + TUNE["step"] * len(services))))
    way, noise = random.integers(3), 0.02 * np.exp(5 * random.random() ** 2)
    badness = allocation.badness(random.beta(0.7, 0.7))
    row = allocation.relaxation.start[:-1] + np.minimum(counts, allocation.most) - 1
    luck = np.exp(noise * random.standard_normal(len(counts))) / allocation.bulk

    removed = added = np.zeros(0, int)
    if way != 0:
        spare = np.flatnonzero(counts > allocation.floor)
        lost = (badness[row[spare] - 1] - badness[row[spare]] + 1e-12) * luck[spare]
        removed = spare[np.argsort(lost)[:step]]
    if way != 1:
        can_grow = counts < allocation.most
        can_grow[removed] = False
        growing = np.flatnonzero(can_grow)
        gained = (badness[row[growing]] - badness[row[growing] + 1] + 1e-12) * luck[growing]
        counts[removed] -= 1
        added = allocation.affordable(counts, growing[np.argsort(-gained)])[:step]
    if not len(removed) and not len(added):
        return polish(guide, layout, random)
    latest = np.zeros(len(counts), int)
    latest[services] = np.arange(len(services))
    is_gone = np.zeros(len(services), bool)
    is_gone[latest[removed]] = True
    return _rework(guide, layout, random, is_gone[np.cumsum(layout < 0) - 1], added)


def repack(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Empty a stretch of servers, and pack their VNFs again."""
    tour = guide.tours[random.integers(len(guide.tours))]
    length = int(2 * np.exp(random.random() * np.log(12)))
    middle = int(np.argmax(tour == random.choice(layout[layout >= 0])))
    stretch = tour[max(middle - length // 2, 0) :][:length]
    return _rework(guide, layout, random, np.zeros(len(layout), bool), np.zeros(0, int), stretch)


def scatter(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Give some instances new origins at random, and let the routes lead from there."""
    instance = np.cumsum(layout < 0) - 1
    count = instance[-1] + 1
    is_moved = np.zeros(count, bool)
    is_moved[random.integers(count, size=int(np.exp(random.random() * np.log(count + 1))))] = True
    tags = layout[layout < 0][is_moved]
    pairs = np.column_stack([tags, random.integers(len(guide.server_power), size=len(tags))])
    genotype = np.append(layout[~is_moved[instance]], pairs).astype(np.int32)
    return guide.engine.decode(genotype)


def construct_afresh(guide: Guide, layout: Ints, random: Generator) -> Ints:
    fill = float(np.clip(random.uniform(-0.1, 1.1), 0, 1))
    return construct(guide, fill, int(random.integers(2**63)))


def mend(guide: Guide, layout: Ints, random: Generator) -> Ints:
    """Give missing instances room, and lay the services that exceed a limit anew or once more."""
    if not len(layout) or random.random() < 0.1:
        return construct(guide, random.random() ** 3, int(random.integers(2**63)))
    allocation, scorer = guide.allocation, guide.engine.scorer
    table, services = allocation.table, ~layout[layout < 0]
    scorer.score([layout])
    scores = scorer.traffic.services
    counts = scores["instances"]
    is_over = (scores["latency"] > table["max_latency"]) | (scores["loss"] > table["max_loss"])
    missing = np.maximum(table["min_instances"] - counts, 0)
    way = random.random()
    if way < 0.2:
        return (shake if way < 0.07 else polish)(guide, layout, random)
    if way < 0.35 and is_over.any():
        return scatter(guide, layout, random)
    grows = is_over & (counts < allocation.most) & (random.random(len(counts)) < random.random())
    is_relaid = (is_over & ~grows)[services] & (random.random(len(services)) < random.random())
    added = np.append(np.repeat(np.arange(len(counts)), missing + grows), services[is_relaid])
    # Make room at the cost of instances that no rule asks for.
    latest = np.zeros(len(counts), int)
    latest[services] = np.arange(len(services))
    spare = random.permutation(np.flatnonzero((counts > allocation.floor) & ~is_over))
    is_gone = is_relaid.copy()
    is_gone[latest[spare[: random.integers(2 * len(added) + 1)]]] = True
    stretch = np.zeros(0, np.int32)
    if missing.any():
        capacity = guide.engine.network.capacity
        sizes = guide.engine.catalogue.vnfs["size"]
        stretch = random.permutation(len(capacity))[: int(2 + len(capacity) * random.random() ** 2)]
    gone = is_gone[np.cumsum(layout < 0) - 1]
    return _rework(guide, layout, random, gone, added, stretch, is_tight=missing.any())


def _rework(
    guide: Guide,
    layout: Ints,
    random: Generator,
    is_gone: Flags,
    added: Ints,
    emptied: Ints | None = None,
    is_tight: bool = False,
) -> Ints:
    """Remove some genes, empty some servers and add instances; then pack and polish those parts."""
    servers = len(guide.server_power)
    is_touched = np.zeros(servers + 1, bool)
    sketch = layout[~is_gone]
    if emptied is not None:
        is_touched[emptied] = True
        sketch[(sketch >= 0) & is_touched[np.maximum(sketch, 0)]] = UNPLACED
    freed = layout[is_gone]
    is_touched[freed[freed >= 0]] = True
    edit = Edit(guide, np.append(sketch, guide.sketch_of(added)), random)
    slots = edit.draft.slots
    is_new = (slots["vnf"] >= 0) & (slots["server"] < 0)
    if is_new.any():
        used = edit.draft.hosts["used"][:servers]
        capacity = guide.engine.network.capacity
        tour = choose_tour(guide, random, used.sum() / (capacity.sum() or 1.0), may_spread=False)
        if is_tight:
            edit.complete(tour, MAX_WINDOW, 1e3, is_tight=random.random() < 0.7)
        else:
            # The servers just freed, then the ones that are off: other gaps lie far apart.
            is_roomy = used[tour] < 0.5 * capacity[tour]
            tour = np.concatenate(
                [tour[is_touched[tour]], tour[is_roomy & ~is_touched[tour]], tour[:1]]
            )
            edit.complete(tour, guide.window, TUNE["thrift"], from_ingress=random.random() < 0.7)
    is_near = (slots["vnf"] >= 0) & is_touched[np.minimum(slots["server"], servers)]
    focus = np.flatnonzero(is_new | is_near)
    edit.polish(focus, min(_trials(layout), 60 * len(focus)), TUNE["temp"] * random.random())
    return edit.layout()


MOVES = {
    polish: TUNE["p_polish"],
    resize: TUNE["p_resize"],
    repack: TUNE["p_repack"],
    shake: TUNE["p_shake"],
    scatter: TUNE["p_scatter"],
    construct_afresh: TUNE["p_fresh"],
}
