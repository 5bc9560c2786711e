"""Finds the lookups in which a table's `default` hides a misspelt key, once a model is compiled."""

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

_MOST = 10
"""Keys that are reported, or compared with all others, for one column."""
_LONG_WORD = 6
"""Shorter names often differ by one letter, as Tim and Tom do."""


def check_lookups(
    tables: Sequence[DataTable], symbols: Container[str], names: Names
) -> Iterator[Diagnostic]:
    """`symbols` are the names that the model declares."""

    def is_known(table: DataTable, word: str) -> bool:
        origin = table.sheet.name, table.sheet.title
        others = (t for t in tables if (t.sheet.name, t.sheet.title) != origin)
        return word in symbols or any(word in axis.known for t in others for axis in t.axes)

    for table in tables:
        for axis in table.axes if table.default is not None else ():
            missed = [part for identity, part in axis.asked.items() if identity not in axis.known]
            known = partial(is_known, table)
            errors = [*_other_kinds(table, axis, missed)][:1] if missed and axis.known else []
            errors = errors or [*islice(_other_dates(table, axis, missed), 1)]
            errors = errors or [*islice(_misspelt(table, axis, missed, known, names), _MOST)]
            yield from errors or (_unused(table, axis, missed, known) if missed else ())


def _other_dates(table: DataTable, axis: KeyColumn, missed: list[Value]) -> Iterator[Diagnostic]:
    """The lookups that find nothing because one side's dates are not clearly dates."""
    words = [part for part in missed if type(part) is str]
    keys = [own for own in axis.known if type(own) is str]
    unused = [own for own in keys if own not in axis.asked]
    for ours, theirs in ((words, keys), (unused, words)):
        for word in ours[:_MOST]:
            if hint := date_mismatch(word, theirs):
                own, other = (keys[0], word) if ours is words else (word, words[0])
                message = f"the model gets the default for `{other}`, as the keys are like `{own}`"
                yield table.sheet.diagnostic(axis.spot(own), "misspelt-key", message, hint)


def _other_kinds(table: DataTable, axis: KeyColumn, missed: list[Value]) -> Iterator[Diagnostic]:
    """The lookups that find nothing because they have a number where the file has text, say."""
    keys = [entry[0] for entry in axis.known.values()]
    numbers = {written_number(own): own for own in keys}
    numbers.pop(None, None)
    hint = TEXT_OPTION
    pairs = [
        (part, numbers[written_number(part)]) for part in missed if written_number(part) in numbers
    ]
    pairs = [(part, own) for part, own in pairs if kind(part) != kind(own)]
    if not pairs and set(map(kind, axis.asked.values())).isdisjoint(map(kind, keys)):
        pairs, hint = [(missed[0], keys[0])], table.advice or "look up keys of the file's kind"
    for part, own in pairs:
        message = (
            f"the key `{mention(own)}` is {kind(own)}, but the model looks up `{mention(part)}`, "
            f"{kind(part)}, and gets the default"
        )
        yield table.sheet.diagnostic(axis.spot(own), "misspelt-key", message, hint)
    if axis.heading and axis.heading[0] in missed:
        name, spot = axis.heading
        message = f"the model looks up `{name}`, but this row is taken as the header"
        yield table.sheet.diagnostic(spot, "ambiguous-data", message, HEADER_OR_NOT)


def _misspelt(
    table: DataTable,
    axis: KeyColumn,
    missed: list[Value],
    known: Callable[[str], bool],
    names: Names,
) -> Iterator[Diagnostic]:
    """A key that the model never uses may be misspelt, and so may a word that the model looks up
    and no domain or table has."""
    words = [part for part in missed if type(part) is str]
    keys = [own for own in axis.known if type(own) is str]
    unused = [own for own in keys if own not in axis.asked and not known(own)]
    unknown = [w for w in words if not known(w) and (len(w) >= _LONG_WORD or names.in_model(w))]
    # With several key columns, a word that the file has may still get the default.
    asked = [part for part in axis.asked if type(part) is str] if table.columns > 1 else words
    for word, own in dict.fromkeys([*_near_pairs(asked, unused), *_near_pairs(unknown, keys)]):
        if names.are_listed(word, own):
            continue
        both = mention(Set([word, own]))
        message = f"the model looks up `{word}`, and gets the default, but the file has `{own}`"
        hint = f"spell them alike; if both are right, add `domain Both = {both};`"
        yield table.sheet.diagnostic(axis.spot(own), "misspelt-key", message, hint)


def _near_pairs(words: list[str], keys: list[str]) -> Iterator[tuple[str, str]]:
    """Two texts that are one typing error apart become equal when each loses at most one letter.
    An index of such forms finds those pairs in linear time."""
    if not (words and keys):
        return
    index: dict[str, list[str]] = {}
    for own in keys:
        for form in _shortened(own):
            index.setdefault(form, []).append(own)
    for word in words:
        near = {own: None for form in _shortened(word) for own in index.get(form, ())}
        yield from ((word, own) for own in near if are_alike(word, own))
    for own in keys[:_MOST]:
        if (other := closest(own, words[:10_000])) and are_alike(other, own):
            yield other, own


def _shortened(text: str) -> list[str]:
    text = simplified(text)
    letters = (at for at, character in enumerate(text[:60]) if character.isalpha())
    return [text, *(text[:at] + text[at + 1 :] for at in letters)]


def _unused(
    table: DataTable, axis: KeyColumn, missed: list[Value], known: Callable[[str], bool]
) -> Iterator[Diagnostic]:
    """Rows for other people or things than the model's are common, so this is no error."""
    words = (own for own in axis.known if type(own) is str and not date_readings(own))
    unused = [own for own in words if key(own) not in axis.asked and not known(own)]
    for own in unused[:1]:
        more = f" and {len(unused) - 1:,} more" * (len(unused) > 1)
        message = f"the model does not use the key `{own}`{more}"
        hint = f"it uses the default for `{mention(missed[0])}`, which the file does not have"
        found = table.sheet.diagnostic(axis.spot(own), "suspect-key", message, hint)
        yield found._replace(severity="warning")
