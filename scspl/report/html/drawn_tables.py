"""Prepares a problem for drawing: turns small formulas into tables, and merges the variables of
each sequence."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scspl.base.errors import ScsplError
from scspl.core import Constraint, Formula, Origin, Problem, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.sequences import ItemVariable, SequenceGroup, groups_of
from scspl.core.sparse_table import SparseTable
from scspl.semirings import Level
from scspl.transform import sizes
from scspl.transform.structures import as_sparse_table
from scspl.transform.tabulation import Tabulator

Positions = tuple[int, ...]

_MAX_FORMULAS, _MAX_TUPLES, _MAX_TOTAL_TUPLES = 1000, 40_000, 2_000_000
"""The most formulas that become tables, and the most tuples in one table and in all."""


class UnusualTuples(NamedTuple):
    """The tuples of a table that do not have its most common level, the `usual` level."""

    first: list[Positions]
    total: int
    """The number of such tuples, of which `first` may list only some."""
    usual: Level


def with_small_tables(problem: Problem) -> Problem:
    """The same problem, in which the first formulas are tables if they have few tuples, or are
    written as tables in the model."""
    tabulator, room, constraints = Tabulator(sizes.current()), _MAX_TOTAL_TUPLES, []
    for at, constraint in enumerate(problem.constraints):
        pieces = [constraint]
        if isinstance(constraint, Expression) and at < _MAX_FORMULAS and room > 0:
            with suppress(ScsplError):  # A formula that is undefined somewhere stays a formula.
                if sizes.within(constraint.scope, _MAX_TUPLES) and sizes.is_small(constraint.scope):
                    room -= constraint.size
                    pieces = tabulator.pieces(constraint)
                elif not constraint.changes and (
                    rows := as_sparse_table(constraint.term, constraint.context)
                ):
                    pieces = [rows.moved(rows.scope, constraint.origin)]
        constraints += pieces
    return problem.with_constraints(constraints)


class WholeSequence(Variable):
    """One node of the drawn graph, which replaces all variables of a sequence group."""

    __slots__ = ("group",)

    def __init__(self, group: SequenceGroup) -> None:
        super().__init__(group.name, group.items)
        self.group = group


def with_whole_sequences(problem: Problem) -> Problem:
    """For drawing only: each sequence is one variable, and its constraints have no levels."""
    if not problem.sequences:
        return problem
    nodes = {group: WholeSequence(group) for group in problem.sequences}

    def merged(variables: Iterable[Variable]) -> list[Variable]:
        replaced = (nodes[v.group] if type(v) is ItemVariable else v for v in variables)
        return list(dict.fromkeys(replaced))

    constraints: list[Constraint] = []
    scopes: dict[Origin, list[Variable]] = {}
    for constraint in problem.stated:
        if groups_of(constraint.scope):
            scopes.setdefault(constraint.origin, []).extend(constraint.scope)
        else:
            constraints.append(constraint)
    for origin, scope in scopes.items():
        constraints.append(Formula(merged(scope), lambda *_: None, origin))
    return Problem(problem.semiring, merged(problem.variables), constraints, checked=True)


def unusual_tuples(constraint: Constraint, limit: int) -> UnusualTuples | None:
    """Return the tuples that differ from the most common level, or None if that level fills less
    than half of the table."""
    if isinstance(constraint, SparseTable):
        usual = constraint.levels[0]
        differs = np.array([level != usual for level in constraint.levels])
        rows = constraint.rows[differs[constraint.row_codes]]
        return UnusualTuples(list(map(tuple, rows[:limit].tolist())), len(rows), usual)
    if not isinstance(constraint, Table) or not constraint.scope:
        return None
    codes = constraint.codes
    usual = constraint.levels[int(np.bincount(codes.ravel().astype(np.intp)).argmax())]
    unusual = np.flatnonzero(np.array([level != usual for level in constraint.levels])[codes])
    if 2 * len(unusual) > codes.size:
        return None
    first = np.transpose(np.unravel_index(unusual[:limit], codes.shape))
    return UnusualTuples(list(map(tuple, first.tolist())), len(unusual), usual)
