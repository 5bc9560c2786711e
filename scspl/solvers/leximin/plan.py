"""Builds the constraints of the *stages*: the weighted problems that solve a `leximin` problem.

An *outcome* gives one element of a criterion's level, by choosing between *leaves*, which are
levels or numeric terms. `at` is always the index of a criterion.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

from scspl.base.errors import UnsupportedError
from scspl.base.numbers import INF
from scspl.core import Constraint, Origin, Problem, Table
from scspl.core.constraint import Relabelling
from scspl.core.expressions.formula import Expression
from scspl.core.expressions.terms import NOWHERE, Operand, Term
from scspl.core.expressions.types import type_of
from scspl.encoding.leximin import LeximinScale
from scspl.semirings import WEIGHTED, Additive, Form, number_of
from scspl.solvers.leximin.outcomes import LeximinOutcome, LeximinOutcomes, may_be_forbidden
from scspl.solvers.tuning import current

Weigh = Callable[[Operand], Operand]
"""Gives the cost of a level or of a numeric term."""

_SIGNED = Additive(bipolar=True)


class StagePlan:
    """The scales and hard constraints of a problem, which all stages and all searches share."""

    def __init__(self, problem: Problem, outcomes: LeximinOutcomes) -> None:
        if any(base.form is Form.PRODUCT for base in outcomes.bases):
            raise UnsupportedError
        self.outcomes = outcomes
        self.scales: list[LeximinScale | None] = []
        """For each criterion, the numbering of its levels by integers. None for a sum."""
        for base, of_criterion in zip(outcomes.bases, outcomes.of, strict=True):
            leaves, most = map(LeximinOutcome.leaves, of_criterion), current().leximin_values
            is_sum = base.form is not Form.MAX_MIN
            scale = None if is_sum else LeximinScale(base, leaves, outcomes.factory, most)
            self.scales.append(scale)
        self.make = partial(outcomes.factory.value, NOWHERE)
        self.semiring = _SIGNED if problem.semiring.bipolar else WEIGHTED
        """The semiring of every stage."""
        zero = problem.semiring.zero
        allowed = Relabelling(lambda level: INF if level == zero else 0)
        self.rules = [constraint.relabelled(allowed) for constraint in outcomes.crisp]
        """The hard constraints of every stage."""
        allowing = list(map(self._allowing, range(len(outcomes.of))))
        self.last_rules = allowing.pop() if problem.semiring.factors else []
        """Hard constraints that keep the last criterion of a `lex` from being forbidden. A solution
        may be forbidden in that criterion, so these apply only after the other criteria."""
        self.rules += chain.from_iterable(allowing)

    def _allowing(self, at: int) -> list[Constraint]:
        """Hard constraints that hold unless this criterion is forbidden."""
        rules, cap = self.costs(at, partial(self._forbidding, at)), self.outcomes.bases[at].cap
        if cap is not None:
            total = self.make("sum", *self.terms(at, partial(self.summand, at)))
            rules += self.required(self.make("<", total, cap))
        return rules

    def required(self, condition: Operand) -> list[Constraint]:
        rule = self.constraint(self.make("if", condition, 0, INF))
        return [] if rule is None else [rule]

    def summand(self, at: int, leaf: Operand) -> Operand:
        """The cost of an outcome of a sum. `rules` already rule out what is forbidden."""
        base = self.outcomes.bases[at]
        if type(leaf) is not Term:
            return 0 if leaf == base.zero else base.cost(leaf)
        return leaf if base.cost(1) == 1 else self.make("negate", leaf)

    def _forbidding(self, at: int, leaf: Operand) -> Operand:
        base = self.outcomes.bases[at]
        if not may_be_forbidden(leaf, base):
            return 0
        if type(leaf) is not Term:
            return INF
        one, zero = number_of(base.one), number_of(base.zero)
        allowed = self.make(">" if one > zero else "<", leaf, zero)
        return self.make("if", allowed, 0, INF)

    def is_single(self, room: int) -> bool:
        """Whether one weighted problem, with weights up to `room`, orders all assignments."""
        scale, *others = self.scales
        return not others and scale is not None and scale.fits(room)

    def costs(self, at: int, weigh: Weigh) -> list[Constraint]:
        """A constraint for each outcome of a criterion that can cost anything."""
        found = (self._cost(outcome, weigh) for outcome in self.outcomes.of[at])
        return [constraint for constraint in found if constraint is not None]

    def _cost(self, outcome: LeximinOutcome, weigh: Weigh) -> Constraint | None:
        source = outcome.source
        if isinstance(source, Table):
            palette = list(map(weigh, outcome.palette))
            table = Table.compact(source.scope, palette, source.codes, source.origin)
            return table if any(palette) else None
        return self.constraint(self.outcomes.term(outcome, weigh), source)

    def constraint(self, cost: Operand, source: Constraint | None = None) -> Constraint | None:
        """A weighted constraint with this cost, or None if the cost is always 0."""
        origin = source.origin if source else Origin("an earlier stage")
        if type(cost) is not Term:
            return Table.constant(cost).moved((), origin) if cost else None
        context = self.outcomes.context(self.semiring, source)
        total = cost.type.total and getattr(source, "total", True)
        return Expression(cost, context, origin, total=total)

    def terms(self, at: int, weigh: Weigh) -> list[Operand]:
        terms = (self.outcomes.term(outcome, weigh) for outcome in self.outcomes.of[at])
        return [term for term in terms if term != 0]

    def excess(self, value: Operand, over: Operand) -> Operand:
        """max(0, value - over)."""
        if type(over) is int and (bounds := type_of(value)).numeric and bounds.high <= over:
            return 0
        return self.make("max", 0, self.make("sum", value, self.make("negate", over)))


class LeximinAnalysis(NamedTuple):
    outcomes: LeximinOutcomes | None  # None if the constraints cannot be split into outcomes.
    plan: StagePlan | None  # None if the problem cannot be solved in stages.


_PLANS: WeakKeyDictionary[Problem, LeximinAnalysis] = WeakKeyDictionary()


def analysed(problem: Problem) -> LeximinAnalysis:
    """Cached. If large formulas cannot stay symbolic, a second attempt makes tables of them."""
    if problem not in _PLANS:
        outcomes = plan = None
        for most_tuples in (current().leximin_tuples, INF):
            with suppress(UnsupportedError):
                outcomes = LeximinOutcomes(problem, most_tuples)
                plan = StagePlan(problem, outcomes)
                break
        _PLANS[problem] = LeximinAnalysis(outcomes, plan)
    return _PLANS[problem]
