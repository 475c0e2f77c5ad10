"""The runs of a study: the job that a worker gets, and the record that it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .. import __version__
from ..arrays import Floats
from ..errors import InfeasibleError
from ..model.objectives import OBJECTIVES
from ..network.generators import fat_tree
from ..network.notes import Notes
from ..problem.options import ModelKeywords
from ..problem.problem import Problem
from ..problem.workload import random_services
from ..search.runner import Progress, Search
from ..search.settings import Settings
from ..workers import Work, check_release
from .design import RunKey, Topology, Variant

_CARRY_ON = "The finished runs are saved, and the same command carries on."


@dataclass(frozen=True)
class Job:
    """All that a run needs, so that its worker reads no file."""

    topology: Topology
    instance: int
    load: float
    settings: Settings
    version: str = __version__
    keywords: ModelKeywords = field(default_factory=lambda: ModelKeywords())


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run. Its front has no rows if it found nothing feasible."""

    topology: str
    network: str
    instance: int
    settings: Settings
    version: str
    servers: int
    services: int
    evaluations: int
    setup_seconds: float
    search_seconds: float
    front: Floats

    @property
    def key(self) -> RunKey:
        variant = Variant(self.settings.algorithm, self.settings.encoding, self.settings.search)
        return RunKey(self.network, variant, self.instance)


def perform(job: Job) -> Run:
    """Draw the job's workload and search, on one thread."""
    check_release(job.version)
    graph = job.topology.graph
    services = random_services(graph, job.load, seed=job.settings.seed)
    notes = Notes(job.topology.name, is_quiet=True)
    problem = Problem.from_prepared(graph, services, job.keywords, notes, notes)
    try:
        search = Search(problem, job.settings, workers=1)
    except InfeasibleError:
        progress, setup_seconds = Progress(), 0.0
    else:
        search.run()
        progress, setup_seconds = search.progress, search.setup_seconds
    return Run(
        topology=job.topology.name,
        network=job.topology.digest,
        instance=job.instance,
        settings=job.settings,
        version=__version__,
        servers=graph.vs["role"].count("server"),
        services=len(services),
        evaluations=progress.evaluations,
        setup_seconds=setup_seconds,
        search_seconds=progress.seconds,
        front=np.array(progress.archive.scores[:, OBJECTIVES]),
    )


def work_of(jobs: Sequence[Job], keep: Callable[[Run], None]) -> Work[Job, Run]:
    return Work(jobs, perform, keep, partial(_compile_kernels, jobs), _CARRY_ON)


def _compile_kernels(jobs: Sequence[Job]) -> None:
    """Make one tiny run of each kind."""
    tiny = Topology.of("", fat_tree(4))
    for job in {(job.settings.encoding, job.settings.search): job for job in jobs}.values():
        perform(Job(tiny, 0, 0.5, replace(job.settings, evaluations=1)))
