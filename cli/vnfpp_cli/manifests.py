"""The options of `export` and `plan` that shape Kubernetes manifests."""

from typing import TYPE_CHECKING, Any

import click

from .options import Command

if TYPE_CHECKING:
    from vnfpp_igraph.formats.kubernetes.manifest import ManifestOptions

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
