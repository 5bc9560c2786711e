"""Builds the subproblems of large-neighbourhood search, in which most variables are fixed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scspl.base.budget import check_time, timed
from scspl.base.numbers import is_finite
from scspl.core import Assignment, Constraint, Problem, Table, Variable
from scspl.core.constraint import TermCache
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Operand, Term, fold, post_order
from scspl.semirings import Level


class LnsSubproblem(NamedTuple):
    problem: Problem
    """It has only the constraints that the free variables can change."""
    indices: Sequence[int]
    """The index in the whole problem of each of its variables."""
    touched: Sequence[int]
    """The indices of the whole problem's constraints that have a free variable."""
    terms: Sequence[Term]
    """The terms that depend on a free variable."""


class EvaluatedSolution:
    """A solution with the exact value of every term, which a change of some variables updates."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.constraints_of: list[list[int]] = [[] for _ in problem.variables]
        for index, scope in enumerate(problem.scopes):
            for at in scope:
                self.constraints_of[at].append(index)
        self._readers: dict[Term | Variable, list[Term]] = defaultdict(list)
        seen: set[Term] = set()
        for constraint in timed(problem.constraints):
            if isinstance(constraint, Expression) and constraint.term not in seen:
                for term in post_order(constraint.term, seen):
                    seen.add(term)
                    for argument in term.arguments:
                        if type(argument) is Term or type(argument) is Variable:
                            self._readers[argument].append(term)
        self.values: Assignment = ()
        self.levels: list[Level] = []
        """The level of each constraint."""
        self._known: TermCache = {}

    @property
    def level(self) -> Level:
        return self.problem.semiring.product(self.levels)

    def reset(self, values: Assignment) -> None:
        self.values, self._known = values, {}
        self.levels = [self._score(index) for index in timed(range(len(self.problem.constraints)))]

    def _score(self, index: int) -> Level:
        values = [self.values[at] for at in self.problem.scopes[index]]
        return self.problem.constraints[index].cached_level_at(values, self._known)

    def change(self, part: LnsSubproblem, positions: Sequence[int]) -> None:
        """Give the subproblem's variables these value indices, and score what they affect."""
        values = list(self.values)
        for at, position in zip(part.indices, positions, strict=True):
            values[at] = position
        self.values = tuple(values)
        for term in part.terms:
            self._known.pop(term, None)
        for index in part.touched:
            self.levels[index] = self._score(index)

    def subproblem(self, free: Iterable[int]) -> LnsSubproblem:
        """The problem on the variables with these indices, with all others at their values."""
        problem, indices = self.problem, sorted(free)
        touched = sorted({index for at in indices for index in self.constraints_of[at]})
        terms = self._dependents([problem.variables[at] for at in indices])
        known: dict[Term, Term | Evaluated] = dict(self._known)
        factory = TermFactory()
        for term in terms:
            known.pop(term, None)

        def visit(term: Term, arguments: list[Term | Evaluated]) -> Term | Evaluated:
            return term if term.variable else _simplified(factory, term, arguments, problem)

        constraints: list[Constraint] = []
        variables = {problem.variables[at] for at in indices}
        for index in touched:
            check_time()
            constraint = problem.constraints[index]
            if isinstance(constraint, Expression):
                if type(rest := fold(constraint.term, visit, known)) is Term:
                    constraints.append(constraint.with_term(rest))
            elif type(constraint) is Table:
                pairs = zip(constraint.scope, problem.scopes[index], strict=True)
                cut = tuple(slice(None) if v in variables else self.values[at] for v, at in pairs)
                scope = [variable for variable in constraint.scope if variable in variables]
                codes, origin = constraint.codes[cut], constraint.origin
                constraints.append(Table.compact(scope, constraint.levels, codes, origin))
            else:
                constraints.append(constraint)
        # A constraint that is neither a formula nor a table keeps its other variables, each with
        # one allowed value.
        kept = sorted({problem.index[v] for c in constraints for v in c.scope} - set(indices))
        fixed = {len(indices) + k: [self.values[at]] for k, at in enumerate(kept)}
        indices += kept
        scope = [problem.variables[at] for at in indices]
        reduced = Problem(problem.semiring, scope, constraints, checked=True).restricted(fixed)
        return LnsSubproblem(reduced, indices, touched, terms)

    def _dependents(self, variables: Sequence[Variable]) -> list[Term]:
        found = dict.fromkeys(term for variable in variables for term in self._readers[variable])
        queue = list(found)
        for term in queue:
            for reader in self._readers.get(term, ()):
                if reader not in found:
                    found[reader] = None
                    queue.append(reader)
        return queue


def _simplified(
    factory: TermFactory, term: Term, arguments: list[Term | Evaluated], problem: Problem
) -> Term | Evaluated:
    """The term on these arguments, with its constants combined."""
    span = term.span
    values = [argument for argument in arguments if not isinstance(argument, Term)]
    if len(values) == len(arguments):
        return arrays.apply(term, values, problem.semiring)
    operands: list[Operand] = [
        Term("failure", [a], span) if isinstance(a, Failure) else a for a in arguments
    ]
    terms: list[Operand] = [argument for argument in operands if isinstance(argument, Term)]
    constants = [argument for argument in operands if not isinstance(argument, Term)]
    is_associative = patterns.summands_of(term) or patterns.as_extremum(term)
    can_combine = constants and term.type.total and not term.operator.guards
    if can_combine and patterns.counted_conditions(term):
        counted, count = factory.rebuild(term, terms), factory.simplify(term, constants)
        return factory.term("sum", [counted, count], span) if count else counted
    if can_combine and (junction := patterns.as_junction(term)):
        needs_all = junction[0]
        if factory.simplify(term, constants) is not needs_all:
            return not needs_all
        operands = terms
    elif is_associative and len(constants) > 1 and all(map(is_finite, constants)):
        operands = [*terms, factory.simplify(term, constants)]
    return factory.simplify(term, operands)
