"""A packing problem as plain numbers: boxes, sheets and obstacles.

Each `no_overlap` of boxes is a sheet. Coordinates count the steps of the position variables from
the sheet's lower left corner, and sizes are rounded up to whole steps.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from scspl.base.errors import UnsupportedError
from scspl.core import Assignment, Problem, Variable
from scspl.encoding.criteria import components
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.packing.dependents import DependentVariables
from scspl.solvers.anytime.readers import find_mode
from scspl.solvers.anytime.structures import CostedAssignment
from scspl.transform.detection.modes import Modes

ABSENT = -1
"""The sheet of a box that is left out."""

Size = tuple[int, int]
"""A width and a height."""


class BoxOption(NamedTuple):
    """A box in one of its modes, such as turned and on the second sheet."""

    sheet: int
    width: int
    height: int
    right: int
    top: int
    """`right` and `top` limit how far the box may reach."""
    cost: float
    """The extra cost over the box's cheapest option."""
    mode: int
    origin: tuple[int, int]
    """The indices in the domains of the two position variables that stand for (0, 0)."""

    @property
    def area(self) -> int:
        return self.width * self.height

    def transposed(self) -> "BoxOption":
        sheet, width, height, right, top, cost, mode, (x, y) = self
        return BoxOption(sheet, height, width, top, right, cost, mode, (y, x))


@dataclass
class Box:
    """A box with its two position variables. A mode is one combination of its other variables."""

    x: Variable
    y: Variable
    modes: Modes
    options: list[BoxOption]
    """Every mode that the hard constraints allow, the cheapest first."""
    mode_costs: Mapping[int, Sequence[float]]
    """By criterion and mode."""

    def weighted(self, weights: Sequence[float]) -> "Box":
        """The box with a weighted sum of the criteria as the cost of each option."""
        rows = self.mode_costs.items()
        costs = [sum(weights[at] * row[o.mode] for at, row in rows) for o in self.options]
        least, pairs = min(costs), zip(self.options, costs, strict=True)
        options = [option._replace(cost=cost - least) for option, cost in pairs]
        return replace(self, options=sorted(options, key=lambda option: option.cost))

    @cached_property
    def absent_option(self) -> BoxOption | None:
        """The cheapest way to leave the box out; None if the box is required."""
        return next((option for option in self.options if option.sheet == ABSENT), None)

    @cached_property
    def options_by_sheet(self) -> dict[int, list[BoxOption]]:
        """The cheapest option of each shape, unless leaving the box out is cheaper."""
        shapes: dict[int, dict[tuple[int, ...], BoxOption]] = {}
        absent = self.absent_option
        for option in self.options:
            if option.sheet != ABSENT and (not absent or option.cost < absent.cost):
                shape = option.width, option.height, option.right, option.top
                shapes.setdefault(option.sheet, {}).setdefault(shape, option)
        return {sheet: list(row.values()) for sheet, row in shapes.items()}

    @cached_property
    def smallest(self) -> BoxOption:
        """Of `options_by_sheet`, the option with the least area, and then the least height."""
        options = [o for row in self.options_by_sheet.values() for o in row] or self.options
        return min(options, key=lambda option: (option.area, option.height))


class Obstacle(NamedTuple):
    """A box at a fixed position, such as a flaw in a sheet."""

    sheet: int
    x: int
    y: int
    right: int
    top: int

    def overlaps(self, x: int, y: int, right: int, top: int) -> bool:
        return self.x < right and x < self.right and self.y < top and y < self.top

    def transposed(self) -> "Obstacle":
        return Obstacle(self.sheet, self.y, self.x, self.top, self.right)


class PlacedBox(NamedTuple):
    option: BoxOption
    x: int = 0
    y: int = 0


Packing = Sequence[PlacedBox]


class PackingGoal(NamedTuple):
    """Which quantities the cost rises with, besides the costs of the options."""

    width: bool = False
    height: bool = False
    sheets: bool = False


@dataclass
class PackingModel:
    costs: Problem
    """The problem's variables, and only its soft constraints."""
    criteria: Sequence[CostCriterion]
    boxes: Sequence[Box]
    obstacles: Sequence[Obstacle]
    dependents: DependentVariables
    goal: PackingGoal = field(default_factory=PackingGoal)

    def with_goal(self, counts_sheets: bool) -> "PackingModel":
        """Find out whether the cost rises with the width and with the height. Sheets are filled
        from the bottom, so the axes are exchanged if only the width counts."""
        width, height = self._cost_rises_along(0), self._cost_rises_along(1)
        if height or not width:
            return replace(self, goal=PackingGoal(width, height, counts_sheets))
        boxes = [
            replace(box, x=box.y, y=box.x, options=[option.transposed() for option in box.options])
            for box in self.boxes
        ]
        goal = PackingGoal(height=True, sheets=counts_sheets)
        obstacles = [obstacle.transposed() for obstacle in self.obstacles]
        return replace(self, boxes=boxes, obstacles=obstacles, goal=goal)

    def _cost_rises_along(self, axis: int) -> bool:
        """Compare the costs with all boxes at the near side of their sheets and at the far side."""
        near, far = [], []
        for box in self.boxes:
            option = min(box.options, key=lambda o: (o.sheet == ABSENT, (o.width, o.height)[axis]))
            x, y = option.right - option.width, option.top - option.height
            near.append(PlacedBox(option))
            far.append(PlacedBox(option, y=y) if axis else PlacedBox(option, x=x))
        before, after = (self.costs_of(self.assignment(packing)[0]) for packing in (near, far))
        if after < before:
            raise UnsupportedError("needs costs that rise with the size of the packing")
        return after > before

    @cached_property
    def sheets(self) -> list[Size]:
        options = [option for box in self.boxes for option in box.options if option.sheet != ABSENT]
        sizes = [(0, 0)] * (1 + max((option.sheet for option in options), default=0))
        for option in options:
            width, height = sizes[option.sheet]
            sizes[option.sheet] = max(width, option.right), max(height, option.top)
        return sizes

    @cached_property
    def has_option_costs(self) -> bool:
        return any(option.cost for box in self.boxes for option in box.options)

    @cached_property
    def required_area(self) -> int:
        return sum(box.smallest.area for box in self.boxes if not box.absent_option)

    def assignment(self, packing: Packing) -> tuple[Assignment, bool]:
        """Return the assignment, and whether its dependent variables meet their constraints."""
        indices = dict.fromkeys(self.costs.variables, 0)
        for box, (option, x, y) in zip(self.boxes, packing, strict=True):
            indices[box.x], indices[box.y] = option.origin[0] + x, option.origin[1] + y
            mode = box.modes.positions[:, option.mode].tolist()
            indices.update(zip(box.modes.variables, mode, strict=True))
        is_valid = self.dependents.complete(indices)
        return tuple(indices.values()), is_valid

    def scored(self, packing: Packing) -> CostedAssignment | None:
        assignment, is_valid = self.assignment(packing)
        return CostedAssignment(self.costs_of(assignment), assignment) if is_valid else None

    def costs_of(self, assignment: Assignment) -> tuple[float, ...]:
        levels = components(self.costs.semiring, self.costs.level(assignment))
        pairs = zip(self.criteria, levels, strict=True)
        return tuple(criterion.costs_of_level(level)[0] for criterion, level in pairs)

    def packing_of(self, solution: Assignment) -> Packing | None:
        """Return None if the solution uses a mode that is not among a box's options. This can
        happen if a `lex` level is forbidden only in a later criterion."""
        indices, packing = dict(zip(self.costs.variables, solution, strict=True)), []
        for box in self.boxes:
            mode = find_mode(box.modes, indices)
            if not (option := next((o for o in box.options if o.mode == mode), None)):
                return None
            x, y = option.origin
            packing.append(PlacedBox(option, indices[box.x] - x, indices[box.y] - y))
        return packing
