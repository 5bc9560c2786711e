"""`CachingFlattener`: applies the flattening rules, and flattens each shared term only once.

`Flattener` describes the methods. With the polarity `LOWER` a literal implies its condition, with
`UPPER` the condition implies the literal, and `EXACT` is both. A `functional` model always uses
`EXACT`. A term is *tabled* if it is encoded as a table of its values.
"""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import is_finite
from scspl.core import Variable
from scspl.core.expressions.constants import constant_key
from scspl.core.expressions.kinds import finite
from scspl.core.expressions.operators import resolve
from scspl.core.expressions.patterns import is_failure, literal_of
from scspl.core.expressions.terms import Operand, Term
from scspl.flat import conditions, numbers, tables, variables
from scspl.flat.constraints import Enforcement
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.expressions import FALSE, TRUE, LinearExpression, fixed
from scspl.flat.interface import Flattener, GlobalHandlers
from scspl.flat.model import EXACT, LOWER, UPPER, Polarity
from scspl.flat.views import TermTable, Views
from scspl.semirings import Semiring


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Raise the recursion limit, because terms are flattened recursively and can be deep."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 4000))
    try:
        yield
    except RecursionError:
        raise UnsupportedError("cannot encode a formula that is nested so deeply") from None
    finally:
        sys.setrecursionlimit(before)


class CachingFlattener(Flattener):
    """`roots` are the terms that will be flattened. They show which subterms are shared."""

    def __init__(
        self,
        views: Views,
        ambient: Semiring | None,
        handlers: GlobalHandlers,
        roots: Iterable[Term],
    ) -> None:
        super().__init__(views, ambient, handlers)
        uses = _count_uses(roots)
        self._shared = {term for term, count in uses.items() if count > 1}
        self._tuple_tests = conditions.dense_tuple_tests(uses)
        """The conditions `x == a and y == b` that use the Boolean of the tuple (a, b)."""
        self._tabulator = tables.TermTabulator(self)
        self._literals: dict[Term, tuple[int, int]] = {}
        """Each condition's literal, and the polarities that are posted for it so far."""
        self._numbers: dict[tuple[Term, Polarity], LinearExpression] = {}
        self._variables: dict[object, Variable] = {}
        self._tables: dict[Term, TermTable] = {}
        self._is_tabled: dict[Term, bool] = {}
        self._is_number: dict[Term, bool] = {}

    def is_shared(self, term: Operand) -> bool:
        return term in self._shared

    def is_tabled(self, term: Term) -> bool:
        if (verdict := self._is_tabled.get(term)) is None:
            verdict = self._is_tabled[term] = tables.is_tabled(self, term)
        return verdict

    def table(self, term: Term) -> TermTable:
        if term not in self._tables:
            self._tables[term] = self._tabulator.table(term)
        return self._tables[term]

    def variable(self, value: Operand) -> Variable:
        value = resolve(value, self.ambient)
        identity = value if type(value) is Term else constant_key(value)
        if identity not in self._variables:
            self._variables[identity] = variables.variable_for(self, value)
        return self._variables[identity]

    def post(self, condition: Operand, truth: bool = True, enforcement: Enforcement = ()) -> None:
        if FALSE in enforcement:
            return
        enforcement = tuple(literal for literal in dict.fromkeys(enforcement) if literal != TRUE)
        condition, truth = literal_of(condition, truth)
        if (literal := self._exact_literal(condition)) is not None:
            self.model.clause([literal if truth else ~literal, *(~other for other in enforcement)])
        else:
            assert type(condition) is Term  # A constant has an exact literal.
            conditions.post(self, condition, truth, enforcement)

    def _exact_literal(self, condition: Operand) -> int | None:
        """The condition's literal, if that is fully reified already or is a view of variables."""
        if type(condition) is not Term:
            return conditions.view_literal(self, condition)
        if condition in self._literals:
            literal, posted = self._literals[condition]
            return literal if posted == EXACT else None
        if condition in self._tuple_tests and isinstance(self.views, DirectEncoding):
            scope, at = self._tuple_tests[condition]
            return self.views.tuples(scope)[at]
        view = conditions.view_literal(self, condition)
        if view is not None:
            self._literals[condition] = view, EXACT
        return view

    def literal(self, condition: Operand, polarity: Polarity = EXACT) -> int:
        condition, truth = literal_of(condition)
        if (literal := self._exact_literal(condition)) is None:
            assert type(condition) is Term  # A constant has an exact literal.
            literal = self._reify(condition, polarity.times(truth))
        return literal if truth else ~literal

    def _reify(self, condition: Term, polarity: Polarity) -> int:
        if self.model.functional:
            if self.is_tabled(condition):
                return tables.literal_for(self, self.table(condition), lambda value: value is True)
            polarity = EXACT
        literal, posted = self._literals.get(condition) or (self.model.boolean(), 0)
        if polarity & LOWER and not posted & LOWER:
            conditions.post(self, condition, True, (literal,))
        if polarity & UPPER and not posted & UPPER:
            conditions.post(self, condition, False, (~literal,))
        self._literals[condition] = literal, posted | polarity
        return literal

    def is_number(self, value: Operand) -> bool:
        if type(value) is not Term:
            return is_finite(resolve(value, self.ambient))
        if value.type.numeric or is_failure(value):
            return True
        if value not in self._is_number:
            self._is_number[value] = tables.has_only_numbers(self, value)
        return self._is_number[value]

    def number(self, value: Operand, polarity: Polarity = EXACT) -> LinearExpression:
        if type(value) is not Term:
            return fixed(finite(resolve(value, self.ambient)))
        polarity = EXACT if self.model.functional else polarity
        expression = self._numbers.get((value, EXACT)) or self._numbers.get((value, polarity))
        if expression is None:
            expression = self._numbers[value, polarity] = numbers.number(self, value, polarity)
        return expression


def _count_uses(roots: Iterable[Term]) -> Counter[Term]:
    """For each term of several variables, the number of terms that use it or its negation."""
    uses: Counter[Term] = Counter()
    stack = list(roots)
    while stack:
        term, _ = literal_of(stack.pop())
        if type(term) is Term and (term.few_variables is None or len(term.few_variables) > 1):
            uses[term] += 1
            if uses[term] == 1:
                stack += term.arguments
    return uses
