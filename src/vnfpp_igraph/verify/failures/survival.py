"""The rule `survive`: after each failure, all traffic that is not cut off keeps its limits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ...arrays import Floats, Ints
from ...errors import counted, some_of
from ...model.scoring import VIOLATION
from ...network.notes import Notes
from ...problem.catalogue import Catalogue, with_traffic
from ...problem.problem import Problem
from ...rules import FailedPart, Violation
from ...rules.bandwidth import Bandwidth
from .aftermath import Aftermath, Assessor, stranded_sources
from .elements import Damage, Element, elements_of
from .orbits import Symmetry
from .rescoring import Rescorer, Scene

_LIMITS = ("max_latency", "max_loss")


@dataclass(frozen=True)
class Breach:
    """A failure that is not survived. Its services are protected ones, by number."""

    element: Element
    down: list[int]  # some of their traffic reaches no instance, although it is not cut off
    over: list[int]  # the others that break `max_latency`, `max_loss` or `max_load`
    links: dict[tuple[int, int], float]  # the overloaded ones, from and to: their utilisation
    violations: list[Violation] = field(repr=False)


class SurvivalCheck:
    """One thread's check of a problem's layouts. Keep it: it remembers what failures do."""

    def __init__(self, problem: Problem) -> None:
        self._problem, kinds = problem, problem.options.survive
        self.elements = elements_of(problem.network, kinds, "--survive") if kinds else []
        self._is_protected, table = problem.tables.is_protected, problem.catalogue.services
        self._has_limits = np.isfinite([table[key] for key in _LIMITS]).any(axis=0)
        self._has_limits &= self._is_protected
        self._rescorer = Rescorer(problem, self._lenient_catalogue(), not self._has_limits.any())
        self._assessor = Assessor(problem, self._rescorer)
        self._symmetry = Symmetry(problem.network, problem.fabric.queue_of, self.elements)

    def breaches(
        self, layout: Ints, most: int | None = None, among: Iterable[Element] | None = None
    ) -> list[Breach]:
        """List in order the `elements`, or the first `most`, whose failure is not survived.

        It tries only those `among` them, if they are given.
        """
        return list(islice(self._breaches(layout, self.elements if among is None else among), most))

    def scale_traffic(self, factors: Floats | float) -> None:
        """From now on, check with the problem's traffic times these factors, by service."""
        self._rescorer.set_traffic(with_traffic(self._lenient_catalogue(), factors))

    def violations(self, layout: Ints) -> list[Violation]:
        return [violation for breach in self.breaches(layout) for violation in breach.violations]

    def cutting_off(self) -> list[tuple[Element, int]]:
        """List the failures that cut protected traffic off, each with its number of services."""
        remains, found = self._rescorer.remains, []
        for element in self.elements:
            effect = remains.effect(self._symmetry.example(element.damage))
            cut = np.append(effect.cut_services, remains.source_service[effect.cut_sources])
            if services := len(np.unique(cut[self._is_protected[cut]])):
                found.append((element, services))
        return found

    def note_cut_off(self) -> None:
        if names := [f"{element.kind} {element.name}" for element, _ in self.cutting_off()]:
            Notes("--survive").inform(
                f"No placement can help traffic that is cut off, so it is left out of "
                f"{counted(len(names), 'failure')}: {some_of(names, 5)}."
            )

    def _lenient_catalogue(self) -> Catalogue:
        """By this one, the scorer finds a violation only where a failure may not be survived."""
        table = self._problem.catalogue.services.copy()
        table["min_instances"], table["max_instances"] = self._is_protected, 2**31 - 1
        for key in (*_LIMITS, "max_share"):
            table[key][~self._is_protected] = np.inf
        table.setflags(write=False)
        return self._problem.catalogue._replace(services=table)

    def _breaches(self, layout: Ints, elements: Iterable[Element]) -> Iterator[Breach]:
        self._rescorer.take(layout)
        known: dict[Damage | bytes, Aftermath | None] = {}
        for element in elements:
            example = self._symmetry.example(element.damage)
            if example not in known:
                scene = self._rescorer.scene(example)
                key = example if scene.key is None else scene.key
                if key not in known:
                    known[key] = (
                        None if self._breaks_nothing(scene) else self._assessor.aftermath(scene)
                    )
                known[example] = known[key]
            if (aftermath := known[example]) and (breach := self._breach(element, aftermath)):
                yield breach

    def _breaks_nothing(self, scene: Scene) -> bool:
        """Most failures are survived, and the scorer's one figure says so quickly."""
        with self._rescorer.during(scene) as damaged:
            if damaged.score(self._rescorer.survivors(scene.is_gone), by_service=False)[VIOLATION]:
                return False
            if not scene.effect.parts_gateways:
                return True
            stranded = np.count_nonzero(stranded_sources(damaged.scorer))
            return stranded == len(scene.effect.cut_sources)

    def _breach(self, element: Element, aftermath: Aftermath) -> Breach | None:
        problem, reasons = self._problem, aftermath.over | aftermath.lost
        if not aftermath.is_settled:
            for number in set(np.flatnonzero(self._has_limits).tolist()) - set(aftermath.down):
                name = problem.services[number].name
                reasons.setdefault(number, f"The traffic rates of service {name!r} do not settle.")
        services = sorted(number for number in reasons if self._is_protected[number])
        links = self._overloaded(element, aftermath)
        if not services and not links:
            return None
        faults = [(reasons[number], problem.services[number].name) for number in services]
        bandwidth = Bandwidth(problem.inputs)
        overloads = [bandwidth.overload(*ends, share).message for ends, share in links.items()]
        failure, start = FailedPart(element.kind, element.name), f"If {element} fails, "
        return Breach(
            element,
            [number for number in services if number in aftermath.lost],
            [number for number in services if number not in aftermath.lost],
            links,
            [
                Violation("survive", start + _as_clause(text), service, failure=failure)
                for text, service in (*faults, *((text, None) for text in overloads))
            ],
        )

    def _overloaded(self, element: Element, aftermath: Aftermath) -> dict[tuple[int, int], float]:
        """Each link in its fuller direction."""
        counts, links = aftermath.carries_protected, dict[tuple[int, int], float]()
        ends = self._symmetry.counterparts(aftermath.overloaded[counts], element.damage).tolist()
        for (one, other), share in zip(ends, aftermath.utilisation[counts].tolist(), strict=True):
            if (other, one) not in links:
                links.setdefault((one, other), share)
        return links


def _as_clause(sentence: str) -> str:
    return sentence if sentence.startswith("VNF") else sentence[0].lower() + sentence[1:]
