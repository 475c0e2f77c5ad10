"""Advice for a service with sources, where an instance only helps if it is among the nearest."""

import math
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...errors import counted, some_of
from ...network.domains import domains_of
from ...network.network import TIE
from ...network.values import folded
from ...problem.problem import Problem
from ...rules._rule import TOLERANCE
from ...units.readable import percent
from .loads import used_by_copies
from .tracing import Trace


class NearestAdvice:
    """Loads are those of one kind of VNF, with nothing lost. A new instance has the weight 1."""

    def __init__(self, problem: Problem, trace: Trace, comfortable: float) -> None:
        self._problem, self._trace, self._comfortable = problem, trace, comfortable

    def relief(self, copy: int) -> str:
        """Say what would take traffic off a placed VNF: one instance more, or some fewer."""
        problem, trace, kind = self._problem, self._trace, self._trace.vnf_kind[copy]
        number, vnf = problem.inputs.service_of[kind], problem.catalogue.vnfs[kind]
        service, row = problem.services[number], problem.catalogue.services[number]
        sources = problem.catalogue.sources[row["first_source"] : row["end_source"]]
        offered = sources["rate"] * vnf["gain"] / vnf["service_rate"]
        is_entry = trace.vnf_kind == row["first_vnf"]
        entries, names = trace.vnf_server[is_entry], problem.network.names
        own = int(np.flatnonzero(trace.vnf_instance[is_entry] == trace.vnf_instance[copy])[0])
        by_row = problem.anycast.weights[:, sources["column"]]
        weights = by_row[problem.anycast.row_of[entries]]
        is_nearest, shares = _nearest(weights), trace.instance_weight[trace.vnf_instance[is_entry]]
        now = _loads(is_nearest, shares, offered)[own] * (1 - TOLERANCE)

        # By row of the table: the fuller of this instance and a new one there.
        least, ties = weights.min(axis=0), shares @ is_nearest
        is_nearer = by_row * (1 + TIE) < least
        joins = ~is_nearer & (by_row <= least * (1 + TIE))
        shared = ~is_nearer / (ties + joins)
        added = np.maximum(
            (is_nearer + joins * shared) @ offered, shares[own] * is_nearest[own] * shared @ offered
        )
        added = np.where(self._has_room(row["first_vnf"]), added[problem.anycast.row_of], math.inf)
        is_capped = len(entries) >= (service.max_instances or math.inf)

        is_twin = (is_nearest == is_nearest[own]).all(axis=1)
        rest, removed = weights[~is_twin], math.inf
        if len(rest) >= service.min_instances:
            removed = _loads(_nearest(rest), shares[~is_twin], offered).max()
        best = int(added.argmin())
        if removed < now and (is_capped or added[best] > max(removed, self._comfortable)):
            fed = some_of([names[node] for node in sources["node"][is_nearest[own]]], 3)
            twins = len(entries) - len(rest) - 1
            who = f"It and {counted(twins, 'other')} as near draw" if twins else "It draws"
            return (
                f"{who} all the traffic of {fed}, which goes to the nearest instance. "
                f"Remove {'them' if twins else 'it'}, to leave {counted(len(rest), 'instance')} "
                f"at {percent(removed)} at most"
            )
        count = f"{len(entries):,} now" + f"; max_instances is {service.max_instances}" * is_capped
        if added[best] < now:
            return (
                f"Add an instance that starts on {names[best]!r} ({count}), which is near enough "
                f"to its sources to bring it down to {percent(added[best])} at most"
            )
        return (
            "No server near enough to share its sources can take another instance. "
            f"Make room for one there ({count})"
        )

    def _has_room(self, vnf: int) -> Flags:
        problem, trace = self._problem, self._trace
        has_room = problem.tables.suitable_servers(vnf, TOLERANCE)
        for resource, used in zip(problem.tables.resources, self._used.T, strict=True):
            has_room &= used + resource.demand[vnf] <= resource.capacity * (1 + TOLERANCE)
        number = problem.inputs.service_of[vnf]
        if spread := problem.services[number].spread:
            domain: Ints = np.arange(len(has_room))
            if isinstance(spread, str) and folded(spread) != "server":
                domain = domains_of(problem.network, spread, "spread").of_server
            taken = trace.vnf_server[problem.inputs.service_of[trace.vnf_kind] == number]
            has_room &= ~np.isin(domain, domain[taken])
        return has_room

    @cached_property
    def _used(self) -> Floats:
        return used_by_copies(self._problem, self._trace)


def _nearest(weights: Floats) -> Flags:
    """By instance and source."""
    return weights <= weights.min(axis=0) * (1 + TIE)


def _loads(is_nearest: Flags, shares: Floats, offered: Floats) -> Floats:
    return shares * (is_nearest @ (offered / (shares @ is_nearest)))
