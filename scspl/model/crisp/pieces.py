"""Treats constants, terms and constraints alike, as functions of the variables, called *pieces*.

The main operation is `PieceFactory.mapped`, which applies a function of levels to pieces. It works
inside a term where it can, so that wide formulas need no table.
"""

import copy
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.values import List, Map, Set, key
from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table, Variable
from scspl.core.constraint import Relabelling, grid
from scspl.core.expressions import arrays, patterns, terms
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, tabulate
from scspl.core.expressions.terms import Argument, Operand, Term, level_operand, variables_of
from scspl.core.expressions.types import type_of
from scspl.core.factors import Factor
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array
from scspl.transform import sizes

Piece: TypeAlias = Level | Term | Constraint
"""A function of the variables: a constant, a `Term`, or a `Constraint` that has no term."""

Side: TypeAlias = Sequence[Piece]
"""One side of a comparison. Its level is the × of the levels of its pieces."""

TermFunction: TypeAlias = Callable[[Term], Operand | None]
"""The counterpart on terms of a function on levels. It returns None if it cannot handle a term."""


class PieceFactory:
    """Builds pieces over one problem's variables, so that equal pieces are the same object."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.context = problem, EvaluationContext.plain(problem.semiring)
        self._factory = TermFactory()
        self._tables: dict[Hashable, Table] = {}
        self._terms: dict[Constraint, Operand] = {}

    def make(self, operation: str, *arguments: Operand) -> Operand:
        check_time()
        return self._factory.value(self.context.span, operation, *arguments)

    def raw_term(self, operation: str, arguments: Sequence[Argument]) -> Term:
        """As `make`, without constant folding."""
        return self._factory.term(operation, arguments, self.context.span)

    def rebuild(self, term: Term, arguments: Sequence[Argument]) -> Term:
        return self.raw_term(term.operator.name, arguments)

    def variable(self, variable: Variable) -> Term:
        return self.raw_term("variable", [variable])

    def of(self, constraint: Constraint) -> Piece:
        if type(constraint) is Expression and not constraint.changes:
            return constraint.term
        if constraint.levels is None and sizes.is_small(constraint.scope):
            constraint = constraint.table()
        return self._shared(constraint)

    def _shared(self, constraint: Constraint) -> Piece:
        """The level if it is constant. Otherwise the constraint, or an earlier identical table."""
        if not constraint.scope:
            return constraint.level_at(())
        if constraint.levels is not None and len(set(constraint.levels)) == 1:
            return constraint.levels[0]
        if type(constraint) is not Table:
            return constraint
        identity = constraint.scope, key(constraint.levels), id(constraint.codes)
        return self._tables.setdefault(identity, constraint)

    def mapped(
        self,
        pieces: Iterable[Piece],
        semiring: Semiring,
        function: Callable[[Level], Level],
        on_term: TermFunction = lambda term: None,
        component: int | None = None,
    ) -> list[Piece]:
        """Apply `function` to the level of each piece; `on_term` applies the same function to a
        term, or returns None if it cannot. If the function only selects one criterion of a tuple,
        `component` is that criterion's index."""
        change = Relabelling(function)

        def constant(value: Level) -> Operand:
            level = self.context._replace(semiring=semiring).level(value)
            if type(level) is Failure:
                return self.raw_term("failure", [level])
            return level_operand(function(level))

        def branch(value: Operand) -> Operand:
            return self.term(map_term(value)) if type(value) is Term else constant(value)

        def tabulated(term: Term) -> Piece:
            check_time()
            table = tabulate(term, self.context._replace(semiring=semiring))
            return self._shared(table.relabelled(change))

        @cache
        def map_term(term: Term) -> Piece:
            if patterns.is_failure(term):
                return term
            if conditional := patterns.as_conditional(term):
                return self.choice(conditional[0], *map(branch, conditional[1:]))
            if pick := patterns.as_pick(term):
                return self.make("pick", pick[0], *map(branch, pick[1]))
            if component is not None and (parts := patterns.tuple_parts(term)):
                return parts[component]
            if term.type.logical:
                return self.choice(term, constant(True), constant(False))
            if term.type.numeric and (found := on_term(term)) is not None:
                return found
            if sizes.is_small(variables_of(term)):
                try:
                    return tabulated(term)
                except ScsplError:  # A branch need have a level only where it is taken.
                    pass
            if (table := self._looked_up(term, semiring, function)) is not None:
                return table
            if (found := on_term(term)) is None:
                raise UnsupportedError
            return found

        def map_piece(piece: Piece) -> Piece:
            if isinstance(piece, Constraint):
                return self._shared(piece.relabelled(change))
            if type(piece) is not Term:
                return constant(piece)
            try:
                return map_term(piece)
            except UnsupportedError:
                if not sizes.within(variables_of(piece), sizes.current().largest):
                    raise
                return tabulated(piece)

        return list(map(map_piece, pieces))

    def _looked_up(
        self, term: Term, semiring: Semiring, function: Callable[[Level], Level]
    ) -> Term | None:
        """Map a term whose possible values are listed, by a lookup in a list of the results."""
        level_of, known = self.context._replace(semiring=semiring).level, term.type
        if match := patterns.as_table_match(term):
            rows, levels = copy.copy(match[0]), map(level_of, match[0].results)
            rows.results = [level_operand(x if type(x) is Failure else function(x)) for x in levels]
            return self.raw_term("match", [rows, *match[1]])
        values = known.listed or (known.others if known.low > known.high else None)
        if not values or any(isinstance(value, tuple | Set) for value in values):
            return None
        entries = (
            ((value,), level_operand(function(level)))
            for value in values
            if type(level := level_of(value)) is not Failure
        )
        return self.raw_term("index", [Map(entries, 1), term])

    def choice(self, test: Operand, then: Operand, otherwise: Operand) -> Operand:
        """`if test then … else …`, simplified to a branch, an `and` or an `or` where possible."""
        if type(then) is type(otherwise) and then == otherwise:
            return then
        if not (type_of(then).logical and type_of(otherwise).logical):
            return self.make("if", test, then, otherwise)
        if type(otherwise) is bool:
            return self.make(*(("or", self.negated(test)) if otherwise else ("and", test)), then)
        if type(then) is bool:
            return self.make(*(("or", test) if then else ("and", self.negated(test))), otherwise)
        return self.make("if", test, then, otherwise)

    def negated(self, test: Operand) -> Operand:
        inner = patterns.negated_condition(test)
        return self.make("not", test) if inner is None else inner

    def term(self, piece: Piece) -> Operand:
        """The piece as a term or a constant."""
        if not isinstance(piece, Constraint):
            return piece if type(piece) is Term else level_operand(piece)
        if piece not in self._terms:
            self._terms[piece] = self._as_term(piece)
        return self._terms[piece]

    def _as_term(self, constraint: Constraint) -> Operand:
        """A term for a constraint whose possible levels are listed."""
        if constraint.levels is None:
            raise UnsupportedError
        scope, levels = constraint.scope, list(map(level_operand, constraint.levels))
        if isinstance(constraint, SparseTable):
            rows = (
                tuple(variable.domain[at] for variable, at in zip(scope, row, strict=True))
                for row in constraint.rows.tolist()
            )
            listed = zip(rows, map(levels.__getitem__, constraint.row_codes.tolist()), strict=True)
            table = Map(listed, len(scope), levels[0])
            return self.make("index", table, *map(self.variable, scope))
        if isinstance(constraint, Linear):
            total = self.make("sum", *self._lookups(scope, constraint.weights))
            passed = self.make("count", *(self.make(">=", total, s) for s in constraint.steps))
            return self.make("index", List(levels), self.make("sum", passed, 1))
        if isinstance(constraint, AllDifferent):
            keys = self._lookups(scope, constraint.keys)
            clashes = [[self.make("==", a, b) for b in keys[:at]] for at, a in enumerate(keys)]
            if constraint.measure == "variables":
                clashes = [[self.make("or", *earlier)] for earlier in clashes]
            count = self.make("count", *(clash for earlier in clashes for clash in earlier))
            place = self.make("sum", self.make("min", count, len(levels) - 1), 1)
            return self.make("index", List(levels), place)
        if not isinstance(constraint, Table):
            raise UnsupportedError
        entries = ((row, level_operand(level)) for row, level in constraint.rows())
        return self.make("index", Map(entries, len(scope)), *map(self.variable, scope))

    def as_factor(self, piece: Piece) -> Factor | None:
        """The piece's values as an array, with the axes in the order of the problem's variables.
        None if the piece is constant, too large, or undefined somewhere."""
        problem, scope = self.problem, scope_of(piece)
        if not scope or not (type(piece) is Table or sizes.within(scope, sizes.current().small)):
            return None
        indices = tuple(sorted(map(problem.index.__getitem__, scope)))
        shape = [problem.sizes[at] for at in indices]
        axes = grid([np.arange(size) for size in shape])
        columns = {problem.variables[at]: axis for at, axis in zip(indices, axes, strict=True)}
        if type(piece) is Term:
            values, codes = arrays.evaluate(terms.post_order(piece), columns, problem.semiring)
        else:
            assert isinstance(piece, Constraint)  # A constant has no scope.
            values, codes = piece.evaluate([columns[variable] for variable in scope])
        if any(type(values[code]) is Failure for code in np.unique(codes).tolist()):
            return None
        palette = np.fromiter(values, dtype=object, count=len(values))
        return Factor(indices, palette[np.broadcast_to(codes, shape)])

    def _lookups(self, scope: Sequence[Variable], numbers: Sequence[Array]) -> list[Operand]:
        """For each variable, the term `numbers[position of its value]`."""
        pairs = zip(scope, numbers, strict=True)
        maps = (Map(zip(zip(v.domain), weights.tolist(), strict=True), 1) for v, weights in pairs)
        return [self.make("index", m, self.variable(v)) for m, v in zip(maps, scope, strict=True)]


def scope_of(piece: Piece) -> tuple[Variable, ...]:
    if isinstance(piece, Constraint):
        return piece.scope
    return variables_of(piece) if type(piece) is Term else ()
