"""The variables of one box, and the options that its hard constraints leave."""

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
            raise UnsupportedError
        if len(steps) > 1 or any(step < 0 for step in steps):
            raise UnsupportedError
        self.first, self.step = finite(domain[0]), next(iter(steps), None)
        """The step is None for a variable with one value."""

    def edge(self, place: int) -> Finite:
        return self.offset + self.first + place * (self.step or 0)


class BoxGeometry:
    """First gather the variables and sizes, then call `list_modes`, then add the constraints."""

    def __init__(self, x: Coordinate, y: Coordinate) -> None:
        self.coordinates = x, y
        self.mode_variables: list[Variable] = []
        self.sizes: list[tuple[int, Operand, Operand]] = []
        """A sheet, and the box's width and height there."""

    def list_modes(self, semiring: Semiring) -> None:
        if math.prod(variable.size for variable in self.mode_variables) > _MOST_MODES:
            raise UnsupportedError
        self.modes = Modes.every(self.mode_variables, semiring)
        self.allowed = np.ones(self.modes.count, dtype=bool)
        self.costs: dict[int, list[float]] = {}
        """By criterion and mode."""
        self._lows = [[0] * self.modes.count for _ in self.coordinates]
        self._highs = [[own.variable.size - 1] * self.modes.count for own in self.coordinates]

    def require(self, literals: Sequence[Literal]) -> None:
        """A clause on the mode variables."""
        self.allowed &= self._holds(literals)

    def _holds(self, literals: Sequence[Literal]) -> list[bool]:
        truths = [[False] * self.modes.count, *map(self.modes.truths, literals)]
        return list(map(any, zip(*truths, strict=True)))

    def limit(self, side: Inequality, unless: Sequence[Literal]) -> None:
        """An inequality on one position variable and on the mode variables."""
        axes = {own.variable: axis for axis, own in enumerate(self.coordinates)}
        placed = [
            atom for atom in side.coefficients if not axes.keys().isdisjoint(variables_of(atom))
        ]
        if len(placed) != 1 or not (variable := placed[0].variable):
            raise UnsupportedError
        axis, weight = axes[variable], side.coefficients[placed[0]]
        own, lows, highs = self.coordinates[axis], self._lows[axis], self._highs[axis]
        rests = [side.constant + weight * own.first] * self.modes.count
        for atom, factor in side.coefficients.items():
            if atom is not placed[0]:
                pairs = zip(rests, self.modes.values(atom), strict=True)
                rests = [rest + factor * finite(value) for rest, value in pairs]
        slope = weight * (own.step or 1)
        for mode, (rest, is_exempt) in enumerate(zip(rests, self._holds(unless), strict=True)):
            if not is_exempt and slope > 0:
                highs[mode] = min(highs[mode], -rest // slope)
            elif not is_exempt:
                lows[mode] = max(lows[mode], -(-rest // -slope))

    def add_costs(self, criterion: int, costs: Sequence[float]) -> None:
        so_far = self.costs.get(criterion, [0.0] * self.modes.count)
        self.costs[criterion] = [old + new for old, new in zip(so_far, costs, strict=True)]

    def options(self, steps: Sequence[Finite]) -> Iterator[BoxOption]:
        """Without their costs. `steps` has the step of each axis."""
        present: dict[int, tuple[int, int, int]] = {}
        for sheet, *size in self.sizes:
            widths, heights = map(self.modes.values, size)
            for mode in [at for at, width in enumerate(widths) if width and self.allowed[at]]:
                width, height = finite(widths[mode]), finite(heights[mode])
                if width > 0 and height > 0:
                    if mode in present:
                        raise UnsupportedError
                    present[mode] = sheet, -(-width // steps[0]), -(-height // steps[1])
        for mode in np.flatnonzero(self.allowed).tolist():
            (x, y), (last_x, last_y) = ((a[mode], b[mode]) for a, b in (self._lows, self._highs))
            if x <= last_x and y <= last_y:
                sheet, width, height = present.get(mode, (ABSENT, 0, 0))
                right, top = last_x - x + width, last_y - y + height
                yield BoxOption(sheet, width, height, right, top, 0, mode, (x, y))
