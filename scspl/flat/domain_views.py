"""Represents variables in a flat model for solvers that have finite-domain variables and tables.

A *flat variable* is an integer from 0 up, identified by its number. A *view*, such as the literal
`x == 3`, is a flat variable that is a function of one finite-domain variable. It needs no
constraint: the solver applies that function to its own variable for x.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.numbers import Finite, rational_gcd
from scspl.core import Variable
from scspl.core.constraint import grid
from scspl.flat.constraints import AllowedTuples, Enforcement, TableElement
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, fixed, of_variable, one_of
from scspl.flat.model import FlatModel, Polarity
from scspl.flat.views import TermTable, Views
from scspl.semirings.coding import Array

_CONSTANT = Variable("", range(1))


class UnaryFunction(NamedTuple):
    """A non-negative integer for each position in a variable's domain."""

    variable: Variable
    values: Array | None = None
    """None stands for the positions themselves."""

    def array(self) -> Array:
        return np.arange(self.variable.size) if self.values is None else self.values


class DomainViews(Views):
    """A variable that is a function of one other variable is an *alias*, and never reaches the
    solver. The others are *base* variables: the problem's, and those that constraints define."""

    def __init__(self, model: FlatModel) -> None:
        super().__init__(model)
        self.functions: dict[int, UnaryFunction] = {}
        """The flat variables that are views, each as a function of a base variable."""
        self._flat_variables: dict[tuple[Variable, int | None], int] = {}
        """The inverse of `functions`, with the ids of the arrays."""
        self._arrays: dict[Hashable, Array] = {}
        self._aliases: dict[Variable, UnaryFunction] = {}
        self._copies: dict[Variable, Variable] = {}
        self._code_variables: dict[Hashable, tuple[Variable, Array]] = {}

    def _base(self, variable: Variable) -> UnaryFunction:
        """The variable's position as a function of a base variable."""
        return self._aliases.get(variable) or UnaryFunction(variable)

    def adopt(self, variable: Variable, view: Sequence[int] | LinearExpression) -> Variable:
        """Define a new variable as an alias, from a literal for each value or from an expression
        for its position in its domain. That position must depend on at most one flat variable."""
        if not isinstance(view, LinearExpression):
            view = one_of(zip(view, range(variable.size), strict=True))
        if not view.coefficients:
            self._aliases[variable] = UnaryFunction(_CONSTANT, np.array([int(view.constant)]))
            return variable
        ((flat, coefficient),) = view.coefficients.items()
        if flat not in self.functions:
            if self.model.highs[flat] > self.model.sizes.values:
                return self.adopt(variable, self.model.copy(view))
            base = Variable("", range(self.model.highs[flat] + 1))
            self.functions[flat], self._flat_variables[base, None] = UnaryFunction(base), flat
        function = self.functions[flat]
        positions = function.array().astype(object) * coefficient + view.constant
        # The domain may be narrower than the flat variable's, where constraints rule the rest out.
        positions = positions.clip(0, variable.size - 1).astype(np.intp)
        self._aliases[variable] = UnaryFunction(function.variable, positions)
        return variable

    def _view(self, variable: Variable, values: Array | None) -> LinearExpression:
        """The flat variable for integers that are indexed by the variable's position."""
        base, positions = self._base(variable)
        if positions is not None:
            values = positions if values is None else values[positions]
        low, high = (0, base.size - 1) if values is None else (int(values.min()), int(values.max()))
        if low == high:
            return fixed(low)
        if values is not None:
            values = self._interned((values - low).astype(np.min_scalar_type(high - low)))
        identity = base, None if values is None else id(values)
        if identity not in self._flat_variables:
            (flat,) = self.model.integer(high - low).coefficients
            self._flat_variables[identity], self.functions[flat] = flat, UnaryFunction(base, values)
        return of_variable(self._flat_variables[identity], high - low).plus(low)

    def _interned(self, values: Array) -> Array | None:
        """One array for all equal ones, or None if the values are their own positions."""
        if np.array_equal(values, np.arange(len(values))):
            return None
        content = tuple(values) if values.dtype.hasobject else (values.tobytes(), values.dtype)
        return self._arrays.setdefault(content, values)

    def has_literals(self, variable: Variable) -> bool:
        return True

    def literals(self, variable: Variable) -> Sequence[int]:
        positions = np.arange(variable.size)
        return [self.among(variable, positions == at) for at in range(variable.size)]

    def position(self, variable: Variable) -> LinearExpression:
        return self._view(variable, None)

    def function(self, variable: Variable, numbers: Sequence[Finite]) -> LinearExpression:
        least = min(numbers)
        step = rational_gcd({number - least for number in numbers}) or 1
        steps = np.array([(number - least) // step for number in numbers], dtype=object)
        return self._view(variable, steps).times(step).plus(least)

    def among(self, variable: Variable, marks: Array) -> int:
        view = self._view(variable, marks.astype(np.uint8))
        return next(iter(view.coefficients), TRUE if view.constant else FALSE)

    def over_base_variables(
        self, scope: Sequence[Variable], entries: Array
    ) -> tuple[tuple[Variable, ...], Array]:
        """Restate a table over distinct base variables that have more than one value."""
        functions = list(map(self._base, scope))
        bases = _varying(functions)
        most = max(entries.size, self.model.sizes.subterm)
        if len(bases) > 1 and math.prod(base.size for base in bases) > most:
            functions = list(map(self._with_small_base, scope))
            bases = _varying(functions)
        axes = dict(zip(bases, grid([np.arange(base.size) for base in bases]), strict=True))
        index = tuple(function.array()[axes.get(function.variable, 0)] for function in functions)
        return bases, np.broadcast_to(entries[index], [base.size for base in bases])

    def _with_small_base(self, variable: Variable) -> UnaryFunction:
        """As `_base`, but an alias of a variable with more values is copied to a base variable."""
        function = self._base(variable)
        if function.variable.size <= variable.size:
            return function
        if variable not in self._copies:
            copy = self._copies[variable] = Variable("", range(variable.size))
            self.model.add(TableElement(copy, (function.variable,), function.array()))
        return UnaryFunction(self._copies[variable])

    def _code_variable(self, table: TermTable) -> Variable:
        """A variable whose position is that of the table's value in its palette."""
        if (identity := (table.scope, id(table.codes))) not in self._code_variables:
            variable = Variable("", range(len(table.palette)))
            scope, codes = self.over_base_variables(table.scope, table.codes)
            if len(scope) > 1 and variable.size > 1:
                self.model.add(TableElement(variable, scope, codes))
            elif len(scope) == 1:
                self._aliases[variable] = UnaryFunction(scope[0], codes)
            else:
                self.adopt(variable, fixed(int(codes.flat[0])))
            # Storing the codes keeps their id from being reused.
            self._code_variables[identity] = variable, table.codes
        return self._code_variables[identity][0]

    def forbid(self, table: TermTable, marks: Array, enforcement: Enforcement) -> None:
        if not marks.any():
            return
        if len(table.scope) > 1 and set(enforcement) <= {TRUE}:
            allowed = ~marks[table.codes]
            self.model.add(AllowedTuples(*self.over_base_variables(table.scope, allowed)))
        else:
            self.model.clause(~x for x in (self.table_literal(table, marks), *enforcement))

    def table_literal(self, table: TermTable, marks: Array) -> int:
        return self.among(self._code_variable(table), marks)

    def table_number(
        self, table: TermTable, numbers: Sequence[Finite], polarity: Polarity
    ) -> LinearExpression:
        return self.function(self._code_variable(table), numbers)

    def table_variable(self, table: TermTable, variable: Variable, positions: Array) -> None:
        codes = self._base(self._code_variable(table))
        self._aliases[variable] = UnaryFunction(codes.variable, positions[codes.array()])


def _varying(functions: Sequence[UnaryFunction]) -> tuple[Variable, ...]:
    return tuple(dict.fromkeys(f.variable for f in functions if f.variable.size > 1))
