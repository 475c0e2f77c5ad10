"""Reference placements: what HiGHS finds for simpler versions of the problem."""

import hashlib
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import wraps
from operator import le
from pathlib import Path

import igraph
import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, milp

import vnfpp_igraph as vp
from vnfpp_igraph.arrays import Floats, Ints

CACHE = Path(tempfile.gettempdir()) / "vnfpp-references"
_PATTERNS_KEPT = 400


def _cached(solver: Callable[..., Ints]) -> Callable[..., Ints]:
    """Keep answers on disk, for as long as this file and the arguments stay the same."""

    @wraps(solver)
    def look_up(*arrays: Floats) -> Ints:
        # Rounded, since scores may differ in their last digits from one version to the next.
        arguments = [np.float32(array).tolist() for array in arrays]
        text = f"{Path(__file__).read_text()}{solver.__name__}{arguments}"
        path = CACHE / f"{hashlib.sha256(text.encode()).hexdigest()[:32]}.npy"
        if not path.exists():
            CACHE.mkdir(exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.npy")
            np.save(partial, solver(*arrays))
            partial.replace(path)
        return np.load(path)

    return look_up


def _minimise(cost: Floats, constraints: list[LinearConstraint], most: Floats, gap: float) -> Ints:
    found = milp(
        cost, constraints=constraints, integrality=1, bounds=(0, most), options={"mip_rel_gap": gap}
    )
    if not found.success:
        raise RuntimeError(f"HiGHS found no reference: {found.message}")
    return found.x.round().astype(int)


def latency_by_site(graph: igraph.Graph, services: list[vp.Service]) -> Floats:
    """Each service's latency (rows) with its whole chain on each server (columns)."""
    columns = []
    for site in graph.vs.select(role="server")["name"]:
        placement = vp.Placement([vp.Instance(s.name, [site] * len(s.vnfs)) for s in services])
        scores = vp.evaluate(graph, services, placement).services
        columns.append([scores[service.name].latency for service in services])
    return np.transpose(columns)


def quickest_on_sites(
    graph: igraph.Graph, services: list[vp.Service], site_counts: list[int]
) -> list[vp.Placement]:
    """For each count, the least latency with each chain on one of so many servers."""
    servers, latency = graph.vs.select(role="server"), latency_by_site(graph, services)
    limits = np.array([[service.max_latency or np.inf] for service in services])
    sizes = [sum(vnf.size for vnf in service.vnfs) for service in services]
    placements = []
    for count in site_counts:
        sites = _assign(latency, latency <= limits, sizes, servers["capacity"], count)
        chains = zip(services, sites.tolist(), strict=True)
        instances = [vp.Instance(s.name, [servers[at]["name"]] * len(s.vnfs)) for s, at in chains]
        placements.append(vp.Placement(instances))
    return placements


@_cached
def _assign(cost: Floats, allowed: Floats, sizes: Floats, capacity: Floats, most_open: int) -> Ints:
    """The capacitated p-median. The variables are each chain on each site, then each site."""
    chains, sites = cost.shape
    on_one = sparse.kron(sparse.eye(chains), np.ones((1, sites)))
    filled = sparse.kron(np.array([sizes]), sparse.eye(sites))
    constraints = [
        LinearConstraint(sparse.hstack([on_one, np.zeros((chains, sites))]), 1, 1),
        LinearConstraint(sparse.hstack([filled, -sparse.diags(np.array(capacity))]), ub=0),
    ]
    if most_open < sites:
        its_site = sparse.kron(np.ones((chains, 1)), sparse.eye(sites))
        constraints += [
            LinearConstraint(sparse.hstack([sparse.eye(cost.size), -its_site]), ub=0),
            LinearConstraint(np.append(np.zeros(cost.size), np.ones(sites)), ub=most_open),
        ]
    costs, most = np.append(cost, np.zeros(sites)), np.append(allowed, np.ones(sites))
    return _minimise(costs, constraints, most, 1e-4)[: cost.size].reshape(cost.shape).argmax(axis=1)


def least_idle_power(graph: igraph.Graph, services: list[vp.Service]) -> vp.Placement:
    """One instance of each service, on the servers of least idle power: if equal, the fewest."""
    resources = sorted({name for s in services for vnf in s.vnfs for name in vnf.sizes})

    def demand(vnf: vp.VNF) -> tuple[float, ...]:
        return vnf.size, *(vnf.sizes.get(name, 0) for name in resources)

    wanted = Counter(demand(vnf) for service in services for vnf in service.vnfs)
    models = defaultdict(list)
    for server in graph.vs.select(role="server"):
        capacity = server["capacity"], *(server[f"capacity_{name}"] for name in resources)
        models[server["idle_power"], *capacity].append(server["name"])
    tables = list(wanted), list(wanted.values()), list(models), list(map(len, models.values()))
    unused, places = list(models.values()), defaultdict(list)
    for model, *pattern in _cover(*map(np.array, tables)).tolist():
        server = unused[model].pop(0)
        for kind, count in zip(wanted, pattern, strict=True):
            places[kind] += [server] * count
    return vp.Placement(
        [vp.Instance(s.name, [places[demand(vnf)].pop(0) for vnf in s.vnfs]) for s in services]
    )


@_cached
def _cover(demands: Floats, wanted: Ints, models: Floats, stock: Ints) -> Ints:
    """Return a row for each server in use: its model, then how many VNFs of each kind it takes.

    A model is its idle power and capacities. The linear program over all patterns picks those
    worth an integer solve.
    """
    order = np.argsort(-demands[:, 0], kind="stable")
    kinds = list(zip(order.tolist(), demands[order].tolist(), wanted[order].tolist(), strict=True))
    patterns = [
        (model, taken)
        for model, (_, *capacity) in enumerate(models.tolist())
        for taken in _full_patterns(kinds, capacity, ())
    ]
    model = np.array([model for model, _ in patterns])
    entries = np.array([(kind, n) for n, (_, taken) in enumerate(patterns) for kind in taken])
    holds = sparse.csc_array((np.ones(len(entries)), tuple(entries.T)), (len(wanted), len(model)))
    rows = sparse.vstack([-holds, sparse.csc_array(np.eye(len(models))[:, model])], "csc")
    limits, power = np.append(-wanted, stock), models[model, 0]
    relaxed = linprog(power, rows, limits)
    merit = relaxed.lower.marginals.round(9) - relaxed.x
    kept = np.argsort(merit, kind="stable")[:_PATTERNS_KEPT]
    gap = 1e-4 if len(models) == 1 else 2e-3
    uses = _minimise(power[kept], [LinearConstraint(rows[:, kept], ub=limits)], np.inf, gap)
    chosen = np.repeat(kept, uses)
    return np.column_stack([model[chosen], holds[:, chosen].toarray().T]).astype(int)


def _full_patterns(
    kinds: list[tuple[int, list[float], int]], free: list[float], taken: tuple[int, ...]
) -> Iterator[tuple[int, ...]]:
    """Yield each way to fill a server, taking the kinds in order, until none of the rest fits."""
    fitting = [
        (kind, demand, wanted)
        for kind, demand, wanted in kinds
        if taken.count(kind) < wanted and all(map(le, demand, free))
    ]
    if not fitting:
        yield taken
    for first, (kind, demand, _) in enumerate(fitting):
        left = [room - size for room, size in zip(free, demand, strict=True)]
        yield from _full_patterns(fitting[first:], left, (*taken, kind))


def least_price_of_pools(graph: igraph.Graph, services: list[vp.Service], options: dict) -> float:
    """A proven bound on servers and copies, where each failure must leave every pool enough."""
    servers = graph.vs.select(role="server")
    vnfs = list({vnf.name: vnf for service in services for vnf in service.vnfs}.values())
    traffic = [sum(s.arrival_rate for s in services if vnf in s.vnfs) for vnf in vnfs]
    fills = np.divide(traffic, [options["max_load"] * vnf.service_rate for vnf in vnfs])
    domains = np.array(servers["rack" if options["survive"] == "rack" else "name"])
    are_left = np.kron(np.eye(len(vnfs)), np.unique(domains)[:, None] != domains)
    sizes = np.kron([vnf.size for vnf in vnfs], np.eye(len(servers)))
    constraints = [
        LinearConstraint(
            np.pad(are_left, [(0, 0), (0, len(servers))]),
            np.ceil(fills - 1e-9).repeat(len(are_left) // len(vnfs)),
        ),
        LinearConstraint(np.hstack([sizes, -np.diag(servers["capacity"])]), ub=0),
    ]
    prices = np.append(np.repeat([vnf.price for vnf in vnfs], len(servers)), servers["price"])
    most = np.append(np.full(len(vnfs) * len(servers), np.inf), np.ones(len(servers)))
    limit = {"time_limit": 20, "presolve": False}
    found = milp(prices, constraints=constraints, integrality=1, bounds=(0, most), options=limit)
    return found.mip_dual_bound
