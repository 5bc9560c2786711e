"""Reads a nested problem as a constraint: the problem's total cost must lie within bounds."""

import itertools
from collections.abc import Callable, Sequence

from scspl.base.numbers import is_finite
from scspl.base.values import Map, Value
from scspl.core import AllDifferent, Constraint, Linear, SparseTable
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.patterns import as_conditional
from scspl.core.expressions.terms import Operand, Term
from scspl.formats.functions.call import FunctionCall, PendingConstraint
from scspl.formats.functions.terms import TermBuilder


def bounded_problem(call: FunctionCall) -> list[PendingConstraint]:
    if call.bracketed != (call.keyword == "cfnconstraint"):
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
    """A function that takes a value for each level of the constraint, and returns a term for the
    value of the assignment's level."""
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
