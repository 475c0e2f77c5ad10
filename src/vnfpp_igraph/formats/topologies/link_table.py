"""A topology as a table with a row per link, such as a cabling sheet."""

import difflib
from dataclasses import dataclass

import igraph

from ...errors import InputError
from ...network.notes import Notes
from ...network.reading.bandwidths import BANDWIDTH_REMEDY, record_bandwidths_have_units
from ...network.reading.delays import DELAY_REMEDY
from ...network.reading.options import TopologyOptions
from ...network.values import abridged, folded
from ...problem.spellings import names_nothing
from ...units.quantities import BANDWIDTH, COUNT, TIME
from ..tables.attribute_table import AttributeTable, refuse_bare_among_units
from ..tables.rows import Row
from ..tables.sheet import Sheet
from .graph_data import GraphData

_NOUNS = ("device", "device name", "host", "hostname", "node", "switch", "router", "name")
_PLACES = ("end", "side", "endpoint", "termination", "site", "city")
_EXPECTED = ("speed", "bandwidth", "delay", "latency")


def _ends(words: list[str], letters: str) -> list[str]:
    """Return the headings for one end of a link. Those that name a device come first."""
    pairs = [(letter, noun) for noun in (*_NOUNS, *_PLACES) for letter in letters]
    marked = [form.format(*pair) for pair in pairs for form in ("{} {}", "{1} {0}", "{1} ({0})")]
    sides = [*words, *marked[-3 * len(letters) * len(_PLACES) :]]
    return [*(f"{side} {noun}" for noun in _NOUNS for side in sides), *marked, *words]


LINKS = AttributeTable(
    required=("from", "to"),
    measures={"speed": BANDWIDTH, "delay": TIME, "queue_length": COUNT},
    texts=(),
    synonyms={
        "from": _ends(["from", "source", "src", "origin", "start", "local", "near end"], "a1"),
        "to": _ends(
            ["to", "target", "destination", "dest", "dst", "end", "remote", "peer", "far end"],
            "bz2",
        ),
        "speed": ["bandwidth", "link speed", "port speed", "bw", "bit rate", "capacity", "rate"],
        "delay": ["latency", "link delay", "link latency", "propagation delay", "one way delay"],
        "queue_length": ["queue", "queue size"],
    },
    usual=("from", "to", "speed", "delay"),
)


@dataclass(frozen=True)
class Cabling:
    """A graph whose nodes are known only as the ends of links, and where each is first named."""

    graph: igraph.Graph
    source: str
    mentions: dict[str, tuple[Row, str]]

    def place_of(self, name: str) -> str:
        row, column = self.mentions[name]
        return row.at(column)


def read_link_table(content: str | Sheet, notes: Notes, options: TopologyOptions) -> Cabling:
    table = LINKS.read(content, notes)
    if not (options.bandwidth_unit or options.bandwidth_attr):
        refuse_bare_among_units(table, "speed", notes.source, BANDWIDTH_REMEDY)
    if not (options.delay_unit or options.delay_attr) and options.delay_scale is None:
        refuse_bare_among_units(table, "delay", notes.source, DELAY_REMEDY)
    data = GraphData(notes)
    mentions: dict[str, tuple[Row, str]] = {}
    rows: dict[tuple[str, str], Row] = {}
    above, continued, has_units = None, None, False
    for row, values in table:
        ends = row.cells.get("from", above), row.cells.get("to")
        for column, end in zip(LINKS.required, ends, strict=True):
            if end is None or names_nothing(end):
                raise InputError(
                    f"{notes.source}, {row.at(column)}: the link has no node in {column!r}; "
                    "fill it in, or delete the row."
                )
            if end not in mentions:
                mentions[str(end)] = row, column
                data.add_node(str(end), {"name": str(end)})
        continued = continued or (None if "from" in row.cells else row)
        above, target = map(str, ends)
        rows.setdefault((above, target), row)
        data.add_link(above, target, values)
        has_units = has_units or isinstance(values.get("speed"), str)
    if not rows:
        raise InputError(f"{notes.source} lists no links; add a row for each.")
    if continued:
        notes.warn(f"Read an empty 'from' as in the row above, first on {continued.at()}.")
    _note_reverse_rows(rows, notes)
    graph, _ = data.build()
    _refuse_slips(graph.es.attributes(), notes.source)
    LINKS.note_others(graph.es.attributes(), notes)
    if has_units:
        record_bandwidths_have_units(graph)
    return Cabling(graph, notes.source, mentions)


def _note_reverse_rows(rows: dict[tuple[str, str], Row], notes: Notes) -> None:
    for (source, target), row in rows.items():
        if source != target and (reverse := rows.get((target, source))):
            notes.warn(
                f"The link {abridged(source)!r} – {abridged(target)!r} is on {row.at()}, and the "
                f"other way round on {reverse.at()}. Each row is a cable that works both ways, so "
                "their speeds add up. If they are one cable, keep one row."
            )
            return


def _refuse_slips(columns: list[str], source: str) -> None:
    absent = [word for word in _EXPECTED if LINKS.columns.keys.match(word) not in columns]
    for column in columns:
        for meant in difflib.get_close_matches(folded(column.partition("(")[0]), absent, 1, 0.8):
            raise InputError(
                f"{source}: unknown column {abridged(column)!r}. Did you mean {meant!r}? "
                "If not, name it 'note'."
            )
