"""The global cost functions that are not a function of one sum, and so become formulas."""

import itertools
from collections.abc import Callable, Sequence

from scspl.base.numbers import INF, Number, is_finite
from scspl.base.values import List, Map, Value
from scspl.core import AllDifferent, Constraint, Linear, SparseTable, Table
from scspl.core.expressions.constants import NEUTRAL
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.patterns import as_conditional
from scspl.core.expressions.terms import Operand, Term
from scspl.formats.functions.call import FunctionCall, PendingConstraint
from scspl.formats.functions.cardinality import Cardinality, read_cardinalities
from scspl.formats.functions.terms import TermBuilder
from scspl.formats.functions.totals import HARD, Penalty, between, comparison, counting, of_total


def soft_cardinality(call: FunctionCall) -> list[PendingConstraint]:
    """A cost for each variable that must change (`var`), or each missing or surplus occurrence."""
    metric, cost = call.choice("metric", "var", "dec", "wdec"), call.cost("cost")
    bounds, scope = read_cardinalities(call, weighted=metric == "wdec"), call.scope
    if metric != "var":
        return [_short_or_over(call, bound, *bound.costs or (cost, cost)) for bound in bounds]
    values = max(variable.size for variable in scope)
    closed = sum(bound.value < values for bound in bounds) == values
    too_few = closed and sum(bound.high for bound in bounds) < len(scope)
    if too_few or sum(bound.low for bound in bounds) > len(scope):
        return [Table.constant(INF, call.origin)]  # No assignment meets the bounds.
    if cost >= call.cap:
        return [_short_or_over(call, bound, INF, INF) for bound in bounds]
    make, short, over = TermBuilder(call), [], []
    for value, low, high, _ in bounds:
        count = make("count", *(make.takes(variable, value) for variable in scope))
        if low > 0:
            short.append(make("max", 0, make.sum([low, make("negate", count)])))
        if high < len(scope):
            over.append(make("max", 0, make.sum([count, -high])))
    # Changing one variable can remove both a shortage and an excess.
    return [make.charge(make("max", make.sum(short), make.sum(over)), cost)]


def _short_or_over(
    call: FunctionCall, bound: Cardinality, short: Number, over: Number
) -> PendingConstraint:
    def cost(count: int) -> Number:
        return max(Penalty(short)(bound.low - count), Penalty(over)(count - bound.high))

    return of_total(call, counting(call.scope, [bound.value]), cost)


def overlap(call: FunctionCall) -> list[PendingConstraint]:
    """Count the positions where both halves have the same non-zero value, and compare the count."""
    penalty, gap, right = Penalty.read(call), comparison(call), call.number("to")
    make, tests = TermBuilder(call), []
    for pair in zip(*call.halves(), strict=True):
        x, y = map(make.position, pair)
        tests.append(make("and", make("==", x, y), make("!=", x, 0)))
    costs = [penalty(gap(count - right)) for count in range(len(tests) + 1)]
    place = make.sum([make("count", *tests), 1])
    allowed, constraints = [cost < call.cap for cost in costs], []
    if not all(allowed):
        constraints.append(make.require(make("index", List(allowed), place)))
    if any(finite := [cost if cost < call.cap else 0 for cost in costs]):
        constraints.append(make.charge(make("index", List(finite), place)))
    return constraints


def maximum(call: FunctionCall) -> list[PendingConstraint]:
    """The cost is the maximum of the unary costs of the variables' values."""
    default = call.cost("defaultcost")
    listed = {row[:2]: row[2] for row in call.rows("tuples", call.variable, call.value, call.cost)}
    make, terms = TermBuilder(call), []
    constraints: list[PendingConstraint] = []
    for variable in call.scope:
        call.network.check_entries(variable.size)
        costs = [listed.get((variable, value), default) for value in range(variable.size)]
        barred = {value: 1 for value, cost in enumerate(costs) if cost >= call.cap}
        constraints += [between(call, {variable: barred}, 0, 0, HARD)] if barred else []
        terms.append(make.lookup(variable, [0 if cost >= call.cap else cost for cost in costs]))
    return [*constraints, make.charge(make("max", *terms))]


def tree(call: FunctionCall) -> list[PendingConstraint]:
    """The variables must form a tree. Each variable's value is the index of its parent in the
    scope, and the root is its own parent."""
    make, count = TermBuilder(call), len(call.scope)
    outside = {v: dict.fromkeys(range(count, v.size), 1) for v in call.scope}
    roots = {variable: {at: 1} for at, variable in enumerate(call.scope)}
    above = [make.lookup(v, [min(at, count - 1) for at in range(v.size)]) for v in call.scope]
    # Pointer jumping: each round doubles the distance upwards, until all paths are at the root.
    for _ in range((count - 1).bit_length()):
        above = [make("pick", ancestor, *above) for ancestor in above]
    return [
        between(call, outside, 0, 0, HARD),
        between(call, roots, 1, 1, HARD),
        make.require(make("all", *(make("==", ancestor, above[0]) for ancestor in above[1:]))),
    ]


def bounded_problem(call: FunctionCall) -> list[PendingConstraint]:
    """Read a nested problem as a constraint: the problem's total cost must lie within bounds."""
    if call.tokens.bracketed != (call.keyword == "cfnconstraint"):
        hint = "use `wcsp` in a .wcsp file, and `cfnconstraint` in a .cfn file"
        raise call.error(f"`{call.keyword}` is in the wrong kind of file", hint)
    problem, bound, low, high = call.bounded_problem()
    if problem.sizes != tuple(variable.size for variable in call.scope):
        raise call.error("the variables of the inner problem do not match this function's scope")
    make = TermBuilder(call)
    make.stand_ins = {
        inner: make.lookup(variable, inner.domain)
        for inner, variable in zip(problem.variables, call.scope, strict=True)
    }
    tests, parts = [], []
    for constraint in problem.constraints:
        allowed, level = _as_terms(make, constraint)
        tests.append(allowed)
        parts.append(level)
    total = make.sum(parts)
    for sign, end in (">" if call.maximise else "<", bound), (">=", low), ("<", high):
        # All finite totals compare in the same way with an infinite bound, so 0 is used.
        tests.append(make(sign, total if is_finite(end) else 0, end))
    return [make.require(test) for test in tests if test is not True]


def _as_terms(make: TermBuilder, constraint: Constraint) -> tuple[Operand, Operand]:
    """Two terms: whether the constraint allows the assignment, and its level if it does."""
    if isinstance(constraint, Expression):
        conditional = as_conditional(constraint.term)
        if conditional and conditional[1] is NEUTRAL and type(test := conditional[0]) is Term:
            return make.copy(test), 0
        return True, make.copy(constraint.term)
    assert constraint.levels is not None
    allowed = [is_finite(level) for level in constraint.levels]
    levels = [level if is_finite(level) else 0 for level in constraint.levels]
    choose = _chooser(make, constraint)
    return all(allowed) or choose(allowed), choose(levels) if any(levels) else 0


def _chooser(make: TermBuilder, constraint: Constraint) -> Callable[[Sequence[Value]], Operand]:
    """Return a function that takes a value for each of the constraint's levels, and builds a term.
    Where the constraint has its k-th level, that term has the k-th value."""
    scope = constraint.scope
    if isinstance(constraint, Linear):
        total = make.sum(map(make.lookup, scope, (row.tolist() for row in constraint.weights)))
        code = make("count", *(make(">=", total, step) for step in constraint.steps))
    elif isinstance(constraint, AllDifferent):
        keys = list(map(make.lookup, scope, (row.tolist() for row in constraint.keys)))
        equal = [[make("==", key, other) for other in keys[:at]] for at, key in enumerate(keys)]
        if constraint.measure == "variables":
            equal = [[make("any", *tests)] for tests in equal]
        code = make("min", make("count", *itertools.chain(*equal)), len(constraint.levels) - 1)
    elif isinstance(constraint, SparseTable):
        rows = zip(constraint.rows.tolist(), constraint.row_codes.tolist(), strict=True)
        code = make.sum(make("if", make("all", *map(make.takes, scope, r)), c, 0) for r, c in rows)
    else:
        make.call.network.count_entries(10 * constraint.size)
        codes = constraint.table().codes.ravel().tolist()
        if not scope:
            return lambda entries: entries[codes[0]]
        tuples = list(itertools.product(*(variable.domain for variable in scope)))
        return lambda entries: make(
            "index",
            Map(zip(tuples, map(entries.__getitem__, codes), strict=True), len(scope)),
            *map(make.variable, scope),
        )
    return lambda entries: make("pick", code, *entries)
