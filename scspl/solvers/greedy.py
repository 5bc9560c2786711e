"""One greedy pass over the variables, for a run that was stopped before it had any solution."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from scspl.base.budget import Stopped, check_time, overtime
from scspl.base.errors import ScsplError
from scspl.core import Problem
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.search import Search
from scspl.solvers.start import Start


def offer_greedy_solution(search: Search) -> None:
    """Run the greedy pass after the time limit, for at most as long as that limit was."""
    problem, tuning = search.problem, search.tuning
    if (seconds := search.budget.deadline - search.budget.started) <= 0:
        return
    with overtime(min(seconds, tuning.greedy_seconds)):
        values = greedy_assignment(problem, search.start, tuning.greedy_values)
    with overtime(), suppress(Stopped, ScsplError):
        if search.admits(level := problem.level(values)):
            search.announce("a greedy pass")
            search.offer(values, level)


def greedy_assignment(problem: Problem, start: Start, most_values: int) -> list[int]:
    """Each variable in turn takes the value that is best for the constraints that it completes.

    Of a large domain, only `most_values` evenly spread values are tried; if all those are
    forbidden, that many of the allowed values are tried. When the time runs out, the remaining
    variables keep their start, or their first value. The result may be forbidden.
    """
    values = [start.get(at, 0) for at in range(len(problem.variables))]
    completed: list[list[int]] = [[] for _ in values]
    for number, scope in enumerate(problem.scopes):
        if scope:
            completed[max(scope)].append(number)
    with suppress(Stopped):
        for variable, constraints in enumerate(completed):
            if constraints:
                values[variable] = _best_value(problem, values, variable, constraints, most_values)
    return values


def _best_value(
    problem: Problem, values: list[int], variable: int, constraints: list[int], most: int
) -> int:
    semiring, size = problem.semiring, problem.sizes[variable]

    def evaluate(number: int, choices: Array) -> tuple[Sequence[Level], Array]:
        check_time()
        scope = problem.scopes[number]
        columns = [choices if at == variable else np.array(values[at]) for at in scope]
        try:
            palette, codes = problem.constraints[number].evaluate(columns)
        except ScsplError:  # A formula has no value at some choice, so it gives no guidance.
            palette, codes = [semiring.one], np.array(0)
        return palette, np.broadcast_to(codes, choices.shape)

    def best_of(candidates: Array) -> tuple[int, Level]:
        spread = np.linspace(0, len(candidates) - 1, min(len(candidates), most))
        choices = candidates[spread.round().astype(np.intp)]
        levels = [semiring.one] * len(choices)
        for palette, codes in (evaluate(number, choices) for number in constraints):
            levels = list(map(semiring.times, levels, map(palette.__getitem__, codes.tolist())))
        best = min(range(len(levels)), key=lambda at: semiring.sort_key(levels[at]))
        return int(choices[best]), levels[best]

    allowed = np.arange(size)
    value, level = best_of(allowed)
    if level != semiring.zero or size <= most:
        return value
    for number in sorted(constraints, key=lambda number: len(problem.scopes[number])):
        palette, codes = evaluate(number, allowed)
        allowed = allowed[np.array([level != semiring.zero for level in palette])[codes]]
        if not len(allowed):
            return value
    return best_of(allowed)[0]
