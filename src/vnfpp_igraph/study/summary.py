"""Scores a study's runs, and tests the differences between its variants."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import mannwhitneyu, wilcoxon

from ..arrays import Floats
from ..model.objectives import comparable
from .design import RunKey, Variant
from .indicators import normalised_hypervolume
from .jobs import Run

# Beyond the worst value, so that any feasible run scores more than an infeasible one.
REFERENCE = 1.1
SIGNIFICANCE = 0.05

PValues = dict[tuple[Variant, Variant], float]  # of each pair, in one order only; corrected


@dataclass(frozen=True)
class Comparison:
    """The variants on one topology, by one measure."""

    means: dict[Variant, float]
    best: Variant
    rank_sum: PValues
    signed_rank: PValues

    def against_best(self, variant: Variant) -> tuple[float, float]:
        """Return the p of the rank-sum and of the signed-rank test, or NaNs for the best itself."""
        if variant == self.best:
            return np.nan, np.nan
        pair = (variant, self.best)
        pair = pair if pair in self.rank_sum else pair[::-1]
        return self.rank_sum[pair], self.signed_rank[pair]


@dataclass(frozen=True)
class Summary:
    """The outcome on one topology."""

    topology: str
    servers: int
    instances: int
    infeasible: dict[Variant, int]
    hypervolume: Comparison
    seconds: Comparison


def hypervolumes(runs: Iterable[Run]) -> dict[RunKey, float]:
    """Score each run, with energy per service, between the extremes of all on its topology."""
    fronts: dict[str, dict[RunKey, Floats]] = defaultdict(dict)
    for run in runs:
        fronts[run.network][run.key] = comparable(run.front) / (1, 1, run.services)
    scores = {}
    for group in fronts.values():
        points = np.concatenate(list(group.values()))
        best, worst = points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)
        for key, front in group.items():
            scores[key] = normalised_hypervolume(front, best, worst, REFERENCE)
    return scores


def summarise(runs: Sequence[Run], scores: Mapping[RunKey, float]) -> Summary:
    """Compare the variants of runs that share one topology and the same instances."""
    groups: dict[Variant, list[Run]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.key.instance):
        groups[run.key.variant].append(run)
    volumes = {variant: [scores[run.key] for run in own] for variant, own in groups.items()}
    times = {variant: [run.search_seconds for run in own] for variant, own in groups.items()}
    return Summary(
        topology=runs[0].topology,
        servers=runs[0].servers,
        instances=len(runs) // len(groups),
        infeasible={name: sum(not len(run.front) for run in own) for name, own in groups.items()},
        hypervolume=_compared(volumes, more_is_better=True),
        seconds=_compared(times, more_is_better=False),
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct p-values for their number, by Holm's step-down method."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return corrected.clip(max=1).tolist()


def rank_sum_p(one: Sequence[float], other: Sequence[float]) -> float:
    """Wilcoxon's two-sided rank-sum test, in its normal approximation, corrected for ties."""
    if len({*one, *other}) == 1:
        return 1.0
    return float(mannwhitneyu(one, other, method="asymptotic", use_continuity=False).pvalue)


def signed_rank_p(one: Sequence[float], other: Sequence[float]) -> float:
    """Wilcoxon's two-sided signed-rank test, over the pairs that differ."""
    differences = np.subtract(one, other)
    return float(wilcoxon(differences[differences != 0]).pvalue) if differences.any() else 1.0


def _compared(samples: Mapping[Variant, list[float]], more_is_better: bool) -> Comparison:
    means = {variant: float(np.mean(sample)) for variant, sample in samples.items()}
    # The best is known only afterwards, so the correction must count every pair.
    pairs = list(combinations(samples, 2))
    rank_sum, signed_rank = (
        dict(zip(pairs, holm([test(samples[a], samples[b]) for a, b in pairs]), strict=True))
        for test in (rank_sum_p, signed_rank_p)
    )
    best = (max if more_is_better else min)(means, key=means.__getitem__)
    return Comparison(means, best, rank_sum, signed_rank)
