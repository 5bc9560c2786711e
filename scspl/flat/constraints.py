"""The constraints of a flat model.

A constraint with `enforcement` literals is half-reified: it must hold only if they are all true.
Every linear expression in a record has an integer constant and integer coefficients.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from scspl.base.numbers import Number
from scspl.core import Variable
from scspl.flat.expressions import LinearExpression
from scspl.semirings.coding import Array

Enforcement: TypeAlias = tuple[int, ...]
Ranges: TypeAlias = Sequence[tuple[Number, Number]]
"""Disjoint closed intervals in ascending order. An end may be infinite."""


class BoolOr(NamedTuple):
    """A clause: at least one literal is true."""

    literals: list[int]


class BoolAnd(NamedTuple):
    """All literals are true."""

    literals: list[int]
    enforcement: Enforcement


class LinearInRanges(NamedTuple):
    """The value lies in one of the ranges. The expression's constant is 0."""

    expression: LinearExpression
    ranges: Ranges
    enforcement: Enforcement


class IntMax(NamedTuple):
    """The result is the largest operand."""

    result: LinearExpression
    operands: Sequence[LinearExpression]


class IntProduct(NamedTuple):
    """The result is the product of two operands, which have one variable each."""

    result: LinearExpression
    operands: Sequence[LinearExpression]


# Only `DirectEncoding` creates the next two records.


class AtMostOne(NamedTuple):
    """At most one literal is true, or with `exactly` set, exactly one."""

    literals: list[int]
    exactly: bool


class TableClauses(NamedTuple):
    """The clauses of a table, in compact form.

    Each tuple has a *rank*, `ranks[codes[tuple]]`. A tuple of rank r > 0 implies the literal
    `guards[r - 1]`, and may imply the earlier guards too. Rank 0 implies nothing. Other constraints
    rule out the tuples of rank -1.
    """

    value_literals: list[int]
    """The literals for the values of the first variable, then for those of the second, etc."""
    codes: Array
    ranks: Array
    guards: Sequence[int]


# Only `DomainViews` creates the next two records. They use the positions of values in domains.


class AllowedTuples(NamedTuple):
    """`allowed[tuple]` is true."""

    scope: tuple[Variable, ...]
    allowed: Array


class TableElement(NamedTuple):
    """The position of `result` is `positions[tuple]`."""

    result: Variable
    scope: tuple[Variable, ...]
    positions: Array


# Global constraints. A flat model has only those whose handlers were given to the flattener.


class IntAllDifferent(NamedTuple):
    """The expressions, which have at most one variable each, have different values."""

    expressions: Sequence[LinearExpression]


class OptionalInterval(NamedTuple):
    """A task for a later constraint. `end` is `start + size`, and each has at most one variable.
    If the literal `presence` is true, the size is positive. Otherwise the task is ignored."""

    start: LinearExpression
    end: LinearExpression
    size: LinearExpression
    presence: int


class NoOverlap(NamedTuple):
    """No two intervals overlap."""

    intervals: Sequence[OptionalInterval]


class NoOverlap2D(NamedTuple):
    """No two boxes overlap. Both intervals of a box have the same presence literal."""

    x_intervals: Sequence[OptionalInterval]
    y_intervals: Sequence[OptionalInterval]


class CumulativeResource(NamedTuple):
    """The demands of the intervals that cover any moment add up to at most the capacity."""

    capacity: LinearExpression
    intervals: Sequence[OptionalInterval]
    demands: Sequence[LinearExpression]


class ArcCircuit(NamedTuple):
    """The arcs whose literals are true form one cycle through all nodes that have no true loop.
    With `many_routes`, they form any number of cycles that share only node 0."""

    arcs: Sequence[tuple[int, int, int]]
    """Each is a tail, a head and a literal."""
    many_routes: bool = False


class SuccessorCircuit(NamedTuple):
    """Going from each node k to `successors[k]` makes one cycle through all nodes, from 0."""

    successors: Sequence[LinearExpression]


FlatConstraint: TypeAlias = (
    BoolOr | BoolAnd | LinearInRanges | IntMax | IntProduct
    | AtMostOne | TableClauses | AllowedTuples | TableElement
    | IntAllDifferent | OptionalInterval | NoOverlap | NoOverlap2D | CumulativeResource
    | ArcCircuit | SuccessorCircuit
)  # fmt: skip
