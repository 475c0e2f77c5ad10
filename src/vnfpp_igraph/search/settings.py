"""The options of a search."""

import logging
import secrets
from dataclasses import dataclass, replace

from ..checks import checked_choice, checked_count
from ..units.quantities import TIME, checked_quantity

ALGORITHMS = ("nsga2", "ibea", "moead")
ENCODINGS = ("fls", "vls", "placement-led")
STRATEGIES = ("simple", "cached", "spanning")
SEARCHES = ("guided", "paper")
DEFAULT_EVALUATIONS = 10_000
DEFAULT_POPULATION = 128
# The fastest over a whole evaluation on every family of network: see docs/performance.md.
DEFAULT_STRATEGY = "cached"
_MAX_POPULATION = 5_000
_DURATION = replace(TIME, examples="30, '30 s' or '5 min'")


@dataclass(frozen=True)
class Settings:
    """Everything that decides the front, besides the network and the services."""

    seed: int
    algorithm: str = "nsga2"
    encoding: str = "fls"
    strategy: str = DEFAULT_STRATEGY
    search: str = "guided"
    evaluations: int = DEFAULT_EVALUATIONS
    population: int = DEFAULT_POPULATION
    time_limit: float | None = None
    stall: int | None = None

    def __post_init__(self) -> None:
        checked_choice(self.algorithm, "algorithm", ALGORITHMS)
        checked_choice(self.strategy, "strategy", STRATEGIES)
        fields = vars(self)
        fields.update(
            search=search_for(self.encoding, self.search),
            seed=checked_count(self.seed, "seed", least=0),
            evaluations=checked_count(self.evaluations, "evaluations"),
            population=checked_count(self.population, "population", 4, _MAX_POPULATION),
            time_limit=checked_time_limit(self.time_limit),
        )
        if self.stall is not None:
            fields["stall"] = checked_count(self.stall, "stall")


def checked_time_limit(limit: float | str | None) -> float | None:
    """Return it in seconds."""
    return None if limit is None else float(checked_quantity(limit, "time_limit", _DURATION, 1e-12))


def search_for(encoding: str, search: str) -> str:
    """Return the search to run: the placement-led baseline has only the paper's."""
    checked_choice(encoding, "encoding", ENCODINGS)
    checked_choice(search, "search", SEARCHES)
    if encoding == "placement-led" and search == "guided":
        logging.getLogger("vnfpp_igraph").info(
            "The guided search is routing-led, so placement-led runs with the paper's search."
        )
        return "paper"
    return search


def seed_or_fresh(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed
