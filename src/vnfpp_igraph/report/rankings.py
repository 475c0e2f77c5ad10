"""The worst few of each thing, which the page holds for every placement."""

from typing import Any

import numpy as np

from ..arrays import Ints
from ..network.network import Network
from ..problem.catalogue import NO_NODE
from ..problem.problem import Problem
from ..verify.breakdown.loads import dropped_by_guests
from ..verify.breakdown.tracing import DROPS, TIME, Trace
from ..verify.details import Details
from .encoding import largest, rounded, rows_of

RANKED = 8
_LEAST_LIMIT = 1e-200  # in place of 0, to divide by
Table = list[list[Any]]


def rankings(problem: Problem, details: Details, trace: Trace) -> dict[str, Table]:
    servers = problem.network.server_count
    by_service = (details.service_instances, details.service_latency, details.service_loss)
    by_node = (details.node_busy, details.node_traffic, details.node_loss)

    def worst(figure: int) -> Table:
        """Rows end with the percentages of that figure's parts."""
        rows = rows_of(largest(by_service[1:][figure], RANKED), *by_service)
        parts = trace.parts[[row[0] for row in rows], figure]
        shares = 100 * parts / parts.sum(axis=1, keepdims=True).clip(min=1e-300)
        return [[*row, x] for row, x in zip(rows, shares.round().astype(int).tolist(), strict=True)]

    def busiest(nodes: Ints, *columns: Any) -> Table:
        busy, traffic = details.node_busy[nodes], details.node_traffic[nodes]
        # A node with no queue is never busy, so those go by their traffic.
        order = np.lexsort([-traffic * (busy == 0), -busy])[:RANKED]
        return rows_of(nodes[order[(busy + traffic)[order] > 0]], *by_node, *columns)

    return {
        "slowest": worst(TIME),
        "lossiest": worst(DROPS),
        "servers": busiest(np.arange(servers), dropped_by_guests(problem, trace)),
        "switches": busiest(np.arange(servers, len(details.node_busy))),
        "links": _fullest_links(details, problem.network),
        "vnfs": _fullest_vnfs(problem, trace),
    }


def _fullest_links(details: Details, network: Network) -> Table:
    """Return rows of the node that sends, the one that receives, utilisation, bits and loss."""
    if not network.has_bandwidths:
        return []
    shares, ends = details.link_utilisation.ravel(), network.links.ravel()
    ways = largest(shares, RANKED)
    rows = rows_of(
        ways[shares[ways] > 0], shares, details.link_traffic.ravel(), details.link_loss.ravel()
    )
    return [[int(ends[way]), int(ends[way ^ 1]), *figures] for way, *figures in rows]


def _fullest_vnfs(problem: Problem, trace: Trace) -> Table:
    """Return rows of service, instance, place in the chain, server, load, wait and loss.

    The first stop at a pool's copies on a server stands for them all.
    """
    is_listed = trace.vnf_row < 0
    if len(trace.pools):
        is_listed[np.unique(trace.vnf_row, return_index=True)[1]] = True
    fullest = largest(np.where(is_listed, trace.vnf_load, np.nan), RANKED)
    instance = trace.vnf_instance[fullest]
    service = trace.instance_service[instance]
    place = trace.vnf_kind[fullest] - problem.inputs.first_vnf[service]
    own = (trace.vnf_server, trace.vnf_load, trace.vnf_wait, trace.vnf_loss)
    columns = service, trace.instance_place[instance], place, *(each[fullest] for each in own)
    return [rounded(row) for row in zip(*(each.tolist() for each in columns), strict=True)]


class Limits:
    """The services' `max_latency` and `max_loss`, as rows of service, figure and limit."""

    def __init__(self, problem: Problem, most: int) -> None:
        stated = np.array([(s.max_latency, s.max_loss) for s in problem.services], float)
        self._where = np.nonzero(~np.isnan(stated))
        self._limits, self._most = stated[self._where], most
        sources = [len(service.sources) for service in problem.services]
        self._service_of_source = np.repeat(np.arange(len(sources)), sources)
        self._source_nodes = problem.catalogue.sources["node"]
        self.rows = list(zip(*(x.tolist() for x in (*self._where, self._limits)), strict=True))

    def tightest(self, details: Details) -> Table:
        """Return rows of limit number, figure, and the share of the limit that is to spare.

        A limit holds for every source, so with sources a row is the worst one's, and ends with it.
        """
        worst = np.column_stack([details.service_latency, details.service_loss])
        by_source = np.column_stack([details.source_latency, details.source_loss])
        owner, node = self._service_of_source, np.full(worst.shape, NO_NODE)
        worst[owner] = np.nan
        np.fmax.at(worst, owner, by_source)
        source, figure = np.nonzero(by_source == worst[owner])
        node[owner[source], figure] = self._source_nodes[source]
        figures = worst[self._where]
        used = np.where(figures == self._limits, 1, figures / self._limits.clip(min=_LEAST_LIMIT))
        rows = rows_of(largest(used, self._most), figures, 1 - used, node[self._where])
        return [row[:-1] if row[-1] == NO_NODE else row for row in rows]
