"""Matches the keys and headings that people write to the proper ones."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from .. import limits
from ..errors import InputError, some_of
from ..network.notes import Notes
from ..network.values import abridged, folded, words_in

# A word this like a key is taken for a slip, as ignoring it would drop a value that was meant.
# Beside the key itself it must be more alike: `site` next to `size` is no slip.
_LIKE_AN_ABSENT_KEY, _LIKE_A_PRESENT_KEY = 0.75, 0.87
_MOST_SLIPS_SHOWN = 4
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")
_UNIT_IN_BRACKETS = re.compile(r"([^(\[%]++)(?:[(\[]([^()\[\]]++)[)\]]|(%))")


class Keys:
    """The keys that one kind of mapping, or the columns that one kind of table, must and may have.

    `synonyms` gives a key's other names, the likeliest first. `other` gives the proper name of a
    key that cannot be listed, if a word is one. `is_misplaced` tells a word that has a meaning, but
    not here. `takes_unit` tells whether a key's name may end in some word, as in `max_latency_ms`.
    With `keeps_others`, the caller has a use for the words that are no key. A `lenient` key
    may be there twice, and a word like it is no slip. Nor is one like a `recent` key, as older
    files may have it. `aliases` gives the key for each further spelling that we write ourselves.
    """

    def __init__(
        self,
        required: Sequence[str],
        optional: Sequence[str] = (),
        hint: str = "",
        *,
        noun: str = "key",
        synonyms: Mapping[str, Sequence[str]] | None = None,
        other: Callable[[str], str | None] = lambda word: None,
        is_misplaced: Callable[[str], bool] = lambda word: False,
        takes_unit: Callable[[str, str], bool] = lambda key, unit: False,
        keeps_others: bool = False,
        lenient: Sequence[str] = (),
        recent: Sequence[str] = (),
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        self.required, self.known = required, [*required, *optional]
        self._hint, self._noun, self.keeps_others = hint, noun, keeps_others
        self._other, self._is_misplaced, self._takes_unit = other, is_misplaced, takes_unit
        self.lenient, self._never_meant = lenient, {*lenient, *recent}
        self._exact = set(self.known)
        self._by_folded = {folded(key): key for key in self.known}
        self._by_folded |= {folded(word): key for word, key in (aliases or {}).items()}
        self._synonyms = {k: list(map(folded, (synonyms or {}).get(k, ()))) for k in self.known}
        self._by_spelling = {
            word: key for key in reversed(self.known) for word in self._synonyms[key]
        } | self._by_folded
        # The items of a long list have the same keys over and over.
        self._resolved = lru_cache(maxsize=256)(self._resolve)
        self._split = lru_cache(maxsize=256)(self.word_and_unit)

    def match(self, word: str) -> str | None:
        """Return the key that a word may stand for, whatever stands beside it."""
        return self._by_spelling.get(folded(word))

    def word_and_unit(self, heading: str) -> tuple[str, str]:
        """Split `Size (cores)` or `max_latency_ms`. The name of a resource may have brackets."""
        if match := _UNIT_IN_BRACKETS.fullmatch(
            (heading := heading.strip()).translate(_WIDE_BRACKETS)
        ):
            word, unit = match[1].strip(), (match[2] or match[3]).strip()
            is_name = word.startswith("size_") and not self._takes_unit(word, unit)
            is_name = is_name or (self.keeps_others and not self.match(word))
            return (heading, "") if is_name else (word, unit)
        if len(heading) <= 80 and not self.match(heading) and not self._other(heading):
            for gap in re.finditer(r"[\s_/-]+(in[\s_]+)?|(?<=[a-z])(In)?(?=[A-Z])", heading):
                word, unit = heading[: gap.start()], heading[gap.end() :]
                # `max_latency_min` is no number of minutes, nor `size_m` one of millicores.
                is_unit = unit.lower() != "min" and (len(unit) > 1 or unit in ("s", "B"))
                if is_unit and (key := self.match(word)) and self._takes_unit(key, unit):
                    return word, unit
        return heading, ""

    def names(self, words: Sequence[str], notes: Notes) -> Sequence[str]:
        """Return the proper name for each word, or an empty one for a word to ignore."""
        if sum(map(bool, words)) + len(notes.lines) > limits.MAX_ATTRIBUTES:
            raise InputError(f"more than the limit of {limits.MAX_ATTRIBUTES:,} {self._noun}s.")
        names, remarks = self._resolved(tuple(words))
        for remark in remarks:
            (notes.inform if self.keeps_others else notes.warn)(remark)
        return names

    def read(
        self, data: object, notes: Notes, units: dict[str, str] | None = None
    ) -> dict[str, Any]:
        """Return the stated values under their proper keys. `units` receives those keys' units."""
        if not isinstance(data, dict):
            raise InputError(
                f"expected a mapping with the keys {some_of(self.required)}, "
                f"but found {abridged(data)!r}."
            )
        if not data.keys() <= self._exact:
            split = [(str(k), "") if units is None else self._split(str(k)) for k in data]
            names = self.names([word for word, _ in split], notes)
            if units is not None:
                units |= {n: unit for n, (_, unit) in zip(names, split, strict=True) if n and unit}
            data = dict(zip(names, data.values(), strict=True))
        values = {key: value for key, value in data.items() if key and value is not None}
        for key in self.required:
            if key not in values:
                raise InputError(f"{key!r} is missing; add it.")
        return values

    def _resolve(self, words: tuple[str, ...]) -> tuple[list[str], list[str]]:
        names = [self._by_folded.get(folded(word)) or self._other(word) or "" for word in words]
        names = ["" if n in self.lenient and n in names[:i] else n for i, n in enumerate(names)]
        stated = list(filter(None, names))
        if twice := next((name for name in stated if stated.count(name) > 1), None):
            raise InputError(f"the {self._noun} {twice!r} appears twice; keep one.")
        remarks = []
        if guesses := self._name_synonyms(words, names):
            remarks.append(f"Read the {self._noun}{'s' * (len(guesses) > 1)} {', '.join(guesses)}.")
        if self.keeps_others:
            return names, remarks
        unused = [word for word, name in zip(words, names, strict=True) if word and not name]
        self._refuse_slips(unused, names)
        if unused:
            listed = some_of(map(abridged, unused))
            remarks.append(f"Ignored the {self._noun}{'s' * (len(unused) > 1)} {listed}.")
        return names, remarks

    def _name_synonyms(self, words: Sequence[str], names: list[str]) -> list[str]:
        """Fill in `names` for the keys that are there only in other words, and say which."""
        places = {folded(word): place for place, word in reversed(list(enumerate(words)))}
        guesses = {}
        for key, synonyms in self._synonyms.items():
            free = [places[word] for word in synonyms if word in places and not names[places[word]]]
            if free and key not in names:
                names[free[0]] = key
                guesses[free[0]] = f"{abridged(words[free[0]])!r} as {key}"
        return [guesses[place] for place in sorted(guesses)]

    def _refuse_slips(self, words: Sequence[str], names: Sequence[str]) -> None:
        """Name several at once, so that one edit mends the file."""
        slips = []
        for word in words:
            meant = self._meant_by(word[:200], names)
            if meant and meant not in self._never_meant:
                slips.append(
                    (word, f" Did you mean {meant!r}? If not, name it 'note', to be ignored.")
                )
            elif self._is_misplaced(word):
                slips.append((word, ""))
            if len(slips) == _MOST_SLIPS_SHOWN:
                break
        if slips:
            faults = [f"unknown {self._noun} {abridged(word)!r}.{advice}" for word, advice in slips]
            raise InputError(
                f"{' Also '.join(faults)} "
                f"The {self._noun}s are {some_of(self.known, 20)}. {self._hint}".rstrip()
            )

    def _meant_by(self, word: str, names: Sequence[str]) -> str | None:
        if self.match(word):  # a second name for a key that is there
            return None
        absent = {spelling: key for spelling, key in self._by_spelling.items() if key not in names}
        lacking = {spelling: key for spelling, key in absent.items() if key in self.required}
        for keys, likeness in (
            (absent, _LIKE_AN_ABSENT_KEY),
            (self._by_folded, _LIKE_A_PRESENT_KEY),
            (lacking, 0.6),
        ):
            if close := difflib.get_close_matches(folded(word), keys, 1, likeness):
                return keys[close[0]]
        parts = set(words_in(word))  # as `loss` is part of `max_loss`
        return next((key for key in absent.values() if parts and parts < set(words_in(key))), None)
