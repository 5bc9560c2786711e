"""Every complete solver against brute force, on random models with sequence variables."""

import pytest
from support.sequences import SEMIRINGS, RandomModel
from support.suite import skip_unless_installed

import scspl

_COMPLETE = ("auto", "enumerate", "branch_and_bound", "elimination", "engine", "toulbar2", "cpsat")


def _check(model, solver, **goal):
    levels, semiring = model.levels(), model.problem.semiring
    result = scspl.solve(model.problem, solver, **goal)
    best = semiring.maximal(levels.values())
    assert result.status == ("optimal" if levels else "inconsistent"), model.text
    assert set(result.levels) == set(best), model.text
    found = [model.problem.assignment(solution.assignment) for solution in result.solutions]
    assert [levels[values] for values in found] == [s.level for s in result.solutions]
    if goal.get("all"):
        assert sorted(found) == sorted(values for values in levels if levels[values] in best)


@pytest.mark.parametrize("solver", _COMPLETE)
def test_sums_agree_with_brute_force(solver, seeds):
    skip_unless_installed(solver)
    for seed in seeds:
        _check(
            RandomModel(seed, items=3 if solver == "enumerate" else None), solver, all=seed % 2 == 1
        )


@pytest.mark.parametrize("semiring", list(SEMIRINGS)[1:])
def test_other_semirings_agree_with_brute_force(semiring, seeds):
    for seed in seeds[::2]:
        _check(RandomModel(100 + seed, semiring), "auto", all=seed % 4 == 2)
