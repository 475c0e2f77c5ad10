"""Proofs, before any search, that no placement survives some failure.

Each rests only on what the protected traffic that is not cut off must have afterwards: a suitable
server within reach for each VNF, enough copies to keep within `max_load`, and a quick enough way.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...errors import counted, some_of
from ...problem.catalogue import NO_NODE
from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from ...rules._rule import TOLERANCE
from ...units.readable import readable
from .demands import Demands
from .elements import Element, elements_of
from .latency_refusals import too_slow
from .remains import FAILED, Effect, Remains

_OR_UNPROTECT = "or give it `survive: false`"


def unsurvivable(problem: Problem) -> Iterator[str]:
    """Give the reasons of the first kind that has any. The other rules must have no misfits."""
    if not problem.options.survive or not problem.tables.is_protected.any():
        return
    remains = Remains(problem)
    elements = elements_of(problem.network, problem.options.survive, "--survive")
    demands = Demands(problem)
    proofs = _Proofs(problem, demands, remains, elements)
    for reasons in (
        proofs.nowhere_left(),
        proofs.too_few_instances(),
        proofs.too_little_left(),
        proofs.no_room_for_spares(),
        too_slow(problem, demands, remains, elements),
    ):
        if (first := next(reasons, None)) is not None:
            yield first
            yield from reasons
            return


class _Proofs:
    def __init__(
        self, problem: Problem, demands: Demands, remains: Remains, elements: list[Element]
    ) -> None:
        self._problem, self._demands, self._remains = problem, demands, remains
        self._catalogue, self._servers = problem.catalogue, problem.network.server_count
        self._failures = [(element, remains.effect(element.damage)) for element in elements]
        self._service_of, self._is_protected = (
            problem.inputs.service_of,
            problem.tables.is_protected,
        )

    def nowhere_left(self) -> Iterator[str]:
        """Some VNF has no suitable server within reach of its traffic."""
        demands, named = self._demands, set()
        fewest = demands.suitable.sum(axis=1).min()
        for element, effect in self._failures:
            if len(effect.outside) < fewest and not effect.parts_gateways:
                continue
            part, flows = self._remains.parts(effect), demands.flows_left(effect)
            anchor = np.maximum(demands.entry, demands.egress)[flows]
            reach = np.where(anchor == NO_NODE, FAILED, part[anchor])
            for where in np.unique(reach).tolist():
                is_near = (part != FAILED if where == FAILED else part == where)[: self._servers]
                has_none = ((demands.suitable & is_near).sum(axis=1) == 0)[demands.set_of]
                is_theirs = np.isin(self._service_of, demands.service[flows[reach == where]])
                for vnf in np.flatnonzero(has_none & is_theirs).tolist():
                    if (service := self._service_of[vnf]) not in named:
                        named.add(service)
                        yield (
                            f"If {element} fails, service {self._name(service)!r} has no server "
                            f"within reach that suits its VNF "
                            f"{self._problem.inputs.vnfs[vnf].name!r}. Add such a server "
                            f"elsewhere, {_OR_UNPROTECT}."
                        )

    def too_few_instances(self) -> Iterator[str]:
        """Wherever an instance is, some failure takes it."""
        needed, most = self._least_instances, self._problem.tables.max_instances
        for service in np.flatnonzero(
            self._is_protected & ((needed > most) | (most == 1))
        ).tolist():
            taker = self._takers[int(self._demands.is_anchored[service])].copy()
            for number, (_, effect) in self._cutting if needed[service] <= most[service] else ():
                if service not in effect.cut_services:
                    taker[effect.lost_servers(self._servers, is_anchored=False)] = number
            vnfs = slice(*self._problem.inputs.first_vnf[service : service + 2])
            for is_suitable in self._demands.suitable[np.unique(self._demands.set_of[vnfs])]:
                if (taker[is_suitable] >= 0).all():
                    left = max(needed[service] - 1, 1)
                    yield (
                        f"Service {self._name(service)!r} may have "
                        f"{counted(most[service], 'instance')}, but needs {left:,} after a "
                        "failure. Every server that could host one may be lost, as when "
                        f"{self._failures[taker[is_suitable][0]][0]} fails. Allow it "
                        f"{left + 1:,} instances, {_OR_UNPROTECT}."
                    )
                    break

    def too_little_left(self) -> Iterator[str]:
        """The servers that remain cannot hold the copies that the traffic then needs."""
        demands, capacity = self._demands, self._catalogue.capacity
        is_anchored = demands.is_anchored[self._is_protected].all()
        spare = self._spare(demands.copies(self._is_protected), np.ones(self._servers, bool))
        least_spare = spare[self._is_confined.any(axis=1)].min(axis=0)
        tried = [
            (element, effect, effect.lost_servers(self._servers, is_anchored))
            for element, effect in self._failures
        ]
        for element, effect, lost in sorted(tried, key=lambda failure: -len(failure[2])):
            if (capacity[lost].sum(axis=0) > least_spare).any():
                is_left = np.isin(np.arange(self._servers), lost, invert=True)
                copies = demands.copies(demands.shares_left(effect))
                yield from self._shortages(f"If {element} fails,", copies, is_left, "is left")

    def no_room_for_spares(self) -> Iterator[str]:
        """With the spare instances that the failures call for, the services do not fit at all."""
        instances = np.maximum(self._least_instances, self._problem.tables.min_instances)
        is_own = self._catalogue.vnfs["pool"] == NO_POOL
        of_pools = self._demands.copies(self._is_protected)
        of_pools += (of_pools > 0) & self._can_be_lost(np.zeros(len(is_own), int))
        copies = np.where(is_own, instances[self._service_of], of_pools)
        taker = self._takers.max(axis=0)
        if (taker >= 0).any():
            example = self._failures[taker[taker >= 0][0]][0]
            start = f"With spares for failures such as that of {example},"
            yield from self._shortages(start, copies, np.ones(self._servers, bool), "there is")

    @cached_property
    def _cutting(self) -> list[tuple[int, tuple[Element, Effect]]]:
        return [each for each in enumerate(self._failures) if _may_cut_off(each[1][1])]

    @cached_property
    def _takers(self) -> Ints:
        """By server, a failure that takes what runs there and cuts nothing off, or -1.

        The second row is for the services that are tied to some node.
        """
        takers = np.full((2, self._servers), -1)
        for number, (_, effect) in enumerate(self._failures):
            if not _may_cut_off(effect):
                for is_anchored in (False, True):
                    takers[int(is_anchored), effect.lost_servers(self._servers, is_anchored)] = (
                        number
                    )
        return takers

    def _can_be_lost(self, row: Ints) -> Flags:
        """By VNF: whether that row of `_takers` has a failure for each server that suits it."""
        suitable = self._demands.suitable
        is_exposed = np.array([~(suitable & (takers < 0)).any(axis=1) for takers in self._takers])
        return is_exposed[row, self._demands.set_of]

    @cached_property
    def _least_instances(self) -> Ints:
        """By service: enough for its traffic, and one more if a failure is sure to take one."""
        demands = self._demands
        can_be_lost = self._can_be_lost(demands.is_anchored[self._service_of].astype(int))
        loses_one = np.logical_or.reduceat(can_be_lost, self._catalogue.services["first_vnf"])
        return demands.instances(self._is_protected) + (loses_one & self._is_protected)

    @cached_property
    def _is_confined(self) -> Flags:
        """By mask and VNF: whether the VNF must be on that mask's servers."""
        allowed = self._catalogue.allowed
        within = np.array([~(allowed & ~mask).any(axis=1) for mask in allowed])
        return within[:, self._catalogue.vnfs["mask"]]

    def _spare(self, copies: Floats, is_left: Flags) -> Floats:
        """By mask and resource."""
        catalogue = self._catalogue
        offer = (catalogue.allowed & is_left) @ catalogue.capacity * (1 + TOLERANCE)
        return offer - (self._is_confined * copies) @ catalogue.demand

    def _shortages(self, start: str, copies: Floats, is_left: Flags, verb: str) -> Iterator[str]:
        tables, spare = self._problem.tables, self._spare(copies, is_left)
        for mask, column in np.argwhere(spare < 0)[:1].tolist():
            resource, demand, _ = tables.resources[column]
            amount = partial(readable, unit=self._problem.network.unit_of(resource), digits=4)
            needs, description = self._is_confined[mask] * copies * demand, tables.masks[mask][0]
            by_service: dict[str, float] = defaultdict(float)
            for vnf in np.flatnonzero(needs).tolist():
                by_service[self._name(self._service_of[vnf])] += needs[vnf]
            largest = sorted(by_service, key=lambda name: -by_service[name])
            yield (
                f"{start} the services ({some_of(largest, 3)}) need {amount(needs.sum())} of "
                f"{resource}{f' on servers {description}' * bool(description)}, "
                f"{amount(-spare[mask, column])} more than {verb}. Add servers, or give some "
                "services `survive: false`."
            )

    def _name(self, service: int) -> str:
        return self._problem.services[service].name


def _may_cut_off(effect: Effect) -> bool:
    return bool(len(effect.cut_services) or len(effect.cut_sources))
