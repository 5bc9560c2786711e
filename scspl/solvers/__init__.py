"""All solvers, behind one interface. Each solver is imported only when it is used."""

from scspl.core.goal import Goal
from scspl.solvers.interface import Capabilities, Solver
from scspl.solvers.search import Search
from scspl.solvers.solve import solve

__all__ = ["Capabilities", "Goal", "Search", "Solver", "solve"]
