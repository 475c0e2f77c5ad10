"""Runs a search so that an accident loses little of it."""

import logging
import time
from collections.abc import Callable

from ..errors import VnfppError
from ..search.front.result import Result
from ..search.runner import Search, Snapshot
from .run_folder import RunFolder

_FIRST_INTERVAL = 2.0
_LONGEST_INTERVAL = 60.0
# Searching 25 times as long as saving leaves a margin under 5%.
_SEARCH_PER_SAVE = 25
_ASSUMED_BYTES_PER_SECOND = 200e6


class Checkpoints:
    """Saves a search after a generation, when a checkpoint is due."""

    def __init__(self, folder: RunFolder, clock: Callable[[], float] = time.perf_counter) -> None:
        self._folder, self._clock = folder, clock
        self._started = self._last_save = clock()
        self._seconds_per_byte = 1 / _ASSUMED_BYTES_PER_SECOND
        self._has_warned = False

    def __call__(self, search: Search) -> None:
        now, snapshot = self._clock(), search.snapshot
        interval = min(max(_FIRST_INTERVAL, (now - self._started) / 20), _LONGEST_INTERVAL)
        if snapshot is None or now - self._last_save < interval:
            return
        size = _size_of(snapshot)
        if now - self._last_save >= _SEARCH_PER_SAVE * size * self._seconds_per_byte:
            self.save(snapshot)
            self._last_save = self._clock()
            self._seconds_per_byte = (self._last_save - now) / size

    def save(self, snapshot: Snapshot) -> None:
        """A full disk is no reason to give up the search: it may have room again by the end."""
        try:
            self._folder.write_checkpoint(snapshot)
        except VnfppError as error:
            if not self._has_warned:
                logging.getLogger("vnfpp_igraph").warning(f"{error} Any earlier checkpoint stays.")
            self._has_warned = True


def run_and_save(search: Search, folder: RunFolder) -> Result:
    """Run a search to its end or interruption, and write its checkpoint and front."""
    folder.remove_leftovers()
    checkpoints = Checkpoints(folder)
    search.run(checkpoints)
    if search.snapshot:
        checkpoints.save(search.snapshot)
    result = search.result()
    folder.write_result(result)
    folder.write_manifest(search, finished=not search.is_interrupted)
    return result


def _size_of(snapshot: Snapshot) -> int:
    genotypes = [*snapshot.genotypes, *snapshot.progress.archive.genotypes]
    return 100_000 + sum({id(genes): genes.nbytes for genes in genotypes}.values())
