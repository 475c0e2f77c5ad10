"""Sets what a command asks for against what its folder already holds."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product

from .. import __version__
from ..errors import InputError
from .design import RunKey, StudySettings, Topology, Variant
from .jobs import Job, Run
from .summary import Summary, hypervolumes, summarise

_logger = logging.getLogger("vnfpp_igraph")


class Study:
    """`runs` holds every finished run, whether or not this command asks for it."""

    def __init__(
        self,
        settings: StudySettings,
        topologies: Iterable[Topology],
        variants: Sequence[Variant],
        instances: int,
        saved: Iterable[Run],
    ) -> None:
        self.settings, self.runs = settings, {run.key: run for run in saved}
        self._topologies = self._recognised(topologies)
        # Instance by instance, so that a study cut short is still balanced.
        self.wanted = [
            RunKey(network, variant, instance)
            for network, instance, variant in product(self._topologies, range(instances), variants)
        ]
        for version in sorted({run.version for run in self.runs.values()} - {__version__}):
            _logger.warning(f"Release {version} made some of the runs; this one's may differ.")

    def missing_jobs(self) -> list[Job]:
        load, settings_of = self.settings.load, self.settings.of_run
        return [
            Job(
                self._topologies[network],
                instance,
                load,
                settings_of(variant, instance),
                keywords=self.settings.keywords,
            )
            for network, variant, instance in self.wanted
            if (network, variant, instance) not in self.runs
        ]

    def summaries(self) -> list[Summary]:
        """Compare the wanted runs, which must all have finished."""
        scores = hypervolumes(self.runs.values())
        return [
            summarise([self.runs[key] for key in self.wanted if key.network == network], scores)
            for network in self._topologies
        ]

    def _recognised(self, topologies: Iterable[Topology]) -> dict[str, Topology]:
        """A network keeps its first name, and a name its first network."""
        names = {run.network: run.topology for run in self.runs.values()}
        recognised = {}
        for given in topologies:
            topology = given.known_as({d for d, name in names.items() if name == given.name})
            if topology.digest not in names and topology.name in names.values():
                raise InputError(
                    f"{topology.name} is not the network that this study ran under that name: the "
                    "file or the topology options have changed. Restore them, or choose another "
                    "--out."
                )
            name = names.setdefault(topology.digest, topology.name)
            if name != topology.name:
                _logger.info(f"{topology.name} is the same network as {name}, and is listed so.")
            recognised[topology.digest] = replace(topology, name=name)
        return recognised
