"""What a solver or a format takes."""

from enum import Flag, auto

import numpy as np

from scspl.core import AllDifferent, Constraint, Linear, Problem, Table
from scspl.semirings import Semiring


class Takes(Flag):
    """The kinds of constraint beside tables, dense or sparse, which everyone takes."""

    TABLES = 0
    LINEAR = auto()
    """Any step function of a sum."""
    BOUNDS = auto()
    """A sum that must lie between two bounds."""
    ALLDIFFERENT = auto()
    """With any levels."""
    DISTINCT = auto()
    """An all-different that must hold."""
    SALLDIFF = auto()
    """toulbar2's keyword: so much for each clash, between values at equal positions."""
    FORMULAS = auto()
    """Those that are too wide for a table, and are worked out as a search meets their tuples."""
    STRUCTURES = LINEAR | ALLDIFFERENT
    ANYTHING = STRUCTURES | FORMULAS

    def covers(self, constraint: Constraint, semiring: Semiring) -> bool:
        if constraint.levels is None:
            return Takes.FORMULAS in self
        if isinstance(constraint, Linear):
            return Takes.LINEAR in self or (Takes.BOUNDS in self and _bounds(constraint, semiring))
        if isinstance(constraint, AllDifferent):
            return (
                Takes.ALLDIFFERENT in self
                or (Takes.DISTINCT in self and constraint.levels == (semiring.one, semiring.zero))
                or (Takes.SALLDIFF in self and _is_salldiff(constraint, semiring))
            )
        return True

    def left_in(self, problem: Problem) -> Constraint | None:
        """The first constraint that is not taken."""
        others = () if self is Takes.ANYTHING else problem.constraints
        rest = (c for c in others if type(c) is not Table)  # Most are, so that is tried first.
        return next((c for c in rest if not self.covers(c, problem.semiring)), None)


def _bounds(linear: Linear, semiring: Semiring) -> bool:
    return [level for level in linear.levels if level != semiring.zero] == [semiring.one]


def _is_salldiff(constraint: AllDifferent, semiring: Semiring) -> bool:
    longest = max(constraint.keys, key=len)
    return (
        len(constraint.scope) >= 4
        and len(np.unique(longest)) == len(longest)
        and all(np.array_equal(keys, longest[: len(keys)]) for keys in constraint.keys)
        and constraint.clash_level(semiring) not in (None, semiring.one)
    )
