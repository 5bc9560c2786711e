"""Solvers behind one interface. Each is imported only when it is asked for."""

from scspl.core.goal import Goal
from scspl.solvers.interface import Capabilities, Solver
from scspl.solvers.search import Search
from scspl.solvers.solve import solve

__all__ = ["Capabilities", "Goal", "Search", "Solver", "solve"]
