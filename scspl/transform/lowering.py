"""Chains the passes that add variables."""

from collections.abc import Callable

from scspl.core import Constraint, Linear, Problem
from scspl.transform.auxiliaries import Auxiliaries
from scspl.transform.chains import running_total
from scspl.transform.takes import Takes
from scspl.transform.unfolding import unfolded


def with_auxiliaries(problem: Problem, takes: Takes, check: Callable[[], None]) -> Problem:
    semiring, auxiliaries = problem.semiring, Auxiliaries(problem, check)
    constraints: list[Constraint] = []
    for constraint in problem.constraints:
        if takes.covers(constraint):
            constraints.append(constraint)
        elif isinstance(constraint, Linear):
            constraints += running_total(semiring, constraint, auxiliaries.new)
        else:
            constraints += unfolded(constraint, semiring, auxiliaries.new) or [constraint]
    return Problem(semiring, auxiliaries.variables, constraints, checked=True)
