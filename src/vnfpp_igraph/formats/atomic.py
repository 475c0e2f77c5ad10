"""Write a file whole or not at all."""

import errno
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, VnfppError
from .text_safety import terminal_text

FilePath = str | os.PathLike[str]

_OPEN_STREAM = re.compile(r"/dev/std(out|err)|/(dev|proc/\w+)/fd/\d+")
_UNFINISHED = ".vnfpp.tmp"
_REMEDIES = {
    errno.ENOENT: "Create its folder, or choose another path.",
    errno.ENOSPC: "Free some space and try again.",
    errno.EDQUOT: "Free some space and try again.",
    errno.EFBIG: "Raise the limit on file size (ulimit -f), or use another disk.",
    errno.EISDIR: "Give the name of a file.",
}


def checked_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"The path is {path!r:.80}; give the name of a file.")
    return Path(path)


def is_stream(path: Path) -> bool:
    """Tell whether something other than a regular file is there, which writing cannot replace."""
    if _OPEN_STREAM.fullmatch(os.path.abspath(path)):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` once the block ends without an error.

    A symbolic link is followed. A device, a pipe or an open stream such as `/dev/stdout` cannot be
    replaced, so it is written directly.
    """
    path = checked_path(path)
    with naming_faults_of(path):
        if is_stream(path):
            with open(path, "ab") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(path))) as file:
                yield file


@contextmanager
def naming_faults_of(path: FilePath) -> Iterator[None]:
    """Blame the file for a full disk, and the like, while it is made."""
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Choose another path.")
        raise VnfppError(
            f"Cannot write {terminal_text(str(path))}: {error.strerror or error}. {remedy}"
        ) from error


def write_text(path: FilePath, text: str) -> None:
    """Write `text` atomically, as UTF-8."""
    data = encoded(text, path)
    with atomic_write(path) as file:
        file.write(data)


def encoded(text: str, path: FilePath) -> bytes:
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        near = text[max(error.start - 20, 0) : error.end + 20]
        raise InputError(
            f"Cannot write {path}: {near!r} is not valid Unicode; rename it."
        ) from None


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only")
    _remove_leftovers(target.parent)
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}{_UNFINISHED}")
    try:
        with _created(temporary) as file:
            with suppress(OSError):
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if sys.platform == "win32":  # It renames no open file.
                file.close()
            os.replace(temporary, target)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
    sync_folder(target.parent)


def _created(path: Path) -> BinaryIO:
    """Return a new file, which is locked for as long as it is open and this process lives."""
    while True:
        file = open(path, "xb")  # noqa: SIM115
        with suppress(OSError):  # Where there are no locks, no leftover is removed either.
            _lock(file, waits=True)
        if path.exists():  # Another writer may have taken it for a leftover just before the lock.
            return file
        file.close()


def _remove_leftovers(folder: Path) -> None:
    """Delete the unfinished files of writers that were killed."""
    with suppress(OSError):
        for path in folder.glob(f".*{_UNFINISHED}"):
            if path.is_file():
                with suppress(OSError), open(path, "r+b") as file:
                    _lock(file, waits=False)
                    path.unlink()


def _lock(file: BinaryIO, waits: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))


def sync_folder(path: Path) -> None:
    """Make a rename survive a power cut. Not every system can sync a folder."""
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
