"""A problem's hard constraints as clauses, which the detectors read, drop and add to."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import FORBIDDEN, NEUTRAL, Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.record import Operator
from scspl.core.expressions.terms import Operand, Term
from scspl.semirings import Semiring

_SAMPLES_PER_STATEMENT = 8


class Clause(NamedTuple):
    """A disjunction of literals that holds in every solution, and the constraint it comes from."""

    literals: tuple[patterns.Literal, ...]
    source: Expression

    @property
    def required(self) -> Term | None:
        """The condition of a positive unit clause; None for any other clause."""
        term, truth = self.literals[0] if len(self.literals) == 1 else (None, False)
        return term if truth and type(term) is Term else None


class HardConditions:
    """Converts between hard constraints and their conditions, in one problem's semiring."""

    def __init__(self, semiring: Semiring, factory: TermFactory) -> None:
        self._semiring, self._factory = semiring, factory
        self._is_hard: dict[Hashable, bool] = {}

    def condition(self, source: Expression, term: Operand) -> Term | None:
        """The condition, if the term's level is `neutral` where that holds and `forbidden`
        elsewhere. `term` is the term of `source`, or the body of its loop."""
        if type(term) is not Term or not term.type.total:
            return None
        if (choice := patterns.as_two_valued(term)) is None:
            return None
        test, yes, no = choice
        key = id(source.context.semiring), id(yes), id(no), source.changes
        if (is_hard := self._is_hard.get(key)) is None:
            levels = [source.context.level(yes), source.context.level(no)]
            wanted = [self._semiring.one, self._semiring.zero]
            is_hard = Failure not in map(type, levels) and [*map(source.changed, levels)] == wanted
            self._is_hard[key] = is_hard
        return test if is_hard else None

    def constraint(self, source: Expression, condition: Term) -> Expression:
        """A hard constraint for a total condition. Messages attribute it to `source`."""
        term = self._factory.term("if", [condition, NEUTRAL, FORBIDDEN], condition.span)
        context = source.context._replace(semiring=self._semiring)
        return Expression(term, context, source.origin, total=True)


class HardClauses:
    """Only total constraints become clauses, so that no detector hides an undefined value."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.factory = problem, TermFactory()
        self.conditions = HardConditions(problem.semiring, self.factory)
        self.clauses: list[Clause] = []
        """Includes the dropped clauses, which still hold."""
        self.globals: dict[str, list[tuple[Clause, Sequence[Operand]]]] = {}
        """By name, the global constraints that clauses require: each clause and its arguments."""
        self._added: list[Expression] = []
        self._needed: dict[Constraint, set[tuple[patterns.Literal, ...]]] = {}
        """For each hard constraint, its clauses that have not been dropped."""
        for constraint in problem.constraints:
            if not (isinstance(constraint, Expression) and constraint.total):
                continue
            if condition := self.conditions.condition(constraint, constraint.term):
                check_time()
                self._add_clauses(constraint, patterns.conjuncts(condition))

    def _add_clauses(self, source: Expression, parts: Sequence[patterns.Literal]) -> None:
        needed = self._needed[source] = set()
        for part in parts:
            needed.add(literals := tuple(patterns.disjuncts(*part)))
            self.clauses.append(clause := Clause(literals, source))
            if len(literals) == 1 and (term := clause.required) and term.operator.is_global:
                self.globals.setdefault(term.operator.name, []).append((clause, term.arguments))

    def required_globals(self, constraint: Operator) -> Sequence[tuple[Clause, Sequence[Operand]]]:
        return self.globals.get(constraint.name, ())

    def is_needed(self, clause: Clause) -> bool:
        return clause.literals in self._needed[clause.source]

    def drop(self, clause: Clause) -> None:
        """Mark a clause as implied by the constraints that were added."""
        self._needed[clause.source].discard(clause.literals)

    def require(self, source: Expression, operation: str, *arguments: Operand) -> Clause:
        """Add `operation(*arguments)` as a hard constraint, and return its clause."""
        condition = self.factory.term(operation, arguments, source.term.span)
        self._added.append(added := self.conditions.constraint(source, condition))
        self._add_clauses(added, [patterns.Literal(condition, True)])
        return self.clauses[-1]

    def other_constraints(self) -> list[Constraint]:
        """The problem's constraints that were not read as clauses."""
        return [c for c in self.problem.constraints if c not in self._needed]

    def constraints(self) -> list[Constraint]:
        """The original and the added constraints, except those whose clauses were all dropped."""
        every = [*self.problem.constraints, *self._added]
        return [c for c in every if c not in self._needed or self._needed[c]]


def sampled_clauses(problem: Problem) -> HardClauses:
    """The clauses of a few constraints from each statement, for a quick test of a large problem."""
    statements: dict[object, list[Constraint]] = defaultdict(list)
    for constraint in problem.constraints:
        if isinstance(constraint, Expression):
            statements[constraint.origin.file, constraint.context.span.start].append(constraint)
    sample = []
    for constraints in statements.values():
        sample += constraints[:: math.ceil(len(constraints) / _SAMPLES_PER_STATEMENT)]
    return HardClauses(problem.with_constraints(sample))
