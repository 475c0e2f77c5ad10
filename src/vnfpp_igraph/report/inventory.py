"""A placement whole: what runs on each server, and what there is to buy."""

from typing import Any

import numpy as np

from ..arrays import Ints
from ..network.network import RESOURCE_PREFIX
from ..problem.problem import Problem
from ..units.readable import scale_for
from ..verify.bill import bill_of
from ..verify.breakdown.loads import pool_loads
from ..verify.breakdown.tracing import Trace
from ..verify.details import Details
from .encoding import name_text, rounded


def inventory(problem: Problem, trace: Trace) -> dict[str, Any]:
    """Each instance has a service and a weight, and takes as many servers as its chain has VNFs."""
    weights, loads = trace.instance_weight, pool_loads(problem, trace)
    figures = np.column_stack([loads.traffic, loads.load, loads.wait, loads.loss])
    pools = zip(trace.pools.tolist(), rounded(figures.tolist()), strict=True)
    return {
        "services": trace.instance_service.tolist(),
        "weights": None if (weights == 1).all() else weights.tolist(),
        "servers": trace.vnf_server.tolist(),
        "pools": [row + own for row, own in pools],
    }


def bill(problem: Problem, layout: Ints, details: Details) -> dict[str, Any]:
    """Lines end with a count, a price and a cost. With no option for money, the last two are 0."""
    found = bill_of(problem, problem.prices or problem.tariff, layout, details.energy)
    number, energy = problem.network.number, found.energy
    return {
        "servers": [
            [
                *(name_text(text or "") for text in (line.model, line.site)),
                [number[name] for name in line.names],
                *(line.count, line.price, line.cost),
            ]
            for line in found.servers
        ],
        "vnfs": [[name_text(line.vnf), line.copies, line.price, line.cost] for line in found.vnfs],
        "energy": [energy.kwh, energy.price, energy.cost if problem.prices else 0],
    }


def stock(problem: Problem) -> dict[str, Any]:
    """What every inventory refers to.

    A VNF of a chain is its name, its pool, its `traffic_ratio`, and its demand for each resource.
    """
    vnfs, starts = problem.catalogue.vnfs, problem.pools.first_vnf.tolist()
    columns = vnfs["pool"], vnfs["traffic_ratio"], problem.catalogue.demand
    rows = [
        [name_text(vnf.name), pool, *map(_short, (ratio, *demand))]
        for vnf, pool, ratio, demand in zip(
            problem.inputs.vnfs, *(column.tolist() for column in columns), strict=True
        )
    ]
    return {
        "services": [name_text(service.name) for service in problem.services],
        "chains": [rows[starts[n] : starts[n + 1]] for n in range(len(problem.services))],
        "pools": [name_text(name) for name in problem.pools.names],
        "resources": [
            _resource(problem, name, capacity.tolist())
            for name, _, capacity in problem.tables.resources
        ],
    }


def _resource(problem: Problem, name: str, capacity: list[float]) -> dict[str, Any]:
    """Its `capacity` is by server, or one number for them all."""
    plain = 1, "cores" if name == "capacity" and problem.has_units else ""
    unit, title = problem.network.unit_of(name), name.removeprefix(RESOURCE_PREFIX)
    amounts = list(map(_short, capacity))
    return {
        "title": {"capacity": "Capacity", "ram": "Memory"}.get(title, name_text(title)),
        "unit": scale_for(max(capacity), unit) if unit else plain,
        "capacity": amounts if len(set(amounts)) > 1 else amounts[0],
    }


def _short(amount: float) -> float | None:
    """None is without limit."""
    return None if amount == np.inf else int(amount) if amount.is_integer() else round(amount, 9)
