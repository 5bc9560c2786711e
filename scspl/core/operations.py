"""Combination, projection and residuation of constraints, and the orders on constraints and
problems.

The numbered definitions are from Bistarelli, Gennari and Rossi, "Constraint propagation for soft
constraint satisfaction problems: generalization and termination conditions".
"""

import math
from collections.abc import Iterable

import numpy as np

from scspl.base import limits
from scspl.base.arguments import checked
from scspl.core import factors
from scspl.core.constraint import Constraint, Statement, Table, compiled, grid
from scspl.core.factors import Factor, FactorEncoder
from scspl.core.problem import Problem
from scspl.core.variable import Variable
from scspl.semirings import Semiring


def _as_factors(
    semiring: Semiring, constraints: Iterable[Constraint | Statement]
) -> tuple[FactorEncoder, list[Factor]]:
    """The constraints as factors over their variables, in order of first appearance."""
    tables = [constraint.table() for constraint in compiled(semiring, constraints)]
    variables = dict.fromkeys(variable for table in tables for variable in table.scope)
    encoder = FactorEncoder(Problem(semiring, variables, tables))
    return encoder, encoder.factors()


@checked
def combine(semiring: Semiring, constraints: Iterable[Constraint | Statement]) -> Table:
    """c₁ ⊗ c₂ ⊗ …: the constraint on all their variables that multiplies their levels."""
    encoder, parts = _as_factors(semiring, constraints)
    whole = encoder.neutral(tuple(range(len(encoder.problem.variables))))
    return encoder.table(factors.combine(encoder.coding, [*parts, whole]))


@checked
def project(semiring: Semiring, constraint: Constraint, onto: Iterable[Variable | str]) -> Table:
    """c ⇓ onto: each tuple of the variables kept gets the + of its extensions.

    A `Variable` outside the scope is ignored. A name must be in the scope,
    because a name outside it cannot be told from a misspelling.
    """
    encoder, (factor,) = _as_factors(semiring, [constraint])
    problem, kept = encoder.problem, list[int]()
    for variable in [onto] if isinstance(onto, str) else onto:
        if isinstance(variable, str) or variable in problem.index:
            kept += problem.indices([variable])
    return encoder.table(factors.project(encoder.coding, factor, kept))


@checked
def residual(semiring: Semiring, a: Constraint, b: Constraint) -> Table:
    """a ⊖ b: on the variables of both, the best constraint c with b ⊗ c at or below a."""
    scope = tuple(dict.fromkeys([*a.scope, *b.scope]))
    limits.check("table", math.prod(variable.size for variable in scope), "this residual")
    axes = dict(zip(scope, grid([np.arange(variable.size) for variable in scope]), strict=True))
    (above, left), (below, right) = (c.evaluate([axes[v] for v in c.scope]) for c in (a, b))
    pairs = np.broadcast_to(left.astype(np.int64) * len(below) + right, [v.size for v in scope])
    used, codes = np.unique(pairs, return_inverse=True)
    in_a, in_b = np.divmod(used, len(below))
    levels = [semiring.residual(above[i], below[j]) for i, j in zip(in_a, in_b, strict=True)]
    return Table.compact(scope, levels, codes.reshape(pairs.shape))


@checked
def constraint_leq(semiring: Semiring, weaker: Constraint, stronger: Constraint) -> bool:
    """weaker ⊑ stronger, in the order of Definition 11.

    `stronger` has at least the variables of `weaker`, and gives no tuple a better level.
    """
    if not set(weaker.scope) <= set(stronger.scope):
        return False
    encoder, (weak, strong) = _as_factors(semiring, [weaker, stronger])
    return bool(encoder.coding.leq(strong.array, weak.spread(strong.scope)).all())


@checked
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


@checked
def equivalent(first: Problem, second: Problem) -> bool:
    """Whether two problems over the same variables give every assignment the same level."""
    semiring = first.semiring
    everywhere = Table.of(first.variables, {}, default=semiring.one)
    a, b = (combine(semiring, [everywhere, *p.constraints]) for p in (first, second))
    return constraint_leq(semiring, a, b) and constraint_leq(semiring, b, a)
