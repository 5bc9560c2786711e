"""Decide which terms are encoded as tables (are *tabled*), and compute those tables.

Any operation can be a table over variables that stand for its operands, so a new operator needs no
flattening rule. `term.few_variables` is the term's scope, or None if that is large. In a term's
type, `others` are the values that are not finite numbers, or None if those are unknown.
"""

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import is_finite
from scspl.base.values import List, Set
from scspl.core.constraint import grid
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import Evaluated, Failure, constant_key
from scspl.core.expressions.operators import OPERATORS, Unit
from scspl.core.expressions.terms import Operand, Term, post_order, shape_of
from scspl.core.expressions.types import type_of
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, fixed
from scspl.flat.interface import Flattener
from scspl.flat.model import Polarity
from scspl.flat.views import TermTable
from scspl.semirings.coding import Array

_LINEAR = frozenset({"sum", "negate", "*", "/"})
_INEQUALITIES = frozenset({"<", "<=", ">", ">="})
_ORDERED = _INEQUALITIES | {"min", "max", "abs", "floor", "ceil"}
_LOGICAL = frozenset({"and", "or", "all", "any", "not", "condition", "count", "if", "pick"})
_NUMERIC = _LINEAR | _ORDERED | {"div", "mod", "^"}
_COLLECTIONS = frozenset({"tuple", "list", "set", ".."})
_ASSOCIATIVE = frozenset({"min", "max", "sum"})


def has_encoding(flattener: Flattener, term: Term) -> bool:
    """Whether a flattening rule other than a table applies to the operation and its arguments."""
    name, arguments = term.operation, term.arguments
    if name in ("==", "!=", "in", "alldifferent") and any(map(_is_tuple_with_unit, arguments)):
        raise UnsupportedError("cannot compare tuples that contain `neutral` or `forbidden`")
    if name in _LOGICAL or name in ("==", "!=", "distinctness", "variable"):
        return True
    operator = OPERATORS[name]
    if operator.is_global and operator.takes is None:
        return True
    if name == "in":
        return _membership_has_encoding(flattener, *arguments)
    if name not in _NUMERIC and not operator.is_global:
        return False
    if name == "/" and not _is_simple_divisor(flattener, arguments[1]):
        return False
    if name == "^" and not (type(arguments[1]) is int and 0 <= arguments[1] <= 64):
        return False
    return all(map(flattener.is_number, arguments))


def _is_simple_divisor(flattener: Flattener, divisor: Operand) -> bool:
    """Whether it is a constant other than 0, or has so few values that each can be a case."""
    if type(divisor) is not Term:
        return bool(divisor)
    return count_values(divisor) <= flattener.model.sizes.divisors


def _membership_has_encoding(flattener: Flattener, item: Operand, collection: Operand) -> bool:
    if ends := patterns.range_ends(collection):
        return flattener.is_number(item) and all(type_of(end).whole for end in ends)
    if type(collection) is Term:
        return collection.operation in _COLLECTIONS
    if type(collection) not in (Set, List):
        return False
    if patterns.tuple_parts(item):
        return not flattener.model.functional
    return flattener.is_number(item)


def _is_tuple_with_unit(value: Operand) -> bool:
    """The value of `neutral` or `forbidden` in a tuple depends on its position there."""
    parts = patterns.tuple_parts(value) or ()
    return any(Unit in map(type, type_of(part).others or ()) for part in parts)


def is_tabled(flattener: Flattener, term: Term) -> bool:
    """Whether a table is the best or the only encoding of the term."""
    name, scope, sizes = term.operation, term.few_variables, flattener.model.sizes
    if not has_encoding(flattener, term):
        return True
    if scope is not None and len(scope) == 1:
        (variable,) = scope
        if flattener.views.step(variable) is None:  # The values are not evenly spaced numbers.
            return True
        if name == "variable" or _is_linear(term):
            return False
        # An operation that can use the variable's integer is tabled only for a smaller domain,
        # unless the variable already has a literal for each value.
        uses_order = name in _ORDERED or name in _LOGICAL or _is_test_of_range(term)
        uses_position = uses_order and not flattener.views.has_literals(variable)
        return variable.size <= (sizes.ordered if uses_position else sizes.compared)
    may_choose_table = sizes.subterm > 0 and not _is_linear(term)
    if may_choose_table and (
        has_few_tuples(term, sizes.subterm) or _has_small_operands(term, sizes.operation)
    ):
        return True
    # A function of a table is a table too, as in `may_follow[a, b] == 1`.
    inner = [argument for argument in term.arguments if type(argument) is Term]
    if len(inner) != 1 or name in _LOGICAL:
        return False
    return inner[0].operation not in _COLLECTIONS and flattener.is_tabled(inner[0])


def _is_linear(term: Term) -> bool:
    """Whether the outermost operation is linear. Its operands may still be tables."""
    if term.operation not in _LINEAR or not term.type.numeric:
        return False
    if term.operation == "/":
        return type(term.arguments[1]) is not Term
    return term.operation != "*" or not all(type(factor) is Term for factor in term.arguments)


def _is_test_of_range(term: Term) -> bool:
    return term.operation == "in" and isinstance(getattr(term.arguments[1], "items", None), range)


def _has_small_operands(term: Term, most: int) -> bool:
    """Whether a table over the operands has at most this many tuples, and would propagate better
    than the flattening rule. For logic and inequalities, the rule propagates just as well."""
    name = term.operation
    if name in _INEQUALITIES or not (name in _NUMERIC or name in ("==", "!=")):
        return False
    counts = [count_values(argument) for argument in term.arguments if type(argument) is Term]
    if name in _ASSOCIATIVE and len(counts) > 2:
        return max(*counts, count_values(term)) ** 2 <= most
    return math.prod(counts) <= most


def has_few_tuples(term: Term, most: int) -> bool:
    """Whether the term's variables have at most this many assignments."""
    scope = term.few_variables
    return scope is not None and math.prod(variable.size for variable in scope) <= most


def is_small(flattener: Flattener, term: Term, most_values: int) -> bool:
    """Whether to tabulate the term over its variables, and not over its operands.
    `most_values` is the limit for a term of one variable."""
    is_unary = len(term.few_variables or ()) == 1
    return has_few_tuples(term, most_values if is_unary else flattener.model.sizes.subterm)


def count_values(term: Term) -> float:
    """An upper bound on the number of values that the term can take."""
    kind, scope = term.type, term.few_variables
    if kind.listed is not None:
        return len(kind.listed)
    tuples = math.prod(variable.size for variable in scope) if scope else math.inf
    if kind.others is None or (kind.low <= kind.high and not kind.denominator):
        return tuples
    numbers = max(0, int((kind.high - kind.low) * kind.denominator) + 1)
    return min(tuples, len(kind.others) + numbers)


def has_only_numbers(flattener: Flattener, term: Term) -> bool:
    """Whether every value is a finite number, for a term whose type does not show that."""
    if term.variable or term.type.logical or term.operation in _COLLECTIONS:
        return False
    if term.operation == "sum" and not all(map(flattener.is_number, term.arguments)):
        return False
    if flattener.is_tabled(term):
        return all(is_finite(v) or type(v) is Failure for v in flattener.table(term).palette)
    return all(map(flattener.is_number, patterns.branches_of(term) or ()))


def is_total_collection(term: Term) -> bool:
    """Whether the term builds a collection, and is defined wherever its arguments are."""
    if term.operation == "..":
        return all(type_of(end).whole for end in term.arguments)
    return term.operation in _COLLECTIONS


class TermTabulator:
    """Computes the tables of terms. Terms that differ only in their variables share the data."""

    def __init__(self, flattener: Flattener) -> None:
        self.flattener = flattener
        self._by_shape: dict[Hashable, tuple[Term, Sequence[Evaluated], Array]] = {}

    def table(self, term: Term) -> TermTable:
        term = self._over_operands(term)
        order = post_order(term)
        scope = tuple(dict.fromkeys(leaf.variable for leaf in order if leaf.variable))
        if (shape := shape_of(order)) not in self._by_shape:
            extents = [variable.size for variable in scope]
            if math.prod(extents) > self.flattener.model.sizes.table or len(scope) > 32:
                raise UnsupportedError(
                    f"can encode `{term.operation}` on these values only as a table, "
                    f"which would have {limits.count(math.prod(extents))} tuples"
                )
            check_time()
            columns = dict(zip(scope, grid([np.arange(size) for size in extents]), strict=True))
            palette, codes = arrays.evaluate(order, columns, self.flattener.ambient)
            # The term is stored because the shape holds the ids of its constants.
            self._by_shape[shape] = term, *_compacted(palette, np.broadcast_to(codes, extents))
        return TermTable(scope, *self._by_shape[shape][1:])

    def _over_operands(self, term: Term) -> Term:
        """Replace each operand of the operation that needs the table by a variable."""
        flattener = self.flattener
        if term.variable or term.few_variables == ():
            return term
        if is_small(flattener, term, flattener.model.sizes.values):
            return term
        places = [at for at, argument in enumerate(term.arguments) if type(argument) is Term]
        if term.operation in _ASSOCIATIVE and len(places) > 2:  # Take two operands at a time.
            middle = places[len(places) // 2]
            halves = term.arguments[:middle], term.arguments[middle:]
            inner = [flattener.factory.term(term.operation, half, term.span) for half in halves]
            term = Term(term.operation, inner, term.span)
        of_table = len(places) == 1 and flattener.is_tabled(term.arguments[places[0]])

        def replaced(argument: Term) -> Term:
            # A collection or an undefined part has no single value until the operation uses it.
            if of_table or argument.operation in (*_COLLECTIONS, "fill", "failure"):
                return self._over_operands(argument)
            return flattener.factory.term("variable", [flattener.variable(argument)], argument.span)

        arguments = [replaced(a) if type(a) is Term else a for a in term.arguments]
        return Term(term.operation, arguments, term.span)


def _compacted(palette: Sequence[Evaluated], codes: Array) -> tuple[list[Evaluated], Array]:
    """Remove the unused and the repeated values from a palette, and renumber the codes."""
    distinct: dict[Hashable, tuple[int, Evaluated]] = {}
    renumber = np.zeros(len(palette), dtype=np.intp)
    for code in np.unique(codes).tolist():
        value = palette[code]
        renumber[code] = distinct.setdefault(constant_key(value), (len(distinct), value))[0]
    return [value for _, value in distinct.values()], np.asarray(renumber[codes])


def literal_for(flattener: Flattener, table: TermTable, test: Callable[[Evaluated], bool]) -> int:
    """A literal that is true if and only if the table's value passes the test."""
    marks = np.array(list(map(test, table.palette)), dtype=bool)
    if marks.all() or not marks.any():
        return TRUE if marks.all() else FALSE
    return flattener.views.table_literal(table, marks)


def number_for(flattener: Flattener, table: TermTable, polarity: Polarity) -> LinearExpression:
    """The table's value. A value that is not a finite number counts as the least finite one."""
    least = min(filter(is_finite, table.palette), default=0)
    numbers = [value if is_finite(value) else least for value in table.palette]
    if not table.scope:
        return fixed(numbers[0])
    return flattener.views.table_number(table, numbers, polarity)
