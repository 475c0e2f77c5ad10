"""The worst few of a breakdown, for `evaluate`."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from vnfpp_igraph.units.readable import percent
from vnfpp_igraph.units.spellings import PACKET_RATE

from .output import figure_cell, loss_cell, show, show_table

if TYPE_CHECKING:
    from vnfpp_igraph import Evaluation
    from vnfpp_igraph.problem.problem import Problem
    from vnfpp_igraph.verify.breakdown.records import Breakdown

_WORST_SHOWN = 3
_WIDTH = 100
_PLACES = {"vnfs": "VNFs", "nodes": "nodes", "links": "links", "propagation": "propagation"}


def show_breakdown(evaluation: "Evaluation", problem: "Problem") -> None:
    breakdown = evaluation.breakdown
    if breakdown is None or breakdown.bottleneck is None:
        return
    words = f"Bottleneck: {breakdown.bottleneck.message}"
    show("\n" + textwrap.fill(words, _WIDTH, break_long_words=False, break_on_hyphens=False))
    _show_parts(evaluation, breakdown)
    _show_fullest(breakdown, problem)
    _show_sources(breakdown, problem.units.get("latency"))


def _show_parts(evaluation: "Evaluation", breakdown: "Breakdown") -> None:
    from vnfpp_igraph.model.objectives import comparable_loss

    rows = []
    for figure in ("latency", "loss"):
        parts = {name: getattr(each, figure) for name, each in breakdown.services.items()}
        total = {name: getattr(evaluation.services[name], figure) for name in parts}
        worst = sorted(parts, key=lambda name: -total[name])[:_WORST_SHOWN]
        for name in worst:
            if figure == "latency" or comparable_loss(total[name]):
                shares = (parts[name].get(place, 0.0) / total[name] for place in _PLACES)
                cells = (f"{share:.0%}" if share >= 0.005 else "-" for share in shares)
                rows.append((f"{figure} of {name}", *cells))
    show()
    show_table(("where it arises, worst first", *_PLACES.values()), rows)


def _show_fullest(breakdown: "Breakdown", problem: "Problem") -> None:
    vnfs = [
        (f"VNF {name}[{number}]/{vnf.name} on {vnf.server}", vnf)
        for name, service in breakdown.services.items()
        for number, instance in enumerate(service.instances)
        for vnf in instance.vnfs
        if not vnf.pool
    ]
    pools = [(f"pool {row.pool} x{row.copies} on {row.server}", row) for row in breakdown.pools]
    nodes = [(f"node {name}", node) for name, node in breakdown.nodes.items()]
    links = [(f"link {link.sender} → {link.receiver}", link) for link in breakdown.links]
    rate_unit, time_unit = PACKET_RATE if problem.has_units else None, problem.units.get("latency")
    rows = [
        (
            name,
            percent(queue.load),
            figure_cell(queue.traffic, rate_unit),
            figure_cell(queue.wait, time_unit),
            loss_cell(queue.loss, 3),
        )
        for queues in (vnfs, pools, nodes, links)
        for name, queue in _fullest(queues)
    ]
    show()
    show_table(("fullest (--json has all)", "load", "traffic", "wait", "loss"), rows)


def _fullest(queues: Iterable[tuple[str, Any]]) -> list[tuple[str, Any]]:
    loaded = (pair for pair in queues if pair[1].load > 0)
    return sorted(loaded, key=lambda pair: -pair[1].load)[:_WORST_SHOWN]


def _show_sources(breakdown: "Breakdown", unit: str | None) -> None:
    sources = [
        (f"{name} from {node}", source)
        for name, service in breakdown.services.items()
        for node, source in service.sources.items()
    ]
    if sources:
        slowest = sorted(sources, key=lambda pair: -pair[1].latency)[:_WORST_SHOWN]
        rows = [(name, figure_cell(s.latency, unit), loss_cell(s.loss)) for name, s in slowest]
        show()
        show_table(("slowest sources", "latency", "loss"), rows)
