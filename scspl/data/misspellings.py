"""Finds lookups that get a table's `default` only because a key is misspelt.

It runs after a model is compiled, and compares the keys that the model looked up with the keys that
the file has. `missed` always means the keys that were looked up and are not in the file.
"""

from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from itertools import islice

from scspl.base.errors import Diagnostic, closest
from scspl.base.values import Set, Value, key, kind, mention
from scspl.core.expressions.kinds import TEXT_OPTION, written_number
from scspl.data.dates import date_readings
from scspl.data.frame import HEADER_OR_NOT
from scspl.data.maps import DataTable, KeyColumn
from scspl.data.names import Names, are_alike, date_mismatch, simplified

_WordTest = Callable[[str], bool]
_MOST = 10
"""The most keys of one column that are reported, or that are compared with all other keys."""
_LONG_WORD = 6
"""Distinct names that are shorter than this often differ by one letter, as Tim and Tom do."""


def check_lookups(
    tables: Sequence[DataTable], symbols: Container[str], names: Names
) -> Iterator[Diagnostic]:
    """Report each suspicious key. `symbols` are the names that the model declares."""

    def is_known(table: DataTable, word: str) -> bool:
        origin = table.sheet.name, table.sheet.title
        others = (t for t in tables if (t.sheet.name, t.sheet.title) != origin)
        return word in symbols or any(word in column.known for t in others for column in t.axes)

    for table in tables:
        for column in table.axes if table.default is not None else ():
            missed = [v for identity, v in column.asked.items() if identity not in column.known]
            yield from _check_column(table, column, missed, partial(is_known, table), names)


def _check_column(
    table: DataTable, column: KeyColumn, missed: list[Value], known: _WordTest, names: Names
) -> list[Diagnostic]:
    """The first kind of mismatch that is found. `known` tells if a word is declared elsewhere."""
    types = _type_mismatches(table, column, missed) if missed and column.known else ()
    return (
        list(islice(types, 1))
        or list(islice(_date_mismatches(table, column, missed), 1))
        or list(islice(_spelling_mismatches(table, column, missed, known, names), _MOST))
        or list(_unused_keys(table, column, missed, known) if missed else ())
    )


def _date_mismatches(
    table: DataTable, column: KeyColumn, missed: list[Value]
) -> Iterator[Diagnostic]:
    """Report lookups that miss because only one side is recognised as a date."""
    words = [part for part in missed if type(part) is str]
    keys = [listed for listed in column.known if type(listed) is str]
    unused = [listed for listed in keys if listed not in column.asked]
    for candidates, others in ((words, keys), (unused, words)):
        for word in candidates[:_MOST]:
            if hint := date_mismatch(word, others):
                listed, other = (keys[0], word) if candidates is words else (word, words[0])
                message = (
                    f"the model gets the default for `{other}`, but the keys look like `{listed}`"
                )
                yield table.sheet.diagnostic(column.address(listed), "misspelt-key", message, hint)


def _type_mismatches(
    table: DataTable, column: KeyColumn, missed: list[Value]
) -> Iterator[Diagnostic]:
    """Report lookups that miss because of their type, such as a number where the file has text."""
    keys = [entry[0] for entry in column.known.values()]
    numbers = {written_number(listed): listed for listed in keys}
    numbers.pop(None, None)
    hint = TEXT_OPTION
    pairs = [
        (part, numbers[written_number(part)]) for part in missed if written_number(part) in numbers
    ]
    pairs = [(part, listed) for part, listed in pairs if kind(part) != kind(listed)]
    if not pairs and set(map(kind, column.asked.values())).isdisjoint(map(kind, keys)):
        pairs, hint = [(missed[0], keys[0])], table.advice or "look up keys of the same type"
    for part, listed in pairs:
        message = (
            f"the key `{mention(listed)}` is {kind(listed)}, but the model looks up "
            f"`{mention(part)}`, {kind(part)}, and gets the default"
        )
        yield table.sheet.diagnostic(column.address(listed), "misspelt-key", message, hint)
    if column.heading and column.heading[0] in missed:
        name, address = column.heading
        message = f"the model looks up `{name}`, but this row is taken as the header"
        yield table.sheet.diagnostic(address, "ambiguous-data", message, HEADER_OR_NOT)


def _spelling_mismatches(
    table: DataTable, column: KeyColumn, missed: list[Value], known: _WordTest, names: Names
) -> Iterator[Diagnostic]:
    """Report a word that the model looks up and a similar key of the file. A pair is reported if
    the model never uses the key, or if the word occurs in no domain and no table."""
    words = [part for part in missed if type(part) is str]
    keys = [listed for listed in column.known if type(listed) is str]
    unused = [listed for listed in keys if listed not in column.asked and not known(listed)]
    unknown = [w for w in words if not known(w) and (len(w) >= _LONG_WORD or names.in_model(w))]
    # With several key columns, a word that the file has may still get the default.
    asked = [part for part in column.asked if type(part) is str] if table.columns > 1 else words
    for word, listed in dict.fromkeys([*_near_pairs(asked, unused), *_near_pairs(unknown, keys)]):
        if names.are_listed(word, listed):
            continue
        both = mention(Set([word, listed]))
        message = f"the model looks up `{word}`, and gets the default, but the file has `{listed}`"
        hint = f"use one spelling; if both are right, add `domain Both = {both};`"
        yield table.sheet.diagnostic(column.address(listed), "misspelt-key", message, hint)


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


def _unused_keys(
    table: DataTable, column: KeyColumn, missed: list[Value], known: _WordTest
) -> Iterator[Diagnostic]:
    """Warn of unused keys. This is no error, as a file often has more rows than a model needs."""
    words = (word for word in column.known if type(word) is str and not date_readings(word))
    unused = [word for word in words if key(word) not in column.asked and not known(word)]
    for listed in unused[:1]:
        more = f" and {len(unused) - 1:,} more" * (len(unused) > 1)
        message = f"the model does not use the key `{listed}`{more}"
        hint = f"the model uses the default for `{mention(missed[0])}`, which the file does not have"
        found = table.sheet.diagnostic(column.address(listed), "suspect-key", message, hint)
        yield found._replace(severity="warning")
