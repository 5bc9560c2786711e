"""Splits the constraints on lists into pieces, so that the lists' equal pieces can merge."""

from collections import defaultdict
from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

from scspl.base.numbers import Finite
from scspl.base.values import Value
from scspl.core.expressions.constants import Failure
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression, is_loop
from scspl.core.expressions.operators import NEUTRAL
from scspl.core.expressions.terms import Operand, Term, operation_of
from scspl.core.expressions.types import type_of
from scspl.semirings import Level, Semiring
from scspl.transform.arcs.bodies import Bodies
from scspl.transform.detection.clauses import flattened
from scspl.transform.laws import LevelChecker, cost_sign
from scspl.transform.structures import affine


class Slot(NamedTuple):
    """Where a term's value counts: in a constraint of the model, or in one of its criteria."""

    source: Expression
    criterion: int | None = None

    @property
    def context(self) -> EvaluationContext:
        own = self.source.context
        if self.criterion is None:
            return own
        return own._replace(semiring=own.semiring.factors[self.criterion])

    @property
    def key(self) -> Hashable:
        """Equal for slots in which equal values have equal levels."""
        source = self.source
        return id(source.context.semiring), source.changes, source.total, self.criterion

    def level(self, value: Operand) -> Level | Failure:
        """Of a constant, in the problem's semiring."""
        level = self.source.context.level(value if self.criterion is None else self.parts(value))
        return level if type(level) is Failure else self.source.changed(level)

    def parts(self, value: Operand) -> tuple[Operand, ...]:
        """For each criterion: the value in this criterion, and `neutral` in the others."""
        count = len(self.source.context.semiring.factors)
        return tuple(value if at == self.criterion else NEUTRAL for at in range(count))


class ConstraintSplitter:
    """The product of the pieces' levels is the product of the levels of the added constraints."""

    def __init__(self, semiring: Semiring, factory: TermFactory, bodies: Bodies) -> None:
        self.semiring, self._factory, self._bodies = semiring, factory, bodies
        self.conditions: list[Operand] = []
        """They must hold, and they always have a value."""
        self.levels: dict[Hashable, tuple[Slot, list[Operand]]] = {}
        """Terms whose values are levels, by the key of their slot."""
        self.sums: dict[Hashable, list[Term]] = defaultdict(list)
        """Costs that cannot be split, because some of their summands are not levels. Those with one
        key are added up instead, so that their summands can still merge."""
        self._judge = LevelChecker(where_defined=True)

    def add(self, source: Expression) -> None:
        slot, term, factors = Slot(source), source.term, source.context.semiring.factors
        if test := self._required(slot, term):
            self._add_condition(test)
        elif is_loop(term) and (test := self._required(slot, self._bodies.body(term))):
            self._add_condition(self._bodies.with_body(term, "all", test, True))
        elif (
            term.operation == "tuple" and len(term.arguments) == len(factors) and not source.changes
        ):
            for at, part in enumerate(term.arguments):
                self._add_level(Slot(source, at), part)
        else:
            self._add_level(slot, term)

    def _required(self, slot: Slot, term: Operand) -> Term | None:
        """The test of a hard constraint."""
        if type(term) is not Term or not term.type.total:
            return None
        test, *outcomes = term.arguments if term.operation == "if" else (term, True, False)
        if type(test) is not Term or not test.type.logical or Term in map(type, outcomes):
            return None
        hard = list(map(slot.level, outcomes)) == [self.semiring.one, self.semiring.zero]
        return test if hard else None

    def _add_condition(self, test: Term) -> None:
        def literal(term: Operand, truth: bool) -> Operand:
            return term if truth else self._factory.value(test.span, "not", term)

        for part, truth in flattened(test, True, True):
            rule = part.arguments[0] if type(part) is Term and part.operation == "over" else None
            if type(part) is Term and rule and rule.combine == ("all" if truth else "any"):
                self.conditions += [
                    self._bodies.with_body(part, "all", literal(*inner), True)
                    for inner in flattened(self._bodies.body(part), truth, True)
                ]
            else:
                self.conditions.append(literal(part, truth))

    def _add_level(self, slot: Slot, term: Operand) -> None:
        context, (_, levels) = slot.context, self.levels.setdefault(slot.key, (slot, []))
        if type(term) is not Term or slot.source.changes or not cost_sign(context.semiring):
            levels.append(term)
        elif is_loop(term):
            body = self._bodies.body(term)
            is_cost = self._is_cost(body, context)
            levels.append(self._bodies.with_body(term, "times", body, 0) if is_cost else term)
        else:
            constant, atoms = affine(term)
            summands = [constant, *(self._summand(*pair) for pair in atoms.items())]
            costs = (
                self._bodies.body(s) if type(s) is Term and is_loop(s) else s for s in summands
            )
            if all(self._is_cost(cost, context) for cost in costs):
                levels += summands
            elif slot.source.total and term.type.numeric:
                self.sums[slot.key].append(term)
            else:
                levels.append(term)

    def _summand(self, atom: Term, weight: Finite) -> Operand:
        """A sum over a list becomes a loop whose turns are levels."""
        make = partial(self._factory.value, atom.span)
        combine = atom.arguments[0].combine if operation_of(atom) == "over" else None
        is_sum = combine in ("sum", "count")
        cost = self._bodies.body(atom) if is_sum else atom
        cost = make("count", cost) if combine == "count" else cost
        cost = cost if weight == 1 else make("*", weight, cost)
        return self._bodies.with_body(atom, "times", cost, 0) if is_sum else cost

    def neutral(self, slot: Slot, beside: Operand) -> Value:
        """The value that changes no level. Beside a cost it is 0, which keeps a choice numeric."""
        adds = cost_sign(slot.context.semiring) and type_of(beside).numeric
        return 0 if adds else NEUTRAL

    def _is_cost(self, term: Operand, context: EvaluationContext) -> bool:
        """Whether the term is a number and a level, wherever it has a value."""
        others = type_of(term).others
        is_number = others is not None and all(type(other) is float for other in others)
        return is_number and self._judge.is_level(term, context)
