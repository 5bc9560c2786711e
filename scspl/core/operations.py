"""The papers' operations on constraints, and their orders."""

from collections.abc import Iterable

from scspl.core import factors
from scspl.core.constraint import Constraint, Table, Variable
from scspl.core.factors import Encoder, Factor
from scspl.core.problem import Problem
from scspl.semirings import Semiring


def _setting(semiring: Semiring, constraints: Iterable[Constraint]) -> tuple[Encoder, list[Factor]]:
    """The constraints as factors over their variables, in order of first appearance."""
    tables = [constraint.table() for constraint in constraints]
    variables = dict.fromkeys(variable for table in tables for variable in table.scope)
    encoder = Encoder(Problem(semiring, variables, tables))
    return encoder, encoder.factors()


def combine(semiring: Semiring, constraints: Iterable[Constraint]) -> Table:
    """c₁ ⊗ c₂ ⊗ …: the constraint on all their variables that multiplies their levels."""
    encoder, parts = _setting(semiring, constraints)
    whole = encoder.neutral(tuple(range(len(encoder.problem.variables))))
    return encoder.table(factors.combine(encoder.coding, [*parts, whole]))


def project(semiring: Semiring, constraint: Constraint, onto: Iterable[Variable]) -> Table:
    """c ⇓ onto: each tuple of the variables kept gets the + of its extensions."""
    encoder, (factor,) = _setting(semiring, [constraint])
    index = encoder.problem.index
    kept = [index[variable] for variable in onto if variable in index]
    return encoder.table(factors.project(encoder.coding, factor, kept))


def constraint_leq(semiring: Semiring, weaker: Constraint, stronger: Constraint) -> bool:
    """weaker ⊑ stronger, as the propagation paper orders constraints (its Definition 11).

    The stronger one has at least the same variables, and is nowhere better.
    """
    if not set(weaker.scope) <= set(stronger.scope):
        return False
    encoder, (weak, strong) = _setting(semiring, [weaker, stronger])
    return bool(encoder.coding.leq(strong.array, weak.spread(strong.scope)).all())


def problem_leq(weaker: Problem, stronger: Problem) -> bool:
    """weaker ⊑ stronger (Definitions 12 and 13), location by location.

    A location is a set of variables. It holds the combination of the constraints on exactly
    that set, or `neutral` where there is none.
    """

    def held(problem: Problem, location: frozenset[Variable]) -> Table:
        here = [c for c in problem.constraints if frozenset(c.scope) == location]
        return combine(problem.semiring, here)

    semiring = weaker.semiring
    for location in {frozenset(c.scope) for c in (*weaker.constraints, *stronger.constraints)}:
        everywhere = Table.of(location, {}, default=semiring.one)
        strong = combine(semiring, [held(stronger, location), everywhere])
        if not constraint_leq(semiring, held(weaker, location), strong):
            return False
    return True


def equivalent(first: Problem, second: Problem) -> bool:
    """Whether two problems over the same variables give every assignment the same level."""
    semiring = first.semiring
    everywhere = Table.of(first.variables, {}, default=semiring.one)
    a, b = (combine(semiring, [everywhere, *p.constraints]) for p in (first, second))
    return constraint_leq(semiring, a, b) and constraint_leq(semiring, b, a)
