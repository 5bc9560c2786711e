"""Finds lookups that get a table's `default` only because a key is misspelt.

It runs after a model is compiled, and compares the keys that the model looked up with the keys that
the file has.
"""

from collections.abc import Container, Iterator, Sequence
from itertools import islice
from typing import Any

from scspl.base.errors import Diagnostic, closest, first_names
from scspl.base.values import Set, Value, kind, mention
from scspl.core.expressions.kinds import TEXT_OPTION, written_number
from scspl.data.dates import date_readings
from scspl.data.frame import HEADER_OR_NOT
from scspl.data.maps import DataTable, KeyColumn
from scspl.data.names import Names, are_alike, date_mismatch, simplified

_MOST = 10
"""The most keys of one column that are reported, or that are compared with all other keys."""
_LONG_WORD = 6
"""Distinct names that are shorter than this often differ by one letter, as Tim and Tom do."""


def check_lookups(
    tables: Sequence[DataTable], symbols: Container[str], names: Names
) -> Iterator[Diagnostic]:
    """Report each suspicious key. `symbols` are the names that the model declares."""
    for table in tables:
        origin = table.sheet.name, table.sheet.title
        others = (t for t in tables if (t.sheet.name, t.sheet.title) != origin)
        declared: list[Container[Any]] = [symbols]
        declared += [column.known for other in others for column in other.axes]
        for column in table.axes if table.default is not None else ():
            yield from _ColumnCheck(table, column, declared).run(names)


class _ColumnCheck:
    """Checks one key column. `declared` holds the model's symbols and the other files' keys."""

    def __init__(self, table: DataTable, column: KeyColumn, declared: list[Container[Any]]) -> None:
        self.table, self.column, self.declared = table, column, declared
        self.missed = [v for identity, v in column.asked.items() if identity not in column.known]
        """The keys that were looked up and are not in the file."""
        self.missed_words = [part for part in self.missed if type(part) is str]
        self.file_words = [listed for listed in column.known if type(listed) is str]
        self.unused_words = [listed for listed in self.file_words if listed not in column.asked]

    def run(self, names: Names) -> list[Diagnostic]:
        """Report the first kind of mismatch that is found."""
        return (
            list(islice(self._type_mismatches() if self.missed and self.column.known else (), 1))
            or list(islice(self._date_mismatches(), 1))
            or list(islice(self._spelling_mismatches(names), _MOST))
            or list(self._unused_keys())
        )

    def _at(self, listed: Value, message: str, hint: str, code: str = "misspelt-key") -> Diagnostic:
        return self.table.sheet.diagnostic(self.column.address(listed), code, message, hint)

    def _undeclared(self, words: list[str]) -> list[str]:
        return [word for word in words if not any(word in names for names in self.declared)]

    def _date_mismatches(self) -> Iterator[Diagnostic]:
        """Report lookups that miss because only one side is recognised as a date."""
        words, keys = self.missed_words, self.file_words
        message = "the model gets the default for `{}`, but the keys look like `{}`"
        for word in words[:_MOST]:
            if hint := date_mismatch(word, keys):
                yield self._at(keys[0], message.format(word, keys[0]), hint)
        for listed in self.unused_words[:_MOST]:
            if hint := date_mismatch(listed, words):
                yield self._at(listed, message.format(words[0], listed), hint)

    def _type_mismatches(self) -> Iterator[Diagnostic]:
        """Report lookups that miss because of their type, as a number where the file has text."""
        table, column, missed, hint = self.table, self.column, self.missed, TEXT_OPTION
        keys = [entry[0] for entry in column.known.values()]
        numbers = {written_number(listed): listed for listed in keys}
        numbers.pop(None, None)
        pairs = [(v, numbers[written_number(v)]) for v in missed if written_number(v) in numbers]
        pairs = [(part, listed) for part, listed in pairs if kind(part) != kind(listed)]
        if not pairs and set(map(kind, column.asked.values())).isdisjoint(map(kind, keys)):
            pairs, hint = [(missed[0], keys[0])], table.advice or "look up keys of the same type"
        for part, listed in pairs:
            asked = f"the model looks up `{mention(part)}`, {kind(part)}, and gets the default"
            message = f"the key `{mention(listed)}` is {kind(listed)}, but {asked}"
            yield self._at(listed, message, hint)
        if column.heading and column.heading[0] in missed:
            name, address = column.heading
            message = f"the model looks up `{name}`, but this row is taken as the header"
            yield table.sheet.diagnostic(address, "ambiguous-data", message, HEADER_OR_NOT)

    def _spelling_mismatches(self, names: Names) -> Iterator[Diagnostic]:
        """Report a word that the model looks up and a similar key of the file. A pair is reported
        if the model never uses the key, or if the word occurs in no domain and no table."""
        asked = self.missed_words
        unknown = [w for w in self._undeclared(asked) if len(w) >= _LONG_WORD or names.in_model(w)]
        if self.table.columns > 1:  # A word that the file has may then still get the default.
            asked = [part for part in self.column.asked if type(part) is str]
        with_unused = _near_pairs(asked, self._undeclared(self.unused_words))
        for word, listed in dict.fromkeys([*with_unused, *_near_pairs(unknown, self.file_words)]):
            if names.are_listed(word, listed):
                continue
            both = mention(Set([word, listed]))
            message = f"the model looks up `{word}`, and gets the default, but the file has"
            hint = f"use one spelling; if both are right, add `domain Both = {both};`"
            yield self._at(listed, f"{message} `{listed}`", hint)

    def _unused_keys(self) -> Iterator[Diagnostic]:
        """Warn of unused keys. This is not an error, as a model often needs only some rows."""
        unused = [word for word in self._undeclared(self.unused_words) if not date_readings(word)]
        if unused and self.missed:
            message = f"the model does not use the key {first_names(unused, 1)}"
            hint = f"the model uses the default for `{mention(self.missed[0])}`"
            hint += ", which the file does not have"
            yield self._at(unused[0], message, hint, "suspect-key")._replace(severity="warning")


def _near_pairs(words: list[str], keys: list[str]) -> Iterator[tuple[str, str]]:
    """Find the pairs of a word and a key that look alike, by a symmetric deletion index. Two texts
    that differ by one typing error become equal when each loses at most one letter."""
    if not (words and keys):
        return
    index: dict[str, list[str]] = {}
    for listed in keys:
        for form in _deletions(listed):
            index.setdefault(form, []).append(listed)
    for word in words:
        near = {listed: None for form in _deletions(word) for listed in index.get(form, ())}
        yield from ((word, listed) for listed in near if are_alike(word, listed))
    for listed in keys[:_MOST]:
        if (other := closest(listed, words[:10_000])) and are_alike(other, listed):
            yield other, listed


def _deletions(text: str) -> list[str]:
    text = simplified(text)
    letters = (at for at, character in enumerate(text[:60]) if character.isalpha())
    return [text, *(text[:at] + text[at + 1 :] for at in letters)]
