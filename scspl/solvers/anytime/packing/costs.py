"""Reads the soft constraints of a packing.

A cost may depend on the modes of the boxes (their variables other than x and y), on the width and
height of the packing, and on the sheets (bins) in use. Any other cost raises `UnsupportedError`.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from scspl.base.errors import UnsupportedError
from scspl.core import Constraint, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.terms import Operand, Term, variables_of
from scspl.encoding.criteria import components
from scspl.semirings import Semiring
from scspl.solvers.anytime.graph.criteria import CostCriterion
from scspl.solvers.anytime.packing.geometry import BoxGeometry
from scspl.solvers.anytime.readers import levels_by_mode
from scspl.transform.detection.inequalities import cached_form
from scspl.transform.laws import cost_sign


class PackingCosts:
    """Adds the costs of modes to the boxes, and checks the form of the other costs."""

    def __init__(
        self, semiring: Semiring, criteria: Sequence[CostCriterion],
        owners: Mapping[Variable, BoxGeometry],
    ) -> None:  # fmt: skip
        self.semiring, self.criteria, self.owners = semiring, criteria, owners
        self.dependents: set[Variable] = set()
        """The variables in the costs that belong to no box."""
        self.counts_sheets = False

    def read(self, constraint: Constraint) -> None:
        if isinstance(constraint, Expression) and not constraint.total:
            raise UnsupportedError("needs costs that are always defined")
        if box := self._box_of_modes(constraint.scope):
            self._read_modes(constraint, box)
        elif constraint.scope:
            if not isinstance(constraint, Expression) or constraint.changes:
                raise UnsupportedError("needs a plain formula as a cost on several boxes")
            self._read_formula(constraint.term)

    def _box_of_modes(self, variables: Sequence[Variable]) -> BoxGeometry | None:
        """The box whose mode variables include all of these."""
        box = self.owners.get(variables[0]) if variables else None
        return box if box and all(v in box.modes.columns for v in variables) else None

    def _read_modes(self, constraint: Constraint, box: BoxGeometry) -> None:
        levels = [components(self.semiring, at) for at in levels_by_mode(box.modes, constraint)]
        for at, criterion in enumerate(self.criteria):
            costs = [criterion.costs_of_level(level[at])[0] for level in levels]
            box.allowed &= [cost < math.inf for cost in costs]
            if len(set(costs) - {math.inf}) > 1:
                # In a max-min criterion, the sum of these costs only guides the search.
                box.add_costs(at, costs)

    def _read_formula(self, term: Term) -> None:
        count = len(self.criteria)
        parts = patterns.tuple_parts(term) or ()
        is_tuple = len(parts) == count > 1
        for at, part in enumerate(parts if is_tuple else [term]):
            sign = cost_sign(self.criteria[at].base) if is_tuple or count == 1 else 0
            if type(part) is not Term or not sign or not part.type.numeric:
                self.check_global_term(part)
                continue
            for atom, weight in cached_form(part, {})[1].items():
                if box := self._box_of_modes(variables_of(atom)):
                    values = box.modes.values(atom)
                    box.add_costs(at, [float(sign * weight * finite(value)) for value in values])
                elif sign * weight < 0:
                    raise UnsupportedError("needs costs that rise with the size of the packing")
                else:
                    self.check_global_term(atom)

    def check_global_term(self, root: Operand) -> None:
        """Check a term of the whole packing. A position may occur only in an operand of a `max`
        that belongs to one box. A mode may also occur in a test of whether a sheet is used."""
        stack, seen = [(root, False, False)], set()
        while stack:
            term, is_in_maximum, is_in_test = entry = stack.pop()
            if type(term) is not Term or entry in seen:
                continue
            seen.add(entry)
            variables = variables_of(term)
            boxes = {self.owners.get(variable) for variable in variables}
            if boxes <= {None}:
                self.dependents.update(variables)
            elif len(boxes) > 1:
                is_maximum = bool(patterns.maximum_operands(term))
                is_test = bool(patterns.as_junction(term) or patterns.counted_conditions(term))
                stack += [(operand, is_maximum, is_test) for operand in term.arguments]
            elif self._box_of_modes(variables) and (is_in_maximum or is_in_test):
                self.counts_sheets = True
            elif not is_in_maximum:
                raise UnsupportedError("supports positions in costs only within a `max`")


def mode_costs(boxes: Sequence[BoxGeometry], modes: Sequence[Sequence[int]]) -> list[list[float]]:
    """A single cost for each of these modes of each box, weighted so that earlier criteria outweigh
    later criteria. The cheapest mode of each box costs 0."""
    totals = [[0.0] * len(box_modes) for box_modes in modes]
    for at in sorted({at for box in boxes for at in box.costs}, reverse=True):
        rows = [
            [box.costs[at][mode] if at in box.costs else 0 for mode in box_modes]
            for box, box_modes in zip(boxes, modes, strict=True)
        ]
        distinct = sorted({cost - low for row in rows for low in [min(row)] for cost in row})
        unit = min((b - a for a, b in pairwise(distinct)), default=1)
        weight = (1 + sum(max(row) - min(row) for row in totals)) / unit
        totals = [
            [old + weight * new for old, new in zip(*pair, strict=True)]
            for pair in zip(totals, rows, strict=True)
        ]
    return [[cost - low for cost in row] for row in totals for low in [min(row)]]
