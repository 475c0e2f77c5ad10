"""The data that the page's scripts show."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Ints
from ..model.objectives import NEGLIGIBLE_LOSS, NEGLIGIBLE_TEXT
from ..problem.layout import copies_in, services_in
from ..problem.problem import Problem
from ..search.front.result import Result
from ..units.readable import scale_for
from ..units.spellings import BIT_RATE, PACKET_RATE, SECONDS
from ..verify.breakdown.bottlenecks import NOTICEABLE_LOSS
from ..verify.breakdown.tracing import Trace
from ..verify.details import Details
from ..verify.evaluation import Model
from ..verify.headroom import HeadroomSearch
from .encoding import name_text, sentences, size_in_page
from .fingerprint import fingerprints
from .inventory import bill, inventory, stock
from .moves import plan_to
from .outages import Outages
from .particulars import Particular, Particulars, trimmed
from .picture import BAND_EDGES, Picture
from .rankings import RANKED, Limits, rankings

# These keep the page under 10 MB. The first two count over all the points of the front, and
# the second includes the names and sizes that placements refer to.
MOST_MARGINS, BYTES_FOR_WHOLE_PLACEMENTS = 50_000, 1_600_000
_MOST_MARGINS_IN_A_POINT, _MOST_HISTORY = 1_000, 500
# The particulars get what the rest leaves, up to so much for the recommended point, for each other
# marked one, and for all the others together.
MOST_BYTES = 9_500_000
_BYTES_IF_KNEE, _BYTES_IF_MARKED, _BYTES_FOR_THE_OTHERS = 3_500_000, 300_000, 2_500_000
_VIOLATIONS_SHOWN = 8


def page_data(result: Result) -> dict[str, Any]:
    """Return plain data, for JSON. Rows name nodes, services, pools and limits by their numbers.

    If the running placement has a score, it follows the points of the front.
    """
    front = _Front(result)
    problem, rows = front.problem, len(result._history)
    steps = np.unique(np.linspace(0, rows - 1, min(rows, _MOST_HISTORY)).astype(int))
    data = {
        "points": front.points,
        "frontSize": len(result),
        "fingerprints": fingerprints(result),
        "running": _running(result),
        "survive": [name_text(kind) for kind in problem.options.survive],
        "unprotected": np.flatnonzero(~problem.tables.is_protected).tolist(),
        "units": _units(result),
        "highlights": result._highlights(),
        "objectives": problem.objectives,
        "bounds": result._bound_rows(),
        "gaps": [result._gap_percent()[name] for name in problem.objectives],
        "negligible": {"loss": NEGLIGIBLE_LOSS, "text": NEGLIGIBLE_TEXT},
        "history": result._history[steps].tolist(),
        "ranked": RANKED,
        "bandEdges": BAND_EDGES,
        "serverCount": problem.network.server_count,
        "typicalRate": float(np.median(problem.catalogue.services["arrival_rate"])),
        "noticeableLoss": NOTICEABLE_LOSS,
        "hasBandwidths": problem.network.has_bandwidths,
        "hasPrices": problem.prices is not None,
        **front.stock,
        **front.references(),
    }
    wanted = sum(each.size for found in front.particulars for each in found)
    share = min((MOST_BYTES - size_in_page(data)) / max(wanted, 1), 1.0)
    for point, found in zip(front.points, front.particulars, strict=True):
        point["particulars"] = trimmed(found, share)
    return data


class _Front:
    """Scores each placement once: the recommended first, and then the other marked ones."""

    def __init__(self, result: Result) -> None:
        problem = self.problem = replace(result._problem)
        self._result, self._model, self._picture = result, Model(problem), Picture(problem)
        self._limits = Limits(problem, min(MOST_MARGINS // len(result), _MOST_MARGINS_IN_A_POINT))
        self._outages = Outages(problem)
        self._layouts, running = list(result._layouts), problem.replanning.running
        if running and result.running and not np.isnan(result.running.latency):
            self._layouts.append(running.whole)
        count, self._knee = len(self._layouts), result.knee_id()
        self._marked = [self._knee, *range(len(result), count)]
        self._marked += reversed(result._highlights().values())
        self.stock = stock(problem)
        names = [problem.network.names[node] for node in self._picture.named]
        self._room_for_whole = BYTES_FOR_WHOLE_PLACEMENTS - size_in_page([self.stock, names])
        self.points: list[dict[str, Any]] = [{} for _ in range(count)]
        self.particulars: list[list[Particular]] = [[] for _ in range(count)]
        for number in dict.fromkeys([*self._marked, *range(count)]):
            self._add(number)

    def _add(self, number: int) -> None:
        problem, picture, result = self.problem, self._picture, self._result
        layout, point = self._layouts[number], self.points[number]
        details, trace = self._model.traced(layout)
        particulars = Particulars(problem, details, trace, picture)
        tables, bottleneck = rankings(problem, details, trace), particulars.bottleneck()
        self.particulars[number] = particulars.within(self._room_for_particulars(number), tables)
        point |= self._figures(number, details) | tables
        point |= {
            "states": picture.node_states(details, layout),
            "linkStates": picture.link_states(details),
            "margins": self._limits.tightest(details),
            "bottleneck": bottleneck,
        }
        if number < len(result) and result.moves is not None:
            point["moves"] = int(result.moves[number])
        if self._room_for_whole > 0 or number == self._knee:
            whole = self._whole(number, details, trace)
            self._room_for_whole -= size_in_page(whole)
            point |= whole
        if number in self._marked:
            visits = trace.queues["visits"]
            point["failures"] = self._outages.of(layout, visits, is_needed=number == self._knee)
            if point["failures"]:
                point["headroom"] = _headroom(problem, layout)

    def _room_for_particulars(self, number: int) -> int:
        if number in self._marked:
            return _BYTES_IF_KNEE if number == self._knee else _BYTES_IF_MARKED
        return min(_BYTES_FOR_THE_OTHERS // len(self._result), _BYTES_IF_MARKED)

    def _figures(self, number: int, details: Details) -> dict[str, Any]:
        problem, result = self.problem, self._result
        layout = self._layouts[number]
        figures = result._figures_of(number) if number < len(result) else vars(result.running)
        copies = copies_in(layout, problem.pools)
        return {
            "objectives": [figures[name] for name in problem.objectives],
            "energy": figures["energy"],
            "cost": figures.get("cost"),
            "serversOn": int(details.node_on[: problem.network.server_count].sum()),
            "hosts": int(np.count_nonzero(np.bincount(copies.server))),
            "copies": int(copies.copies.sum()),
            "instances": len(services_in(layout)),
            "placed": int(np.count_nonzero(details.service_instances)),
        }

    def _whole(self, number: int, details: Details, trace: Trace) -> dict[str, Any]:
        problem, layout = self.problem, self._layouts[number]
        has_plan = "moves" in self.points[number]
        return {
            "inventory": inventory(problem, trace),
            "bill": bill(problem, layout, details),
            "plan": plan_to(problem, self._result[number]) if has_plan else None,
        }

    def references(self) -> dict[str, Any]:
        """The nodes and the limits that rows refer to by number."""
        network, limits = self.problem.network, self._limits.rows

        def named(column: int, *tables: str) -> set[int]:
            rows = (row for point in self.points for t in tables for row in point[t])
            return {row[column] for row in rows}

        held = [each for found in self.particulars for each in found if each.table == "services"]
        ends = {each.number: self._ends(each.number) for each in held}
        nodes = named(0, "servers", "switches", "links") | named(1, "links") | named(3, "vnfs")
        nodes.update(v[0] for each in held for instance in each.row[5] for v in instance[-1])
        nodes.update(self.problem.catalogue.gateways.tolist())
        for point in filter(lambda point: "bill" in point, self.points):
            nodes.update(server for line in point["bill"]["servers"] for server in line[2])
            nodes.update(*(point["plan"]["pairs"] if point["plan"] else ()))
        nodes -= {None}
        return {
            "picture": self._picture.data(self._layouts, nodes),
            "limitCount": len(limits),
            "limits": {number: limits[number] for number in named(0, "margins")},
            "nodes": {n: name_text(network.names[n]) for n in nodes.union(self._picture.named)},
            "ends": ends,
        }

    def _ends(self, number: int) -> list[int]:
        """A service's ingress and egress, which are negative if it has none, and its sources."""
        catalogue = self.problem.catalogue
        service = catalogue.services[number]
        sources = catalogue.sources["node"][service["first_source"] : service["end_source"]]
        return [int(service["ingress"]), int(service["egress"]), *sources.tolist()]


def _headroom(problem: Problem, layout: Ints) -> dict[str, Any]:
    search = HeadroomSearch(problem, layout)
    found = search.headroom(by_service=False)
    cuts = search.survival.cutting_off() if search.survival else []
    return {
        "factor": None if np.isnan(found.factor) else found.factor,
        "first": sentences(found.violations[0].message) if found.violations else "",
        "tightest": [(sentences(f.kind), sentences(f.name)) for f in found.tightest_failures],
        "cutting": [(sentences(f.kind), sentences(f.name)) for f, _ in cuts],
    }


def _running(result: Result) -> list[str] | None:
    """Sentences on the running placement."""
    today, running = result.running, result._problem.replanning.running
    if today is None or running is None:
        return None
    broken = [f"It breaks the rule {each.rule}. {each.message}" for each in today.violations]
    broken = list(dict.fromkeys(broken))  # The services of a pool share its faults.
    if len(broken) > _VIOLATIONS_SHOWN:
        broken[_VIOLATIONS_SHOWN:] = [f"It breaks {len(broken) - _VIOLATIONS_SHOWN:,} more rules."]
    usual = "It breaks no rule." if today.services else "It is so overloaded that it has no score."
    return [sentences(text) for text in (*running.changes, *(broken or [usual]))]


def _units(result: Result) -> dict[str, tuple[float, str]]:
    """Choose one multiple for each kind of figure, so that columns and axes read at a glance."""
    problem, network = result._problem, result._network
    figures = result._figures_of(result.knee_id())
    typical: dict[str, tuple[Any, str]] = {}
    if problem.has_units:
        rate = max(service.arrival_rate for service in problem.services)
        speed = network.bandwidth.min(initial=np.inf)
        typical |= {"packets": (rate, PACKET_RATE), "bits": (speed, BIT_RATE)}
        typical["latency"] = figures["latency"], problem.units["latency"]
        typical["wait"] = np.median(1 / problem.catalogue.vnfs["service_rate"]) * 10, SECONDS
        typical["energy"] = figures["energy"], problem.units["energy"]
    return {kind: scale_for(float(value), unit) for kind, (value, unit) in typical.items()}
