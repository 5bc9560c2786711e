"""Separates the constraints on sequence variables into small conditions and costs.

Small terms more often differ only in which list they read, and `merging` can merge only such terms.
A term is *total* if it is defined at every assignment. `source.changes` are the functions that are
applied to a constraint's levels. A loop with the aggregate `times` combines its body's levels.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

from scspl.base.numbers import Finite
from scspl.base.values import Value
from scspl.core.expressions import patterns
from scspl.core.expressions.constants import NEUTRAL, Failure
from scspl.core.expressions.formula import EvaluationContext, Expression, is_loop
from scspl.core.expressions.linear_forms import linear_form
from scspl.core.expressions.terms import Operand, Term
from scspl.core.expressions.types import type_of
from scspl.semirings import Level, Semiring
from scspl.transform.arcs.loop_bodies import LoopBodies
from scspl.transform.detection.clauses import HardConditions
from scspl.transform.laws import LevelChecker, cost_sign


class LevelTarget(NamedTuple):
    """Where a term's value counts: in a constraint of the model, or in one of its criteria."""

    source: Expression
    criterion: int | None = None

    @property
    def context(self) -> EvaluationContext:
        context = self.source.context
        if self.criterion is None:
            return context
        return context._replace(semiring=context.semiring.factors[self.criterion])

    @property
    def key(self) -> Hashable:
        """Equal for targets in which equal values have equal levels."""
        source = self.source
        return id(source.context.semiring), source.changes, source.total, self.criterion

    def level(self, value: Operand) -> Level | Failure:
        """The level of a constant, in the problem's semiring."""
        whole = value if self.criterion is None else self.as_tuple(value)
        level = self.source.context.level(whole)
        return level if type(level) is Failure else self.source.changed(level)

    def as_tuple(self, value: Operand) -> tuple[Operand, ...]:
        """A tuple with the value in this criterion, and `neutral` in the others."""
        count = len(self.source.context.semiring.factors)
        return tuple(value if at == self.criterion else NEUTRAL for at in range(count))


class ConstraintSeparator:
    """`conditions`, `levels` and `sums` together are equivalent to the added constraints."""

    def __init__(self, semiring: Semiring, bodies: LoopBodies) -> None:
        self._factory, self._bodies = bodies.factory, bodies
        self.hard = HardConditions(semiring, bodies.factory)
        self.conditions: list[Operand] = []
        """The hard conditions, which are all total."""
        self.levels: dict[Hashable, tuple[LevelTarget, list[Operand]]] = {}
        """Terms whose values are levels, by the key of their target."""
        self.sums: dict[Hashable, list[Term]] = defaultdict(list)
        """Costs that cannot be split, because some of their summands are not levels. Those with one
        key are added up instead, so that their summands can still merge."""
        self._checker = LevelChecker(where_defined=True)

    def add(self, source: Expression) -> None:
        target, term, factors = LevelTarget(source), source.term, source.context.semiring.factors
        required, parts = partial(self.hard.condition, source), patterns.tuple_parts(term)
        if test := required(term):
            self._add_condition(test)
        elif is_loop(term) and (test := required(self._bodies.body(term))):
            self._add_condition(self._bodies.with_body(term, "all", test, True))
        elif parts and len(parts) == len(factors) and not source.changes:
            for at, part in enumerate(parts):
                self._add_level(LevelTarget(source, at), part)
        else:
            self._add_level(target, term)

    def _add_condition(self, test: Term) -> None:
        def literal(term: Operand, truth: bool) -> Operand:
            return term if truth else self._factory.value(test.span, "not", term)

        for part, truth in patterns.conjuncts(test):
            loop = patterns.as_loop(part)
            if type(part) is Term and loop and loop[0].combine == ("all" if truth else "any"):
                self.conditions += [
                    self._bodies.with_body(part, "all", literal(*inner), True)
                    for inner in patterns.conjuncts(self._bodies.body(part), truth)
                ]
            else:
                self.conditions.append(literal(part, truth))

    def _add_level(self, target: LevelTarget, term: Operand) -> None:
        """Add a soft term. If levels are costs that add up, split a sum into its summands."""
        context, (_, levels) = target.context, self.levels.setdefault(target.key, (target, []))
        if type(term) is not Term or target.source.changes or not cost_sign(context.semiring):
            levels.append(term)
        elif is_loop(term):
            body = self._bodies.body(term)
            is_cost = self._is_cost(body, context)
            levels.append(self._bodies.with_body(term, "times", body, 0) if is_cost else term)
        else:
            constant, atoms = linear_form(term)
            summands = [constant, *(self._summand(*pair) for pair in atoms.items())]
            costs = (
                self._bodies.body(s) if type(s) is Term and is_loop(s) else s for s in summands
            )
            if all(self._is_cost(cost, context) for cost in costs):
                levels += summands
            elif target.source.total and term.type.numeric:
                self.sums[target.key].append(term)
            else:
                levels.append(term)

    def _summand(self, atom: Term, weight: Finite) -> Operand:
        """`weight × atom`. A sum over a list becomes a loop whose body is a level."""
        make = partial(self._factory.value, atom.span)
        combine = loop[0].combine if (loop := patterns.as_loop(atom)) else None
        is_sum = combine in ("sum", "count")
        cost = self._bodies.body(atom) if is_sum else atom
        cost = make("count", cost) if combine == "count" else cost
        cost = cost if weight == 1 else make("*", weight, cost)
        return self._bodies.with_body(atom, "times", cost, 0) if is_sum else cost

    def neutral(self, target: LevelTarget, beside: Operand) -> Value:
        """The neutral value for an `if` whose other branch is `beside`: 0 if that is a cost, so
        that the `if` stays numeric."""
        adds = cost_sign(target.context.semiring) and type_of(beside).numeric
        return 0 if adds else NEUTRAL

    def _is_cost(self, term: Operand, context: EvaluationContext) -> bool:
        """Whether the term is a number (an infinity is a `float`) and a level, where defined."""
        others = type_of(term).others
        is_number = others is not None and all(type(other) is float for other in others)
        return is_number and self._checker.is_level(term, context)
