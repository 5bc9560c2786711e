"""Interval evaluation of a term (an expression) under a partial assignment, for bounds during a
search. The *outcomes* of a term are the values that it can still take."""

import itertools
import math
from collections.abc import Mapping, Sequence

from scspl.base.errors import ScsplError
from scspl.core import Variable
from scspl.core.expressions.arrays import apply
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.outcomes import Components, Interval, Outcomes, as_intervals, union_of
from scspl.core.expressions.terms import Term
from scspl.core.expressions.types import Type
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array
from scspl.semirings.numeric import Numeric

_COMBINATIONS = 400
"""Up to this many combinations of values are enumerated, which is exact."""


def of_choices(variable: Variable, positions: Array) -> Outcomes:
    """The outcomes of a variable that may still take the values at these domain positions."""
    domain = variable.domain
    if isinstance(domain, range) and len(positions) > _COMBINATIONS:
        return Interval(domain[int(positions.min())], domain[int(positions.max())])
    return [domain[at] for at in positions.tolist()]


def outcomes(
    order: Sequence[Term], domains: Mapping[Variable, Outcomes], semiring: Semiring
) -> Outcomes:
    """The outcomes of the last term. A search calls this at every node, so it takes the terms in
    an order that the caller has computed once, where `fold` would compute the order each time."""
    results: dict[Term, Outcomes] = {}
    for term in order:
        if (variable := term.variable) is not None:
            results[term] = domains[variable]
        else:
            operands = [results[a] if type(a) is Term else [a] for a in term.arguments]
            results[term] = _operate(term, operands, semiring)
    return results[order[-1]]


def best_level(found: Outcomes, semiring: Semiring) -> Level:
    """A level at least as good as every outcome that is a level."""
    try:
        if isinstance(found, list):
            return semiring.sum(map(semiring.level, found)) if found else semiring.top
        if isinstance(found, Interval) and isinstance(semiring, Numeric):
            return semiring.level(found.high if semiring.ascending else found.low)
    except ScsplError:
        return semiring.top  # The search continues, and raises the error when it gets there.
    if isinstance(found, Components) and len(found.parts) == len(semiring.factors):
        return semiring.coerce(tuple(map(best_level, found.parts, semiring.factors)))
    return semiring.top


def _operate(term: Term, operands: list[Outcomes], semiring: Semiring) -> Outcomes:
    """The outcomes of one operation: by enumeration, by its own rule, or from its type rule."""
    operator = term.operator
    # An operator that guards its arguments has an exact rule, which is faster than enumeration.
    lists = [] if operator.guards else [o for o in operands if isinstance(o, list)]
    if len(lists) == len(operands) and math.prod(map(len, lists)) <= _COMBINATIONS:
        results = [apply(term, arguments, semiring) for arguments in itertools.product(*lists)]
        return union_of([[value] for value in results if type(value) is not Failure]) or None
    if operator.on_outcomes:
        return operator.on_outcomes(operands)
    if operator.gives_condition:
        return [False, True]
    if (intervals := as_intervals(operands)) is None:
        return None
    types = [Type(True, low=low, high=high, denominator=0) for low, high in intervals]
    result = operator.infer(term.arguments, types, True)
    return Interval(result.low, result.high) if result.numeric else None
