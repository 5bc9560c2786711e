"""Compiles the operations on *variable lists*: lists that depend on a sequence variable.

The *legs* of a list are its pairs of consecutive items. A *choice* is an `if` or an element term.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeGuard

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, mention
from scspl.core.expressions import kinds, patterns, record
from scspl.core.expressions import lists as list_terms
from scspl.core.expressions.lists import Prefix, SequenceTerm, by_position, is_list, size_of
from scspl.core.expressions.patterns import as_sequence, is_choice
from scspl.core.expressions.terms import Operand, Symbolic, Term, TermList, has_variables
from scspl.core.expressions.types import type_of
from scspl.language.compiling.calculator import Calculator


def builder_at(calculator: Calculator, node: Spanned) -> record.Make[Operand]:
    """A function that builds terms at the node's source position, with constant folding."""
    return partial(calculator.factory.value, node)


def is_variable_list(value: Symbolic) -> bool:
    """Whether this is a sequence, a list made from one, or a choice that may give such a list."""
    if type(value) is not Term or value.type.others is not None:  # A quick test for a scalar.
        return False
    return any(map(is_variable_list, value.arguments[1:])) if is_choice(value) else is_list(value)


def is_choice_of_lists(value: Symbolic) -> TypeGuard[Term]:
    return is_variable_list(value) and not is_list(value)


def branches(calculator: Calculator, choice: Term) -> list[tuple[Operand, Symbolic]]:
    """The branches of an `if` or a `pick`, each with the condition that it is taken."""
    make, (selector, *others) = builder_at(calculator, choice.span), choice.arguments
    if patterns.as_conditional(choice):
        tests = [selector, make("not", selector)]
    else:
        tests = [make("==", selector, at) for at in range(len(others))]
    return list(zip(tests, map(unpacked, others), strict=True))


def unpacked(value: Symbolic) -> Symbolic:
    """Convert a term that builds a tuple or a list into a tuple or a list of its subterms."""
    if (parts := patterns.tuple_parts(value)) is not None:
        return tuple(map(unpacked, parts))
    if (items := patterns.list_items(value)) is not None:
        return TermList(map(unpacked, items))
    return value


def in_each_branch(
    calculator: Calculator, choice: Term, operation: Callable[[Symbolic], Symbolic], node: Spanned
) -> Symbolic:
    """Apply an operation to each branch of an `if` or a `pick`."""
    results: list[Symbolic] = []
    for branch in map(unpacked, choice.arguments[1:]):
        try:
            results.append(branch if patterns.is_failure(branch) else operation(branch))
        except ScsplError as error:
            results.append(calculator.failure(error, node))
    return calculator.term(choice.operator.name, [choice.arguments[0], *results], node)


def positions_of(calculator: Calculator, items: Symbolic, node: Spanned) -> Prefix:
    """A constant or variable list as its length and its item at each position."""
    if type(items) is Term:
        return by_position(items, builder_at(calculator, node))
    found = kinds.elements(items)
    return Prefix(len(found), found)


def element(calculator: Calculator, items: Term, position: Symbolic, node: Spanned) -> Symbolic:
    """`L[i]`, which is undefined where the index is outside the list."""
    make = builder_at(calculator, node)
    count = size_of(items, make)
    position, index_type = calculator.as_operand(position, node), type_of(position)
    most = int(type_of(count).high)
    name, name_in_hint = (f"`{items}`", items) if as_sequence(items) else ("the list", "L")
    if type(position) is not Term and not (type(position) is int and 1 <= position <= most):
        hint = f"the indices of {name} run from 1 to at most {most}"
        message = f"there is no element at the index `{mention(position)}`"
        raise ScsplError("missing-index", message, hint)
    if as_sequence(items):
        found: Symbolic = SequenceTerm(items, make).item_at(position)
    elif type(position) is int:
        found = unpacked(by_position(items, make).items[position - 1])
    else:
        inside = make("max", 0, make("min", make("sum", position, -1), most - 1))
        found = calculator.term("pick", [inside, *by_position(items, make).items], node)
    tests = [] if index_type.whole else [make("in", position, Set(range(1, most + 1)))]
    tests += [] if index_type.numeric and index_type.low >= 1 else [make("<=", 1, position)]
    if position is not count and not (index_type.numeric and index_type.high <= type_of(count).low):
        tests.append(make("<=", position, count))
    if type(test := make("and", *tests)) is not Term:
        return found
    index = mention(position) if type(position) is int else "i"
    message = f"the index is past the end of {name}, or before its start"
    hint = f"test the index first: `if {index} <= size({name_in_hint}) then … else …`"
    error = ScsplError("missing-index", message, hint)
    if type(found) is tuple:
        parts = (calculator.as_operand(part, node) for part in found)
        return tuple(calculator.defined_if(test, part, error, node) for part in parts)
    return calculator.defined_if(test, calculator.as_operand(found, node), error, node)


class _ItemsOfSequence:
    """Builds terms about an item in a sequence, where the item may itself depend on variables."""

    def __init__(self, calculator: Calculator, sequence: Term, node: Spanned) -> None:
        self.calculator, self.node = calculator, node
        self.sequence = SequenceTerm(sequence, builder_at(calculator, node))

    def has(self, item: Symbolic) -> Operand:
        return self._for_item(item, self.sequence.has, otherwise=False)

    def position(self, item: Symbolic) -> Operand:
        return self._for_item(item, self.sequence.position, otherwise=1)

    def _for_item(self, item: Symbolic, get: Callable[[int], Operand], otherwise: int) -> Operand:
        """`get(number of the item)`, or `otherwise` for a value that is not an item."""
        calculator, items = self.calculator, self.sequence.group.items
        if type(item) is not Term:
            number = None if has_variables(item) else items.position(item)
            return otherwise if number is None else get(number)
        entries = (((value,), at) for at, value in enumerate(items))
        numbers = calculator.cached_table(items, "numbers", lambda: Map(entries, 1, items.size))
        selector = calculator.term("index", [numbers, item], self.node)
        choices = [*map(get, range(items.size)), otherwise]
        return calculator.term("pick", [selector, *choices], self.node)

    def has_leg(self, legs: Term, a: Symbolic, b: Symbolic) -> Operand:
        """The condition that `b` follows `a` in the sequence, or at the start or end of `legs`."""
        make, apply = self.sequence.make, self.calculator.apply
        before, after = list_terms.leg_ends(legs)
        has_a, has_b, at_a, at_b = self.has(a), self.has(b), self.position(a), self.position(b)
        tests = [make("and", has_a, has_b, make("==", at_b, make("sum", at_a, 1)))]
        for start in before:
            is_first = make("==", at_b, 1)
            tests.append(make("and", apply("==", [a, start], self.node), has_b, is_first))
        for end in after:
            is_last = make("==", at_a, self.sequence.size)
            tests.append(make("and", apply("==", [b, end], self.node), has_a, is_last))
        return make("or", *tests)


def contains(calculator: Calculator, item: Symbolic, items: Term, node: Spanned) -> Operand:
    make = builder_at(calculator, node)
    if as_sequence(items):
        return _ItemsOfSequence(calculator, items, node).has(item)
    if (parts := patterns.as_legs(items)) and as_sequence(parts[0]) and type(item) is tuple:
        return len(item) == 2 and _ItemsOfSequence(calculator, parts[0], node).has_leg(items, *item)
    return make("any", *_matches(calculator, item, by_position(items, make), node))


def _matches(calculator: Calculator, item: Symbolic, items: Prefix, node: Spanned) -> list[Operand]:
    """For each position, whether the list has the item there."""
    make = builder_at(calculator, node)
    return [
        make("and", make("<=", at, items.size), calculator.apply("==", [item, other], node))
        for at, other in enumerate(items.items, 1)
    ]


def position(calculator: Calculator, item: Symbolic, items: Term, node: Spanned) -> Operand:
    """`position(item, L)`, which is undefined where the list does not have the item."""
    make, test = builder_at(calculator, node), contains(calculator, item, items, node)
    if sequence := as_sequence(items):
        found = _ItemsOfSequence(calculator, items, node).position(item)
        listed = type_of(item).listed if type(item) is Term else None
        if sequence.group.is_permutation and listed:
            test = all(value in sequence.group.items for value in listed) or test
    else:
        tests = _matches(calculator, item, by_position(items, make), node)
        found = make("min", *(make("if", t, at, len(tests)) for at, t in enumerate(tests, 1)))
    what = "the value" if has_variables(item) else f"`{mention(item)}`"
    where = f"`{items}`" if as_sequence(items) else "the list"
    message = f"{what} is not in {where}, so it has no position"
    error = ScsplError("missing-index", message, "test first: `if x in L then … else …`")
    if test is False:
        raise error
    return calculator.defined_if(test, found, error, node) if type(test) is Term else found


def equal(calculator: Calculator, left: Symbolic, right: Symbolic, node: Spanned) -> Symbolic:
    """`left == right`, where at least one side is a variable list."""
    for first, second in ((left, right), (right, left)):
        if is_choice_of_lists(first):
            equals_second = partial(equal, calculator, second, node=node)
            return in_each_branch(calculator, first, equals_second, node)
    if not all(is_list(side) or isinstance(side, List) for side in (left, right)):
        return calculator.apply("==", [left, right], node)
    make = builder_at(calculator, node)
    one, other = (positions_of(calculator, side, node) for side in (left, right))
    tests = [
        make("or", make(">", at, one.size), calculator.apply("==", [a, b], node))
        for at, (a, b) in enumerate(zip(one.items, other.items, strict=False), 1)
    ]
    return make("and", make("==", one.size, other.size), *tests)


def legs(calculator: Calculator, node: Spanned, items: Symbolic, **ends: Symbolic) -> Symbolic:
    """`legs(L, start = d, end = e)`."""
    before, after = ([ends[word]] if word in ends else [] for word in ("start", "end"))
    if is_choice_of_lists(items):
        return in_each_branch(calculator, items, partial(legs, calculator, node, **ends), node)
    if type(items) is Term:
        lists = (calculator.collection("list", end, node) for end in (before, after))
        if not is_list(items):
            hint = "write the items, as in `[x, y]`, or declare it with `sequence`"
            raise ScsplError("not-constant", "`legs` needs a list or a sequence variable", hint)
        return calculator.term("legs", [items, *lists], node)
    if not isinstance(items, List | Set | tuple) and not has_variables(items):
        raise kinds.wrong_kind(items, "a list")
    stops = [*before, *inner, *after] if (inner := kinds.elements(items)) else []
    return calculator.collection("list", list(pairwise(stops)), node)
