"""Reports comparisons and membership tests that can never hold, because of a spelling or a type.

One iteration of a loop proves nothing, so each test collects the values that reach its two sides,
and is checked when the whole model has been compiled.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

from scspl.base.errors import closest
from scspl.base.numbers import is_number, parse_number
from scspl.base.values import List, Map, Set, Value, kind, mention
from scspl.core import Variable
from scspl.core.expressions import kinds, patterns, rules
from scspl.core.expressions.operators import Unit, lists
from scspl.core.expressions.terms import Symbolic, Term
from scspl.core.sequences import SequenceGroup
from scspl.data.names import are_alike, date_mismatch, simplified
from scspl.language.compiling.scope import Scope
from scspl.language.parsing import syntax

_SMALL = 8
"""The members of a larger collection are collected only once."""
_CONDITION_HINT = 'yes, no and x in a table are `true` and `false`, unless it has `text = {"NAME"}`'
_GUESSES = 20
"""How many unmatched symbols of one test are checked for a typing error."""


class _Side:
    """The values that one side of a test may have. `words` are its strings, and `parts[n, k]` has
    the k-th components of its n-tuples. `varies` says that the side depends on a variable, and
    `unknown` that some of its values could not be collected."""

    def __init__(self) -> None:
        self.words: dict[str, None] = {}
        self.numbers: set[Symbolic] = set()
        self.samples: dict[Hashable, Symbolic] = {}
        """One value of each kind. Tuples of two lengths are of two kinds."""
        self.parts: dict[tuple[int, int], _Side] = defaultdict(_Side)
        self.unknown = self.varies = False
        self.lists: SequenceGroup | None = None
        """Set if the values are the indices of an array of sequences."""
        self._collected: dict[int, object] = {}

    def add(self, value: Symbolic) -> None:
        if type(value) is str:
            self.words[value] = None
            self.samples.setdefault(str, value)
        elif type(value) is int:
            self.samples.setdefault(int, value)
            self.numbers.add(value)
        elif type(value) is Term:
            self._add_term(value)
        elif type(value) is tuple:
            self.samples.setdefault(len(value), value)
            for at, part in enumerate(value):
                self.parts[len(value), at].add(part)
        elif type(value) is Unit:
            self.unknown = True
        else:
            base = next((cls for cls in (bool, Set, List, Map) if isinstance(value, cls)), int)
            self.samples.setdefault(base, value)
            if base is int:
                self.numbers.add(value)

    def _add_term(self, term: Term) -> None:
        self.varies, known = True, term.type
        if patterns.as_sequence(term):
            self.samples.setdefault(List, term)
        elif not known.scalar:
            self.unknown = True
        elif known.has_numbers:
            self.samples.setdefault(int, known.low)
        if known.others and self._is_new(known.others):
            for value in sorted(known.others, key=str) if known.listed is None else known.listed:
                self.add(value)

    def _is_new(self, collection: object) -> bool:
        new = id(collection) not in self._collected
        self._collected[id(collection)] = collection
        return new

    def add_members(self, collection: Symbolic, item: Symbolic) -> None:
        """Add the values that `item in collection` compares the item with."""
        if isinstance(collection, Map):
            length = len(item) if type(item) is tuple else 1
            if self.unknown:
                return
            values = (value for _, value in collection.entries.values())
            if length > collection.columns and any(isinstance(value, Map) for value in values):
                self.unknown = True  # The item may also match the keys of nested maps.
            elif self._is_new(collection):
                for index, value in collection.entries.values():
                    self.add(index[0] if length == 1 else index[:length])
                    if sequence := patterns.as_sequence(value):
                        self.lists = sequence.group
        elif isinstance(collection, Set | List | tuple):
            items = collection if isinstance(collection, tuple) else collection.items
            if isinstance(items, range):
                items = items[:1]
            if len(items) <= _SMALL or self._is_new(collection):
                for member in items:
                    self.add(member)
        elif type(collection) is Term and collection.operator is lists.SPLIT:
            self.varies, possible = True, collection.type.listed
            self.unknown = self.unknown or possible is None
            for parts in possible if possible and self._is_new(possible) else ():
                self.add_members(parts, item)
        elif sequence := patterns.as_sequence(collection):
            self.varies = True
            self.add_members(sequence.group.items, item)
        else:
            self.unknown = True

    def is_among(self, values: List) -> bool:
        """Whether this side is a single constant, and that constant is in `values`."""
        single = len(self.samples) == 1 and len(self.words) + len(self.numbers) < 2
        return single and not self.varies and next(iter(self.samples.values())) in values


class ImpossibleTests:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._tests: dict[int, tuple[syntax.Operation, _Side, _Side]] = {}
        self._numeric: set[int] = set()
        """The tests that compare only numbers. Their values are no longer collected."""
        self._outside: dict[int, tuple[syntax.Expression, Variable, Symbolic]] = {}
        """The tests that compare a variable with a written value that is not in its domain."""
        self.follows_numbers = False
        """Set when a data table is read, as a test that has compared numbers may then meet text."""
        self._defaults, self._can_declare = List(()), True

    def note(self, node: syntax.Operation, left: Symbolic, right: Symbolic) -> None:
        """Record the operands of one evaluation of `==`, `!=` or `in`."""
        if (identity := id(node)) in self._numeric:
            return
        if identity not in self._tests:
            self._tests[identity] = node, _Side(), _Side()
        _, left_side, right_side = self._tests[identity]
        left_side.add(left)
        if node.operator == "in":
            right_side.add_members(right, left)
        else:
            right_side.add(right)
            if type(left) is Term and _is_outside(left, right, node.operands[1]):
                self._outside.setdefault(identity, (node.operands[1], left.arguments[0], right))
        only_numbers = left_side.samples.keys() == right_side.samples.keys() == {int}
        if only_numbers and not self.follows_numbers:
            self._numeric.add(identity)

    def review(self, defaults: Iterable[Value], can_declare: bool) -> None:
        """Report the tests. `defaults` are those of the model's data tables, which a test may
        compare with whatever their type. With `can_declare`, hints may suggest a `domain`."""
        self._defaults, self._can_declare = List(defaults), can_declare
        for identity, (node, left, right) in self._tests.items():
            # A test of literals alone, such as `true != 1`, is taken to be intended.
            if syntax.names_in(node) and (found := next(self._reasons(node, left, right), None)):
                self.scope.report_error(node, "never-holds", *found)
            elif identity in self._outside:
                written, variable, value = self._outside[identity]
                message = f"`{variable.name}` is never `{mention(value)}`"
                hint = f"its domain is {mention(variable.values)}"
                self.scope.warn(written, "outside-domain", message, hint)

    def _reasons(
        self, node: syntax.Operation, left: _Side, right: _Side
    ) -> Iterator[tuple[str, str]]:
        """The reasons why the test can never hold, each as a message and a hint."""
        if left.unknown or right.unknown or not (left.samples and right.samples):
            return
        yield from _items_as_indices(left, right)
        sides = (left, right), (right, left)
        if not any(side.is_among(self._defaults) for side in (left, right)):
            if left.samples.keys().isdisjoint(right.samples):
                yield from _different_kinds(node, left, right)
            for side, other in sides:
                yield from _values_as_text(side, other)
        for side, other in sides:
            yield from self._other_spellings(side, other)
        for side, other in sides:
            yield from self._typing_errors(side, other)
        for place, part in left.parts.items():
            if place in right.parts:
                yield from self._reasons(node, part, right.parts[place])

    def _other_spellings(self, side: _Side, other: _Side) -> Iterator[tuple[str, str]]:
        """Words that match the other side except in case, spacing or the format of a date."""
        unmatched = [word for word in side.words if word not in other.words]
        if side.varies and not other.varies:
            # A constant that matches nothing is reported instead. A domain may have any words.
            matched = {simplified(word) for word in other.words if word in side.words}
            unknown = (word for word in unmatched if word not in self.scope.names)
            unmatched = [word for word in unknown if simplified(word) in matched] if matched else []
        if not unmatched:
            return
        simple = {simplified(word): word for word in other.words}
        for at, word in enumerate(unmatched):
            same_word = simple.get(simplified(word)) if simplified(word) else None
            if same_word is not None and not self._are_distinct(word, same_word):
                hint = (
                    f"`{mention(word)}` differs from `{mention(same_word)}` only in spelling; "
                    "use one spelling in the model and its data"
                )
                yield _never_message(word, other), hint
            elif at < _GUESSES and (date_hint := date_mismatch(word, other.words)):
                yield _never_message(word, other), date_hint

    def _are_distinct(self, a: str, b: str) -> bool:
        """`a` and `A` are two symbols where each is in some domain."""
        return a.casefold() == b.casefold() and a in self.scope.names and b in self.scope.names

    def _typing_errors(self, side: _Side, other: _Side) -> Iterator[tuple[str, str]]:
        """Find misspelt words. Similar names are common, so the word must be in no domain. It must
        also be the side's only word, be compared with a variable, or resemble an unmatched
        symbol."""
        if side.varies:
            return
        alone = other.varies or len(side.words) == 1 < len(other.words)
        symbols = self.scope.names
        others = [w for w in other.words if alone or (w in symbols and w not in side.words)]
        unmatched = [w for w in side.words if w not in other.words and w not in symbols]
        for word in unmatched[:_GUESSES] if others else ():
            near = closest(word, others)
            if near and max(len(near), len(word)) > 3 and are_alike(word, near):
                hint = f"did you mean `{mention(near)}`?"
                if self._can_declare:
                    hint += f" If not, declare it: `domain Others = {{{mention(word)}}};`"
                yield _never_message(word, other), hint


def _is_outside(left: Term, right: Symbolic, written: syntax.Expression) -> bool:
    """Whether a variable is compared with a literal outside its domain: `weekday != "Sun"`."""
    variable = left.variable
    # A `Parameter` is a loop variable, which may have the value in other iterations of the loop.
    if type(right) is Term or variable is None or type(variable) is rules.Parameter:
        return False
    is_symbol = type(written) is syntax.Name and written.text == right
    is_literal = is_symbol or type(written) is syntax.Constant
    wrong_type = type(right) is str or (type(right) is int and not left.type.has_numbers)
    return is_literal and wrong_type and right not in variable.values


def _items_as_indices(left: _Side, right: _Side) -> Iterator[tuple[str, str]]:
    """Detects `mill in route`, which looks among the indices of `route` and not in its lists."""
    group = right.lists
    if group is None or left.samples.keys() != {str}:
        return
    if all(word in group.items and word not in right.words for word in left.words):
        item, name = mention(next(iter(left.words))), group.name
        yield (
            f"`in {name}` tests the indices of the array, and `{item}` is an item of its lists",
            f"name a list, as in `{item} in {group.names[0]}`; "
            f"for any list, write `any({item} in list for list in {name})`",
        )


def _kind_of(value: Symbolic) -> str:
    if type(value) is tuple:
        return f"a tuple of {len(value)}"
    return "a list" if type(value) is Term else kind(value)


def _different_kinds(
    node: syntax.Operation, left: _Side, right: _Side
) -> Iterator[tuple[str, str]]:
    a, b = (next(iter(side.samples.values())) for side in (left, right))
    words = [*left.words, *right.words]
    hint = "compare values of the same type"
    if type(a) is tuple or type(b) is tuple:
        written = node.operands[1]
        if type(written) is syntax.Call and written.name.text == "keys":
            hint = "`keys(m)` is the set of one key column; for a whole key, write `(a, b) in m`"
    elif Term in (type(a), type(b)):
        hint = "compare a sequence with a list, such as `[a, b]`; for one item, write `a in L`"
    elif words and bool in (type(a), type(b)):
        hint = _CONDITION_HINT
    elif words and (is_number(a) or is_number(b)):
        if any(word[:1].isdigit() for word in words[:_GUESSES]):
            hint = f"put the number in quotes; or, {kinds.TEXT_OPTION}"
        elif len(words) == 1 and (words == [""] or not (left.varies or right.varies)):
            return  # A word that stands for no number, as in `limit == none`.
    first, second = (f"`{mention(value)}`, {_kind_of(value)}" for value in (a, b))
    verb = "holds values such as" if node.operator == "in" else "is"
    yield f"the two sides never match: the left is {first}, and the right {verb} {second}", hint


def _values_as_text(side: _Side, other: _Side) -> Iterator[tuple[str, str]]:
    """One column of a table may be read as numbers or conditions, and another as text."""
    if bool in other.samples and bool not in side.samples:
        for word in (word for word in side.words if word.lower() in ("yes", "no", "x")):
            yield f"the symbol `{word}` never matches a condition", _CONDITION_HINT
    for word in side.words if other.numbers else ():
        is_numeral = word not in other.words and word[:1].isdigit()
        if is_numeral and parse_number(word[:30]) in other.numbers:
            yield f"the symbol `{mention(word)}` never matches the number {word}", kinds.TEXT_OPTION


def _never_message(word: str, other: _Side) -> str:
    shown = Set(other.words) if len(other.words) > 1 else next(iter(other.words))
    return f"`{mention(word)}` never matches the other side, `{mention(shown)}`"
