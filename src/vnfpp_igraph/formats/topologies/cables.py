"""Turns the rows of a cabling sheet into links, each once, between the devices at their ends."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

from ...network.values import abridged
from ...units.quantities import BANDWIDTH, TIME, Measure, checked_quantity
from ..tables.rows import Row
from ..tables.table import Table
from .cable_rows import BUNDLE, End, RowReader
from .graph_data import Values
from .hosts import Hosts
from .row_judge import PANEL, RowJudge, phrase

_IS_BUNDLE = re.compile(rf"(?i){BUNDLE}|m?lag|lacp|bond|port-?channel").fullmatch
_NO_PORT = re.compile(r"(?i)[oq]?sfp.*|rj-?45|\d+ ?g.*|tbd|tbc|any|\?+")
_LAG_HEADING = re.compile(r".*\b(m?lag|bond|bundle|lacp|channel|portchannel)\b.*")


@dataclass(frozen=True, slots=True)
class Cable:
    row: Row
    ends: tuple[End, End]
    values: Values
    count: int = 1

    @property
    def devices(self) -> tuple[str, str]:
        return self.ends[0].device, self.ends[1].device


def cables_in(
    table: Table, values_of: Callable[[Row], Values], lists: Sequence[Hosts], judge: RowJudge
) -> list[Cable]:
    reader = RowReader(table, lists, judge)
    cables = [
        Cable(row, ends, values_of(row), count)
        for row, ends in reader.ends()
        if (count := reader.count(row))
    ]
    cables = _without_repeats(_spliced(cables, judge), judge)
    return _without_sums(_without_way_back(cables, judge), judge)


def _spliced(cables: list[Cable], judge: RowJudge) -> list[Cable]:
    """Join the cables that meet in a circuit, or at the front and rear of a panel's port."""
    meeting: dict[tuple[object, ...], list[tuple[int, int]]] = {}
    for number, cable in enumerate(cables):
        for side, end in enumerate(cable.ends):
            if end.is_passive:
                numbers = sorted(map(int, re.findall(r"\d{1,9}", end.port)))
                position = numbers or re.sub("(?i)front|rear|back", "", end.port).split()
                meeting.setdefault((end.device, *position), []).append((number, side))
    if not meeting:
        return cables
    pairs = [pair for pair in meeting.values() if len(pair) == 2]
    onward = {one: other for pair in pairs for one, other in (pair, pair[::-1])}
    links, used = [], set()
    for start, cable in enumerate(cables):
        side = int(cable.ends[0].is_passive)
        if start in used or cable.ends[side].is_passive:
            continue
        path, (number, far) = [start], (start, 1 - side)
        while (number, far) in onward:
            number, near = onward[number, far]
            far = 1 - near
            path.append(number)
        if not (last := cables[number].ends[far]).is_passive:
            used.update(path)
            parts = [cables[each].values for each in path]
            joined = replace(cable, ends=(cable.ends[side], last), values=_in_series(parts))
            links.append(joined if len(path) > 1 else cable)
    for cable in (cable for number, cable in enumerate(cables) if number not in used):
        end = next(end for end in cable.ends if end.is_passive)
        where = abridged(f"{end.device} {end.port}".strip())
        judge.leaves_out(cable.row, PANEL, f"no cable leads on from {where!r} to a device")
    if joints := len(used) - len(links):
        judge.notes.inform(f"Joined {joints:,} of the cables to others, at panels or circuits.")
    return links


def _in_series(parts: list[Values]) -> Values:
    values = {name: value for part in parts[::-1] for name, value in part.items()}
    if len(speeds := [part["speed"] for part in parts if part.get("speed")]) > 1:
        values["speed"] = min(speeds, key=lambda speed: _amount(speed, BANDWIDTH))
    if len(delays := [part["delay"] for part in parts if part.get("delay")]) > 1:
        first, *others = (_amount(delay, TIME) for delay in delays)
        total = sum(others, first)
        values["delay"] = str(total) if isinstance(delays[0], str) else total
    return values


def _amount(value: object, measure: Measure) -> float:
    return checked_quantity(value or 0, "", measure)


@lru_cache(maxsize=4096)
def _port_key(port: str) -> str:
    """Return what `Gi0/1` and `GigabitEthernet0/1.20` share, or nothing if it is no one port."""
    key = re.sub(r"\s+|(?<=\d)\.\d+$", "", port[:200].lower())
    if _NO_PORT.fullmatch(port) or _IS_BUNDLE(key):
        return ""
    return re.sub(r"^(et|gi|te|fa|hu|fo|tw)[a-z]*(?=\d)", r"\1", key)


def _without_repeats(cables: list[Cable], judge: RowJudge) -> list[Cable]:
    """A port holds one cable, and an id names one."""
    ids = [c for c in _columns(cables) if re.fullmatch("(cable|link|circuit) (id|no)", phrase(c))]
    holders: dict[tuple[str, str], Cable] = {}
    kept = []
    for cable in cables:
        ports = [(end.device, key) for end in cable.ends if (key := _port_key(end.port))]
        ports += (
            (" – ".join(sorted(cable.devices)), cable.values[c]) for c in ids if c in cable.values
        )
        if taken := next((port for port in ports if port in holders), None):
            first = holders[taken]
            if first.row is not cable.row:
                if _are_one(first, cable) and _merged(first, cable, judge):
                    continue
                if not judge.keeps("repeated"):
                    why = f"{abridged(' '.join(taken))!r} has another cable on {first.row.at()}"
                    judge.doubt(cable.row, "port", why)
        for port in ports:
            holders.setdefault(port, cable)
        kept.append(cable)
    return kept


def _are_one(first: Cable, second: Cable) -> bool:
    ours, theirs = ({end.device: _port_key(end.port) for end in c.ends} for c in (first, second))
    return ours.keys() == theirs.keys() and all(
        key == theirs[device] or not (key and theirs[device]) for device, key in ours.items()
    )


def _merged(first: Cable, second: Cable, judge: RowJudge) -> bool:
    if not judge.leaves_out(second.row, "repeated", f"it repeats the cable on {first.row.at()}"):
        return False
    for name, value in second.values.items():
        stated = first.values.setdefault(name, value)
        if stated != value and (name in ("speed", "delay") or not isinstance(value, str)):
            why = f"its {name} is {stated}, but {value} on {second.row.at()}"
            judge.doubt(first.row, "values", why)
    return True


def _without_way_back(cables: list[Cable], judge: RowJudge) -> list[Cable]:
    """Where ports do not tell, a row repeats its reverse if most rows that could have one do."""
    waiting: dict[tuple[str, str], list[Cable]] = {}
    unsure = [cable for cable in cables if not all(_port_key(end.port) for end in cable.ends)]
    pairs = []
    for cable in unsure:
        if earlier := waiting.get(cable.devices[::-1]):
            pairs.append((earlier.pop(), cable))
        elif len(set(cable.devices)) == 2:
            waiting.setdefault(cable.devices, []).append(cable)
    sources = {cable.devices[0] for cable in unsure}
    if 4 * len(pairs) > sum(cable.devices[1] in sources for cable in unsure):
        repeats = {id(second) for first, second in pairs if _merged(first, second, judge)}
        return [cable for cable in cables if id(cable) not in repeats]
    for first, second in pairs[:1]:
        judge.notes.warn(
            "The link {!r} – {!r} is on ".format(*map(abridged, first.devices))
            + f"{first.row.at()}, and the other way round on {second.row.at()}. Each row is a "
            "cable that works both ways, so their speeds add up. If they are one, keep one row."
        )
    return cables


def _without_sums(cables: list[Cable], judge: RowJudge) -> list[Cable]:
    """Leave out the row of a bundle, such as `bond0`, whose members have rows of their own."""
    lag_columns = [column for column in _columns(cables) if _LAG_HEADING.fullmatch(phrase(column))]
    named: set[tuple[str, str]] = set()
    speeds: defaultdict[frozenset[str], float] = defaultdict(float)
    for cable in cables if lag_columns or any(map(_is_bundle, cables)) else ():
        if not _is_bundle(cable):
            lags = [str(cable.values[c]).lower() for c in lag_columns if c in cable.values]
            named.update(product(cable.devices, set(lags) - {e.port.lower() for e in cable.ends}))
            speeds[frozenset(cable.devices)] += _total_speed(cable)

    def is_sum(cable: Cable) -> bool:
        why = "it is a bundle of links that have rows of their own"
        if any((end.device, end.port.lower()) in named for end in cable.ends):
            return judge.leaves_out(cable.row, "repeated", why)
        if (pair := frozenset(cable.devices)) in speeds and _is_bundle(cable):
            if _total_speed(cable) in (0, speeds[pair]):
                return judge.leaves_out(cable.row, "repeated", why)
            judge.doubt(cable.row, "bundle", "it is a bundle, beside rows that may be its members")
        return False

    return [cable for cable in cables if not is_sum(cable)] if speeds else cables


def _is_bundle(cable: Cable) -> bool:
    kind = cable.values.get("Type") or cable.values.get("type") or ""
    return any(text and _IS_BUNDLE(text) for text in (kind, cable.ends[0].port, cable.ends[1].port))


def _columns(cables: list[Cable]) -> list[str]:
    return list({column: None for cable in cables for column in cable.values})


def _total_speed(cable: Cable) -> float:
    return float(_amount(cable.values.get("speed"), BANDWIDTH)) * cable.count
