"""The data that the page's scripts show."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Ints
from ..model.objectives import NEGLIGIBLE_LOSS, NEGLIGIBLE_TEXT, OBJECTIVES, cost_of
from ..problem.layout import services_in
from ..search.front.result import Result
from ..units.readable import scale_for
from ..units.spellings import BIT_RATE, PACKET_RATE, SECONDS
from ..verify.breakdown.bottlenecks import NOTICEABLE_LOSS
from ..verify.evaluation import Model
from .encoding import name_text, sentences, size_in_page
from .moves import Moves
from .outages import outages
from .particulars import Particular, Particulars, trimmed
from .picture import BAND_EDGES, Picture
from .rankings import Limits, rankings

# These keep the page under 10 MB. The first three count over all the points of the front.
MOST_MARGINS, MOST_GENES, _MOST_MOVES = 80_000, 400_000, 20_000
_MOST_GENES_IN_A_POINT, _MOST_TABLE_ROWS, _MOST_HISTORY = 20_000, 1_000, 500
# The particulars get what the rest leaves, up to so much for the recommended point, for each other
# marked one, and for all the others together.
MOST_BYTES = 9_500_000
_BYTES_IF_KNEE, _BYTES_IF_MARKED, _BYTES_FOR_THE_OTHERS = 3_500_000, 300_000, 2_500_000
_VIOLATIONS_SHOWN = 8


def page_data(result: Result) -> dict[str, Any]:
    """Return plain data, for JSON. Rows name nodes, services and limits by their numbers.

    If the running placement has a score, it follows the points of the front.
    """
    front = _Front(result)
    rows = len(result._history)
    steps = np.unique(np.linspace(0, rows - 1, min(rows, _MOST_HISTORY)).astype(int))
    data = {
        "points": front.points,
        "frontSize": len(result),
        "running": _running(result),
        "failures": outages(front.problem, result._layouts[result.knee_id()], front.knee_visits),
        "units": _units(result),
        "highlights": result._highlights(),
        "objectives": front.problem.objectives,
        "bounds": result._bound_rows(),
        "gaps": [result._gap_percent()[name] for name in front.problem.objectives],
        "negligible": {"loss": NEGLIGIBLE_LOSS, "text": NEGLIGIBLE_TEXT},
        "history": result._history[steps].tolist(),
        "bandEdges": BAND_EDGES,
        "serverCount": result._network.server_count,
        "typicalRate": float(np.median(front.problem.catalogue.services["arrival_rate"])),
        "noticeableLoss": NOTICEABLE_LOSS,
        "hasBandwidths": result._network.has_bandwidths,
        **front.references(),
    }
    wanted = sum(each.size for found in front.particulars for each in found)
    share = min((MOST_BYTES - size_in_page(data)) / max(wanted, 1), 1.0)
    for point, found in zip(front.points, front.particulars, strict=True):
        point["particulars"] = trimmed(found, share)
    return data


class _Front:
    """Scores each placement once, for its tables, colours and particulars."""

    def __init__(self, result: Result) -> None:
        problem = self.problem = replace(result._problem)
        self._model, self._picture = Model(problem), Picture(problem)
        self._limits = Limits(problem, min(MOST_MARGINS // len(result), _MOST_TABLE_ROWS))
        self._layouts, running = list(result._layouts), problem.replanning.running
        if running and result.running and not np.isnan(result.running.latency):
            self._layouts.append(running.whole)
        genes = [len(layout) for layout in self._layouts]
        self._has_layouts = (
            problem.network.server_count <= _MOST_TABLE_ROWS
            and max(genes) <= _MOST_GENES_IN_A_POINT
            and sum(genes) <= MOST_GENES
        )
        self.points: list[dict[str, Any]] = []
        self.particulars: list[list[Particular]] = []
        marked, knee = {*result._highlights().values(), len(result)}, result.knee_id()
        moves, usual = Moves(problem) if running else None, _BYTES_FOR_THE_OTHERS // len(result)
        for number, layout in enumerate(self._layouts):
            room = _BYTES_IF_MARKED if number in marked else min(usual, _BYTES_IF_MARKED)
            point = self._add(layout, _BYTES_IF_KNEE if number == knee else room, number == knee)
            if number == len(result):
                continue
            point["objectives"] = result.objectives[number, OBJECTIVES].tolist()
            if moves and result.moves is not None:
                rows = moves.to(layout)
                most = _MOST_TABLE_ROWS if number in marked else _MOST_MOVES // len(result)
                point["moves"] = int(result.moves[number])
                point["changes"], point["changeCount"] = rows[:most], len(rows)

    def _add(self, layout: Ints, room: int, is_knee: bool) -> dict[str, Any]:
        problem, picture = self.problem, self._picture
        details, trace = self._model.traced(layout)
        particulars = Particulars(problem, details, trace, picture)
        tables, bottleneck = (
            rankings(problem, details, trace),
            particulars.naming.bottlenecks.overall(),
        )
        if is_knee:
            self.knee_visits = trace.queues["visits"]
        self.particulars.append(particulars.within(room, tables))
        self.points.append(
            {
                "objectives": [
                    details.latency,
                    details.loss,
                    cost_of(problem.tariff, problem.pools, layout, details.energy),
                ],
                "serversOn": int(details.node_on[: problem.network.server_count].sum()),
                "instances": len(services_in(layout)),
                "placed": int(np.count_nonzero(details.service_instances)),
                "states": picture.node_states(details, layout),
                "linkStates": picture.link_states(details),
                "layout": layout.tolist() if self._has_layouts else None,
                "margins": self._limits.tightest(details),
                "bottleneck": sentences(bottleneck.message) if bottleneck else "",
                **tables,
            }
        )
        return self.points[-1]

    def references(self) -> dict[str, Any]:
        """What the rows refer to by number."""
        network, services, limits = self.problem.network, self.problem.services, self._limits.rows

        def named(column: int, *tables: str) -> set[int]:
            rows = (row for point in self.points for t in tables for row in point.get(t, ()))
            return {row[column] for row in rows} - {None}

        held = [each for found in self.particulars for each in found if each.table == "services"]
        limited = named(0, "margins")
        listed = named(0, "slowest", "lossiest", "vnfs", "changes")
        listed |= {limits[number][0] for number in limited} | {each.number for each in held}
        ends = {each.number: self._ends(each.number) for each in held}
        nodes = named(0, "servers", "switches", "links") | named(1, "links")
        nodes |= named(2, "changes") | named(3, "vnfs", "changes")
        nodes.update(v[0] for each in held for instance in each.row[5] for v in instance[3])
        nodes.update(node for row in ends.values() for node in row if node >= 0)
        nodes.update(self.problem.catalogue.gateways.tolist())
        numbers = range(len(services)) if self._has_layouts else sorted(listed)
        return {
            "picture": self._picture.data(self._layouts, nodes),
            "limitCount": len(limits),
            "limits": {number: limits[number] for number in limited},
            "nodes": {n: name_text(network.names[n]) for n in nodes.union(self._picture.named)},
            "services": {number: name_text(services[number].name) for number in numbers},
            "chains": {
                number: [(name_text(vnf.name), vnf.size) for vnf in services[number].vnfs]
                for number in numbers
            },
            "ends": ends,
            "capacity": network.capacity.tolist() if self._has_layouts else [],
        }

    def _ends(self, number: int) -> list[int]:
        """A service's ingress and egress, which are negative if it has none, and its sources."""
        catalogue = self.problem.catalogue
        service = catalogue.services[number]
        sources = catalogue.sources["node"][service["first_source"] : service["end_source"]]
        return [int(service["ingress"]), int(service["egress"]), *sources.tolist()]


def _running(result: Result) -> list[str] | None:
    """Sentences on the running placement."""
    today, running = result.running, result._problem.replanning.running
    if today is None or running is None:
        return None
    broken = [f"It breaks the rule {each.rule}. {each.message}" for each in today.violations]
    if len(broken) > _VIOLATIONS_SHOWN:
        broken[_VIOLATIONS_SHOWN:] = [f"It breaks {len(broken) - _VIOLATIONS_SHOWN:,} more rules."]
    usual = "It breaks no rule." if today.services else "It is so overloaded that it has no score."
    return [sentences(text) for text in (*running.changes, *(broken or [usual]))]


def _units(result: Result) -> dict[str, tuple[float, str]]:
    """Choose one multiple for each kind of figure, so that columns and axes read at a glance."""
    problem, network = result._problem, result._network
    figures = result._figures_of(result.knee_id())
    typical = {"capacity": (network.capacity.max(), network.unit_of("capacity"))}
    if problem.has_units:
        rate = max(service.arrival_rate for service in problem.services)
        speed = network.bandwidth.min(initial=np.inf)
        typical |= {"packets": (rate, PACKET_RATE), "bits": (speed, BIT_RATE)}
        typical["latency"] = figures["latency"], problem.units["latency"]
        typical["wait"] = np.median(1 / problem.catalogue.vnfs["service_rate"]) * 10, SECONDS
        typical["energy"] = figures["energy"], problem.units["energy"]
    return {kind: scale_for(float(value), unit) for kind, (value, unit) in typical.items() if unit}
