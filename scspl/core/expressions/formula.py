"""`Expression`, the constraint whose level is the value of a term, and how values become levels.

A constraint in a loop over a sequence variable, such as `for (a, b) in legs(route) { require … }`,
is a single `Expression`. Its `LoopRule` holds the loop's body. An *instance* is that body for one
item, or for one *leg*, which is a pair of consecutive items.
"""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.text import Source, Spanned
from scspl.base.values import Value, indexed_name, mention
from scspl.core import Origin, Table, Variable
from scspl.core.constraint import Choices, Computed, Constraint, Naming, TermCache, describe
from scspl.core.expressions import arrays, intervals, patterns, terms
from scspl.core.expressions.constants import Failure, constant_key
from scspl.core.expressions.factory import TermFactory
from scspl.core.expressions.rules import LoopRule, rebuilder
from scspl.core.expressions.terms import NOWHERE, Operand, Symbolic, Term, post_order, variables_of
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array


class EvaluationContext(NamedTuple):
    """What is needed to turn a term's values into levels, and its failures into error messages."""

    semiring: Semiring
    """The semiring of the term's levels. It may be one criterion of the model's semiring."""
    ambient: Semiring
    """The model's semiring, which gives `forbidden` and `neutral` their meaning inside the term."""
    source: Source
    span: Spanned
    """The source text that the error points to if a value is not a level."""
    loop: Mapping[str, Symbolic]
    """The values of the enclosing loops' variables, for error messages."""

    @classmethod
    def plain(cls, semiring: Semiring, name: str = "") -> "EvaluationContext":
        """The context of a term that was not read from a model's text."""
        return cls(semiring, semiring, Source(name, ""), NOWHERE, {})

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
        return with_bindings(error, self.loop, describe(scope, values) if scope else "")


def with_bindings(error: ScsplError, names: Mapping[str, Symbolic], more: str = "") -> ScsplError:
    """The error with ", when i = 1" added to its message, for each name and then for `more`."""
    bindings = [f"{name} = {mention(value)}" for name, value in names.items()]
    if not (case := ", ".join(filter(None, [*bindings, more]))):
        return error
    first, *others = error.diagnostics
    return error.of([first._replace(message=f"{first.message}, when {case}"), *others])


def _levels_at(
    order: list[Term], scope: Sequence[Variable], columns: Choices, context: EvaluationContext
) -> tuple[list[Level], Array]:
    """The levels of a term at arrays of assignments, as a palette and codes. Raises the error of
    the first assignment at which the term is undefined."""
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
    """The table of a term's levels at all assignments of its variables."""
    if type(term) is not Term:
        if type(level := context.level(term)) is Failure:
            raise context.error(level, (), ())
        return Table.constant(level)
    order, scope = post_order(term), variables_of(term)
    return Table.evaluated(scope, lambda columns: _levels_at(order, scope, columns, context))


class Instance(NamedTuple):
    origin: Origin
    context: EvaluationContext
    guard: Operand
    """Holds if the list has the item or leg of this instance."""
    term: Operand


Iterations: TypeAlias = Callable[[LoopRule, Term], Iterable[tuple[Sequence[Operand], Operand]]]
"""Maps a loop's rule and its sequence to the values of the loop variables, each with its guard."""


def is_loop(term: Operand) -> bool:
    """Whether this is the term of a constraint statement in a loop over a sequence."""
    return (loop := patterns.as_loop(term)) is not None and loop.rule.combine == "times"


def _substituted(value: Symbolic, parameters: Mapping[Term, Operand]) -> Symbolic:
    if type(value) is tuple:
        return tuple(_substituted(part, parameters) for part in value)
    return parameters.get(value, value) if type(value) is Term else value


class Expression(Computed):
    """A constraint whose level is the value of a term. `transform` can convert it to tables."""

    irreducible = False
    """An attempt to split or tabulate this constraint has failed, and need not be repeated."""
    tables: "list[Constraint] | None" = None
    """Its parts before any relabelling, if the check for undefined values has computed them."""

    def __init__(
        self, term: Term, context: EvaluationContext, origin: Naming = "", *, total: bool = False
    ) -> None:
        super().__init__(variables_of(term), origin)
        self.term, self.context = term, context
        self.total = total
        """The term is known to have a value at every tuple, and that value is a level."""

    @cached_property
    def order(self) -> list[Term]:
        return post_order(self.term)

    def __getstate__(self) -> object:
        # Listed first, the terms are pickled from the leaves up, without deep recursion.
        return {"order": self.order, **self.__dict__}

    def with_term(self, term: Term) -> "Expression":
        """A copy with another term, which may have other variables."""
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
            leaves = {t: t.with_arguments([new[v]]) for t in self.order if (v := t.variable)}
            other.term = terms.substitute(self.term, leaves)
            vars(other).pop("order", None)
        return other

    def has_levels_of(self, semiring: Semiring) -> bool:
        return self.context.semiring == semiring and not self.changes

    def rows(self) -> Iterable[tuple[tuple[Value, ...], Level]]:
        return self.table().rows()

    def level_at(self, values: Sequence[int]) -> Level:
        return self.cached_level_at(values, {})

    def cached_level_at(self, values: Sequence[int], known: TermCache) -> Level:
        if self.term not in known:
            given = dict(zip(self.scope, values, strict=True))
            arrays.evaluate_one(self.term, given, self.context.ambient, known)
        if type(level := self.context.level(known[self.term])) is Failure:
            raise self.context.error(level, self.scope, values)
        return self.changed(level)

    def shares(self, values: Sequence[int], level: Level) -> Iterable[tuple[Origin, Level]]:
        if not is_loop(self.term):
            return super().shares(values, level)
        return [(origin, share) for origin, _, share in self.instances_at(values)]

    def instances_at(self, values: Sequence[int]) -> list[tuple[Origin, Operand, Level]]:
        """The loop instances that exist at an assignment, with their terms and levels. A constraint
        that is not a loop over a sequence has one instance."""
        if not is_loop(self.term):
            return [(self.origin, self.term, self.level_at(values))]
        given, known = dict(zip(self.scope, values, strict=True)), TermCache()

        def value(term: Operand) -> Any:
            if type(term) is not Term:
                return term
            return arrays.evaluate_one(term, given, self.context.ambient, known)

        def iterations(rule: LoopRule, sequence: Term) -> Iterable[tuple[Sequence[Value], bool]]:
            return ((items, True) for items in rule.extent.of(value(sequence).items))

        return [
            (origin, term, self.changed(self.context.level(value(term))))
            for origin, _, _, term in self.instances(iterations, TermFactory())
        ]

    def instances(self, iterations: Iterations, factory: TermFactory) -> Iterator[Instance]:
        """Unroll a loop over a sequence: one instance for each item or leg in `iterations`."""
        apply = rebuilder(factory, self.context.ambient)
        base = self.origin.label or self.origin.name.partition("[")[0]

        def expand(term: Operand, bound: dict[Term, Operand], guard: Operand) -> Iterator[Instance]:
            if not is_loop(term):
                variables = self.context.loop.items()
                loop = {name: _substituted(value, bound) for name, value in variables}
                origin = self.origin._replace(name=indexed_name(base, loop.values()))
                yield Instance(origin, self.context._replace(loop=loop), guard, term)
                return
            rule, sequence, *outer_terms = terms.arguments_of(term)
            body = rule.instances(outer_terms, apply)
            for items, test in iterations(rule, sequence):
                inner = {**bound, **dict(zip(rule.parameters, items, strict=True))}
                yield from expand(body(items), inner, factory.value(rule.span, "and", guard, test))

        return expand(self.term, {}, True)

    def evaluate(self, columns: Sequence[Array]) -> tuple[Sequence[Level], Array]:
        levels, codes = _levels_at(self.order, self.scope, columns, self.context)
        return [self.changed(level) for level in levels], codes

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        """A bound from interval evaluation."""
        if all(len(values) == 1 for values in choices):
            return super().optimistic(semiring, choices)
        pairs = zip(self.scope, choices, strict=True)
        domains = {variable: intervals.of_choices(variable, values) for variable, values in pairs}
        found = intervals.outcomes(self.order, domains, self.context.ambient)
        return self.changed(intervals.best_level(found, self.context.semiring))
