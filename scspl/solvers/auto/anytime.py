"""Interleaves the exact search of `auto` with the anytime solver, on large models with formulas."""

import math
from collections.abc import Callable
from contextlib import suppress

from scspl import engine
from scspl.base.errors import UnsupportedError
from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.sequences import ItemVariable, groups_of
from scspl.encoding.criteria import factors
from scspl.encoding.real_costs import has_real_costs
from scspl.semirings import Leximin
from scspl.solvers.auto import built_in
from scspl.solvers.search import Search
from scspl.solvers.tuning import Tuning

_WIDE = 1024
"""A variable with more values is treated as a number, and not as a choice among values."""


def needs_heuristics(problem: Problem, tuning: Tuning) -> bool:
    """Whether the problem may be too large to prove, and has formulas that are not just lookups.
    For tables, the engine's local search is used instead."""
    criteria = factors(problem.semiring)
    if not tuning.anytime.enabled:
        return False
    if not all(isinstance(factor, Leximin) or has_real_costs(factor) for factor in criteria):
        return False
    if sum(map(math.log2, problem.sizes)) <= tuning.small_bits:
        return False
    if all(constraint.levels is not None for constraint in problem.constraints):
        return False
    from scspl.solvers.auto.features import features_of

    features = features_of(problem, tuning.narrow_tuples)
    return bool(features.wide or features.formulas)


def solve_with_heuristics(search: Search, prove: Callable[[Search], Steps]) -> Steps:
    """Interleave the heuristics with the exact search `prove`. That search runs first, with
    `head_start` extra seconds, unless `head_start` is None."""
    from scspl.solvers.anytime.rounds import TimeSharing
    from scspl.solvers.external.cpsat.solver import CpSat

    problem, tuning = search.problem, search.tuning.anytime

    def prover(jobs: int) -> Steps:
        exact = search.retuned(
            anytime=tuning._replace(enabled=False), most_unrolled_terms=tuning.most_unrolled_terms
        )
        exact.executor = search.executor and search.executor.limited_to(jobs)
        return prove(exact)

    seconds, longest = _setup_seconds(search), tuning.longest_setup
    if problem.sequences:
        longest = tuning.longest_list_setup
    head_start = tuning.head_start * seconds if seconds <= longest else None
    time_sharing = TimeSharing(search, prover, seconds)
    has_many_wide_ranges = 3 * sum(size > _WIDE for size in problem.sizes) > len(problem.sizes)
    if has_many_wide_ranges and not (problem.sequences or time_sharing.structure):
        # On wide ranges, the moves of local search are much weaker than CP-SAT's propagation.
        head_start = tuning.numeric_head_start * seconds
    if not engine.available() and CpSat().missing():
        head_start = None  # The Python solvers seldom find a solution at this size.
    if not problem.sequences:
        return (yield from time_sharing.run(head_start))
    with suppress(UnsupportedError):
        if (yield from time_sharing.run(head_start)):
            return True
    # Neither CP-SAT nor the heuristics support the sequence variables, so they are decomposed.
    return (yield from built_in.solve(search))


def _setup_seconds(search: Search) -> float:
    """An estimate of how long CP-SAT takes before it starts to search."""
    from scspl.transform.sequences import has_sequence_terms

    problem, tuning = search.problem, search.tuning.anytime
    sizes, scopes, arcs = list(problem.sizes), [c.scope for c in problem.constraints], 0
    if has_sequence_terms(problem):
        from scspl.transform.arcs.estimate import estimate_size

        arcs = estimate_size(problem)
        if arcs > tuning.largest_arc_model and not search.goal.listing:
            return tuning.deferred_setup
        sizes = [v.size for v in problem.variables if type(v) is not ItemVariable]
        scopes = [scope for scope in scopes if not groups_of(scope)]
    choices = sum(size for size in sizes if size <= _WIDE)
    return (arcs + choices + sum(map(len, scopes))) / tuning.encoded_per_second
