"""Brute force: solves a problem by applying the definitions to every assignment."""

import itertools
from functools import reduce

import scspl
from scspl.solvers.tuning import current


def scores(problem):
    """Every assignment, in order, with its level."""
    semiring = problem.semiring
    return {
        values: reduce(semiring.times, problem.parts(values), semiring.one)
        for values in itertools.product(*map(range, problem.sizes))
    }


def solution(problem, interest=None):
    """Sol(P): the indices of the variables of interest, and the + of the levels for each tuple."""
    kept = range(len(problem.variables)) if interest is None else problem.indices(interest)
    levels = {}
    for values, level in scores(problem).items():
        key = tuple(values[at] for at in kept)
        levels[key] = problem.semiring.plus(levels.get(key, level), level)
    return kept, levels


def optimal_levels(semiring, levels):
    levels = set(levels) - {semiring.zero}
    return {a for a in levels if not any(semiring.better(b, a) for b in levels)}


def check(problem, solver, *, all=False, top=None, interest=None, cutoff=None, **options):
    """Solve the problem, assert that the result agrees with brute force, and return the result."""
    semiring = problem.semiring
    result = scspl.solve(
        problem, solver, all=all, top=top, interest=interest, cutoff=cutoff, **options
    )
    kept, levels = solution(problem, interest)
    floor = semiring.zero if cutoff is None else cutoff
    counted = {key: level for key, level in levels.items() if semiring.better(level, floor)}
    optimal = optimal_levels(semiring, counted.values())
    found = [
        (
            tuple(
                problem.variables[at].position(v)
                for at, v in zip(kept, s.assignment.values(), strict=True)
            ),
            s.level,
        )
        for s in result.solutions
    ]
    ranked = sorted(counted.items(), key=lambda row: (semiring.sort_key(row[1]), row[0]))
    assert result.status == ("optimal" if optimal else "inconsistent")
    if top and problem.space <= current().plain_space:
        assert found == ranked[:top]
    elif top:
        assert [level for _, level in found] == [level for _, level in ranked[:top]]
        assert found == [row for row in ranked if row in found]
    elif all:
        assert found == [row for row in ranked if row[1] in optimal]
    else:
        assert [level for _, level in found] == sorted(optimal, key=semiring.sort_key)
        assert set(found) <= set(ranked)
    if cutoff is None:
        assert result.bound == semiring.sum(optimal)
    assert semiring.leq(semiring.sum(levels.values()), result.bound)
    return result
