"""Collects the variables of one box, and finds the placements that its hard constraints allow.

A mode is an assignment of the box's variables other than x and y. A sheet is a bin to pack into.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite, all_finite
from scspl.core import Variable
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, variables_of
from scspl.semirings import Semiring
from scspl.solvers.anytime.packing.model import ABSENT, BoxOption
from scspl.solvers.anytime.readers import holds_by_mode, sum_by_mode
from scspl.transform.detection.inequalities import Inequality
from scspl.transform.detection.modes import Modes

_MOST_MODES = 20_000


class Coordinate:
    """One edge of a box: a variable whose values rise in equal steps, plus a constant."""

    def __init__(self, variable: Variable, offset: Finite) -> None:
        self.variable, self.offset = variable, offset
        domain, steps = variable.domain, set[Finite]()
        if isinstance(domain, range):
            steps = {domain.step} if variable.size > 1 else steps
        elif all_finite(domain):
            steps = {finite(b) - finite(a) for a, b in pairwise(domain)}
        else:
            raise UnsupportedError("needs numeric positions")
        if len(steps) > 1 or any(step < 0 for step in steps):
            raise UnsupportedError("needs positions that rise in equal steps")
        self.first, self.step = finite(domain[0]), next(iter(steps), None)
        """The step is None for a variable with one value."""

    def edge(self, index: int) -> Finite:
        return self.offset + self.first + index * (self.step or 0)


class BoxGeometry:
    """Fill `mode_variables` and `sizes`, then call `list_modes`, and then add the constraints."""

    def __init__(self, x: Coordinate, y: Coordinate) -> None:
        self.coordinates = x, y
        self.mode_variables: list[Variable] = []
        self.sizes: list[tuple[int, Operand, Operand]] = []
        """A sheet, and the box's width and height there."""

    def list_modes(self, semiring: Semiring) -> None:
        if math.prod(variable.size for variable in self.mode_variables) > _MOST_MODES:
            raise UnsupportedError("needs boxes with fewer modes")
        self.modes = Modes.every(self.mode_variables, semiring)
        self.allowed = np.ones(self.modes.count, dtype=bool)
        self.costs: dict[int, list[float]] = {}
        """By criterion and mode."""
        self._lows = [[0] * self.modes.count for _ in self.coordinates]
        self._highs = [[c.variable.size - 1] * self.modes.count for c in self.coordinates]

    def require(self, literals: Sequence[Literal]) -> None:
        """Add a clause on the mode variables."""
        self.allowed &= holds_by_mode(self.modes, literals)

    def limit(self, side: Inequality, unless: Sequence[Literal]) -> None:
        """Add an inequality on one position and on the mode variables, unless a literal holds."""
        axes = {coordinate.variable: axis for axis, coordinate in enumerate(self.coordinates)}
        atoms = dict(side.coefficients)
        on_position = [atom for atom in atoms if not axes.keys().isdisjoint(variables_of(atom))]
        if len(on_position) != 1 or not (variable := on_position[0].variable):
            raise UnsupportedError("needs a limit on exactly one position variable")
        axis, weight = axes[variable], atoms.pop(on_position[0])
        coordinate, lows, highs = self.coordinates[axis], self._lows[axis], self._highs[axis]
        rests = sum_by_mode(self.modes, side.constant + weight * coordinate.first, atoms)
        slope, exempt = weight * (coordinate.step or 1), holds_by_mode(self.modes, unless)
        for mode, rest in enumerate(rests):
            if not exempt[mode] and slope > 0:
                highs[mode] = min(highs[mode], -rest // slope)
            elif not exempt[mode]:
                lows[mode] = max(lows[mode], -(-rest // -slope))

    def add_costs(self, criterion: int, costs: Sequence[float]) -> None:
        so_far = self.costs.get(criterion, [0.0] * self.modes.count)
        self.costs[criterion] = [old + new for old, new in zip(so_far, costs, strict=True)]

    def options(self, steps: Sequence[Finite]) -> Iterator[BoxOption]:
        """Each allowed mode with its size and position limits, in grid steps, and with the cost 0.
        `steps` has the grid step of each axis. In a mode with no area, the box is `ABSENT`."""
        present: dict[int, tuple[int, int, int]] = {}
        for sheet, *size in self.sizes:
            widths, heights = map(self.modes.values, size)
            for mode in [at for at, width in enumerate(widths) if width and self.allowed[at]]:
                width, height = finite(widths[mode]), finite(heights[mode])
                if width > 0 and height > 0:
                    if mode in present:
                        raise UnsupportedError("needs each box on one sheet at a time")
                    present[mode] = sheet, -(-width // steps[0]), -(-height // steps[1])
        for mode in np.flatnonzero(self.allowed).tolist():
            (x, y), (last_x, last_y) = ((a[mode], b[mode]) for a, b in (self._lows, self._highs))
            if x <= last_x and y <= last_y:
                sheet, width, height = present.get(mode, (ABSENT, 0, 0))
                right, top = last_x - x + width, last_y - y + height
                yield BoxOption(sheet, width, height, right, top, 0, mode, (x, y))
