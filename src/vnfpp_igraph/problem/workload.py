"""Random workloads, drawn as the paper's authors drew theirs."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import igraph
import numpy as np

from ..arrays import Floats
from ..checks import checked_count, checked_number
from ..errors import InputError
from ..network.links import read_links
from ..network.notes import Notes
from ..network.reading.prepare import prepare_graph
from ..network.units import graph_has_units
from ..units.quantities import BYTES, PACKET_RATE, Quantity, in_unit
from .options import HOPS
from .services import DEFAULT_PACKET_SIZE, VNF, Service, rescaled

DEFAULT_LOAD = 0.6
_SHORTEST_CHAIN, _LONGEST_CHAIN = 2, 12
_REDRAWS = 200
# Below this many servers, the last service can overshoot what packs.
_TINY = 64
# With units but no bandwidths, a usual service has 100,000 packets a second.
_USUAL_SCALE = 1e4
_Draw = tuple[int, float, float]
_BLANK_CHAIN = [VNF(f"f{link}", 1, 1) for link in range(_LONGEST_CHAIN)]


def random_services(
    graph: igraph.Graph, load: float = DEFAULT_LOAD, *, seed: int | None = None
) -> list[Service]:
    """Draw services until one instance of each needs the share `load` of all capacity.

    On a graph that has units, so have the rates, and they suit the speed of its links.
    """
    load = checked_number(load, "load", least=1e-12, most=1.0)
    random = np.random.default_rng(None if seed is None else checked_count(seed, "seed", least=0))
    draws, prepared = _draws(random), prepare_graph(graph)
    capacity = np.array(prepared.vs["capacity"])[np.array(prepared.vs["role"]) == "server"]
    if not capacity.any():
        raise InputError("No server has any capacity; give them some with --capacity.")
    typical, total = float(np.median(capacity[capacity > 0])), float(capacity.sum())
    services: list[Service] = []
    demand = 0.0
    while demand < load * total:
        vnfs = _draw_chain(draws, typical)
        if len(capacity) < _TINY or demand + _size(vnfs) > total:
            vnfs = _chain_that_packs(draws, typical, vnfs, services, capacity)
        if not vnfs:
            break
        services.append(Service(f"svc{len(services)}", max(next(draws)[2], 0.1), vnfs))
        demand += _size(vnfs)
    if not services:
        raise InputError("No random chain fits on these servers; write the services yourself.")
    if demand < load * total:
        logging.getLogger("vnfpp_igraph").info(
            f"The random workload stops at a load of {demand / total:.3g}: no further chain packs."
        )
    return _at_real_rates(services, prepared) if graph_has_units(prepared) else services


def _at_real_rates(services: list[Service], graph: igraph.Graph) -> list[Service]:
    """Scale by a power of ten, so that a usual service fills 1% to 10% of the slowest link."""
    links = read_links(graph, HOPS, True, True, Notes("the graph", is_quiet=True))
    slowest = links.bandwidth.min(initial=np.inf) / (8 * DEFAULT_PACKET_SIZE)
    scale = 10 ** np.floor(np.log10(slowest / 100)) if np.isfinite(slowest) else _USUAL_SCALE
    unit, size = Quantity(scale, PACKET_RATE), Quantity(DEFAULT_PACKET_SIZE, BYTES)
    return [
        replace(
            service,
            arrival_rate=in_unit(service.arrival_rate, unit),
            packet_size=size,
            vnfs=[rescaled(v, service_rate=in_unit(v.service_rate, unit)) for v in service.vnfs],
        )
        for service in services
    ]


def _draws(random: np.random.Generator) -> Iterator[_Draw]:
    """Yield what each normal number would be as a chain's length, a size in percent, and a rate."""
    while True:
        normal = random.standard_normal(1024)
        length = np.clip((5 + normal).astype(int), _SHORTEST_CHAIN, _LONGEST_CHAIN)
        percent, rate = np.clip(np.rint(40 + 10 * normal), 1, 100), np.round(10 + 3 * normal, 2)
        yield from zip(length.tolist(), percent.tolist(), rate.tolist(), strict=True)


def _size(vnfs: list[VNF]) -> float:
    return sum([vnf.size for vnf in vnfs])


def _draw_chain(draws: Iterator[_Draw], typical_capacity: float) -> list[VNF]:
    length = next(draws)[0]
    sizes = [percent * typical_capacity / 100 for _, percent, _ in islice(draws, length)]
    return [
        rescaled(blank, size=size, service_rate=rate if rate > 1.0 else 1.0, sizes={})
        for size, blank, (_, _, rate) in zip(sizes, _BLANK_CHAIN, draws, strict=False)
    ]


def _chain_that_packs(
    draws: Iterator[_Draw],
    typical_capacity: float,
    vnfs: list[VNF],
    services: list[Service],
    capacity: Floats,
) -> list[VNF]:
    """Shorten or redraw a chain until it packs beside the services. Return nothing if none does."""
    earlier = [vnf.size for service in services for vnf in service.vnfs]
    for _ in range(_REDRAWS if len(capacity) < _TINY else 0):
        for length in range(len(vnfs), _SHORTEST_CHAIN - 1, -1):
            if _packs(earlier + [vnf.size for vnf in vnfs[:length]], capacity):
                return vnfs[:length]
        vnfs = _draw_chain(draws, typical_capacity)
    return []


def _packs(sizes: list[float], capacity: Floats) -> bool:
    """Try best fit, largest first."""
    free = capacity.copy()
    for size in sorted(sizes, reverse=True):
        server = np.where(free >= size, free, np.inf).argmin()
        if free[server] < size:
            return False
        free[server] -= size
    return True
