"""Create a finite-domain variable that stands for a term, whose values may be of any kind.

`views.adopt` defines a new variable by a literal for each value, or by an expression for its
position. A *choice* is an `if` or a `pick` by index. In a `functional` model, every new variable
must be a function of the problem's variables.
"""

from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base import limits
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, is_finite, tidy
from scspl.base.values import Set, Value, key
from scspl.core import Variable
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.operators import resolve
from scspl.core.expressions.patterns import branches_of
from scspl.core.expressions.terms import Operand, Term
from scspl.flat.arithmetic import chosen
from scspl.flat.expressions import TRUE, LinearExpression
from scspl.flat.interface import Flattener
from scspl.flat.model import EXACT
from scspl.flat.tables import count_values, is_small
from scspl.flat.views import TermTable


def variable_for(flattener: Flattener, value: Operand) -> Variable:
    views, model = flattener.views, flattener.model
    if type(value) is not Term:
        return views.adopt(Variable("", Set([value])), [TRUE])
    if variable := value.variable:
        return variable
    if value.type.logical:
        literal = flattener.literal(value)
        return views.adopt(Variable("", Set([False, True])), [~literal, literal])
    if flattener.is_tabled(value) or is_small(flattener, value, model.sizes.compared):
        return _for_table(flattener, flattener.table(value))
    if branches_of(value) is None or (model.functional and flattener.is_number(value)):
        return _for_number(flattener, value)
    if model.functional:
        return _for_choice_by_codes(flattener, value)
    return _for_choice_by_clauses(flattener, value)


def value_codes(flattener: Flattener, items: Sequence[Operand]) -> list[LinearExpression]:
    """Expressions that are equal if and only if the items have equal values."""
    if all(map(flattener.is_number, items)):
        return list(map(flattener.number, items))
    return _numbered_values(flattener, items)[1]


def _numbered_values(
    flattener: Flattener, items: Sequence[Operand]
) -> tuple[list[Value], list[LinearExpression]]:
    """A list of all the items' possible values, and each item's position in that list."""
    numbered: dict[Hashable, tuple[int, Value]] = {}
    positions = []
    for variable in map(flattener.variable, items):
        codes = [numbered.setdefault(key(v), (len(numbered), v))[0] for v in variable.domain]
        positions.append(flattener.views.function(variable, codes))
    return [value for _, value in numbered.values()], positions


def _for_choice_by_codes(flattener: Flattener, choice: Term) -> Variable:
    branches = flattener.branches(choice)
    values, positions = _numbered_values(flattener, [branch for _, branch in branches])
    cases = [(taken, at) for (taken, _), at in zip(branches, positions, strict=True)]
    position = flattener.model.with_one_variable(chosen(flattener.model, cases, EXACT))
    return flattener.views.adopt(Variable("", Set(values or [0])), position)


def _for_choice_by_clauses(flattener: Flattener, choice: Term) -> Variable:
    # For each value, the branches that can have it: whether each is taken, and whether it has it.
    sources: dict[Hashable, tuple[Value, list[tuple[int, int]]]] = {}
    for taken, branch in flattener.branches(choice):
        for value, literal in flattener.cases(branch):
            sources.setdefault(key(value), (value, []))[1].append((taken, literal))
    variable = Variable("", Set([value for value, _ in sources.values()] or [0]))
    results = flattener.views.literals(variable)
    for (_, pairs), result in zip(sources.values(), results, strict=False):
        for taken, has_value in pairs:
            flattener.model.clause([~taken, ~has_value, result])
            flattener.model.clause([~taken, has_value, ~result])
    return variable


def _for_number(flattener: Flattener, term: Term) -> Variable:
    sizes, expression = flattener.model.sizes, flattener.number(term).within(-INF, INF)
    low, step = tidy(expression.low), expression.form.step or 1
    count = (expression.high - low) // step + 1
    # A term such as `1000 * day + room` takes few of the numbers between its bounds.
    is_sparse = count > max(sizes.ordered, 2 * count_values(term))
    # A functional model does not build a large table here. If flattening fails, the solver or the
    # file writer falls back to another encoding of the formula.
    if is_sparse and (not flattener.model.functional or count_values(term) <= sizes.values):
        return _for_table(flattener, flattener.table(term))
    if count > sizes.values:
        raise UnsupportedError(
            f"would need a Boolean for each of {limits.count(count)} values of a formula"
        )
    if type(low) is int and step == 1:
        domain = Set(range(low, low + count))
    else:
        domain = Set([tidy(low + k * step) for k in range(count)])
    above_low = flattener.model.with_one_variable(expression).plus(-low)
    return flattener.views.adopt(Variable("", domain), above_low.times(tidy(1 / Fraction(step))))


def _for_table(flattener: Flattener, table: TermTable) -> Variable:
    palette = [resolve(value, flattener.ambient) for value in table.palette]
    values = [value for value in palette if type(value) is not Failure] or [0]
    variable = Variable("", Set(values))
    if not table.scope:
        return flattener.views.adopt(variable, [TRUE])
    # Where the term is undefined, the variable must agree with `tables.number_for`. Otherwise a
    # condition and its negation, flattened in different ways, could both be false there.
    default = min(filter(is_finite, values), default=values[0])
    positions = [variable.values.position(default if type(v) is Failure else v) for v in palette]
    flattener.views.table_variable(table, variable, np.array(positions))
    return variable
