"""`Views`: how finite-domain variables, and tables over them, appear in a flat model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from scspl.base.numbers import Finite, all_finite
from scspl.core import Variable
from scspl.core.expressions.constants import Evaluated
from scspl.core.expressions.kinds import finite
from scspl.flat.constraints import Enforcement
from scspl.flat.expressions import LinearExpression
from scspl.flat.model import FlatModel, Polarity
from scspl.semirings.coding import Array


class TermTable(NamedTuple):
    """A term's value at each tuple of some variables is `palette[codes[tuple]]`."""

    scope: tuple[Variable, ...]
    palette: Sequence[Evaluated]
    """The distinct values, which may include failures."""
    codes: Array


class Views(ABC):
    """Gives literals and linear expressions for a `Variable`, whose values may be of any kind.

    Each view is created when it is first needed. In the methods for tables, `marks`, `numbers` and
    `positions` have one entry for each value in the table's palette.
    """

    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self._steps: dict[int, tuple[Variable, Finite | None]] = {}

    @abstractmethod
    def adopt(self, variable: Variable, view: Sequence[int] | LinearExpression) -> Variable:
        """Define a new variable by existing literals for its values, or by its position."""

    @abstractmethod
    def has_literals(self, variable: Variable) -> bool:
        """Whether `literals` would add no constraint to the model."""

    @abstractmethod
    def literals(self, variable: Variable) -> Sequence[int]:
        """For each value, a literal that is true if and only if the variable has that value."""

    @abstractmethod
    def position(self, variable: Variable) -> LinearExpression:
        """The position of the variable's value in its domain, from 0."""

    @abstractmethod
    def function(self, variable: Variable, numbers: Sequence[Finite]) -> LinearExpression:
        """The expression that is `numbers[k]` where the variable has its k-th value."""

    @abstractmethod
    def among(self, variable: Variable, marks: Array) -> int:
        """A literal that is true if and only if the position of the variable's value is marked."""

    @abstractmethod
    def forbid(self, table: TermTable, marks: Array, enforcement: Enforcement) -> None:
        """Require that the table's value is not marked."""

    @abstractmethod
    def table_literal(self, table: TermTable, marks: Array) -> int:
        """A literal that is true if and only if the table's value is marked."""

    @abstractmethod
    def table_number(
        self, table: TermTable, numbers: Sequence[Finite], polarity: Polarity
    ) -> LinearExpression:
        """The number that belongs to the table's value."""

    @abstractmethod
    def table_variable(self, table: TermTable, variable: Variable, positions: Array) -> None:
        """Define a new variable by the position that belongs to the table's value."""

    def step(self, variable: Variable) -> Finite | None:
        """The difference between consecutive values, if they are evenly spaced numbers."""
        domain = variable.domain
        if isinstance(domain, range):
            return 1
        if id(domain) not in self._steps:
            gaps = {b - a for a, b in pairwise(domain)} if all_finite(domain) else {0, 1}
            # Storing the variable keeps its domain alive, so that the id is not reused.
            self._steps[id(domain)] = variable, None if len(gaps) > 1 else max(gaps, default=1)
        return self._steps[id(domain)][1]

    def number(self, variable: Variable) -> LinearExpression:
        """The value of a variable whose values are finite numbers."""
        if (step := self.step(variable)) is None:
            return self.function(variable, list(map(finite, variable.domain)))
        return self.position(variable).times(step).plus(finite(variable.domain[0]))
