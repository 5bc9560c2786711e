"""The execution modes of a task, as in multi-mode scheduling.

A mode is an assignment of the few variables that choose, for example, a task's machine or speed.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from scspl.base.values import Value
from scspl.core import Variable
from scspl.core.expressions import arrays
from scspl.core.expressions.constants import Evaluated
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, post_order
from scspl.semirings import Semiring
from scspl.semirings.coding import Array

_FEW_MODES = 8
"""Up to this many modes, evaluating a term for each mode is quicker than on arrays."""


class Modes:
    def __init__(self, variables: Sequence[Variable], positions: Array, semiring: Semiring) -> None:
        self.variables, self.semiring = tuple(variables), semiring
        self.positions = positions
        """Positions in the domains, with a row for each variable and a column for each mode."""
        self.count: int = positions.shape[1]
        self.columns = dict(zip(variables, positions, strict=True))
        self._values: dict[Term, list[Value]] = {}
        self._rows: list[tuple[dict[Variable, int], dict[Term, Evaluated]]] = []
        """If there are few modes: each as an assignment, with a cache of the terms' values."""
        if self.count <= _FEW_MODES:
            self._rows = [(dict(zip(variables, p, strict=True)), {}) for p in positions.T.tolist()]

    @classmethod
    def every(cls, variables: Sequence[Variable], semiring: Semiring) -> "Modes":
        sizes = [variable.size for variable in variables]
        return cls(variables, np.indices(sizes).reshape(len(sizes), math.prod(sizes)), semiring)

    def restricted(self, kept: Array) -> "Modes":
        return Modes(self.variables, self.positions[:, kept], self.semiring)

    def values(self, operand: Operand) -> list[Value]:
        """The value in each mode. A term must be total, and have only the modes' variables."""
        if type(operand) is not Term:
            return [operand] * self.count
        if operand not in self._values:
            found: list[Evaluated]
            if self._rows:
                evaluate = partial(arrays.evaluate_one, operand)
                found = [evaluate(values, self.semiring, cache) for values, cache in self._rows]
            else:
                palette, codes = arrays.evaluate(post_order(operand), self.columns, self.semiring)
                found = [palette[code] for code in np.broadcast_to(codes, self.count).tolist()]
            self._values[operand] = found  # type: ignore[assignment]
        return self._values[operand]

    def truths(self, literal: Literal) -> list[bool]:
        """Whether the literal holds in each mode."""
        return [value is literal.truth for value in self.values(literal.term)]
