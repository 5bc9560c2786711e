"""Finds comparisons and membership tests that can never hold, because of spelling or of kind.

One turn of a loop proves nothing, so each test pools the values that reach its two sides, and
is judged once the whole model is compiled.
"""

import unicodedata
from collections.abc import Hashable, Iterator

from scspl.base.errors import closest
from scspl.base.numbers import is_number, parse_number
from scspl.base.values import List, Map, Set, Value, kind, mention
from scspl.core.expressions.operators import Unit
from scspl.core.expressions.terms import Term
from scspl.language.compiling.scope import Scope
from scspl.language.parsing import syntax

_SMALL = 8
"""A larger collection is pooled only once."""
_GUESSES = 20
"""How many unmatched symbols of one test are searched for a slip of the keyboard."""


class _Side:
    """The values that one side of a test may have. Tuples are pooled part by part."""

    def __init__(self) -> None:
        self.words: dict[str, None] = {}
        self.samples: dict[Hashable, Value] = {}
        """One value of each kind. Tuples of two lengths are of two kinds."""
        self.parts: dict[tuple[int, int], _Side] = {}
        self.unknown = self.varies = False
        self._pooled: dict[int, object] = {}

    def add(self, value: Value) -> None:
        sort = type(value)
        if sort is str:
            self.words[value] = None
            self.samples.setdefault(str, value)
        elif sort is Term:
            self._term(value)
        elif sort is tuple:
            self.samples.setdefault(len(value), value)
            for at, part in enumerate(value):
                self.part(len(value), at).add(part)
        elif sort is Unit:
            self.unknown = True
        else:
            base = next((own for own in (bool, Set, List, Map) if isinstance(value, own)), int)
            self.samples.setdefault(base, value)

    def part(self, length: int, at: int) -> "_Side":
        if (length, at) not in self.parts:
            self.parts[length, at] = _Side()
        return self.parts[length, at]

    def _term(self, term: Term) -> None:
        self.varies, own = True, term.type
        if own.others is None:
            self.unknown = True
        elif own.low <= own.high:
            self.samples.setdefault(int, own.low)
        if own.others and self._is_new(own.others):
            for value in sorted(own.others, key=str) if own.listed is None else own.listed:
                self.add(value)

    def _is_new(self, collection: object) -> bool:
        new = id(collection) not in self._pooled
        self._pooled[id(collection)] = collection
        return new

    def add_members(self, collection: Value, item: Value) -> None:
        if isinstance(collection, Map):
            length = len(item) if type(item) is tuple else 1
            if self._is_new(collection):
                for index, _ in collection.entries.values():
                    self.add(index[0] if length == 1 else index[:length])
        elif isinstance(collection, Set | List | tuple):
            items = collection if isinstance(collection, tuple) else collection.items
            if isinstance(items, range):
                items = items[:1]
            if len(items) <= _SMALL or self._is_new(collection):
                for member in items:
                    self.add(member)
        else:
            self.unknown = True

    def shown(self) -> str:
        if len(self.samples) == 1 and len(self.words) > 1:
            return mention(Set(self.words))
        return mention(next(iter(self.samples.values())))


class Doubts:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._tests: dict[int, tuple[syntax.Operation, _Side, _Side]] = {}
        self._settled: set[int] = set()
        """The tests that compare numbers, or have been warned of."""

    def note(self, node: syntax.Operation, left: Value, right: Value) -> None:
        """The operands of `==`, `!=` or `in`, each time that it is evaluated."""
        if (identity := id(node)) in self._settled:
            return
        if identity not in self._tests:
            self._tests[identity] = node, _Side(), _Side()
        _, ours, theirs = self._tests[identity]
        ours.add(left)
        if node.operator == "in":
            theirs.add_members(right, left)
        else:
            theirs.add(right)
        numbers = ours.samples.keys() == theirs.samples.keys() == {int}
        if (node.operator != "in" and self._outside(left, right, node.operands[1])) or numbers:
            self._settled.add(identity)

    def _outside(self, left: Value, right: Value, written: syntax.Expression) -> bool:
        """`day != "Mon"`, where the domain has `mon`, is a slip at first sight."""
        if type(right) is Term or type(left) is not Term or not (variable := left.variable):
            return False
        direct = type(written) is syntax.Literal or (
            type(written) is syntax.Name and written.text == right
        )
        alien = type(right) is str or (type(right) is int and left.type.low > left.type.high)
        if not (direct and alien) or right in variable.values:
            return False
        message = f"`{variable.name}` is never `{mention(right)}`"
        hint = f"its domain is {mention(variable.values)}"
        self.scope.warn(written, "outside-domain", message, hint)
        return True

    def review(self) -> None:
        for identity, (node, left, right) in self._tests.items():
            if identity not in self._settled and (
                found := next(self._slips(node, left, right), None)
            ):
                self.scope.warn(node, "never-holds", *found)

    def _slips(
        self, node: syntax.Operation, left: _Side, right: _Side
    ) -> Iterator[tuple[str, str]]:
        if left.unknown or right.unknown or not (left.samples and right.samples):
            return
        if left.samples.keys().isdisjoint(right.samples):
            yield from _kinds(node, left, right)
        for ours, theirs in ((left, right), (right, left)):
            yield from _twins(ours, theirs)
        for ours, theirs in ((left, right), (right, left)):
            yield from self._typing_slips(ours, theirs)
        for place, part in left.parts.items():
            if place in right.parts:
                yield from self._slips(node, part, right.parts[place])

    def _typing_slips(self, ours: _Side, theirs: _Side) -> Iterator[tuple[str, str]]:
        """Names that are merely alike are common, so this takes a word that no domain has, and
        that stands alone or against a variable."""
        if ours.varies or not (theirs.varies or len(ours.words) == 1 < len(theirs.words)):
            return
        strangers = [w for w in ours.words if w not in theirs.words and w not in self.scope.names]
        for word in strangers[:_GUESSES]:
            near = closest(word, theirs.words)
            if near and _letters(near) != _letters(word) and _alike(word, near):
                yield _never(word, theirs), f"did you mean `{mention(near)}`?"


def _kinds(node: syntax.Operation, left: _Side, right: _Side) -> Iterator[tuple[str, str]]:
    a, b = (next(iter(side.samples.values())) for side in (left, right))
    words = [*left.words, *right.words]
    hint = "compare values of one kind"
    if type(a) is tuple or type(b) is tuple:
        written = node.operands[1]
        if type(written) is syntax.Call and written.name.text == "keys":
            hint = "`keys(m)` is the set of one key column; for a whole key, write `(a, b) in m`"
    elif words and bool in (type(a), type(b)):
        hint = "`records` reads yes and no as `true` and `false`; `csv` and `matrix` as symbols"
    elif words and (is_number(a) or is_number(b)):
        if any(parse_number(word) is not None for word in words[:_GUESSES]):
            hint = "put the number in quotes, or see to the `text` option of the data file"
        elif len(words) == 1 and not (left.varies or right.varies):
            return  # A word that stands for no number, as in `limit == none`.
    first, second = (
        f"a tuple of {len(value)}" if type(value) is tuple else kind(value) for value in (a, b)
    )
    verb = "holds values such as" if node.operator == "in" else "is"
    yield (
        f"the two sides never match: the left is `{mention(a)}`, {first}, "
        f"and the right {verb} `{mention(b)}`, {second}",
        hint,
    )


def _twins(ours: _Side, theirs: _Side) -> Iterator[tuple[str, str]]:
    if ours.varies and not theirs.varies:
        return  # The constant is the one to blame.
    if strangers := [word for word in ours.words if word not in theirs.words]:
        folded = {_folded(word): word for word in theirs.words}
        for word in strangers:
            if (twin := folded.get(_folded(word))) is not None and _folded(word):
                yield _never(word, theirs), f"it differs from `{mention(twin)}` only in spelling"


def _never(word: str, theirs: _Side) -> str:
    return f"`{mention(word)}` never matches the other side, `{theirs.shown()}`"


def _folded(word: str) -> str:
    """Without letter case, accents, and what stands between words."""
    letters = unicodedata.normalize("NFKD", word.casefold())
    return "".join(c for c in letters if c not in " _\n\t" and not unicodedata.combining(c))


def _letters(word: str) -> str:
    """`room1` and `room10` are two rooms."""
    return "".join(filter(str.isalpha, word))


def _alike(word: str, near: str) -> bool:
    from difflib import SequenceMatcher

    return len(near) > 3 and SequenceMatcher(None, word.casefold(), near.casefold()).ratio() >= 0.8
