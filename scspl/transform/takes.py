"""What a solver or a format takes."""

from enum import Flag, auto

from scspl.core import AllDifferent, Constraint, Linear, Problem


class Takes(Flag):
    """The kinds of constraint beside tables, dense or sparse, which everyone takes."""

    TABLES = 0
    LINEAR = auto()
    ALLDIFFERENT = auto()
    FORMULAS = auto()
    """Those that are too wide for a table, and are worked out as a search meets their tuples."""
    STRUCTURES = LINEAR | ALLDIFFERENT
    ANYTHING = STRUCTURES | FORMULAS

    def covers(self, constraint: Constraint) -> bool:
        if isinstance(constraint, Linear):
            return Takes.LINEAR in self
        if isinstance(constraint, AllDifferent):
            return Takes.ALLDIFFERENT in self
        return constraint.levels is not None or Takes.FORMULAS in self

    def left_in(self, problem: Problem) -> Constraint | None:
        """The first constraint that is not taken."""
        return next((c for c in problem.constraints if not self.covers(c)), None)
