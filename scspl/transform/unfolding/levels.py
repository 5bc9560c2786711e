"""The outermost layers of a formula, which make levels of its values."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from scspl.base.values import key
from scspl.core import AllDifferent, Constraint, Linear
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.operators import NEUTRAL, Unit
from scspl.core.expressions.patterns import without_checks
from scspl.core.expressions.terms import Operand, Term
from scspl.semirings import Level, Semiring
from scspl.transform.auxiliaries import Auxiliaries, TooWideError
from scspl.transform.laws import cost_sign, embedded, holds_fractions
from scspl.transform.rewriting import Rewriter
from scspl.transform.sizes import within
from scspl.transform.unfolding.arithmetic import Arithmetic
from scspl.transform.unfolding.operations import Operations, Wide, is_number_tag
from scspl.transform.unfolding.rows import Rows
from scspl.transform.unfolding.sums import ZERO, linear
from scspl.transform.views import FAILED, Linker, View

_ALWAYS = View.constant(True)


class _Part(NamedTuple):
    """A term that gives the formula's level, or a component of it, wherever `when` holds."""

    term: Operand
    context: EvaluationContext
    when: View
    lift: Callable[[Level], Level]
    """From its levels to the formula's."""


class Unfolder:
    """Where a formula has no value its pieces are `neutral`, and never `forbidden`: a solver that
    could profit from such an assignment finds it, and scoring it on the formula raises the error.
    """

    def __init__(self, auxiliaries: Auxiliaries) -> None:
        self.auxiliaries, self.linker = auxiliaries, Linker(auxiliaries)
        self.rows = Rows(self.linker)
        self.arithmetic, self._rewriter = (
            Arithmetic(self.rows),
            Rewriter(self.linker.sizes.whole, ()),
        )
        self._operations: dict[Semiring, Operations] = {}
        self.failures: list[View] = []
        """Conditions under which some formula has no value."""

    def pieces(self, formula: Expression) -> list[Constraint]:
        """With their definitions, these have the formula's levels. It may raise TooWideError."""
        context = formula.context
        operations = self._operations.setdefault(
            context.ambient, Operations(self.arithmetic, context.ambient)
        )
        if whole := self._all_different(formula, operations):
            return [whole]
        term = self._rewriter.term(formula.term)
        if any(change != context.semiring.level for change in formula.changes):
            # A relabelling need not respect ×, so it must see the level whole.
            levels = operations.view(operations.value(term)).mapped(context.level)
            return [self._constraint(levels, formula.changed)]
        pieces, parts = [], [_Part(term, context, _ALWAYS, lambda level: level)]
        for part in parts:  # It grows on the way.
            if inner := list(self._inner(part, operations)):
                parts += inner
            else:
                pieces += [self._constraint(v, part.lift) for v in self._levels(part, operations)]
        return pieces

    def _inner(self, part: _Part, operations: Operations) -> Iterator[_Part]:
        """The branches of a wide choice, or the components of a wide tuple."""
        term, semiring = part.term, part.context.semiring
        if type(term) is not Term or (
            term.few_variables and within(term.few_variables, self.linker.sizes.whole)
        ):
            return
        if term.operation == "tuple" and len(term.arguments) == len(semiring.factors):
            for at, factor in enumerate(semiring.factors):
                lift = partial(_lifted, part.lift, semiring, at)
                context = part.context._replace(semiring=factor)
                yield _Part(term.arguments[at], context, part.when, lift)
        elif term.operation == "if" and Term in map(type, term.arguments[1:]):
            test = operations.view(operations.value(term.arguments[0]))
            branches = {True: term.arguments[1], False: term.arguments[2], FAILED: FAILED}
            for outcome in test.palette:
                taken = test.mapped(lambda value, outcome=outcome: value is outcome)  # type: ignore[misc]
                when = self.linker.combined(min, part.when, taken)
                yield part._replace(term=branches[outcome], when=when)

    def _levels(self, part: _Part, operations: Operations) -> Iterator[View]:
        """Views of levels and failures, whose combination is the part."""
        known, context = operations.value(part.term), part.context
        sign = cost_sign(context.semiring)
        if isinstance(known, View) or not sign:
            yield self._guarded(part.when, operations.view(known)).mapped(context.level)
            return
        tag = self._guarded(part.when, known.tag)
        yield tag.mapped(lambda tag: context.level(NEUTRAL if is_number_tag(tag) else tag))
        costs = self.arithmetic.chosen(tag.mapped(is_number_tag), [ZERO, known.number.times(sign)])
        if not holds_fractions(context.semiring):
            floor = operations.wide(operations.apply("floor", Wide(costs))).number
            yield self._unless(self.rows.at_least(floor.minus(costs)), context)
            costs = floor
        if not context.semiring.bipolar and linear(costs.parts, costs.constant).low < 0:
            yield self._unless(self.rows.at_least(costs), context)
            costs = self.arithmetic.maximum(costs, ZERO)
            if linear(costs.parts, costs.constant).low < 0:
                costs = self.rows.copy(costs)
        constant = costs.constant
        for atom, factor in costs.parts:  # Each gives up its least to the constant.
            share = linear([(atom, factor)], 0)
            constant += share.low
            yield self.rows.view_of(share.plus(-share.low).times(sign)).mapped(context.level)
        yield View.constant(context.level(constant * sign))

    def _guarded(self, when: View, values: View) -> View:
        if when is _ALWAYS:
            return values
        return self.linker.combined(lambda holds, value: value if holds else NEUTRAL, when, values)

    def _unless(self, test: View, context: EvaluationContext) -> View:
        return test.mapped(lambda holds: context.semiring.one if holds else FAILED)

    def _constraint(self, levels: View, lift: Callable[[Level], Level]) -> Constraint:
        auxiliaries, (found, codes) = self.auxiliaries, levels.coded
        if FAILED in found:
            self.failures.append(levels.mapped(lambda level: level is FAILED))
        palette = [auxiliaries.semiring.one if own is FAILED else lift(own) for own in found]
        if len(levels.scope) == 1 and (threshold := self.rows.thresholds.get(levels.scope[0])):
            weights = self.rows.weights(threshold[0])  # No flag is needed for this.
            steps = auxiliaries.palette(palette[code] for code in codes.tolist())
            return Linear(weights, weights.values(), threshold[1:], steps)
        if len(levels.scope) > 2:
            self.linker.note(codes.size, len(levels.scope))
        return auxiliaries.table(levels.scope, palette, codes)

    def _all_different(self, formula: Expression, operations: Operations) -> Constraint | None:
        """An `alldifferent` that is required or preferred, with a variable for each item."""
        term, context = formula.term, formula.context
        if term.operation != "if" or Term in map(type, term.arguments[1:]):
            return None
        test, levels = (
            without_checks(term.arguments[0]),
            list(map(context.level, term.arguments[1:])),
        )
        if (
            type(test) is not Term
            or test.operation != "alldifferent"
            or Failure in map(type, levels)
        ):
            return None
        levels = list(map(formula.changed, levels))
        if not self.auxiliaries.semiring.leq(levels[1], levels[0]):
            return None
        try:
            items = (self._rewriter.term(item) for item in test.arguments)
            views = [self.linker.unary(operations.view(operations.value(item))) for item in items]
        except TooWideError:
            return None
        scope = [variable for view in views for variable in view.scope]
        odd = any(type(value) in (Failure, Unit) for view in views for value in view.palette)
        if odd or len(set(scope)) < len(views):
            return None
        numbers: dict[object, int] = {}
        keys = [
            np.array([numbers.setdefault(key(value), len(numbers)) for value in palette])[codes]
            for palette, codes in (view.coded for view in views)
        ]
        return AllDifferent(scope, map(self.auxiliaries.shared, keys), levels)


def _lifted(lift: Callable[[Level], Level], semiring: Semiring, at: int, part: Level) -> Level:
    return lift(embedded(semiring, at, part))
