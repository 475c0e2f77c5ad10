"""Figures for single queues, drawn from the relaxation's figures for whole chains."""

from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Ints, Records, records, starts_of
from ...model.relaxation import chain_figures
from ...problem.catalogue import Catalogue
from ...problem.pools import NO_POOL

# Keeps rounding from lifting a bound past a placement that attains it.
ROUNDING = 1 - 1e-9
# A placement may pass a limit by a tolerance, which this more than allows for.
LEEWAY = 1 - 2e-7
# Stands for no traffic, whose share lost would be 0 / 0.
_TRICKLE = 1e-200


def legs_before(catalogue: Catalogue) -> Ints:
    """By VNF: how many legs a packet takes to reach it."""
    table, service = catalogue.services, catalogue.vnfs["service"]
    link = np.arange(len(service)) - table["first_vnf"][service]
    return link + table["has_entry"][service]


def has_sources(catalogue: Catalogue) -> Flags:
    """By service."""
    return catalogue.services["end_source"] > catalogue.services["first_source"]


def least_throughput(catalogue: Catalogue) -> Floats:
    """By VNF: what its copies serve together, if the network drops nothing.

    One instance would pass least of all, and no copy loses more than it would at its `max_load`.
    """
    table, vnfs = catalogue.services, catalogue.vnfs
    heads, _ = _heads_of(table, np.arange(len(table)), np.ones(len(table)))
    heads["length"] += 1
    passed, is_limited = np.zeros(len(vnfs)), np.isfinite(vnfs["max_load"])
    limited = vnfs[is_limited]
    most = limited["max_load"] * limited["service_rate"] / LEEWAY
    passed[is_limited] = 1 - queue_loss(catalogue, limited, most)
    past_pools = np.where(vnfs["pool"] == NO_POOL, 1.0, passed)
    for link in range(1, table["length"].max()):
        later = table["first_vnf"][table["length"] > link] + link
        passed[later] *= passed[later - 1]
        past_pools[later] *= past_pools[later - 1]
    within_loads = table["arrival_rate"][vnfs["service"]] * passed
    return np.maximum(_delivered(catalogue, heads) * past_pools, within_loads) * vnfs["gain"]


class Stages:
    """Pairs of a service and its count, with each VNF taken as a chain of its own."""

    def __init__(self, catalogue: Catalogue, services: Ints, counts: Ints | Floats) -> None:
        alone, self._pair = _heads_of(catalogue.services, services, counts)
        # Each walk sets up a memo of every VNF in the catalogue, so keep just those in use.
        used = slice(alone["first_vnf"].min(), (alone["first_vnf"] + alone["length"]).max() + 1)
        catalogue = _with(catalogue, vnfs=catalogue.vnfs[used], demand=catalogue.demand[used])
        alone["first_vnf"] -= used.start
        gain = catalogue.vnfs["gain"][alone["first_vnf"] + alone["length"]]
        alone["arrival_rate"] = np.maximum(_delivered(catalogue, alone) * gain, _TRICKLE)
        alone["first_vnf"] += alone["length"]
        alone["has_entry"] |= alone["length"] > 0
        alone["length"] = 1
        self._catalogue = _with(catalogue, services=alone)

    def latency(self, chosen: Flags, surviving: float) -> Floats:
        """By chosen pair: the least time in the VNFs if the network lets through that share.

        It is least when the loss comes just before each VNF. An earlier loss might only relieve
        an overloaded VNF in between.
        """
        stages = np.flatnonzero(chosen[self._pair])
        waits = chain_figures(self._catalogue, stages, np.ones_like(stages), surviving)[0]
        return np.bincount(self._pair[stages], waits, len(chosen))[chosen].astype(float)


def queue_loss(catalogue: Catalogue, queues: Records, offered: Floats) -> Floats:
    """The share that each queue, with its `service_rate` and `queue_length`, loses of `offered`."""
    count = len(offered)
    columns = {name: queues[name] for name in ("service_rate", "queue_length")}
    alone = _with(
        catalogue,
        services=records(
            catalogue.services.dtype,
            count,
            first_vnf=np.arange(count),
            length=1,
            arrival_rate=np.maximum(offered, _TRICKLE),
        ),
        vnfs=records(catalogue.vnfs.dtype, count, pool=NO_POOL, **columns),
        demand=np.zeros((count, 1)),
    )
    return _losses(alone)


def _heads_of(table: Records, services: Ints, counts: Ints | Floats) -> tuple[Records, Ints]:
    """For each VNF of each pair, return one instance cut off just before it, and the pair."""
    lengths = table["length"][services]
    pair = np.repeat(np.arange(len(services)), lengths)
    heads = table.take(services[pair])
    heads["arrival_rate"] /= counts[pair]
    heads["length"] = np.arange(len(pair)) - starts_of(lengths)[pair]
    return heads, pair


def _delivered(catalogue: Catalogue, chains: Records) -> Floats:
    """What passes each chain, counted in the packets that entered it."""
    loss = _losses(_with(catalogue, services=chains))
    # Errs low, since a loss near 1 has few digits left for the rest.
    return chains["arrival_rate"] * np.maximum(1 - loss * (1 + 1e-13), 0.0)


def _losses(catalogue: Catalogue) -> Floats:
    count = len(catalogue.services)
    return chain_figures(catalogue, np.arange(count), np.ones(count, np.int64))[1]


def _with(catalogue: Catalogue, **arrays: Any) -> Catalogue:
    """Swap in read-only views, like the originals, or the kernel would be compiled again."""
    views = {name: array.view() for name, array in arrays.items()}
    for view in views.values():
        view.setflags(write=False)
    return catalogue._replace(**views)
