"""Variables, constraints, problems, results and trace events, independent of the language."""

from scspl.core.all_different import AllDifferent
from scspl.core.constraint import Constraint, Formula, Origin, Table
from scspl.core.linear import Linear
from scspl.core.operations import combine, project
from scspl.core.problem import Assignment, Problem
from scspl.core.sparse_table import SparseTable
from scspl.core.variable import Variable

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
