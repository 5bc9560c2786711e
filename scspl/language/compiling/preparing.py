"""Compiles the calls whose arguments need preparation: rounded functions, `concat` and `sorted`."""

from collections.abc import Sequence
from typing import Any

from scspl.base.errors import ScsplError
from scspl.base.values import Value
from scspl.core.expressions.operators import lists, rounded
from scspl.core.expressions.terms import Operand, Symbolic, Term, is_open
from scspl.language.compiling.aggregates import OptionalItems
from scspl.language.compiling.calculator import Calculator
from scspl.language.parsing import syntax


def with_places(
    calculator: Calculator, call: syntax.Call, *arguments: Symbolic, places: Value | None = None
) -> Symbolic:
    """`round`, `sqrt`, `log` and others. The term always has `places` as its last argument."""
    name = call.name.text
    given: Symbolic = rounded.DEFAULT_PLACES[name] if places is None else places
    if len(arguments) == 2:
        if places is not None:
            raise ScsplError("bad-call", "`places` is given twice", "leave out the second argument")
        if is_open(arguments[1]):
            raise calculator.scope.not_constant(call.arguments[1], "`places`")
        given, arguments = arguments[1], arguments[:1]
    return calculator.apply(name, [*arguments, rounded.checked_places(given)], call)


def concat(calculator: Calculator, call: syntax.Call, *parts: Symbolic) -> Symbolic:
    """`concat`. If the length of each part is known, the result is a plain list of their items."""
    if Term in map(type, parts):
        return calculator.apply("concat", parts, call)
    return calculator.collection("list", lists.concat(*parts).items, call)


def joined_selection(
    calculator: Calculator, call: syntax.Call, parts: Sequence[Symbolic | OptionalItems]
) -> Symbolic | OptionalItems:
    """`concat` as the argument of an aggregate, where a `where` may make items optional."""
    if not any(type(part) is OptionalItems and part.tests for part in parts):
        plain: list[Any] = [
            calculator.collection("list", part.items, call) if type(part) is OptionalItems else part
            for part in parts
        ]
        return concat(calculator, call, *plain)
    items: list[Symbolic] = []
    tests: list[Operand] = []
    for part, written in zip(parts, call.arguments, strict=True):
        if type(part) is Term:
            message = "beside a `where` on variables, this part must be a list of a known length"
            hint = "write it as a comprehension too: `[x for x in S where …]`"
            raise calculator.scope.error(written, "not-constant", message, hint)
        selection = (
            part if type(part) is OptionalItems else OptionalItems(lists.items_of_part(part))
        )
        items += selection.items
        tests += selection.tests or [True] * len(selection.items)
    return OptionalItems(items, tests)


def sort(calculator: Calculator, call: syntax.Call, collection: Symbolic) -> Symbolic:
    if is_open(collection):
        message = "outside an `output`, the argument of `sorted` cannot depend on a variable"
        hint = "use `min` and `max`, or require an order: `x[i] <= x[i + 1]`"
        raise calculator.scope.error(call.arguments[0], "not-constant", message, hint)
    return calculator.apply("sorted", [collection], call)
