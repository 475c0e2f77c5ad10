"""Finds, before any search, the rules that no placement can meet."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from ..arrays import Flags
from ..errors import InfeasibleError, some_of
from ..model.relaxation import chain_figures, most_instances
from ..network.network import RESOURCE_PREFIX
from ..problem.catalogue import NO_NODE, Catalogue, resource_names
from ..verify.checker import TOLERANCE
from .engine import Engine

_MOST_REASONS = 10


def check_satisfiable(engine: Engine) -> None:
    """Raise `InfeasibleError`, saying why, if the problem plainly has no feasible placement."""
    reasons = list(islice(chain(_counts(engine), _misfits(engine)), _MOST_REASONS + 1))
    reasons = reasons or list(islice(chain(_excess(engine), _limits(engine)), _MOST_REASONS + 1))
    if reasons:
        raise InfeasibleError(listed("No placement is possible.", reasons))


def listed(heading: str, reasons: list[str]) -> str:
    """Put the first few reasons under a heading."""
    more = ["… and more."] if len(reasons) > _MOST_REASONS else []
    return "\n  ".join([heading, *reasons[:_MOST_REASONS], *more])


def _counts(engine: Engine) -> Iterator[str]:
    for service in engine.services:
        if service.max_instances is not None and service.min_instances > service.max_instances:
            yield (
                f"Service {service.name!r}: min_instances ({service.min_instances}) is above "
                f"max_instances ({service.max_instances}). Change one of them."
            )


def _misfits(engine: Engine) -> Iterator[str]:
    catalogue, network = engine.catalogue, engine.network
    resources = ["capacity", *(RESOURCE_PREFIX + name for name in resource_names(engine.services))]
    capacity = np.column_stack([catalogue.capacity, catalogue.extra_capacity]) * (1 + TOLERANCE)
    demands = np.column_stack([catalogue.vnfs["size"], catalogue.extra_sizes])
    kinds = [np.unique(capacity[allowed], axis=0) for allowed in catalogue.allowed]
    # Most VNFs fit on the server with the most capacity, and need no closer look.
    largest = np.array([kind[-1] if len(kind) else -np.ones(len(resources)) for kind in kinds])
    doubtful = (demands > largest[catalogue.vnfs["needs"]]).any(axis=1)
    doubtful |= _must_spread(catalogue)[catalogue.vnfs["service"]]
    for number in np.flatnonzero(doubtful).tolist():
        row = catalogue.vnfs[number]
        service = engine.services[row["service"]]
        vnf = service.vnfs[number - catalogue.services["first_vnf"][row["service"]]]
        where = f"VNF {vnf.name!r} of service {service.name!r}"
        candidates = capacity[catalogue.allowed[row["needs"]]]
        suitable = int((candidates >= demands[number]).all(axis=1).sum())
        if not len(candidates):
            yield (
                f"{where} requires the labels {some_of(vnf.requires)}, and no server has them all. "
                f"The servers' labels are: {some_of(network.labels) or 'none'}."
            )
        elif not suitable:
            most = candidates.max(axis=0) / (1 + TOLERANCE)
            shortfalls = [
                f"it needs {need:g} of {name}, {need - has:.4g} more than the largest has ({has:g})"
                for name, need, has in zip(resources, demands[number], most, strict=True)
                if need > has
            ]
            why = "; ".join(shortfalls) or "none has enough of all its resources at once"
            labelled = " with its labels" if vnf.requires else ""
            yield f"{where} fits on no server{labelled}: {why}. Shrink it, or enlarge a server."
        elif service.spread and suitable < service.min_instances:
            yield (
                f"{where} fits on {suitable} server(s), too few to spread "
                f"{service.min_instances} instances. Lower min_instances."
            )


def _must_spread(catalogue: Catalogue) -> Flags:
    return catalogue.services["spread"] & (catalogue.services["min_instances"] > 1)


def _excess(engine: Engine) -> Iterator[str]:
    catalogue = engine.catalogue
    vnfs = [vnf for service in engine.services for vnf in service.vnfs]
    resources = ["capacity", *(RESOURCE_PREFIX + name for name in resource_names(engine.services))]
    copies = catalogue.services["min_instances"][catalogue.vnfs["service"]]
    demands = np.column_stack([catalogue.vnfs["size"], catalogue.extra_sizes]) * copies[:, None]
    capacity = np.column_stack([catalogue.capacity, catalogue.extra_capacity])
    for row, allowed in enumerate(catalogue.allowed):
        confined = ~(catalogue.allowed & ~allowed).any(axis=1)[catalogue.vnfs["needs"]]
        needs, offers = demands[confined].sum(axis=0), capacity[allowed].sum(axis=0)
        for name, need, offer in zip(resources, needs, offers, strict=True):
            if need > offer * (1 + TOLERANCE):
                labels = vnfs[int(np.argmax(catalogue.vnfs["needs"] == row))].requires
                which = f" on servers labelled {some_of(labels)}" if row else ""
                yield (
                    f"The services need {need:g} of {name}{which}, {need - offer:.4g} more than "
                    f"the {offer:g} there is. Remove or shrink some, or add servers."
                )


def _limits(engine: Engine) -> Iterator[str]:
    catalogue, table = engine.catalogue, engine.catalogue.services
    limited = np.flatnonzero(np.isfinite(table["max_latency"]) | np.isfinite(table["max_loss"]))
    if not len(limited):
        return
    counts = most_instances(catalogue)[limited]
    least_loss = chain_figures(catalogue, limited, counts)[1]
    own_time = np.bincount(catalogue.vnfs["service"], 1 / catalogue.vnfs["service_rate"])
    ends = (table["ingress"] != NO_NODE).astype(int) + (table["egress"] != NO_NODE)
    in_nodes = (table["length"] - 1 + ends) / engine.network.service_rate.max()
    for number, count, loss in zip(limited.tolist(), counts, least_loss, strict=True):
        service, least = engine.services[number], own_time[number] + in_nodes[number]
        if service.max_latency is not None and service.max_latency < least:
            yield (
                f"Service {service.name!r}: max_latency is {service.max_latency:g}, but its "
                f"chain's own service time is {own_time[number]:.4g}, and with forwarding "
                f"{least:.4g}. Raise the limit, or use faster VNFs."
            )
        if service.max_loss is not None and service.max_loss < loss * (1 - 1e-6):
            yield (
                f"Service {service.name!r}: max_loss is {service.max_loss:g}, but its VNFs lose "
                f"{loss:.4g} even with {count} instance(s), the most it can have. "
                "Raise the limit, or use faster VNFs."
            )
