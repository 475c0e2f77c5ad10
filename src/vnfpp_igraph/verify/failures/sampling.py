"""Chooses the failures most worth trying, where there is no time for all."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...problem.layout import instance_counts, placed_columns, services_in
from ...problem.problem import Problem
from .elements import NO_LINK, Element


def likely_worst(
    problem: Problem, layout: Ints, visits: Floats, elements: Sequence[Element], most: int
) -> list[Element]:
    """Take the kinds in turn. `visits` are the scorer's, by queue.

    First come the nodes that most services plainly depend on, and then the elements that most
    traffic meets: one of every class of the fabric before a second of any.
    """
    if len(elements) <= most:
        return list(elements)
    fabric, dependants = problem.fabric, _dependants(problem, layout).tolist()
    exposure = (visits / fabric.queues["members"])[fabric.queue_of].tolist()
    queue_of, links = fabric.queue_of.tolist(), problem.network.links.tolist()
    by_kind: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    seen: Counter[frozenset[int]] = Counter()
    for number, (kind, _, (nodes, link)) in enumerate(elements):
        ends = nodes if link == NO_LINK else links[link]
        met = (sum if link == NO_LINK else min)(exposure[node] for node in ends)
        down, alike = sum(dependants[n] for n in nodes), frozenset(queue_of[n] for n in ends)
        seen[alike] += 1
        by_kind[kind].append((-down, not met, seen[alike], -met, number))
    rank = np.zeros(len(elements), int)
    for rows in by_kind.values():
        rank[[int(row[-1]) for row in sorted(rows)]] = np.arange(len(rows))
    return [elements[number] for number in np.sort(np.argsort(rank, kind="stable")[:most])]


def _dependants(problem: Problem, layout: Ints) -> Ints:
    """By node: the services with every instance on it, through it, or behind it on a lone link."""
    network, services = problem.network, problem.catalogue.services
    nodes, owner = network.node_count, services_in(layout)
    instance, _, _, stop = placed_columns(layout)
    for ends in (services["ingress"][owner], services["egress"][owner]):
        instance, stop = (
            np.append(instance, np.flatnonzero(ends >= 0)),
            np.append(stop, ends[ends >= 0]),
        )
    hub = np.arange(nodes)
    for one, other in (network.links.T, network.links.T[::-1]):
        is_lone = network.degree[one] == 1
        hub[one[is_lone]] = other[is_lone]
    instance, node = np.divmod(np.unique(instance * nodes + [stop, hub[stop]]), nodes)
    pairs, hit = np.unique(owner[instance].astype(np.int64) * nodes + node, return_counts=True)
    service, node = np.divmod(pairs, nodes)
    return np.bincount(
        node[hit == instance_counts(layout, len(services))[service]], minlength=nodes
    )
