"""`solve`, through which every solver is run. It checks the request and returns the result."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from scspl.base import host
from scspl.base.arguments import checked
from scspl.base.budget import Budget, Stopped, overtime
from scspl.base.errors import ScsplError
from scspl.core import Problem, Variable, events
from scspl.core.goal import Goal
from scspl.core.options import Option, read_options
from scspl.core.results import Progress, SolveResult
from scspl.solvers.interface import COMMON_OPTIONS, Solver
from scspl.solvers.registry import find_solver
from scspl.solvers.reserve import Rehearsal
from scspl.solvers.run import SolverRun
from scspl.solvers.standardised import standardised
from scspl.solvers.start import NamedValues


@checked
def solve(
    problem: Problem,
    solver: str | Solver = "auto",
    *,
    all: bool = False,
    top: int | None = None,
    interest: Iterable[Variable | str] | None = None,
    start_from: NamedValues | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    listener: events.Listener | None = None,
    progress: Callable[[Progress], None] | None = None,
    rehearse: Rehearsal | None = None,
    **options: Any,
) -> SolveResult:
    """Find one assignment for each optimal level, `all` optimal assignments, or the `top` best.

    `interest` names the variables to keep. `options` are those of the solver, and `time_limit`,
    `seed` and `cutoff`. A time limit or Ctrl-C gives the best so far, with `stopped` set.
    The search starts at `start_from`, and if that is a solution, the answer is no worse.
    `jobs` processes, or the Dask `cluster` at an address, share the work. `rehearse` does the work
    of the caller's output without writing anything, so that the time limit can leave room for it.
    """
    solver = find_solver(solver) if isinstance(solver, str) else solver
    if interest is not None:
        interest = [interest] if isinstance(interest, str) else list(interest)
    goal = read_goal(problem, all, top, interest)
    options = read_options(solver.name, option_table(solver), options, problem.semiring)
    read_options("solve", {"jobs": Option("count", "")}, {"jobs": jobs}, problem.semiring)
    if host.IN_BROWSER and (jobs > 1 or cluster):
        raise ScsplError("refused", "a browser cannot start other processes", host.ELSEWHERE)
    budget = Budget(options.pop("time_limit", None))
    if fix := solver.missing():
        raise ScsplError("missing-extra", f"the solver `{solver.name}` is not installed", fix)
    standard = None
    with suppress(Stopped), budget:  # After a stop here, `SolverRun` reports the time limit.
        standard = standardised(problem, solver, goal, options)
    if standard:
        try:
            result = solve(
                standard.problem, solver, all=all, top=top, interest=interest,
                start_from=start_from, jobs=jobs, cluster=cluster,
                listener=listener and standard.on_event(listener),
                progress=progress and standard.on_progress(progress),
                rehearse=standard.on_rehearsal(rehearse),
                time_limit=None if budget.remaining == math.inf else max(0, budget.remaining),
                **standard.options,
            )  # fmt: skip
        except ScsplError as error:
            raise standard.error(error) from None
        with overtime():
            return standard.result(result)
    run = SolverRun(solver, problem, goal, budget, problem.hidden_lists(interest or ()))
    run.solve(options, start_from, jobs, cluster, listener, progress, rehearse)
    return run.result()


def read_goal(
    problem: Problem, all: bool, top: int | None, interest: Iterable[Variable | str] | None
) -> Goal:
    """Check the arguments of `solve` that say what to list."""
    semiring = problem.semiring
    if top is not None:
        top = read_options("solve", {"top": Option("count", "")}, {"top": top}, semiring)["top"]
        if all:
            raise ScsplError("bad-option", "ask for `all` or for `top`, not for both")
        if not semiring.total:
            raise ScsplError(
                "refused",
                f"`top` needs a total order, and that of `{semiring.name}` is partial",
                "`solve` gives the whole front of optimal levels, and `solve all` every optimum",
            )
    kept = None if interest is None else problem.indices(interest)
    return Goal(all, top, None if kept is None or len(kept) == len(problem.variables) else kept)


def option_table(solver: Solver) -> Mapping[str, Option]:
    """All options that the solver accepts."""
    return {**solver.options, **COMMON_OPTIONS}
