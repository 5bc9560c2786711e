"""Flatten conditions to clauses and linear constraints.

A constraint must hold only if all its `enforcement` literals are true. A term is *tabled* if it is
encoded as a table of its values. A *junction* is a conjunction (`needs_all`) or a disjunction. A
*choice* is an `if`, or a `pick` of an operand by index. With the polarity `LOWER` a literal
implies its condition, with `UPPER` the condition implies the literal, and `EXACT` is both. A
`functional` model always uses `EXACT`. `term.few_variables` is the scope, or None if it is large.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF, Number, is_finite
from scspl.base.values import List, Set, key
from scspl.core import SparseTable, Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import Operand, Term, arguments_of
from scspl.core.expressions.types import type_of
from scspl.flat.constraints import Enforcement, Ranges
from scspl.flat.direct_encoding import DirectEncoding
from scspl.flat.expressions import FALSE, TRUE, LinearExpression
from scspl.flat.interface import GlobalHandlers
from scspl.flat.model import EXACT, LOWER, UPPER, Polarity
from scspl.flat.tables import count_values
from scspl.flat.variables import VariableFlattener
from scspl.flat.views import Views


class ConditionFlattener(VariableFlattener):
    """The constructor takes all formulas, to find out which subterms they share."""

    def __init__(
        self, views: Views, formulas: Sequence[Expression], handlers: GlobalHandlers
    ) -> None:
        ambients = {formula.context.ambient for formula in formulas}
        if len(ambients) > 1:
            raise UnsupportedError("needs all formulas to come from one model")
        super().__init__(views, next(iter(ambients), None))
        self.handlers = handlers
        uses = _count_uses(formula.term for formula in formulas)
        self._shared = {term for term, count in uses.items() if count > 1}
        """The terms that several other terms use, and that are therefore worth reifying."""
        self._tuple_tests = _dense_tuple_tests(uses)
        """The conditions `x == a and y == b` that use the Boolean of the tuple (a, b)."""
        self._view_literals: dict[Term, int | None] = {}
        self._literals: dict[Term, tuple[int, Polarity]] = {}
        """Each reified condition's literal, and the polarity that is posted for it so far."""

    def post(self, condition: Operand, truth: bool = True, enforcement: Enforcement = ()) -> None:
        if FALSE in enforcement:
            return
        enforcement = tuple(literal for literal in dict.fromkeys(enforcement) if literal != TRUE)
        condition, truth = patterns.literal_of(condition, truth)
        if (literal := self._exact_literal(condition)) is not None:
            self.model.clause([literal if truth else ~literal, *(~other for other in enforcement)])
        else:
            assert type(condition) is Term  # A constant has an exact literal.
            self._post_term(condition, truth, enforcement)

    def _exact_literal(self, condition: Operand) -> int | None:
        """The condition's literal, if that is fully reified already or is a view of variables."""
        if type(condition) is not Term:
            return TRUE if condition is True else FALSE
        if condition in self._literals:
            literal, posted = self._literals[condition]
            return literal if posted is EXACT else None
        if condition in self._tuple_tests and isinstance(self.views, DirectEncoding):
            scope, at = self._tuple_tests[condition]
            return self.views.tuples(scope)[at]
        return self._view_literal(condition)

    def literal(self, condition: Operand, polarity: Polarity = EXACT) -> int:
        condition, truth = patterns.literal_of(condition)
        if (literal := self._exact_literal(condition)) is None:
            assert type(condition) is Term  # A constant has an exact literal.
            literal = self._reify(condition, polarity.times(truth))
        return literal if truth else ~literal

    def _reify(self, condition: Term, polarity: Polarity) -> int:
        """Return the condition's literal, and post the implications that it does not have yet."""
        if self.model.functional:
            if self.is_tabled(condition):
                return self.literal_for(self.table(condition), lambda value: value is True)
            polarity = EXACT
        literal, posted = self._literals.get(condition) or (self.model.boolean(), None)
        if polarity is not UPPER and posted is not LOWER:
            self._post_term(condition, True, (literal,))
        if polarity is not LOWER and posted is not UPPER:
            self._post_term(condition, False, (~literal,))
        self._literals[condition] = literal, polarity if posted in (None, polarity) else EXACT
        return literal

    def _view_literal(self, condition: Operand) -> int | None:
        """The literal of a condition that is constant or only tests the value of one variable."""
        if type(condition) is not Term:
            return TRUE if condition is True else FALSE
        if len(condition.few_variables or ()) != 1:
            return None
        if (literal := self._view_literals.get(condition)) is None:
            literal = self._view_literals[condition] = self._new_view_literal(condition)
        return literal

    def _new_view_literal(self, condition: Term) -> int | None:
        if condition.operation in ("==", "!=") and not self.model.functional:
            left, value = condition.arguments  # A fast path: most terms of a roster are like this.
            variable = left.variable if type(value) in (int, str) else None
            if variable is not None and variable.size <= self.model.sizes.compared:
                at = variable.values.position(value)
                literal = FALSE if at is None else self.views.literals(variable)[at]
                return literal if condition.operation == "==" else ~literal
        if not self.is_tabled(condition):
            return None
        (variable,), palette, codes = self.table(condition)
        return self.views.among(variable, np.array([value is True for value in palette])[codes])

    def _post_term(self, term: Term, truth: bool, enforcement: Enforcement) -> None:
        """Require that a term, which is not a negation, has this truth value."""
        name = term.operation
        if self.is_tabled(term):
            table = self.table(term)
            wrong = np.array([(value is True) != truth for value in table.palette])
            self.views.forbid(table, wrong, enforcement)
        elif junction := patterns.as_junction(term, truth):
            needs_all = junction[0]
            parts = list(self._junction_parts(term, truth, needs_all))
            (self._post_all if needs_all else self._post_any)(parts, enforcement)
        elif name in ("if", "pick"):
            for literal, branch in self.branches(term):
                self.post(branch, truth, (*enforcement, literal))
        elif name in ("==", "!="):
            self._post_equality(term, truth == (name == "=="), enforcement)
        elif inequality := patterns.as_inequality(term, truth):
            self._post_inequality(*inequality, enforcement)
        elif name == "in":
            self._post_membership(term, truth, enforcement)
        elif term.operator.is_global:
            handler = self.handlers.get(term)
            if not (truth and handler and handler(self, term, enforcement)):
                self.post(self.factory.decomposed(term), truth, enforcement)
        elif truth:  # The term's values are not conditions, so it is never `true`.
            self.model.clause(~literal for literal in enforcement)

    def _junction_parts(
        self, term: Term, truth: bool, needs_all: bool
    ) -> Iterator[patterns.Literal]:
        """The parts of a junction. Nested junctions of the same kind are merged, unless they are
        shared or have only one variable, because such terms get a literal anyway."""
        for argument in term.arguments:
            part, wanted = literal = patterns.literal_of(argument, truth)
            if (
                type(part) is Term
                and (inner := patterns.as_junction(part, wanted))
                and inner[0] == needs_all
                and len(part.few_variables or ()) != 1
                and part not in self._shared
            ):
                yield from self._junction_parts(part, wanted, needs_all)
            else:
                yield literal

    def _half_reified(self, part: Operand, truth: bool) -> int:
        """A literal that is true only if the part has this truth value."""
        return self.literal(part, LOWER) if truth else ~self.literal(part, UPPER)

    def _post_all(self, parts: list[patterns.Literal], enforcement: Enforcement) -> None:
        literals = []
        for part, truth in parts:
            if self._view_literal(part) is not None or (enforcement and part in self._shared):
                literals.append(self._half_reified(part, truth))
            else:
                self.post(part, truth, enforcement)
        self.model.conjunction(literals, enforcement)

    def _post_any(self, parts: list[patterns.Literal], enforcement: Enforcement) -> None:
        """If only one part lacks a literal, the negations of the other literals enforce it."""
        without_view = (part for part in parts if self._view_literal(part.term) is None)
        lacking = [part for part in without_view if part.term not in self._shared]
        enforced = lacking[0] if len(lacking) == 1 and len(parts) + len(enforcement) <= 3 else None
        literals = [self._half_reified(*part) for part in parts if part is not enforced]
        if enforced:
            self.post(*enforced, (*enforcement, *(~literal for literal in literals)))
        else:
            self.model.clause([*literals, *(~literal for literal in enforcement)])

    def _post_inequality(
        self, smaller: Operand, larger: Operand, strict: bool, enforcement: Enforcement
    ) -> None:
        # A constant upper bound on a maximum is a bound on each operand; likewise for a minimum.
        for side, other, extremum in ((smaller, larger, "max"), (larger, smaller, "min")):
            if type(side) is not Term or type(other) is Term:
                continue
            if side.operation == extremum and not self.is_tabled(side):
                for operand in side.arguments:
                    low, high = (operand, other) if side is smaller else (other, operand)
                    self._post_inequality(low, high, strict, enforcement)
                return
        gap = self.number(smaller, UPPER).minus(self.number(larger, LOWER))
        most = -Fraction(1, gap.form.denominator) if strict else 0
        self.model.linear(gap, [(-INF, most)], enforcement)

    def _post_in_ranges(
        self,
        expression: LinearExpression,
        ranges: Ranges,
        truth: bool,
        enforcement: Enforcement,
    ) -> None:
        """The ends of the ranges must be multiples of 1 / the expression's denominator."""
        if not truth:
            epsilon = Fraction(1, 2 * expression.form.denominator)
            starts: list[Number] = [-INF, *(high + epsilon for _, high in ranges)]
            ends: list[Number] = [*(low - epsilon for low, _ in ranges), INF]
            ranges = list(zip(starts, ends, strict=True))
        self.model.linear(expression, ranges, enforcement)

    def _post_equality(self, term: Term, equal: bool, enforcement: Enforcement) -> None:
        """Compare tuples by component, conditions by literal, a choice by branch, and numbers by
        their difference. Compare anything else value by value."""
        left, right = sorted(term.arguments, key=lambda side: not self._is_choice(side))
        model, unless = self.model, [~literal for literal in enforcement]
        if pairs := _paired_components(left, right):
            tests = (self.make(term, "==", a, b) for a, b in pairs)
            self.post(self.make(term, "all", *tests), equal, enforcement)
        elif type_of(left).logical and type_of(right).logical:
            a, b = self.literal(left), self.literal(right)
            b = b if equal else ~b
            model.clause([a, ~b, *unless])
            model.clause([~a, b, *unless])
        elif self._is_choice(left) and not self._is_choice(right):
            for literal, branch in self.branches(left):
                test = self.make(term, "==", branch, right)
                self.post(test, equal, (*enforcement, literal))
        elif model.functional or (
            self.is_number(left)
            and self.is_number(right)
            and not all(self._is_enumerable(side) for side in term.arguments)
        ):
            first, second = self.value_codes([left, right])
            self._post_in_ranges(first.minus(second), [(0, 0)], equal, enforcement)
        else:
            others = {key(value): literal for value, literal in self.cases(right)}
            for value, literal in self.cases(left):
                other = others.pop(key(value), FALSE)
                model.clause([~literal, other if equal else ~other, *unless])
                if equal:
                    model.clause([literal, ~other, *unless])
            if equal:
                model.conjunction((~literal for literal in others.values()), enforcement)

    def _is_choice(self, value: Operand) -> bool:
        return type(value) is Term and patterns.is_choice(value) and not self.is_tabled(value)

    def _is_enumerable(self, side: Operand) -> bool:
        """Whether a number is a constant or a small table of one variable. Such a number is usually
        a label and not a quantity, so it is compared value by value."""
        if type(side) is not Term:
            return True
        return (
            len(side.few_variables or ()) == 1
            and count_values(side) <= self.model.sizes.compared
            and (side.variable is not None or self.is_tabled(side))
        )

    def _post_membership(self, term: Term, truth: bool, enforcement: Enforcement) -> None:
        item, collection = term.arguments
        make = self.make
        if ends := patterns.range_ends(collection):
            tests = [make(term, "<=", ends[0], item), make(term, "<=", item, ends[1])]
            if not type_of(item).whole:
                tests.append(make(term, "==", make(term, "floor", item), item))
            self.post(make(term, "all", *tests), truth, enforcement)
        elif type(collection) is Term:
            tests = [make(term, "==", item, member) for member in collection.arguments]
            self.post(make(term, "any", *tests), truth, enforcement)
        elif components := patterns.tuple_parts(item):
            views = self.views
            assert isinstance(views, DirectEncoding)  # In a functional model, the term is tabled.
            table = _member_table(list(map(self.variable, components)), collection)
            ranks = np.array([truth, not truth], dtype=int)
            views.force(table, ranks, [~self.model.all_of(enforcement)])
        else:
            expression = self.number(item)
            ranges = _member_ranges(collection, expression)
            self._post_in_ranges(expression, ranges, truth, enforcement)


def _count_uses(roots: Iterable[Operand]) -> dict[Operand, int]:
    """For each term of several variables, the number of terms that use it or its negation."""
    uses: dict[Operand, int] = {}
    stack = list(roots)
    while stack:
        term = stack.pop()
        if type(term) is Term and (term.few_variables is None or len(term.few_variables) > 1):
            term = patterns.literal_of(term).term
            uses[term] = count = uses.get(term, 0) + 1
            if count == 1:
                stack += arguments_of(term)
    return uses


def _dense_tuple_tests(terms: Iterable[Operand]) -> dict[Term, tuple[tuple[Variable, ...], int]]:
    """Find conditions like `hour == 3 and room == hall`, where the model tests most such tuples.

    The result has each condition's variables and the number of its tuple. A Boolean for each tuple
    then costs no more than one for each condition, and gives a far tighter linear relaxation.
    """
    by_scope: dict[tuple[Variable, ...], dict[Term, int]] = defaultdict(dict)
    for term in terms:
        if type(term) is not Term or term.operation != "and":
            continue
        tests, scope = term.arguments, term.few_variables or ()
        if not len(scope) == len(tests) == 2:
            continue
        first, second = map(_tested_position, tests, scope)
        if first is not None and second is not None:
            by_scope[scope][term] = first * scope[1].size + second
    return {
        term: (scope, at)
        for scope, tuples in by_scope.items()
        if min(v.size for v in scope) > 2 and 2 * len(tuples) >= scope[0].size * scope[1].size
        for term, at in tuples.items()
    }


def _paired_components(left: Operand, right: Operand) -> list[tuple[Operand, Operand]] | None:
    """The pairs of corresponding components, if both sides are tuples of the same length."""
    a, b = (patterns.tuple_parts(side) or side for side in (left, right))
    if isinstance(a, tuple | list) and isinstance(b, tuple | list) and len(a) == len(b):
        return list(zip(a, b, strict=True))
    return None


def _member_table(components: list[Variable], collection: Set | List) -> SparseTable:
    """The table of `(x, y, …) in collection`. A variable may be several of the components."""
    scope = list(dict.fromkeys(components))
    rows: dict[tuple[int | None, ...], None] = {}
    for member in () if isinstance(collection.items, range) else collection.items:
        if type(member) is tuple and len(member) == len(components):
            pairs = {(v, v.values.position(x)) for v, x in zip(components, member, strict=True)}
            if len(row := dict(pairs)) == len(pairs) and None not in row.values():
                rows[tuple(row[variable] for variable in scope)] = None
    return SparseTable(scope, (False, True), np.array(list(rows), int), np.ones(len(rows), int))


def _member_ranges(collection: Set | List, expression: LinearExpression) -> Ranges:
    """The members that the expression can equal, with consecutive members merged into ranges."""
    items, denominator = collection.items, expression.form.denominator
    if isinstance(items, range):
        if denominator == 1:
            return [(items.start, items.stop - 1)] if items else []
        low, high = int(expression.low) - 1, int(expression.high) + 2
        items = range(max(items.start, low), min(items.stop, high))
    scaled = sorted({item * denominator for item in items if is_finite(item)})
    integers = [number for number in scaled if number.denominator == 1]
    ranges = []
    for _, group in itertools.groupby(enumerate(integers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in group]
        ranges.append((Fraction(run[0], denominator), Fraction(run[-1], denominator)))
    return ranges


def _tested_position(test: Operand, variable: Variable) -> int | None:
    """For `variable == value`, the position of the value in the domain."""
    tested, value = patterns.as_assignment(test) or (None, None)
    is_match = tested is variable and type(value) in (int, str)
    return variable.values.position(value) if is_match else None
