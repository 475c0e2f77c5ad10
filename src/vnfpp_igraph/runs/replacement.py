"""A new run grows beside the one that it replaces, which stays whole until the new has a front."""

import logging
import shutil
from collections.abc import Sequence

import igraph

from ..errors import InfeasibleError, VnfppError
from ..problem.services import Service
from ..search.front.result import Result
from ..search.runner import Search
from .checkpoints import run_and_save
from .run_files import CHECKPOINT, MANIFEST
from .run_folder import RunFolder

_logger = logging.getLogger("vnfpp_igraph")


def begin(
    folder: RunFolder, graph: igraph.Graph, services: Sequence[Service], search: Search
) -> None:
    """Write a new run's inputs: in the folder, or in its replacement if it holds a run."""
    folder.complete_takeover()
    shutil.rmtree(folder.replacement.path, ignore_errors=True)
    if not (folder.path / MANIFEST).exists():
        folder.create(graph, services, search)
        return
    try:
        folder.replacement.path.mkdir()
        folder.replacement.create(graph, services, search)
    except BaseException:
        _give_up(folder)
        raise


def carry_out(search: Search, folder: RunFolder) -> Result:
    """Run the search last begun in the folder. Its front displaces any earlier run."""
    if not folder.has_replacement():
        return run_and_save(search, folder)
    try:
        result = run_and_save(search, folder.replacement)
    except VnfppError as error:
        if search.is_interrupted or (
            not isinstance(error, InfeasibleError)
            and (folder.replacement.path / CHECKPOINT).exists()
        ):
            folder.warn_of_replacement()
        else:
            _give_up(folder)
        raise
    folder.take_over()
    return result


def _give_up(folder: RunFolder) -> None:
    shutil.rmtree(folder.replacement.path, ignore_errors=True)
    _logger.info(f"The earlier run in {folder.path} stays as it was.")
