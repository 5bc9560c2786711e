"""Creates a finite-domain variable for a term, whose values may be of any kind.

`views.adopt` defines a new variable by a literal for each value, or by an expression for its
position. A *choice* is an `if` or a `pick` by index. In a `functional` model, every new variable
must be a function of the problem's variables.
"""

from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base import limits
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import is_finite, tidy
from scspl.base.values import Set, Value, key
from scspl.core import Variable
from scspl.core.expressions.constants import Failure, constant_key, resolve
from scspl.core.expressions.patterns import branches_of
from scspl.core.expressions.terms import Operand, Term
from scspl.flat.arithmetic import select_case
from scspl.flat.expressions import TRUE, LinearExpression
from scspl.flat.interface import Flattener
from scspl.flat.model import EXACT
from scspl.flat.tables import count_values
from scspl.flat.views import TermTable, Views
from scspl.semirings import Semiring


class VariableFlattener(Flattener):
    def __init__(self, views: Views, ambient: Semiring | None) -> None:
        super().__init__(views, ambient)
        self._variables: dict[object, Variable] = {}

    def variable(self, value: Operand) -> Variable:
        value = resolve(value, self.ambient)
        identity = value if type(value) is Term else constant_key(value)
        if identity not in self._variables:
            self._variables[identity] = self._new_variable(value)
        return self._variables[identity]

    def _new_variable(self, value: Operand) -> Variable:
        views, model = self.views, self.model
        if type(value) is not Term:
            return views.adopt(Variable("", Set([value])), [TRUE])
        if (variable := value.variable) is not None:
            return variable
        if value.type.logical:
            literal = self.literal(value)
            return views.adopt(Variable("", Set([False, True])), [~literal, literal])
        if self.is_tabled(value) or self.is_small(value, model.sizes.compared):
            return self._variable_for_table(self.table(value))
        if branches_of(value) is None or (model.functional and self.is_number(value)):
            return self._variable_for_number(value)
        if model.functional:
            return self._variable_for_choice_by_codes(value)
        return self._variable_for_choice_by_clauses(value)

    def value_codes(self, items: Sequence[Operand]) -> list[LinearExpression]:
        if all(map(self.is_number, items)):
            return list(map(self.number, items))
        return self._numbered_values(items)[1]

    def _numbered_values(
        self, items: Sequence[Operand]
    ) -> tuple[list[Value], list[LinearExpression]]:
        """A list of all the items' possible values, and each item's position in that list."""
        numbered: dict[Hashable, tuple[int, Value]] = {}
        positions = []
        for variable in map(self.variable, items):
            codes = [numbered.setdefault(key(v), (len(numbered), v))[0] for v in variable.domain]
            positions.append(self.views.function(variable, codes))
        return [value for _, value in numbered.values()], positions

    def _variable_for_choice_by_codes(self, choice: Term) -> Variable:
        branches = self.branches(choice)
        values, positions = self._numbered_values([branch for _, branch in branches])
        cases = [(taken, at) for (taken, _), at in zip(branches, positions, strict=True)]
        position = self.model.with_one_variable(select_case(self.model, cases, EXACT))
        return self.views.adopt(Variable("", Set(values or [0])), position)

    def _variable_for_choice_by_clauses(self, choice: Term) -> Variable:
        # For each value and each branch that can have it: literals for "is taken" and "has it".
        sources: dict[Hashable, tuple[Value, list[tuple[int, int]]]] = {}
        for taken, branch in self.branches(choice):
            for value, literal in self.cases(branch):
                sources.setdefault(key(value), (value, []))[1].append((taken, literal))
        variable = Variable("", Set([value for value, _ in sources.values()] or [0]))
        results = self.views.literals(variable)
        for (_, pairs), result in zip(sources.values(), results, strict=False):
            for taken, has_value in pairs:
                self.model.clause([~taken, ~has_value, result])
                self.model.clause([~taken, has_value, ~result])
        return variable

    def _variable_for_number(self, term: Term) -> Variable:
        sizes, expression = self.model.sizes, self.number(term).tightened()
        low, step = tidy(expression.low), expression.form.step or 1
        count = (expression.high - low) // step + 1
        # A term such as `1000 * day + room` cannot take all the numbers between its bounds.
        is_sparse = count > max(sizes.ordered, count_values(term))
        # A functional model does not build a large table here. If flattening fails, the solver or
        # the file writer falls back to another encoding of the formula.
        if is_sparse and (not self.model.functional or count_values(term) <= sizes.values):
            return self._variable_for_table(self.table(term))
        if count > sizes.values:
            raise UnsupportedError(
                f"would need a Boolean for each of {limits.count(count)} values of a formula"
            )
        if type(low) is int and step == 1:
            domain = Set(range(low, low + count))
        else:
            domain = Set([tidy(low + k * step) for k in range(count)])
        above_low = self.model.with_one_variable(expression).plus(-low)
        return self.views.adopt(Variable("", domain), above_low.times(tidy(1 / Fraction(step))))

    def _variable_for_table(self, table: TermTable) -> Variable:
        palette = [resolve(value, self.ambient) for value in table.palette]
        values = [value for value in palette if type(value) is not Failure] or [0]
        variable = Variable("", Set(values))
        if not table.scope:
            return self.views.adopt(variable, [TRUE])
        # Where the term is undefined, the variable must agree with `number_for`. Otherwise a
        # condition and its negation, flattened in different ways, could both be false there.
        default = min(filter(is_finite, values), default=values[0])
        defined = (default if type(value) is Failure else value for value in palette)
        positions = [variable.values.position(value) for value in defined]
        self.views.table_variable(table, variable, np.array(positions))
        return variable
