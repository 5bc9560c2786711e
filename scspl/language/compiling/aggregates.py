"""Compiles comprehensions, and aggregates such as `sum`, `count`, `min`, `all` and `alldifferent`.

A `where` that depends on a variable makes items optional. An absent item is replaced by a *filler*
that does not change the result, so the result needs only ordinary operations.
"""

from collections.abc import Sequence
from typing import NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.values import List, Map, Set, Value
from scspl.core.expressions import kinds, patterns
from scspl.core.expressions.operators import OPERATORS, arithmetic
from scspl.core.expressions.terms import Operand, Symbolic, Term, arguments_of
from scspl.core.expressions.types import NO_VALUE, extremum_identity, type_of
from scspl.language.compiling import lists
from scspl.language.compiling.calculator import Calculator
from scspl.language.compiling.sequence_loops import Expansion, SequenceLoops, SymbolicLoop
from scspl.language.parsing import syntax


class OptionalItems(NamedTuple):
    """The items of a comprehension, some of which may be optional."""

    items: Sequence[Symbolic]
    tests: Sequence[Operand] | None = None
    """For each item, `True` or the condition that it is present. None if all are present."""

    @property
    def all_tests(self) -> Sequence[Operand]:
        return self.tests or [True] * len(self.items)


class SymbolicItem(NamedTuple):
    """An item of a comprehension that stands for all iterations of some loops over sequences."""

    item: Operand
    test: Operand
    loops: Sequence[SymbolicLoop]


def items_of(arguments: Sequence[Symbolic]) -> OptionalItems:
    """The items of an aggregate that has several arguments, one collection or a comprehension."""
    only = arguments[0] if len(arguments) == 1 else None
    if type(only) is OptionalItems:
        return only
    is_collection = isinstance(only, Set | List | Map | tuple)
    return OptionalItems(kinds.elements(only) if is_collection else arguments)


def collected(calculator: Calculator, node: syntax.Comprehension, found: OptionalItems) -> Symbolic:
    """Build the list or set of a comprehension. If the source list has a variable length, then
    `tests[k]` is the term `k + 1 <= length`."""
    items, tests = found
    if tests is None:
        return calculator.collection(node.kind, items, node)
    if len(node.generators) > 1 or node.generators[0].condition:
        message = "the selection of this list's items cannot depend on a variable"
        hint = "use the comprehension directly in `sum`, `count`, `all`, `any`, `min` or `max`"
        raise calculator.scope.error(node, "not-constant", message, hint)
    if node.kind == "list":
        return calculator.term("prefix", [arguments_of(tests[-1])[1], *items], node)
    # An item that is past the end repeats the first, which does not change a set.
    pairs = zip(tests, items, strict=True)
    members = [calculator.term("if", [test, item, items[0]], node) for test, item in pairs]
    return calculator.term("if", [tests[0], calculator.term("set", members, node), Set(())], node)


def aggregate(calculator: Calculator, call: syntax.Call, *arguments: Symbolic) -> Symbolic:
    name = call.name.text
    items, tests = items_of(arguments)
    if len(arguments) == 1 and type(only := arguments[0]) is Term and not only.variable:
        if not lists.is_variable_list(only):  # Only evaluation shows whether it is a collection.
            return calculator.term("spread", [name, only], call)
        cases = SequenceLoops(calculator).cases(only, Expansion.ITEMS, 0, call)
        items, tests = [case.item for case in cases], [case.test for case in cases]
    if tests is None:
        return calculator.apply(name, items, call)
    if name in ("min", "max"):
        return extreme(calculator, name, OptionalItems(items, tests), call)
    function = OPERATORS[name].function
    assert function and function.filler, f"`{name}` selects items, so its record needs a filler"
    fillers = list(map(function.filler, range(len(items))))
    return _with_fillers(calculator, name, OptionalItems(items, tests), fillers, call)


def over_sequences(
    compiler: SequenceLoops,
    call: syntax.Call,
    plain: OptionalItems,
    symbolic: Sequence[SymbolicItem],
) -> Symbolic:
    """As `aggregate`, for loops over sequence variables, which are not unrolled."""
    calculator, name = compiler.calculator, call.name.text
    if name in ("min", "max"):
        items, tests = zip(*(compiler.extreme(name, *s, call) for s in symbolic), strict=True)
        selection = OptionalItems([*plain.items, *items], [*plain.all_tests, *tests])
        return extreme(calculator, name, selection, call)
    make, absent = lists.builder_at(calculator, call), {"sum": 0, "all": True}.get(name, False)
    parts: list[Symbolic] = [
        compiler.aggregate(name, make("if", test, item, absent), loops, call)
        for item, test, loops in symbolic
    ]
    parts += [aggregate(calculator, call, plain)] if plain.items else []  # type: ignore[arg-type]
    if len(parts) == 1:
        return parts[0]
    return calculator.apply("sum" if name == "count" else name, parts, call)


def _with_fillers(
    calculator: Calculator, name: str, items: OptionalItems, fillers: list[Value], call: syntax.Call
) -> Operand:
    """Apply an aggregate to the items, with a filler in place of each item that is absent."""
    operands = [
        item if test is True else calculator.term("if", [test, item, filler], call.arguments[0])
        for item, test, filler in zip(items.items, items.all_tests, fillers, strict=True)
    ]
    return calculator.apply(name, operands, call)


def extreme(
    calculator: Calculator,
    name: str,
    selection: OptionalItems,
    call: syntax.Call,
    empty: ScsplError | None = None,
) -> Symbolic:
    """`min` or `max` of optional items. If all are absent, it fails with the error `empty`."""
    items, tests = selection.items, selection.all_tests
    types = [known for known in map(type_of, items) if known != NO_VALUE]
    fillers = [extremum_identity(name, types)] * len(items)
    found = _with_fillers(calculator, name, selection, fillers, call)
    if any(test is True for test in tests):
        return found
    # Built in the same way as a model's `any(busy)`, so that the two are the same term.
    any_present = calculator.term("any", list(map(patterns.without_checks, tests)), call)
    return calculator.defined_if(any_present, found, empty or arithmetic.of_nothing(name), call)
