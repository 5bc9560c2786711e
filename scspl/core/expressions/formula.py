"""A term as a constraint."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.text import Source, Spanned
from scspl.base.values import Value, indexed_name, mention
from scspl.core import Origin, Table, Variable
from scspl.core.constraint import Choices, Computed, Constraint, Known, describe
from scspl.core.expressions import arrays, intervals
from scspl.core.expressions.constants import Failure, constant_key
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.rules import LoopRule, rebuilder
from scspl.core.expressions.terms import (
    Operand,
    Span,
    Symbolic,
    Term,
    arguments_of,
    post_order,
    substitute,
    variables_of,
)
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array


class EvaluationContext(NamedTuple):
    """What is needed to make levels of a term's values, and errors of its failures."""

    semiring: Semiring
    """The levels'."""
    ambient: Semiring
    """The model's."""
    source: Source
    span: Spanned
    """Blamed for a value that is not a level."""
    loop: Mapping[str, Symbolic]
    """The loop variables, whose values go with an error."""

    @classmethod
    def plain(cls, semiring: Semiring, name: str = "") -> "EvaluationContext":
        """For a term that was not read from a model's text."""
        return cls(semiring, semiring, Source(name, ""), Span(0, 0), {})

    @property
    def loop_values(self) -> str:
        return case_of(self.loop)

    def level(self, value: object) -> Level | Failure:
        if type(value) is Failure:
            return value
        try:
            return self.semiring.level(value)
        except ScsplError as error:
            return Failure(error, self.span)

    def error(
        self, failure: Failure, scope: Sequence[Variable], values: Sequence[int]
    ) -> ScsplError:
        error = failure.error.at(self.source.place(failure.span.start, failure.span.end))
        return when(
            error,
            ", ".join(filter(None, [self.loop_values, describe(scope, values) * bool(scope)])),
        )


def case_of(names: Mapping[str, Symbolic]) -> str:
    return ", ".join(f"{name} = {mention(value)}" for name, value in names.items())


def when(error: ScsplError, case: str) -> ScsplError:
    """The error, naming the values that lead to it."""
    first, *others = error.diagnostics
    return (
        error.of([first._replace(message=f"{first.message}, when {case}"), *others])
        if case
        else error
    )


def levels_at(
    order: Sequence[Term],
    scope: Sequence[Variable],
    columns: Sequence[Array],
    context: EvaluationContext,
) -> tuple[list[Level], Array]:
    """A palette and codes; an error if any of these assignments fails."""
    palette, codes = arrays.evaluate(order, dict(zip(scope, columns, strict=True)), context.ambient)
    codes = np.broadcast_to(codes, np.broadcast_shapes(*{column.shape for column in columns}))
    used = np.zeros(len(palette), dtype=bool)
    used[codes] = True
    known: dict[object, Level] = {}
    levels = [context.semiring.zero] * len(palette)
    for at in np.flatnonzero(used).tolist():
        identity = constant_key(palette[at])
        if identity not in known:
            known[identity] = context.level(palette[at])
        levels[at] = known[identity]
    if Failure in map(type, known.values()):
        failing = np.array([type(level) is Failure for level in levels])[codes]
        where = np.unravel_index(failing.argmax(), codes.shape)
        values = [int(np.broadcast_to(column, codes.shape)[where]) for column in columns]
        raise context.error(levels[codes[where]], scope, values)
    return levels, codes


def tabulate(term: Operand, context: EvaluationContext) -> Table:
    if type(term) is not Term:
        if type(level := context.level(term)) is Failure:
            raise context.error(level, (), ())
        return Table.constant(level)
    order, scope = post_order(term), variables_of(term)
    return Table.evaluated(scope, lambda columns: levels_at(order, scope, columns, context))


class Instance(NamedTuple):
    """The body of a loop over a sequence, for one item or leg."""

    origin: Origin
    context: EvaluationContext
    guard: Operand
    """Holds if the list has that item or leg."""
    term: Operand


Cases: TypeAlias = Callable[[LoopRule, Term], Iterable[tuple[Sequence[Operand], Operand]]]
"""From a rule and its list, to values of the rule's parameters, each with its guard."""


def is_loop(term: Operand) -> bool:
    """Whether it is the term of a constraint statement in a loop over a sequence."""
    return type(term) is Term and term.operation == "over" and term.arguments[0].combine == "times"


def _bound(value: Symbolic, parameters: Mapping[Term, Operand]) -> Symbolic:
    if type(value) is tuple:
        return tuple(_bound(part, parameters) for part in value)
    return parameters.get(value, value) if type(value) is Term else value


class Expression(Computed):
    """A constraint that keeps its term. `transform` makes tables of it for those who want them."""

    irreducible = False
    """It is what was left when tables were made, so there is no use in trying again."""
    tables: "list[Constraint] | None" = None
    """Its pieces before any relabelling, if the search for mistakes has made them."""

    def __init__(
        self,
        term: Term,
        context: EvaluationContext,
        origin: Origin | str = "",
        *,
        total: bool = False,
    ) -> None:
        super().__init__(variables_of(term), origin)
        self.term, self.context = term, context
        self.total = total
        """It is known that every tuple has a value, and that this is a level."""

    @cached_property
    def order(self) -> list[Term]:
        return post_order(self.term)

    def __getstate__(self) -> object:
        # Listed first, the terms are pickled from the leaves up, without deep recursion.
        return {"order": self.order, **self.__dict__}

    def with_term(self, term: Term) -> "Expression":
        """The same constraint in other words, which may bring in other variables."""
        other = copy.copy(self)
        other.term, other.scope = term, variables_of(term)
        other.irreducible, other.tables = False, None
        vars(other).pop("order", None)
        return other

    def moved(self, scope: Iterable[Variable], origin: Origin) -> Self:
        other = super().moved(scope, origin)
        other.tables = None
        if other.scope != self.scope:
            new = dict(zip(self.scope, other.scope, strict=True))
            leaves = {
                t: Term("variable", [new[v]], t.span) for t in self.order if (v := t.variable)
            }
            other.term = substitute(self.term, leaves)
            vars(other).pop("order", None)
        return other

    def has_levels_of(self, semiring: Semiring) -> bool:
        return self.context.semiring == semiring and not self.changes

    def rows(self) -> Iterable[tuple[tuple[Value, ...], Level]]:
        return self.table().rows()

    def level_at(self, values: Sequence[int]) -> Level:
        return self.level_knowing(values, {})

    def level_knowing(self, values: Sequence[int], known: Known) -> Level:
        if self.term not in known:
            given = dict(zip(self.scope, values, strict=True))
            arrays.evaluate_one(self.term, given, self.context.ambient, known)
        if type(level := self.context.level(known[self.term])) is Failure:
            raise self.context.error(level, self.scope, values)
        return self.changed(level)

    def shares(self, values: Sequence[int], level: Level) -> Iterable[tuple[Origin, Level]]:
        if not is_loop(self.term):
            return super().shares(values, level)
        return [(origin, own) for origin, _, own in self.present(values)]

    def present(self, values: Sequence[int]) -> list[tuple[Origin, Operand, Level]]:
        """The instances that count for a tuple, with their terms and levels. A constraint that is
        no loop over a sequence is its only instance."""
        if not is_loop(self.term):
            return [(self.origin, self.term, self.level_at(values))]
        given, known = dict(zip(self.scope, values, strict=True)), Known()

        def value(term: Operand) -> Any:
            if type(term) is not Term:
                return term
            return arrays.evaluate_one(term, given, self.context.ambient, known)

        def cases(rule: LoopRule, sequence: Term) -> Iterable[tuple[Sequence[Value], Operand]]:
            return ((items, True) for items in rule.extent.of(value(sequence).items))

        return [
            (origin, term, self.changed(self.context.level(value(term))))
            for origin, _, _, term in self.instances(cases, TermFactory())
        ]

    def instances(self, cases: Cases, factory: TermFactory) -> Iterator[Instance]:
        """The model's constraints that this one stands for, if it is a loop over a sequence."""
        apply = rebuilder(factory, self.context.ambient)
        base = self.origin.label or self.origin.name.partition("[")[0]

        def expand(term: Operand, bound: dict[Term, Operand], guard: Operand) -> Iterator[Instance]:
            if not is_loop(term):
                loop = {name: _bound(value, bound) for name, value in self.context.loop.items()}
                origin = self.origin._replace(name=indexed_name(base, loop.values()))
                yield Instance(origin, self.context._replace(loop=loop), guard, term)
                return
            rule, sequence, *free = arguments_of(term)
            body = rule.instances(free, apply)
            for items, test in cases(rule, sequence):
                inner = {**bound, **dict(zip(rule.parameters, items, strict=True))}
                yield from expand(body(items), inner, factory.value(rule.span, "and", guard, test))

        return expand(self.term, {}, True)

    def evaluate(self, columns: Sequence[Array]) -> tuple[Sequence[Level], Array]:
        levels, codes = levels_at(self.order, self.scope, columns, self.context)
        return [self.changed(level) for level in levels], codes

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        """By interval arithmetic."""
        if all(len(values) == 1 for values in choices):
            return super().optimistic(semiring, choices)
        pairs = zip(self.scope, choices, strict=True)
        domains = {variable: intervals.of_choices(variable, values) for variable, values in pairs}
        found = intervals.outcomes(self.order, domains, self.context.ambient)
        return self.changed(intervals.best_level(found, self.context.semiring))
