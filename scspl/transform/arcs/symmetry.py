"""Finds which lists each term reads and what it reads of them, and which lists are symmetric.

A *group* is the lists of one `sequence` declaration. Each term gets a *template* number, by
hash-consing with the lists' numbers left out. Two lists of a group are interchangeable if the same
templates read them, in the same places of the constraints.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from scspl.base.budget import check_time
from scspl.core import Constraint
from scspl.core.expressions import operators, patterns
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.rules import Extent
from scspl.core.expressions.terms import Operand, Term
from scspl.core.sequences import ItemVariable, SequenceGroup
from scspl.transform.arcs.loop_bodies import LoopBodies

_COMMUTATIVE = ("sum", "count", "all", "any", "min", "max", "*", "==", "!=", "alldifferent")


class ListProperty(Enum):
    """What a term reads of a list. Beside these, an item's number stands for `item in list`."""

    EMPTY = auto()
    FIRST = auto()
    LAST = auto()
    OTHER = auto()


class ListUse(NamedTuple):
    """How a term depends on the lists."""

    template: int
    """Equal for two terms that differ only in which list they read."""
    group: SequenceGroup | None = None
    """None unless the term reads exactly one list."""
    number: int = 0
    properties: frozenset[ListProperty | int] = frozenset()
    several: bool = False
    """The term reads more than one list."""


def _list_number(variable: object) -> ItemVariable | None:
    """The variable, if it says in which list an item is."""
    if type(variable) is not ItemVariable or variable.group.is_permutation:
        return None
    return variable if variable.group.list_variables[variable.item] is variable else None


def membership(term: Operand) -> tuple[ItemVariable, int] | None:
    """Match `item in list`, and return the item's list variable and the list's number, from 0."""
    tested, value = patterns.as_assignment(term) or (None, None)
    if type(value) is int and (variable := _list_number(tested)):
        return (variable, value - 1) if 1 <= value <= len(variable.group.names) else None
    return None


def emptiness_test(term: Term) -> tuple[Term, bool] | None:
    """For a comparison of a list's size that tells only whether the list is empty: the list, and
    the comparison's value if the list is not empty."""
    if not (comparison := patterns.as_comparison(term)):
        return None
    sign, left, right = comparison
    for is_right, (size, other) in enumerate(((left, right), (right, left))):
        if (sequence := patterns.sized_sequence(size)) and type(other) is int and other <= 1:
            pairs = ([other, count] if is_right else [count, other] for count in (0, 1, 2))
            at_zero, at_one, at_two = (operators.apply(sign, pair, None) for pair in pairs)
            return (sequence, at_one is True) if at_zero != at_one == at_two else None
    return None


def end_of(term: Term) -> ListProperty | None:
    """Which end of its list an `item_at` term reads, if any."""
    return end_at(*access) if (access := patterns.as_item_at(term)) else None


def end_at(sequence: Term, position: Operand) -> ListProperty | None:
    """Which end of the list this position is, if any."""
    if type(position) is Term:
        return ListProperty.LAST if patterns.sized_sequence(position) is sequence else None
    group: SequenceGroup = sequence.arguments[0]
    if position == 1:
        return ListProperty.FIRST
    return ListProperty.LAST if group.is_permutation and position == group.items.size else None


class ListUses:
    """Computes and caches the `ListUse` of terms."""

    def __init__(self, bodies: LoopBodies) -> None:
        self.bodies = bodies
        self._uses: dict[Term, ListUse] = {}
        self._templates: dict[Hashable, int] = {}
        self._places: dict[tuple[SequenceGroup, int], Counter[Hashable]] = defaultdict(Counter)
        """For each list, where it is read inside terms that also read other lists."""
        self._compared: set[SequenceGroup] = set()
        """The groups whose list numbers are used other than in `c in L`."""
        self.with_legs: set[SequenceGroup] = set()
        """The groups for which a term seen so far loops over the legs (pairs of consecutive items)
        or over an end of a list."""

    def of(self, term: Operand) -> ListUse:
        if type(term) is not Term:
            return ListUse(self._template(constant_key(term)))
        stack, uses = [term], self._uses  # Without recursion, as a running total is a deep term.
        while stack:
            if (top := stack[-1]) in uses:
                stack.pop()
            elif leaf := self._leaf(top):
                uses[top] = leaf
            elif new := [p for p in self._parts(top) if type(p) is Term and p not in uses]:
                stack += new
            else:
                uses[top] = self._combined(top)
        return uses[term]

    def _parts(self, term: Term) -> Sequence[Any]:
        """The arguments; or for a loop, its list and its body."""
        loop = patterns.as_loop(term)
        return (loop[1], self.bodies.body(term)) if loop else term.arguments

    def _template(self, *parts: Hashable) -> int:
        return self._templates.setdefault(parts, len(self._templates))

    def _single(self, sequence: Sequence[Any], read: ListProperty | int, *key: Hashable) -> ListUse:
        group, number = sequence[:2]
        return ListUse(self._template(group, read, *key), group, number, frozenset({read}))

    def _leaf(self, term: Term) -> ListUse | None:
        """The use of a term whose arguments need not be visited."""
        if term.operation == "sequence":
            return self._single(term.arguments, ListProperty.OTHER)
        if test := membership(term):
            return self._single((test[0].group, test[1]), test[0].item)
        if emptiness := emptiness_test(term):
            return self._single(emptiness[0].arguments, ListProperty.EMPTY, emptiness[1])
        if end := end_of(term):
            return self._single(term.arguments[0].arguments, end)
        if term.operation == "failure":  # Only its message names the list.
            return ListUse(self._template("failure", None))
        if term.operation == "arranged":  # The implicit constraint of a group.
            return ListUse(self._template("arranged", term))
        if variable := _list_number(term.variable):
            self._compared.add(variable.group)
        return None

    def _combined(self, term: Term) -> ListUse:
        """The use of a term, from the uses of its parts. If the parts read different lists, record
        the place of each: this term, and the argument's index unless the order has no effect."""
        name, arguments = term.operation, term.arguments
        head: Hashable = name
        if name == "over":  # A loop over a list.
            rule = arguments[0]
            if rule.extent is not Extent.ITEMS:
                self.with_legs.add(arguments[1].arguments[0])
            head = name, rule.combine, rule.extent, rule.parameters, constant_key(rule.empty)
        uses = list(map(self.of, self._parts(term)))
        readers = [(at, use) for at, use in enumerate(uses) if use.group]
        lists = {(use.group, use.number) for _, use in readers}
        if len(lists) > 1 or any(use.several for use in uses):
            unordered = name in _COMMUTATIVE or (name in ("and", "or") and term.type.total)
            for at, use in readers:
                self._add_place(use, term, None if unordered else at)
            return ListUse(self._template("several", term), several=True)
        template = self._template(head, *(use.template for use in uses))
        if not readers:
            return ListUse(template)
        properties = frozenset().union(*(use.properties for _, use in readers))
        return readers[0][1]._replace(template=template, properties=properties)

    def _add_place(self, use: ListUse, *place: Hashable) -> None:
        if use.group:
            self._places[use.group, use.number][(*place, use.template)] += 1

    def interchangeable(
        self, groups: Iterable[SequenceGroup], constraints: Iterable[Constraint]
    ) -> dict[SequenceGroup, list[list[int]]]:
        """Partition each group's lists into classes. Two lists of a class can swap their items
        without a change of level. This must be called before any other method."""
        for constraint in constraints:
            check_time()
            numbers = [v for v in constraint.scope if type(v) is ItemVariable]
            if type(constraint) is not Expression:
                self._compared.update(v.group for v in numbers if _list_number(v))
            elif numbers:
                use = self.of(constraint.term)
                self._add_place(use, id(constraint.context.semiring), constraint.changes)
        found = {}
        for group in groups:
            classes: dict[Hashable, list[int]] = defaultdict(list)
            for number in range(len(group.names)):
                places = frozenset(self._places[group, number].items())
                classes[number if group in self._compared else places].append(number)
            found[group] = list(classes.values())
        return found
