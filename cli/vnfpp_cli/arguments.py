"""The arguments of the commands that look at placements. A workbook or a run may fill several."""

import os
from collections.abc import Sequence
from typing import Any

import click

from .options import is_run
from .output import tell

SHORTHAND = (
    "A run folder stands for its network, its services or its recommended placement. SERVICES may "
    "be left out if TOPOLOGY is a run or a workbook with services."
)


def files_argument(*placements: str) -> Any:
    """Take TOPOLOGY [SERVICES] and the placements as `files`, with a path for every one."""

    def complete(context: click.Context, _: click.Parameter, given: Sequence[str]) -> list[str]:
        if context.resilient_parsing:
            return list(given)
        topology, *rest = given
        if not rest and len(placements) == 1 and is_run(topology):
            rest = [topology]
        if len(rest) == len(placements) and holds_services(topology):
            rest.insert(0, topology)
            if is_run(topology):
                tell(f"Note: {topology}: Took its services.")
        if len(rest) != 1 + len(placements):
            raise click.UsageError(
                f"Give TOPOLOGY SERVICES {' '.join(placements)}. {SHORTHAND}", context
            )
        return [topology, services_file(rest[0]), *rest[1:]]

    metavar = f"TOPOLOGY [SERVICES] {' '.join(placements)}"
    return click.argument("files", nargs=-1, required=True, metavar=metavar, callback=complete)


def holds_services(topology: str) -> bool:
    from vnfpp_igraph.formats.contents import is_workbook_with_services

    return is_run(topology) or is_workbook_with_services(topology)


def services_file(source: str) -> str:
    from vnfpp_igraph.runs.run_folder import SERVICES

    return os.path.join(source, SERVICES) if is_run(source) else source
