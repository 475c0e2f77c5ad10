"""Keeps `-o` from destroying a user's own file, or part of a run or a study."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vnfpp_igraph.errors import InputError

if TYPE_CHECKING:
    from vnfpp_igraph.formats.contents import Contents

overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace FILE even if it is your own, or part of a run."
)
_REMEDY = "Write to another file, or replace it with --overwrite."


def check_replaceable(output: str, same_kind: "Contents | None" = None) -> None:
    """`same_kind` is what the command itself writes, and so may replace."""
    from vnfpp_igraph.formats.atomic import checked_path, is_stream
    from vnfpp_igraph.formats.contents import contents_of
    from vnfpp_igraph.runs.run_files import run_owning
    from vnfpp_igraph.study.study_files import study_owning

    path = checked_path(output)
    if is_stream(path):
        return
    # A run's file may be a link to elsewhere, and another file a link into a run.
    for spelling in (Path(os.path.abspath(path)), Path(os.path.realpath(path))):
        for kind, folder in (("run", run_owning(spelling)), ("study", study_owning(spelling))):
            if folder:
                raise InputError(f"{output} is part of the {kind} in {folder}. {_REMEDY}")
    contents = contents_of(path) if os.path.exists(path) else None
    if contents and contents != same_kind:
        raise InputError(f"{output} holds {contents.value}. {_REMEDY}")
