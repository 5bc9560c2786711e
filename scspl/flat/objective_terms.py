"""Flatten a numeric level with many values to a linear cost.

The cost is the level's `sort_key`, so lower is better. `factor` is the semiring of one criterion.
If it is `ascending`, larger numbers are better levels, and the cost is the negated level.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from scspl.base.numbers import INF, Number, is_finite
from scspl.core import Table
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.operators import resolve
from scspl.core.expressions.terms import Operand, Term
from scspl.flat.arithmetic import chosen, maximum
from scspl.flat.constraints import Enforcement
from scspl.flat.expressions import FALSE, LinearExpression, fixed, total
from scspl.flat.level_parts import LevelParts, ObjectiveTerm
from scspl.flat.model import UPPER
from scspl.flat.tables import number_for
from scspl.semirings import Form
from scspl.semirings.numeric import Numeric


class _NotNumericError(Exception):
    """The level is not always a finite number or `forbidden`."""


def add_objective_term(parts: LevelParts[Any], term: Term, criterion: int) -> bool:
    """Add the term's value as a level of this criterion. Return False if it needs a table."""
    model, factor = parts.model, parts.factors[criterion]
    if not isinstance(factor, Numeric) or not _has_linear_cost(parts, term, criterion, factor):
        return False
    try:
        cost = _cost(parts, term, criterion, factor, (parts.defined,))
    except _NotNumericError:
        return False
    cost = chosen(model, [(parts.defined, cost), (~parts.defined, fixed(0))], UPPER)
    best: Number = factor.sort_key(factor.top)
    worst: Number = factor.sort_key(factor.zero) if factor.cap is None else factor.cap
    model.linear(cost, [(best, INF)], (~parts.forbidden_literals.get(criterion, FALSE),))
    if cost.high < best:  # None of the finite values is a level.
        return True
    cost = cost.within(best, INF)
    high, step = cost.high, cost.form.step
    if high >= worst:  # Costs from `worst` up are `forbidden`, so find the last cost below that.
        high = cost.low + (math.ceil((worst - cost.low) / Fraction(step or 1)) - 1) * (step or 1)
        model.linear(cost, [(-INF, high)], (~parts.forbidden_literal(criterion),))
        if high < cost.low:
            return True
    # Costs are scaled to integers from tables only, so a table of samples represents the term.
    points = dict.fromkeys([cost.low, min(high, cost.low + step), high])
    components = (factor.coerce(-point if factor.ascending else point) for point in points)
    levels = [parts.embedded(criterion, component) for component in components]
    if len(levels) == 1:
        parts.add_constant(levels[0])
    else:
        sample = Table((), parts.palettes(levels), np.zeros((), dtype=np.uint8))
        parts.objective_terms.append(ObjectiveTerm(criterion, cost, sample))
        parts.tables.append(sample)
    return True


def _has_linear_cost(parts: LevelParts[Any], term: Term, criterion: int, factor: Numeric) -> bool:
    if factor.form not in (Form.SUM, Form.MAX_MIN) or (factor.integer and not term.type.whole):
        return False
    if not _is_combination(term, factor) and parts.flattener.is_tabled(term):
        return False
    if not parts.model.functional:
        return True
    # `forbidden_literal` is not a function of the variables, so it must not be needed.
    return factor.form is Form.SUM and (
        parts.forbids_assignment(criterion)
        or (factor.cap is None and parts.flattener.is_number(term))
    )


def _is_combination(term: Term, factor: Numeric) -> bool:
    """Whether the term's operation is the semiring's ×."""
    if factor.form is Form.SUM:
        return patterns.summands_of(term) is not None
    extremum = patterns.as_extremum(term)
    return extremum is not None and extremum[0] != factor.ascending


def _cost(
    parts: LevelParts[Any], value: Operand, criterion: int, factor: Numeric, taken: Enforcement
) -> LinearExpression:
    """An upper bound on the value's sort key. Where the key is infinite and the `taken` literals
    are true, the criterion's `forbidden_literal` is forced and the bound is arbitrary."""
    flattener, sign = parts.flattener, -1 if factor.ascending else 1
    if type(value) is not Term:
        value = resolve(value, factor)
    if flattener.is_number(value):
        return flattener.number(value, UPPER.times(sign)).times(sign)
    if type(value) is not Term:
        if value != factor.zero or type(value) is not float:
            raise _NotNumericError
        parts.model.clause([parts.forbidden_literal(criterion), *(~literal for literal in taken)])
        return fixed(0)
    if _is_combination(value, factor):
        costs = [_cost(parts, operand, criterion, factor, taken) for operand in value.arguments]
        return total(costs) if factor.form is Form.SUM else maximum(parts.model, costs, UPPER)
    if flattener.is_tabled(value):
        table = flattener.table(value)
        table = table._replace(palette=[resolve(entry, factor) for entry in table.palette])
        infinite = [type(entry) is float and entry == factor.zero for entry in table.palette]
        for entry, is_infinite in zip(table.palette, infinite, strict=True):
            if not (is_infinite or is_finite(entry) or type(entry) is Failure):
                raise _NotNumericError
        enforcement = (~parts.forbidden_literal(criterion), *taken)
        flattener.views.forbid(table, np.array(infinite), enforcement)
        return number_for(flattener, table, UPPER.times(sign)).times(sign)
    if patterns.branches_of(value) is None:
        raise _NotNumericError
    cases = [
        (literal, _cost(parts, branch, criterion, factor, (*taken, literal)))
        for literal, branch in flattener.branches(value)
    ]
    return chosen(parts.model, cases, UPPER)
