"""`Auxiliaries`: creates the variables and the tables that lowering adds to a problem."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.values import Set
from scspl.core import Constraint, Problem, SparseTable, Table, Variable
from scspl.core.palette import Palettes
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.transform import sizes

_BYTES_PER_VALUE = 100
"""Roughly what a solver keeps for each value of a variable."""
_DENSE_VALUES = 16
"""A function of one variable with at most this many values is defined by a dense table."""


class Auxiliaries:
    """The caller must constrain each new variable to be a function of the earlier variables.

    Equal arrays and palettes are shared, and the total size is checked against the memory limit.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.semiring = problem, problem.semiring
        self.palette = Palettes()
        self.crisp = self.palette((self.semiring.zero, self.semiring.one))
        self._count = len(problem.variables)
        self._domains: dict[int, Set] = {}
        self._shared: dict[Hashable, Array] = {}
        self._spare_bytes = limits.get("memory")

    def problem_of(self, constraints: Sequence[Constraint]) -> Problem:
        """A problem with the original variables, and then the new ones that are in use."""
        in_use = (variable for constraint in constraints for variable in constraint.scope)
        variables = dict.fromkeys([*self.problem.variables, *in_use])
        return Problem(self.semiring, variables, constraints, checked=True)

    def new(self, size: int) -> Variable:
        """A variable with the values 0 to `size - 1`."""
        check_time()
        self.spend(size * _BYTES_PER_VALUE)
        self._count += 1
        domain = self._domains.setdefault(size, Set(range(size)))
        return Variable(f"auxiliary {self._count - 1}", domain)

    def definition(self, result: Variable, scope: Sequence[Variable], values: Array) -> Constraint:
        """The hard constraint that `result` is `values[tuple]` at each tuple of the scope."""
        if len(scope) == 1 and result.size <= _DENSE_VALUES:
            allowed = values[:, None] == np.arange(result.size)
            return self.table([*scope, result], self.crisp, allowed)
        self.spend(sizes.memory(values.size, len(scope) + 1))
        rows = np.column_stack([*np.indices(values.shape).reshape(len(scope), -1), values.ravel()])
        codes = self.shared(np.ones(len(rows), dtype=np.uint8))
        return SparseTable([*scope, result], self.crisp, self.shared(rows.astype(np.intp)), codes)

    def table(self, scope: Sequence[Variable], levels: Iterable[Level], codes: Array) -> Table:
        if len(scope) > 2:  # A solver copies such a table for each use.
            self.spend(sizes.memory(codes.size, len(scope)))
        palette = self.palette(levels)
        return Table(scope, palette, self.shared(codes.astype(np.min_scalar_type(len(palette)))))

    def shared(self, array: Array) -> Array:
        """One array for all that are equal."""
        if array.dtype.hasobject:
            return self._shared.setdefault(tuple(array.tolist()), array)
        data = array.tobytes()
        if (identity := (data, array.dtype, array.shape)) not in self._shared:
            self.spend(len(data))
            self._shared[identity] = np.frombuffer(data, array.dtype).reshape(array.shape)
        return self._shared[identity]

    def spend(self, memory: int) -> None:
        self._spare_bytes -= memory
        if self._spare_bytes < 0:
            raise limits.exceeded("memory", "decomposing the formulas")
