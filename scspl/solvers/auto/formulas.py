"""Divides the time between CP-SAT and the built-in solvers, on a problem that has formulas."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain, repeat

from scspl import engine
from scspl.base.errors import ScsplError
from scspl.base.resumable import Resumable, Steps
from scspl.core import Problem
from scspl.semirings import Form
from scspl.solvers.auto import built_in
from scspl.solvers.auto.cpsat import by_cpsat
from scspl.solvers.auto.features import ProblemFeatures
from scspl.solvers.native.solver import has_many_max_min_criteria
from scspl.solvers.scheduler import Task, doubling, interleave
from scspl.solvers.search import Method, Search
from scspl.transform import Takes
from scspl.transform.sequences import has_sequence_terms
from scspl.transform.sizes import current, resized
from scspl.transform.tabulation import tabulate_in_steps


def solve_formulas(search: Search, features: ProblemFeatures, auto: Method) -> Steps:
    if len(groups := built_in.independent_parts(search, big_only=True)) > 1:
        from scspl.solvers.parts import solve_parts

        return (yield from solve_parts(search, groups, auto))
    return (yield from interleave(_tasks(search, features))) or (yield from built_in.solve(search))


def _tasks(search: Search, features: ProblemFeatures) -> list[Task]:
    """One of three schedules: CP-SAT alone, CP-SAT after one turn of the built-in solvers, or both
    in turns."""
    problem, tuning = search.problem, search.tuning
    small = sum(map(math.log2, problem.sizes)) <= tuning.small_bits
    if has_sequence_terms(problem):  # Even short lists are slow to unroll and search as tables.
        return [Task(search, by_cpsat(search), repeat(math.inf))]
    can_tabulate = features.tuples <= tuning.opening_tuples and (small or engine.available())
    quick_to_tabulate = len(problem.constraints) * tuning.table_ticks <= tuning.opening
    in_turns = can_tabulate and (features.is_pairwise(len(problem.variables)) or not features.wide)
    # Guided improvement adds a point in far less time than one call of CP-SAT takes.
    in_turns |= can_tabulate and has_many_max_min_criteria(problem.semiring)
    # Beside wide formulas, the built-in solvers seldom finish a mixed front in a first turn.
    forms = {factor.form for factor in search.semiring.factors}
    quick_to_tabulate &= search.semiring.total or forms == {Form.SUM}
    built_in_first = in_turns or (can_tabulate and (small or quick_to_tabulate))
    if not built_in_first or (not small and _is_tour_or_schedule(search)):
        return [Task(search, by_cpsat(search), repeat(math.inf))]
    tables = _OnTables(search, small)
    if not in_turns:
        return [
            Task(search, tables.solve(use_workers=False), _first_in_two(tuning.opening)),
            Task(search, by_cpsat(search), chain([1], repeat(math.inf))),
        ]
    turn = tuning.first_turn
    first = _first_in_two(turn * (1 if features.wide else tuning.table_turns))
    return [
        Task(search, tables.solve(use_workers=True), chain(first, doubling(2 * turn))),
        Task(search, by_cpsat(search), chain([1], doubling(turn))),
    ]


def _first_in_two(ticks: int) -> Iterator[int]:
    """The first turn in two parts. CP-SAT's process starts between them, so an easy problem that
    ends in the first part never starts it."""
    return iter([ticks // 3, ticks - ticks // 3])


class _OnTables:
    """The built-in methods, on the problem with tables for its formulas."""

    def __init__(self, search: Search, small: bool) -> None:
        self.search, self.small = search, small

    def solve(self, use_workers: bool) -> Steps:
        """Gives up where the formulas would have to be decomposed, or the tables pass a limit."""
        try:
            problem = yield from self._tabulate()
            if not self.small and Takes.STRUCTURES.left_in(problem):
                return False
            tables = self.search.on(problem)
            tables.tuning = self.search.tuning._replace(explains_plain=False)
            if not use_workers:  # The turn is over before the workers would have started.
                tables.executor = None
            tables.tighten(problem.optimistic())
            yield
            return (yield from built_in.solve(tables))
        except ScsplError as error:
            if error.diagnostics[0].code != "limit":
                raise
            return False

    def _tabulate(self) -> Resumable[Problem]:
        problem = self.search.problem
        if not self.small:  # A copy, as the cache must not keep tables made with other sizes.
            problem = problem.with_constraints(problem.constraints)
        with nullcontext() if self.small else resized(largest=current().small):
            return (yield from tabulate_in_steps(problem, self._count_slices))

    def _count_slices(self, count: int) -> None:
        """Small tables are not charged: CP-SAT would need as long to read their formulas."""
        self.search.check(count * self.search.tuning.table_ticks)


def _is_tour_or_schedule(search: Search) -> bool:
    """CP-SAT has propagators and cuts for these, and the built-in solvers have none."""
    from scspl.transform.detection import with_globals

    found = with_globals(search.problem, every_solution=search.goal.listing)
    return bool(found.globals - {"alldifferent"})
