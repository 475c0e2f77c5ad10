"""The least time that a packet spends on links and in nodes, wherever its chain is placed."""

import igraph
import numpy as np

from ...arrays import Floats, Ints
from ...problem.catalogue import NO_NODE
from ...problem.problem import Problem
from .medians import least_by_few_servers
from .outline import Outline
from .stages import has_sources

# Searches from gateways stop once they have met this many nodes, links and services.
_MOST_STEPS = 200_000
# Fewer would not repay the building of their graph.
_LEAST_SEARCHES = 4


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
    half = 0.5 / queues["service_rate"]  # A link is charged half of each end's time.
    sending = outline.per_packet * table["packet_size"].min()
    weights = outline.delay + sending + half[outline.links].sum(axis=1)

    whole = np.flatnonzero(~has_sources(catalogue))
    fed = np.repeat(np.arange(len(table)), table["end_source"] - table["first_source"])
    service = np.append(whole, fed)
    share = np.append(np.ones(len(whole)), sources["rate"] / table["arrival_rate"][fed])
    gateways = np.array(
        [np.append(table["ingress"][whole], sources["node"]), table["egress"][service]]
    )
    trips = np.bincount(service, share * _quickest(problem, outline, gateways, half, weights))
    return between + np.maximum(trips, least_by_few_servers(problem, outline, half, weights))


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
