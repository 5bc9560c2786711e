"""Divides the time between CP-SAT and the built-in solvers, on a problem that has formulas.

A formula is *wide* if it is too large for a small table. A `Task` is a method with the lengths of
its *turns* (time slices), in *ticks* of about 40 microseconds.
"""

import math
from contextlib import ExitStack, nullcontext
from itertools import chain, repeat

from scspl import engine
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.resumable import Steps
from scspl.semirings import Form
from scspl.solvers.auto import built_in
from scspl.solvers.auto.features import ProblemFeatures
from scspl.solvers.external.cpsat.solver import CpSat
from scspl.solvers.native.solver import has_many_max_min_criteria
from scspl.solvers.notices import warn_of_missing, warn_of_slow_solvers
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
    """CP-SAT alone, CP-SAT after one turn of the built-in solvers, or both in turns."""
    problem, tuning = search.problem, search.tuning
    small = sum(map(math.log2, problem.sizes)) <= tuning.small_bits
    cpsat_alone = [Task(search, _by_cpsat(search), repeat(math.inf))]
    if has_sequence_terms(problem):  # Even short lists are slow to unroll and search as tables.
        return cpsat_alone
    can_tabulate = features.tuples <= tuning.most_tabulated_tuples and (small or engine.available())
    quick_to_tabulate = len(problem.constraints) * tuning.table_ticks <= tuning.cpsat_delay
    in_turns = can_tabulate and (features.is_pairwise(len(problem.variables)) or not features.wide)
    # On a max-min Pareto front, the engine adds a point in far less time than one call of CP-SAT.
    in_turns |= can_tabulate and has_many_max_min_criteria(problem.semiring)
    # With wide formulas, one turn seldom completes a front unless all criteria are sums.
    forms = {factor.form for factor in search.semiring.factors}
    quick_to_tabulate &= search.semiring.total or forms == {Form.SUM}
    built_in_first = in_turns or (can_tabulate and (small or quick_to_tabulate))
    if not built_in_first or (not small and _is_tour_or_schedule(search)):
        return cpsat_alone
    turn, first = tuning.first_turn, tuning.cpsat_delay
    if in_turns:
        first = turn * (1 if features.wide else tuning.table_turns)
    # The first turn has two parts. CP-SAT's process starts between them, with a turn of one tick,
    # so an easy problem that ends in the first part never starts it.
    built_in_turns = chain([first // 3, first - first // 3], doubling(2 * turn))
    cpsat_turns = chain([1], doubling(turn) if in_turns else repeat(math.inf))
    on_tables = _on_tables(search, small, use_workers=in_turns)
    return [Task(search, on_tables, built_in_turns), Task(search, _by_cpsat(search), cpsat_turns)]


def _on_tables(search: Search, small: bool, use_workers: bool) -> Steps:
    """Run the built-in methods on the problem with tables for its formulas. Gives up where the
    formulas would have to be decomposed, or the tables pass a limit."""

    def charge(slices: int) -> None:
        """Small tables are not charged: CP-SAT would need as long to read their formulas."""
        search.check(slices * search.tuning.table_ticks)

    problem = search.problem
    try:
        if not small:  # A copy, as the cache must not keep tables made with other sizes.
            problem = problem.with_constraints(problem.constraints)
        with nullcontext() if small else resized(largest=current().small):
            problem = yield from tabulate_in_steps(problem, charge)
        if not small and Takes.STRUCTURES.left_in(problem):
            return False
        tables = search.on(problem).retuned(explains_plain=False)
        if not use_workers:  # The turn is over before the workers would have started.
            tables.executor = None
        tables.tighten(problem.optimistic())
        yield
        return (yield from built_in.solve(tables))
    except ScsplError as error:
        if error.diagnostics[0].code != "limit":
            raise
        return False


def _is_tour_or_schedule(search: Search) -> bool:
    """CP-SAT has propagators and cuts for these, and the built-in solvers have none."""
    from scspl.transform.detection import with_globals

    found = with_globals(search.problem, every_solution=search.goal.listing)
    return bool(found.globals - {"alldifferent"})


def _by_cpsat(search: Search) -> Steps:
    """Run CP-SAT, or warn and give up if it cannot run. The first tick only starts its process,
    which then loads during the turns of the other methods."""
    solver = CpSat()
    try:
        with ExitStack() as stack:
            fix = solver.missing()
            child = None if fix else stack.enter_context(solver.process())
            search.check()
            yield
            if child:
                search.announce("CP-SAT")
                return (yield from solver.solve_in(child, search, {}))
            _warn(search, "OR-Tools is not installed", fix)
    except UnsupportedError as error:
        fix = error.fix or "write that part with sums, comparisons and global constraints"
        warn_of_slow_solvers(search, "CP-SAT", str(error), fix)
    except ScsplError as error:
        if error.diagnostics[0].code != "backend-failed":
            raise
        fix = f"reinstall OR-Tools: `pip install --force-reinstall {solver.requirement}`"
        _warn(search, error.diagnostics[0].message, fix)
    return False


def _warn(search: Search, cause: str, fix: str | None) -> None:
    message = f"{cause}, so the built-in solvers are used, which are far slower on such formulas"
    warn_of_missing(search, "no-cpsat", message, fix)
