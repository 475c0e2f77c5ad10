"""What a new placement owes to the present: the one that runs, a budget of moves, and a drain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..checks import checked_count, checked_node_name
from ..errors import InputError, MismatchError, counted, some_of
from ..network.domains import domains_of
from ..network.network import Network
from ..network.notes import Notes
from .layout import placed_columns
from .placement import Placement
from .running import GONE, Running
from .services import Service


@dataclass(frozen=True, eq=False)
class Replanning:
    """With a `running` placement and no `max_moves`, the search is to find the fewest."""

    running: Running | None = None
    max_moves: int | None = None
    drain: Sequence[str] = ()  # as the user named them
    drained: Sequence[int] = ()  # their servers, and the Kubernetes nodes that evict their pods

    @classmethod
    def of(
        cls,
        network: Network,
        services: Sequence[Service],
        running: Placement | None = None,
        max_moves: int | None = None,
        drain: Iterable[str] | None = None,
        notes: Notes | None = None,
    ) -> "Replanning":
        """Check a caller's arguments, and note what has changed since the placement was made."""
        check_budget(max_moves, running is not None)
        names = _drain_names(drain)
        named = {server for name in names for server in _servers_named(network, name)}
        drained = sorted(named.union(s for s, state in network.node_states.items() if state.evicts))
        if running is None:
            return cls(None, None, names, drained)
        notes = notes or Notes("the running placement")
        try:
            matched = Running.of(running, network, services)
        except MismatchError as error:
            raise InputError(f"{notes.source}: {error}") from None
        for change in matched.changes:
            notes.inform(change)
        _check_pinned(matched, network, services, drained, notes)
        return cls(matched, None if max_moves is None else int(max_moves), names, drained)


def check_budget(max_moves: int | None, has_running: bool) -> None:
    if max_moves is None:
        return
    checked_count(max_moves, "The option --max-moves (max_moves)", least=0)
    if not has_running:
        raise InputError(
            "--max-moves limits the moves from a running placement. Give that with --from "
            "(running= in Python), or leave the limit out."
        )


def check_nothing_pinned(services: Sequence[Service]) -> None:
    """For a search that starts from nothing."""
    if pinned := [service.name for service in services if service.pinned]:
        raise MismatchError(
            f"{counted(len(pinned), 'service')} pinned ({some_of(pinned)}), but no running "
            "placement says where. Give it with `solve --from` (running= in Python), or take "
            "`pinned` out."
        )


def _drain_names(drain: Iterable[str] | None) -> tuple[str, ...]:
    if isinstance(drain, str | Real):
        drain = [drain]
    if not isinstance(drain, Iterable | None):
        raise InputError(f"drain is {drain!r}; give a list like ['server-1', 'zone=z1'].")
    return tuple(
        checked_node_name(name, "A name to drain") for name in (() if drain is None else drain)
    )


def _servers_named(network: Network, name: str) -> list[int]:
    attribute, is_domain, value = name.partition("=")
    if not is_domain or network.find(name) is not None:
        return [network.server_named(name, "--drain")]
    domains = domains_of(network, attribute.strip(), "--drain")
    servers: list[int] = np.flatnonzero(
        domains.of_server == domains.named(value, "--drain")
    ).tolist()
    if not servers:
        raise MismatchError(f"--drain names {name!r}, which has no server. Name one that has.")
    return servers


def _check_pinned(
    running: Running,
    network: Network,
    services: Sequence[Service],
    drained: Sequence[int],
    notes: Notes,
) -> None:
    is_pinned = np.array([service.pinned for service in services])
    _, service, _, server = placed_columns(running.layout)
    for row in np.flatnonzero(is_pinned[service] & np.isin(server, drained))[:1]:
        raise InputError(
            f"Service {services[service[row]].name!r} is pinned, and runs on the drained server "
            f"{network.names[server[row]]!r}. Unpin it, or leave that server out of --drain."
        )
    displaced = np.unique(service[is_pinned[service] & (server == GONE)])
    absent = np.setdiff1d(np.flatnonzero(is_pinned), service)
    for numbers, what in (
        (displaced, "Pinned VNFs whose server is gone start elsewhere"),
        (absent, "Pinned services that do not run yet may start anywhere"),
    ):
        if len(numbers):
            notes.warn(f"{what}: {some_of(services[number].name for number in numbers)}.")
