"""Puts a chain in the order that a column or key such as `Order` or `Step` numbers its VNFs."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from ...errors import InputError
from ...network.notes import Notes
from ...network.values import abridged, is_blank, words_in

_PREFIX = "order:"
_HEADING = re.compile(
    "((vnf|function|chain|sfc) )?(order|position|pos|step|sequence|seq|stage|hop|index)"
    "( (no|nr|num|number|in chain))?"
)
_PLACE = re.compile(r"(?i)(?:step |#)?(\d{1,9}(?:\.\d{1,9})?)(?:st|nd|rd|th|\.)?")


def order_column(heading: str) -> str | None:
    """There may be several, such as `Step` and a `Stage` that says `production`."""
    return _PREFIX + heading if _HEADING.fullmatch(" ".join(words_in(heading))) else None


def is_order(column: str) -> bool:
    return column.startswith(_PREFIX)


def chain_order(
    vnfs: Sequence[Mapping[str, Any]], notes: Notes
) -> tuple[list[int], list[tuple[str, Any]]]:
    """Return the places of the VNFs in chain order, and the headings and values left unused."""
    order, unused = list(range(len(vnfs))), []
    is_settled = False
    for column in dict.fromkeys(column for vnf in vnfs for column in vnf if is_order(column)):
        heading = column.removeprefix(_PREFIX)
        stated = [vnf[column] for vnf in vnfs if not is_blank(vnf.get(column))]
        matches = [_PLACE.fullmatch(str(abridged(value))) for value in stated]
        places = [float(match[1]) for match in matches if match]
        if len(places) < len(stated) or is_settled:
            unused += [(heading, value) for value in stated]
        elif len(set(places)) == len(vnfs):
            order, is_settled = sorted(order, key=places.__getitem__), True
            if places != sorted(places):
                notes.warn(f"Chained the VNFs by their {heading!r}, and not as they are listed.")
        elif any(one > other for one, other in pairwise(places)):
            raise InputError(
                f"{heading!r} puts the VNFs in another order than they are listed in, but "
                f"{'repeats a number' if len(places) == len(vnfs) else 'is missing for some'}. "
                "Give each VNF of the chain a number of its own."
            )
    return order, unused
