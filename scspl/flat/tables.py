"""Decide which terms are encoded as tables (are *tabled*), and compute those tables.

Any operation can be a table over variables that stand for its operands, so a new operator needs no
flattening rule. `term.few_variables` is the term's scope, or None if that is large. In a term's
type, `others` are the values that are not finite numbers, or None if those are unknown.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from scspl.base import limits
from scspl.base.budget import check_time
from scspl.base.errors import UnsupportedError
from scspl.base.numbers import is_finite
from scspl.base.values import List, Set
from scspl.core import Variable
from scspl.core.constraint import grid
from scspl.core.expressions import arrays, patterns
from scspl.core.expressions.constants import Evaluated, Failure, Unit, resolve
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.terms import Operand, Term, post_order, shape_of
from scspl.core.expressions.types import type_of
from scspl.core.expressions.value_arrays import without_repeats
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, fixed
from scspl.flat.model import Polarity
from scspl.flat.views import TermTable, Views
from scspl.semirings import Semiring
from scspl.semirings.coding import Array

_LINEAR = frozenset({"sum", "negate", "*", "/"})
_INEQUALITIES = frozenset({"<", "<=", ">", ">="})
_ORDERED = _INEQUALITIES | {"min", "max", "abs", "floor", "ceil"}
_LOGICAL = frozenset({"and", "or", "all", "any", "not", "condition", "count", "if", "pick"})
_NUMERIC = _LINEAR | _ORDERED | {"div", "mod", "^"}
COLLECTIONS = frozenset({"tuple", "list", "set", ".."})
_ASSOCIATIVE = frozenset({"min", "max", "sum"})


class TermTables(ABC):
    """The base class of `Flattener`. Terms that differ only in their variables share a table."""

    def __init__(self, views: Views, ambient: Semiring | None) -> None:
        """`ambient` is the semiring that gives `neutral` and `forbidden` their values."""
        self.views, self.model = views, views.model
        self.ambient, self.factory = ambient, TermFactory()
        self._tables: dict[Term, TermTable] = {}
        self._by_shape: dict[Hashable, tuple[Term, Sequence[Evaluated], Array]] = {}
        self._is_tabled: dict[Term, bool] = {}
        self._is_number: dict[Term, bool] = {}

    @abstractmethod
    def variable(self, value: Operand) -> Variable:
        """A finite-domain variable that has the same value."""

    def is_tabled(self, term: Term) -> bool:
        """Whether a table is the best or the only encoding of the term."""
        if (verdict := self._is_tabled.get(term)) is None:
            verdict = not self.has_encoding(term) or self._prefers_table(term)
            self._is_tabled[term] = verdict
        return verdict

    def has_encoding(self, term: Term) -> bool:
        """Whether a flattening rule other than a table applies to the term."""
        name, arguments = term.operation, term.arguments
        if name in ("==", "!=", "in", "alldifferent") and any(map(_is_tuple_with_unit, arguments)):
            raise UnsupportedError("cannot compare tuples that contain `neutral` or `forbidden`")
        if name in _LOGICAL or name in ("==", "!=", "distinctness", "variable"):
            return True
        operator = term.operator
        if operator.is_global and operator.takes is None:
            return True
        if name == "in":
            return self._membership_has_encoding(*arguments)
        if name not in _NUMERIC and not operator.is_global:
            return False
        if name == "/" and not self._is_simple_divisor(arguments[1]):
            return False
        if name == "^" and not (type(arguments[1]) is int and 0 <= arguments[1] <= 64):
            return False
        return all(map(self.is_number, arguments))

    def _is_simple_divisor(self, divisor: Operand) -> bool:
        """Whether the divisor is a constant other than 0, or has few values, each a linear case."""
        if type(divisor) is not Term:
            return bool(divisor)
        return count_values(divisor) <= self.model.sizes.divisors

    def _membership_has_encoding(self, item: Operand, collection: Operand) -> bool:
        if ends := patterns.range_ends(collection):
            return self.is_number(item) and all(type_of(end).whole for end in ends)
        if type(collection) is Term:
            return collection.operation in COLLECTIONS
        if type(collection) not in (Set, List):
            return False
        if patterns.tuple_parts(item):
            return not self.model.functional
        return self.is_number(item)

    def _prefers_table(self, term: Term) -> bool:
        """Whether to use a table for a term that also has a flattening rule."""
        name, scope, sizes = term.operation, term.few_variables, self.model.sizes
        if scope is not None and len(scope) == 1:
            (variable,) = scope
            if self.views.step(variable) is None:  # The values are not evenly spaced numbers.
                return True
            if name == "variable" or _is_linear(term):
                return False
            # An operation that can use the variable's integer is tabled only for a smaller domain,
            # unless the variable already has a literal for each value.
            members = getattr(term.arguments[1], "items", None) if name == "in" else None
            uses_order = name in _ORDERED or name in _LOGICAL or isinstance(members, range)
            uses_position = uses_order and not self.views.has_literals(variable)
            return variable.size <= (sizes.ordered if uses_position else sizes.compared)
        may_choose_table = sizes.subterm > 0 and not _is_linear(term)
        if may_choose_table and (
            self.is_small(term, sizes.subterm) or _has_small_operands(term, sizes.operation)
        ):
            return True
        # A function of a table is a table too, as in `may_follow[a, b] == 1`.
        inner = [argument for argument in term.arguments if type(argument) is Term]
        if len(inner) != 1 or name in _LOGICAL:
            return False
        return inner[0].operation not in COLLECTIONS and self.is_tabled(inner[0])

    def is_small(self, term: Term, most_values: int) -> bool:
        """Whether to tabulate the term over its variables, and not over its operands.
        `most_values` is the limit for a term of one variable."""
        if (scope := term.few_variables) is None:
            return False
        most = most_values if len(scope) == 1 else self.model.sizes.subterm
        return math.prod(variable.size for variable in scope) <= most

    def is_number(self, value: Operand) -> bool:
        """Whether every possible value is a finite number."""
        if type(value) is not Term:
            return is_finite(resolve(value, self.ambient))
        if value.type.numeric or patterns.is_failure(value):
            return True
        if value not in self._is_number:
            self._is_number[value] = self._has_only_numbers(value)
        return self._is_number[value]

    def _has_only_numbers(self, term: Term) -> bool:
        """Whether every value is a finite number, for a term whose type does not show that."""
        if term.variable or term.type.logical or term.operation in COLLECTIONS:
            return False
        if term.operation == "sum" and not all(map(self.is_number, term.arguments)):
            return False
        if self.is_tabled(term):
            return all(is_finite(v) or type(v) is Failure for v in self.table(term).palette)
        return all(map(self.is_number, patterns.branches_of(term) or ()))

    def table(self, term: Term) -> TermTable:
        if term not in self._tables:
            self._tables[term] = self._new_table(self._over_operands(term))
        return self._tables[term]

    def _new_table(self, term: Term) -> TermTable:
        order = post_order(term)
        scope = tuple(dict.fromkeys(leaf.variable for leaf in order if leaf.variable))
        if (shape := shape_of(order)) not in self._by_shape:
            extents = [variable.size for variable in scope]
            if math.prod(extents) > self.model.sizes.table or len(scope) > 32:
                raise UnsupportedError(
                    f"can encode `{term.operation}` on these values only as a table, "
                    f"which would have {limits.count(math.prod(extents))} tuples"
                )
            check_time()
            columns = dict(zip(scope, grid([np.arange(size) for size in extents]), strict=True))
            palette, codes = arrays.evaluate(order, columns, self.ambient)
            used, codes = np.unique(np.broadcast_to(codes, extents), return_inverse=True)
            used_values = [palette[code] for code in used.tolist()]
            # The term is stored because the shape holds the ids of its constants.
            self._by_shape[shape] = term, *without_repeats(used_values, codes.reshape(extents))
        return TermTable(scope, *self._by_shape[shape][1:])

    def _over_operands(self, term: Term) -> Term:
        """Replace each operand of the operation that needs the table by a variable."""
        if term.variable is not None or term.few_variables == ():
            return term
        if self.is_small(term, self.model.sizes.values):
            return term
        places = [at for at, argument in enumerate(term.arguments) if type(argument) is Term]
        if term.operation in _ASSOCIATIVE and len(places) > 2:  # Take two operands at a time.
            middle = places[len(places) // 2]
            halves = term.arguments[:middle], term.arguments[middle:]
            inner = [self.factory.term(term.operation, half, term.span) for half in halves]
            term = Term(term.operation, inner, term.span)
        is_function_of_table = len(places) == 1 and self.is_tabled(term.arguments[places[0]])

        def replaced(argument: Term) -> Term:
            # A collection or an undefined part has no single value until the operation uses it.
            if is_function_of_table or argument.operation in (*COLLECTIONS, "fill", "failure"):
                return self._over_operands(argument)
            return self.factory.term("variable", [self.variable(argument)], argument.span)

        arguments = [replaced(a) if type(a) is Term else a for a in term.arguments]
        return Term(term.operation, arguments, term.span)

    def literal_for(self, table: TermTable, test: Callable[[Evaluated], bool]) -> int:
        """A literal that is true if and only if the table's value passes the test."""
        marks = np.array(list(map(test, table.palette)), dtype=bool)
        if marks.all() or not marks.any():
            return TRUE if marks.all() else FALSE
        return self.views.table_literal(table, marks)

    def number_for(self, table: TermTable, polarity: Polarity) -> LinearExpression:
        """The table's value. A value that is not a finite number counts as the least finite one."""
        least = min(filter(is_finite, table.palette), default=0)
        numbers = [value if is_finite(value) else least for value in table.palette]
        if not table.scope:
            return fixed(numbers[0])
        return self.views.table_number(table, numbers, polarity)


def _is_tuple_with_unit(value: Operand) -> bool:
    """The value of `neutral` or `forbidden` in a tuple depends on its position there."""
    parts = patterns.tuple_parts(value) or ()
    return any(Unit in map(type, type_of(part).others or ()) for part in parts)


def _is_linear(term: Term) -> bool:
    """Whether the outermost operation is linear. Its operands may still be tables."""
    if term.operation not in _LINEAR or not term.type.numeric:
        return False
    if term.operation == "/":
        return type(term.arguments[1]) is not Term
    return term.operation != "*" or not all(type(factor) is Term for factor in term.arguments)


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
