"""Tells whether vnfpp wrote an existing file, so that an output need not destroy anything else."""

import os
import re
import zipfile
from enum import Enum
from itertools import chain, islice
from pathlib import Path

from ..errors import InputError
from ..network.notes import Notes
from .placement import WRITTEN_HEADERS
from .service_files.service_table import SERVICES_SHEET
from .tables.csv_text import table_text
from .tables.workbook import Workbook, text_or_workbook


class Contents(Enum):
    """The values are for messages."""

    WRITTEN_TOPOLOGY = "a topology"
    DRAWN_SERVICES = "services"
    WORKBOOK = "a workbook that is more than a placement"
    OTHER = "something that vnfpp did not export or generate"


_HEAD = 2**16
# How our writers begin, and an attribute that they always give.
_WRITTEN_TOPOLOGY = re.compile(
    r'(?s)(<\?xml [^\n]*\n<graphml xmlns="[^"]*">\n  <key id="[^"]*" for="node" '
    r"|graph \[\n  directed \d\n.*?  node \[ id 0 label "
    r'|\{\n  "directed": \w+,\n  "multigraph".*?\n    \{"id": ).*?active_power'
)
_MANIFEST = re.compile(r"# Written by vnfpp export\b")
_PLACEMENT = re.compile(
    "|".join(re.escape(table_text(header, [])) for header in WRITTEN_HEADERS)
    + r'|\{\n  "format_version": \d+,[^[]{0,400}"(instances|pools)":'
)
# The first VNF of `random_services`, as our writers spell it in CSV, JSON and YAML.
_DRAWN = re.compile(
    r"service,arrival_rate,vnf,size,service_rate,queue_length(,packet_size)?\nsvc0,[^,]++,f0,"
    r"""|\W*+format_version\W++1\W++services\W++name\W++svc0\W++arrival_rate"""
    r"[^v]++vnfs\W++name\W++f0\b"
)


def contents_of(path: Path) -> Contents | None:
    """Return None for an empty file, or an export. It goes by how the file starts."""
    try:
        content = text_or_workbook(path, Notes(str(path), is_quiet=True), may_be_empty=True)
        return _in_workbook(content) if isinstance(content, Workbook) else _in_text(content)
    except InputError:
        return Contents.OTHER


def is_workbook_with_services(source: str) -> bool:
    if not (os.path.isfile(source) and zipfile.is_zipfile(source)):
        return False
    notes = Notes(source, is_quiet=True)
    book = text_or_workbook(source, notes)
    return isinstance(book, Workbook) and SERVICES_SHEET.find(book, notes) is not None


def _in_workbook(book: Workbook) -> Contents | None:
    """Only a sheet by itself, as we write it, may be replaced."""
    if book.hidden or book.titles not in (["placement"], ["services"]):
        return Contents.WORKBOOK
    header, *rows = islice(chain(book.sheet(book.titles[0]).rows.values(), [[]]), 2)
    if _PLACEMENT.match(head := table_text(header, rows)):
        return None
    return Contents.DRAWN_SERVICES if _DRAWN.match(head) else Contents.WORKBOOK


def _in_text(text: str) -> Contents | None:
    head = text[:_HEAD]
    if not text.strip() or _PLACEMENT.match(head) or _MANIFEST.match(head):
        return None
    if _WRITTEN_TOPOLOGY.match(head):
        is_export = all(f'for="node" attr.name="{name}"' in head for name in ("vnfs", "busy"))
        return None if is_export else Contents.WRITTEN_TOPOLOGY
    return Contents.DRAWN_SERVICES if _DRAWN.match(head) else Contents.OTHER
