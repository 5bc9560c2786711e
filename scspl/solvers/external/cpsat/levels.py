"""Constraints as hard conditions and as the parts of a level: tables, and amounts.

What may fail is encoded as if it did not. `doubts` holds those constraints, for `probe`.
"""

import itertools
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scspl.base import limits
from scspl.base.numbers import INF, Number, is_finite
from scspl.base.values import Value
from scspl.core import AllDifferent, Constraint, Linear, Problem, SparseTable, Table, Variable
from scspl.core.expressions.formula import Expression, Setting
from scspl.core.expressions.operators import resolve
from scspl.core.expressions.terms import Failure, Term
from scspl.encoding.criteria import components, factors
from scspl.semirings import Form, Level, Semiring
from scspl.semirings.numeric import Numeric
from scspl.solvers.external.cpsat.affine import FALSE, Affine, fixed, of_literal, one_of, total
from scspl.solvers.external.cpsat.encoder import EXACT, OVER, UNDER, Lookup
from scspl.solvers.external.cpsat.formulas import Formulas
from scspl.solvers.external.cpsat.globals import post_distinct
from scspl.solvers.external.cpsat.model import Given, Model
from scspl.solvers.external.cpsat.numbers import chosen, maximum, of_lookup
from scspl.solvers.external.fit import Unfit

_TABULATED = 200_000
"""The most tuples of a Python function that are worked out one by one."""
_PAIR = np.arange(2)


class Amount(NamedTuple):
    """A part of one criterion that is a number, held as the level's `sort_key`: lower is better."""

    at: int
    key: Affine
    stand_in: int
    """The number of a table with its lowest, its next and its highest level, for the scale."""


class _NoAmountError(Exception):
    """The level is not always a finite number or `forbidden`."""


class Levels:
    def __init__(self, problem: Problem, model: Model) -> None:
        self.semiring, self.model = problem.semiring, model
        self.factors = factors(problem.semiring)
        expressions = [c for c in problem.constraints if isinstance(c, Expression)]
        ambients = {e.setting.ambient for e in expressions}
        if len(ambients) > 1:
            raise Unfit("needs all formulas to come from one model")
        self.encoder = Formulas(model, next(iter(ambients), None), (e.term for e in expressions))
        self.views = self.encoder.views
        self.tables: list[Table | SparseTable] = []
        self.amounts: list[Amount] = []
        self._palettes: dict[tuple[Level, ...], tuple[Level, ...]] = {}
        self._lost: dict[int, int] = {}

    def add(self, constraint: Constraint) -> None:
        if isinstance(constraint, Table | SparseTable):
            self.tables.append(constraint)
        elif isinstance(constraint, Expression):
            self._expression(constraint)
        elif isinstance(constraint, Linear):
            pairs = zip(constraint.scope, constraint.weights, strict=True)
            terms = (self._weighted(variable, weights.tolist()) for variable, weights in pairs)
            self._steps(total(terms), constraint.steps, constraint.levels)
        elif isinstance(constraint, AllDifferent):
            self._clashes(constraint)
        elif constraint.size <= _TABULATED:
            self.tables.append(constraint.table())
        else:
            raise Unfit(
                f"cannot look into `{constraint.name}`, a formula in Python over "
                f"{limits.count(constraint.size)} tuples"
            )

    def _table(self, scope: tuple[Variable, ...], levels: list[Level], codes: np.ndarray) -> None:
        palette = self._palettes.setdefault(tuple(levels), tuple(levels))
        self.tables.append(Table(scope, palette, codes))

    def _constant(self, level: Level) -> None:
        if level != self.semiring.one:
            self._table((), [level], np.zeros((), dtype=np.uint8))

    def _switch(self, literal: int, off: Level, on: Level) -> None:
        variable = self.views.adopt(Variable("", range(2)), [~literal, literal])
        self._table((variable,), [off, on], _PAIR)

    def _weighted(self, variable: Variable, weights: list[int]) -> Affine:
        gaps = {b - a for a, b in itertools.pairwise(weights)}
        if len(gaps) == 1 and not self.views.has_literals(variable):
            return self.views.position(variable).times(gaps.pop()).plus(weights[0])
        return one_of(zip(self.views.literals(variable), weights, strict=True))

    def _steps(self, amount: Affine, steps: Sequence[int], levels: tuple[Level, ...]) -> None:
        """A new variable says between which steps the amount lies."""
        starts, ends = [-INF, *steps], [*(step - 1 for step in steps), INF]
        reached = range(bisect_right(steps, amount.low), bisect_right(steps, amount.high) + 1)
        allowed = [k for k in reached if levels[k] != self.semiring.zero]
        self.model.linear(amount, [(starts[k], ends[k]) for k in allowed])
        if len({levels[k] for k in allowed}) <= 1:
            self._constant(levels[allowed[0]] if allowed else self.semiring.zero)
            return
        step = Variable("", range(len(allowed)))
        literals = self.views.literals(step)
        for sign, edges, bound in ((1, starts, amount.low), (-1, ends, amount.high)):
            own = (edges[k] if is_finite(edges[k]) else bound for k in allowed)
            edge = one_of(zip(literals, own, strict=True))  # type: ignore[arg-type]
            self.model.at_most(edge.times(sign), amount.times(sign))
        self._table((step,), [levels[k] for k in allowed], np.arange(len(allowed)))

    def _clashes(self, constraint: AllDifferent) -> None:
        levels, model = constraint.levels, self.model
        items = [
            list(zip(keys.tolist(), self.views.literals(variable), strict=True))
            for variable, keys in zip(constraint.scope, constraint.keys, strict=True)
        ]
        if len(levels) == 1 or levels[1] == self.semiring.zero:
            self._constant(levels[0])
            post_distinct(model, items * (len(levels) > 1))
            return

        def clashes(extra: int) -> int:
            return math.comb(extra + 1, 2) if constraint.measure == "pairs" else extra

        showing: dict[int, list[int]] = {}
        for shown, literal in itertools.chain(*items):
            showing.setdefault(shown, []).append(literal)
        owners, parts = Counter(shown for item in items for shown in dict(item)), []
        for shown, literals in showing.items():
            # A new variable counts those that show this key, after the first.
            extra = list(enumerate(self.views.literals(Variable("", range(owners[shown])))))
            model.at_most(total(map(of_literal, literals)), one_of((b, k + 1) for k, b in extra))
            parts.append(one_of((literal, clashes(k)) for k, literal in extra))
        # Pigeonhole, which a search is slow to find: at best the variables are spread evenly.
        each, more = divmod(max(0, len(items) - len(showing)), len(showing))
        fewest = more * clashes(each + 1) + (len(showing) - more) * clashes(each)
        model.linear(count := total(parts), [(fewest, INF)])
        self._steps(count.within(min(fewest, count.high), INF), range(1, len(levels)), levels)

    def _expression(self, expression: Expression) -> None:
        semiring, setting = self.semiring, expression.setting

        def level(value: Value) -> Level:
            own = setting.level(value)
            return semiring.one if type(own) is Failure else expression.changed(own)

        term = self.required(expression)
        if expression.changes or len(self.factors) == 1:
            self._part(term, level, None if expression.changes else 0)
            return
        if self._is_simple(term):
            self._part(term, level, None)
            return
        for at, factor in enumerate(self.factors):

            def embedded(value: Value, at: int = at, factor: Semiring = factor) -> Level:
                own = setting._replace(semiring=factor).level(value)
                return self._embedded(at, factor.one if type(own) is Failure else own)

            self._part(self._component(term, at, setting), embedded, at)

    def required(self, expression: Expression, given: Given = ()) -> Value:
        """Post the conditions without which it is `forbidden`, and give the rest of its term."""
        term = expression.term
        while type(term) is Term and term.operation == "if":
            test, *branches = term.arguments
            levels = [None if type(b) is Term else expression.setting.level(b) for b in branches]
            banned = [
                own is not None
                and type(own) is not Failure
                and expression.changed(own) == self.semiring.zero
                for own in levels
            ]
            if not any(banned):
                break
            self.encoder.post(test, not banned[0], given)
            term = branches[banned[0]]
        return term

    def _is_simple(self, term: Value) -> bool:
        """Whether it is one small table, whatever its levels are."""
        if type(term) is not Term:
            return True
        if term.operation == "if":
            return Term not in map(type, term.arguments[1:])
        return term.operation not in ("tuple", "pick") and self.encoder.tabled(term)

    def _component(self, value: Value, at: int, setting: Setting) -> Value:
        factor = self.factors[at]
        if type(value) is not Term:
            level = setting.level(value)
            return factor.value(factor.one if isinstance(level, Failure) else level[at])
        name, arguments = value.operation, value.arguments
        if name in ("if", "pick"):
            branches = (self._component(branch, at, setting) for branch in arguments[1:])
            return self.encoder.maker.value(value.span, name, arguments[0], *branches)
        if name == "tuple" and len(arguments) == len(self.factors):
            return self._resolved(arguments[at], factor)
        return self.encoder.maker.term("index", [value, at + 1], value.span)

    def _resolved(self, value: Value, factor: Semiring) -> Value:
        if type(value) is not Term:
            return resolve(value, factor)
        if value.operation not in ("if", "pick"):
            return value
        branches = (self._resolved(branch, factor) for branch in value.arguments[1:])
        return self.encoder.maker.term(value.operation, [value.arguments[0], *branches], value.span)

    def _embedded(self, at: int, part: Level) -> Level:
        one = self.semiring.one
        return self.semiring.coerce((*one[:at], part, *one[at + 1 :])) if self.factors[1:] else part

    def _part(self, term: Value, level: Callable[[Value], Level], at: int | None) -> None:
        """`level` turns the term's values into levels. `at` names the one criterion that they
        concern, if the values are that criterion's own levels."""
        encoder = self.encoder
        if type(term) is not Term:
            self._constant(level(term))
        elif term.operation == "if" and self._is_simple(term):
            self._either(term.arguments[0], level(term.arguments[2]), level(term.arguments[1]))
        elif term.type.logical:
            self._either(term, level(False), level(True))
        elif at is not None and self._as_factors(term, level, at):
            return
        elif at is None or not self._as_amount(term, at):
            if encoder.tabled(term):
                scope, palette, codes = encoder.lookup(term)
            else:
                variable = encoder.named(term)
                scope, palette, codes = Lookup(
                    (variable,), variable.domain, np.arange(variable.size)
                )
            self._table(scope, list(map(level, palette)), codes)

    def _either(self, test: Term, off: Level, on: Level) -> None:
        zero = self.semiring.zero
        if on == off or zero in (on, off):
            if on != off:
                self.encoder.post(test, on != zero)
            self._constant(off if on == zero else on)
            return
        pairs = list(
            zip(self.factors, *(components(self.semiring, x) for x in (off, on)), strict=True)
        )
        gains, loses = (all(f.leq(*pair[::way]) for f, *pair in pairs) for way in (1, -1))
        self._switch(
            self.encoder.literal(test, UNDER if gains else OVER if loses else EXACT), off, on
        )

    def _as_factors(self, term: Term, level: Callable[[Value], Level], at: int) -> bool:
        """A product of probabilities is a sum of logarithms only factor by factor."""
        factor = self.factors[at]
        if factor.form is not Form.PRODUCT or term.operation != "*":
            return False
        types = [own.type if type(own) is Term else None for own in term.arguments]
        ends = [
            (own, own) if found is None else (found.low, found.high) if found.numeric else (None,)
            for own, found in zip(term.arguments, types, strict=True)
        ]
        integer = getattr(factor, "integer", False)
        if integer or any(
            not is_finite(end) or factor.coerce(end) is None for pair in ends for end in pair
        ):
            return False
        for argument in term.arguments:
            self._part(argument, level, at)
        return True

    def _as_amount(self, term: Term, at: int) -> bool:
        factor = self.factors[at]
        if not isinstance(factor, Numeric) or factor.form not in (Form.SUM, Form.MAX_MIN):
            return False
        combines = term.operation == _times(factor)
        if (not combines and self.encoder.tabled(term)) or (factor.integer and not term.type.whole):
            return False
        try:
            key = self._key(term, at, factor, ())
        except _NoAmountError:
            return False
        best: Number = factor.sort_key(factor.top)
        worst: Number = factor.sort_key(factor.zero) if factor.cap is None else factor.cap
        self.model.linear(key, [(best, INF)])
        if key.high < best:  # It is no level, wherever it is reached.
            return True
        key = key.within(best, INF)
        high = key.high
        if high >= worst:
            last = key.low + (math.ceil((worst - key.low) / Fraction(key.step or 1)) - 1) * (
                key.step or 1
            )
            self.model.linear(key, [(-INF, last)], (~self._lost_literal(at),))
            if last < key.low:
                return True
            high = last
        ends = dict.fromkeys([key.low, min(high, key.low + key.step), high])
        levels = [self._embedded(at, factor.coerce(-k if factor.ascending else k)) for k in ends]
        if len(levels) == 1:
            self._constant(levels[0])
        else:
            self.amounts.append(Amount(at, key, len(self.tables)))
            self._table((), levels, np.zeros((), dtype=np.uint8))
        return True

    def _key(self, value: Value, at: int, factor: Numeric, given: Given) -> Affine:
        """At least the value's sort key. Where that is infinite, the criterion is lost."""
        encoder, sign = self.encoder, -1 if factor.ascending else 1
        if type(value) is not Term:
            value = resolve(value, factor)
        if encoder.is_number(value):
            return encoder.number(value, OVER.times(sign)).times(sign)
        if type(value) is not Term:
            if value != factor.zero or type(value) is not float:
                raise _NoAmountError
            self.model.clause([self._lost_literal(at), *(~literal for literal in given)])
            return fixed(0)
        name, arguments = value.operation, value.arguments
        if name == _times(factor):
            parts = [self._key(argument, at, factor, given) for argument in arguments]
            return total(parts) if factor.form is Form.SUM else maximum(self.model, parts, OVER)
        if encoder.tabled(value):
            lookup = encoder.lookup(value)
            palette = [resolve(own, factor) for own in lookup.palette]
            lost = [type(own) is float and own == factor.zero for own in palette]
            if not all(
                gone or is_finite(v) or type(v) is Failure
                for v, gone in zip(palette, lost, strict=True)
            ):
                raise _NoAmountError
            guard = self.model.any_of([self._lost_literal(at), *(~literal for literal in given)])
            encoder.tables.force(lookup.scope, lookup.codes, np.array(lost, dtype=int), [guard])
            return of_lookup(encoder, lookup._replace(palette=palette), OVER.times(sign)).times(
                sign
            )
        if name not in ("if", "pick"):
            raise _NoAmountError
        cases = [(b, self._key(own, at, factor, (*given, b))) for b, own in encoder.branches(value)]
        return chosen(self.model, cases, OVER)

    def _lost_literal(self, at: int) -> int:
        """It holds if an amount is `forbidden` in this criterion."""
        level = self._embedded(at, self.factors[at].zero)
        if level == self.semiring.zero:
            return FALSE
        if at not in self._lost:
            self._lost[at] = self.model.boolean()
            self._switch(self._lost[at], self.semiring.one, level)
        return self._lost[at]


def _times(factor: Numeric) -> str:
    """The operation of the language that is its ×."""
    return "sum" if factor.form is Form.SUM else "min" if factor.ascending else "max"
