"""The report: one HTML page that needs nothing else."""

import os
import shlex
from datetime import datetime
from importlib.resources import files
from pathlib import Path

import jinja2

from .. import __version__
from ..errors import InputError
from ..formats.atomic import FilePath, write_text
from ..formats.text_safety import terminal_text
from ..search.front.result import Result
from .content import page_data
from .encoding import JSON_OPTIONS


def write_report(result: Result, path: FilePath) -> None:
    """Write a page for exploring the front and its placements. It works offline."""
    if not isinstance(result, Result):
        raise InputError("result must be a Result, from solve or read_run.")
    write_text(path, report_html(result))


def report_html(result: Result, run: Path | None = None) -> str:
    """Return the page. `run` is the folder to export from."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = JSON_OPTIONS
    return environment.from_string(_asset("page.html.jinja")).render(
        asset=_asset,
        version=__version__,
        date=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
        name=terminal_text(run.resolve().name) if run else None,
        result=result,
        trade_off=result._trade_off(),
        settings=result._settings,
        network=result._network,
        problem=result._problem,
        service_count=len(result._services),
        data={**page_data(result), "command": _export_command(run)},
    )


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _export_command(run: Path | None) -> str | None:
    """Return the command that exports a placement, up to its id."""
    if run is None:
        return None
    folder = os.path.join(os.curdir, run) if str(run).startswith("-") else str(run)
    return f"vnfpp export {shlex.quote(folder)} --solution"
