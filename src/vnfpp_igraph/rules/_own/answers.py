"""Asks a user's rule, checks what it answers, and numbers that."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...arrays import Flags, Ints
from ...checks import checked_choice, checked_count
from ...errors import InputError, counted, some_of, suggestion
from ...network.domains import domains_of
from ...network.network import RESOURCE_PREFIX
from .._rule import Inputs
from .._tables import NO_GROUP, Counter, Resource
from .rule import Columns, Rule, overrides

_Answer = TypeVar("_Answer")
_COUNTER_KEYS = ("vnfs", "group", "owner", "domain", "limit")


class NamedCounter(NamedTuple):
    counter: Counter
    noun: str  # for one of its domains
    domains: list[Any]


class Answers:
    """Those of one rule, on one problem."""

    def __init__(self, inputs: Inputs, rule: Rule) -> None:
        self.inputs, self.network, self.services = inputs, inputs.network, inputs.services
        self._rule, self.name, self.has_check = rule, str(rule.name), overrides(rule, "check")

    @cached_property
    def mask(self) -> Flags | None:
        return self._asked("mask", self._read_mask, *self._columns)

    @cached_property
    def resource(self) -> Resource | None:
        return self._asked("capacity", self._read_capacity, *self._columns)

    @cached_property
    def counter(self) -> NamedCounter | None:
        return self._asked("counter", self._read_counter, *self._columns)

    def complaints(self, placement: Callable[[], Any]) -> list[str]:
        """What the rule's `check` says. The placement is made only if it has one."""
        return (self.has_check and self._asked("check", _sentences, placement())) or []

    def _asked(self, method: str, read: Callable[[Any], _Answer], *shown: Any) -> _Answer | None:
        where = f"The {method} of the rule {self.name!r}"
        try:
            answer = getattr(self._rule, method)(*shown)
            answer = list(answer) if isinstance(answer, Iterator) else answer
        except Exception as error:
            raise InputError(f"{where} raised {type(error).__name__}: {error}") from error
        try:
            return None if answer is None else read(answer)
        except (ValueError, TypeError) as error:
            raise InputError(f"{where}: {error}") from None

    @cached_property
    def _columns(self) -> tuple[Columns, Columns]:
        inputs, network, count = self.inputs, self.network, self.network.server_count
        vnfs = {
            "service": np.array([s.name for s in self.services])[inputs.service_of],
            "name": [vnf.name for vnf in inputs.vnfs],
            "position": np.arange(len(inputs.vnfs)) - inputs.first_vnf[inputs.service_of],
            "size": [float(vnf.size) for vnf in inputs.vnfs],
        }
        servers: dict[str, Any] = {
            name: values[:count] for name, values in network.attributes.items()
        }
        servers |= {RESOURCE_PREFIX + name: has for name, has in network.resources.items()}
        labels = [
            frozenset(filter(None, t.split(","))) for t in servers.get("labels", [""] * count)
        ]
        servers |= {"name": network.names[:count], "capacity": network.capacity, "labels": labels}
        return _Shown("VNFs", vnfs), _Shown("servers", servers)

    def _read_mask(self, answer: Any) -> Flags:
        mask, shape = np.asarray(answer), (len(self.inputs.vnfs), self.network.server_count)
        if mask.dtype != bool or mask.shape not in (shape, shape[1:]):
            raise InputError(
                f"it is an array of {mask.dtype} of shape {mask.shape}. Return booleans of shape "
                f"{shape}, by VNF and server, or one row for all the VNFs."
            )
        return self._alike_in_pools(np.broadcast_to(mask.copy(), shape))

    def _read_capacity(self, answer: Any) -> Resource:
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise InputError("return a pair: what each VNF takes, and what each server has.")
        demand = _column(answer[0], len(self.inputs.vnfs), "the demand", "VNF").astype(float)
        has = _column(answer[1], self.network.server_count, "the supply", "server").astype(float)
        if not all(np.isfinite(part).all() and (part >= 0).all() for part in (demand, has)):
            raise InputError("an amount is negative, infinite or missing. Give numbers from 0 up.")
        return Resource(self.name, self._alike_in_pools(demand), has)

    def _read_counter(self, answer: Any) -> NamedCounter:
        if not isinstance(answer, Mapping):
            raise InputError(f"return a mapping, with any of the keys {some_of(_COUNTER_KEYS)}.")
        for key in answer:
            checked_choice(key, "key", _COUNTER_KEYS)
        count, service = len(self.inputs.vnfs), self.inputs.service_of
        by_vnf = partial(_column, length=count, noun="VNF")

        def numbers(key: str, words: dict[str, Ints]) -> tuple[Ints, str]:
            value = answer.get(key, next(iter(words)))
            if isinstance(value, str):
                return words[checked_choice(value, key, tuple(words))], value
            return _numbered(by_vnf(value, what=key))[0], ""

        is_counted = by_vnf(answer.get("vnfs", True), what="vnfs")
        if is_counted.dtype != bool:
            raise InputError(f"vnfs is an array of {is_counted.dtype}; give booleans.")
        larger = {"instance": service, "service": service}
        group, group_word = numbers("group", {"all": np.zeros(count, int), **larger})
        owner, owner_word = numbers("owner", {"vnf": np.arange(count), **larger})
        domain, noun, names = self._domains(answer.get("domain", "server"))
        counter = Counter(
            np.where(is_counted, group, NO_GROUP),
            owner,
            domain,
            checked_count(answer.get("limit", 1), "limit", most=2**31 - 1),
            owners_by_instance=owner_word in ("vnf", "instance"),
            groups_by_instance=group_word == "instance",
        )
        return NamedCounter(counter, noun, names)

    def _domains(self, value: Any) -> tuple[Ints, str, list[Any]]:
        servers = self.network.server_count
        if not isinstance(value, str):
            domain, names = _numbered(_column(value, servers, "domain", "server"))
            return domain, "domain", names
        if value == "server":
            return np.arange(servers), value, self.network.names[:servers]
        found = domains_of(self.network, value, "domain", ["server"])
        return found.of_server, value, found.names[: found.of_server.max() + 1]

    def _alike_in_pools(self, by_vnf: NDArray[Any]) -> NDArray[Any]:
        pools = self.inputs.pools
        for vnf in np.flatnonzero(pools.of_vnf >= 0).tolist():
            if np.any(by_vnf[vnf] != by_vnf[pools.vnf[pools.of_vnf[vnf]]]):
                raise InputError(
                    f"it differs between the VNFs of the pool {pools.names[pools.of_vnf[vnf]]!r}, "
                    "which share their copies. Treat them alike, or give them separate pools."
                )
        return by_vnf


class _Shown(dict[str, NDArray[Any]]):
    """Copies of some columns, which say what there is when asked for another."""

    def __init__(self, noun: str, columns: Mapping[str, Any]) -> None:
        super().__init__({name: np.array(values) for name, values in columns.items()})
        self._noun = noun

    def __missing__(self, key: str) -> Any:
        raise KeyError(
            f"The {self._noun} have no {key!r}.{suggestion(str(key), self)} "
            f"They have {some_of(self, 20)}."
        )


def _column(value: Any, length: int, what: str, noun: str) -> NDArray[Any]:
    column = np.asarray(value)
    if column.shape not in ((), (length,)):
        raise InputError(
            f"{what} has the shape {column.shape}. Give one value, or one for each of the "
            f"{counted(length, noun)}."
        )
    return np.broadcast_to(column, length)


def _numbered(column: NDArray[Any]) -> tuple[Ints, list[Any]]:
    numbers: dict[Any, int] = {}
    found = [numbers.setdefault(value, len(numbers)) for value in column.tolist()]
    return np.array(found), list(numbers)


def _sentences(answer: Any) -> list[str]:
    listed = (
        list(answer) if isinstance(answer, Iterable) and not isinstance(answer, str) else [answer]
    )
    for each in listed:
        if not isinstance(each, str):
            raise InputError(
                f"it gave {each!r}. Yield a sentence for each fault, and nothing if there is none."
            )
    return [each for each in listed if each]
