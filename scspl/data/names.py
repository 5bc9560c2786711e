"""Unifies the spellings of the names that a model and its data tables share.

Text in a table takes the model's spelling, or else that of a table's key, if the two differ only in
letter case or in how a date is written. A table that is read later can change the right spelling.
So each decision is recorded, and `Names.outdated` tells the compiler to read the tables again.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from functools import partial
from os.path import commonprefix
from typing import Any, TypeVar

from scspl.data.dates import date_readings, is_calendar_name, standard_spelling

T = TypeVar("T")

_PLAIN = {ord("’"): "'"} | {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
"""Maps the curly apostrophe, and the full-width letters of East Asian keyboards, to ASCII."""


def identity_of(text: str) -> str:
    """A normal form that is equal for all spellings of one name, date or time."""
    if readings := date_readings(text):
        return standard_spelling(text) or " or ".join(readings.values())
    return " ".join((text if text.isascii() else text.translate(_PLAIN)).casefold().split())


def simplified(text: str) -> str:
    """As `identity_of`, but also without accents, leading zeros, a final full stop and separators.
    Names that are equal in this form are not merged, but one of them is probably misspelt."""
    letters = unicodedata.normalize("NFKD", identity_of(text)).removesuffix(".")
    letters = re.sub(r"(?<![0-9.,:-])0+(?=[0-9])", "", letters)
    return "".join(c for c in letters if not unicodedata.combining(c) and not re.match(r"[\s_]", c))


def are_alike(a: str, b: str) -> bool:
    """Whether one text is probably a typing error for the other. `room1` and `room10` are two
    rooms, `Ward A` and `Ward B` two wards, and `Jun` and `Jul` two months."""
    if simplified(a) == simplified(b):
        return True
    words = [re.findall(r"[^\W\d_]+|\d+", text.casefold()) for text in (a, b)]
    if len(words[0]) != len(words[1]):
        return False
    pairs = [sorted(pair, key=len) for pair in zip(*words, strict=True) if pair[0] != pair[1]]
    return all(_is_misspelling(*map(simplified, pair)) for pair in pairs)


def _is_misspelling(short: str, long: str) -> bool:
    from difflib import SequenceMatcher

    if len(long) < 3 or short.isdigit() or long.isdigit():
        return False
    if is_calendar_name(short) and is_calendar_name(long):
        return long.startswith(short)
    if long.endswith(short) and len(long) > len(short) + 1:  # `female`, `unavailable`
        return False
    common = len(commonprefix([short, long]))  # noqa: RUF071
    x, y = short[common:], long[common:]
    one_error = y[1:] in (x, x[1:]) or x == y[1::-1] + y[2:]  # Insertion, substitution or swap.
    return one_error or SequenceMatcher(None, short, long).ratio() >= 0.8


def date_mismatch(word: str, others: Collection[str]) -> str | None:
    """A hint if the others are dates or times, and the word has digits but is not a clear date."""
    if standard_spelling(word) or not re.search("[0-9]", word):
        return None
    readings = set(date_readings(word).values())
    for other in others:
        if standard_spelling(other) or readings.intersection(date_readings(other).values()):
            if readings:
                return 'write the year first; or add `dates = "dmy"` or `dates = "mdy"`'
            if all(date_readings(text) for text in others if re.search("[0-9]", text)):
                return "write a date as in `2026-06-01`, and a time as in `09:00`"
            return None
    return None


class Names:
    """The spellings seen so far in one model and its tables, each under its `identity_of`."""

    def __init__(self) -> None:
        self.fields: dict[str, str] = {}
        """The field names that the model uses, such as `fee` in `r.fee`, by their lower case."""
        self._in_model: dict[str, set[str]] = {}
        self._in_keys: dict[str, tuple[str, ...]] = {}
        """The spellings of table keys. A name has several only if they occur in the same table."""
        self._lists: list[set[object]] = []
        self._dates: set[str] = set()
        self._decisions: list[tuple[Callable[[], Any], Any, int]] = []
        """Each decision: the function that made it, its result, and `_changes` at that time."""
        self._changes = 0

    def add_from_model(self, spellings: Iterable[str]) -> None:
        for spelling in spellings:
            self._extend(self._in_model.setdefault(identity_of(spelling), set()), {spelling})

    def add_dates(self, dates: dict[str, str]) -> None:
        """Record the standard spelling of each cell in a column of dates. If the model spells a
        date as a cell does, such as `6/1/2026`, it means the same day."""
        self._extend(self._dates, set(dates.values()))
        for cell, date in dates.items():
            if cell != date and (spellings := self._in_model.get(identity_of(cell))):
                self._extend(self._in_model.setdefault(date, set()), spellings)

    def _extend(self, known: set[str], new: set[str]) -> None:
        if not known >= new:
            known |= new
            self._changes += 1

    def add_keys(self, keys: Iterable[str]) -> None:
        for identity, spellings in _grouped(keys).items():
            known = self._in_keys.get(identity, ())
            if not known or (len(spellings) > 1 and not set(known) >= set(spellings)):
                self._in_keys[identity] = tuple({*spellings, *(known if known[1:] else ())})
                self._changes += 1

    def add_spellings_that_differ(self, keys: Iterable[str]) -> None:
        """Record as distinct the keys of one table that differ only in spelling, as `a` and `A`."""
        self.add_keys(key for group in _grouped(keys).values() if group[1:] for key in group)

    def add_list(self, texts: Iterable[object]) -> None:
        """Record a column without repeated cells, such as a list of people."""
        self._lists.append(set(texts))

    def are_listed(self, a: str, b: str) -> bool:
        """Whether one column from `add_list` has both, so that neither is a misspelling."""
        return any(a in texts and b in texts for texts in self._lists)

    def in_model(self, text: str) -> bool:
        return text in self._in_model.get(identity_of(text), ())

    def has_key(self, texts: Collection[str]) -> bool:
        """Whether any of these is a text key of some table."""
        return self._decide(lambda: any(identity_of(text) in self._in_keys for text in texts))

    def has_date(self, dates: Collection[str]) -> bool:
        """Whether any of these is a date in the model or in some table."""
        return self._decide(lambda: any(d in self._dates or d in self._in_model for d in dates))

    def spellings(self, texts: Iterable[str], fields: bool = False) -> dict[str, tuple[str, ...]]:
        """Map each text that must be respelt to its right spelling, or to several if ambiguous.
        With `fields`, the model's field names count too, so that `m.fee` finds the key `Fee`."""
        return self._decide(partial(self._spellings, _grouped(texts), fields))

    def _spellings(self, groups: dict[str, list[str]], fields: bool) -> dict[str, tuple[str, ...]]:
        """Prefer the model's spellings, then a field name, then table keys. But keys that a table
        keeps distinct, as `a` and `A`, are preferred to a single spelling in the model."""
        found = {}
        for identity, group in groups.items():
            model, keys = self._in_model.get(identity, ()), self._in_keys.get(identity, ())
            field = (self.fields[identity],) if fields and identity in self.fields else ()
            known = keys if len(keys) > 1 and len(model) < 2 else model or field or keys
            if len(group) == 1 and not known:
                continue
            # Two names may differ in letter case alone, but two spellings of a date are one date.
            apart = len(known) > 1 and not date_readings(group[0])
            for text in group:
                if not (text in known and (apart or len(known) == 1)):
                    found[text] = tuple(sorted(known or group))
        return found

    def _decide(self, choose: Callable[[], T]) -> T:
        self._decisions.append((choose, choice := choose(), self._changes))
        return choice

    def outdated(self) -> bool:
        """Whether any recorded decision would be different now. This clears the record."""
        choices, self._decisions = self._decisions, []
        return any(at < self._changes and choose() != choice for choose, choice, at in choices)


def _grouped(texts: Iterable[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for text in dict.fromkeys(texts):
        groups.setdefault(identity_of(text), []).append(text)
    return groups
