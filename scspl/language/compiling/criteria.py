"""Builds the term for one objective (a *criterion*) of a multi-objective model, and comparisons
with it that solvers can use. A *piece* is one constraint's level, as a term or a table.

| Criterion | A comparison with a constant becomes |
|---|---|
| A sum | A comparison of the sum of the constraints' parts, which is linear if they are unary |
| A semiring that is recognised as a capped sum | A function of the sum of the costs |
| Max-min | A condition on each constraint |
| A product | The exact product; and as a relaxation, a comparison of a sum of rounded logarithms |

An assignment whose whole level is `forbidden` is no solution, so a criterion may have any value
there. The terms leave those levels out, which keeps hard constraints out of the sums.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import Finite, Number, is_finite, log
from scspl.base.text import Spanned
from scspl.base.values import List, Map
from scspl.core import Problem
from scspl.core.expressions import lists, operators, patterns
from scspl.core.expressions.formula import is_loop
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.operators import COMPARISONS, OPERATORS
from scspl.core.expressions.terms import Operand, Term, level_operand, post_order, substitute
from scspl.language.compiling.sequence_loops import SequenceLoops, SymbolicLoop
from scspl.model.crisp.order import Order
from scspl.model.crisp.pieces import Piece, scope_of
from scspl.semirings import Form, Level, Subsets, components_of, number_of
from scspl.semirings.analysis import StandardForm, standard_form
from scspl.semirings.names import Criterion
from scspl.semirings.numeric import Numeric
from scspl.transform.sizes import is_small

Mapper = Callable[[list[Piece]], Sequence[object]]
"""Maps the constraints' levels in one criterion to one piece for each constraint."""

_LOG_SCALE = 10**9
"""Logarithms are rounded to whole multiples of 1 / _LOG_SCALE."""
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class CriterionOperation(NamedTuple):
    """An operation whose argument number `at` is a criterion. The other arguments are constants."""

    criterion: Criterion
    name: str
    arguments: list[Any]
    at: int

    def as_comparison(self) -> tuple[str, Finite] | None:
        """The operation in the form `criterion SIGN number`, if it has that form."""
        if not isinstance(self.criterion.semiring, Numeric) or self.name not in COMPARISONS:
            return None
        bound = self.arguments[1 - self.at]
        return (_MIRRORED[self.name] if self.at else self.name, bound) if is_finite(bound) else None

    def value_at(self, level: Level) -> Operand:
        semiring, values = self.criterion.semiring, list(self.arguments)
        values[self.at] = semiring.value(level)
        return operators.apply(self.name, values, semiring)


class CriterionTerms:
    """Builds the terms for a problem's criteria. Its methods raise `UnsupportedError` for a
    constraint that terms cannot express."""

    def __init__(self, problem: Problem, loops: SequenceLoops, span: Spanned) -> None:
        self._order, self._loops, self._span = Order(problem), loops, span
        self._pieces, self._semiring = self._order.pieces, problem.semiring
        self._pieces.context = self._pieces.context._replace(span=span)
        self._make = self._pieces.make
        self._constraints = list(map(self._pieces.of, problem.stated))

    def value(self, criterion: Criterion) -> Operand:
        """The term for the level of the whole problem in this criterion."""
        zero = criterion.semiring.value(criterion.semiring.zero)
        return self._pieces.choice(self._guard(criterion), self._combined(criterion), zero)

    def test(self, operation: CriterionOperation) -> Operand | None:
        """A form of a condition on a criterion that solvers propagate well. None if there is no
        better form than the operation applied to the term from `value`."""
        criterion, holds = operation.criterion, operation.value_at
        semiring = criterion.semiring
        if not OPERATORS[operation.name].gives_condition:
            return None
        if compared := operation.as_comparison():
            inner = self._compared(criterion, *compared)
        elif semiring.form is Form.MAX_MIN and semiring.size and not isinstance(semiring, Numeric):
            runs = groupby(sorted(semiring.levels(), key=semiring.sort_key), key=holds)
            accepted = [list(run) for wanted, run in runs if wanted]
            inner = self._make("or", *(self._between(criterion, r[-1], r[0]) for r in accepted))
        else:
            return None
        return self._pieces.choice(self._guard(criterion), inner, holds(semiring.zero))

    def relaxed_test(self, operation: CriterionOperation, truth: bool) -> Operand | None:
        """A linear relaxation of `test` for a product of probabilities. It has the value `truth`
        wherever the exact test has, and perhaps also where the product is near the constant."""
        criterion, compared = operation.criterion, operation.as_comparison()
        if criterion.semiring.form is not Form.PRODUCT or not compared:
            return None
        sign, bound = compared[0] if truth else patterns.NEGATED_SIGN[compared[0]], compared[1]
        if not 0 < bound < number_of(criterion.semiring.top):
            return None

        def total(direction: int) -> Operand:
            rounded = partial(_rounded_logarithm, direction=direction)
            mapped = partial(self._pieces.mapped, semiring=criterion.semiring, function=rounded)
            return self._joined("sum", criterion, mapped)

        try:
            tests = [
                self._make(weak, total(direction), _rounded_logarithm(bound, -direction))
                for weak, direction in ((">=", 1), ("<=", -1))
                if sign[0] in (weak[0], "=")
            ]
        except UnsupportedError:
            return None
        inner = self._make("and", *tests)
        found = self._pieces.choice(self._guard(criterion), inner, COMPARISONS[sign](0, bound))
        return found if truth else self._pieces.negated(found)

    def filters_front(self, operation: CriterionOperation) -> bool:
        """Whether a condition on a criterion is best applied to the finished front.

        That is exact if every better level passes the test too. It is quicker if the criterion
        combines tables on several variables: the test would join them in one wide formula.
        """
        criterion, semiring = operation.criterion, operation.criterion.semiring
        if self._semiring.form is not Form.PARETO or len(criterion.path) > 1:
            return False
        if compared := operation.as_comparison():
            assert isinstance(semiring, Numeric)
            monotone = compared[0][0] == (">" if semiring.ascending else "<")
        elif semiring.total and semiring.size and OPERATORS[operation.name].gives_condition:
            levels = sorted(semiring.levels(), key=semiring.sort_key)
            passed = [bool(operation.value_at(level)) for level in levels]
            monotone = passed == sorted(passed, reverse=True)
        else:
            return False
        if not monotone or semiring.form is Form.MAX_MIN:
            return False
        scopes = [
            scope_of(addend)
            for part in self._parts(criterion, self._constraints)
            for addend in (linear_form(part).coefficients if type(part) is Term else [part])
        ]
        return any(len(scope) > 1 for scope in scopes) and all(map(is_small, scopes))

    def _compared(self, criterion: Criterion, sign: str, bound: Finite) -> Operand:
        """The condition `criterion SIGN bound`. It is correct where `_guard` holds."""
        semiring, negated = criterion.semiring, self._pieces.negated
        assert isinstance(semiring, Numeric)
        if semiring.form is Form.PRODUCT and not 0 < bound < semiring.top:
            compare = COMPARISONS[sign]
            if bound <= 0:
                return bool(compare(1, bound))
            neutral = self._reaches(criterion, semiring.one, ties=True)
            return self._pieces.choice(neutral, compare(1, bound), compare(0, bound))
        if semiring.form is not Form.MAX_MIN:
            return self._make(sign, self._combined(criterion), bound)
        if sign in ("==", "!="):
            equal = self._between(criterion, bound, bound)
            return equal if sign == "==" else negated(equal)
        if (sign[0] == ">") == semiring.ascending:
            return self._reaches(criterion, bound, ties="=" in sign)
        return negated(self._reaches(criterion, bound, ties="=" not in sign))

    def _between(self, criterion: Criterion, worst: Level, best: Level) -> Operand:
        """The condition that a max-min criterion is between two levels, inclusive."""
        beyond = self._pieces.negated(self._reaches(criterion, best, ties=False))
        return self._make("and", self._reaches(criterion, worst, ties=True), beyond)

    def _reaches(self, criterion: Criterion, level: Level, ties: bool) -> Operand:
        """The condition that `neutral` and every constraint are better than the level, or with
        `ties` at least as good."""
        semiring = criterion.semiring
        if not (semiring.leq(level, semiring.one) and (ties or level != semiring.one)):
            return False
        beating = partial(self._order.beating, semiring, level=level, ties=ties)
        return self._joined("all", criterion, beating)

    def _guard(self, criterion: Criterion) -> Operand:
        """Where this holds, the criterion equals `_combined`. Elsewhere it is `forbidden`."""
        tests, outer = [self._is_finite(criterion)], Criterion(None, (), self._semiring)
        for at in criterion.path:
            outer = outer.factors[at]
            if outer.semiring.form is Form.LEXICOGRAPHIC:
                tests += map(self._is_allowed, outer.factors[:-1])
        return self._make("and", *tests)

    def _is_allowed(self, criterion: Criterion) -> Operand:
        zero = criterion.semiring.value(criterion.semiring.zero)
        if isinstance(criterion.semiring, Numeric) and criterion.semiring.form is not Form.MAX_MIN:
            return self._is_finite(criterion)
        return self._make("!=", self._combined(criterion), zero)

    def _is_finite(self, criterion: Criterion) -> Operand:
        """The condition that a sum or a product is not `forbidden`; true for other criteria."""
        semiring = criterion.semiring
        if not isinstance(semiring, Numeric) or semiring.form is Form.MAX_MIN:
            return True
        all_finite = self._reaches(criterion, semiring.zero, ties=False)
        if semiring.cap is None:
            return all_finite
        sign, cap = (">", -semiring.cap) if semiring.ascending else ("<", semiring.cap)
        return self._make("and", all_finite, self._make(sign, self._combined(criterion), cap))

    def _combined(self, criterion: Criterion) -> Operand:
        """The × of the constraints' levels in the criterion."""
        semiring, make, pieces = criterion.semiring, self._make, self._pieces
        if criterion.factors:
            return make("tuple", *map(self.value, criterion.factors))
        if isinstance(semiring, Numeric) and semiring.form is Form.SUM:
            return self._joined("sum", criterion, partial(self._order.finite, semiring))
        values = partial(pieces.mapped, semiring=semiring, function=semiring.value)
        values = partial(values, on_term=lambda term: term)
        if isinstance(semiring, Numeric) and semiring.form is Form.MAX_MIN:
            word = "min" if semiring.ascending else "max"
            return self._joined(word, criterion, lambda parts: values([*parts, semiring.one]))
        if semiring.form is Form.MAX_MIN and semiring.size:
            levels = sorted(semiring.levels(), key=semiring.sort_key)
            ranks = partial(pieces.mapped, semiring=semiring, function=levels.index)
            worst = self._joined("max", criterion, lambda parts: [*ranks(parts), 0])
            return make("index", List(map(semiring.value, levels)), make("sum", worst, 1))
        form = standard_form(semiring)
        if form and form.semiring.cap is not None and (form.affine or semiring.size):
            return self._from_costs(criterion, form)
        one = semiring.value(semiring.one)
        terms = list(map(pieces.term, values(self._parts(criterion, self._constraints))))
        terms = [term for term in terms if type(term) is Term or term != one] or [one]
        times: Callable[..., Operand] = partial(make, "times", semiring)  # type: ignore[arg-type]
        if isinstance(semiring, Numeric | Subsets):
            times = partial(make, "intersect" if isinstance(semiring, Subsets) else "*")
        while len(terms) > 1:  # In pairs, so that the term is not deep.
            pairs = (terms[at : at + 2] for at in range(0, len(terms), 2))
            terms = [times(*pair) if pair[1:] else pair[0] for pair in pairs]
        return terms[0]

    def _from_costs(self, criterion: Criterion, form: StandardForm) -> Operand:
        """For a criterion that is recognised as a capped sum: a function of its total cost."""
        semiring, make, cap, affine = criterion.semiring, self._make, form.semiring.cap, form.affine
        assert cap is not None

        def cost(level: Level) -> Number:
            return min(cap, number_of(form.forward(level)))

        def on_term(term: Term) -> Operand | None:
            return make("sum", make("*", affine.sign, term), affine.offset) if affine else None

        costs = partial(self._pieces.mapped, semiring=semiring, function=cost, on_term=on_term)
        total, zero = self._joined("sum", criterion, costs), semiring.value(semiring.zero)
        if affine:
            value = make("*", affine.sign, make("sum", total, -affine.offset))
            return self._pieces.choice(make("<", total, cap), value, zero)
        entries = (((cost(level),), semiring.value(level)) for level in semiring.levels())
        return make("index", Map(entries, 1, zero), total)

    def _parts(self, criterion: Criterion, pieces: Sequence[Piece]) -> list[Piece]:
        """Each piece's level in the criterion."""
        semiring, found = self._semiring, list(pieces)
        for depth, at in enumerate(criterion.path):
            zero = None if depth else semiring.zero
            component = partial(_component, at, zero, semiring.factors[at].one)
            on_term = partial(self._indexed, at + 1)
            found = self._pieces.mapped(found, semiring, component, on_term, component=at)
            semiring = semiring.factors[at]
        return found

    def _indexed(self, number: int, term: Term) -> Operand:
        return self._make("index", term, number)

    def _joined(self, aggregate: str, criterion: Criterion, mapper: Mapper) -> Operand:
        """The `sum`, `all`, `min` or `max` of the mapped levels. A loop over a sequence stays one
        term, with a new body."""

        def join(pieces: Sequence[Piece], parameters: Sequence[Term]) -> Operand:
            loops = [piece for piece in pieces if type(piece) is Term and is_loop(piece)]
            plain = [piece for piece in pieces if type(piece) is not Term or not is_loop(piece)]
            terms = list(map(self._pieces.term, mapper(self._parts(criterion, plain))))
            if parameters:  # A rule recognises its parameters by identity.
                originals = {self._pieces.variable(p.arguments[0]): p for p in parameters}
                terms = [substitute(t, originals) if type(t) is Term else t for t in terms]
            for loop in loops:
                rule, sequence, *_ = loop.arguments
                body = join([_without_tables(rule.body)], [*parameters, *rule.parameters])
                items = lists.SequenceTerm(sequence, self._make)
                symbolic = SymbolicLoop(items, rule.extent, rule.parameters)
                terms.append(self._over(aggregate, body, symbolic, join([], ())))
            constants = [term for term in terms if type(term) is not Term]
            terms = [term for term in terms if type(term) is Term]
            if constants or not terms:
                constant = self._make(aggregate, *constants)
                if not terms or constant is False:
                    return constant
                if aggregate in ("min", "max") or constant != self._make(aggregate):
                    terms.append(constant)
            return self._make(aggregate, *terms) if terms[1:] else terms[0]

        return join(self._constraints, ())

    def _over(self, aggregate: str, body: Operand, loop: SymbolicLoop, empty: Operand) -> Operand:
        """Aggregate the body over a loop. `empty` is the result if there are no iterations."""
        over_loop = partial(self._loops.aggregate, loops=[loop], node=self._span)
        if aggregate in ("sum", "all"):
            return over_loop(aggregate, body)
        return self._pieces.choice(over_loop("any", True), over_loop(aggregate, body), empty)


def _component(at: int, left_out: Level, one: Level, level: Level) -> Level:
    """Component `at` of a tuple level. The level `left_out` gives the neutral `one` instead."""
    return one if level == left_out else components_of(level)[at]


def _rounded_logarithm(level: Level, direction: int) -> int:
    """At least the scaled logarithm for direction 1, and at most for -1. The extra unit covers the
    error of floating point."""
    if level in (0, 1):
        return 0
    assert is_finite(level)
    return direction * (math.ceil(direction * log(level) * _LOG_SCALE) + 1)


def _without_tables(body: Operand) -> Operand:
    """A rule's body with the formulas that its tables were made from."""
    if type(body) is not Term:
        return level_operand(body)
    entries = (term for term in post_order(body) if patterns.as_item_entry(term))
    return substitute(body, {term: term.arguments[0].formula for term in entries})
