"""Brute force: solves a problem by applying the definitions to every assignment.

A *level* is an element of the problem's semiring, such as a cost. An assignment is a tuple with the
index of each variable's value.
"""

import itertools
from functools import reduce

import scspl
from scspl.solvers.tuning import current


def scores(problem):
    """Map every assignment, in lexicographic order, to its level: the × of all constraints."""
    semiring = problem.semiring
    return {
        values: reduce(semiring.times, problem.parts(values), semiring.one)
        for values in itertools.product(*map(range, problem.sizes))
    }


def solution(problem, interest=None):
    """Project the problem onto the variables in `interest` (Sol(P) in the papers).

    Return the indices of these variables, and a map from each tuple of their values to the + of the
    levels of all assignments that extend the tuple.
    """
    kept = range(len(problem.variables)) if interest is None else problem.indices(interest)
    levels = {}
    for values, level in scores(problem).items():
        key = tuple(values[at] for at in kept)
        levels[key] = problem.semiring.plus(levels.get(key, level), level)
    return kept, levels


def optimal_levels(semiring, levels):
    """The levels that are not forbidden and that no other level dominates."""
    levels = set(levels) - {semiring.zero}
    return {a for a in levels if not any(semiring.better(b, a) for b in levels)}


def check(problem, solver, *, all=False, top=None, interest=None, cutoff=None, **options):
    """Solve the problem, assert that the result agrees with brute force, and return the result.

    The keywords are those of `scspl.solve`: `all` asks for all optimal solutions, `top` for the k
    best, `interest` for a projection onto some variables, and `cutoff` for levels better than a
    given level.
    """
    semiring = problem.semiring
    result = scspl.solve(
        problem, solver, all=all, top=top, interest=interest, cutoff=cutoff, **options
    )
    projected, levels = solution(problem, interest)
    cutoff_level = semiring.zero if cutoff is None else cutoff
    above_cutoff = {
        key: level for key, level in levels.items() if semiring.better(level, cutoff_level)
    }
    optimal = optimal_levels(semiring, above_cutoff.values())
    found = [
        (
            tuple(
                problem.variables[at].position(v)
                for at, v in zip(projected, s.assignment.values(), strict=True)
            ),
            s.level,
        )
        for s in result.solutions
    ]
    ranked = sorted(above_cutoff.items(), key=lambda row: (semiring.sort_key(row[1]), row[0]))
    assert result.status == ("optimal" if optimal else "inconsistent")
    # Only on small problems must ties be listed in the lexicographic order of assignments.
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
