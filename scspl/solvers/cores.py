"""Unsatisfiable cores: which of some groups of constraints are enough to rule everything out."""

import math
from collections.abc import Sequence

from scspl.core import Constraint, Problem
from scspl.core.budget import Budget
from scspl.core.goal import Goal
from scspl.solvers.auto.solver import Auto, survey_for_cpsat
from scspl.solvers.external.fit import Unfit
from scspl.solvers.search import Search
from scspl.solvers.tuning import current


def unsatisfiable_core(
    problem: Problem, groups: Sequence[Sequence[Constraint]], budget: Budget
) -> list[int] | None:
    """The numbers of some groups that cannot all hold, or None if all can. It need not be minimal.

    The problem gives the variables and the semiring, in which every level must be `neutral` or
    `forbidden`. Where the problem is not one for CP-SAT, the core is all the groups.
    """
    whole, tuning = problem.with_constraints(c for group in groups for c in group), current()
    search = Search(whole, budget=budget)
    large = sum(map(math.log2, whole.sizes)) > tuning.small_bits
    if (survey := survey_for_cpsat(whole, Goal(), tuning)) and (
        large or survey.tuples > tuning.opening_tuples
    ):
        from scspl.solvers.external.cpsat.solver import CpSat

        if not (solver := CpSat()).missing():
            try:
                with solver.process(search) as child:
                    from scspl.solvers.external.cpsat.cores import by_assumptions

                    return by_assumptions(child, search, groups)
            except Unfit:
                pass
    search.run(lambda search: Auto().run(search, {}))
    return list(range(len(groups))) if search.best is None else None
