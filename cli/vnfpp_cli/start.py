"""The entry point. It imports almost nothing, so that it hears Ctrl-C from the start."""

import os
import sys

from . import INTERRUPTED


def main() -> None:
    interrupts: list[object] = []
    try:
        _record_interrupts(interrupts)
        _prepare_process()
        from .commands import cli

        cli(prog_name="vnfpp")
    except SystemExit as ending:
        # Interrupted while reading the options, click exits with 1, which here means infeasible.
        sys.exit(INTERRUPTED if interrupts and ending.code else ending.code)
    except BaseException as error:
        # A library that is interrupted as it loads may raise an error of its own.
        if not interrupts and not isinstance(error, KeyboardInterrupt):
            raise
        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)


def _record_interrupts(interrupts: list[object]) -> None:
    import signal

    def record(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, record)


def _prepare_process() -> None:
    # Our threads do the work, and the linear algebra library's would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # igraph imports matplotlib whenever it can, which takes half a second that no command needs.
    if "matplotlib" not in sys.modules:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
