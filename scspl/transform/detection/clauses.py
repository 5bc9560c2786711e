"""What a problem's hard constraints say, as clauses, and the changes that the finders make."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from scspl.base.budget import check_time
from scspl.core import Constraint, Problem
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.operators import FORBIDDEN, NEUTRAL
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term

JUNCTIONS = {"and": True, "all": True, "or": False, "any": False}
"""Each with the truth value at which it binds all its parts."""
_CONNECTIVES = frozenset({*JUNCTIONS, "not", "condition"})
_SAMPLE = 8


def stripped(condition: Operand, truth: bool) -> Literal:
    while type(condition) is Term and condition.operation in ("not", "condition"):
        truth ^= condition.operation == "not"
        condition = condition.arguments[0]
    return Literal(condition, truth)


def flattened(condition: Operand, truth: bool, binding: bool) -> list[Literal]:
    """The parts that must all hold, if `binding`, and else those of which one must."""
    term, truth = literal = stripped(condition, truth)
    if type(term) is not Term or JUNCTIONS.get(term.operation) is not (truth == binding):
        return [literal]
    found = []
    for part in term.arguments:
        if type(part) is Term and part.operation not in _CONNECTIVES:
            found.append(Literal(part, truth))
        else:
            found += flattened(part, truth, binding)
    return found


class Clause(NamedTuple):
    """One of the literals holds in every solution."""

    literals: tuple[Literal, ...]
    source: Expression

    @property
    def required(self) -> Term | None:
        """The condition, if the clause says only that this holds."""
        term, truth = self.literals[0] if len(self.literals) == 1 else (None, False)
        return term if truth and type(term) is Term else None


class HardClauses:
    """Only what cannot fail is a fact, so that no finder hides a mistake."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.factory = problem, TermFactory()
        self.clauses: list[Clause] = []
        self.added: list[Expression] = []
        self._needed: dict[Constraint, set[tuple[Literal, ...]]] = {}
        self._is_hard: dict[Hashable, bool] = {}
        for constraint in problem.constraints:
            if isinstance(constraint, Expression) and (test := self._required(constraint)):
                check_time()
                parts = (tuple(flattened(*part, False)) for part in flattened(test, True, True))
                own = self._needed[constraint] = set()
                for literals in parts:
                    own.add(literals)
                    self.clauses.append(Clause(literals, constraint))

    def _required(self, expression: Expression) -> Term | None:
        term = expression.term
        if not (expression.total and term.type.total):
            return None
        test, yes, no = term.arguments if term.operation == "if" else (term, True, False)
        if type(test) is not Term or not test.type.logical or Term in (type(yes), type(no)):
            return None
        identity = id(expression.context.semiring), id(yes), id(no), expression.changes
        if (hard := self._is_hard.get(identity)) is None:
            levels = [expression.context.level(outcome) for outcome in (yes, no)]
            wanted = [self.problem.semiring.one, self.problem.semiring.zero]
            valid = Failure not in map(type, levels)
            hard = self._is_hard[identity] = valid and [*map(expression.changed, levels)] == wanted
        return test if hard else None

    def is_needed(self, clause: Clause) -> bool:
        return clause.literals in self._needed[clause.source]

    def other_constraints(self) -> list[Constraint]:
        """The problem's constraints that were not read as clauses."""
        return [c for c in self.problem.constraints if c not in self._needed]

    def drop(self, clause: Clause) -> None:
        """What was added implies it."""
        self._needed[clause.source].discard(clause.literals)

    def requirement(self, like: Expression, condition: Term) -> Expression:
        """A hard constraint that is blamed on the same place as another."""
        term = self.factory.term("if", [condition, NEUTRAL, FORBIDDEN], like.term.span)
        context = like.context._replace(semiring=self.problem.semiring)
        return Expression(term, context, like.origin, total=True)

    def require(self, like: Expression, operation: str, *arguments: Operand) -> Clause:
        condition = self.factory.term(operation, arguments, like.term.span)
        self.added.append(added := self.requirement(like, condition))
        self.clauses.append(clause := Clause(tuple(flattened(condition, True, False)), added))
        self._needed[added] = {clause.literals}
        return clause

    def constraints(self) -> list[Constraint]:
        """The problem's, as they now stand."""
        every = [*self.problem.constraints, *self.added]
        return [c for c in every if c not in self._needed or self._needed[c]]


def sampled_clauses(problem: Problem) -> HardClauses:
    """The hard of a few constraints from each statement, for a quick test of a large problem."""
    statements: dict[object, list[Constraint]] = defaultdict(list)
    for constraint in problem.constraints:
        if isinstance(constraint, Expression):
            statements[constraint.origin.file, constraint.context.span.start].append(constraint)
    sample = [c for own in statements.values() for c in own[:: -(-len(own) // _SAMPLE)]]
    return HardClauses(problem.with_constraints(sample))
