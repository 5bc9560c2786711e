"""Constraints as pieces, to which a function of their levels can be applied without a table."""

import copy
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from typing import TypeAlias

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.values import List, Map, Set, key
from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table, Variable
from scspl.core.constraint import Relabelling
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, tabulate
from scspl.core.expressions.terms import Argument, Operand, Term, level_operand, variables_of
from scspl.core.expressions.types import type_of
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array
from scspl.transform import sizes

Piece: TypeAlias = Level | Term | Constraint
"""A function of the variables: a constant, a `Term`, or a `Constraint` that has no term."""

Direct: TypeAlias = Callable[[Term], Operand | None]
"""Does to a whole term what a function does to a level; None where it cannot."""


class Pieces:
    """Makes the pieces over one problem's variables, so that equal ones are one object."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.context = problem, EvaluationContext.plain(problem.semiring)
        self._factory = TermFactory()
        self._tables: dict[Hashable, Table] = {}
        self._terms: dict[Constraint, Operand] = {}

    def make(self, operation: str, *arguments: Operand) -> Operand:
        check_time()
        return self._factory.value(self.context.span, operation, *arguments)

    def copied(self, operation: str, arguments: Sequence[Argument]) -> Term:
        """As `make`, with nothing worked out."""
        return self._factory.term(operation, arguments, self.context.span)

    def variable(self, variable: Variable) -> Term:
        return self.copied("variable", [variable])

    def of(self, constraint: Constraint) -> Piece:
        if type(constraint) is Expression and not constraint.changes:
            return constraint.term
        if constraint.levels is None and sizes.is_small(constraint.scope):
            constraint = constraint.table()
        return self._shared(constraint)

    def _shared(self, constraint: Constraint) -> Piece:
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
        direct: Direct = lambda term: None,
        component: int | None = None,
    ) -> list[Piece]:
        """The function of each piece's level. It may say that it only picks a `component`."""
        change = Relabelling(function)

        def constant(value: Level) -> Operand:
            level = self.context._replace(semiring=semiring).level(value)
            if type(level) is Failure:
                return self.copied("failure", [level])
            return level_operand(function(level))

        def branch(value: Operand) -> Operand:
            return self.term(inside(value)) if type(value) is Term else constant(value)

        def tabulated(term: Term) -> Piece:
            check_time()
            table = tabulate(term, self.context._replace(semiring=semiring))
            return self._shared(table.relabelled(change))

        @cache
        def inside(term: Term) -> Piece:
            test, *rest = term.arguments or [None]
            if term.operation == "failure":
                return term
            if term.operation == "if":
                return self.choice(test, *map(branch, rest))
            if term.operation == "pick":
                return self.make("pick", test, *map(branch, rest))
            if term.operation == "tuple" and component is not None:
                part: Operand = term.arguments[component]
                return part
            if term.type.logical:
                return self.choice(term, constant(True), constant(False))
            if term.type.numeric and (found := direct(term)) is not None:
                return found
            if sizes.is_small(variables_of(term)):
                try:
                    return tabulated(term)
                except ScsplError:  # A branch need have a level only where it is taken.
                    pass
            if (table := self._looked_up(term, semiring, function)) is not None:
                return table
            if (found := direct(term)) is None:
                raise UnsupportedError
            return found

        def whole(piece: Piece) -> Piece:
            if isinstance(piece, Constraint):
                return self._shared(piece.relabelled(change))
            if type(piece) is not Term:
                return constant(piece)
            try:
                return inside(piece)
            except UnsupportedError:
                if not sizes.within(variables_of(piece), sizes.current().largest):
                    raise
                return tabulated(piece)

        return list(map(whole, pieces))

    def _looked_up(
        self, term: Term, semiring: Semiring, function: Callable[[Level], Level]
    ) -> Term | None:
        """For a term whose values are listed somewhere: the list with the function applied."""
        level, own = self.context._replace(semiring=semiring).level, term.type
        if term.operation == "match":
            rows = copy.copy(term.arguments[0])
            found = map(level, rows.results)
            rows.results = [one if type(one) is Failure else function(one) for one in found]
            return self.copied("match", [rows, *term.arguments[1:]])
        values = own.listed or (own.others if own.low > own.high else None)
        if not values or any(isinstance(value, tuple | Set) for value in values):
            return None
        entries = (
            ((v,), level_operand(function(one)))
            for v in values
            if type(one := level(v)) is not Failure
        )
        return self.copied("index", [Map(entries, 1), term])

    def choice(self, test: Operand, then: Operand, otherwise: Operand) -> Operand:
        """`if`, as a plainer term where there is one."""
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
        if type(test) is Term and test.operation == "not":
            inner: Operand = test.arguments[0]
            return inner
        return self.make("not", test)

    def term(self, piece: Piece) -> Operand:
        """The piece as a term or a constant."""
        if not isinstance(piece, Constraint):
            return piece if type(piece) is Term else level_operand(piece)
        if piece not in self._terms:
            self._terms[piece] = self._spelt(piece)
        return self._terms[piece]

    def _spelt(self, constraint: Constraint) -> Operand:
        if constraint.levels is None:
            raise UnsupportedError
        scope, levels = constraint.scope, list(map(level_operand, constraint.levels))
        if isinstance(constraint, SparseTable):
            rows = (
                tuple(variable.domain[at] for variable, at in zip(scope, row, strict=True))
                for row in constraint.rows.tolist()
            )
            listed = zip(rows, map(levels.__getitem__, constraint.row_codes.tolist()), strict=True)
            return self.make(
                "index", Map(listed, len(scope), levels[0]), *map(self.variable, scope)
            )
        if isinstance(constraint, Linear):
            total = self.make("sum", *self._each(scope, constraint.weights))
            passed = self.make("count", *(self.make(">=", total, s) for s in constraint.steps))
            return self.make("index", List(levels), self.make("sum", passed, 1))
        if isinstance(constraint, AllDifferent):
            keys = self._each(scope, constraint.keys)
            clashes = [[self.make("==", a, b) for b in keys[:at]] for at, a in enumerate(keys)]
            if constraint.measure == "variables":
                clashes = [[self.make("or", *own)] for own in clashes]
            count = self.make("count", *(clash for own in clashes for clash in own))
            place = self.make("sum", self.make("min", count, len(levels) - 1), 1)
            return self.make("index", List(levels), place)
        if not isinstance(constraint, Table):
            raise UnsupportedError
        entries = ((row, level_operand(level)) for row, level in constraint.rows())
        return self.make("index", Map(entries, len(scope)), *map(self.variable, scope))

    def _each(self, scope: Sequence[Variable], numbers: Sequence[Array]) -> list[Operand]:
        """For each variable, the number that its value has."""
        pairs = zip(scope, numbers, strict=True)
        maps = (Map(zip(zip(v.domain), own.tolist(), strict=True), 1) for v, own in pairs)
        return [self.make("index", m, self.variable(v)) for m, v in zip(maps, scope, strict=True)]


def scope_of(piece: Piece) -> tuple[Variable, ...]:
    if isinstance(piece, Constraint):
        return piece.scope
    return variables_of(piece) if type(piece) is Term else ()
