"""Compiles the aggregates: `sum`, `count`, `min`, `max`, `all`, `any` and `alldifferent`.

A `where` that depends on a variable makes items optional. An absent item is replaced by a value
that does not change the result, so the result needs only ordinary operations.
"""

from collections.abc import Sequence
from typing import NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value
from scspl.core.expressions import kinds
from scspl.core.expressions.operators import OPERATORS, arithmetic
from scspl.core.expressions.patterns import without_checks
from scspl.core.expressions.terms import Operand, Symbolic, Term
from scspl.core.expressions.types import NO_VALUE, type_of
from scspl.language.compiling import lists
from scspl.language.compiling.calculator import Calculator
from scspl.language.compiling.sequence_loops import (
    Expansion,
    OpenLoop,
    SequenceLoops,
    extremum_identity,
)
from scspl.language.parsing import syntax


class OptionalItems(NamedTuple):
    """The items of a comprehension, some of which may be optional."""

    items: Sequence[Symbolic]
    tests: Sequence[Operand] | None = None
    """For each item, `True` or the condition that it is present. None if all are present."""


class SymbolicItem(NamedTuple):
    """An item of a comprehension that stands for all iterations of some loops over sequences."""

    item: Operand
    test: Operand
    loops: Sequence[OpenLoop]


def items_of(arguments: Sequence[Symbolic]) -> OptionalItems:
    """The items of an aggregate that has several arguments, one collection or a comprehension."""
    only = arguments[0] if len(arguments) == 1 else None
    if type(only) is OptionalItems:
        return only
    is_collection = isinstance(only, Set | List | Map | tuple)
    return OptionalItems(kinds.elements(only) if is_collection else arguments)


def aggregate(calculator: Calculator, call: syntax.Call, *arguments: Symbolic) -> Symbolic:
    name = call.name.text
    if len(arguments) == 1 and type(only := arguments[0]) is Term and not only.variable:
        if not lists.is_variable_list(only):
            return calculator.term("spread", [name, only], call)
        arguments = (selection_of(calculator, only, call),)  # type: ignore[assignment]
    items, tests = items_of(arguments)
    if tests is None:
        return calculator.apply(name, items, call)
    if name in ("min", "max"):
        return extreme(calculator, name, OptionalItems(items, tests), call)
    function = OPERATORS[name].function
    assert function and function.filler, f"`{name}` selects items, so its record needs a filler"
    fillers = list(map(function.filler, range(len(items))))
    return calculator.apply(name, _filled(calculator, items, tests, fillers, call), call)


def selection_of(calculator: Calculator, items: Term, node: Spanned) -> OptionalItems:
    """The items that a variable list may have, in no particular order."""
    cases = SequenceLoops(calculator).cases(items, Expansion.ITEMS, 0, node)
    return OptionalItems([case.item for case in cases], [case.test for case in cases])


def with_rules(
    rules: SequenceLoops, call: syntax.Call, plain: OptionalItems, symbolic: Sequence[SymbolicItem]
) -> Symbolic:
    """As `aggregate`, for a comprehension with loops over sequences."""
    calculator, name = rules.calculator, call.name.text
    if name in ("min", "max"):
        items, tests = zip(*(rules.extreme(name, *entry, call) for entry in symbolic), strict=True)
        others = plain.tests or [True] * len(plain.items)
        selection = OptionalItems([*plain.items, *items], [*others, *tests])
        return extreme(calculator, name, selection, call)
    make, absent = lists.builder_at(calculator, call), {"sum": 0, "all": True}.get(name, False)
    parts: list[Symbolic] = [
        rules.aggregate(name, make("if", test, item, absent), loops, call)
        for item, test, loops in symbolic
    ]
    parts += [aggregate(calculator, call, plain)] if plain.items else []  # type: ignore[arg-type]
    if len(parts) == 1:
        return parts[0]
    return calculator.apply("sum" if name == "count" else name, parts, call)


def _filled(
    calculator: Calculator,
    items: Sequence[Symbolic],
    tests: Sequence[Operand],
    fillers: Sequence[Value],
    call: syntax.Call,
) -> list[Symbolic]:
    return [
        item if test is True else calculator.term("if", [test, item, filler], call.arguments[0])
        for item, test, filler in zip(items, tests, fillers, strict=True)
    ]


def extreme(
    calculator: Calculator,
    name: str,
    selection: OptionalItems,
    call: syntax.Call,
    empty: ScsplError | None = None,
) -> Symbolic:
    """`min` or `max` of optional items. If all are absent, it fails with the error `empty`."""
    items, tests = selection
    assert tests is not None
    types = [known for known in map(type_of, items) if known != NO_VALUE]
    fillers = [extremum_identity(name, types)] * len(items)
    found = calculator.apply(name, _filled(calculator, items, tests, fillers, call), call)
    if any(test is True for test in tests):
        return found
    # Built in the same way as a model's `any(busy)`, so that the two are the same term.
    any_present = calculator.term("any", list(map(without_checks, tests)), call)
    return calculator.defined_if(any_present, found, empty or arithmetic.of_nothing(name), call)
