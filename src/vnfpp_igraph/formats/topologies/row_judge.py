"""Judges whether a row of links or of nodes is part of the network that carries traffic."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from ...errors import counted
from ...network.notes import Notes
from ...network.values import abridged, words_in
from ..tables.rows import Row

# No option keeps a cable that ends nowhere, or in a patch panel.
NO_END, PANEL = "no end", "panel"

# Each pattern is for words in lower case, with one space between them and no digits.
_OWNER = (
    "((admin|administrative|oper|operational|link|line|port|interface|cable|device|node|host|server"
    "|connection|power|install|asset|lifecycle|current|local|remote|side|end|[abz]) ?)*"
)
_ASPECTS = {
    "status": f"{_OWNER}(status|state|life ?cycle)",
    "in use": "(is )?(enabled|active|connected|reachable|installed|online|up|in (use|service))",
    "out of use": "(is )?(disabled|decom\\w*|retired|planned|spare)"
    "|in maintenance( mode)?|maintenance mode",
    "management": "(is )?(mgmt|management|oob)( only)?",
    "purpose": f"{_OWNER}(purpose|use|usage|function|role|type|kind|class|category|network|plane)"
    "|(termination|side) [abz] type",
    "remark": "(notes?|comments?|remarks?|description|label|vlan|vrf|.* (status|state))",
}
_PLANNED = (
    "plan(ned)?|proposed|future|stag(ed|ing)|ordered|on order|pending|provisioning|draft|reserved"
    "|to be installed|not (yet )?installed"
)
_GONE = (
    "decom\\w*|deprovision\\w*|retired|removed|disposed|scrapped|offline|disabled|disconnected"
    "|unplugged|faulty|broken|defective|spare|unused|out of service|not in (use|service)|do not use"
)
_DOWN = (
    "(up )?down|(powered ?)?off|shut(down)?|inactive|failed|dead|rma|errdisabled|free|inventory"
    "|(in )?stock|maintenance|cancell?ed|abandoned|obsolete|deleted|sfp ?absent"
    "|not ?(connect(ed)?|ready|active|used|responding|present)"
)
_IN_USE = (
    "active|connected|up|(powered ?)?on|online|ok|live|ready|running|enabled|installed|deployed"
    "|prod(uction)?|operational|in (use|service)|used|existing|patched|cabled|done|healthy"
)
_YES, _NO = {"yes", "y", "true", "1", "x", "✓", "✔"}, {"no", "n", "false", "0", "✗", "✘"}
_MANAGEMENT = "mgmt|mgt|management|oobm?|out of band|i?drac|ilom?|bmc|ipmi|cimc"
# What carries no traffic, as the purpose of a cable, the name of a port and the role of a device.
_PURPOSES = {
    "management": _MANAGEMENT,
    "power": "power( ?(port|outlet|feed))?",
    "console": "(serial )?console( ?(server)? ?port)?",
}
_PORTS = {
    "management": f"({_MANAGEMENT}|mgmteth|imm|xcc|irmc)( .*)?|.* ({_MANAGEMENT})|fxp|me|ma",
    "power": "(psu?|pem|pwr|power|outlet|inlet)( .*)?",
    "console": "(console|con|tty[a-z]*)( .*)?|serial( port)? console",
}
_DEVICES = {
    "power": "r?pdus?|^ups$|power (distribution|strip|panel|feed)",
    "console": "(console|terminal) ?servers?|^console$|kvm switch",
    "management": "oobm?|out of band|(mgmt|mgt|management) ?(sw|switch(es)?|router|leaf|tor)"
    "|\\w+ (i?drac|ilo|bmc|ipmi)$",
    PANEL: "patch ?panels?|(fib(er|re)|copper) (panel|enclosure)|odf|cassette|^(pp|patch|panel)$",
}
_SIDE_TRAFFIC = "standby|backup|heartbeat|keepalive|storage|san|iscsi|fib(re|er) channel"
_FILLER = re.compile(r"\b(dcim|network|net|link|cable|cord|port|only|lan|dedicated|ac|dc)\b")


class Verdict(NamedTuple):
    """`reason` is the word that `--keep-rows` takes. A row that is not sure to be out is kept."""

    reason: str
    is_sure: bool = True


def phrase(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", text[:200].lower()))


@lru_cache(maxsize=4096)
def aspect_of(heading: str) -> str | None:
    """Return what a column says of its rows, if it may put them out of the network."""
    words = " ".join(words_in(heading[:80]))
    return next((name for name, known in _ASPECTS.items() if re.fullmatch(known, words)), None)


@lru_cache(maxsize=4096)
def verdict_on(aspect: str, cell: str) -> Verdict | None:
    """Return None for a cell that says nothing against its row."""
    words, mark = phrase(cell), cell.strip().lower()
    if aspect in ("in use", "out of use", "status") and mark in _YES | _NO:
        return Verdict("inactive") if (mark in _YES) == (aspect == "out of use") else None
    if aspect in ("in use", "status"):
        for known, reason in ((_PLANNED, "planned"), (f"{_GONE}|{_DOWN}", "")):
            if found := re.search(rf"\b({known})\b", words):
                is_mixed = _has(_IN_USE, words.replace(found[0], ""))
                return Verdict(reason or found[0].replace(" ", "-"), not is_mixed)
        # `Installed` may hold a date, and `State` a part of an address.
        is_odd = aspect == "status" and len(words) != 2 and not _has(_IN_USE, words)
        return Verdict("", False) if is_odd else None
    if aspect == "management":
        return Verdict(aspect) if mark in _YES else None
    if aspect == "out of use" or (aspect == "purpose" and _has(_SIDE_TRAFFIC, words)):
        return Verdict("", False)
    if aspect == "port":
        return next((Verdict(r) for r, known in _PORTS.items() if re.fullmatch(known, words)), None)
    if aspect == "device":
        return next((Verdict(r) for r, known in _DEVICES.items() if _has(known, words)), None)
    if aspect == "purpose":
        for reason, known in _PURPOSES.items():
            if _has(known, words):
                rest = _FILLER.sub("", re.sub(rf"\b({known})\b", "", words))
                return Verdict(reason, not rest.strip())
    return Verdict("", False) if _has(f"{_PLANNED}|{_GONE}|{_MANAGEMENT}", words) else None


def _place(row: Row) -> str:
    is_node = "name" in row.cells and "to" not in row.cells
    return f"{abridged(row.cells['name'])!r} on {row.at()}" if is_node else row.at()


def _has(pattern: str, words: str) -> bool:
    return re.search(rf"\b({pattern})\b", words) is not None


class RowJudge:
    """Leaves rows out, unless `keep` has their reason, and tells of them in one warning a kind."""

    def __init__(self, notes: Notes, noun: str, keep: Collection[str] | None) -> None:
        self.notes, self._noun = notes, noun
        self._keep = {word.strip().lower().replace(" ", "-") for word in keep or ()}
        self._left_out: dict[str, list[tuple[Row, str]]] = {}
        self._doubts: dict[str, list[tuple[Row, str]]] = {}

    def keeps(self, reason: str) -> bool:
        return reason not in (NO_END, PANEL) and not self._keep.isdisjoint((reason, "all"))

    def leaves_out(self, row: Row, reason: str, why: str) -> bool:
        if not self.keeps(reason):
            self._left_out.setdefault(reason, []).append((row, why))
        return not self.keeps(reason)

    def doubt(self, row: Row, kind: str, why: str) -> None:
        self._doubts.setdefault(kind, []).append((row, why))

    def sift(self, rows: list[Row], aspects: Mapping[str, str]) -> list[Row]:
        """Return the rows that no cell puts out. `aspects` has the columns to go by."""
        against: dict[int, dict[str, str]] = {}
        for column, aspect in aspects.items():
            for row in rows:
                verdict = verdict_on(aspect, cell) if (cell := row.cells.get(column)) else None
                if verdict and verdict.reason != PANEL and not self.keeps(verdict.reason):
                    why = f"{column!r} is {abridged(cell)!r}"
                    if verdict.is_sure:
                        against.setdefault(row.line, {}).setdefault(verdict.reason, why)
                    else:
                        self.doubt(row, column, why)
        if len(against) == len(rows):
            self._keep_the_commonest(against.values())
        return [
            row
            for row in rows
            if not any(self.leaves_out(row, *each) for each in against.get(row.line, {}).items())
        ]

    def _keep_the_commonest(self, against: Iterable[dict[str, str]]) -> None:
        """Where no row would be left, the table is a design, or that of a management network."""
        if kinds := Counter(map(tuple, against)):
            kept = ("planned",) if ("planned",) in kinds else kinds.most_common(1)[0][0]
            self._keep.update(kept)
            self.notes.warn(
                f"Kept the {self._noun}s that count as {' and '.join(kept)}, as no other is in use."
            )

    def report(self) -> None:
        gone = {row.line for rows in self._left_out.values() for row, _ in rows}
        for reason, rows in self._left_out.items():
            remedy = f" To keep such rows, give --keep-rows {reason}." * (
                reason not in (NO_END, PANEL)
            )
            self.notes.warn(f"Left out {self._some(rows)}.{remedy}")
        for rows in self._doubts.values():
            if rows := [(row, why) for row, why in rows if row.line not in gone]:
                self.notes.warn(f"Check {self._some(rows)}. Such rows are used as they stand.")

    def _some(self, rows: list[tuple[Row, str]]) -> str:
        places = [_place(row) for row, _ in rows[:4]] + ["…"] * (len(rows) > 4)
        first = "on the first, " * (len({why for _, why in rows}) > 1)
        return f"{counted(len(rows), self._noun)} ({', '.join(places)}): {first}{rows[0][1]}"
