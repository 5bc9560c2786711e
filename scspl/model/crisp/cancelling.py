"""Compares two sums, or two products, after cancelling the summands or factors that they share.

Each summand or factor is a *piece*: a constant, a term or a constraint, seen as a function of the
variables. A `Side` is a list of pieces, and a `Factor` is a piece's values as an array.
"""

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from scspl.base.numbers import Finite, tidy
from scspl.core import Constraint, Problem, Table
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.core.factors import Factor, Scope
from scspl.model.crisp.pieces import Piece, PieceFactory, Side, scope_of
from scspl.semirings import Additive, Multiplicative, Semiring
from scspl.semirings.coding import Array


class _Group(NamedTuple):
    """An abelian group: numbers under addition, or positive numbers under multiplication."""

    semiring: Semiring
    join: Callable[[Any, Any], Array]
    repeat: Callable[[Array, Finite], Array]
    """Combines a value with itself a number of times; -1 times gives the inverse."""


def _power(numbers: Any, times: Finite) -> Any:
    """An exact power. With integers, a negative exponent would give floats."""
    return (numbers * Fraction(1)) ** times


_SUMS = _Group(Additive(bipolar=True), operator.add, operator.mul)
_PRODUCTS = _Group(Multiplicative(bipolar=True), operator.mul, _power)


def less(pieces: PieceFactory, a: Operand, b: Operand) -> Operand:
    """The condition a < b, or a Boolean if the bounds of a and b decide it."""
    left, right = type_of(a), type_of(b)
    if left.numeric and right.numeric and (left.high < right.low or left.low >= right.high):
        return left.high < right.low
    return pieces.make("<", a, b)


class Difference(NamedTuple):
    """One sum minus another, as a weighted sum of pieces. In the group of products it is one
    product divided by another, and the weights are exponents."""

    weights: dict[Piece, Finite]
    group: _Group

    @classmethod
    def of_sums(cls, pieces: PieceFactory, left: Side, right: Side) -> "Difference":
        """The pieces must be finite numbers."""
        weights: dict[Piece, Finite] = {}
        for piece, times in _net(left, right).items():
            constant, atoms = linear_form(piece) if type(piece) is Term else (0, {piece: 1})
            for atom, weight in [(constant, 1), *atoms.items()]:
                atom = pieces.rebuild(atom, atom.arguments) if type(atom) is Term else atom
                weights[atom] = weights.get(atom, 0) + times * weight
        return cls(_reduced(pieces, _SUMS, weights, _varies(left, right)), _SUMS)

    @classmethod
    def of_products(cls, pieces: PieceFactory, left: Side, right: Side) -> "Difference":
        """The pieces must be positive numbers."""
        return cls(_reduced(pieces, _PRODUCTS, _net(left, right), _varies(left, right)), _PRODUCTS)

    def left_is_better(self, pieces: PieceFactory) -> Operand:
        """The condition that a difference of costs is below 0, or that a ratio is above 1."""
        terms = [(pieces.term(atom), tidy(weight)) for atom, weight in self.weights.items()]
        if self.group is _SUMS:
            parts = (term if n == 1 else pieces.make("*", n, term) for term, n in terms)
            return less(pieces, pieces.make("sum", *parts), 0)

        def product(factors: Sequence[Operand]) -> Operand:
            if (half := len(factors) // 2) == 0:
                return factors[0] if factors else 1
            return pieces.make("*", product(factors[:half]), product(factors[half:]))

        sides = ([term for term, n in terms for _ in range(sign * int(n))] for sign in (-1, 1))
        return less(pieces, *map(product, sides))  # The denominator is less than the numerator.

    def as_problem(self, pieces: PieceFactory) -> Problem | None:
        """A problem whose level is the difference or the ratio, so that it is better than `neutral`
        where the left side is better. None if a piece is too large for a table."""
        tables = []
        for x, weight in self.weights.items():
            factor = pieces.as_factor(x) if scope_of(x) else Factor((), np.array(x, object))
            if factor is None:
                return None
            tables.append(_as_table(pieces, factor.scope, self.group.repeat(factor.array, weight)))
        return Problem(self.group.semiring, pieces.problem.variables, tables)


def _net(left: Iterable[Piece], right: Iterable[Piece]) -> dict[Piece, int]:
    """For each piece, its count on the left minus its count on the right, unless that is 0."""
    counts = Counter(left)
    counts.subtract(right)
    return {piece: times for piece, times in counts.items() if times}


def _varies(*sides: Iterable[Piece]) -> bool:
    """Whether each side depends on the variables, so that something may cancel."""
    return all(any(isinstance(piece, Term | Constraint) for piece in side) for side in sides)


def _reduced(
    pieces: PieceFactory, group: _Group, weights: Mapping[Piece, Finite], by_tables: bool
) -> dict[Piece, Finite]:
    """The same total with fewer pieces. With `by_tables`, small pieces become tables, which are
    added up by scope, or put in normal form if that leaves fewer tables."""
    kept = {atom: weight for atom, weight in weights.items() if weight}
    tables: dict[Scope, Array] = {}
    members: dict[Scope, list[Piece]] = {}
    for atom, weight in kept.items() if by_tables else ():
        if factor := pieces.as_factor(atom):
            share = group.repeat(factor.array, weight)
            tables[factor.scope] = group.join(tables.get(factor.scope, group.semiring.one), share)
            members.setdefault(factor.scope, []).append(atom)
    varying = sum((array != array.flat[0]).any() for array in tables.values())
    canonical = _canonical(group, tables)
    if len(canonical.keys() - {()}) < varying:
        tables = canonical
    else:
        members = {scope: atoms for scope, atoms in members.items() if len(atoms) > 1}
        tables = {scope: tables[scope] for scope in members}
    for atom in (atom for atoms in members.values() for atom in atoms):
        del kept[atom]
    for scope, array in tables.items():
        atom = pieces.of(_as_table(pieces, scope, array))
        kept[atom] = kept.get(atom, 0) + 1
    return kept


def _canonical(group: _Group, tables: Mapping[Scope, Array]) -> dict[Scope, Array]:
    """The normal form of a sum of tables, in which each table is the unit wherever one of its
    variables has its first value. So if the total is constant, only a constant remains, however
    levels were moved between the tables."""
    found = dict(tables)
    for arity in range(max(map(len, found), default=0), 0, -1):
        for scope in [scope for scope in found if len(scope) == arity]:
            for axis in range(arity):
                first, rest = found[scope].take([0], axis), scope[:axis] + scope[axis + 1 :]
                found[scope] = group.join(found[scope], group.repeat(first, -1))
                if (first != group.semiring.one).any():
                    so_far = found.get(rest, group.semiring.one)
                    found[rest] = group.join(so_far, first.squeeze(axis))
    return {scope: array for scope, array in found.items() if np.any(array != group.semiring.one)}


def _as_table(pieces: PieceFactory, scope: Scope, numbers: Array) -> Table:
    """The table for an array of numbers; the inverse of `PieceFactory.as_factor`."""
    array = np.asarray(numbers, dtype=object)
    variables = [pieces.problem.variables[at] for at in scope]
    codes = np.arange(array.size).reshape(array.shape)
    return Table.compact(variables, list(map(tidy, array.ravel().tolist())), codes)
