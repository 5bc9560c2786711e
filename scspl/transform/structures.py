"""Recognises the wide formulas that are a function of a sum, of clashes, or of a list of tuples."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from scspl.base.budget import check_time, timed
from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, all_finite, is_finite, ratio, tidy
from scspl.base.values import List, Set, Value, key
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.formula import EvaluationContext, tabulate
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.operators import COMPARISONS
from scspl.core.expressions.terms import Operand, Term, post_order, substitute, variables_of
from scspl.semirings import Level
from scspl.transform import sizes


def recognise(term: Term, context: EvaluationContext) -> Constraint | None:
    for core in reversed(bottlenecks(term)):
        if core.operation in _TESTS and (found := _TESTS[core.operation](term, core, context)):
            return found
    for core in reversed(bottlenecks(term)):
        if core.operation in ("sum", "count") and (found := _of_total(term, core, context)):
            return found
    return None


def as_sparse_table(term: Term, context: EvaluationContext) -> Constraint | None:
    """`(x, y) in {…}`, which is quickest as a sparse table at any size."""
    cores = (core for core in bottlenecks(term) if core.operation == "in")
    return next(filter(None, (_membership(term, core, context) for core in cores)), None)


def bottlenecks(root: Term) -> list[Term]:
    """The terms through which all dependence on variables passes, outermost first."""
    found, frontier = [], {root}
    for term in reversed(post_order(root)):
        if frontier == {term}:
            found.append(term)
        if term.operation != "variable":
            frontier.discard(term)
            frontier.update(a for a in term.arguments if type(a) is Term)
    return found


def affine(root: Term) -> tuple[Finite, dict[Term, Finite]]:
    """The term as a constant plus multiples of terms that are not sums."""
    constant: Finite = 0
    weights: dict[Term, Finite] = {root: 1}
    atoms: dict[Term, Finite] = {}
    for term in reversed(post_order(root)):
        if (weight := weights.pop(term, None)) is None:
            continue
        name, arguments = term.operation, term.arguments
        parts: list[tuple[Operand, Finite]] | None = None
        if name in ("sum", "negate"):
            parts = [(a, weight if name == "sum" else -weight) for a in arguments]
        elif name == "*" and any(map(is_finite, arguments)):
            factor, other = arguments if is_finite(arguments[0]) else arguments[::-1]
            parts = [(other, weight * factor)]
        elif name == "/" and is_finite(arguments[1]) and arguments[1]:
            parts = [(arguments[0], tidy(Fraction(weight) / arguments[1]))]
        elif name == "count" and len(arguments) > 1:
            atoms.update({Term("count", [test], term.span): weight for test in arguments})
            continue
        if parts is None or not all(type(a) is Term or is_finite(a) for a, _ in parts):
            atoms[term] = weight
            continue
        for part, share in parts:
            if type(part) is Term:
                weights[part] = weights.get(part, 0) + share
            else:
                constant += finite(part) * share
    return tidy(constant), dict(reversed(atoms.items()))


def _outer_levels(
    term: Term, core: Term, values: Sequence[Value], context: EvaluationContext
) -> list[Level] | None:
    """The term's level for each value of its core; None if any of them fails."""
    stand_in = Variable("", Set(values))
    check_time()
    try:
        table = tabulate(substitute(term, {core: Term("variable", [stand_in], core.span)}), context)
    except ScsplError:
        return None
    return [table.levels[code] for code in table.codes.tolist()]


def _unary(
    value: Operand, context: EvaluationContext
) -> tuple[Variable, Sequence[Evaluated]] | None:
    """For a term of one variable that never fails, its value at each of the variable's."""
    if type(value) is not Term or len(scope := variables_of(value)) != 1:
        return None
    if value.variable:
        return scope[0], scope[0].domain
    palette, codes = arrays.evaluate(
        post_order(value), {scope[0]: np.arange(scope[0].size)}, context.ambient
    )
    values = [palette[code] for code in np.broadcast_to(codes, scope[0].size).tolist()]
    return None if Failure in map(type, values) else (scope[0], values)


def _weights(
    total: Term, context: EvaluationContext
) -> tuple[dict[Variable, list[int]], Finite, Finite] | None:
    """Whole weights from 0 up, an offset and a unit: total = offset + unit × Σ weights."""
    offset, atoms = affine(total)
    terms: dict[Variable, list[Finite]] = {}
    for atom, weight in atoms.items():
        check_time()
        if not (unary := _unary(atom, context)) or not all_finite(values := unary[1]):
            return None
        so_far = terms.get(unary[0], [0] * unary[0].size)
        terms[unary[0]] = [old + weight * new for old, new in zip(so_far, values, strict=True)]
    offset += sum(map(min, terms.values()))
    terms = {v: [n - least for least in [min(term)] for n in term] for v, term in terms.items()}
    numbers = {n for term in terms.values() for n in term}
    unit = ratio(
        math.gcd(*(n.numerator for n in numbers)) or 1, math.lcm(*(n.denominator for n in numbers))
    )
    return {v: [int(n // unit) for n in term] for v, term in terms.items()}, offset, unit


def _linear(
    weights: dict[Variable, list[int]], starts: Sequence[int], levels: Sequence[Level]
) -> Linear:
    """From the level that holds from each of the ascending totals on."""
    neighbours = enumerate(pairwise(levels), 1)
    changes = [at for at, (a, b) in neighbours if a is not b and a != b]  # Sets compare slowly.
    return Linear(
        weights,
        weights.values(),
        [starts[at] for at in changes],
        [levels[at] for at in [0, *changes]],
    )


def _comparison(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    name, arguments, span = core.operation, core.arguments, core.span
    if name in ("or", "any"):
        name, arguments = ">=", [Term("count", arguments, span), 1]
    elif name in ("and", "all"):
        name, arguments = ">=", [Term("count", arguments, span), len(arguments)]
    if not all(type(a) is Term or is_finite(a) for a in arguments):
        return None
    left, right = arguments
    gap = Term("sum", [left, Term("negate", [right], span)], span)
    if not (found := _weights(gap, context)) or not (
        truth := _outer_levels(term, core, [False, True], context)
    ):
        return None
    weights, offset, unit = found
    balance, most = Fraction(-offset) / unit, sum(map(max, weights.values()))
    starts = sorted(
        {0, *(n for n in (math.ceil(balance), math.floor(balance) + 1) if 0 < n <= most)}
    )
    return _linear(weights, starts, [truth[COMPARISONS[name](start, balance)] for start in starts])


def _of_total(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    if not (found := _weights(core, context)):
        return None
    weights, offset, unit = found
    totals = range(sum(map(max, weights.values())) + 1)
    if totals.stop > sizes.current().totals:  # Then it is followed only into a comparison.
        return None
    values: Sequence[Evaluated]
    if unit == 1 and type(offset) is int:  # A range is evaluated without a step for each value.
        values = range(offset, offset + totals.stop)
    else:
        values = [tidy(offset + unit * total) for total in timed(totals)]
    levels = _outer_levels(term, core, values, context)
    return _linear(weights, totals, levels) if levels else None


def _clashes(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    shown = [unary for unary in (_unary(a, context) for a in core.arguments) if unary]
    if len(dict(shown)) < len(core.arguments):
        return None
    pairs = math.comb(len(shown), 2)
    values = (
        [ratio(pairs - k, pairs or 1) for k in range(pairs + 1)]
        if core.operation == "distinctness"
        else [True, False]
    )
    levels = _outer_levels(term, core, values, context)
    if not levels or not all(map(context.semiring.leq, levels[1:], levels)):
        return None
    while len(levels) > 1 and levels[-1] == levels[-2]:
        levels.pop()
    numbers: dict[object, int] = {}
    keys = {
        id(values): np.array([numbers.setdefault(key(value), len(numbers)) for value in values])
        for values in {id(values): values for _, values in shown}.values()
    }
    return AllDifferent(dict(shown), [keys[id(values)] for _, values in shown], levels)


def _membership(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    item, collection = core.arguments
    if type(item) is not Term or item.operation != "tuple" or type(collection) not in (Set, List):
        return None
    parts = item.arguments
    if isinstance(collection.items, range) or any(
        type(p) is Term and not p.variable for p in parts
    ):
        return None
    if not (truth := _outer_levels(term, core, [False, True], context)):
        return None
    scope = variables_of(item)
    rows: dict[tuple[int, ...], None] = {}
    for member in collection.items:
        if (
            type(member) is tuple
            and len(member) == len(parts)
            and (row := _row(parts, member)) is not None
        ):
            rows[tuple(row[variable] for variable in scope)] = None
    return SparseTable(scope, truth, np.array(list(rows), dtype=int), np.ones(len(rows), dtype=int))


def _row(parts: Sequence[Operand], member: tuple[Value, ...]) -> dict[Variable, int] | None:
    """The assignment that makes the tuple equal to the member, if there is one."""
    row: dict[Variable, int] = {}
    for part, value in zip(parts, member, strict=True):
        if type(part) is not Term:
            if key(part) != key(value):
                return None
        elif (at := part.arguments[0].values.position(value)) is None or row.setdefault(
            part.arguments[0], at
        ) != at:
            return None
    return row


def _table(term: Term, core: Term, context: EvaluationContext) -> Constraint | None:
    rows, *heads = core.arguments
    plain = all(type(head) is Term and head.variable for head in heads)
    if core is not term or not plain or len(set(heads)) < len(heads):
        return None
    found: Constraint | None = rows.sparse(variables_of(term), context.semiring)
    return found


_TESTS = {
    **dict.fromkeys([*COMPARISONS, "or", "any", "and", "all"], _comparison),
    "alldifferent": _clashes,
    "distinctness": _clashes,
    "match": _table,
}
