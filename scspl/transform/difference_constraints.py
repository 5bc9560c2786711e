"""Recognises difference constraints, such as time lags, in a loop over a sequence.

A *dimension*, as in routing libraries, is an array with one variable for each item. A *leg* is a
pair of consecutive items `a, b`. For example, `served[b] >= served[a] + far(a, b)` for all legs is
a difference constraint on the dimension `served`. CP-SAT's arc model and local search propagate
these. A `LoopRule` holds a loop's body, variables (`parameters`) and what it visits (`extent`).
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import Finite
from scspl.core import Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.core.expressions.value_arrays import (
    Scaled,
    Values,
    aligned,
    as_mask,
    coded,
    rearranged,
    scaled,
)
from scspl.semirings.coding import Array

Dimension = tuple[Variable, ...]

NO_DELAY = -(2**50)
"""The delay of an item or a leg to which a constraint does not apply."""


class DifferenceConstraint(NamedTuple):
    """`target >= source + delay`, where a missing dimension is 0. On a leg, the source is at the
    first item and the target at the second."""

    extent: Extent
    source: Dimension | None
    target: Dimension | None
    delays: Array
    is_equation: bool = False
    """The target is exactly `source + delay`."""


def differences_of(test: Operand) -> tuple[list[Term], bool]:
    """Write a comparison as terms that are at most 0, and say whether they must be below 0."""
    pairs: list[Sequence[Operand]]
    if sides := patterns.as_equation(test):
        pairs, is_strict = [sides, sides[::-1]], False
    elif inequality := patterns.as_inequality(test):
        pairs, is_strict = [inequality[:2]], inequality[2]
    else:
        return [], False
    assert type(test) is Term
    span = test.span
    return [Term("sum", [a, Term("negate", [b], span)], span) for a, b in pairs], is_strict


def find_difference_constraints(
    rule: LoopRule, test: Operand, count: int
) -> tuple[list[DifferenceConstraint], bool]:
    """The constraints that the test implies for `count` items, and whether they are equivalent to
    it. If the test is an equation and the constraint is not, they are equivalent only at the least
    values that the constraints allow."""
    exempt = None  # For `guard or test`: the items or legs at which the constant guard holds.
    if (junction := patterns.as_junction(test)) and not junction[0] and len(junction[1]) == 2:
        guard, test = junction[1]
        if (exempt := as_mask(table) if (table := _table_of(rule, guard)) else None) is None:
            return [], False
    differences, is_strict = differences_of(test)
    directions = []
    for difference in differences:
        cases = [_as_constraint(rule, case, is_strict, count) for case in _without_max(difference)]
        if found := [case[0] for case in cases if case]:
            # Of an equation's two directions, prefer the one that gives lower bounds that increase.
            rank = all(c.target for c in found), all(c.delays.mean() >= 0 for c in found)
            directions.append((rank, found, all(case and case[1] for case in cases)))
    if not directions:
        return [], False
    _, found, is_equivalent = max(directions, key=lambda direction: direction[0])
    if len(differences) == 2:  # No integers solve an equation whose delay was rounded.
        is_equivalent = is_equivalent and all(c.is_equation for c in found)
    is_equation = len(differences) == 2 and len(found) == 1 and exempt is None and is_equivalent
    if exempt is not None:
        found = [c._replace(delays=np.where(exempt, NO_DELAY, c.delays)) for c in found]
    return [c._replace(is_equation=is_equation) for c in found], is_equivalent


def _without_max(difference: Term) -> list[Term]:
    """Split `max(a, b) - t <= 0` into one inequality for `a` and one for `b`."""
    for atom, weight in linear_form(difference).coefficients.items():
        if weight > 0 and (operands := patterns.maximum_operands(atom)):
            span = atom.span
            rest = Term("sum", [difference, Term("*", [-weight, atom], span)], span)
            cases = (Term("sum", [rest, Term("*", [weight, a], span)], span) for a in operands)
            return [part for case in cases for part in _without_max(case)]
    return [difference]


def _as_constraint(
    rule: LoopRule, difference: Term, is_strict: bool, count: int
) -> tuple[DifferenceConstraint, bool] | None:
    """Match `difference <= 0`, and say whether the result is equivalent: it is weaker if a term
    from outside the loop was replaced by its bound. `is_equation` means no delay was rounded."""
    constant, atoms = linear_form(difference)
    dimensions: dict[bool, Dimension] = {}
    units: set[Finite] = set()
    tables: list[tuple[Values, Finite]] = []
    is_equivalent = True
    # Each summand must be a table of constants, the source, the target, or a term from outside the
    # loop. The source and the target must have the same absolute coefficient, the unit.
    for atom, weight in ((atom, weight) for atom, weight in atoms.items() if weight):
        is_target = weight < 0
        if (table := _table_of(rule, atom)) and (numbers := scaled(table)):
            tables.append((numbers, weight))
        elif is_target not in dimensions and (dimension := _as_dimension(rule, atom, is_target)):
            dimensions[is_target] = dimension
            units.add(max(weight, -weight))
        elif atom in rule.free and atom.type.numeric:
            constant += weight * (atom.type.low if weight > 0 else atom.type.high)
            is_equivalent = False
        else:
            return None
    if len(units) != 1:
        return None
    unit, shape = Fraction(units.pop()), (count,) * len(rule.parameters)
    tables.append((Scaled(np.ones(shape, dtype=np.int64), 1, 1), constant))
    if not (table := weighted_total([(numbers, weight / unit) for numbers, weight in tables])):
        return None
    total, denominator, _ = table
    delays = np.asarray(total // denominator + 1 if is_strict else -(-total // denominator))
    if np.abs(delays).max() * count > 2**44:  # Sums along a list must stay far from `NO_DELAY`.
        return None
    is_exact = not (is_strict or np.any(total % denominator))
    source, target = dimensions.get(False), dimensions.get(True)
    return DifferenceConstraint(rule.extent, source, target, delays, is_exact), is_equivalent


def weighted_total(parts: Sequence[tuple[Values, Finite]]) -> Scaled | None:
    """The weighted sum of arrays. None unless all entries are numbers and nothing can overflow."""
    products = []
    for values, weight in parts:
        factor, divisor = weight.numerator, weight.denominator
        if not (table := scaled(values)) or max(table.reach, 1) * abs(factor) >= 2**60:
            return None
        reach = table.reach * abs(factor)
        products.append(Scaled(table.numerators * factor, table.denominator * divisor, reach))
    if not (common := aligned(products)):
        return None
    numerators, denominators, reaches = zip(*common, strict=True)
    return Scaled(np.asarray(sum(numerators)), denominators[0], sum(reaches))


def _table_of(rule: LoopRule, term: Operand) -> Values | None:
    """The table that the term looks up, in a shape that broadcasts to the rule's parameters."""
    if not (entry := patterns.as_item_entry(term)):
        return None
    table, _ = entry
    if rule.extent is not Extent.LEGS or table.parameters != [rule.parameters[0]]:
        return table.values
    return rearranged(table.values, lambda array: array[:, None])


def _as_dimension(rule: LoopRule, atom: Term, is_target: bool) -> Dimension | None:
    """Match `served[a]`, where each item has a different variable with a range of integers."""
    index, branches = patterns.as_pick(atom) or (0, ())
    if not (entry := patterns.as_item_entry(index)) or not type_of(index).total:
        return None
    if list(entry[1]) != [rule.parameters[-1 if is_target else 0]]:
        return None
    palette, codes = coded(entry[0].values)
    terms = (branches[palette[code]] for code in codes.tolist())
    variables = (term.variable for term in terms if type(term) is Term)
    dimension = tuple(v for v in variables if type(v) is Variable and isinstance(v.domain, range))
    ends = (end for v in dimension for end in (v.domain[0], v.domain[-1]))
    are_small = all(type(end) is int and 2 * abs(end) < -NO_DELAY for end in ends)
    return dimension if len(set(dimension)) == len(codes) and are_small else None
