"""The built-in functions: how a call becomes a constant, or a term (an expression on variables).

A function is an operator whose record has a `Signature`, or a reader of data files. Most calls
apply the operator to their arguments. `_BUILDERS` lists those that need more.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.values import List, Map, Set, Value
from scspl.core.expressions import kinds
from scspl.core.expressions.lists import is_list, size_of
from scspl.core.expressions.operators import OPERATORS, containers, rounded
from scspl.core.expressions.operators.lists import concat, items_of_part
from scspl.core.expressions.record import Signature
from scspl.core.expressions.terms import Operand, Symbolic, Term, TermList, TermMap, has_variables
from scspl.data.options import DATA_FUNCTIONS
from scspl.language.compiling import aggregates, algebra, global_calls, indexing, lists
from scspl.language.compiling.aggregates import OptionalItems
from scspl.language.compiling.calculator import Calculator, with_zeros
from scspl.language.parsing import syntax


def _apply(calculator: Calculator, call: syntax.Call, *arguments: Symbolic) -> Symbolic:
    """Apply the operator that has the function's name."""
    return calculator.apply(call.name.text, arguments, call)


class BuiltIn(NamedTuple):
    """A built-in function: its signature, how a call is compiled, and its keyword arguments."""

    function: Signature
    build: Callable[..., Symbolic]
    """Takes the calculator, the call, and the values of the arguments and options. If the function
    `selects`, a comprehension as its first argument arrives as `OptionalItems`."""
    options: Sequence[str] = ()


def _size_or_keys(
    calculator: Calculator, call: syntax.Call, collection: Symbolic, *rest: Symbolic
) -> Symbolic:
    """`size` and `keys`, which do not depend on the values in the collection."""
    if lists.is_choice_of_lists(collection) and not rest:
        within = partial(_size_or_keys, calculator, call)
        return lists.in_each_branch(calculator, collection, within, call)
    if type(collection) is Term and is_list(collection) and not rest:
        size = size_of(collection, lists.builder_at(calculator, call))
        return size if call.name.text == "size" else calculator.apply("..", [1, size], call)
    known = type(collection) is not Term and has_variables(collection)
    return _apply(calculator, call, with_zeros(collection) if known else collection, *rest)


def _union_or_intersect(calculator: Calculator, call: syntax.Call, *sets: Symbolic) -> Symbolic:
    """`union` and `intersect`, which take several sets, or one list of sets."""
    if len(sets) == 1 and type(sets[0]) is List:
        sets = sets[0].items or (Set(()),)
    return _apply(calculator, call, *sets)


def _entries(calculator: Calculator, call: syntax.Call, collection: Symbolic) -> Symbolic:
    if is_list(collection):
        size, items = lists.positions_of(calculator, collection, call)
        pairs = list(enumerate(items, 1))
        if type(size) is int:
            return calculator.collection("list", pairs[:size], call)
        return calculator.term("prefix", [size, *pairs], call)
    if isinstance(collection, TermMap | TermList):
        return TermList(containers.entries(collection).items)
    return _apply(calculator, call, collection)


def _position(
    calculator: Calculator, call: syntax.Call, item: Symbolic, collection: Symbolic
) -> Symbolic:
    """`position(item, collection)`. In a list of terms it is the least index that matches."""
    if type(collection) is Term and is_list(collection):
        return lists.position(calculator, item, collection, call)
    if lists.is_choice_of_lists(collection):
        within = partial(_position, calculator, call, item)
        return lists.in_each_branch(calculator, collection, within, call)
    if isinstance(collection, Map):  # An array counts as the list of its elements.
        collection = calculator.collection("list", collection.values(), call)
    if type(collection) is not TermList:
        return indexing.position(calculator, item, collection, call)
    tests = (calculator.apply("==", [item, other], call) for other in collection.items)
    places = {at: test for at, test in enumerate(tests, 1) if test is not False}
    selection = OptionalItems(list(places), list(places.values()))
    absent = ScsplError("missing-index", "the value is not in the list, so it has no position")
    return aggregates.extreme(calculator, "min", selection, call, absent)


def _with_places(
    calculator: Calculator, call: syntax.Call, *arguments: Symbolic, places: Value | None = None
) -> Symbolic:
    """`round`, `sqrt`, `log` and others. The term always has `places` as its last argument."""
    name = call.name.text
    given: Symbolic = rounded.DEFAULT_PLACES[name] if places is None else places
    if len(arguments) == 2:
        if places is not None:
            raise ScsplError("bad-call", "`places` is given twice", "leave out the second argument")
        if has_variables(arguments[1]):
            raise calculator.scope.not_constant(call.arguments[1], "`places`")
        given, arguments = arguments[1], arguments[:1]
    return calculator.apply(name, [*arguments, rounded.checked_places(given)], call)


def _concat(calculator: Calculator, call: syntax.Call, *parts: Symbolic) -> Symbolic:
    """`concat`. If the length of each part is known, the result is a plain list of their items."""
    if Term in map(type, parts):
        return calculator.apply("concat", parts, call)
    return calculator.collection("list", concat(*parts).items, call)


def joined_selection(
    calculator: Calculator, call: syntax.Call, parts: Sequence[Symbolic | OptionalItems]
) -> Symbolic | OptionalItems:
    """`concat` as the argument of an aggregate, where a `where` may make items optional."""
    if not any(type(part) is OptionalItems and part.tests for part in parts):
        plain: list[Any] = [
            calculator.collection("list", part.items, call) if type(part) is OptionalItems else part
            for part in parts
        ]
        return _concat(calculator, call, *plain)
    items: list[Symbolic] = []
    tests: list[Operand] = []
    for part, written in zip(parts, call.arguments, strict=True):
        if type(part) is Term:
            message = "this list needs a fixed length, as another part has a `where` on variables"
            hint = "write it as a comprehension too: `[x for x in S where …]`"
            raise calculator.scope.error(written, "not-constant", message, hint)
        selection = part if type(part) is OptionalItems else OptionalItems(items_of_part(part))
        items += selection.items
        tests += selection.all_tests
    return OptionalItems(items, tests)


def _sorted(calculator: Calculator, call: syntax.Call, collection: Symbolic) -> Symbolic:
    if has_variables(collection):
        message = "outside an `output`, the argument of `sorted` cannot depend on a variable"
        hint = "use `min` and `max`, or require an order: `x[i] <= x[i + 1]`"
        raise calculator.scope.error(call.arguments[0], "not-constant", message, hint)
    return calculator.apply("sorted", [collection], call)


def _better(calculator: Calculator, call: syntax.Call, a: Symbolic, b: Symbolic) -> Symbolic:
    return calculator.apply("better", [calculator.orders, a, b], call)


def _read_file(
    calculator: Calculator, call: syntax.Call, name: Symbolic, **options: Value
) -> Value:
    from scspl.data.reading import read_data

    if has_variables(name):
        raise calculator.scope.not_constant(call.arguments[0], "a file's name")
    if not isinstance(name, str):
        raise kinds.wrong_kind(name, "a file's name in quotes")
    path = calculator.scope.source.folder(call.start) / name
    value = read_data(call.name.text, path, calculator.names(), **options)
    calculator.data.append((path, value))
    return value


_BUILDERS: dict[str, Callable[..., Symbolic]] = {
    **dict.fromkeys(("size", "keys"), _size_or_keys),
    **dict.fromkeys(("union", "intersect"), _union_or_intersect),
    **dict.fromkeys(("plus", "times", "residual"), algebra.operate),
    **dict.fromkeys(rounded.DEFAULT_PLACES, _with_places),
    "concat": _concat,
    "sorted": _sorted,
    "entries": _entries,
    "position": _position,
    "better": _better,
    "no_overlap": global_calls.no_overlap,
    "cumulative": global_calls.cumulative,
    "circuit": global_calls.circuit,
    "matches": global_calls.matches,
}


def find_built_in(name: str) -> BuiltIn | None:
    if name in DATA_FUNCTIONS:
        return BuiltIn(Signature(1, 1), _read_file, DATA_FUNCTIONS[name])
    if name == "legs":
        return BuiltIn(Signature(1, 1), lists.legs, ("start", "end"))
    if name not in OPERATORS or (function := OPERATORS[name].function) is None or function.called:
        return None
    usual = aggregates.aggregate if function.aggregate else _apply
    options = ("places",) if name in rounded.DEFAULT_PLACES else ()
    return BuiltIn(function, _BUILDERS.get(name, usual), options)


def built_ins() -> dict[str, BuiltIn]:
    return {name: found for name in (*OPERATORS, *DATA_FUNCTIONS) if (found := find_built_in(name))}
