"""The suite that every complete solver passes, for all that it declares."""

import random

import pytest
from support import brute
from support.problems import SEMIRINGS, random_problem

from scspl.solvers.registry import find_solver
from scspl.solvers.solve import read_goal

CONFIGURATIONS = {
    "enumerate": ("enumerate", {}),
    "auto": ("auto", {}),
    "elimination": ("elimination", {}),
    "arc": ("branch_and_bound", {}),
    "forward": ("branch_and_bound", {"consistency": "forward"}),
    "backtracking": ("branch_and_bound", {"consistency": "none"}),
}


@pytest.fixture(autouse=True)
def keep_structures(monkeypatch):
    """Small problems must exercise the code for wide constraints too."""
    monkeypatch.setattr("scspl.propagation.network.TABULATED", 4)


def requests(problem, seed):
    rng = random.Random(seed)
    names = [variable.name for variable in problem.variables]
    some = rng.sample(names, rng.randint(0, len(names) - 1))
    cutoff = rng.choice(list(brute.scores(problem).values()))
    found = [{}, {"all": True}, {"interest": some}, {"all": True, "interest": some}]
    found += [{"cutoff": cutoff}, {"all": True, "cutoff": cutoff, "interest": some}]
    if problem.semiring.total:
        found += [{"top": 4}, {"top": 3, "interest": some}, {"top": 5, "cutoff": cutoff}]
    return found


def able(solver, problem, request):
    goal = read_goal(
        problem, request.get("all", False), request.get("top"), request.get("interest")
    )
    return find_solver(solver).refusal(problem, goal) is None


@pytest.mark.parametrize("kind", SEMIRINGS)
@pytest.mark.parametrize("configuration", CONFIGURATIONS)
def test_agrees_with_the_definitions(configuration, kind, seeds):
    solver, options = CONFIGURATIONS[configuration]
    tried = 0
    for seed in seeds:
        problem = random_problem(kind, seed, wide=seed % 2 == 1, formulas=seed % 4 == 3)
        for request in requests(problem, seed):
            if able(solver, problem, request):
                print(seed, request)
                brute.check(problem, solver, **request, **options)
                tried += 1
    if not tried:
        pytest.skip(f"{solver} does not take {kind}")
