"""Finds links that some traffic must cross wherever its VNFs run, and that are too thin for it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import igraph
import numpy as np

from ..arrays import Ints
from ..network.network import Network
from ._rule import TOLERANCE, Inputs
from ._tables import RuleTables

# Each maximum flow takes time in proportion to the links, so a large network gets few.
_LINKS_IN_ALL_FLOWS = 1_000_000
_LEAST_FLOWS = 4


class Cut(NamedTuple):
    """So many `bits` of some services must cross the `links`, to leave or to reach the `nodes`."""

    is_leaving: bool
    nodes: list[int]
    services: list[int]
    links: list[int]
    bits: float


class _Need(NamedTuple):
    """Traffic that must pass between a node and some of the `partners`."""

    is_leaving: bool
    node: int
    partners: frozenset[int]
    service: int
    bits: float


def narrow_cuts(inputs: Inputs, tables: RuleTables, limit: float) -> Iterator[Cut]:
    """Yield cuts that no routing could keep within the utilisation `limit`."""
    network = inputs.network
    groups: dict[tuple[bool, frozenset[int] | None], dict[tuple[int, int], _Need]]
    groups = defaultdict(dict)
    for need, is_for_servers in _needs(inputs, tables):
        for partners in (need.partners, None) if is_for_servers else (need.partners,):
            # A chain's far end may be its only suitable server. The traffic is the same, and
            # counts once: as the need for servers, which comes first and is no smaller.
            groups[need.is_leaving, partners].setdefault((need.service, need.node), need)
    distinct = dict.fromkeys(tuple(group.values()) for group in groups.values())
    heaviest = sorted(distinct, key=_bits, reverse=True)
    named: set[tuple[int, ...]] = set()
    for needs in heaviest[: max(_LINKS_IN_ALL_FLOWS // len(network.links), _LEAST_FLOWS)]:
        if _bits(needs) <= network.bandwidth.min() * limit:
            return
        cut = _narrowest(network, needs, limit)
        if cut and tuple(cut.links) not in named:
            named.add(tuple(cut.links))
            yield cut


def _needs(inputs: Inputs, tables: RuleTables) -> Iterator[tuple[_Need, bool]]:
    """Yield each need, and whether its partners are servers for a VNF, not the chain's far end."""
    network = inputs.network
    by_demand: dict[tuple[float, ...], frozenset[int]] = {}
    by_servers: dict[bytes, frozenset[int]] = {}

    def servers_for(vnf: int) -> frozenset[int]:
        key = (tables.mask_of[vnf], *(resource.demand[vnf] for resource in tables.resources))
        if key not in by_demand:
            suitable = tables.suitable_servers(vnf, TOLERANCE)
            if (flags := suitable.tobytes()) not in by_servers:
                by_servers[flags] = frozenset(np.flatnonzero(suitable).tolist())
            by_demand[key] = by_servers[flags]
        return by_demand[key]

    for number, service in enumerate(inputs.services):
        first, end = inputs.first_vnf[number : number + 2]
        gains, size = inputs.gains[number], inputs.packet_bits[number]
        rates = (
            service.sources if service.ingress is None else {service.ingress: service.arrival_rate}
        )
        origins = [(network.node_named(name), rate * size) for name, rate in rates.items()]
        for node, bits in origins:
            yield _Need(True, node, servers_for(first), number, bits), True
        if service.egress is not None:
            egress, delivered = network.node_named(service.egress), service.arrival_rate * gains[-1]
            yield _Need(False, egress, servers_for(end - 1), number, delivered * size), True
            for node, bits in origins:
                yield _Need(True, node, frozenset([egress]), number, bits * min(gains)), False
                yield _Need(False, egress, frozenset([node]), number, bits * min(gains)), False


def _bits(needs: tuple[_Need, ...]) -> float:
    return sum(need.bits for need in needs)


def _narrowest(network: Network, needs: tuple[_Need, ...], limit: float) -> Cut | None:
    """Let all the needs flow at once to any of their partners, and return what stops them."""
    supply, drain, total = network.node_count, network.node_count + 1, _bits(needs)
    partners = sorted(frozenset().union(*{need.partners for need in needs}))
    extra = [(supply, need.node) for need in needs] + [(node, drain) for node in partners]
    capacity = np.concatenate(
        [
            np.minimum(network.bandwidth * limit / total, 2.0),
            [need.bits / total for need in needs],
            np.full(len(partners), 2.0),
        ]
    )
    graph = igraph.Graph(drain + 1, np.concatenate([network.links, extra]))
    sides: Ints = np.array(graph.maxflow(supply, drain, capacity.tolist()).membership)
    is_inside = sides == sides[supply]
    stuck = tuple(need for need in needs if is_inside[need.node])
    links = np.flatnonzero(np.not_equal(*is_inside[network.links].T))
    if not len(links) or _bits(stuck) <= network.bandwidth[links].sum() * limit * (1 + TOLERANCE):
        return None
    nodes, services = ({getattr(need, part) for need in stuck} for part in ("node", "service"))
    return Cut(needs[0].is_leaving, sorted(nodes), sorted(services), links.tolist(), _bits(stuck))
