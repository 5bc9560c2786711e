"""CP-SAT as one method of `auto`. If it cannot run, it warns and gives up, and the others go on."""

from contextlib import ExitStack

from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.resumable import Steps
from scspl.solvers.external.cpsat.solver import CpSat
from scspl.solvers.notices import warn_of_missing, warn_of_slow_solvers
from scspl.solvers.search import Search


def by_cpsat(search: Search) -> Steps:
    """The first tick only starts the process, which then loads during the others' turns."""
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
        _warn(search, error.diagnostics[0].message, "reinstall it: `pip install -U ortools`")
    return False


def _warn(search: Search, cause: str, fix: str | None) -> None:
    message = f"{cause}, so the built-in solvers are used, which are far slower on such formulas"
    warn_of_missing(search, "no-cpsat", message, fix)
