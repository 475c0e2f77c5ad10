"""A plan: the steps from the running placement to a new one, by name."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Unpack

import igraph

from ..arrays import Ints
from ..errors import InfeasibleError, InputError, some_of
from ..network.network import RESOURCE_PREFIX
from ..network.notes import Notes
from ..problem.layout import layout_of, placed_columns
from ..problem.options import ModelKeywords
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.running import GONE, Running, server_or_gone
from ..problem.services import Service
from ..verify.evaluation import Model
from .hall import STOP, Copy
from .ordering import interrupted_by, ordered_actions

RETIRED, REPLACED = "the service is gone", "its old chain"
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Step:
    """`action` is "start" or "stop", and `vnf` a position in the service's chain, from 0."""

    action: str
    service: str
    vnf: int
    server: str
    note: str = field(default="", compare=False)


@dataclass(frozen=True)
class Plan:
    """Steps to take in order. `interrupted` names the services that are down at some point."""

    moves: int
    steps: list[Step]
    interrupted: list[str]


def plan_for(problem: Problem, new: Placement, notes: Notes) -> Plan:
    """The problem has the running placement. `notes` are about the new one."""
    running, drained = problem.replanning.running, problem.replanning.drained
    assert running is not None
    layout = layout_of(new, problem.network, problem.services)
    _check_reachable(problem, layout, notes)
    actions = ordered_actions(problem, _copies(problem, running.layout), _copies(problem, layout))
    steps, inputs = _retirements(problem, running, notes), problem.inputs
    for verb, vnf, server, note in actions:
        number = inputs.service_of[vnf]
        name, position = problem.services[number].name, vnf - int(inputs.first_vnf[number])
        steps.append(Step(verb, name, position, problem.network.names[server], note))
    interrupted = [problem.services[number].name for number in interrupted_by(problem, actions)]
    return Plan(running.moves(layout, drained), steps, interrupted)


def _copies(problem: Problem, layout: Ints) -> list[Copy]:
    _, service, link, server = placed_columns(layout)
    vnf = problem.inputs.first_vnf[service] + link
    return list(zip(vnf.tolist(), server.tolist(), strict=True))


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
    steps = [
        Step(STOP, each.service, vnf, network.names[server], RETIRED)
        for each in running.retired
        for vnf, name in enumerate(each.servers)
        if (server := server_or_gone(network, name)) != GONE
    ]
    steps = [replace(s, note=REPLACED) if s.service in current else s for s in steps]
    if changed := dict.fromkeys(step.service for step in steps if step.note == REPLACED):
        notes.warn(
            f"The old chain of {some_of(changed)} stops before the new one starts, since the "
            "sizes of its VNFs are unknown."
        )
    return steps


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
    services that are `interrupted`. No detour uses a server in `drain`, which is as in `solve`.
    Raises `InfeasibleError` if the new placement overfills a server.
    """
    if old is None:
        raise InputError("old must be a Placement; read_placement reads a file.")
    problem = Problem.of(graph, services, **options).replanned(old, None, drain)
    return plan_for(problem, new, Notes("the new placement"))
