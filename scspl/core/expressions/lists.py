"""Terms for the length and the items of a list that depends on variables.

Such a list is a sequence variable, its `legs` (the pairs of consecutive items), a `concat`, or a
`prefix` (the first items of a fixed list, with a variable length).
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from scspl.base.values import List, Set
from scspl.core.expressions.kinds import elements
from scspl.core.expressions.record import Make
from scspl.core.expressions.rules import Extent
from scspl.core.expressions.terms import Operand, Symbolic, Term
from scspl.core.sequences import ItemVariable, SequenceGroup


def is_list(value: object) -> bool:
    """Whether this is a list term of one of those four kinds."""
    if type(value) is Term and value.operation == "concat":
        unknown = [part for part in value.arguments if known_items(part) is None]
        return bool(unknown) and all(map(is_list, unknown))
    return type(value) is Term and value.operation in ("sequence", "legs", "prefix")


def known_items(part: Operand) -> Sequence[Operand] | None:
    """The items of a list whose length is known; None for anything else."""
    if type(part) is Term:
        return part.arguments if part.operation == "list" else None
    return elements(part) if isinstance(part, List | Set | tuple) else None


def list_named_by(term: Term) -> str | None:
    """The name of the list, if the term is a sequence or the test that a sequence has an item."""
    if term.operation == "sequence":
        return str(term)
    if term.operation == "==" and type(term.arguments[0]) is Term:
        tested, number = term.arguments[0].variable, term.arguments[1]
        # The variable's value is the number of the item's list, from 1. 0 means no list.
        if type(tested) is ItemVariable and tested in tested.group.list_variables and number != 0:
            return str(tested.group.names[number - 1])
    return None


class SequenceTerm:
    """Builds the terms that say which items a sequence variable has, and where.

    The arguments of a `sequence` term are its group (the lists that share these items), the number
    of this list, each item's list variable (none in a permutation), and each item's position.
    """

    def __init__(self, term: Term, make: Make[Operand]) -> None:
        self.term, self.make = term, make
        self.group: SequenceGroup = term.arguments[0]
        self.number: int = term.arguments[1]
        self.count = self.group.items.size

    @property
    def sizes(self) -> tuple[int, int]:
        """The least and the greatest length of the list."""
        return self.count if self.group.is_permutation else 0, self.count

    @property
    def size(self) -> Operand:
        return self.count if self.group.is_permutation else self.make("list_size", self.term)

    @property
    def list_numbers(self) -> Sequence[Operand]:
        return self.term.arguments[2 : -self.count]

    @property
    def positions(self) -> Sequence[Operand]:
        return self.term.arguments[-self.count :]

    def position(self, item: int) -> Operand:
        """The item's position in whichever list of the group has it."""
        found: Operand = self.term.arguments[item - self.count]
        return found

    def has(self, item: int) -> Operand:
        if self.group.is_permutation:
            return True
        return self.make("==", self.term.arguments[2 + item], self.number + 1)

    def item_at(self, position: Operand) -> Operand:
        """The item at a position from 1; an arbitrary item if the list has no such position."""
        return self.make("item_at", self.term, position, self.group.items.items[0])

    def cases(self, extent: Extent, size: Operand) -> Iterator[tuple[tuple[int, ...], Operand]]:
        """Each item or pair of items that a loop may visit, with the condition that it does."""
        make = self.make
        for item in range(self.count):
            has, position = self.has(item), self.position(item)
            if extent is Extent.ITEMS:
                yield (item,), has
            elif extent is not Extent.LEGS:
                wanted = 1 if extent is Extent.FIRST else size
                yield (item,), make("and", has, make("==", position, wanted))
            else:
                following = make("sum", position, 1)
                for other in (other for other in range(self.count) if other != item):
                    adjacent = make("==", self.position(other), following)
                    yield (item, other), make("and", has, self.has(other), adjacent)


class Prefix(NamedTuple):
    """A list of variable length: the first `size` of the `items`."""

    size: Operand
    items: Sequence[Symbolic]


def size_of(term: Term, make: Make[Operand]) -> Operand:
    if term.operation == "sequence":
        return SequenceTerm(term, make).size
    if term.operation == "prefix":
        size: Operand = term.arguments[0]
        return size
    if term.operation == "concat":
        parts = ((part, known_items(part)) for part in term.arguments)
        sizes = (size_of(part, make) if items is None else len(items) for part, items in parts)
        return make("sum", *sizes)
    size, before, after = size_of(term.arguments[0], make), *leg_ends(term)
    legs = make("sum", size, len(before) + len(after) - 1)
    return make("if", make("==", size, 0), 0, legs)


def leg_ends(legs: Term) -> tuple[Sequence[Operand], Sequence[Operand]]:
    """The start and the end of a `legs` term, each as a list with one item or none."""
    before, after = (known_items(end) or () for end in legs.arguments[1:])
    return before, after


def by_position(term: Term, make: Make[Operand]) -> Prefix:
    """A list term as its length and a term for each position. A leg is a Python pair."""
    if term.operation == "prefix":
        return Prefix(term.arguments[0], term.arguments[1:])
    if term.operation == "sequence":
        sequence = SequenceTerm(term, make)
        return Prefix(sequence.size, [sequence.item_at(at + 1) for at in range(sequence.count)])
    if term.operation == "concat":
        return _joined(term.arguments, make)
    inner, before, after = term.arguments
    stops = _joined([before, inner, after], make).items
    return Prefix(size_of(term, make), list(pairwise(stops)))


def _joined(parts: Sequence[Any], make: Make[Operand]) -> Prefix:
    """The concatenation of lists. A part of variable length shifts the parts after it."""
    size: Operand = 0
    items: list[Operand] = []
    for part in parts:
        known = known_items(part)
        added_size, added = by_position(part, make) if known is None else (len(known), known)
        if not (new := as_operands(added, make)):
            continue
        if type(size) is int:
            items = [*items[:size], *new]
        else:
            old, items = items, []
            for at in range(len(old) + len(new)):
                item = _nearest(new, make("sum", at, make("negate", size)), make)
                if at < len(old):
                    item = make("if", make("<", at, size), old[at], item)
                items.append(item)
        size = make("sum", size, added_size)
    return Prefix(size, items)


def _nearest(items: Sequence[Operand], index: Operand, make: Make[Operand]) -> Operand:
    """The item at an index from 0; outside the list, the first or the last item."""
    if len(items) == 1:
        return items[0]
    return make("pick", make("max", 0, make("min", index, len(items) - 1)), *items)


def as_operands(items: Sequence[Any], make: Make[Operand]) -> list[Operand]:
    """The items of a `Prefix`, with each leg as one term."""
    return [make("tuple", *item) if type(item) is tuple else item for item in items]
