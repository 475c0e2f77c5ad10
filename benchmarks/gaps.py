"""The cases of `quality.py gaps`, and how a front is measured against the best known on each."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

import igraph
import numpy as np

import operator_cases as make
import vnfpp_igraph as vp
from references import least_idle_power, quickest_on_sites
from vnfpp_igraph.arrays import Floats, Ints
from workloads import Case, hypervolume_ratio

_SITE_COUNTS = [1, 2, 3, 5, 8, 12]
_SECONDS = 30


@dataclass(frozen=True)
class Trial:
    """Problems to solve, and a figure to take from their results. Less is better."""

    cases: list[Case]
    measure: str
    figure: Callable[..., float]
    digits: int = 4
    options: dict[str, Any] = field(default_factory=dict)  # of `solve`


Trials = dict[str, Callable[[], Trial]]


def _scores(case: Case, references: list[vp.Placement]) -> Floats:
    scores = [vp.evaluate(*case, reference) for reference in references]
    for score in scores:
        if not score.feasible:
            raise ValueError(f"A reference is infeasible: {score.violations[0].message}")
    return np.array([(score.latency, score.loss, score.energy) for score in scores])


def _servers_in(placement: vp.Placement) -> int:
    return len({server for instance in placement.instances for server in instance.servers})


def energy_to_match(case: Case, references: list[vp.Placement]) -> Trial:
    scores = _scores(case, references)

    def figure(result: vp.Result) -> float:
        latency, _, energy = result.objectives.T
        return max(energy[latency <= 1.01 * row[0]].min(initial=inf) / row[2] for row in scores)

    return Trial([case], "Energy to come within 1% of each reference's latency, over its", figure)


def least(objective: str, case: Case, references: list[vp.Placement]) -> Trial:
    column = ("latency", "loss", "energy").index(objective)
    best = _scores(case, references)[:, column].min()
    measure = f"Least {objective} over the reference's"
    return Trial([case], measure, lambda result: result.objectives[:, column].min() / best)


def fewest_servers(case: Case, best: int, time_limit: float | None = None) -> Trial:
    measure = f"Fewest servers (best known: {best})"
    options = {"time_limit": time_limit}
    return Trial([case], measure, lambda result: min(map(_servers_in, result)), 0, options)


def packed(items: Ints, capacity: Ints, best: int | None = None) -> Trial:
    best = best or _servers_in(least_idle_power(*make.packing(items, capacity, len(items))))
    return fewest_servers(make.packing(items, capacity, best + 1), best, _SECONDS)


def median_sites(graph: igraph.Graph, sites: int, total: float | None = None) -> Trial:
    """`total` is the least sum of the nodes' distances. Without it, the lower bound stands in."""

    def figure(result: vp.Result) -> float:
        best = total / graph.vcount() if total else result.bounds.latency
        return result.objectives[:, 0].min() / best

    measure = f"Least latency over the {'optimum' if total else 'lower bound'}"
    options = {"route_by": "delay", "time_limit": _SECONDS}
    return Trial([make.medians(graph, sites)], measure, figure, options=options)


def behind_thin_links(sites: int, per_site: int) -> Trial:
    case = make.thin_links(sites, per_site, 0.85, seed=sites)
    measure = "Utilisation of the fullest link, under a limit of 0.87 (planted: 0.85)"
    return Trial(
        [case],
        measure,
        lambda result: vp.evaluate(*case, result.knee()).max_utilisation,
        options={"max_utilisation": 0.87},
    )


def many_sources(nodes: int, services: int, sources: int) -> Trial:
    return Trial(
        [make.sourced_chains(make.random_backbone(nodes, 1), services, sources, 1)],
        "Least latency (no reference is known)",
        lambda result: result.objectives[:, 0].min(),
        options={"route_by": "delay"},
    )


def memory_against_size(case: Case) -> Trial:
    return Trial(
        [make.bound_by("size", *case), make.bound_by("ram", *case)],
        "Hypervolume when `size` binds, over that when memory does",
        lambda by_size, by_memory: hypervolume_ratio(by_size.objectives, by_memory.objectives),
    )


def _flat_hall(case: Case, references: list[vp.Placement]) -> Trial:
    return fewest_servers(make.with_flat_power(*case), min(map(_servers_in, references)))


def trials_in(folder: Path) -> Trials:
    """The cases in a folder. benchmarks/README.md gives its layout."""

    def read(name: str) -> tuple[Case, list[vp.Placement]]:
        files = folder / "cases" / name
        case = vp.read_topology(files / "network.json"), vp.read_services(files / "services.json")
        return case, list(map(vp.read_placement, sorted(files.glob("reference*.json"))))

    trials: Trials = {}
    for name in sorted({path.parent.name for path in folder.glob("cases/*/reference*.json")}):
        if name.startswith("cities"):
            trials[name] = lambda name=name: energy_to_match(*read(name))
        elif name.startswith("hall"):
            trials[name] = lambda name=name: least("energy", *read(name))
            trials[f"{name}-flat"] = lambda name=name: _flat_hall(*read(name))
        else:
            trials[name] = lambda name=name: least("latency", *read(name))
    for optima in folder.glob("public/optima.tsv"):
        for row in csv.DictReader(optima.read_text().splitlines(), delimiter="\t"):
            path, best = optima.parent / row["file"], int(row["optimum"])
            if path.parent.name == "packing":
                trials[f"packing-{path.stem}"] = partial(packed, *make.read_packing(path), best)
            else:
                trials[path.stem] = partial(median_sites, *make.read_medians(path), best)
    return trials


def _cities(backbone: str) -> Trial:
    case = make.cities(backbone)
    return energy_to_match(case, quickest_on_sites(*case, _SITE_COUNTS))


def _chains(backbone: str, load: float, seed: int, has_limits: bool) -> Trial:
    case = make.chains_between_cities(backbone, load, seed)
    case = make.with_latency_limits(*case) if has_limits else case
    return least("latency", case, quickest_on_sites(*case, [case[0].vcount()]))


def _hall(trial: Callable[..., Trial], shape: tuple) -> Trial:
    case = make.hall(*shape)
    return trial(case, [least_idle_power(*case)])


def own_trials() -> Trials:
    """Cases of the same kinds, generated from fixed seeds."""
    trials: Trials = {}
    backbones = {"cost266": 0.55, "janos-us-ca": 0.5, "nobel-eu": 0.6}
    for seed, (name, load) in enumerate(backbones.items()):
        trials[f"cities-{name}"] = partial(_cities, name)
        trials[f"chains-{name}"] = partial(_chains, name, load, seed, False)
        trials[f"chains-{name}-limits"] = partial(_chains, name, load, seed, True)
    halls = {
        "telco-70": (8, 16, [make.STANDARD], make.TELCO_VNFS, 0.7, 1),
        "media-90": (6, 12, [make.STANDARD], make.MEDIA_VNFS, 0.9, 2),
        "media-45": (12, 24, [make.LARGE], make.MEDIA_VNFS, 0.45, 3),
        "unequal-65": (9, 16, [make.STANDARD, make.SMALL, make.LARGE], make.TELCO_VNFS, 0.65, 4),
    }
    for name, shape in halls.items():
        trials[f"hall-{name}"] = partial(_hall, partial(least, "energy"), shape)
        if len(shape[2]) == 1:
            trials[f"hall-{name}-flat"] = partial(_hall, _flat_hall, shape)
    tree = vp.fat_tree(8)
    uniform = np.random.default_rng(1).integers(20, 100, (200, 1), endpoint=True)
    return trials | {
        "medians-300": lambda: median_sites(make.random_backbone(300, 1), 40),
        "sources-1000": partial(many_sources, 1000, 200, 20),
        "links-24": partial(behind_thin_links, 24, 4),
        "links-100": partial(behind_thin_links, 100, 4),
        "links-40-triplets": partial(behind_thin_links, 40, 3),
        "memory-hall": lambda: memory_against_size(make.hall(*halls["telco-70"])),
        "memory-fat-tree": lambda: memory_against_size((tree, vp.random_services(tree, seed=1))),
        "packing-uniform-200": partial(packed, uniform, [150]),
        "packing-triplets-60": partial(packed, make.triplets(20, 1000, 1, 1), [1000], 20),
        "packing-triplets-180": partial(packed, make.triplets(60, 1000, 1, 2), [1000], 60),
        "packing-3d-triplets": partial(packed, make.triplets(40, 100, 3, 3), [100] * 3, 40),
        "packing-3d-small": partial(
            packed, make.planted(30, 1000, 3, range(3, 6), 4), [1000] * 3, 30
        ),
        "packing-3d-large": partial(
            packed, make.planted(50, 150, 3, range(2, 4), 5), [150] * 3, 50
        ),
    }
