"""Every complete built-in solver against brute force, on random problems, for each semiring and
goal that the solver accepts."""

import pytest
from support import brute
from support.capabilities import ACCEPTED_SEMIRINGS, GOALS
from support.problems import SEMIRINGS, random_problem
from support.suite import needs_engine, requests, skip_unless_installed, solver_accepts

from scspl.solvers.registry import BUILT_IN

CONFIGURATIONS = {
    "enumerate": ("enumerate", {}),
    "auto": ("auto", {}),
    "elimination": ("elimination", {}),
    "arc": ("branch_and_bound", {}),
    "forward": ("branch_and_bound", {"consistency": "forward"}),
    "backtracking": ("branch_and_bound", {"consistency": "none"}),
    "cuts": ("cuts", {}),
    "cuts-best": ("cuts", {"at": "best"}),
    "cuts-bins": ("cuts", {"bins": 3}),
    "cuts-plain": ("cuts", {"crisp": "plain"}),
    "engine": ("engine", {}),
}


@pytest.fixture(autouse=True)
def disable_small_problem_shortcuts(monkeypatch, tune):
    """Small problems must exercise the code for wide constraints too."""
    monkeypatch.setattr("scspl.propagation.network.TABULATED", 4)
    tune(dense_tuples=4, plain_space=0)


@pytest.mark.parametrize("solver", BUILT_IN)
def test_each_solver_accepts_exactly_the_declared_semirings_and_goals(solver):
    skip_unless_installed(solver)
    for kind, semiring in SEMIRINGS.items():
        problems = [random_problem(kind, seed, wide=seed % 2 == 1) for seed in range(4)]
        for goal, request in GOALS.items():
            if semiring.total or goal != "top":
                accepted = [solver_accepts(solver, problem, request) for problem in problems]
                expected = kind in ACCEPTED_SEMIRINGS[solver][goal]
                assert accepted == [expected] * len(problems), (kind, goal)


@pytest.mark.parametrize(
    ("configuration", "kind"),
    [
        pytest.param(name, kind, marks=[needs_engine] * (solver == "engine"))
        for name, (solver, _) in CONFIGURATIONS.items()
        for kind in SEMIRINGS
        if kind in ACCEPTED_SEMIRINGS[solver]["one"]
    ],
)
def test_each_solver_agrees_with_brute_force(configuration, kind, seeds):
    solver, options = CONFIGURATIONS[configuration]
    tried = 0
    for seed in seeds:
        problem = random_problem(kind, seed, wide=seed % 2 == 1, formulas=seed % 4 == 3)
        for request in requests(problem, seed):
            if solver_accepts(solver, problem, request):
                print(seed, request)
                brute.check(problem, solver, **request, **options)
                tried += 1
    assert tried
