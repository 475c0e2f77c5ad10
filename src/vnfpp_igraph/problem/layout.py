"""Layouts: placements as flat arrays of int32. No other module knows how they are packed.

A layout starts with its *paths*, a run of instances. Each is the complement of its service's number
(`~service`, so it is negative), followed by the number of a server for each VNF.

One with weights or pools has a tail: two genes for each instance's weight, unless all are 1; a
pool, a server and its copies for each row; the number of rows; and the complement of the paths'
length. So only a layout with a tail ends in a negative gene. Kernels take the parts, not the whole.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..compiler.decorators import inlined
from ..errors import InputError, MismatchError, some_of, suggestion
from ..limits import MAX_INSTANCES, MAX_NUMBER, MIN_RATE
from ..network.network import Network
from ..rules import Copies
from .placement import Instance, Placement, PoolCopies
from .pools import NO_POOL, Pools
from .services import Service

# The columns of the rows of pools.
POOL, SERVER, COPIES = range(3)
NO_ROWS = np.zeros((0, 3), np.int32)
# In place of a row: for a stop where its pool has no copy, and for a VNF that is not pooled.
NO_COPY, OWN = -1, -2


@inlined
def is_start(gene: int) -> bool:
    """Whether a gene of the paths starts an instance, and is no server."""
    return gene < 0


@inlined
def start_gene(service: int) -> int:
    return ~service


@inlined
def service_at(paths: Ints, start: int) -> Any:
    return ~paths[start]


@inlined
def position_of(start: int, link: int) -> int:
    """Where an instance has the server of its VNF at `link`. With its length, where it ends."""
    return start + 1 + link


@inlined
def server_at(paths: Ints, start: int, link: int) -> Any:
    return paths[start + 1 + link]


def has_tail(layout: Ints) -> bool:
    return len(layout) > 0 and bool(layout[-1] < 0)


def paths_in(layout: Ints) -> Ints:
    """The instances alone: a view, which is a layout too."""
    return layout[: ~layout[-1]] if has_tail(layout) else layout


def weights_in(layout: Ints) -> Floats:
    """By instance."""
    if has_tail(layout) and len(genes := layout[~layout[-1] : -2 - 3 * layout[-2]]):
        return genes.astype("<i4").view("<f8")
    return np.ones(np.count_nonzero(paths_in(layout) < 0))


def pools_in(layout: Ints) -> Ints:
    """The rows of pool, server and copies that a layout states, sorted."""
    return layout[-2 - 3 * layout[-2] : -2].reshape(-1, 3) if has_tail(layout) else NO_ROWS


def assembled(paths: Ints, weights: Floats | None = None, pools: Ints = NO_ROWS) -> Ints:
    """Pack a layout. Rows may come in any order, and those with no copy are left out."""
    rows = pools[pools[:, COPIES] > 0]
    if weights is None or (weights == 1).all():
        if not len(rows):
            return paths
        weights = np.zeros(0)
    rows = rows[np.lexsort((rows[:, SERVER], rows[:, POOL]))]
    halves = np.ascontiguousarray(weights, "<f8").view("<i4")
    return np.concatenate([paths, halves, rows.ravel(), [len(rows), ~len(paths)]], dtype=np.int32)


def packed(services: Ints, lengths: Ints, servers: Ints) -> Ints:
    """The paths of instances with these services and lengths, through these servers in turn."""
    starts = np.cumsum(lengths) - lengths
    return np.insert(np.asarray(servers, np.int32), starts.astype(int), ~np.asarray(services, int))


def services_in(layout: Ints) -> Ints:
    """The service of each instance."""
    paths = paths_in(layout)
    return ~paths.compress(paths < 0)  # Several times as fast as a mask in brackets.


def servers_in(layout: Ints) -> Ints:
    """The server of each VNF of each instance."""
    paths = paths_in(layout)
    return paths.compress(paths >= 0)


def instance_starts(layout: Ints) -> Ints:
    return np.flatnonzero(paths_in(layout) < 0)


def instances_in(layout: Ints) -> list[tuple[int, list[int]]]:
    """Each instance's service and servers."""
    genes = paths_in(layout).tolist()
    bounds = [*instance_starts(layout).tolist(), len(genes)]
    return [(~genes[start], genes[start + 1 : end]) for start, end in pairwise(bounds)]


def stop_positions(layout: Ints) -> Ints:
    """Where the paths have a server."""
    return np.flatnonzero(paths_in(layout) >= 0)


def first_servers(layout: Ints) -> Ints:
    """By instance."""
    return layout[instance_starts(layout) + 1]


def by_gene(layout: Ints, is_chosen: Flags) -> Flags:
    """Mark where the paths have one of the chosen servers. A number past the last is none."""
    marks = np.concatenate([[False], is_chosen, [False]])
    return marks.take(np.minimum(np.maximum(paths_in(layout), -1), len(is_chosen)) + 1)


def with_paths(layout: Ints, paths: Ints) -> Ints:
    """The same instances, weights and copies, through other servers."""
    return np.concatenate([paths, layout[len(paths) :]])


def instance_counts(layout: Ints, services: int) -> Ints:
    return np.bincount(services_in(layout), minlength=services)


def servers_in_use(layout: Ints) -> Ints:
    """Those at which some instance stops, in order."""
    return np.flatnonzero(np.bincount(servers_in(layout)))


def without_instances(layout: Ints, is_removed: Flags) -> Ints:
    """The others keep their weights, and the pools the copies that the layout states."""
    paths = paths_in(layout)
    bounds = np.append(instance_starts(paths), len(paths))
    kept = paths.compress(np.repeat(~is_removed, bounds[1:] - bounds[:-1]))
    if not has_tail(layout):
        return kept
    return assembled(kept, weights_in(layout)[~is_removed], pools_in(layout))


def placed_columns(layout: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each VNF of each instance: its instance, service, place in the chain and server."""
    paths = paths_in(layout)
    starts, positions = instance_starts(paths), np.flatnonzero(paths >= 0)
    instance = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(paths)) - 1)
    return instance, ~paths[starts][instance], positions - starts[instance] - 1, paths[positions]


def pool_copies(layout: Ints, pools: Pools) -> Ints:
    """As `pools_in`, but a layout that states no rows has one copy for each pooled stop."""
    rows = pools_in(layout)
    if len(rows) or not pools.names:
        return rows
    _, service, link, server = placed_columns(layout)
    pool = pools.of_vnf[pools.first_vnf[service] + link]
    keys, copies = np.unique(_keys(pool, server)[pool != NO_POOL], return_counts=True)
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF, copies]).astype(np.int32)


def copies_in(layout: Ints, pools: Pools) -> Copies:
    """All that takes room: the instances' own VNFs, one copy each, and then the rows of pools."""
    _, service, link, server = placed_columns(layout)
    vnf, rows = pools.first_vnf[service] + link, pool_copies(layout, pools)
    is_own = pools.of_vnf[vnf] == NO_POOL
    return Copies(
        np.concatenate([vnf[is_own], pools.vnf[rows[:, POOL]]]),
        np.concatenate([server[is_own], rows[:, SERVER]]),
        np.concatenate([np.ones(np.count_nonzero(is_own), np.int64), rows[:, COPIES]]),
    )


def stop_rows(layout: Ints, pools: Pools) -> Ints:
    """For each VNF of each instance: its row of `pool_copies`, or `OWN`, or `NO_COPY`."""
    _, service, link, server = placed_columns(layout)
    pool, rows = pools.of_vnf[pools.first_vnf[service] + link], pool_copies(layout, pools)
    listed, wanted = _keys(rows[:, POOL], rows[:, SERVER]), _keys(pool, server)
    found = np.where(np.isin(wanted, listed), listed.searchsorted(wanted), NO_COPY)
    return np.where(pool == NO_POOL, OWN, found)


def _keys(pool: Ints, server: Ints) -> Ints:
    return pool.astype(np.int64) << 32 | server


def is_layout(genes: Ints, lengths: Ints, servers: int, pools: int) -> bool:
    """Whether kernels can trust these genes, given the lengths of the services' chains."""
    paths = genes
    if has_tail(genes):
        if len(genes) < 2 or genes[-2] < 0 or genes.max() >= 2**31 or genes.min() < -(2**31):
            return False
        paths, halves = genes[: ~genes[-1]], len(genes) - 2 - 3 * int(genes[-2]) - ~int(genes[-1])
        if halves not in (0, 2 * np.count_nonzero(paths < 0)) or has_tail(paths):
            return False
        rows, weights = pools_in(genes), weights_in(genes)
        if not (
            ((rows >= (0, 0, 1)) & (rows < (pools, servers, MAX_INSTANCES + 1))).all()
            and (np.diff(_keys(rows[:, POOL], rows[:, SERVER])) > 0).all()
            and ((weights >= MIN_RATE) & (weights <= MAX_NUMBER)).all()
        ):
            return False
    if not len(paths):
        return True
    if paths[0] >= 0 or paths.min() < -len(lengths) or paths.max() >= servers:
        return False
    found = np.diff(instance_starts(paths), append=len(paths)) - 1
    return np.array_equal(found, lengths[services_in(paths)])


def placement_of(layout: Ints, network: Network, services: Sequence[Service]) -> Placement:
    """Name a layout's services, servers and pools. Instances come in the order of services."""
    names, weighted = (
        network.names,
        zip(instances_in(layout), weights_in(layout).tolist(), strict=True),
    )
    instances = [
        Instance(services[number].name, [names[server] for server in servers], weight)
        for (number, servers), weight in sorted(weighted, key=lambda each: each[0][0])
    ]
    rows = pools_in(layout).tolist()
    pools = Pools.of(services).names if rows else []
    return Placement(instances, [PoolCopies(pools[p], names[s], copies) for p, s, copies in rows])


def layout_of(placement: Placement, network: Network, services: Sequence[Service]) -> Ints:
    """Number a placement's services, servers and pools, and check that they exist."""
    if not isinstance(placement, Placement):
        raise InputError("placement must be a Placement; read_placement reads a file.")
    service_number = {service.name: number for number, service in enumerate(services)}
    genes = []
    for position, instance in enumerate(placement.instances, 1):
        where = f"Instance {position} of the placement"
        if instance.service not in service_number:
            raise MismatchError(
                f"{where} names the unknown service {instance.service!r}."
                f"{suggestion(str(instance.service), service_number)} "
                f"Name one of {some_of(service_number)}."
            )
        number = service_number[instance.service]
        where += f" (service {instance.service!r})"
        if len(instance.servers) != len(services[number].vnfs):
            raise MismatchError(
                f"{where} lists {len(instance.servers)} servers for a chain of "
                f"{len(services[number].vnfs)} VNFs; give one server for each VNF."
            )
        genes.append(~number)
        genes.extend(network.server_named(name, where) for name in instance.servers)
    paths = np.array(genes, np.int32)
    weights = np.array([instance.weight for instance in placement.instances], float)
    if not placement.pools:
        return assembled(paths, weights)
    pools = Pools.of(services)
    layout = assembled(paths, weights, _rows_of(placement, network, pools))
    for stop in np.flatnonzero(stop_rows(layout, pools) == NO_COPY)[:1]:
        index, service, link, server = (column[stop] for column in placed_columns(layout))
        raise no_copy_error(index, services[service], link, network.names[server])
    return layout


def no_copy_error(instance: int, service: Service, link: int, server: str) -> MismatchError:
    return MismatchError(
        f"Instance {instance + 1} of the placement (service {service.name!r}) stops at "
        f"{server!r}, where the pool {service.vnfs[link].pool!r} has no copy. "
        "Give the pool a copy there, or lead the instance to a server that has one."
    )


def _rows_of(placement: Placement, network: Network, pools: Pools) -> Ints:
    number_of = {name: number for number, name in enumerate(pools.names)}
    copies: dict[tuple[int, int], int] = {}
    for position, entry in enumerate(placement.pools, 1):
        where = f"Entry {position} of the placement's pools"
        if entry.pool not in number_of:
            remedy = (
                f"{suggestion(entry.pool, number_of)} Name one of {some_of(number_of)}."
                if number_of
                else " No VNF is pooled: give --pool, or give the VNFs a `pool`."
            )
            raise MismatchError(f"{where} names the unknown pool {entry.pool!r}.{remedy}")
        place = number_of[entry.pool], network.server_named(entry.server, where)
        if place in copies:
            raise MismatchError(
                f"{where} repeats the pool {entry.pool!r} on {entry.server!r}; list it once, "
                "with all its copies."
            )
        copies[place] = entry.copies
    return np.array([(*place, count) for place, count in copies.items()], np.int32)
