"""What the readers of schedules and packings share.

A *mode* of a task or a box is one combination of values of the few variables that say how it is
done, such as the machine of a task or the rotation of a box.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite
from scspl.core import Constraint, Problem, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Term, variables_of
from scspl.semirings import Level, Leximin
from scspl.solvers.anytime.graph.criteria import CostCriterion, criteria_of
from scspl.transform.detection.inequalities import Atoms
from scspl.transform.detection.modes import Modes


def readable_criteria(problem: Problem) -> list[CostCriterion] | None:
    """The problem's criteria; None if it has a `leximin` or sequence variables."""
    criteria = criteria_of(problem.semiring)
    if not criteria or problem.sequences or any(isinstance(c.semiring, Leximin) for c in criteria):
        return None
    return criteria


def clause_variables(literals: Sequence[Literal]) -> list[Variable]:
    return list(dict.fromkeys(v for literal in literals for v in variables_of(literal.term)))


def find_mode(modes: Modes, positions: Mapping[Variable, int]) -> int:
    """The mode in which the variables have these positions in their domains."""
    wanted = [positions[variable] for variable in modes.variables]
    return int(np.equal(modes.positions.T, wanted).all(axis=1).argmax())


def holds_by_mode(modes: Modes, clause: Sequence[Literal]) -> list[bool]:
    truths = [[False] * modes.count, *map(modes.truths, clause)]
    return list(map(any, zip(*truths, strict=True)))


def sum_by_mode(modes: Modes, constant: Finite, atoms: Atoms) -> list[Finite]:
    """The value of a linear form in each mode."""
    totals = [constant] * modes.count
    for atom, weight in atoms.items():
        pairs = zip(totals, modes.values(atom), strict=True)
        totals = [total + weight * finite(value) for total, value in pairs]
    return totals


def levels_by_mode(modes: Modes, constraint: Constraint) -> list[Level]:
    if isinstance(constraint, Expression) and not constraint.total:
        raise UnsupportedError("needs costs that are always defined")
    if not constraint.scope:
        return [constraint.level_at(())] * modes.count
    palette, codes = constraint.evaluate([modes.columns[v] for v in constraint.scope])
    return [palette[code] for code in np.broadcast_to(codes, modes.count).tolist()]


def simpler_clauses(
    literals: Sequence[Literal], factory: TermFactory
) -> Iterator[Sequence[Literal]]:
    """Equivalent clauses: one for each part of a conjunction, or for each operand of a `max` that
    is limited from above."""
    for at, literal in enumerate(literals):
        parts = patterns.conjuncts(*literal)
        if len(parts) == 1:
            parts = _limits_of_maximum(literal, factory)
        if len(parts) > 1:
            for part in parts:
                clause = (*literals[:at], *patterns.disjuncts(*part), *literals[at + 1 :])
                # Splitting several literals would multiply the clauses.
                yield from simpler_clauses(clause, factory) if len(literals) == 1 else [clause]
            return
    yield literals


def _limits_of_maximum(literal: Literal, factory: TermFactory) -> list[Literal]:
    term, sides = literal.term, patterns.as_inequality(*literal)
    if type(term) is not Term or sides is None:
        return []
    small, large, strict = sides
    sign, parts = "<" if strict else "<=", patterns.maximum_operands(small) or ()
    return [Literal(factory.value(term.span, sign, part, large), True) for part in parts]
