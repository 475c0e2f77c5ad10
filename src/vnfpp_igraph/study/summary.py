"""Scores a study's runs, and tests the differences between its variants."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import ranksums

from ..arrays import Floats
from ..model.objectives import comparable
from .indicators import normalised_hypervolume
from .plan import RunKey, Variant
from .runs import Run

# Beyond the worst value, so that any feasible run scores more than an infeasible one.
REFERENCE = 1.1
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Comparison:
    """The variants on one topology, by one measure."""

    means: dict[Variant, float]
    best: Variant
    p_values: dict[tuple[Variant, Variant], float]  # of each pair, in one order only; corrected

    def p_against_best(self, variant: Variant) -> float:
        """Return NaN for the best itself."""
        pair = (variant, self.best)
        return self.p_values.get(pair, self.p_values.get(pair[::-1], np.nan))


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
    for run in runs:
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


def _compared(samples: Mapping[Variant, list[float]], more_is_better: bool) -> Comparison:
    means = {variant: float(np.mean(sample)) for variant, sample in samples.items()}
    # The best is known only afterwards, so the correction must count every pair.
    pairs = list(combinations(samples, 2))
    p_values = holm([ranksums(samples[one], samples[other]).pvalue for one, other in pairs])
    best = (max if more_is_better else min)(means, key=means.__getitem__)
    return Comparison(means, best, dict(zip(pairs, p_values, strict=True)))
