"""Compiles aggregates (`sum`, `min`, `all`, …) and the global constraints on tasks and circuits.

A `where` that depends on a variable makes items optional. An absent item is replaced by a value
that does not change the result, so the result needs only ordinary operations.
"""

from collections.abc import Sequence
from typing import NamedTuple

from scspl.base.errors import ScsplError
from scspl.base.numbers import all_whole
from scspl.base.text import Spanned
from scspl.base.values import List, Map, Set, Value
from scspl.core.expressions import kinds
from scspl.core.expressions.operators import OPERATORS, arithmetic, containers
from scspl.core.expressions.patterns import (
    is_choice,
    is_failure,
    list_items,
    tuple_parts,
    without_checks,
)
from scspl.core.expressions.terms import Operand, Symbolic, Term
from scspl.core.expressions.types import NO_VALUE, type_of
from scspl.language.compiling import lists
from scspl.language.compiling.calculator import Calculator
from scspl.language.compiling.indexing import shifted
from scspl.language.compiling.sequence_loops import (
    OpenLoop,
    SequenceLoops,
    Visit,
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


def _selection(arguments: Sequence[Symbolic]) -> OptionalItems:
    """The items of an aggregate that has several arguments, one collection or a comprehension."""
    only = arguments[0] if len(arguments) == 1 else None
    if type(only) is OptionalItems:
        return only
    return OptionalItems(
        kinds.elements(only) if isinstance(only, Set | List | Map | tuple) else arguments
    )


def aggregate(calculator: Calculator, call: syntax.Call, *arguments: Symbolic) -> Symbolic:
    name = call.name.text
    if len(arguments) == 1 and type(only := arguments[0]) is Term and not only.variable:
        if not lists.is_variable_list(only):
            return calculator.term("spread", [name, only], call)
        arguments = (selection_of(calculator, only, call),)  # type: ignore[assignment]
    items, tests = _selection(arguments)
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
    cases = SequenceLoops(calculator).cases(items, Visit.ITEMS, 0, node)
    return OptionalItems([case.item for case in cases], [case.test for case in cases])


def with_rules(
    rules: SequenceLoops, call: syntax.Call, plain: OptionalItems, symbolic: Sequence[SymbolicItem]
) -> Symbolic:
    """As `aggregate`, for a comprehension with loops over sequences."""
    calculator, name = rules.calculator, call.name.text
    if name in ("min", "max"):
        items, tests = zip(*(rules.extreme(name, *entry, call) for entry in symbolic), strict=True)
        others = plain.tests or [True] * len(plain.items)
        return extreme(
            calculator, name, OptionalItems([*plain.items, *items], [*others, *tests]), call
        )
    make, absent = lists.builder_at(calculator, call), {"sum": 0, "all": True}.get(name, False)
    parts: list[Symbolic] = [
        rules.closed(name, make("if", test, item, absent), loops, call)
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
    """`min` or `max` of optional items. It is undefined, with the error `empty`, if all are
    absent."""
    items, tests = selection
    assert tests is not None
    types = [known for known in map(type_of, items) if known != NO_VALUE]
    fillers = [extremum_identity(name, types)] * len(items)
    found = calculator.apply(name, _filled(calculator, items, tests, fillers, call), call)
    if any(test is True for test in tests):
        return found
    # Built in the same way as a model's `any(busy)`, so that the two are the same term.
    any_present = calculator.term("any", list(map(without_checks, tests)), call)
    return calculator.provided(any_present, found, empty or arithmetic.of_nothing(name), call)


_TASK, _BOX = ("start", "length"), ("x", "width", "y", "height")


def _parts(calculator: Calculator, item: Symbolic, call: syntax.Call) -> Sequence[Symbolic] | None:
    """The parts of a task or a box, if their number is known. The item may be a term that chooses
    among tuples, as `if turned[p] then (x[p], h, y[p], w) else (x[p], w, y[p], h)` does."""
    if type(item) is not Term:
        return kinds.elements(item) if isinstance(item, tuple | List) else None
    if (written := tuple_parts(item) or list_items(item)) is not None:
        return written
    if is_choice(item):
        choice, *branches = item.arguments
        known = [_parts(calculator, branch, call) for branch in branches]
        sizes = {
            len(row or ()) for b, row in zip(branches, known, strict=True) if not is_failure(b)
        }
        if len(sizes) != 1 or 0 in sizes:
            return None
        rows = [row or [b] * max(sizes) for b, row in zip(branches, known, strict=True)]
        return [
            column[0]
            if choice.type.total and all(part is column[0] for part in column)
            else calculator.rebuild(item, [choice, *column], item.span)
            for column in zip(*rows, strict=True)
        ]
    sizes = {len(_parts(calculator, value, call) or ()) for value in item.type.listed or ()}
    if len(sizes) != 1:
        return None
    return [calculator.term("index", [item, at + 1], call) for at in range(sizes.pop())] or None


def _tasks(
    calculator: Calculator, call: syntax.Call, given: Sequence[Symbolic], *forms: Sequence[str]
) -> tuple[Sequence[str], list[Symbolic]]:
    """Which of the `forms` the tasks have, and their parts in one flat list. An absent task gets
    the length 0, and an absent box the width 0."""
    written = " or ".join(f"`({', '.join(form)})`" for form in forms)
    if len(given) == 1 and type(given[0]) is Term:
        hint = f"list each as {written}, with a `where` for those that are optional"
        raise ScsplError("not-constant", "the list of tasks cannot depend on a variable", hint)
    single_task = (
        len(given) == 1 and type(given[0]) is tuple and tuple not in map(type, given[0][:1])
    )
    items, tests = OptionalItems(given) if single_task else _selection(given)
    rows = [_parts(calculator, item, call) for item in items]
    size = next((len(row) for row in rows if row is not None), 0)
    if matching := [form for form in forms if len(form) == size]:
        written = f"`({', '.join(matching[0])})`"
    parts = (matching or forms)[0]
    flat: list[Symbolic] = []
    for item, row, test in zip(items, rows, tests or [True] * len(items), strict=True):
        task: list[Symbolic]
        if row is not None and len(row) == len(parts):
            task = list(row)
        elif row is None and type(item) is Term and type_of(item).others is None:
            task = [calculator.term("index", [item, at + 1], call) for at in range(len(parts))]
        elif is_failure(item):
            task = [item] * len(parts)
        else:
            noun = "a box" if parts is _BOX else "a task"
            raise kinds.wrong_kind(item, noun, f"write each as {written}")
        for at, part in enumerate(task if test is not True else ()):
            if at == 1 or not (type_of(part).total and type_of(part).numeric):
                task[at] = calculator.term("if", [test, part, 0], call)
        flat += task
    return parts, flat


def no_overlap(calculator: Calculator, call: syntax.Call, *tasks: Symbolic) -> Symbolic:
    parts, flat = _tasks(calculator, call, tasks, _TASK, _BOX)
    return calculator.apply("no_overlap_2d" if parts is _BOX else "no_overlap", flat, call)


def cumulative(
    calculator: Calculator, call: syntax.Call, tasks: Symbolic, capacity: Symbolic
) -> Symbolic:
    _, flat = _tasks(calculator, call, [tasks], (*_TASK, "need"))
    return calculator.apply("cumulative", [capacity, *flat], call)


def circuit(calculator: Calculator, call: syntax.Call, array: Symbolic) -> Symbolic:
    """`circuit(next)`, with the nodes numbered from 0. A value that is not a node becomes -1."""
    if not isinstance(array, List | Map) or getattr(array, "columns", 1) != 1:
        hint = "give each place its successor: `var next[Place] in Place;`"
        raise kinds.wrong_kind(array, "an array with one index", hint)
    nodes = list(containers.keys(array))
    first = nodes[0] if nodes and all_whole(nodes) else None
    consecutive = first is not None and nodes == list(range(first, first + len(nodes)))
    numbers = Map((((node,), at) for at, node in enumerate(nodes)), 1, default=-1)
    successors = [
        shifted(calculator, successor, -first, call)
        if first is not None and consecutive and type_of(successor).numeric
        else calculator.apply("index", [numbers, successor], call)
        for successor in kinds.elements(array)
    ]
    return calculator.apply("circuit", successors, call)
