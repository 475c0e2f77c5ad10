"""Notes on the attributes that look as if they mattered, and went unused."""

import difflib
import re

import numpy as np

from ...arrays import Flags
from ...units.quantities import FORWARDING_RATE, POWER, TIME, split_heading
from ..network import RESOURCE_PREFIX
from ..values import abridged, as_number, folded, is_blank, letters_of, words_in
from .attributes import Attributes
from .capacity import is_quantity
from .labels import holds_words, labels_in
from .resources import RAM
from .roles import note_other_roles

# Each is matched against the words of a name, and against the name as one word.
_CORES = re.compile(
    r"\w*cpu\w*|\w*(?<!s)cores|core\w*count|processors?|procs|threads|slots|sockets|cap|capacity"
)
_MEMORY = re.compile(r"(max|free|avail\w*|d)?(ram|mem)(max|free|avail\w*)?|\w*memory\w*")
_LABELS = re.compile(r"labels|tags?|features?|capabilit(y|ies)|traits?|flags|accelerators?")
# A name with one of these measures something other than an amount on offer.
_NO_AMOUNT = re.compile(
    "util|usage|used|load|percent|freq|hz|speed|clock|model|type|vendor|arch|price|cost|temp|power"
)


def note_misspelt(attributes: Attributes, known: list[str]) -> None:
    absent = {folded(name): name for name in known if not attributes.spellings(name)}
    for name in attributes.names():
        key = folded(name)
        if key == "label" or name.lower().startswith(RESOURCE_PREFIX):
            continue
        if _has_unit(name):  # It is read if the problem has units.
            continue
        if attributes.notes.mention(name) or re.fullmatch(r"capacity\w{3,}", key):
            continue
        for close in difflib.get_close_matches(key, absent, n=1, cutoff=0.8):
            if attributes.find(name):
                attributes.notes.warn(
                    f"The attribute {name!r} has no meaning here. Did you mean {absent[close]!r}?"
                )


def _has_unit(name: str) -> bool:
    stems = {
        "delay": TIME,
        "servicerate": FORWARDING_RATE,
        "idlepower": POWER,
        "activepower": POWER,
    }
    splits = ((stem, *split_heading(name, measure)) for stem, measure in stems.items())
    return any(unit is not None and folded(start) == stem for stem, start, unit in splits)


def note_unused(nodes: Attributes, is_server: Flags) -> None:
    """Look over a prepared graph. An attribute that was used has a note already, or agrees."""
    note_other_roles(nodes, is_server)
    for name in nodes.names():
        if name in ("capacity", "labels") or name.startswith(RESOURCE_PREFIX):
            continue
        if nodes.notes.mention(name):
            continue
        if _looks_like(_MEMORY, name):
            _note_amount(nodes, name, is_server, RAM, "as memory", "--ram-attr")
        elif _looks_like(_CORES, name):
            _note_amount(nodes, name, is_server, "capacity", "as the capacity", "--capacity-attr")
        elif (
            _looks_like(_LABELS, name)
            and not re.match("(?i)(asset|service).?tag", name)
            and holds_words(nodes, name)
            and labels_in(nodes, name) != nodes.values("labels")
        ):
            nodes.note_unused(name, "as labels", "--labels-attr")


def _looks_like(pattern: re.Pattern[str], name: str) -> bool:
    return any(map(pattern.fullmatch, [letters_of(name), *words_in(name)]))


def _note_amount(
    nodes: Attributes, name: str, is_server: Flags, rival: str, use: str, option: str
) -> None:
    if _NO_AMOUNT.search(name.lower()):
        return
    if (amounts := nodes.amounts(name)) is not None:
        if np.any(is_server & ~np.isnan(amounts) & (amounts != nodes.numbers(rival))):
            nodes.note_unused(name, use, option)
        return
    stated = [value for value in nodes.values(name) if not is_blank(value)]
    odd = [value for value in stated if isinstance(as_number(value), str | bool | list | dict)]
    if stated:
        # Most likely a model's name, unless some value starts with a number.
        note = nodes.notes.warn if any(map(is_quantity, stated)) else nodes.notes.inform
        note(
            f"Did not use {name!r} {use}: {option} needs amounts, all with units or none, and "
            f"it holds {abridged((odd or [min(map(as_number, stated), key=str)])[0])!r}."
        )
