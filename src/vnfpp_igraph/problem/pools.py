"""Pools: which VNFs are one piece of software, whose copies they share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints, starts_of
from ..errors import MismatchError, concerning
from ..units.quantities import BIT_RATE, as_written, unit_of
from .services import VNF, Service, rescaled

NO_POOL = -1
_OF_A_COPY = [f.name for f in fields(VNF) if f.name not in ("name", "traffic_ratio", "pool")]


class Pools(NamedTuple):
    """A problem's pools, numbered as they first appear. VNFs are numbered through all chains."""

    names: list[str]
    vnf: Ints  # by pool: its first VNF, which stands for its copies
    of_vnf: Ints  # or `NO_POOL`
    first_vnf: Ints  # by service, followed by the number of VNFs

    @classmethod
    def of(cls, services: Sequence[Service]) -> "Pools":
        """The services must have been through `with_named_pools`."""
        numbers: dict[Any, int] = {}
        of_vnf = np.array(
            [
                numbers.setdefault(vnf.pool, len(numbers)) if vnf.pool else NO_POOL
                for service in services
                for vnf in service.vnfs
            ],
            np.int32,
        )
        pools, first = np.unique(of_vnf, return_index=True)
        lengths = [len(service.vnfs) for service in services]
        return cls(list(numbers), first[pools != NO_POOL], of_vnf, starts_of(lengths))

    @property
    def kind_of(self) -> Ints:
        """By VNF: the one that stands for its copies, which is itself unless it is pooled."""
        kinds, is_pooled = np.arange(len(self.of_vnf)), self.of_vnf != NO_POOL
        kinds[is_pooled] = self.vnf[self.of_vnf[is_pooled]]
        return kinds

    def kinds_of_pods(self, services: Sequence[Service]) -> dict[tuple[object, ...], int]:
        """By the service, position and pool of a Kubernetes pod: the VNF that stands for it."""
        owners = [(s.name, place, None) for s in services for place in range(len(s.vnfs))]
        owners_of_pools = [(None, 0, name) for name in self.names]
        kinds = [*self.kind_of.tolist(), *self.vnf.tolist()]
        return dict(zip([*owners, *owners_of_pools], kinds, strict=True))


def with_named_pools(services: Sequence[Service], pool_all: bool) -> Sequence[Service]:
    """Give each pooled VNF its pool's name, and check that the VNFs of a pool agree.

    With `pool_all`, a VNF that states no pool has that of its own name.
    """
    named = [_named(service, pool_all) for service in services]
    first: dict[object, tuple[Service, VNF]] = {}
    for service in named:
        for vnf in service.vnfs:
            if vnf.pool:
                _check_agreement(*first.setdefault(vnf.pool, (service, vnf)), service, vnf)
    return named


def _named(service: Service, pool_all: bool) -> Service:
    if not any(vnf.pool is True or (pool_all and vnf.pool is None) for vnf in service.vnfs):
        return service
    uses, vnfs = Counter(vnf.name for vnf in service.vnfs), []
    for position, vnf in enumerate(service.vnfs, 1):
        pool = vnf.name if pool_all and vnf.pool is None else vnf.pool
        if pool is True:
            pool = f"{service.name}/{vnf.name}" + f"/{position}" * (uses[vnf.name] > 1)
        vnfs.append(rescaled(vnf, pool=pool))
    return replace(service, vnfs=vnfs)


def _check_agreement(first_service: Service, first: VNF, service: Service, vnf: VNF) -> None:
    for key in _OF_A_COPY:
        ours, theirs = getattr(vnf, key), getattr(first, key)
        if ours != theirs or (key == "service_rate" and _is_in_bits(ours) != _is_in_bits(theirs)):
            with concerning(service.name, key, vnf=vnf.name):
                raise MismatchError(
                    f"Service {service.name!r}, VNF {vnf.name!r} has {_stating(key, ours)}, but "
                    f"VNF {first.name!r} of service {first_service.name!r} has "
                    f"{_stating(key, theirs)}, and both are in the pool {vnf.pool!r}. Make them "
                    "agree, or give one of them another pool, or `pool: false`."
                )


def _is_in_bits(rate: float) -> bool:
    return unit_of(rate) == BIT_RATE


def _stating(key: str, value: Any) -> str:
    if value in (None, (), {}):
        return f"no {key}"
    if isinstance(value, dict):
        return f"{key} " + ", ".join(f"{name} {as_written(each)}" for name, each in value.items())
    return f"{key} {', '.join(value) if isinstance(value, tuple) else as_written(value)}"
