"""Reads one row of a cabling sheet: the device and port at each end, and how many links it is."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...errors import InputError, some_of
from ...network.values import abridged, as_number, words_in
from ...problem.name_matching import names_nothing
from ..tables.rows import Row
from ..tables.table import Table
from .hosts import Hosts
from .row_judge import NO_END, PANEL, RowJudge, aspect_of, phrase, verdict_on

SIDES = ("from", "to")
EXPORT_ADVICE = (
    "From NetBox, export All Data, or add the columns Device A and Device B to the view. From "
    "Nautobot, export the Interface Connections."
)
_SIDE_WORDS = {
    "from": {"from", "source", "src", "local", "near", "a", "1"},
    "to": {"to", "target", "destination", "dest", "dst", "remote", "peer", "far", "b", "z", "2"}
    | {"neighbor", "neighbour"},
}
_PORT_WORDS = {"port", "interface", "intf", "intrfce", "iface", "if", "int", "nic", "termination"}
_BESIDE_A_PORT = {"name", "id", "no", "number", "side", "end"}
BUNDLE = r"(bond|team|lag|lacp|ae|po|port-?channel|bundle-?ether|be|eth-trunk|trk)[ -]?\d+"
_PORT = re.compile(
    rf"(?i){BUNDLE}|(eth?|ethernet|en[opsx]|em|swp|vmnic|nic|port|gi|te|fa|hu|fo|[gx]e|mgmt|ib"
    r"|[a-z]+(ethernet|gige))[ -]?\d[\w/:.]*|[a-z-]*\d+(/\d+)+|i?drac\d*|ilo\d*|bmc|ipmi"
)
_NAME_AND_MORE = re.compile(r"(.+?)(?: ?[(\[](.+)[)\]]| ?: ?(.+)| (\S+))")
_NO_DEVICE = re.compile(r"(?i)\(?(spare|unused|free|empty|reserved|not connected|n/c)\)?")
_CIRCUIT = re.compile(r"(.+): Termination [AZ]")
_COUNT_HEADING = re.compile(
    "qty|quantity|count|(number of |no of |num )?(links|cables|members)|(link|cable) (count|qty)"
)
_TIMES = re.compile(r"(?i)(\d{1,4}) ?[x×*] ?(\d.*)|(\d.*?) ?[x×*] ?(\d{1,4})")
_MOST_PARALLEL = 256


class End(NamedTuple):
    """A patch panel or a circuit `is_passive`: it only passes a cable on."""

    device: str
    port: str = ""
    is_passive: bool = False


def split_count(speed: str) -> tuple[int, str]:
    """Return 2 and `100G` for `2x100G`."""
    match = _TIMES.fullmatch(speed[:80])
    return (int(match[1] or match[4]), match[2] or match[3]) if match else (1, speed)


class RowReader:
    """Finds the ends of each row that is in use."""

    def __init__(self, table: Table, lists: Sequence[Hosts], judge: RowJudge) -> None:
        self._table, self._judge = table, judge
        self._ports = _port_columns(table.headings)
        self._counts = [c for c in table.headings if _COUNT_HEADING.fullmatch(phrase(c))]
        self._purposes = [c for c in table.headings if aspect_of(c) == "purpose"]
        self._gone = {name for hosts in lists for name in hosts.left_out}
        self._panels = {name for hosts in lists for name in hosts.panels}
        self._listed = {name for hosts in lists for name in hosts.by_name} | self._gone
        self._listed |= self._panels
        # NetBox leaves a device empty only where there is none, and lists several with commas.
        self._is_export = any(re.match("termination|side", phrase(c)) for c in self._ports.values())

    def ends(self) -> Iterator[tuple[Row, tuple[End, End]]]:
        self._refuse_ports_as_devices()
        rows = self._filled_down()
        aspects = {c: aspect for c in self._table.headings if (aspect := aspect_of(c))}
        for row in self._judge.sift(rows, aspects | dict.fromkeys(self._ports.values(), "port")):
            for ends in product(*(self._ends_at(row, side) for side in SIDES)):
                if not any(self._is_out(row, end) for end in ends):
                    yield row, (ends[0], ends[1])

    def count(self, row: Row) -> int:
        in_speed = split_count(row.cells.get("speed", ""))[0]
        column = next((column for column in self._counts if column in row.cells), "speed")
        stated = 1.0 if column == "speed" else as_number(row.cells[column].strip("x× "))
        if isinstance(stated, str) or stated < 0 or stated % 1:
            stated = math.inf
        # `2x100G` beside a count of 2 says one thing twice.
        if (count := stated if stated == in_speed else stated * in_speed) > _MOST_PARALLEL:
            raise InputError(
                f"{self._judge.notes.source}, {row.at(column)}: {column} is "
                f"{abridged(row.cells[column])!r}; give a number of links up to {_MOST_PARALLEL}."
            )
        if count == 0:
            return int(not self._judge.leaves_out(row, "inactive", f"{column!r} counts no link"))
        if stated > 1:
            self._judge.notes.warn(
                f"Read {column!r} as a number of links, each of the row's speed."
            )
        return int(count)

    def _refuse_ports_as_devices(self) -> None:
        ends = [row.cells.get(side, "") for row in self._table.rows for side in SIDES]
        ports = [end for end in ends if end not in self._listed and _PORT.fullmatch(end)]
        headings = [self._table.headings[side] for side in SIDES]
        if ports and (len(ports) == len(ends) or "termination" in headings[0].lower()):
            raise InputError(
                f"{self._judge.notes.source} has ports and no devices: {some_of(headings)} hold "
                f"{some_of(dict.fromkeys(map(abridged, ports)), 3)}. Add a column for the device "
                f"at each end. {EXPORT_ADVICE}"
            )

    def _filled_down(self) -> list[Row]:
        """An empty `from` is as in the row above, unless the row is that of a spare port."""
        above: dict[str, str] = {}
        continued = []
        near, far = (self._ports.get(side, "") for side in SIDES)
        for row in self._table.rows:
            cells = row.cells
            if near:
                is_spare = near not in cells and (far in cells or near in above)
            else:
                is_spare = far in cells and cells.get("to") == above.get("to")
            if "from" not in cells and "from" in above and not (is_spare or self._is_export):
                cells["from"] = above["from"]
                continued.append(row)
            above = above | cells if "from" not in cells else cells
        if continued:
            place = continued[0].at()
            self._judge.notes.warn(f"Read an empty 'from' as in the row above, first on {place}.")
        return self._table.rows

    def _ends_at(self, row: Row, side: str) -> list[End]:
        name, port = row.cells.get(side, ""), row.cells.get(self._ports.get(side, ""), "")
        if names_nothing(name) or (name not in self._listed and _NO_DEVICE.fullmatch(name)):
            if circuit := _CIRCUIT.fullmatch(port):
                return [End(circuit[1], is_passive=True)]
            is_spare = not names_nothing(name) or any(map(row.cells.get, self._ports.values()))
            if is_spare:
                self._judge.leaves_out(row, NO_END, f"there is no device in {side!r}")
                return []
            raise InputError(
                f"{self._judge.notes.source}, {row.at(side)}: the link has no node in {side!r}; "
                "fill it in, or delete the row."
            )
        if "," in port and self._is_export:
            self._judge.doubt(row, "ports", f"the ports {abridged(port)!r} share one cable")
        is_many = self._is_export and name not in self._listed
        kinds = (row.cells.get(c, "") for c in self._purposes if _side_of(c) == side)
        is_passive = any(re.search("(?i)(front|rear) ?port", kind) for kind in kinds)
        names = map(str.strip, name.split(",")) if is_many else [str(name)]
        return [self._end(each, port, is_passive) for each in names]

    def _end(self, name: str, port: str, is_passive: bool) -> End:
        """Take a port, or NetBox's asset tag, off the name: `s1:eth0`, `s1 (A0417)`."""
        if name not in self._listed and (match := _NAME_AND_MORE.fullmatch(name[:200])):
            more = match[2] or match[3] or match[4]
            if port and match[1] in self._panels:
                return End(name, port, True)  # Unnamed panels differ only in what follows.
            is_marked = match[1] in self._listed and not match[4]
            if is_marked or (not port and _PORT.fullmatch(more)):
                name, port = match[1], port or more
        if port and name not in self._listed:
            is_passive |= verdict_on("device", name) == (PANEL, True)
        return End(name, port, is_passive or name in self._panels)

    def _is_out(self, row: Row, end: End) -> bool:
        """Go by the device's name only where no list tells its role."""
        if end.device in self._gone:
            return True
        if (verdict := verdict_on("device", end.device)) and verdict.reason != PANEL:
            why = f"{abridged(end.device)!r} is named like a {verdict.reason} device"
            if end.device not in self._listed:
                return self._judge.leaves_out(row, verdict.reason, why)
            if not self._judge.keeps(verdict.reason):
                self._judge.doubt(row, "name", why)
        verdict = verdict_on("port", end.port) if end.port else None
        why = f"the port is {abridged(end.port)!r}"
        return verdict is not None and self._judge.leaves_out(row, verdict.reason, why)


def _words(heading: str) -> set[str]:
    return {*words_in(heading), *re.findall(r"\d+", heading)}


def _side_of(heading: str) -> str | None:
    return next((side for side in SIDES if _words(heading) & _SIDE_WORDS[side]), None)


def _port_columns(headings: dict[str, str]) -> dict[str, str]:
    """A port belongs to the end that its heading names, or else to the nearest on its left."""
    ports: dict[str, str] = {}
    on_left = next(column for column in headings if column in SIDES)
    for column, heading in headings.items():
        words = _words(heading)
        rest = words - _PORT_WORDS - _BESIDE_A_PORT
        if column in SIDES:
            on_left = column
        elif words & _PORT_WORDS or {"side", "name"} <= words:
            owners = [s for s in SIDES if rest <= _SIDE_WORDS[s] | _words(headings[s])]
            if owners:
                side = owners[0] if len(owners) == 1 else on_left
                is_second = len(owners) > 1 and side in ports
                ports.setdefault(SIDES[side == "from"] if is_second else side, column)
    return ports
