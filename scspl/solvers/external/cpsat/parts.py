"""What the constraints give to the level, beside the hard conditions: tables, and amounts."""

from typing import NamedTuple

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.core import Problem, SparseTable, Table, Variable
from scspl.core.expressions.formula import Expression
from scspl.core.palette import Palettes
from scspl.encoding.criteria import factors
from scspl.semirings import Level, components_of
from scspl.solvers.external.cpsat.affine import FALSE, Affine
from scspl.solvers.external.cpsat.formulas import Formulas
from scspl.solvers.external.cpsat.model import Model

_PAIR = np.arange(2)


class Amount(NamedTuple):
    """A part of one criterion that is a number, held as the level's `sort_key`: lower is better."""

    at: int
    key: Affine
    stand_in: int
    """The number of a table with its lowest, its next and its highest level, for the scale."""


class Parts:
    """Those of the level. A table may be on new variables, which the model ties to the others."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.semiring, self.model = problem.semiring, model
        self.factors = factors(problem.semiring)
        expressions = [c for c in problem.constraints if isinstance(c, Expression)]
        ambients = {e.context.ambient for e in expressions}
        if len(ambients) > 1:
            raise UnsupportedError("needs all formulas to come from one model")
        self.encoder = Formulas(model, next(iter(ambients), None), (e.term for e in expressions))
        self.views = self.encoder.views
        self.tables: list[Table | SparseTable] = []
        self.amounts: list[Amount] = []
        self._palette = Palettes()
        self.lost: dict[int, int] = {}
        """For some criteria, the literal that holds if an amount is `forbidden` in it."""

    def table(self, scope: tuple[Variable, ...], levels: list[Level], codes: np.ndarray) -> None:
        palette = self._palette(levels)
        self.tables.append(Table(scope, palette, codes))

    def constant(self, level: Level) -> None:
        if level != self.semiring.one:
            self.table((), [level], np.zeros((), dtype=np.uint8))

    def switch(self, literal: int, off: Level, on: Level) -> None:
        variable = self.views.adopt(Variable("", range(2)), [~literal, literal])
        self.table((variable,), [off, on], _PAIR)

    def embedded(self, at: int, part: Level) -> Level:
        if not self.factors[1:]:
            return part
        one = components_of(self.semiring.one)
        return self.semiring.coerce((*one[:at], part, *one[at + 1 :]))

    def lost_literal(self, at: int) -> int:
        level = self.embedded(at, self.factors[at].zero)
        if level == self.semiring.zero:
            return FALSE
        if at not in self.lost:
            self.lost[at] = self.model.boolean()
            self.switch(self.lost[at], self.semiring.one, level)
        return self.lost[at]
