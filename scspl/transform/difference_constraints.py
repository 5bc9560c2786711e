"""Recognises conditions in a loop over a list that push variables up, such as start times.

A *dimension*, as in routing libraries, is an array with one variable for each item. In
`served[b] >= served[a] + far(a, b)` for the legs of a list, the dimension `served` is pushed along
the list.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import Finite
from scspl.core import Variable
from scspl.core.expressions.rules import Extent, LoopRule
from scspl.core.expressions.terms import Operand, Term, operation_of
from scspl.core.expressions.value_arrays import Scaled, Values, aligned, as_mask, coded, scaled
from scspl.semirings.coding import Array
from scspl.transform.structures import affine

Dimension = tuple[Variable, ...]

NO_DELAY = -(2**50)
"""The delay of an item or a leg for which a push does not apply."""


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
    """Terms that must not be positive, and whether they must not be 0 either."""
    if type(test) is not Term or test.operation not in ("<=", "<", ">=", ">", "=="):
        return [], False
    pair = test.arguments if test.operation[0] != ">" else test.arguments[::-1]
    pairs = [pair, pair[::-1]] if test.operation == "==" else [pair]
    terms = [Term("sum", [a, Term("negate", [b], test.span)], test.span) for a, b in pairs]
    return terms, test.operation in ("<", ">")


def find_difference_constraints(
    rule: LoopRule, test: Operand, count: int
) -> tuple[list[DifferenceConstraint], bool]:
    """The pushes in the test, and whether they are equivalent to the test. For an equation, the
    equivalence may hold only at the least values that the pushes allow, unless the push has
    `is_equation` set."""
    exempt = None
    if type(test) is Term and test.operation == "or" and len(test.arguments) == 2:
        guard, test = test.arguments
        if (
            operation_of(guard) != "item_entry"
            or (exempt := as_mask(_on_axes(rule, guard))) is None
        ):
            return [], False
    differences, strict = differences_of(test)
    choices = []
    for difference in differences:
        cases = [_push(rule, case, strict, count) for case in _by_maxima(difference)]
        if pushes := [case[0] for case in cases if case]:
            complete = all(case and case[1] for case in cases)
            rank = all(p.target for p in pushes), all(p.delays.mean() >= 0 for p in pushes)
            choices.append((rank, pushes, complete))
    if not choices:
        return [], False
    _, pushes, complete = max(choices, key=lambda choice: choice[0])
    if len(differences) == 2:  # No whole numbers solve an equation whose delay was rounded.
        complete = complete and all(push.is_equation for push in pushes)
    is_equation = len(differences) == 2 and len(pushes) == 1 and exempt is None and complete
    return [
        push._replace(
            delays=push.delays if exempt is None else np.where(exempt, NO_DELAY, push.delays),
            is_equation=is_equation,
        )
        for push in pushes
    ], complete


def _by_maxima(difference: Term) -> list[Term]:
    """`max(a, b) - t <= 0` is one inequality for a and one for b."""
    for atom, weight in affine(difference)[1].items():
        if atom.operation == "max" and weight > 0:
            span = atom.span
            rest = Term("sum", [difference, Term("*", [-weight, atom], span)], span)
            cases = (
                Term("sum", [rest, Term("*", [weight, a], span)], span) for a in atom.arguments
            )
            return [own for case in cases for own in _by_maxima(case)]
    return [difference]


def _push(
    rule: LoopRule, difference: Term, strict: bool, count: int
) -> tuple[DifferenceConstraint, bool] | None:
    """A free term counts with its least value, and the push then says less than the test. The push
    is marked as an equation if its delays needed no rounding."""
    constant, atoms = affine(difference)
    dimensions: dict[bool, tuple[Dimension, Finite]] = {}
    tables: list[tuple[Scaled, Finite]] = []
    complete = True
    for atom, weight in ((atom, weight) for atom, weight in atoms.items() if weight):
        if atom.operation == "item_entry" and (numbers := scaled(_on_axes(rule, atom))):
            tables.append((numbers, weight))
        elif (dimension := _dimension(rule, atom, weight < 0)) and (weight < 0) not in dimensions:
            dimensions[weight < 0] = dimension, max(weight, -weight)
        elif atom in rule.free and atom.type.numeric:
            constant += weight * (atom.type.low if weight > 0 else atom.type.high)
            complete = False
        else:
            return None
    if len(units := {unit for _, unit in dimensions.values()}) != 1:
        return None
    unit, shape = Fraction(units.pop()), (count,) * len(rule.parameters)
    parts = [_times(numbers, weight / unit) for numbers, weight in tables]
    parts.append(_times(Scaled(np.ones(shape, dtype=np.int64), 1, 1), constant / unit))
    known = [part for part in parts if part is not None]
    if len(known) < len(parts) or (common := aligned(known)) is None:
        return None
    total, denominator = sum(part.numerators for part in common), common[0].denominator
    delays = np.asarray(total // denominator + 1 if strict else -(-total // denominator))
    if np.abs(delays).max() * count > 2**44:
        return None
    source, target = (dimensions[side][0] if side in dimensions else None for side in (False, True))
    is_exact = not (strict or np.any(total % denominator))
    return DifferenceConstraint(rule.extent, source, target, delays, is_equation=is_exact), complete


def _times(numbers: Scaled, factor: Fraction) -> Scaled | None:
    reach = numbers.reach * abs(factor.numerator)
    if max(reach, abs(factor.numerator)) >= 2**60:
        return None
    return Scaled(
        numbers.numerators * factor.numerator, numbers.denominator * factor.denominator, reach
    )


def _on_axes(rule: LoopRule, entry: Term) -> Values:
    """The table of an `item_entry`, in a shape that broadcasts to the rule's parameters."""
    table = entry.arguments[0]
    values: Values = table.values
    if rule.extent is not Extent.LEGS or table.parameters != [rule.parameters[0]]:
        return values
    if isinstance(values, Scaled):
        return values._replace(numerators=values.numerators[:, None])
    return values._replace(codes=values.codes[:, None])


def _dimension(rule: LoopRule, atom: Term, is_target: bool) -> Dimension | None:
    """For `served[a]`, the variable of each item."""
    if atom.operation != "pick" or operation_of(entry := atom.arguments[0]) != "item_entry":
        return None
    if (
        list(entry.arguments[1:]) != [rule.parameters[-1 if is_target else 0]]
        or not entry.type.total
    ):
        return None
    palette, codes = coded(entry.arguments[0].values)
    branches = (atom.arguments[1 + palette[code]] for code in codes.tolist())
    variables = (branch.variable for branch in branches if type(branch) is Term)
    dimension = tuple(v for v in variables if type(v) is Variable and isinstance(v.domain, range))
    ends = (end for v in dimension for end in (v.domain[0], v.domain[-1]))
    is_near = all(type(end) is int and 2 * abs(end) < -NO_DELAY for end in ends)
    return dimension if len(set(dimension)) == len(codes) and is_near else None
