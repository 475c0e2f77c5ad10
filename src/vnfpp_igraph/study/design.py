"""What a study runs: topologies × variants × problem instances."""

import hashlib
import json
import logging
from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple, cast

import igraph
import numpy as np

from ..arrays import Floats
from ..checks import checked_count, checked_number
from ..network.network import Network
from ..network.notes import Notes
from ..problem.options import OPTIONS, ModelKeywords, ModelOptions
from ..problem.problem import Problem
from ..search.settings import Settings


class Variant(NamedTuple):
    """One of the competitors."""

    algorithm: str
    encoding: str
    search: str


class RunKey(NamedTuple):
    """Tells a run from every other in its study."""

    network: str  # a `Topology.digest`
    variant: Variant
    instance: int


@dataclass(frozen=True)
class StudySettings:
    """What all the runs of a study share."""

    seed: int
    load: float
    strategy: str
    evaluations: int
    population: int
    keywords: ModelKeywords = field(default_factory=lambda: ModelKeywords())

    def __post_init__(self) -> None:
        checked_count(self.seed, "seed", least=0)
        checked_number(self.load, "load", least=1e-12, most=1.0)
        self.of_run(Variant("nsga2", "fls", "paper"), 0)  # checks the other fields
        checked = ModelOptions.of(self.keywords)
        vars(self)["keywords"] = checked.to_store(with_power_model="power_model" in self.keywords)

    @classmethod
    def of(cls, flat: dict[str, Any]) -> "StudySettings":
        """The inverse of `flat`."""
        keywords = {name: value for name, value in flat.items() if name in OPTIONS}
        others = {name: value for name, value in flat.items() if name not in OPTIONS}
        return cls(**others, keywords=cast(ModelKeywords, keywords))

    def flat(self) -> dict[str, Any]:
        """The settings and the options of the model side by side, as they are stored."""
        others = {name: value for name, value in vars(self).items() if name != "keywords"}
        return {**others, **self.keywords}

    def of_run(self, variant: Variant, instance: int) -> Settings:
        """As in `vnfpp solve`, the one seed draws the workload and drives the search."""
        return Settings(
            seed=int(np.random.SeedSequence([self.seed, instance]).generate_state(1)[0]),
            strategy=self.strategy,
            evaluations=self.evaluations,
            population=self.population,
            **variant._asdict(),
        )


@dataclass(frozen=True)
class Topology:
    """A prepared graph, the name that the user knows it by, and a digest of all that is scored."""

    name: str
    graph: igraph.Graph
    digest: str
    has_units: bool = False

    @classmethod
    def of(
        cls, name: str, graph: igraph.Graph, keywords: ModelKeywords | None = None
    ) -> "Topology":
        problem = Problem.from_prepared(graph, (), keywords or {}, Notes.about(graph, name))
        digest = _digest(problem.network, problem.has_units, problem.tariff.per_server)
        return cls(name, graph, digest, problem.has_units)

    def known_as(self, digests: Container[str]) -> "Topology":
        """Take the digest that a study has for this network, if it was read with less in it.

        Earlier releases passed over `ram`, `tags` and the like, and no random workload needs them.
        """
        if not digests or self.has_units or self.digest in digests:
            return self
        network = Network.from_prepared(self.graph)
        but_ram = {name: amounts for name, amounts in network.resources.items() if name != "ram"}
        for resources, labels in product((network.resources, but_ram, {}), (network.labels, {})):
            digest = _digest(replace(network, resources=resources, labels=labels))
            if digest in digests:
                return replace(self, digest=digest)
        return self


def _digest(network: Network, has_units: bool = False, prices: Floats | None = None) -> str:
    fields = network.__getstate__()
    del fields["other_names"], fields["attributes"], fields["in_bytes"]
    fields["labels"] = dict(network.labels)
    if prices is not None and prices.any():
        fields["prices"] = prices
    if has_units:
        fields["has_units"] = True
    elif network.weight is None:  # A network that uses none of these keeps its earlier digest.
        for name in ("weight", "bandwidth", "link_queue_length", "hops_break_ties"):
            del fields[name]
    text = json.dumps(fields, sort_keys=True, default=np.ndarray.tolist)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def distinct_variants(
    algorithms: Iterable[str], encodings: Iterable[str], searches: Iterable[str]
) -> list[Variant]:
    """Return every combination, with those that are the same search as one."""
    pairs = [_as_run(encoding, search) for search, encoding in product(searches, encodings)]
    variants = (Variant(algorithm, *pair) for pair, algorithm in product(pairs, algorithms))
    return list(dict.fromkeys(variants))


def _as_run(encoding: str, search: str) -> tuple[str, str]:
    note = logging.getLogger("vnfpp_igraph").info
    if (encoding, search) == ("placement-led", "guided"):
        note("The guided search is routing-led, so placement-led runs with the paper's search.")
        return encoding, "paper"
    if (encoding, search) == ("vls", "guided"):
        note("The guided search is the same for fls and vls, so it runs once, listed as fls.")
        return "fls", search
    return encoding, search
