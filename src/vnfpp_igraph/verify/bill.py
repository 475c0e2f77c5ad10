"""What a placement costs in a year, item by item."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..errors import counted
from ..network.network import Network
from ..network.values import as_text, folded, is_blank
from ..problem.layout import copies_in
from ..problem.problem import Problem
from ..problem.tariff import KWH_PER_WATT_YEAR, Tariff
from ..units.readable import money

_MOST_LINES_SHOWN = 12


@dataclass(frozen=True)
class BilledServers:
    """The servers in use that share a `site`, a `model` and a `price`. Nodes may state neither."""

    site: str | None
    model: str | None
    count: int
    price: float
    cost: float
    names: list[str]


@dataclass(frozen=True)
class BilledCopies:
    """The copies of a pool, or of the VNFs with no pool that share a name and a `price`."""

    vnf: str
    copies: int
    price: float
    cost: float


@dataclass(frozen=True)
class BilledEnergy:
    """`kwh` is None in a problem with no units."""

    kwh: float | None
    price: float
    cost: float


@dataclass(frozen=True)
class Bill:
    """A year's cost. The dearest lines come first, and `str` gives a table."""

    servers: list[BilledServers]
    vnfs: list[BilledCopies]
    energy: BilledEnergy

    @property
    def total(self) -> float:
        return sum(s.cost for s in self.servers) + sum(v.cost for v in self.vnfs) + self.energy.cost

    def __str__(self) -> str:
        servers = [
            (
                counted(line.count, "server")
                + f" of model {line.model}" * bool(line.model)
                + f" at {line.site}" * bool(line.site),
                line.price,
                line.cost,
            )
            for line in self.servers
        ]
        copies = [(f"{line.copies:,} × {line.vnf}", line.price, line.cost) for line in self.vnfs]
        rows = [("The bill for a year", "each", "cost")]
        for lines in (servers, copies):
            shown, rest = lines[:_MOST_LINES_SHOWN], lines[_MOST_LINES_SHOWN:]
            rows += [(f"  {item}", money(price), money(cost)) for item, price, cost in shown]
            if rest:
                more = f"  and {counted(len(rest), 'more line')}"
                rows.append((more, "", money(sum(cost for *_, cost in rest))))
        if (energy := self.energy).price:
            rows.append((f"  {energy.kwh:,.0f} kWh", money(energy.price), money(energy.cost)))
        rows.append(("  total", "", money(self.total)))
        width = max(len(item) for item, *_ in rows)
        return "\n".join(f"{item:{width}} {price:>11} {cost:>13}" for item, price, cost in rows)


def bill_of(problem: Problem, prices: Tariff, layout: Ints, energy: float) -> Bill:
    network, vnfs = problem.network, problem.inputs.vnfs
    vnf, server, copies = copies_in(layout, problem.pools)
    sites, models = _stated(network, "site"), _stated(network, "model")
    groups: dict[tuple[str | None, str | None, float], list[str]] = {}
    for used in np.unique(server).tolist():
        key = sites[used], models[used], float(prices.per_server[used])
        groups.setdefault(key, []).append(network.names[used])
    counts: Counter[tuple[str, float]] = Counter()
    for number, count in zip(vnf.tolist(), copies.tolist(), strict=True):
        counts[str(vnfs[number].pool or vnfs[number].name), float(prices.per_copy[number])] += count
    servers = [
        BilledServers(site, model, len(names), price, len(names) * price, names)
        for (site, model, price), names in groups.items()
    ]
    software = [BilledCopies(name, n, price, n * price) for (name, price), n in counts.items()]
    return Bill(
        sorted(servers, key=lambda line: -line.cost),
        sorted(software, key=lambda line: -line.cost),
        BilledEnergy(
            energy * KWH_PER_WATT_YEAR if problem.has_units else None,
            problem.options.energy_price or 0.0,
            energy * prices.per_watt,
        ),
    )


def _stated(network: Network, attribute: str) -> list[str | None]:
    columns = (column for name, column in network.attributes.items() if folded(name) == attribute)
    values = next(columns, [None] * network.server_count)[: network.server_count]
    return [None if is_blank(value) else as_text(value) for value in values]
