"""The requests with which every solver is tested on each random problem, and the markers that skip
a test if a solver is not installed. The *engine* is scspl's compiled solver."""

import random

import pytest

from scspl.solvers.registry import find_solver
from scspl.solvers.solve import read_goal
from support import brute


def _skip_marker(solver):
    missing = find_solver(solver).missing()
    return pytest.mark.skipif(missing is not None, reason=f"needs {solver}: {missing}")


needs_engine = _skip_marker("engine")
needs_cpsat = _skip_marker("cpsat")
needs_toulbar2 = _skip_marker("toulbar2")


def skip_unless_installed(solver):
    """Do what the `needs_…` markers do, in a test that gets the solver's name as a parameter."""
    if missing := find_solver(solver).missing():
        pytest.skip(f"needs {solver}: {missing}")


def requests(problem, seed):
    """Keyword arguments of `solve`, for each kind of goal that the semiring allows."""
    rng = random.Random(seed)
    names = [variable.name for variable in problem.variables]
    some_variables = rng.sample(names, rng.randint(0, len(names) - 1))
    cutoff = rng.choice(list(brute.scores(problem).values()))
    found = [
        {},
        {"all": True},
        {"interest": some_variables},
        {"all": True, "interest": some_variables},
    ]
    found += [{"cutoff": cutoff}, {"all": True, "cutoff": cutoff, "interest": some_variables}]
    if problem.semiring.total:
        found += [{"top": 4}, {"top": 3, "interest": some_variables}, {"top": 5, "cutoff": cutoff}]
    return found


def solver_accepts(solver, problem, request):
    """Whether the solver accepts this problem with these keyword arguments of `solve`."""
    goal = read_goal(
        problem, request.get("all", False), request.get("top"), request.get("interest")
    )
    return find_solver(solver).refusal(problem, goal) is None
