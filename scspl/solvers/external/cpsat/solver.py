"""The `cpsat` solver, which `auto` also uses."""

from scspl.base.resumable import Steps
from scspl.core import Problem
from scspl.core.goal import Goal
from scspl.core.options import Option, OptionValues
from scspl.solvers.external.backend import Backend
from scspl.solvers.external.child import LibraryProcess
from scspl.solvers.external.cpsat import worker
from scspl.solvers.search import Search


class CpSat(Backend):
    name = "cpsat"
    summary = "CP-SAT from OR-Tools: clause learning with linear relaxations"
    options = {  # noqa: RUF012
        "relaxation": Option(("light", "full"), "how much of the model the LP relaxation covers")
    }
    package, library, worker = "ortools", "CP-SAT", worker.__file__
    requirement = "ortools~=9.15.0"

    def prepared(self, problem: Problem, goal: Goal) -> Problem:
        return problem

    def solve_in(self, child: LibraryProcess, search: Search, options: OptionValues) -> Steps:
        # Imported while the library loads.
        from scspl.solvers.external.cpsat.session import CpSatOracle

        return CpSatOracle(child, search, options).complete()
