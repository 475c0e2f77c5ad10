"""A topology as a table with a row per link, such as a cabling sheet."""

import difflib
import re
from collections.abc import Sequence

from ... import limits
from ...errors import InputError, some_of
from ...network.notes import Notes
from ...network.reading.bandwidths import BANDWIDTH_REMEDY, record_bandwidths_have_units
from ...network.reading.delays import DELAY_REMEDY
from ...network.reading.options import TopologyOptions
from ...network.values import abridged, folded
from ...units.quantities import BANDWIDTH, COUNT, TIME
from ..tables.header import find_header
from ..tables.rows import Row
from ..tables.sheet import Sheet
from .attribute_table import AttributeTable, refuse_bare_among_units
from .cable_rows import EXPORT_ADVICE, split_count
from .cables import Cable, cables_in
from .graph_data import GraphData
from .hosts import Cabling, Hosts
from .row_judge import RowJudge, aspect_of

_NOUNS = ("device", "device name", "host", "hostname", "node", "switch", "router", "name")
_PLACES = ("end", "side", "endpoint", "termination", "site", "city")
_FAR = ("remote", "peer", "far end", "neighbor", "neighbour", "connected to")
# As in `10GBASE-SR`, `1000BASE-T`, `100G-LR4`, `25G DAC` and `SFP28 (25GE)`.
_MEDIUM = re.compile(
    r"(?i)(?:[oq]?sfp[\w+]*[ (-]+)?(\d+(?:\.\d+)?) ?(?:(g)(?:b?e|bps)?|(?=base))"
    r"(?:-?base.*|[ -]+(?:[a-z]r\d*|dac|aoc|[sm]mf|[oq]?sfp|[cs]wdm|bidi|fib|copper).*|\))"
)
_EXPECTED = ("speed", "bandwidth", "delay", "latency")


def _ends(words: list[str], letters: str) -> list[str]:
    """Return the headings for one end of a link. Those that name a device come first."""
    pairs = [(letter, noun) for noun in (*_NOUNS, *_PLACES) for letter in letters]
    marked = [form.format(*pair) for pair in pairs for form in ("{} {}", "{1} {0}", "{1} ({0})")]
    sides = [*words, *marked[-3 * len(letters) * len(_PLACES) :]]
    return [*(f"{side} {noun}" for noun in _NOUNS for side in sides), *marked, *words]


def _plain_speed(column: str, cell: str) -> str:
    if column != "speed":
        return cell
    medium = _MEDIUM.fullmatch(speed := split_count(cell)[1])
    return f"{medium[1]}{'G' if medium[2] else 'M'}" if medium else speed


LINKS = AttributeTable(
    required=("from", "to"),
    measures={"speed": BANDWIDTH, "delay": TIME, "queue_length": COUNT},
    texts=(),
    synonyms={
        "from": [
            *_ends(["from", "source", "src", "origin", "start", "local", "near end"], "a1"),
            *("node object name", "host", "hostname", "server", "device", "node", "switch"),
        ],
        "to": [
            *_ends(["to", "target", "destination", "dest", "dst", "end", *_FAR], "bz2"),
            *(f"{far} {noun}" for far in _FAR for noun in ("id", "system name", "system")),
            *("remote node object name", "system name", "switch", "switch name", "tor", "leaf"),
        ],
        "speed": ["bandwidth", "link speed", "port speed", "bw", "bit rate", "capacity", "rate"],
        "delay": ["latency", "link delay", "link latency", "propagation delay", "one way delay"],
        "queue_length": ["queue", "queue size"],
    },
    usual=("from", "to", "speed", "delay"),
    plain_amount=_plain_speed,
)


def read_link_table(
    content: str | Sheet, notes: Notes, options: TopologyOptions, lists: Sequence[Hosts]
) -> Cabling:
    """The `lists` of nodes tell which ends are out of use, and which are patch panels."""
    table, values_of = LINKS.read(content, notes)
    judge = RowJudge(notes, "row", options.keep_rows)
    cables = cables_in(table, values_of, lists, judge)
    judge.report()
    if not cables:
        in_use = " that are in use" * bool(table.rows)
        raise InputError(f"{notes.source} lists no links{in_use}; add a row for each.")
    if sum(cable.count for cable in cables) > limits.MAX_LINKS:
        raise InputError(f"{notes.source} has more than the limit of {limits.MAX_LINKS:,} links.")
    if "speed" not in table.headings:
        _take_speeds_from_media(cables, notes)
    stated = [(cable.row, cable.values) for cable in cables]
    if not (options.bandwidth_unit or options.bandwidth_attr):
        refuse_bare_among_units(stated, "speed", notes.source, BANDWIDTH_REMEDY)
    if not (options.delay_unit or options.delay_attr) and options.delay_scale is None:
        refuse_bare_among_units(stated, "delay", notes.source, DELAY_REMEDY)
    data = GraphData(notes)
    mentions: dict[str, tuple[Row, str]] = {}
    for cable in cables:
        for column, name in zip(LINKS.required, cable.devices, strict=True):
            if name not in mentions:
                mentions[name] = cable.row, column
                data.add_node(name, {"name": name})
        for _ in range(cable.count):
            data.add_link(*cable.devices, cable.values)
    graph, _ = data.build()
    _refuse_slips(graph.es.attributes(), notes.source)
    LINKS.note_others(graph.es.attributes(), notes)
    if any(isinstance(cable.values.get("speed"), str) for cable in cables):
        record_bandwidths_have_units(graph)
    near, far = (folded(table.headings[side]) for side in LINKS.required)
    hosts: set[str] = set()
    if near in ("host", "hostname", "server") and far in ("switch", "switchname", "tor", "leaf"):
        hosts = mentions.keys() - {cable.ends[1].device for cable in cables}
    return Cabling(graph, notes.source, mentions, hosts)


def lacking_column(text: str, is_table: bool) -> str | None:
    """Say why a table is none of links, if it seems meant as one."""
    first = abridged(text.lstrip().partition("\n")[0].strip())
    header = find_header(text, LINKS.columns.keys)
    words = re.split("[,;\t|]", text[:10_000].lstrip().partition("\n")[0])
    known = header.columns if header else {LINKS.columns.keys.match(w.strip('" ')) for w in words}
    if re.search("(?i)termination.a|(port|interface).a\\b", text[:10_000]) and "from" not in known:
        return f"has ports and no devices: it starts with {first!r}. {EXPORT_ADVICE}"
    lacking = [column for column in LINKS.required if column not in known]
    if not lacking or not (any(known) or is_table):
        return None
    return f"has no column for {some_of(lacking)}, the device at a link's end: it has {first!r}."


def _take_speeds_from_media(cables: list[Cable], notes: Notes) -> None:
    for cable in cables:
        for column, cell in cable.row.cells.items():
            is_medium = aspect_of(column) == "purpose" or re.search("(?i)medi|optic|transc", column)
            if is_medium and _MEDIUM.fullmatch(cell[:80]):
                cable.values["speed"] = _plain_speed("speed", cell)
                notes.warn(f"Speeds come from the column {column!r}.")


def _refuse_slips(columns: list[str], source: str) -> None:
    absent = [word for word in _EXPECTED if LINKS.columns.keys.match(word) not in columns]
    for column in columns:
        for meant in difflib.get_close_matches(folded(column.partition("(")[0]), absent, 1, 0.8):
            raise InputError(
                f"{source}: unknown column {abridged(column)!r}. Did you mean {meant!r}? "
                "If not, name it 'note'."
            )
