"""The array view of a graph, with the servers numbered first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import chain
from typing import Any
from unicodedata import normalize

import igraph
import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import MismatchError, some_of, suggestion
from ..memory import require_memory_to_copy
from ..units.spellings import BYTES
from .names import OtherNames
from .node_states import NODE_STATE, NodeState, node_states
from .units import ASSUMED
from .values import as_text, is_blank

RESOURCE_PREFIX = "capacity_"
DEFAULT_LINK_QUEUE_LENGTH = 1000
# Relative. Route weights this close are equal.
TIE = 1e-9
_MODEL_ATTRIBUTES = {
    *("name", "role", "capacity", "service_rate", "queue_length", "idle_power", "active_power"),
    ASSUMED,
}


@dataclass(frozen=True, eq=False)
class Network:
    """A checked network. Nodes `0 … server_count − 1` are its servers, in the graph's order."""

    names: list[str]
    links: Ints  # a row per link: its two nodes
    delay: Floats  # per link
    service_rate: Floats  # per node, like the next three; inf where there is no queue
    queue_length: Ints
    idle_power: Floats
    active_power: Floats
    capacity: Floats  # per server, like the values of the next two
    resources: dict[str, Floats]
    labels: Mapping[str, Flags]
    other_names: OtherNames = field(default_factory=OtherNames)
    weight: Floats | None = None  # per link, like the next two; None where routes count hops
    bandwidth: Floats = None  # type: ignore[assignment]  # each way; inf where there is no queue
    link_queue_length: Ints = None  # type: ignore[assignment]
    hops_break_ties: bool = False
    attributes: dict[str, list[Any]] = field(default_factory=dict)  # the user's own, per node
    in_bytes: frozenset[str] = frozenset()  # `capacity_ram` and the like, where they have a unit

    def __post_init__(self) -> None:
        if self.bandwidth is None:
            vars(self)["bandwidth"] = np.full(len(self.links), np.inf)
        if self.link_queue_length is None:
            vars(self)["link_queue_length"] = np.full(len(self.links), DEFAULT_LINK_QUEUE_LENGTH)

    @classmethod
    def from_prepared(
        cls, graph: igraph.Graph, replaced: dict[str, Floats] | None = None
    ) -> "Network":
        """View a graph that `prepare_graph` or a generator returned, with some columns `replaced`.

        Routes count hops and links have no queues, until a `Problem` says otherwise.
        """
        is_server = np.array([role == "server" for role in graph.vs["role"]])
        servers = np.flatnonzero(is_server)
        order = np.concatenate([servers, np.flatnonzero(~is_server)])
        number = np.argsort(order).astype(np.int32)

        def column(name: str, rows: Ints = order, dtype: type = np.float64) -> Any:
            values = replaced[name] if replaced and name in replaced else graph.vs[name]
            return np.array(values, dtype)[rows]

        has_labels = "labels" in graph.vs.attributes()
        require_memory_to_copy(graph.ecount())
        ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32, 2 * graph.ecount())
        has_delay = "delay" in graph.es.attributes()
        return cls(
            names=column("name", order, object).tolist(),
            links=number[ends].reshape(-1, 2),
            delay=np.array(graph.es["delay"], float) if has_delay else np.zeros(graph.ecount()),
            service_rate=column("service_rate"),
            queue_length=column("queue_length", dtype=np.int64),
            idle_power=column("idle_power"),
            active_power=column("active_power"),
            capacity=column("capacity", servers),
            resources={
                name.removeprefix(RESOURCE_PREFIX): column(name, servers)
                for name in graph.vs.attributes()
                if name.startswith(RESOURCE_PREFIX)
            },
            labels=LabelSets(column("labels", servers, object)) if has_labels else {},
            other_names=OtherNames.of(graph),
            attributes={
                name: _plain(graph.vs[name], order)
                for name in graph.vs.attributes()
                if _is_users_own(name)
            },
        )

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def with_links(self, is_kept: Flags) -> "Network":
        """Return the same nodes with only some of the links, which may leave it in parts."""
        return replace(
            self,
            links=self.links[is_kept],
            delay=self.delay[is_kept],
            weight=None if self.weight is None else self.weight[is_kept],
            bandwidth=self.bandwidth[is_kept],
            link_queue_length=self.link_queue_length[is_kept],
        )

    @property
    def node_count(self) -> int:
        return len(self.names)

    @property
    def server_count(self) -> int:
        return len(self.capacity)

    def unit_of(self, capacity: str) -> str | None:
        return BYTES if capacity in self.in_bytes else None

    @cached_property
    def has_bandwidths(self) -> bool:
        return bool(np.isfinite(self.bandwidth).any())

    @cached_property
    def node_states(self) -> dict[int, NodeState]:
        """By server, for those that are Kubernetes nodes."""
        return node_states(self.attributes.get(NODE_STATE, [])[: self.server_count])

    @cached_property
    def number(self) -> dict[str, int]:
        """Each node's number, by name."""
        return {name: number for number, name in enumerate(self.names)}

    def node_named(self, name: str, subject: str = "The node") -> int:
        """Return the number of the node that a user names. An error starts with `subject`."""
        number = self.find(name)
        if number is None:
            fault = self.other_names.fault(name)
            fault = fault or f"is not a node of the network.{self._choices(name, self.names)}"
            raise MismatchError(f"{subject} {name!r} {fault}")
        return number

    def server_named(self, name: str, subject: str = "The placement") -> int:
        """Return the number of the server that a user names. An error starts with `subject`."""
        number = self.find(name)
        if number is not None and number < self.server_count:
            return number
        servers = self.names[: self.server_count]
        if number is not None:
            fault = f"{name!r}, which is a switch. Name one of {some_of(servers)}."
        elif reason := self.other_names.fault(name):
            fault = f"{name!r}, which {reason}"
        else:
            fault = f"the unknown server {name!r}.{self._choices(name, servers)}"
        raise MismatchError(f"{subject} names {fault}")

    def find(self, name: str) -> int | None:
        """The number of the node of that name or alias, if there is one."""
        if name in self.number:
            return self.number[name]
        # An accent may be part of its letter, or a character of its own.
        spellings = (
            self.other_names.proper_name(name),
            *(normalize(f, name) for f in ("NFC", "NFD")),
        )
        return next((self.number[each] for each in spellings if each in self.number), None)

    def _choices(self, name: str, names: list[str]) -> str:
        aliases = [a for a in self.other_names.aliases if self.find(a) in range(len(names))]
        # Whoever names a site most likely means one of its switches.
        site, servers = name.lower(), self.server_count
        nearby = [n for n in names[servers:] + names[:servers] if n.lower().startswith(site)]
        listed = dict.fromkeys([*nearby, *names])
        return f"{suggestion(name, [*aliases, *names])} Name one of {some_of(listed)}."

    @cached_property
    def graph(self) -> igraph.Graph:
        """The bare graph, in this numbering."""
        require_memory_to_copy(len(self.links))
        return igraph.Graph(self.node_count, self.links)

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(self.links.ravel(), minlength=self.node_count)


class LabelSets(Mapping[str, Flags]):
    """Makes a label's flags only when asked: in Kubernetes, every server has one of its own."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._count = len(texts)
        self._holders: dict[str, list[int]] = {}
        for server, text in enumerate(texts):
            for label in filter(None, text.split(",")):
                self._holders.setdefault(label, []).append(server)

    def __getitem__(self, label: str) -> Flags:
        flags = np.zeros(self._count, bool)
        flags[self._holders[label]] = True
        return flags

    def __iter__(self) -> Iterator[str]:
        return iter(self._holders)

    def __len__(self) -> int:
        return len(self._holders)


def _is_users_own(name: object) -> bool:
    return (
        isinstance(name, str)
        and name not in _MODEL_ATTRIBUTES
        and not name.startswith(RESOURCE_PREFIX)
    )


def _plain(values: list[Any], order: Ints) -> list[Any]:
    """Put the values in order, with text for any object, which might not survive a pickle."""
    if not set(map(type, values)) <= {str, float, int, bool, type(None)}:
        values = [None if is_blank(v) and not isinstance(v, str) else as_text(v) for v in values]
    return list(map(values.__getitem__, order.tolist()))
