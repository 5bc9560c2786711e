"""Variables, constraints and problems; results and trace events. None of it needs the language."""

from scspl.core.constraint import Constraint, Formula, Origin, Table, Variable
from scspl.core.operations import combine, project
from scspl.core.problem import Assignment, Problem
from scspl.core.wide import AllDifferent, Linear, SparseTable

__all__ = [
    "AllDifferent",
    "Assignment",
    "Constraint",
    "Formula",
    "Linear",
    "Origin",
    "Problem",
    "SparseTable",
    "Table",
    "Variable",
    "combine",
    "project",
]
