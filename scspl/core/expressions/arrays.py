"""Evaluates a term (an expression) exactly, for arrays of assignments or for one assignment.

The operator's NumPy rule (`on_arrays`) is tried first. Otherwise the operation runs once for each
distinct combination of its operands. A `Failure` is the result where the term is undefined.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.text import Spanned
from scspl.core import Variable
from scspl.core.expressions import operators, value_arrays
from scspl.core.expressions.constants import Evaluated, Failure
from scspl.core.expressions.operators import OPERATORS
from scspl.core.expressions.terms import Term, fold
from scspl.core.expressions.value_arrays import FIRST, INT64_LIMIT, Coded, Scaled, Values, coded
from scspl.semirings import Semiring
from scspl.semirings.coding import Array

Known = dict[Term, Evaluated]
_PLAIN = frozenset({int, bool, str})


def evaluate(
    order: Sequence[Term], columns: Mapping[Variable, Array], semiring: Semiring | None
) -> Coded:
    """Evaluate the last term of `order`, which is a post order. `columns` gives an array of domain
    positions for each variable, and these arrays broadcast together."""
    return coded(evaluate_values(order, columns, semiring))


def evaluate_values(
    order: Sequence[Term], columns: Mapping[Variable, Array], semiring: Semiring | None
) -> Values:
    """As `evaluate`, but numbers may stay in the form `Scaled`."""
    last_use = {a: term for term in order for a in term.arguments if type(a) is Term}
    results: dict[Term, Values] = {}
    for term in order:
        if (variable := term.variable) is not None:
            results[term] = of_variable(variable, columns[variable])
            continue
        operands = [results[a] if type(a) is Term else Coded((a,), FIRST) for a in term.arguments]
        results[term] = operate(term.operation, term.span, operands, semiring)
        for argument in term.arguments:
            if type(argument) is Term and last_use[argument] is term:
                results.pop(argument, None)
    return results[order[-1]]


def of_variable(variable: Variable, column: Array) -> Values:
    domain = variable.domain
    if isinstance(domain, range):
        magnitude = max(abs(domain.start), abs(domain.stop))
        if magnitude < INT64_LIMIT:
            return Scaled(column.astype(np.int64) + domain.start, 1, magnitude)
    return Coded(domain, column)


def operate(name: str, span: Spanned, operands: list[Values], semiring: Semiring | None) -> Values:
    """Apply one operation to arrays of values. Its failures point to `span`."""
    rule = OPERATORS[name].on_arrays
    if rule and (result := rule(operands)) is not None:
        return result
    return for_each_distinct(lambda *values: _apply(name, span, values, semiring), operands)


def for_each_distinct(function: Callable[..., Evaluated], operands: Sequence[Values]) -> Coded:
    """Apply a function to arrays, calling it once for each distinct combination of values."""
    combinations: list[tuple[Evaluated, ...]] = [()]
    codes = FIRST
    for palette, operand_codes in map(coded, operands):
        pair_codes = codes.astype(np.int64) * len(palette) + operand_codes
        distinct, codes = value_arrays.distinct_numbers(pair_codes)
        pairs = (divmod(pair, len(palette)) for pair in distinct.tolist())
        combinations = [(*combinations[earlier], palette[at]) for earlier, at in pairs]
    return value_arrays.without_repeats((function(*arguments) for arguments in combinations), codes)


def evaluate_one(
    root: Term, given: Mapping[Variable, int], semiring: Semiring | None, known: Known
) -> Evaluated:
    """A term's value or failure at one assignment. `known` caches values at that assignment."""

    def visit(term: Term, operands: list[Evaluated]) -> Evaluated:
        if (name := term.operation) == "variable":
            variable: Variable = term.arguments[0]
            return variable.domain[given[variable]]
        operator = OPERATORS[name]
        if operator.unchecked and term.type.total and _PLAIN.issuperset(map(type, operands)):
            return operator.unchecked(operands)
        if operator.guards:
            return operator.evaluate(*operands)
        return _apply(name, term.span, operands, semiring)

    return fold(root, visit, known)


def apply(term: Term, arguments: Sequence[Evaluated], semiring: Semiring | None) -> Evaluated:
    """Apply the term's operation to constants. A failure among the arguments is passed on."""
    return _apply(term.operation, term.span, arguments, semiring)


def _apply(
    name: str, span: Spanned, arguments: Sequence[Evaluated], semiring: Semiring | None
) -> Evaluated:
    if (operator := OPERATORS[name]).guards:
        return operator.evaluate(*arguments)
    for argument in arguments:
        if type(argument) is Failure:
            return argument
    try:
        return operators.apply(name, arguments, semiring)  # type: ignore[arg-type]
    except ScsplError as error:
        return Failure(error, span)
