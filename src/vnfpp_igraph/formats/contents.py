"""Tells what an existing file holds, so that an output need not destroy an input.

It goes by the look of the text, since an input with a mistake in it is still worth keeping.
"""

import os
import re
import zipfile
from enum import Enum
from itertools import chain, islice
from pathlib import Path

from ..errors import InputError
from ..network.notes import Notes
from .placement import has_placement_header
from .service_files.service_table import SERVICES_SHEET, has_rates_header, has_service_header
from .tables.csv_text import table_text
from .tables.workbook import Workbook, text_or_workbook
from .topologies.gml import looks_like_gml
from .topologies.link_table import LINKS
from .topologies.node_table import NODES


class Contents(Enum):
    """The values are for messages."""

    TOPOLOGY = "a topology that vnfpp did not write"
    WRITTEN_TOPOLOGY = "a topology"
    SERVICES = "services that vnfpp did not draw"
    DRAWN_SERVICES = "services"
    NODES = "a list of nodes"
    WORKBOOK = "a workbook that is more than a placement"
    UNREADABLE = "something that cannot be read as text"


_HEAD = 2**16
# How our writers begin, and an attribute that they always give.
_WRITTEN_TOPOLOGY = re.compile(
    r'(?s)(<\?xml [^\n]*\n<graphml xmlns="[^"]*">\n  <key id="[^"]*" for="node" '
    r"|graph \[\n  directed \d\n.*?  node \[ id 0 label "
    r'|\{\n  "directed": \w+,\n  "multigraph".*?\n    \{"id": ).*?active_power'
)
_MANIFEST = re.compile(r"# Written by vnfpp export\b")
_CLUSTER = re.compile(r"""\b(allocatable["']?\s*+:|kind["']?\s*+:\s*+["']?Node(List)?\b)""")
_PLACEMENT = re.compile(r'service,instance,vnf,server\n|\{[^[]{0,300}"instances":')
_SERVICE_KEY = re.compile(r"""(?i)\b(vnfs|arrival[ _-]?rate)["']?\s*+:""")
# The first VNF of `random_services`, as our writers spell it in CSV, JSON and YAML.
_DRAWN = re.compile(
    r"service,arrival_rate,vnf,size,service_rate,queue_length(,packet_size)?\nsvc0,[^,]++,f0,"
    r"""|\W*+format_version\W++1\W++services\W++name\W++svc0\W++arrival_rate"""
    r"[^v]++vnfs\W++name\W++f0\b"
)
_TOPOLOGY = re.compile(
    r'(?im)<(\w+:)?graph(ml)?\b|"(nodes|links|edges)"\s*+:\s*+\['
    r'|^"?(from|source)"?[ ]*+[,;\t|][ ]*+"?(to|target)\b'
)


def contents_of(path: Path) -> Contents | None:
    """Return None for a file that is no input: an export, an empty one, any other text."""
    try:
        content = text_or_workbook(path, Notes(str(path), is_quiet=True), may_be_empty=True)
        return _in_workbook(content) if isinstance(content, Workbook) else _in_text(content)
    except InputError:
        return Contents.UNREADABLE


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
    if _PLACEMENT.match(head) or _MANIFEST.match(head):
        return None
    if _WRITTEN_TOPOLOGY.match(head):
        is_export = all(f'for="node" attr.name="{name}"' in head for name in ("vnfs", "busy"))
        return None if is_export else Contents.WRITTEN_TOPOLOGY
    if _DRAWN.match(head):
        return Contents.DRAWN_SERVICES
    if _TOPOLOGY.search(text) or looks_like_gml(text):
        return Contents.TOPOLOGY
    if _CLUSTER.search(text):
        return Contents.NODES
    if _SERVICE_KEY.search(text) or has_rates_header(head):
        return Contents.SERVICES
    if LINKS.known_in(head):
        return Contents.TOPOLOGY
    if NODES.known_in(head) and not has_placement_header(head):
        return Contents.NODES
    return Contents.SERVICES if has_service_header(head) else None
