"""Keeps kernels' machine code on disk. Whatever goes wrong here costs only a compilation.

numba's own cache sees changes in a kernel's own file only, trusts what it reads, and has an index
that two processes can leave pointing at each other's code. Here a kernel is one file, named after
all that went into it, with a checksum. Saving one removes those that have long gone unused.
"""

import hashlib
import logging
import os
import pickle
import pkgutil
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from .fingerprints import fingerprint

_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")
# The modules that decide how functions are compiled.
_COMPILER = ("decorators.py", "linking.py", "pipelines.py", "references.py")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_DAY = 86_400
_DAYS_KEPT = 30
_OWN_FILE = re.compile(r"\w+-[0-9a-f]{32}\.(nbc|[0-9a-f]{12}\.tmp)")

_logger = logging.getLogger("vnfpp_igraph")


class KernelCache(NullCache):
    """Stands in for the cache of one dispatcher, which calls it under the compiler's lock."""

    on_miss: ClassVar[Callable[[], None] | None] = None
    _has_warned = False

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._compiler_source = _compiler_digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature)
        for folder in self._folders():
            # Unpickling can raise anything.
            with suppress(Exception):
                stored = (folder / name).read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, payload):
                    _note_use(folder / name)
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        _explain_the_wait()
        if KernelCache.on_miss:
            KernelCache.on_miss()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return  # It holds addresses in this process.
        name, payload = self._file_name(signature), dumps(compiled._reduce())
        failures = []
        for folder in self._folders():
            try:
                _write_whole(folder / name, _checksum(name, payload) + payload)
                return _remove_unused(folder)
            except OSError as error:
                failures.append(f"{folder} ({error.strerror or error})")
        if not KernelCache._has_warned:
            KernelCache._has_warned = True
            _logger.warning(
                f"Cannot keep the compiled kernels in {failures[0]}, so the next run will compile "
                "them again. Set NUMBA_CACHE_DIR to a folder that can be written."
            )

    def _file_name(self, signature: Any) -> str:
        key = fingerprint(
            self._dispatcher,
            signature,
            self._compiler_source,
            self._dispatcher.targetctx.codegen().magic_tuple(),  # the processor
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            tuple(getattr(numba.config, name) for name in _SETTINGS),
        )
        return f"{self._dispatcher.__name__}-{key[:32]}.nbc"

    def _folders(self) -> list[Path]:
        """The user's cache, and failing that the place of Python's own compiled files."""
        beside_source = Path(self._dispatcher.py_func.__code__.co_filename).parent / "__pycache__"
        chosen = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME")
        try:
            return [Path(chosen or Path.home() / ".cache") / "vnfpp-igraph", beside_source]
        except RuntimeError:  # This user has no home.
            return [beside_source]


@cache
def _compiler_digest() -> str:
    try:
        return fingerprint(*(pkgutil.get_data(__package__, name) for name in _COMPILER))
    except OSError:
        return ""  # A frozen program has no source to edit.


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _note_use(path: Path) -> None:
    """Many file systems do not record reading."""
    with suppress(OSError):
        if path.stat().st_mtime < time.time() - _DAY:
            os.utime(path)


def _remove_unused(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.iterdir():
            with suppress(OSError):  # Another process may be doing the same.
                is_ours = _OWN_FILE.fullmatch(path.name)
                if is_ours and path.stat().st_mtime < time.time() - _DAYS_KEPT * _DAY:
                    path.unlink()


@cache
def _explain_the_wait() -> None:
    _logger.info("Compiling kernels, which can take a minute. Later runs reuse them.")
