"""From a running placement that may be out of date to layouts that the search can start from."""

import numpy as np

from ...arrays import Flags, Ints, starts_of
from ...problem.layout import (
    POOL,
    SERVER,
    assembled,
    packed,
    paths_in,
    placed_columns,
    pools_in,
    servers_in,
    services_in,
    stop_positions,
    weights_in,
    with_paths,
    without_instances,
)
from ...problem.running import GONE, Running
from ..guided.context import Context
from ..guided.state.loading import UNPLACED


def first_layouts(context: Context, running: Running) -> tuple[list[Ints], Ints]:
    """Return one or two that make no move, and the genes at their start that are pinned paths.

    VNFs whose server is gone are `UNPLACED`, as are those of the instances that are lacking.
    """
    catalogue, table = context.engine.catalogue, context.allocation.table
    is_pinned = _pinned_paths(context, running.layout)
    is_surplus = _surplus(context, running.layout, is_pinned)
    first, rest = (
        without_instances(running.layout, ~each) for each in (is_pinned, ~is_pinned & ~is_surplus)
    )
    counts = context.counts_in(first) + context.counts_in(rest)
    lacking = np.repeat(np.arange(len(table)), np.maximum(context.allocation.floor - counts, 0))
    paths = np.concatenate([paths_in(first), paths_in(rest), context.unplaced_instances(lacking)])
    paths[paths == GONE] = UNPLACED
    weights = np.concatenate([weights_in(first), weights_in(rest), np.ones(len(lacking))])
    weights[~table["has_pools"][services_in(paths)]] = 1.0
    copies = pools_in(running.layout)
    masks = catalogue.vnfs["mask"][catalogue.pools["vnf"]]
    copies = copies[catalogue.allowed[masks[copies[:, POOL]], copies[:, SERVER]]]
    layouts = [assembled(paths, weights, copies)]
    if len(catalogue.spread_groups) and not is_pinned.any():
        layouts.append(with_paths(layouts[0], _rechained(context, paths)))
    return layouts, stop_positions(first)[servers_in(first) != GONE]


def _pinned_paths(context: Context, layout: Ints) -> Flags:
    """By instance: whether it is the first on a path of a pinned service that has a pool."""
    services, owners = context.engine.services, services_in(layout)
    is_kept = np.array([each.pinned for each in services]) & context.allocation.table["has_pools"]
    is_pinned, seen = np.zeros(len(owners), bool), set()
    instance, _, _, server = placed_columns(layout)
    for number in np.flatnonzero(is_kept[owners]).tolist():
        path = (owners[number], *server[instance == number].tolist())
        is_pinned[number] = path not in seen
        seen.add(path)
    return is_pinned


def _surplus(context: Context, layout: Ints, is_pinned: Flags) -> Flags:
    """By instance: of a service that has too many, those with the fewest VNFs in place."""
    owners, (instance, _, _, server) = services_in(layout), placed_columns(layout)
    in_place = np.bincount(instance, server != GONE, len(owners))
    order = np.lexsort((-in_place, ~is_pinned, owners))
    rank = np.empty(len(owners), int)
    rank[order] = np.arange(len(owners)) - np.searchsorted(owners[order], owners[order])
    return rank >= context.allocation.table["max_instances"][owners]


def _rechained(context: Context, paths: Ints) -> Ints:
    """Chain each spread service's VNFs anew, by domain. That moves none, and may part them."""
    catalogue, owners = context.engine.catalogue, services_in(paths)
    _, service, _, server = placed_columns(paths)
    lengths, server = catalogue.services["length"], server.copy()
    by_service = np.argsort(service, kind="stable")
    starts = starts_of(np.bincount(service, minlength=len(lengths)))
    for group, domain in zip(catalogue.spread_groups, catalogue.spread_domains, strict=True):
        domain = np.append(domain, len(domain))
        for number in np.flatnonzero(group >= 0):
            stops = by_service[starts[number] : starts[number + 1]]
            chains = server[stops].reshape(-1, lengths[number])
            order = np.argsort(domain[np.minimum(chains, len(domain) - 1)], axis=0, kind="stable")
            server[stops] = np.take_along_axis(chains, order, axis=0).ravel()
    return packed(owners, lengths[owners], server)
