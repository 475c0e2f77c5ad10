"""Tells what an existing file holds, so that an output need not destroy an input.

It goes by the look of the text, since an input with a mistake in it is still worth keeping.
"""

import re
from enum import Enum
from pathlib import Path

from ..errors import InputError
from ..network.notes import Notes
from .gml import looks_like_gml
from .service_table import has_service_header
from .text import read_text


class Contents(Enum):
    """The values are for messages."""

    TOPOLOGY = "a topology that vnfpp did not write"
    WRITTEN_TOPOLOGY = "a topology"
    SERVICES = "services that vnfpp did not draw"
    DRAWN_SERVICES = "services"
    UNREADABLE = "something that cannot be read as text"


_HEAD = 2**16
# How our writers begin, and an attribute that they always give.
_WRITTEN_TOPOLOGY = re.compile(
    r'(?s)(<\?xml [^\n]*\n<graphml xmlns="[^"]*">\n  <key id="[^"]*" for="node" '
    r"|graph \[\n  directed \d\n.*?  node \[ id 0 label "
    r'|\{\n  "directed": \w+,\n  "multigraph".*?\n    \{"id": ).*?active_power'
)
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


class _Unheard(Notes):
    def warn(self, note: str) -> None:
        """Nobody asked for this file to be read."""


def contents_of(path: Path) -> Contents | None:
    """Return None for a file that is no input: an export, an empty one, any other text."""
    try:
        text = read_text(path, _Unheard(str(path)), may_be_empty=True)
    except InputError:
        return Contents.UNREADABLE
    head = text[:_HEAD]
    if _PLACEMENT.match(head):
        return None
    if _WRITTEN_TOPOLOGY.match(head):
        is_export = all(f'for="node" attr.name="{name}"' in head for name in ("vnfs", "busy"))
        return None if is_export else Contents.WRITTEN_TOPOLOGY
    if _DRAWN.match(head):
        return Contents.DRAWN_SERVICES
    if _TOPOLOGY.search(text) or looks_like_gml(text):
        return Contents.TOPOLOGY
    return Contents.SERVICES if _SERVICE_KEY.search(text) or has_service_header(head) else None
