"""A plan: the steps and the steering from the running placement to a new one, by name."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Unpack

import igraph

from ..arrays import Ints
from ..errors import InfeasibleError, InputError, some_of
from ..network.network import RESOURCE_PREFIX
from ..network.notes import Notes
from ..problem.layout import layout_of
from ..problem.options import ModelKeywords
from ..problem.placement import Instance, Placement
from ..problem.problem import Problem
from ..problem.running import GONE, Running, server_or_gone
from ..problem.services import Service
from ..verify.evaluation import Model
from .ordering import interrupted_by, ordered_actions
from .rollout import STOP, Action, Change
from .steering import Steerer

RETIRED, REPLACED, RETIRED_POOL = "the service is gone", "its old chain", "the pool is gone"
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Step:
    """`action` is "start" or "stop", and `vnf` a position in the service's chain, from 0.

    A step for one copy of a `pool` has neither a service nor a position.
    """

    action: str
    service: str | None
    vnf: int | None
    server: str
    note: str = field(default="", compare=False)
    pool: str | None = None


@dataclass(frozen=True)
class Steering:
    """Once `after` steps are done, the service uses these instances. With none, it is down."""

    after: int
    service: str
    instances: list[Instance]


@dataclass(frozen=True)
class Plan:
    """Steps to take in order. `interrupted` names the services that it takes down at some point."""

    moves: int
    steps: list[Step]
    interrupted: list[str]
    steering: list[Steering] = field(default_factory=list)


def plan_for(problem: Problem, new: Placement, notes: Notes, is_checked: bool = False) -> Plan:
    """The problem has the running placement. `notes` are about the new one."""
    running, drained = problem.replanning.running, problem.replanning.drained
    assert running is not None
    layout = layout_of(new, problem.network, problem.services)
    if not is_checked:
        _check_reachable(problem, layout, notes)
    change = Change(problem, running.layout, layout)
    actions, first = ordered_actions(change), _retirements(problem, running, notes)
    steps = first + [_step(problem, action) for action in actions]
    steering = _steering(change, running, actions, len(first), notes)
    cut = {problem.services[number].name for number in interrupted_by(change, actions)}
    cut |= {each.service for each in steering if not each.instances} & _up(problem, running)
    interrupted = [service.name for service in problem.services if service.name in cut]
    return Plan(running.moves(layout, drained), steps, interrupted, steering)


def _step(problem: Problem, action: Action) -> Step:
    (verb, vnf, server, note), inputs = action, problem.inputs
    if isinstance(pool := inputs.vnfs[vnf].pool, str):
        return Step(verb, None, None, problem.network.names[server], note, pool)
    number = inputs.service_of[vnf]
    name, position = problem.services[number].name, vnf - int(inputs.first_vnf[number])
    return Step(verb, name, position, problem.network.names[server], note)


def _steering(
    change: Change, running: Running, actions: list[Action], retirements: int, notes: Notes
) -> list[Steering]:
    problem, steerer = change.problem, Steerer(change)
    retired = dict.fromkeys(instance.service for instance in running.retired)
    at_first = steerer.begin([n for n, each in enumerate(problem.services) if each.name in retired])
    entries: dict[tuple[int, str], list[Instance]] = {(0, name): [] for name in retired}
    for offset, changes in ((0, at_first), (retirements, steerer.follow(actions))):
        for after, number, paths in changes:
            name = problem.services[number].name
            entries[offset + after, name] = [
                Instance(name, [problem.network.names[server] for server in servers], weight)
                for servers, weight in paths
            ]
    for vnf in sorted(steerer.overloads, key=lambda vnf: -steerer.overloads[vnf])[:_MOST_WARNINGS]:
        notes.warn(
            f"{problem.inputs.describe(vnf)} is offered up to {steerer.overloads[vnf]:.0%} of its "
            "service rate on the way there. Free some room, or choose a quiet hour."
        )
    return [Steering(*key, instances) for key, instances in entries.items()]


def _up(problem: Problem, running: Running) -> set[str]:
    """The continuing services that have an instance whose servers all still exist."""
    retired = set(running.retired)
    return {
        instance.service
        for instance in running.placement.instances
        if instance not in retired
        and all(server_or_gone(problem.network, name) != GONE for name in instance.servers)
    }


def _check_reachable(problem: Problem, layout: Ints, notes: Notes) -> None:
    broken = Model(problem).violations(layout)
    if overfull := [
        v for v in broken if v.rule == "capacity" or v.rule.startswith(RESOURCE_PREFIX)
    ]:
        reasons = [violation.message for violation in overfull[:_MOST_WARNINGS]]
        heading = "No plan leads to the new placement, which overfills a server. Solve again."
        raise InfeasibleError("\n  ".join([heading, *reasons]))
    for violation in broken[:_MOST_WARNINGS]:
        notes.warn(violation.message)
    if more := len(broken[_MOST_WARNINGS:]):
        notes.warn(f"It breaks {more:,} more; evaluate lists them.")


def _retirements(problem: Problem, running: Running, notes: Notes) -> list[Step]:
    """These stop first, since nothing says how much room they take."""
    network, current = problem.network, {service.name for service in problem.services}
    pooled = _probably_pooled(problem, running)
    stops = [
        (each.service, vnf, name, REPLACED if each.service in current else RETIRED, None)
        for each in running.retired
        for vnf, name in enumerate(each.servers)
        if (each.service, vnf) not in pooled
    ]
    pool_stops = [
        (None, None, each.server, RETIRED_POOL, each.pool)
        for each in running.retired_pools
        for _ in range(each.copies)
    ]
    if changed := dict.fromkeys(e.service for e in running.retired if e.service in current):
        notes.warn(
            f"The old chain of {some_of(changed)} stops before the new one starts, since the "
            "sizes of its VNFs are unknown."
        )
    if pooled:
        notes.warn(
            "A placement does not say which VNFs of a chain that is gone were pooled. Took these "
            f"to be, so no step stops them: {some_of(f'{name}[{vnf}]' for name, vnf in pooled)}. "
            "Stop any that ran by itself before the first step."
        )
    return [
        Step(STOP, service, vnf, network.names[server], note, pool)
        for service, vnf, name, note, pool in [*stops, *pool_stops]
        if (server := server_or_gone(network, name)) != GONE
    ]


def _probably_pooled(problem: Problem, running: Running) -> list[tuple[str, int]]:
    """The positions in retired chains at which a pool has copies on every instance's server.

    That pool must be gone too, or be at that position in some chain, unless all VNFs are pooled.
    """
    pools_on = defaultdict(set)
    for entry in running.placement.pools:
        pools_on[entry.server].add(entry.pool)
    shared: dict[tuple[str, int], set[str]] = {}
    for instance in running.retired:
        for vnf, server in enumerate(instance.servers):
            key = instance.service, vnf
            shared[key] = shared.get(key, pools_on[server]) & pools_on[server]
    uses = {(vnf.pool, at) for service in problem.services for at, vnf in enumerate(service.vnfs)}
    gone, are_all_pooled = {e.pool for e in running.retired_pools}, all(pool for pool, _ in uses)
    return [
        (service, vnf)
        for (service, vnf), pools in shared.items()
        if any(are_all_pooled or pool in gone or (pool, vnf) in uses for pool in pools)
    ]


def plan(
    graph: igraph.Graph,
    services: Iterable[Service],
    old: Placement,
    new: Placement,
    *,
    drain: Iterable[str] = (),
    **options: Unpack[ModelKeywords],
) -> Plan:
    """Return the steps from the `old` placement, which may be out of date, to the `new` one.

    No start overfills a server, and no stop leaves a VNF without a running copy, except in the
    services that are `interrupted`. The `steering` keeps traffic on running copies. No detour uses
    a server in `drain`, which is as in `solve`. Raises `InfeasibleError` if the new placement
    overfills a server.
    """
    if old is None:
        raise InputError("old must be a Placement; read_placement reads a file.")
    problem = Problem.of(graph, services, **options).replanned(old, None, drain)
    return plan_for(problem, new, Notes("the new placement"))
