"""Everything worked out once for a problem, and each thread's decoder and scorer."""

import threading
from collections.abc import Sequence
from functools import cache, cached_property, partial
from itertools import pairwise

import numpy as np

from ..arrays import Flags, Floats, Ints, starts_of
from ..model.objectives import COST, cost_of
from ..model.scoring import ENERGY, VIOLATION, Scorer
from ..paper.cached import new_nearby
from ..paper.decoding import CompiledDecoder, Decoder
from ..paper.orders import Orders, build_orders
from ..paper.placement_led import PlacementLedDecoder
from ..paper.simple import new_afresh
from ..paper.sites import Sites, build_sites
from ..paper.spanning import new_tables
from ..paper.spanning_tree import Tree, build_tree
from ..problem.layout import has_tail, placement_of
from ..problem.problem import Problem
from ..verify.failures.survival import SurvivalCheck
from .replan.moves import Homes, moves_in, new_homes


class Engine:
    """Decodes and scores genotypes. Any number of threads may use it at once."""

    def __init__(self, problem: Problem, encoding: str, strategy: str) -> None:
        self.problem, self.network, self.services = problem, problem.network, problem.services
        self.encoding, self.strategy = encoding, strategy
        self.catalogue, self.fabric = problem.catalogue, problem.fabric
        self._thread = threading.local()

    @cached_property
    def sites(self) -> Sites:
        return build_sites(self.network, self.fabric.queue_of)

    @cached_property
    def orders(self) -> Orders:
        return build_orders(self.sites)

    @cached_property
    def tree(self) -> Tree:
        return build_tree(self.network)

    @property
    def decoder(self) -> Decoder:
        if not hasattr(self._thread, "decoder"):
            self._thread.decoder = self._new_decoder()
        return self._thread.decoder

    @property
    def scorer(self) -> Scorer:
        if not hasattr(self._thread, "scorer"):
            self._thread.scorer = Scorer(self.problem)
        return self._thread.scorer

    @property
    def homes(self) -> Homes:
        if not hasattr(self._thread, "homes"):
            self._thread.homes = new_homes(self.problem)
        return self._thread.homes

    def moves(self, layout: Ints) -> tuple[int, Flags]:
        """Count the moves, and mark the genes that keep a VNF where it runs."""
        return moves_in(self.problem, self.homes, layout)

    def score(self, genotypes: Sequence[Ints], are_guided: bool = False) -> Floats:
        """Return a row of scores for each genotype, with the third objective in place of energy.

        Those that `are_guided` are layouts already, and their failures are left to the screening.
        """
        needs_decoder = not (are_guided or any(map(self.is_own_layout, genotypes)))
        if not (needs_decoder or are_guided):
            genotypes = [self.decode(each) for each in genotypes]
        layouts, starts = np.concatenate(genotypes), starts_of([len(each) for each in genotypes])
        if needs_decoder:
            layouts, starts = self.decoder.decode_joined(layouts, starts)
        is_admitted = needs_decoder and isinstance(self.decoder, CompiledDecoder)
        is_admitted |= are_guided and not len(self.catalogue.pools)
        scores = self.scorer.score_joined(layouts, starts, is_admitted=is_admitted)
        if (problem := self.problem).options.minimise == "cost":
            for row, (start, end) in zip(scores, pairwise(starts), strict=True):
                row[COST] = cost_of(problem.tariff, problem.pools, layouts[start:end], row[ENERGY])
        if self.has_checks:
            for row, (start, end) in enumerate(pairwise(starts)):
                scores[row, VIOLATION] += self._complaints(layouts[start:end])
        if problem.options.survive and not are_guided:
            for row, (start, end) in zip(scores, pairwise(starts), strict=True):
                row[VIOLATION] += 1.0 if row[VIOLATION] else self._unsurvived(layouts[start:end])
        return scores

    @property
    def survival(self) -> SurvivalCheck:
        if not hasattr(self._thread, "survival"):
            self._thread.survival = SurvivalCheck(self.problem)
        return self._thread.survival

    def _unsurvived(self, layout: Ints) -> float:
        """The share of the failures that a layout does not survive."""
        return len(self.survival.breaches(layout)) / max(len(self.survival.elements), 1)

    @cached_property
    def has_checks(self) -> bool:
        return any(rule.answers.has_check for rule in self.problem.own_rules)

    def violation(self, layout: Ints) -> float:
        """How far a layout is from feasible with nothing failed, without the decoder's help."""
        complaints = self._complaints(layout) if self.has_checks else 0
        return float(self.scorer.score([layout])[0, VIOLATION]) + complaints

    def _complaints(self, layout: Ints) -> int:
        """Count what users' own checks say, which no table can tell the scorer."""
        named = cache(partial(placement_of, layout, self.network, self.services))
        return sum(len(rule.answers.complaints(named)) for rule in self.problem.own_rules)

    def decode(self, genotype: Ints) -> Ints:
        """Return a genotype's layout: the same array, if it already is one."""
        if self.is_own_layout(genotype):
            return genotype
        layouts, starts = self.decoder.decode_joined(genotype, np.array([0, len(genotype)]))
        layout = layouts[: starts[1]]
        return genotype if np.array_equal(layout, genotype) else layout.copy()

    def is_own_layout(self, genotype: Ints) -> bool:
        """The paper's decoders know no pool or weight, so they mend no such layout."""
        return len(self.catalogue.pools) > 0 or has_tail(genotype)

    def _new_decoder(self) -> Decoder:
        if self.encoding == "placement-led":
            return PlacementLedDecoder(self.catalogue)
        if self.strategy == "simple":
            return CompiledDecoder(self.catalogue, None, None, new_afresh(self.sites))
        if self.strategy == "spanning":
            return CompiledDecoder(self.catalogue, None, new_tables(self.tree))
        return CompiledDecoder(self.catalogue, new_nearby(self.sites, self.orders), None)
