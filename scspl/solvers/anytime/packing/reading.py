"""Reads a problem as a `PackingModel`, from the boxes that `transform.detection` finds.

A sheet is the area of one `no_overlap` of boxes. A mode of a box is an assignment of its variables
other than x and y, such as its rotation; an option is an allowed mode with its size and cost. A
dependent variable, such as the length of a strip, belongs to no box.

A part that the model cannot express raises `UnsupportedError`, and general local search is used.
"""

from collections import defaultdict
from collections.abc import Sequence

from scspl.base.budget import timed
from scspl.base.collector import collector_paused
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite
from scspl.core import Problem, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.linear_forms import LinearForm
from scspl.core.expressions.patterns import Literal
from scspl.core.expressions.terms import Operand, Term, variables_of
from scspl.core.globals import no_overlap_2d
from scspl.core.globals.tasks import grouped
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.packing.costs import PackingCosts, mode_costs
from scspl.solvers.anytime.packing.dependents import DependentVariables
from scspl.solvers.anytime.packing.geometry import BoxGeometry, Coordinate
from scspl.solvers.anytime.packing.model import ABSENT, Box, Obstacle, PackingModel
from scspl.solvers.anytime.readers import clause_variables, readable_criteria, simpler_clauses
from scspl.transform.detection import with_globals
from scspl.transform.detection.boxes import may_be_packing
from scspl.transform.detection.inequalities import KnownForms, cached_form, inequality
from scspl.transform.detection.schedules import DetectedSchedule

_LONGEST = 2**60
"""The limit on coordinates, as the engine adds two of them in 64 bits."""


@collector_paused()
def read_packing(problem: Problem) -> PackingModel | None:
    """None unless the whole problem fits a `PackingModel`."""
    if not (criteria := readable_criteria(problem)) or not may_be_packing(problem):
        return None
    detected = with_globals(problem, every_solution=False).schedule
    if not detected or detected.machines:
        return None
    try:
        return _PackingReader(problem, criteria, detected).model()
    except (UnsupportedError, OverflowError):
        return None


class _PackingReader:
    def __init__(
        self, problem: Problem, criteria: Sequence[CostCriterion], detected: DetectedSchedule
    ) -> None:
        self.problem, self.criteria, self.detected = problem, criteria, detected
        self.factory = TermFactory()
        self.forms: KnownForms = {}
        self.boxes: list[BoxGeometry] = []
        self.owners: dict[Variable, BoxGeometry] = {}
        self.dependents = DependentVariables(problem.semiring)
        self.costs = PackingCosts(problem.semiring, criteria, self.owners)
        self.sheet_count = 0
        self.fixed: list[tuple[int, Sequence[Finite]]] = []
        """A sheet, and the x, width, y and height of a box whose parts are all constants."""
        self.corners: dict[int, tuple[Finite, Finite]] = {}
        """The lower left corner of each sheet that a box can use."""

    def model(self) -> PackingModel:
        """Read the sheets, give each variable to a box, and then read the clauses and costs."""
        written = []
        for clause in timed(self.detected.clauses):
            sheet = patterns.global_arguments(clause.required, no_overlap_2d.OPERATOR)
            if sheet is not None:
                self._read_sheet(sheet)
            else:
                written.append(clause.literals)
        if not self.boxes:
            raise UnsupportedError("needs a box with a variable position")
        clauses = [part for c in timed(written) for part in simpler_clauses(c, self.factory)]
        self._assign_mode_variables(clauses)
        for box in timed(self.boxes):
            box.list_modes(self.problem.semiring)
        for literals in timed(clauses):
            self._read_clause(literals)
        for constraint in timed(self.detected.others):  # The soft constraints.
            self.costs.read(constraint)
        dependents = self.dependents
        # Each dependent variable in a cost must get its value from a clause or an equation.
        if not self.costs.dependents <= dependents.ascending.keys():
            raise UnsupportedError("needs a constraint on each variable in a cost")
        if self.costs.counts_sheets and self.sheet_count == 1:
            raise UnsupportedError("supports costs on sheets only if there are several")
        soft = self.problem.with_constraints(self.detected.others)
        steps = self._step(0), self._step(1)
        boxes, obstacles = self._finished_boxes(steps), self._obstacles(steps)
        model = PackingModel(soft, self.criteria, boxes, obstacles, dependents)
        return model.with_goal(self.costs.counts_sheets)

    def _read_sheet(self, arguments: Sequence[Operand]) -> None:
        """Read one `no_overlap` of boxes. A box is known by its position variables."""
        for x, width, y, height in timed(grouped(arguments, 4)):
            if Term not in map(type, parts := (x, width, y, height)):
                self.fixed.append((self.sheet_count, list(map(finite, parts))))
                continue
            edges = [self._edge(x), self._edge(y)]
            if not (box := self.owners.get(edges[0][0])):
                self.boxes.append(box := BoxGeometry(*(Coordinate(*edge) for edge in edges)))
                for variable, _ in edges:
                    if self.owners.setdefault(variable, box) is not box:
                        raise UnsupportedError("needs separate position variables for each box")
            known = [(c.variable, c.offset) for c in box.coordinates]
            if edges != known or edges[0][0] is edges[1][0]:
                raise UnsupportedError("needs the same two position variables on each sheet")
            box.sizes.append((self.sheet_count, width, height))
            for variable in (*variables_of(width), *variables_of(height)):
                if variable not in box.mode_variables:
                    self._add_mode_variable(variable, box)
        self.sheet_count += 1

    def _edge(self, position: Operand) -> tuple[Variable, Finite]:
        if type(position) is Term:
            constant, atoms = cached_form(position, self.forms)
            if list(atoms.values()) == [1] and (variable := next(iter(atoms)).variable):
                return variable, constant
        raise UnsupportedError("needs positions of the form `variable + constant`")

    def _add_mode_variable(self, variable: Variable, box: BoxGeometry) -> None:
        if variable in self.owners:
            raise UnsupportedError("needs separate variables for the size of each box")
        self.owners[variable] = box
        box.mode_variables.append(variable)

    def _assign_mode_variables(self, clauses: Sequence[Sequence[Literal]]) -> None:
        """A variable that shares its clauses with only one box belongs to that box."""
        met: dict[Variable, set[BoxGeometry]] = defaultdict(set)
        for literals in timed(clauses):
            variables = clause_variables(literals)
            boxes = {self.owners[v] for v in variables if v in self.owners}
            for variable in variables:
                if variable not in self.owners:
                    met[variable] |= boxes
        for variable, boxes in met.items():
            if len(boxes) == 1:
                self._add_mode_variable(variable, boxes.pop())

    def _read_clause(self, literals: Sequence[Literal]) -> None:
        """Classify a hard clause. With several boxes, it must define a dependent variable. With one
        box, it limits the box's position or its modes."""
        variables = clause_variables(literals)
        boxes = {self.owners[v] for v in variables if v in self.owners}
        dependent = [v for v in variables if v not in self.owners]
        if len(boxes) > 1:
            self._read_definition(literals, dependent)
            return
        if dependent or not boxes:
            self.dependents.add_clause(literals, dependent)
        for box in boxes:
            positions = {coordinate.variable for coordinate in box.coordinates}
            limits = [p for p in literals if not positions.isdisjoint(variables_of(p.term))]
            if limits:
                self._read_limit(box, limits, [p for p in literals if p not in limits])
            elif dependent:
                # The clause links a mode to a dependent variable, as in `sheet[p] <= used`.
                self.costs.counts_sheets = True
            else:
                box.require(literals)

    def _read_limit(self, box: BoxGeometry, limits: list[Literal], unless: list[Literal]) -> None:
        """Read the clause `limits or unless`, where `limits` must be one inequality on the box's
        position. A dependent variable is replaced by its upper bound, the weakest limit."""
        side = inequality(limits[0], self.forms)
        has_dependent_guard = any(v not in self.owners for v in clause_variables(unless))
        if not side or len(limits) > 1 or has_dependent_guard:
            raise UnsupportedError("needs one inequality as a limit on a position")
        constant, atoms = side.constant, {}
        for atom, weight in side.coefficients.items():
            if all(variable in self.owners for variable in variables_of(atom)):
                atoms[atom] = weight
            elif atom.variable and weight < 0:
                constant += weight * atom.type.high
            else:
                raise UnsupportedError("needs dependent variables to be upper limits")
        box.limit(LinearForm(constant, atoms), unless)

    def _read_definition(self, literals: Sequence[Literal], dependent: Sequence[Variable]) -> None:
        """Read an equation such as `length == max(y[p] + h[p] for p in P)`."""
        term, truth = literals[0]
        sides = patterns.as_equation(term) if truth and len(literals) == 1 else None
        if sides is None or len(dependent) != 1:
            raise UnsupportedError("needs an equation that defines one variable")
        name, value = sorted(sides, key=lambda side: len(variables_of(side)))
        variable, definitions = dependent[0], self.dependents.definitions
        if type(name) is not Term or name.variable is not variable or variable in definitions:
            raise UnsupportedError("needs an equation that defines a new variable")
        assert type(value) is Term  # The clause has variables of boxes.
        if variable in variables_of(value) or not (value.type.numeric or value.type.logical):
            raise UnsupportedError("needs a numeric definition that is not recursive")
        self.costs.check_global_term(value)
        self.dependents.define(variable, value)
        # The upper bound of the variable also limits each operand of its `max`.
        for part in patterns.maximum_operands(value) or ():
            if _is_linear(part, self.forms):
                limit = self.factory.value(value.span, "<=", part, name)
                self._read_clause((Literal(limit, True),))

    def _step(self, axis: int) -> Finite:
        """The distance between consecutive positions on this axis. All boxes must share it."""
        distinct = {step for box in self.boxes if (step := box.coordinates[axis].step)}
        if len(distinct) > 1:
            raise UnsupportedError("needs positions on one grid")
        return distinct.pop() if distinct else 1

    def _obstacles(self, steps: Sequence[Finite]) -> list[Obstacle]:
        """The fixed boxes, rounded outwards to whole steps."""
        obstacles = []
        for sheet, (x, width, y, height) in self.fixed:
            if width > 0 and height > 0 and sheet in self.corners:
                x, y = x - self.corners[sheet][0], y - self.corners[sheet][1]
                right, top = -((-x - width) // steps[0]), -((-y - height) // steps[1])
                edges = x // steps[0], y // steps[1], right, top
                obstacles.append(Obstacle(sheet, *(max(-1, min(e, _LONGEST)) for e in edges)))
        return obstacles

    def _finished_boxes(self, steps: Sequence[Finite]) -> list[Box]:
        options = [list(box.options(steps)) for box in timed(self.boxes)]
        if not all(options):
            raise UnsupportedError("needs an allowed mode for each box")
        costs = mode_costs(self.boxes, [[option.mode for option in row] for row in options])
        boxes = []
        for box, row, row_costs in timed(zip(self.boxes, options, costs, strict=True)):
            x, y = box.coordinates
            for option in (option for option in row if option.sheet != ABSENT):
                corner = x.edge(option.origin[0]), y.edge(option.origin[1])
                if self.corners.setdefault(option.sheet, corner) != corner:
                    raise UnsupportedError("needs the same least position for a sheet's boxes")
                if max(option.right, option.top) >= _LONGEST:
                    raise UnsupportedError("needs smaller sheets")
            costed = [o._replace(cost=cost) for o, cost in zip(row, row_costs, strict=True)]
            costed.sort(key=lambda option: option.cost)
            boxes.append(Box(x.variable, y.variable, box.modes, costed, box.costs))
        return boxes


def _is_linear(operand: Operand, forms: KnownForms) -> bool:
    """Whether some variable occurs as a term of the sum, and not within another operation."""
    return type(operand) is Term and any(atom.variable for atom in cached_form(operand, forms)[1])
