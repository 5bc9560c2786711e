"""Finds unsatisfiable cores: subsets of some groups of crisp constraints that have no solution."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING

from scspl.base.errors import UnsupportedError
from scspl.core import Constraint, Problem, Variable
from scspl.core.goal import Goal
from scspl.semirings import BOOLEAN
from scspl.solvers.auto.solver import features_for_cpsat
from scspl.solvers.search import Search
from scspl.solvers.tuning import current

if TYPE_CHECKING:
    from scspl.solvers.external.child import LibraryProcess
    from scspl.solvers.external.cpsat.solver import CpSat

Groups = Sequence[Sequence[Constraint]]


class CoreFinder:
    """Asks CP-SAT about groups of crisp constraints. Its process ends when the `stack` closes."""

    def __init__(self, problem: Problem, stack: ExitStack) -> None:
        self.problem, self._stack = problem, stack

    @cached_property
    def _cpsat(self) -> "CpSat":
        from scspl.solvers.external.cpsat.solver import CpSat

        return CpSat()

    @cached_property
    def _process(self) -> "LibraryProcess":
        return self._stack.enter_context(self._cpsat.process())

    def _problem_of(self, groups: Groups) -> Problem:
        constraints = [constraint for group in groups for constraint in group]
        used = {variable for constraint in constraints for variable in constraint.scope}
        variables = filter(used.__contains__, self.problem.variables)
        return Problem(BOOLEAN, variables, constraints, checked=True)

    def suits(self, groups: Groups) -> bool:
        """Whether CP-SAT is the best choice. It is not for small problems and tables."""
        problem, tuning = self._problem_of(groups), current()
        large = sum(map(math.log2, problem.sizes)) > tuning.small_bits
        features = features_for_cpsat(problem, Goal(), tuning)
        is_hard = features and (large or features.tuples > tuning.most_tabulated_tuples)
        return bool(is_hard) and not self._cpsat.missing()

    def find(self, groups: Groups) -> list[int] | None:
        """The indices of some groups that cannot all hold, or None if all can. The core need not be
        minimal. This and `solution` raise `UnsupportedError` for what CP-SAT cannot take."""
        from scspl.solvers.external.cpsat.cores import by_assumptions

        search = Search(self._problem_of(groups))
        try:
            return by_assumptions(self._process, search, groups)
        except UnsupportedError:
            return None if self.solution(groups) is not None else list(range(len(groups)))

    def solution(self, groups: Groups) -> dict[Variable, int] | None:
        """Values at which all the groups hold, or None. Far quicker than `find`, since
        assumptions would keep CP-SAT from simplifying the model."""
        search = Search(self._problem_of(groups))
        if not search.run(lambda search: self._cpsat.solve_in(self._process, search, {})):
            raise UnsupportedError("proved nothing")
        variables = search.problem.variables
        return dict(zip(variables, search.latest[0], strict=True)) if search.latest else None
