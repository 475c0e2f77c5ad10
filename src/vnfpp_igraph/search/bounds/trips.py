"""The least time that a packet spends on links and in nodes, wherever its chain is placed."""

from collections.abc import Iterator

import igraph
import numpy as np

from ...arrays import Floats, Ints
from ...model.relaxation import most_instances
from ...problem.catalogue import NO_NODE
from ...problem.problem import Problem
from .medians import least_median_cost
from .outline import Outline
from .stages import has_sources

# Searches from gateways stop once they have met this many nodes, links and services.
_MOST_STEPS = 200_000
# Fewer would not repay the building of their graph.
_LEAST_SEARCHES = 4
# Each allows about a second: links met by searches, and costs compared while setting prices.
_MOST_STEPS_BY_SERVER, _MOST_COMPARISONS = 30_000_000, 400_000_000
_MOST_ROUNDS, _FEWEST_ROUNDS, _ROUND_OVERHEAD = 200, 10, 10_000
_MOST_ENTRIES = 2_000_000


def least_trips(problem: Problem, outline: Outline) -> Floats:
    """By service: the quickest way from its ingress to a server and on to its egress.

    Each node on the way takes one forwarding time, and so does each leg between VNFs. For a service
    with sources, it is the mean over their traffic.
    """
    catalogue, queues = problem.catalogue, problem.fabric.node_queues
    table, sources = catalogue.services, catalogue.sources
    between = (table["length"] - 1) / queues["service_rate"][queues["is_server"]].max()
    if not len(catalogue.gateways):
        return between
    half, weights = _times(problem, outline)
    whole = np.flatnonzero(~has_sources(catalogue))
    fed = np.repeat(np.arange(len(table)), table["end_source"] - table["first_source"])
    service = np.append(whole, fed)
    share = np.append(np.ones(len(whole)), sources["rate"] / table["arrival_rate"][fed])
    gateways = np.array(
        [np.append(table["ingress"][whole], sources["node"]), table["egress"][service]]
    )
    trips = np.bincount(service, share * _quickest(problem, outline, gateways, half, weights))
    return between + np.maximum(trips, _by_few_servers(problem, outline))


def _times(problem: Problem, outline: Outline) -> tuple[Floats, Floats]:
    """Return half of each node's time, and each link's, which includes a half at either end."""
    half = 0.5 / problem.fabric.node_queues["service_rate"]
    sending = outline.per_packet * problem.catalogue.services["packet_size"].min()
    return half, outline.delay + sending + half[outline.links].sum(axis=1)


def trips_by_server(problem: Problem, outline: Outline, chosen: Ints) -> Iterator[Floats]:
    """For each chosen service: the trip from each of its sources, or its ingress, by each server.

    Yields nothing if that would take too long.
    """
    catalogue, queue_of = problem.catalogue, np.append(problem.fabric.queue_of, NO_NODE)
    table, servers = catalogue.services[chosen], len(catalogue.capacity)
    entries = [
        catalogue.sources["node"][first:end] if end > first else [ingress]
        for first, end, ingress in table[["first_source", "end_source", "ingress"]].tolist()
    ]
    ends = np.setdiff1d(queue_of[np.concatenate([table["egress"], *entries])], [NO_NODE])
    steps = len(ends) * (len(outline.is_dead_end) + len(outline.links))
    if not 0 < len(ends) * servers <= _MOST_ENTRIES or steps > _MOST_STEPS_BY_SERVER:
        return
    half, weights = _times(problem, outline)
    graph = igraph.Graph(len(half), outline.links)
    found = np.array(graph.distances(ends.tolist(), range(servers), weights.tolist() or None))
    to_server = dict(zip(ends.tolist(), found + half[ends, None] + half[:servers], strict=True))
    to_server[NO_NODE] = np.zeros(servers)
    for nodes, egress in zip(entries, queue_of[table["egress"]], strict=True):
        yield np.array([to_server[end] for end in queue_of[nodes]]) + to_server[egress]


def _by_few_servers(problem: Problem, outline: Outline) -> Floats:
    """By service: a bound on its mean trip if it has more sources than instances, or else 0."""
    catalogue, table = problem.catalogue, problem.catalogue.services
    least, most = np.zeros(len(table)), most_instances(catalogue)
    counts = table["end_source"] - table["first_source"]
    chosen = np.flatnonzero(most < counts)
    comparisons = (counts[chosen] * len(catalogue.capacity) + _ROUND_OVERHEAD).sum()
    rounds = min(_MOST_COMPARISONS // max(int(comparisons), 1), _MOST_ROUNDS)
    if rounds >= _FEWEST_ROUNDS:
        for number, trips in zip(chosen, trips_by_server(problem, outline, chosen), strict=False):
            rates = catalogue.sources["rate"][table["first_source"][number] :][: len(trips)]
            costs = trips * (rates / table["arrival_rate"][number])[:, None]
            least[number] = least_median_cost(costs, int(most[number]), rounds)
    return least


def _quickest(
    problem: Problem, outline: Outline, gateways: Ints, half: Floats, weights: Floats
) -> Floats:
    """For each column of `gateways`: the least time from the first, by a server, to the second."""
    queues = problem.fabric.node_queues
    is_given, ends = gateways != NO_NODE, problem.fabric.queue_of[gateways]

    # A dead end that is no gateway only matters as its neighbour's way to a server.
    is_kept = ~outline.is_dead_end
    is_kept[ends[is_given]] = True
    to_server = np.where(queues["is_server"], half, np.inf)
    for one, other in (outline.links.T, outline.links.T[::-1]):
        np.minimum.at(to_server, other, np.where(is_kept[one], np.inf, to_server[one] + weights))
    number, inner = is_kept.cumsum() - 1, is_kept[outline.links].all(axis=1)
    core = number[outline.links[inner]], weights[inner], to_server[is_kept]

    trips = (_to_nearest_server(*core)[number[ends]] * is_given).sum(axis=0)
    through = is_given.all(axis=0) & (ends[0] != ends[1])
    trips[through] = np.maximum(trips[through], _by_a_server(*core, number[ends[:, through]]))
    return trips + (half[ends] * is_given).sum(axis=0)


def _to_nearest_server(links: Ints, weights: Floats, to_server: Floats) -> Floats:
    """One search, from a further vertex that stands for all the servers."""
    count, served = len(to_server), np.flatnonzero(np.isfinite(to_server))
    joins = np.column_stack([served, np.full(len(served), count)])
    graph = igraph.Graph(count + 1, np.concatenate([links, joins]))
    return np.array(graph.distances(count, weights=np.append(weights, to_server[served]))[0])


def _by_a_server(links: Ints, weights: Floats, to_server: Floats, ends: Ints) -> Floats:
    """Search two copies of the network, joined at the servers, from the most used gateways.

    That is exact for a trip with an end at one of them. Any other takes at least the trip from
    such a gateway to its far end, less the way from that gateway to its near end.
    """
    count, least = len(to_server), np.zeros(ends.shape[1])
    gateways, uses = np.unique(ends, return_counts=True)
    searches = _MOST_STEPS // (3 * count + 2 * len(links) + len(least))
    sources = gateways[np.argsort(-uses, kind="stable")[:searches]]
    if searches < _LEAST_SEARCHES or not len(sources):
        return least
    served = np.flatnonzero(np.isfinite(to_server))
    joins = np.column_stack([served, served + count])
    graph = igraph.Graph(2 * count, np.concatenate([links, links + count, joins]))
    weights = np.concatenate([weights, weights, 2 * to_server[served]])
    targets = np.append(gateways, gateways + count)
    distances = np.array(graph.distances(sources.tolist(), targets.tolist(), weights=weights))
    direct, by_a_server = np.hsplit(distances, 2)
    for near, far in np.searchsorted(gateways, [ends, ends[::-1]]):
        # Errs low, since a difference loses digits.
        gaps = by_a_server[:, far] * (1 - 1e-12) - direct[:, near]
        least = np.maximum(least, gaps.max(axis=0))
    return least
