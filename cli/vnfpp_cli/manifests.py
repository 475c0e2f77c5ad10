"""Kubernetes manifests: the options of `export` and `plan` that shape them, and a plan's waves."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import InputError, counted

from .options import Command
from .output import tell

if TYPE_CHECKING:
    import igraph

    from vnfpp_igraph import Plan, Service
    from vnfpp_igraph.formats.kubernetes.manifest import ManifestOptions
    from vnfpp_igraph.formats.kubernetes.read_back import Deployed
    from vnfpp_igraph.problem.problem import Problem

_OPTIONS = (
    ("namespace", "NAME", "the namespace of every object."),
    ("guaranteed", None, "set limits equal to requests, and mount huge pages."),
    ("template", "FILE", "your own Deployments, one named after each VNF."),
    ("steering", None, "add a ConfigMap of the instances and their weights."),
)


def manifest_options(command: Command) -> Command:
    for name, metavar, text in reversed(_OPTIONS):
        how: dict[str, Any] = {"metavar": metavar} if metavar else {"is_flag": True}
        command = click.option(f"--{name}", help=f"Kubernetes: {text}", **how)(command)
    return command


def take_manifest_options(options: dict[str, Any], file_format: str | None) -> "ManifestOptions":
    """Remove them from a command's options."""
    from vnfpp_igraph.formats.kubernetes.manifest import ManifestOptions

    given = {name: options.pop(name) for name, *_ in _OPTIONS}
    for name in given if file_format != "kubernetes" else ():
        if given[name]:
            raise click.UsageError(f"--{name} shapes a manifest; give it with --format kubernetes.")
    return ManifestOptions(**given)


def write_plan(
    plan: "Plan",
    problem: "Problem",
    graph: "igraph.Graph",
    services: Sequence["Service"],
    old: str,
    options: "ManifestOptions",
    output: str,
) -> None:
    """`services` are as they were stated, and `old` is the path of the running placement."""
    from vnfpp_igraph.formats.kubernetes.manifest import ManifestWriter
    from vnfpp_igraph.network.notes import Notes
    from vnfpp_igraph.plans.waves import fitted_to, waves_of, write_waves
    from vnfpp_igraph.problem.pools import with_named_pools

    deployed, notes = _deployed(old, problem), Notes(output)
    services = with_named_pools(services, problem.options.pool)
    writer = ManifestWriter(services, graph, notes, fitted_to(deployed, options, old))
    paths = write_waves(
        waves_of(plan, problem, deployed, writer, Notes(old)), plan.interrupted, output
    )
    order = " Apply each once the one before is ready, and without --prune." * bool(paths)
    tell(f"Wrote {counted(len(paths), 'wave')} to {output}.{order}")


def _deployed(path: str, problem: "Problem") -> "Deployed":
    """Return the running Deployments. Unless the file lists them, they are as `export` writes."""
    from vnfpp_igraph.formats.kubernetes.deployments import deployments_of
    from vnfpp_igraph.formats.kubernetes.read_back import Deployed, deployed_in
    from vnfpp_igraph.formats.tables.workbook import text_or_workbook
    from vnfpp_igraph.network.notes import Notes
    from vnfpp_igraph.runs.run_folder import read_run

    running, quiet = problem.replanning.running, Notes(path, is_quiet=True)
    assert running is not None
    if os.path.isdir(path):
        return Deployed(deployments_of(running.placement, read_run(path)._problem.services))
    text = text_or_workbook(path, quiet)
    if isinstance(text, str) and (deployed := deployed_in(text, problem.services, quiet)):
        return deployed
    if running.retired or (problem.pools.names and not running.placement.pools):
        raise InputError(
            f"{path} is of other chains or pools than the services, so the names of its "
            "Deployments are unknown. Give its manifest or its pods in its place."
        )
    return Deployed(deployments_of(running.placement, problem.services))
