"""The guided search's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np


def _shares() -> dict[str, float]:
    return {
        "exchange": 8.0,
        "move_chains": 1.5,
        "overfill": 0.5,
        "reshape": 0.5,
        "consolidate": 0.5,
        "resize": 3.0,
        "refill_pools": 2.0,
        "choose_sites": 1.0,
        "ruin": 1.5,
        "repack": 0.5,
        "squeeze": 0.5,
        "scatter": 1.0,
    }


def _elasticities() -> dict[str, tuple[float, float]]:
    return {
        "energy": (1e-3, 1e-3),
        "thrifty": (0.05, 1.0),
        "hasty": (1.0, 30.0),
        "held": (10.0, 300.0),
        "latency": (1e3, 1e3),
    }


@dataclass(frozen=True)
class Parameters:
    """An effort is a count of elementary steps, each of about 40 ns, so that runs repeat exactly.

    A heat is a first temperature, in typical rises of the cost. Prices and temperatures are in the
    cost of a typical server. A pair is a range to draw from.
    """

    # How often each operator is drawn, until its gains are known.
    shares: Mapping[str, float] = field(default_factory=_shares)
    # The part of the draws that always follows those shares, and the weight of the latest gains.
    least_prior: float = 0.25
    learning_rate: float = 0.15
    # The share of parents taken from the front so far, where the algorithm may have lost them.
    from_front: float = 0.4

    # A child's effort is the lesser of these two, plus the third for each gene.
    effort: int = 8_000
    small_effort_per_gene: int = 250
    effort_per_gene: float = 0.3
    # Annealing gives each VNF in focus about this much, and is hottest with twice as much.
    effort_per_vnf: int = 160
    most_heat: float = 0.6
    # The effort for each of the front's two ends, as a part of the rest of its generation's.
    end_effort: float = 0.1
    # On a front of few points, most children would repeat each other: the ends take over this much.
    handed_to_ends: float = 0.6
    # The chance that it is so many times as much, since some gains need one long run.
    long_run_chance: float = 0.1
    long_run: float = 8.0
    # A construction's annealing gets this for each VNF, and less on a large network.
    first_effort_per_vnf: int = 60

    # Where rules combine, two children of a generation consolidate the cheapest placement, each
    # with this effort for each evaluation and VNF, for up to so many VNFs.
    consolidation_effort: float = 100.0
    most_consolidated: int = 300
    # That effort is quartered after each so many evaluations without a gain, and once more when
    # the cost is within this share of its lower bound.
    patience: int = 2_500
    close_enough: float = 0.02
    # A larger layout is consolidated in as many regions as it has so many genes.
    genes_per_region: int = 1_000
    # Each round anneals with this for each VNF, after closing a server in a share of the rounds.
    round_effort_per_vnf: tuple[float, float] = (800, 6_000)
    closing: float = 0.9
    temperature: tuple[float, float] = (0.003, 0.03)
    leeway: float = 0.3
    # The first price of a broken limit, and what its weight gains each time that it is drawn.
    soft_price: tuple[float, float] = (0.3, 2.0)
    overfill_price: tuple[float, float] = (0.02, 1.0)
    penalty_growth: float = 0.005
    steering_price: float = 0.002
    # At most this is charged for a link at its limit, so that links have room for the next closing.
    link_price: float = 0.5
    # Among more VNFs than this, some server would always stay overfull.
    most_overfilled: int = 3_000
    # A pool's copies cost no energy on a server that is on. Even so, twice as many must cut the
    # latency by this share, as a planner would not run them for less.
    least_pool_gain: float = 0.1

    # Opening more genes than the first would take longer than annealing them: open a section.
    most_opened: int = 8_000
    section: int = 2_500
    # Routes from sources are long, so there it is fewer genes and sources: open some services.
    most_opened_with_sources: int = 3_000
    # The largest share of the instances that one resize adds or removes.
    largest_resize: float = 0.02
    # How many servers an insertion may look at, and a repacking work on.
    breadth: int = 200
    most_repacked: int = 400
    # How many servers a choice of sites compares, and for how many instances at most.
    most_sites: int = 64
    most_sited: int = 160

    # The price of a server left unused while packing: as a rule, and when only the fit counts.
    space_price: float = 0.8
    tight_space_price: float = 1e3
    most_cohesion: float = 0.1
    # By aim: the range of the share of energy that is worth paying for the same share of latency.
    elasticities: Mapping[str, tuple[float, float]] = field(default_factory=_elasticities)

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            numbers = np.array(list(value.values()) if isinstance(value, Mapping) else value, float)
            if not (np.isfinite(numbers) & (numbers >= 0)).all():
                raise ValueError(f"The parameter {each.name} is {value}; give nothing negative.")
        for name in ("least_prior", "learning_rate", "from_front", "handed_to_ends", "closing"):
            if getattr(self, name) > 1:
                raise ValueError(f"The parameter {name} is a share; give at most 1.")
        if unknown := set(self.shares).difference(_shares()):
            raise ValueError(f"There is no operator named {min(unknown)!r}.")
