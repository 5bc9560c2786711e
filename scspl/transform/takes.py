"""`Takes`: the kinds of constraint that a solver or a file format accepts."""

from enum import Flag, auto

import numpy as np

from scspl.core import AllDifferent, Constraint, Linear, Problem, Table
from scspl.semirings import Semiring


class Takes(Flag):
    """A set of kinds of constraint. Dense and sparse tables are always accepted."""

    TABLES = 0
    LINEAR = auto()
    """Any step function of a sum."""
    BOUNDS = auto()
    """A sum that must lie between two bounds."""
    ALLDIFFERENT = auto()
    """An all-different with any level for each number of clashes."""
    DISTINCT = auto()
    """An all-different that must hold."""
    SALLDIFF = auto()
    """toulbar2's soft all-different: a fixed cost for each pair of equal value positions."""
    FORMULAS = auto()
    """Formulas that are too wide for a table. The solver evaluates them as it searches."""
    STRUCTURES = LINEAR | ALLDIFFERENT
    ANYTHING = STRUCTURES | FORMULAS

    def covers(self, constraint: Constraint, semiring: Semiring) -> bool:
        if constraint.levels is None:
            return Takes.FORMULAS in self
        if isinstance(constraint, Linear):
            return Takes.LINEAR in self or (
                Takes.BOUNDS in self and _is_hard_range(constraint, semiring)
            )
        if isinstance(constraint, AllDifferent):
            return (
                Takes.ALLDIFFERENT in self
                or (Takes.DISTINCT in self and constraint.levels == (semiring.one, semiring.zero))
                or (Takes.SALLDIFF in self and _is_salldiff(constraint, semiring))
            )
        return True

    def left_in(self, problem: Problem) -> Constraint | None:
        """The first constraint that is not accepted, if there is any."""
        others = () if self is Takes.ANYTHING else problem.constraints
        rest = (c for c in others if type(c) is not Table)  # A fast test for the usual case.
        return next((c for c in rest if not self.covers(c, problem.semiring)), None)


def _is_hard_range(linear: Linear, semiring: Semiring) -> bool:
    """Whether the constraint is crisp, and its allowed sums form one range without gaps."""
    return [level for level in linear.levels if level != semiring.zero] == [semiring.one]


def _is_salldiff(constraint: AllDifferent, semiring: Semiring) -> bool:
    longest = max(constraint.keys, key=len)
    return (
        len(constraint.scope) >= 4
        and len(np.unique(longest)) == len(longest)
        and all(np.array_equal(keys, longest[: len(keys)]) for keys in constraint.keys)
        and constraint.clash_level(semiring) not in (None, semiring.one)
    )
