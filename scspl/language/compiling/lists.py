"""The operations of the language on lists whose length or order depends on a sequence variable."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, mention
from scspl.core.expressions import kinds
from scspl.core.expressions.lists import (
    Prefix,
    SequenceTerm,
    by_position,
    is_list,
    leg_ends,
    size_of,
)
from scspl.core.expressions.record import Make
from scspl.core.expressions.terms import (
    Operand,
    Symbolic,
    Term,
    TermList,
    arguments_of,
    is_open,
    operation_of,
)
from scspl.core.expressions.types import type_of
from scspl.language.compiling.calculator import Calculator
from scspl.language.parsing import syntax


def maker_at(calculator: Calculator, node: Spanned) -> Make[Operand]:
    return partial(calculator.factory.value, node)


def is_variable_list(value: Symbolic) -> bool:
    """A sequence, a list made from a sequence, or a choice among lists of which one is such."""
    if type(value) is Term and value.operation in ("if", "pick"):
        return value.type.others is None and any(map(is_variable_list, value.arguments[1:]))
    return is_list(value)


def branches(calculator: Calculator, choice: Term) -> list[tuple[Operand, Symbolic]]:
    """Those of an `if` or a `pick`, each with the test that it is taken."""
    make, (chooser, *others) = maker_at(calculator, choice.span), choice.arguments
    if choice.operation == "if":
        tests = [chooser, make("not", chooser)]
    else:
        tests = [make("==", chooser, at) for at in range(len(others))]
    return list(zip(tests, map(opened, others), strict=True))


def opened(value: Symbolic) -> Symbolic:
    """The reverse of `Calculator.closed`, for a tuple or a list."""
    if type(value) is Term and value.operation in ("tuple", "list"):
        items = map(opened, value.arguments)
        return tuple(items) if value.operation == "tuple" else TermList(items)
    return value


def in_each_branch(
    calculator: Calculator, choice: Term, operation: Callable[[Symbolic], Symbolic], node: Spanned
) -> Symbolic:
    results: list[Symbolic] = []
    for _, branch in branches(calculator, choice):
        try:
            results.append(branch if operation_of(branch) == "failure" else operation(branch))  # type: ignore[arg-type]
        except ScsplError as error:
            results.append(calculator.failure(error, node))
    return calculator.term(choice.operation, [choice.arguments[0], *results], node)


def prefix(
    calculator: Calculator, size: Operand, items: Sequence[Symbolic], node: Spanned
) -> Symbolic:
    if type(size) is int:
        return calculator.collection("list", items[:size], node)
    return calculator.term("prefix", [size, *items], node)


def collected(
    calculator: Calculator,
    node: syntax.Comprehension,
    items: Sequence[Symbolic],
    tests: Sequence[Operand],
) -> Symbolic:
    """A comprehension over a list of variable length, whose tests are `position <= size`."""
    if len(node.generators) > 1 or node.generators[0].condition:
        message = "which items this list has cannot depend on a variable"
        hint = "use the comprehension directly in `sum`, `count`, `all`, `any`, `min` or `max`"
        raise calculator.scope.error(node, "not-constant", message, hint)
    if node.kind == "list":
        return calculator.term("prefix", [arguments_of(tests[-1])[1], *items], node)
    # An item that is past the end repeats the first, which does not change a set.
    members = [
        calculator.term("if", [t, i, items[0]], node) for t, i in zip(tests, items, strict=True)
    ]
    return calculator.term("if", [tests[0], calculator.term("set", members, node), Set(())], node)


def positions_of(calculator: Calculator, items: Symbolic, node: Spanned) -> Prefix:
    """Any list, item by item."""
    if type(items) is Term:
        return by_position(items, maker_at(calculator, node))
    found = kinds.elements(items)
    return Prefix(len(found), found)


def size(calculator: Calculator, items: Term, node: Spanned) -> Operand:
    return size_of(items, maker_at(calculator, node))


def element(calculator: Calculator, items: Term, position: Symbolic, node: Spanned) -> Symbolic:
    """`L[i]`."""
    make, count = maker_at(calculator, node), size(calculator, items, node)
    position, own = calculator.closed(position, node), type_of(position)
    most = int(type_of(count).high)
    name, word = (f"`{items}`", items) if items.operation == "sequence" else ("the list", "L")
    if type(position) is not Term and not (type(position) is int and 1 <= position <= most):
        hint = f"the indices of {name} run from 1 to at most {most}"
        message = f"there is no element at the index `{mention(position)}`"
        raise ScsplError("missing-index", message, hint)
    if items.operation == "sequence":
        found: Symbolic = SequenceTerm(items, make).item_at(position)
    elif type(position) is int:
        found = opened(by_position(items, make).items[position - 1])
    else:
        inside = make("max", 0, make("min", make("sum", position, -1), most - 1))
        found = calculator.term("pick", [inside, *by_position(items, make).items], node)
    tests = [] if own.whole else [make("in", position, Set(range(1, most + 1)))]
    tests += [] if own.numeric and own.low >= 1 else [make("<=", 1, position)]
    if position is not count and not (own.numeric and own.high <= type_of(count).low):
        tests.append(make("<=", position, count))
    if type(test := make("and", *tests)) is not Term:
        return found
    index = mention(position) if type(position) is int else "i"
    error = ScsplError(
        "missing-index",
        f"the index is past the end of {name}, or before its start",
        f"guard it, as in `if {index} <= size({word}) then … else …`",
    )
    if type(found) is tuple:
        return tuple(
            calculator.provided(test, calculator.closed(p, node), error, node) for p in found
        )
    return calculator.provided(test, calculator.closed(found, node), error, node)


def _of_item(
    calculator: Calculator,
    sequence: SequenceTerm,
    item: Symbolic,
    function: Callable[[int], Operand],
    otherwise: Operand,
    node: Spanned,
) -> Operand:
    """A function of an item's number, for a value that may depend on variables."""
    items = sequence.group.items
    if type(item) is not Term:
        number = None if is_open(item) else items.position(item)
        return otherwise if number is None else function(number)
    numbers = calculator.derived(
        items, "numbers", lambda: Map((((v,), at) for at, v in enumerate(items)), 1, items.size)
    )
    choices = [*map(function, range(items.size)), otherwise]
    return calculator.term(
        "pick", [calculator.term("index", [numbers, item], node), *choices], node
    )


def contains(calculator: Calculator, item: Symbolic, items: Term, node: Spanned) -> Operand:
    make = maker_at(calculator, node)
    if items.operation == "sequence":
        sequence = SequenceTerm(items, make)
        return _of_item(calculator, sequence, item, sequence.has, False, node)
    inner = items.arguments[0]
    if items.operation == "legs" and operation_of(inner) == "sequence" and type(item) is tuple:
        return len(item) == 2 and _has_leg(calculator, SequenceTerm(inner, make), items, item, node)
    return make("any", *_matches(calculator, item, by_position(items, make), node))


def _has_leg(
    calculator: Calculator,
    sequence: SequenceTerm,
    legs: Term,
    leg: tuple[Symbolic, ...],
    node: Spanned,
) -> Operand:
    make, (before, after) = sequence.make, leg_ends(legs)
    has = [_of_item(calculator, sequence, stop, sequence.has, False, node) for stop in leg]
    at = [_of_item(calculator, sequence, stop, sequence.position, 1, node) for stop in leg]
    tests = [make("and", *has, make("==", at[1], make("sum", at[0], 1)))]
    for start in before:
        starts = calculator.apply("==", [leg[0], start], node)
        tests.append(make("and", starts, has[1], make("==", at[1], 1)))
    for end in after:
        ends = calculator.apply("==", [leg[1], end], node)
        tests.append(make("and", ends, has[0], make("==", at[0], sequence.size)))
    return make("or", *tests)


def _matches(calculator: Calculator, item: Symbolic, items: Prefix, node: Spanned) -> list[Operand]:
    """For each position, whether the list has the item there."""
    make = maker_at(calculator, node)
    return [
        make("and", make("<=", at, items.size), calculator.apply("==", [item, other], node))
        for at, other in enumerate(items.items, 1)
    ]


def position(calculator: Calculator, item: Symbolic, items: Term, node: Spanned) -> Operand:
    make, test = maker_at(calculator, node), contains(calculator, item, items, node)
    found: Operand
    if items.operation == "sequence":
        sequence = SequenceTerm(items, make)
        found = _of_item(calculator, sequence, item, sequence.position, 1, node)
        listed = type_of(item).listed if type(item) is Term else None
        if sequence.group.is_permutation and listed:
            test = all(value in sequence.group.items for value in listed) or test
    else:
        tests = _matches(calculator, item, by_position(items, make), node)
        found = make("min", *(make("if", t, at, len(tests)) for at, t in enumerate(tests, 1)))
    what = "the value" if is_open(item) else f"`{mention(item)}`"
    where = f"`{items}`" if items.operation == "sequence" else "the list"
    message = f"{what} is not in {where}, so it has no position"
    error = ScsplError("missing-index", message, "guard it: `if x in L then … else …`")
    if test is False:
        raise error
    return calculator.provided(test, found, error, node) if type(test) is Term else found


def equal(calculator: Calculator, left: Symbolic, right: Symbolic, node: Spanned) -> Symbolic:
    """At least one side is a variable list."""
    for first, second in ((left, right), (right, left)):
        if type(first) is Term and is_variable_list(first) and not is_list(first):
            return in_each_branch(
                calculator, first, partial(equal, calculator, second, node=node), node
            )
    if not all(is_list(side) or isinstance(side, List) for side in (left, right)):
        return calculator.apply("==", [left, right], node)
    make = maker_at(calculator, node)
    ours, theirs = (positions_of(calculator, side, node) for side in (left, right))
    tests = [
        make("or", make(">", at, ours.size), calculator.apply("==", [a, b], node))
        for at, (a, b) in enumerate(zip(ours.items, theirs.items, strict=False), 1)
    ]
    return make("and", make("==", ours.size, theirs.size), *tests)


def legs(calculator: Calculator, node: Spanned, items: Symbolic, **ends: Symbolic) -> Symbolic:
    """`legs(L, start = d, end = e)`."""
    before, after = ([ends[word]] if word in ends else [] for word in ("start", "end"))
    if type(items) is Term and is_variable_list(items) and not is_list(items):
        return in_each_branch(calculator, items, partial(legs, calculator, node, **ends), node)
    if type(items) is Term:
        lists = (calculator.collection("list", own, node) for own in (before, after))
        if not is_list(items):
            hint = "write the list out, as in `[x, y]`, or declare it with `sequence`"
            raise ScsplError("not-constant", "`legs` needs a list or a sequence variable", hint)
        return calculator.term("legs", [items, *lists], node)
    if not isinstance(items, List | Set | tuple) and not is_open(items):
        raise kinds.wrong_kind(items, "a list")
    stops = [*before, *inner, *after] if (inner := kinds.elements(items)) else []
    return calculator.collection("list", list(pairwise(stops)), node)
