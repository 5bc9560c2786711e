"""Splits the constraints of a problem into *outcomes*.

A `leximin` level is a sorted list of levels of a base semiring, and an outcome is a function that
gives one element of that list. A formula stays a term, so that a solver still sees a load as a sum.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from scspl.base.budget import check_time
from scspl.base.errors import ScsplError, UnsupportedError
from scspl.base.values import Map, Value
from scspl.core import Constraint, Problem, Table
from scspl.core.expressions import patterns
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.formula import EvaluationContext, Expression
from scspl.core.expressions.kinds import number
from scspl.core.expressions.terms import NOWHERE, Operand, Term, level_operand, looks_up
from scspl.semirings import Level, Semiring, components_of
from scspl.semirings.leximin import Leximin
from scspl.semirings.numeric import Numeric
from scspl.transform.sizes import current, is_small


class LeximinOutcome(NamedTuple):
    source: Constraint
    value: Operand
    """For a table, the level of each of its codes. Otherwise a level, a numeric term, or an `if` or
    a `pick` (a choice by index) whose branches are such values."""

    @property
    def palette(self) -> tuple[Value, ...]:
        """The level of each code, if the source is a table."""
        assert isinstance(self.value, tuple)
        return self.value

    def leaves(self) -> Iterator[Operand]:
        """The levels and the numeric terms that the outcome chooses between."""
        return _leaves(self.palette if isinstance(self.source, Table) else [self.value])


def _leaves(values: Sequence[Operand]) -> Iterator[Operand]:
    for value in values:
        if branches := patterns.branches_of(value):
            yield from _leaves(branches)
        elif not patterns.is_failure(value):
            yield value


def _constant_outcomes(criterion: Semiring, level: Level) -> list[Operand]:
    levels = components_of(level) if isinstance(criterion, Leximin) else [level]
    return list(map(level_operand, levels))


class LeximinOutcomes:
    """The outcomes of a problem. Raises `UnsupportedError` if a constraint cannot be split."""

    def __init__(self, problem: Problem, most_tuples: float) -> None:
        """Arithmetic with more than `most_tuples` tuples stays a formula, where it can."""
        self.semiring, self._most_tuples = problem.semiring, most_tuples
        self.factory = TermFactory()
        self.criteria = self.semiring.factors or (self.semiring,)
        self.bases = [c.base if isinstance(c, Leximin) else c for c in self.criteria]
        """For each criterion, the semiring of its outcomes."""
        if not all(base.form.is_numeric for base in self.bases):
            raise UnsupportedError
        self.of: list[list[LeximinOutcome]] = [[] for _ in self.criteria]
        """The outcomes of each criterion. `forbidden` is an outcome of the first criterion."""
        self.crisp: list[Constraint] = []
        """The constraints with a palette that only allow or forbid."""
        for constraint in problem.constraints:
            check_time()
            self._add(constraint)

    def _add(self, constraint: Constraint) -> None:
        semiring = self.semiring
        if constraint.levels is not None and {*constraint.levels} <= {semiring.zero, semiring.one}:
            self.crisp.append(constraint)
            return
        if type(constraint) is Expression and not constraint.changes:
            term = constraint.term
            is_test = patterns.as_conditional(term) and Term not in map(type, term.arguments[1:])
            is_arithmetic = constraint.size > self._most_tuples and not looks_up(term)
            if is_test or is_arithmetic or not is_small(constraint.scope):
                with contextlib.suppress(UnsupportedError, ScsplError):  # Then try a table.
                    self._keep(constraint, self._of_term(term))
                    return
        if not isinstance(constraint, Table) and constraint.size > current().largest:
            raise UnsupportedError
        table = constraint.table()
        rows = self._aligned([self._of_level(level) for level in table.levels])
        columns = zip(*rows, strict=True)
        self._keep(table, [list(zip(*column, strict=True)) for column in columns])

    def _keep(self, source: Constraint, values: Sequence[Sequence[Operand]]) -> None:
        for outcomes, of_criterion in zip(self.of, values, strict=True):
            outcomes += [LeximinOutcome(source, value) for value in of_criterion]

    def _aligned(self, branches: Sequence[Sequence[list[Operand]]]) -> list[list[list[Operand]]]:
        """Pad with neutral outcomes, so that in each criterion all branches have equally many."""
        most = [max(map(len, outcomes)) for outcomes in zip(*branches, strict=True)]
        ones = [level_operand(base.one) for base in self.bases]
        return [
            [
                outcomes + [one] * (count - len(outcomes))
                for outcomes, one, count in zip(branch, ones, most, strict=True)
            ]
            for branch in branches
        ]

    def _of_level(self, level: Level) -> list[list[Operand]]:
        """For each criterion, the outcomes of a constant level."""
        check_time()
        if level == self.semiring.zero:
            return [[level_operand(self.bases[0].zero)], *([] for _ in self.bases[1:])]
        components = components_of(level) if self.semiring.factors else [level]
        return list(map(_constant_outcomes, self.criteria, components))

    def _of_term(self, value: Operand) -> list[list[Operand]]:
        """For each criterion, the outcomes of a constraint's term."""
        if type(value) is not Term:
            return self._of_level(self.semiring.level(value))
        if patterns.is_failure(value):
            return [[value], *([] for _ in self.bases[1:])]
        if patterns.branches_of(value):
            branches = self._aligned([self._of_term(branch) for branch in value.arguments[1:]])
            return [
                [self._branching(value, column) for column in zip(*criterion, strict=True)]
                for criterion in zip(*branches, strict=True)
            ]
        if not self.semiring.factors:
            return [self._of_component(value, 0)]
        if len(patterns.tuple_parts(value) or ()) != len(self.criteria):
            raise UnsupportedError
        return [self._of_component(part, at) for at, part in enumerate(value.arguments)]

    def _of_component(self, value: Operand, at: int) -> list[Operand]:
        """The outcomes of a term or constant that gives a level of one criterion."""
        criterion, base = self.criteria[at], self.bases[at]
        if type(value) is not Term:
            return _constant_outcomes(criterion, criterion.level(value))
        if patterns.list_items(value) is not None and isinstance(criterion, Leximin):
            return [outcome for item in value.arguments for outcome in self._of_component(item, at)]
        if patterns.branches_of(value):
            branches = [self._of_component(branch, at) for branch in value.arguments[1:]]
            columns = itertools.zip_longest(*branches, fillvalue=level_operand(base.one))
            return [self._branching(value, column) for column in columns]
        value_type = value.type
        if patterns.is_failure(value) or (value_type.numeric and isinstance(base, Numeric)):
            return [value]
        if value_type.listed is None:
            raise UnsupportedError
        codes = Map((((listed,), code) for code, listed in enumerate(value_type.listed)), 1)
        code = self.factory.term("index", [codes, value], value.span)
        choice = self.factory.term("pick", [code, *value_type.listed], value.span)
        return self._of_component(choice, at)

    def _branching(self, term: Term, branches: Sequence[Operand]) -> Operand:
        """The `if` or `pick` with other branches, simplified if they are all equal."""
        test, first = term.arguments[0], branches[0]
        if test.type.total and all(type(b) is type(first) and b == first for b in branches):
            return first
        return self.factory.rebuild(term, [test, *branches])

    def term(self, outcome: LeximinOutcome, function: Callable[[Operand], Operand]) -> Operand:
        """The outcome with a function applied to each of its leaves. For a level, that function
        must give a number."""

        def mapped(value: Operand) -> Operand:
            check_time()
            if type(value) is Term and (branches := patterns.branches_of(value)):
                return self._branching(value, list(map(mapped, branches)))
            return value if patterns.is_failure(value) else function(value)

        check_time()
        if not isinstance(table := outcome.source, Table):
            return mapped(outcome.value)
        palette = [number(function(level)) for level in outcome.palette]
        codes: list[int] = table.codes.ravel().tolist()
        if len({palette[code] for code in set(codes)}) == 1:
            return palette[codes[0]]
        tuples = itertools.product(*(variable.domain for variable in table.scope))
        entries = Map(zip(tuples, map(palette.__getitem__, codes), strict=True), len(table.scope))
        variables = [self.factory.term("variable", [variable], NOWHERE) for variable in table.scope]
        return self.factory.term("index", [entries, *variables], NOWHERE)

    def context(self, semiring: Semiring, source: Constraint | None = None) -> EvaluationContext:
        """The context for a term that is built from outcomes, and gives levels of this semiring."""
        if isinstance(source, Expression):
            return source.context._replace(semiring=semiring)
        sources = (outcome.source for outcomes in self.of for outcome in outcomes)
        if (formula := next((s for s in sources if isinstance(s, Expression)), None)) is None:
            return EvaluationContext.plain(semiring)
        return formula.context._replace(semiring=semiring, loop={})


def may_be_forbidden(leaf: Operand, base: Semiring) -> bool:
    if type(leaf) is not Term:
        return bool(leaf == base.zero)
    return not (base.better(leaf.type.low, base.zero) and base.better(leaf.type.high, base.zero))
