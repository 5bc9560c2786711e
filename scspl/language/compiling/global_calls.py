"""Flattens the arguments of global constraints, such as lists of tasks, for their terms."""

from collections.abc import Sequence
from functools import partial

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.numbers import all_whole
from scspl.base.values import List, Map, Set
from scspl.core.automata import ABSENT, compile_pattern
from scspl.core.expressions import kinds
from scspl.core.expressions.operators import containers
from scspl.core.expressions.patterns import is_choice, is_failure, list_items, tuple_parts
from scspl.core.expressions.terms import Symbolic, Term, has_variables
from scspl.core.expressions.types import type_of
from scspl.core.globals.matches import can_take
from scspl.language.compiling import indexing, lists
from scspl.language.compiling.aggregates import OptionalItems, items_of
from scspl.language.compiling.calculator import Calculator
from scspl.language.parsing import syntax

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
        pairs = list(zip(branches, known, strict=True))
        sizes = {len(row or ()) for branch, row in pairs if not is_failure(branch)}
        if len(sizes) != 1 or 0 in sizes:
            return None
        rows = [row or [branch] * max(sizes) for branch, row in pairs]
        return [
            column[0]
            if choice.type.total and all(part is column[0] for part in column)
            else calculator.term(item.operator.name, [choice, *column], item.span)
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
        hint = f"write each task as {written}, with a `where` for optional tasks"
        raise ScsplError("not-constant", "the list of tasks cannot depend on a variable", hint)
    only = given[0] if len(given) == 1 else None
    is_one_task = type(only) is tuple and tuple not in map(type, only[:1])
    tasks = OptionalItems(given) if is_one_task else items_of(given)
    rows = [_parts(calculator, item, call) for item in tasks.items]
    size = next((len(row) for row in rows if row is not None), 0)
    if matching := [form for form in forms if len(form) == size]:
        written = f"`({', '.join(matching[0])})`"
    parts = (matching or forms)[0]
    flat: list[Symbolic] = []
    for item, row, test in zip(tasks.items, rows, tasks.all_tests, strict=True):
        task: list[Symbolic]
        if row is not None and len(row) == len(parts):
            task = list(row)
        elif row is None and type(item) is Term and not item.type.scalar:
            task = [calculator.term("index", [item, at + 1], call) for at in range(len(parts))]
        elif is_failure(item):
            task = [item] * len(parts)
        else:
            noun = "a box" if parts is _BOX else "a task"
            raise kinds.wrong_kind(item, noun, f"write each as {written}")
        for at, part in enumerate(task if test is not True else ()):
            is_number = type_of(part).total and type_of(part).numeric
            if parts[at] in ("length", "width") or not is_number:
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
        hint = "declare a successor for each node: `var next[Place] in Place;`"
        raise kinds.wrong_kind(array, "an array with one index", hint)
    nodes = list(containers.keys(array))
    first = nodes[0] if nodes and all_whole(nodes) else None
    consecutive = first is not None and nodes == list(range(first, first + len(nodes)))
    numbers = Map((((node,), at) for at, node in enumerate(nodes)), 1, default=-1)
    successors = [
        indexing.shifted(calculator, successor, -first, call)
        if first is not None and consecutive and type_of(successor).numeric
        else calculator.apply("index", [numbers, successor], call)
        for successor in kinds.elements(array)
    ]
    return calculator.apply("circuit", successors, call)


def matches(
    calculator: Calculator, call: syntax.Call, word: Symbolic | OptionalItems, pattern: Symbolic
) -> Symbolic:
    """`matches(list, "pattern")`. An optional item has the value `ABSENT` in the assignments
    where the item is not in the list."""
    if has_variables(pattern):
        raise calculator.scope.not_constant(call.arguments[1], "a pattern")
    if not isinstance(pattern, str):
        raise kinds.wrong_kind(pattern, "a pattern in quotes")
    atoms = compile_pattern(pattern).atoms
    if type(word) is Term and is_choice(word):
        within = partial(matches, calculator, call, pattern=pattern)
        return lists.in_each_branch(calculator, word, within, call)
    if type(word) is Term and lists.is_variable_list(word):
        size, places = lists.positions_of(calculator, word, call)
        present = [calculator.apply("<", [at, size], call) for at in range(len(places))]
        word = OptionalItems(places, present)
    elif not isinstance(word, OptionalItems | List | Map | Set | tuple):
        hint = 'write `matches(shift[n, Day], "…")`, or `matches([a, b, c], "…")`'
        raise kinds.wrong_kind(word, "a list", hint)
    values, tests = items_of([word])  # type: ignore[list-item]
    items = [calculator.as_operand(value, call) for value in values]
    for atom, readings in atoms.items() if Term in map(type, items) else ():
        if not any(can_take(item, value) for item in items for value in readings):
            symbols = {v for item in items for v in type_of(item).others or () if type(v) is str}
            hint = did_you_mean(atom, sorted(symbols)) or "separate the pattern's values by spaces"
            message = f"the pattern has the value `{atom}`, which no item of the list can take"
            raise ScsplError("bad-pattern", message, hint)
    if tests is not None:
        make = lists.builder_at(calculator, call)
        items = [make("if", test, item, ABSENT) for item, test in zip(items, tests, strict=True)]
    return calculator.apply("matches", [pattern, *items], call)
