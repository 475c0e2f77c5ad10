"""Finds what services mean by a label, node or resource that the network lacks as they spell it.

Whatever the network has letter for letter keeps that meaning, even a label called `none`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Flags
from ..network.network import Network
from ..network.notes import Notes
from ..network.reading.labels import split_labels
from ..network.values import is_blank
from ..units.quantities import BYTES, in_unit, measure_of_resource, split_heading, unit_of
from .services import VNF, Service

MEMORY_WORDS = ("ram", "memory", "mem")
GPU_WORDS = ("gpu", "gpus", "gpu count")


def names_nothing(word: str) -> bool:
    """Tell `none` from the name of a node. `NA` is as likely to be a place."""
    return is_blank(word) and word.strip().lower() not in ("na", "nan")


def with_matching_names(
    network: Network, services: Sequence[Service], notes: Notes
) -> tuple[Network, Sequence[Service]]:
    vnfs = [vnf for service in services for vnf in service.vnfs]
    lacking = {label for vnf in vnfs for label in vnf.requires}.difference(network.labels)
    blank = {label for label in lacking if not split_labels(label)}
    for label in sorted(blank):
        notes.warn(f"Read requires {label!r} as nothing, since no server has such a label.")
    found = {label: _servers_with_parts(network, label) for label in sorted(lacking - blank)}
    if found := {label: servers for label, servers in found.items() if servers.any()}:
        network = replace(network, labels={**network.labels, **found})

    offered = {resource_stem(name): name for name in reversed(network.resources)}
    unknown = {name for vnf in vnfs for name in vnf.sizes}.difference(network.resources)
    meant = {
        name: offered[resource_stem(name)]
        for name in sorted(unknown)
        if resource_stem(name) in offered
    }
    for name in sorted(unknown.difference(meant)):
        if resource := gpu_among(name, network.resources):
            meant[name] = resource
    for name, resource in meant.items():
        notes.inform(f"Read the resource {name!r} as the servers' {resource!r}.")
    if blank or meant:
        services = [replace(s, vnfs=[_respelt(v, blank, meant) for v in s.vnfs]) for s in services]
    return network, [_without_blank_ends(service, network, notes) for service in services]


def _servers_with_parts(network: Network, required: str) -> Flags:
    """In stored files, a list such as `gpu;ssd` may be one label, on either side."""
    has = {part: np.zeros(network.server_count, bool) for part in split_labels(required)}
    for label in network.labels:
        for part in has.keys() & split_labels(label):
            has[part] |= network.labels[label]
    return np.all(list(has.values()), axis=0)


def resource_stem(resource: str) -> str:
    """Return what `ram`, `mem_gb` and `memory (gib)` have in common."""
    stem = split_heading(resource, measure_of_resource(resource))[0]
    return MEMORY_WORDS[0] if stem in MEMORY_WORDS else stem


def gpu_among(name: str, offered: Iterable[str]) -> str | None:
    """`gpu` stands for `nvidia.com/gpu`, and the reverse, if the servers have no other GPU."""
    gpus = [resource for resource in offered if resource.rpartition("/")[2] in GPU_WORDS]
    is_match = len(gpus) == 1 and name.rpartition("/")[2] in GPU_WORDS
    return gpus[0] if is_match and not ("/" in name and "/" in gpus[0]) else None


def _respelt(vnf: VNF, blank: set[str], meant: dict[str, str]) -> VNF:
    sizes = dict(vnf.sizes)
    for name in vnf.sizes:
        if name in meant and meant[name] not in sizes:
            sizes[meant[name]] = _converted(sizes.pop(name), name, meant[name])
    return replace(vnf, sizes=sizes, requires=[word for word in vnf.requires if word not in blank])


def _converted(amount: float, name: str, resource: str) -> float:
    """Allow for the units that the two names end in. The servers' bytes are converted later."""
    ours, theirs = (split_heading(each, measure_of_resource(each))[1] for each in (name, resource))
    if ours and not unit_of(amount):
        amount = in_unit(amount, ours)
    return amount / float(theirs) if theirs and theirs.unit != BYTES else amount


def _without_blank_ends(service: Service, network: Network, notes: Notes) -> Service:
    for end in ("ingress", "egress"):
        node = vars(service)[end]
        is_blank_word = node is not None and names_nothing(node) and node not in network.number
        if is_blank_word and network.other_names.proper_name(node) is None:
            notes.warn(f"Read {end} {node!r} as not stated, since no node has that name.")
            service = replace(service, **{end: None})  # type: ignore[arg-type]
    return service
