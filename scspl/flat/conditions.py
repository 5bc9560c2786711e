"""Flatten conditions to clauses and linear constraints.

A constraint must hold only if all its `enforcement` literals are true. A term is *tabled* if it is
encoded as a table of its values. A *junction* is a conjunction (`needs_all`) or a disjunction. A
*choice* is an `if`, or a `pick` of an operand by index. The polarity `LOWER` or `UPPER` asks only
for a lower or an upper bound on a term's value, where a condition counts as 0 or 1.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from scspl.base.numbers import INF, Number, is_finite
from scspl.base.values import List, Set, key
from scspl.core import SparseTable, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.flat.constraints import Enforcement, Ranges
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.expressions import FALSE, TRUE, LinearExpression
from scspl.flat.interface import Flattener
from scspl.flat.model import LOWER, UPPER
from scspl.flat.tables import count_values
from scspl.flat.variables import value_codes


def view_literal(flattener: Flattener, condition: Operand) -> int | None:
    """The literal of a condition that is constant or only tests the value of one variable."""
    if type(condition) is not Term:
        return TRUE if condition is True else FALSE
    if len(condition.few_variables or ()) != 1:
        return None
    if condition.operation in ("==", "!=") and not flattener.model.functional:
        left, value = condition.arguments  # A fast path: most terms of a roster are like this.
        variable = left.variable if type(value) in (int, str) else None
        if variable and variable.size <= flattener.model.sizes.compared:
            at = variable.values.position(value)
            literal = FALSE if at is None else flattener.views.literals(variable)[at]
            return literal if condition.operation == "==" else ~literal
    if not flattener.is_tabled(condition):
        return None
    (variable,), palette, codes = flattener.table(condition)
    return flattener.views.among(variable, np.array([value is True for value in palette])[codes])


def dense_tuple_tests(terms: Iterable[Term]) -> dict[Term, tuple[tuple[Variable, ...], int]]:
    """Find conditions like `hour == 3 and room == hall`, where the model tests most such tuples.

    The result has each condition's variables and the number of its tuple. A Boolean for each tuple
    then costs no more than one for each condition, and gives a far tighter linear relaxation.
    """
    by_scope: dict[tuple[Variable, ...], dict[Term, int]] = defaultdict(dict)
    for term in terms:
        tests, scope = term.arguments, term.few_variables
        if term.operation != "and" or scope is None or not len(scope) == len(tests) == 2:
            continue
        first, second = map(_tested_position, tests, scope)
        if first is not None and second is not None:
            by_scope[scope][term] = first * scope[1].size + second
    return {
        term: (scope, at)
        for scope, tuples in by_scope.items()
        if min(v.size for v in scope) > 2 and 2 * len(tuples) >= scope[0].size * scope[1].size
        for term, at in tuples.items()
    }


def _tested_position(test: Operand, variable: Variable) -> int | None:
    """For `variable == value`, the position of the value in the domain."""
    left, value = patterns.as_equation(test) or (None, None)
    if type(left) is Term and left.variable is variable and type(value) in (int, str):
        return variable.values.position(value)
    return None


def post(flattener: Flattener, term: Term, truth: bool, enforcement: Enforcement) -> None:
    """Require that a term, which is not a negation, has this truth value."""
    name = term.operation
    if flattener.is_tabled(term):
        table = flattener.table(term)
        wrong = np.array([(value is True) != truth for value in table.palette])
        flattener.views.forbid(table, wrong, enforcement)
    elif junction := patterns.as_junction(term, truth):
        needs_all = junction[0]
        parts = list(_junction_parts(flattener, term, truth, needs_all))
        (_post_all if needs_all else _post_any)(flattener, parts, enforcement)
    elif name in ("if", "pick"):
        for literal, branch in flattener.branches(term):
            flattener.post(branch, truth, (*enforcement, literal))
    elif name in ("==", "!="):
        _post_equality(flattener, term, truth == (name == "=="), enforcement)
    elif inequality := patterns.as_inequality(term, truth):
        _post_inequality(flattener, *inequality, enforcement)
    elif name == "in":
        _post_membership(flattener, term, truth, enforcement)
    elif OPERATORS[name].is_global:
        handler = flattener.handlers.get(term)
        if not (truth and handler and handler(flattener, term, enforcement)):
            flattener.post(flattener.factory.decomposed(term), truth, enforcement)
    elif truth:  # The term's values are not conditions, so it is never `true`.
        flattener.model.clause(~literal for literal in enforcement)


def _junction_parts(
    flattener: Flattener, term: Term, truth: bool, needs_all: bool
) -> Iterator[patterns.Literal]:
    """The parts of a junction. Nested junctions of the same kind are merged, unless they are
    shared or have only one variable, because such terms get a literal anyway."""
    for argument in term.arguments:
        part, wanted = literal = patterns.literal_of(argument, truth)
        if (
            type(part) is Term
            and (inner := patterns.as_junction(part, wanted))
            and inner[0] == needs_all
            and len(part.few_variables or ()) != 1
            and not flattener.is_shared(part)
        ):
            yield from _junction_parts(flattener, part, wanted, needs_all)
        else:
            yield literal


def _half_reified(flattener: Flattener, part: Operand, truth: bool) -> int:
    """A literal that is true only if the part has this truth value."""
    return flattener.literal(part, LOWER) if truth else ~flattener.literal(part, UPPER)


def _post_all(
    flattener: Flattener, parts: list[patterns.Literal], enforcement: Enforcement
) -> None:
    literals = []
    for part, truth in parts:
        if view_literal(flattener, part) is not None or (enforcement and flattener.is_shared(part)):
            literals.append(_half_reified(flattener, part, truth))
        else:
            flattener.post(part, truth, enforcement)
    flattener.model.conjunction(literals, enforcement)


def _post_any(
    flattener: Flattener, parts: list[patterns.Literal], enforcement: Enforcement
) -> None:
    """If only one part lacks a literal, the negations of the other literals enforce that part."""
    lacking = [
        part
        for part in parts
        if view_literal(flattener, part.term) is None and not flattener.is_shared(part.term)
    ]
    enforced = lacking[0] if len(lacking) == 1 and len(parts) + len(enforcement) <= 3 else None
    literals = [_half_reified(flattener, *part) for part in parts if part is not enforced]
    if enforced:
        flattener.post(*enforced, (*enforcement, *(~literal for literal in literals)))
    else:
        flattener.model.clause([*literals, *(~literal for literal in enforcement)])


def _post_inequality(
    flattener: Flattener, smaller: Operand, larger: Operand, strict: bool, enforcement: Enforcement
) -> None:
    # A constant upper bound on a maximum is a bound on each operand; likewise for a minimum.
    for side, other, extremum in ((smaller, larger, "max"), (larger, smaller, "min")):
        if type(side) is not Term or type(other) is Term:
            continue
        if side.operation == extremum and not flattener.is_tabled(side):
            for operand in side.arguments:
                low, high = (operand, other) if side is smaller else (other, operand)
                _post_inequality(flattener, low, high, strict, enforcement)
            return
    gap = flattener.number(smaller, UPPER).minus(flattener.number(larger, LOWER))
    most = -Fraction(1, gap.form.denominator) if strict else 0
    flattener.model.linear(gap, [(-INF, most)], enforcement)


def _post_in_ranges(
    flattener: Flattener,
    expression: LinearExpression,
    ranges: Ranges,
    truth: bool,
    enforcement: Enforcement,
) -> None:
    """The ends of the ranges must be multiples of 1 / the expression's denominator."""
    if not truth:
        epsilon = Fraction(1, 2 * expression.form.denominator)
        starts: list[Number] = [-INF, *(high + epsilon for _, high in ranges)]
        ends: list[Number] = [*(low - epsilon for low, _ in ranges), INF]
        ranges = list(zip(starts, ends, strict=True))
    flattener.model.linear(expression, ranges, enforcement)


def _post_equality(flattener: Flattener, term: Term, equal: bool, enforcement: Enforcement) -> None:
    """Compare tuples by component, conditions by literal, a choice by branch, and numbers by their
    difference. Compare anything else value by value."""
    left, right = sorted(term.arguments, key=lambda side: not _is_choice(flattener, side))
    model, unless = flattener.model, [~literal for literal in enforcement]
    if pairs := _paired_components(left, right):
        tests = (flattener.make(term, "==", a, b) for a, b in pairs)
        flattener.post(flattener.make(term, "all", *tests), equal, enforcement)
    elif type_of(left).logical and type_of(right).logical:
        a, b = flattener.literal(left), flattener.literal(right)
        b = b if equal else ~b
        model.clause([a, ~b, *unless])
        model.clause([~a, b, *unless])
    elif _is_choice(flattener, left) and not _is_choice(flattener, right):
        for literal, branch in flattener.branches(left):
            test = flattener.make(term, "==", branch, right)
            flattener.post(test, equal, (*enforcement, literal))
    elif model.functional or (
        flattener.is_number(left)
        and flattener.is_number(right)
        and not all(_is_enumerable(flattener, side) for side in term.arguments)
    ):
        first, second = value_codes(flattener, [left, right])
        _post_in_ranges(flattener, first.minus(second), [(0, 0)], equal, enforcement)
    else:
        others = {key(value): literal for value, literal in flattener.cases(right)}
        for value, literal in flattener.cases(left):
            other = others.pop(key(value), FALSE)
            model.clause([~literal, other if equal else ~other, *unless])
            if equal:
                model.clause([literal, ~other, *unless])
        if equal:
            model.conjunction((~literal for literal in others.values()), enforcement)


def _is_choice(flattener: Flattener, value: Operand) -> bool:
    if type(value) is not Term or value.operation not in ("if", "pick"):
        return False
    return not flattener.is_tabled(value)


def _is_enumerable(flattener: Flattener, side: Operand) -> bool:
    """Whether a number is a constant or a small table of one variable. Such a number is usually
    a label and not a quantity, so it is compared value by value."""
    if type(side) is not Term:
        return True
    return (
        len(side.few_variables or ()) == 1
        and count_values(side) <= flattener.model.sizes.compared
        and (side.variable is not None or flattener.is_tabled(side))
    )


def _paired_components(left: Operand, right: Operand) -> list[tuple[Operand, Operand]] | None:
    """The pairs of corresponding components, if both sides are tuples of the same length."""
    a, b = (patterns.tuple_parts(side) or side for side in (left, right))
    if isinstance(a, tuple | list) and isinstance(b, tuple | list) and len(a) == len(b):
        return list(zip(a, b, strict=True))
    return None


def _post_membership(
    flattener: Flattener, term: Term, truth: bool, enforcement: Enforcement
) -> None:
    item, collection = term.arguments
    make = flattener.make
    if ends := patterns.range_ends(collection):
        tests = [make(term, "<=", ends[0], item), make(term, "<=", item, ends[1])]
        if not type_of(item).whole:
            tests.append(make(term, "==", make(term, "floor", item), item))
        flattener.post(make(term, "all", *tests), truth, enforcement)
    elif type(collection) is Term:
        tests = [make(term, "==", item, member) for member in collection.arguments]
        flattener.post(make(term, "any", *tests), truth, enforcement)
    elif components := patterns.tuple_parts(item):
        views = flattener.views
        assert isinstance(views, DirectEncoding)  # In a functional model, the term is tabled.
        table = _member_table(list(map(flattener.variable, components)), collection)
        ranks = np.array([truth, not truth], dtype=int)
        views.force(table, ranks, [~flattener.model.all_of(enforcement)])
    else:
        expression = flattener.number(item)
        ranges = _member_ranges(collection, expression)
        _post_in_ranges(flattener, expression, ranges, truth, enforcement)


def _member_table(components: list[Variable], collection: Set | List) -> SparseTable:
    """The table of `(x, y, …) in collection`. A variable may be several of the components."""
    scope = list(dict.fromkeys(components))
    rows: dict[tuple[int | None, ...], None] = {}
    for member in () if isinstance(collection.items, range) else collection.items:
        if type(member) is tuple and len(member) == len(components):
            pairs = {(v, v.values.position(x)) for v, x in zip(components, member, strict=True)}
            if len(row := dict(pairs)) == len(pairs) and None not in row.values():
                rows[tuple(row[variable] for variable in scope)] = None
    return SparseTable(scope, (False, True), np.array(list(rows), int), np.ones(len(rows), int))


def _member_ranges(collection: Set | List, expression: LinearExpression) -> Ranges:
    """The members that the expression can equal, with consecutive members merged into ranges."""
    items, denominator = collection.items, expression.form.denominator
    if isinstance(items, range):
        if denominator == 1:
            return [(items.start, items.stop - 1)] if items else []
        low, high = int(expression.low) - 1, int(expression.high) + 2
        items = range(max(items.start, low), min(items.stop, high))
    scaled = sorted({item * denominator for item in items if is_finite(item)})
    integers = [number for number in scaled if number.denominator == 1]
    ranges = []
    for _, group in itertools.groupby(enumerate(integers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in group]
        ranges.append((Fraction(run[0], denominator), Fraction(run[-1], denominator)))
    return ranges
