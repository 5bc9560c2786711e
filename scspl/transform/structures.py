"""Recognises a formula on many variables as a `Linear`, an `AllDifferent` or a `SparseTable`.

A `Linear` maps a weighted sum (the *total*) to a level by a step function. The formula must depend
on its variables only through one subterm, here called its *core*: a comparison, a sum or an
`alldifferent`, for example. The rest is tabulated for the core's values.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np

from scspl.base.budget import check_time, timed
from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, all_finite, is_finite, ratio, rational_gcd, tidy
from scspl.base.values import List, Set, Value, key
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Variable
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.formula import EvaluationContext, tabulate
from scspl.core.expressions.linear_forms import LinearForm, linear_difference, linear_form
from scspl.core.expressions.operators import COMPARISONS
from scspl.core.expressions.terms import Operand, Term, post_order, substitute, variables_of
from scspl.semirings import Level
from scspl.transform import sizes

_Recogniser: TypeAlias = Callable[[Term, Term, EvaluationContext], Constraint | None]
_of_conditions = patterns.Handlers[_Recogniser]()
_of_totals = patterns.Handlers[_Recogniser]()


def recognise(term: Term, context: EvaluationContext) -> Constraint | None:
    """Try the innermost core first. A condition is preferred, as it has fewer values than a sum."""
    for recognisers, core in product((_of_conditions, _of_totals), _dominators(term)[::-1]):
        if (recogniser := recognisers.get(core)) and (found := recogniser(term, core, context)):
            return found
    return None


def as_sparse_table(term: Term, context: EvaluationContext) -> Constraint | None:
    """Recognise `(x, y) in {…}`, which is quickest as a sparse table at any size."""
    cores = filter(patterns.as_membership, _dominators(term))
    return next(filter(None, (_membership(term, core, context) for core in cores)), None)


def _dominators(root: Term) -> list[Term]:
    """The terms that lie on every path from the root to a variable, outermost first."""
    found, frontier = [], {root}
    for term in reversed(post_order(root)):
        if frontier == {term}:
            found.append(term)
        if not term.variable:
            frontier.discard(term)
            frontier.update(a for a in term.arguments if type(a) is Term)
    return found


def _outer_levels(
    term: Term, core: Term, values: Sequence[Value], context: EvaluationContext
) -> list[Level] | None:
    """The term's level for each value of its core; None if any of them is undefined."""
    placeholder = Term("variable", [Variable("", Set(values))], core.span)
    check_time()
    try:
        table = tabulate(substitute(term, {core: placeholder}), context)
    except ScsplError:
        return None
    return [table.levels[code] for code in table.codes.tolist()]


def unary_values(
    value: Operand, context: EvaluationContext
) -> tuple[Variable, Sequence[Evaluated]] | None:
    """For a total term of one variable: that variable, and the term's result for each value."""
    if type(value) is not Term or len(scope := variables_of(value)) != 1:
        return None
    if value.variable:
        return scope[0], scope[0].domain
    columns = {scope[0]: np.arange(scope[0].size)}
    palette, codes = arrays.evaluate(post_order(value), columns, context.ambient)
    values = [palette[code] for code in np.broadcast_to(codes, scope[0].size).tolist()]
    return None if Failure in map(type, values) else (scope[0], values)


def _weights(
    form: LinearForm[Term], context: EvaluationContext
) -> tuple[dict[Variable, list[int]], Finite, Finite] | None:
    """Write the form as `offset + unit × Σ weights[variable][value]` with non-negative integer
    weights, and return the weights, the offset and the unit. Each atom must have one variable."""
    offset, atoms = form
    terms: dict[Variable, list[Finite]] = {}
    for atom, weight in atoms.items():
        check_time()
        if not (unary := unary_values(atom, context)) or not all_finite(values := unary[1]):
            return None
        so_far = terms.get(unary[0], [0] * unary[0].size)
        terms[unary[0]] = [old + weight * new for old, new in zip(so_far, values, strict=True)]
    offset += sum(map(min, terms.values()))
    for term in terms.values():
        least = min(term)
        term[:] = [number - least for number in term]
    unit = rational_gcd({number for term in terms.values() for number in term}) or 1
    return {v: [int(n // unit) for n in term] for v, term in terms.items()}, offset, unit


def _linear(
    weights: dict[Variable, list[int]], starts: Sequence[int], levels: Sequence[Level]
) -> Linear:
    """Each level applies to the totals from its start up to the next start."""
    neighbours = enumerate(pairwise(levels), 1)
    changes = [at for at, (a, b) in neighbours if a is not b and a != b]  # Sets compare slowly.
    steps = [starts[at] for at in changes]
    return Linear(weights, weights.values(), steps, [levels[at] for at in [0, *changes]])


@_of_conditions(*COMPARISONS, "or", "any", "and", "all")
def _comparison(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    comparison = patterns.as_comparison(core)
    if junction := patterns.as_junction(core):
        needs_all, parts = junction
        comparison = ">=", Term("count", parts, core.span), len(parts) if needs_all else 1
    if not comparison or not all(type(side) is Term or is_finite(side) for side in comparison[1:]):
        return None
    name, left, right = comparison
    if not (found := _weights(linear_difference(left, right, core), context)):
        return None
    if not (truth := _outer_levels(term, core, [False, True], context)):
        return None
    weights, offset, unit = found
    # The truth value can change only next to the total at which both sides are equal.
    balance, most = Fraction(-offset) / unit, sum(map(max, weights.values()))
    steps = (math.ceil(balance), math.floor(balance) + 1)
    starts = sorted({0, *(step for step in steps if 0 < step <= most)})
    return _linear(weights, starts, [truth[COMPARISONS[name](start, balance)] for start in starts])


@_of_totals("sum", "count")
def _total(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    if not (found := _weights(linear_form(core), context)):
        return None
    weights, offset, unit = found
    totals = range(sum(map(max, weights.values())) + 1)
    if totals.stop > sizes.current().totals:  # Too many to enumerate; only `_comparison` applies.
        return None
    values: Sequence[Evaluated]
    if unit == 1 and type(offset) is int:  # A range is evaluated without a step for each value.
        values = range(offset, offset + totals.stop)
    else:
        values = [tidy(offset + unit * total) for total in timed(totals)]
    levels = _outer_levels(term, core, values, context)
    return _linear(weights, totals, levels) if levels else None


@_of_conditions("alldifferent", "distinctness")
def _alldifferent(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    operands = [unary for unary in (unary_values(a, context) for a in core.arguments) if unary]
    if len(dict(operands)) < len(core.arguments):
        return None
    pairs = math.comb(len(operands), 2)
    # The core's value for 0, 1, 2, … equal pairs. The last entry also stands for more pairs.
    values: list[Value] = [True, False]
    if not core.operator.gives_condition:
        values = [ratio(pairs - equal, pairs or 1) for equal in range(pairs + 1)]
    levels = _outer_levels(term, core, values, context)
    if not levels or not all(map(context.semiring.leq, levels[1:], levels)):
        return None
    while len(levels) > 1 and levels[-1] == levels[-2]:
        levels.pop()
    numbers: dict[object, int] = {}
    domains = {id(values): values for _, values in operands}  # Variables often share a domain.
    keys = {
        domain: np.array([numbers.setdefault(key(value), len(numbers)) for value in values])
        for domain, values in domains.items()
    }
    return AllDifferent(dict(operands), [keys[id(values)] for _, values in operands], levels)


def _membership(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    item, collection = core.arguments
    if not (parts := patterns.tuple_parts(item)) or type(collection) not in (Set, List):
        return None
    are_variables = all(part.variable for part in parts if type(part) is Term)
    if not are_variables or isinstance(collection.items, range):
        return None
    if not (truth := _outer_levels(term, core, [False, True], context)):
        return None
    scope = variables_of(item)
    rows: dict[tuple[int, ...], None] = {}
    for member in collection.items:
        if type(member) is tuple and len(member) == len(parts) and (row := _row(parts, member)):
            rows[tuple(row[variable] for variable in scope)] = None
    return SparseTable(scope, truth, np.array(list(rows), dtype=int), np.ones(len(rows), dtype=int))


def _row(parts: Sequence[Operand], member: tuple[Value, ...]) -> dict[Variable, int] | None:
    """The assignment that makes the tuple equal to the member, if there is one."""
    row: dict[Variable, int] = {}
    for part, value in zip(parts, member, strict=True):
        if type(part) is Term:
            at = part.arguments[0].values.position(value)
            if at is None or row.setdefault(part.arguments[0], at) != at:
                return None
        elif key(part) != key(value):
            return None
    return row


@_of_conditions("match")
def _table(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    rows, *heads = core.arguments
    are_variables = all(type(head) is Term and head.variable for head in heads)
    if core is not term or not are_variables or len(set(heads)) < len(heads):
        return None
    found: Constraint | None = rows.sparse(variables_of(term), context.semiring)
    return found
