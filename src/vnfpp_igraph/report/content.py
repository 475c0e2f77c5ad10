"""The data that the page's scripts show."""

from dataclasses import asdict, replace
from typing import Any

import igraph
import numpy as np

from ..arrays import Floats, Ints
from ..formats.text_safety import terminal_text
from ..model.objectives import NEGLIGIBLE_LOSS, NEGLIGIBLE_TEXT
from ..network.attributes import abridged
from ..network.network import Network
from ..readable import scale_for
from ..search.result import Result
from ..unit_spellings import BIT_RATE, PACKET_RATE
from ..verify.evaluation import Details, Model
from .drawing import drawing_of
from .rack_map import rack_map_of

_RANKED = 8
# These keep the page under 10 MB. The first two count over all the points of the front.
MOST_MARGINS, MOST_GENES = 80_000, 400_000
_MOST_GENES_IN_A_POINT, _MOST_TABLE_ROWS, _MOST_HISTORY = 20_000, 1_000, 500
# A node is off, a server that only forwards, or in one of the bands between these busy shares.
_OFF, _FORWARDING, _FIRST_BAND = range(3)
_BAND_EDGES = (0.2, 0.4, 0.6, 0.8, 0.95)


def page_data(result: Result, graph: igraph.Graph | None = None) -> dict[str, Any]:
    """Return plain data, for JSON. Rows name nodes, services and limits by their numbers."""
    network, services = result._network, result._services
    picture, shown, starts = _picture(network, graph)
    model, limits = Model(replace(result._problem)), _Limits(result)
    genes = [len(layout) for layout in result._layouts]
    has_layouts = (
        network.server_count <= _MOST_TABLE_ROWS
        and max(genes) <= _MOST_GENES_IN_A_POINT
        and sum(genes) <= MOST_GENES
    )
    points = []
    for number, layout in enumerate(result._layouts):
        details = model.details(layout)
        states = _states(details, layout, network.server_count)
        points.append(
            {
                "objectives": result.objectives[number].tolist(),
                "serversOn": int(result._servers_on[number]),
                "instances": int(result._instances[number]),
                "states": _packed(np.maximum.reduceat(states[shown], starts)),
                "layout": layout.tolist() if has_layouts else None,
                "margins": limits.tightest(details),
                **_rankings(details, network.server_count),
                "links": _fullest_links(details, network),
            }
        )

    def named(*tables: str) -> set[int]:
        return {row[0] for point in points for table in tables for row in point[table]}

    nodes = named("servers", "switches").union(shown[starts].tolist())
    nodes.update(node for point in points for row in point["links"] for node in row[:2])
    limited = named("margins")
    listed = named("slowest", "lossiest") | {limits.rows[number][0] for number in limited}
    steps = np.unique(np.linspace(0, len(result._history) - 1, _MOST_HISTORY).astype(int))
    return {
        "points": points,
        "units": _units(result),
        "highlights": result._highlights(),
        "bounds": asdict(result.bounds),
        "gaps": list(result._gap_percent().values()),
        "negligible": {"loss": NEGLIGIBLE_LOSS, "text": NEGLIGIBLE_TEXT},
        "history": result._history[steps].tolist(),
        "picture": picture,
        "bandEdges": _BAND_EDGES,
        "serverCount": network.server_count,
        "limitCount": len(limits.rows),
        "limits": {number: limits.rows[number] for number in limited},
        "nodes": {number: _text(network.names[number]) for number in nodes},
        "services": {
            number: _text(services[number].name)
            for number in (range(len(services)) if has_layouts else listed)
        },
        "capacity": network.capacity.tolist() if has_layouts else [],
        "chains": [
            [(_text(vnf.name), vnf.size) for vnf in service.vnfs]
            for service in (services if has_layouts else ())
        ],
    }


def _units(result: Result) -> dict[str, tuple[float, str]]:
    """Choose one multiple for each kind of figure, so that columns and axes read at a glance."""
    problem, network = result._problem, result._network
    latency, _, energy = result.objectives[result.knee_id()]
    typical = {"capacity": (network.capacity.max(), network.unit_of("capacity"))}
    if problem.has_units:
        rate = max(service.arrival_rate for service in problem.services)
        speed = network.bandwidth.min(initial=np.inf)
        typical |= {"packets": (rate, PACKET_RATE), "bits": (speed, BIT_RATE)}
        typical["latency"] = latency, problem.units["latency"]
        typical["energy"] = energy, problem.units["energy"]
    return {kind: scale_for(float(value), unit) for kind, (value, unit) in typical.items() if unit}


def _picture(network: Network, graph: igraph.Graph | None) -> tuple[dict[str, Any], Ints, Ints]:
    """Return the picture, the nodes in it, and where among those each of its shapes begins."""
    if drawing := drawing_of(network, graph):
        picture = {
            "positions": drawing.positions.round(4).tolist(),
            "links": network.links.tolist(),
            "caption": drawing.caption,
        }
        return picture, np.arange(network.node_count), np.arange(network.node_count)
    racks = rack_map_of(network)
    picture = {
        "blocks": racks.block_sizes.tolist(),
        "first": racks.servers[racks.starts].tolist(),
        "counts": np.diff(racks.starts, append=network.server_count).tolist(),
        "caption": racks.caption,
    }
    return picture, racks.servers, racks.starts


def _text(name: str) -> str:
    return terminal_text(abridged(name))


class _Limits:
    """The services' `max_latency` and `max_loss`, as rows of service, figure and limit."""

    def __init__(self, result: Result) -> None:
        stated = np.array([(s.max_latency, s.max_loss) for s in result._services], float)
        self._where = np.nonzero(~np.isnan(stated))
        self._limits = stated[self._where]
        sources = [len(service.sources) for service in result._services]
        self._service_of_source = np.repeat(np.arange(len(sources)), sources)
        self._most = min(MOST_MARGINS // len(result), _MOST_TABLE_ROWS)
        self.rows = list(zip(*(x.tolist() for x in (*self._where, self._limits)), strict=True))

    def tightest(self, details: Details) -> list[list[Any]]:
        """Return rows of limit number, figure, and the share of the limit that is to spare."""
        worst = np.column_stack([details.service_latency, details.service_loss])
        by_source = np.column_stack([details.source_latency, details.source_loss])
        np.maximum.at(worst, self._service_of_source, by_source)  # A limit holds for every source.
        figures = worst[self._where]
        used = np.divide(figures, self._limits, np.ones(len(figures)), where=self._limits > 0)
        return _rows(_largest(used, self._most), figures, np.maximum(1 - used, 0))


def _rankings(details: Details, servers: int) -> dict[str, list[list[Any]]]:
    by_service = (details.service_instances, details.service_latency, details.service_loss)
    by_node = (details.node_busy, details.node_traffic, details.node_loss)

    def busiest(nodes: Ints) -> list[list[Any]]:
        busy, traffic = details.node_busy[nodes], details.node_traffic[nodes]
        # A node with no queue is never busy, so those go by their traffic.
        order = np.lexsort([-traffic * (busy == 0), -busy])[:_RANKED]
        return _rows(nodes[order[(busy + traffic)[order] > 0]], *by_node)

    return {
        "slowest": _rows(_largest(details.service_latency, _RANKED), *by_service),
        "lossiest": _rows(_largest(details.service_loss, _RANKED), *by_service),
        "servers": busiest(np.arange(servers)),
        "switches": busiest(np.arange(servers, len(details.node_busy))),
    }


def _fullest_links(details: Details, network: Network) -> list[list[Any]]:
    """Return rows of the node that sends, the one that receives, utilisation, bits and loss."""
    if not network.has_bandwidths:
        return []
    shares, ends = details.link_utilisation.ravel(), network.links.ravel()
    ways = _largest(shares, _RANKED)
    rows = _rows(
        ways[shares[ways] > 0], shares, details.link_traffic.ravel(), details.link_loss.ravel()
    )
    return [[int(ends[way]), int(ends[way ^ 1]), *figures] for way, *figures in rows]


def _largest(values: Floats, count: int) -> Ints:
    return np.argsort(-values, kind="stable")[:count]


def _rows(numbers: Ints, *columns: Any) -> list[list[Any]]:
    """Return each number with its value in each column, to the four digits that the page shows."""
    cells = zip(numbers.tolist(), *(column[numbers].tolist() for column in columns), strict=True)
    return [[float(f"{x:.4g}") if isinstance(x, float) else x for x in row] for row in cells]


def _states(details: Details, layout: Ints, servers: int) -> Ints:
    has_traffic = details.node_traffic > 0
    is_working = details.node_on.copy()
    is_working[:servers] = False
    is_working[layout[layout >= 0]] = True
    bands = _FIRST_BAND + np.digitize(details.node_busy, _BAND_EDGES)
    return np.select([is_working, has_traffic], [bands, _FORWARDING], _OFF)


def _packed(states: Ints) -> str:
    """Put two states in a character, from "?" to "~". network.js unpacks them."""
    high, low = np.append(states, [_OFF] * (len(states) % 2)).reshape(-1, 2).T
    return (ord("?") + 8 * high + low).astype(np.uint8).tobytes().decode()
