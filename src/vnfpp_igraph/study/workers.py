"""A study's runs, as work for local processes or a Dask cluster."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ..network.generators import fat_tree
from ..workers import Work
from .plan import Topology
from .runs import Job, Run, perform

_CARRY_ON = "The finished runs are saved, and the same command carries on."


def work_of(jobs: Sequence[Job], keep: Callable[[Run], None]) -> Work[Job, Run]:
    return Work(jobs, perform, keep, partial(_compile_kernels, jobs), _CARRY_ON)


def _compile_kernels(jobs: Sequence[Job]) -> None:
    """Make one tiny run of each kind."""
    tiny = Topology.of("", fat_tree(4))
    for job in {(job.settings.encoding, job.settings.search): job for job in jobs}.values():
        perform(Job(tiny, 0, 0.5, replace(job.settings, evaluations=1)))
