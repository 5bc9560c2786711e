"""A term as a constraint: tabulated, or left a formula."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base.errors import ScsplError
from scspl.base.text import Source, Spanned
from scspl.base.values import Value, mention
from scspl.core import Formula, Origin, Table, Variable
from scspl.core.constraint import Choices, describe, grid
from scspl.core.expressions import arrays, intervals
from scspl.core.expressions.terms import Failure, Term, constant_key, post_order, variables_of
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array


class Setting(NamedTuple):
    """What is needed to make levels of a term's values, and errors of its failures."""

    semiring: Semiring
    """The levels'."""
    ambient: Semiring
    """The model's."""
    source: Source
    span: Spanned
    """Blamed for a value that is not a level."""
    loop: Mapping[str, Value]
    """The loop variables, whose values go with an error."""

    @property
    def context(self) -> str:
        return ", ".join(f"{name} = {mention(value)}" for name, value in self.loop.items())

    def level(self, value: Value) -> Level | Failure:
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
            error, ", ".join(filter(None, [self.context, describe(scope, values) * bool(scope)]))
        )


def when(error: ScsplError, case: str) -> ScsplError:
    """The error, naming the values that lead to it."""
    first, *others = error.diagnostics
    return (
        error.of([first._replace(message=f"{first.message}, when {case}"), *others])
        if case
        else error
    )


def levels_at(
    order: Sequence[Term], scope: Sequence[Variable], columns: Sequence[Array], setting: Setting
) -> tuple[list[Level], Array]:
    """A palette and codes; an error if any of these assignments fails."""
    palette, codes = arrays.evaluate(order, dict(zip(scope, columns, strict=True)), setting.ambient)
    codes = np.broadcast_to(codes, np.broadcast_shapes(*{column.shape for column in columns}))
    used = np.zeros(len(palette), dtype=bool)
    used[codes] = True
    known: dict[object, Level] = {}
    levels = [setting.semiring.zero] * len(palette)
    for at in np.flatnonzero(used).tolist():
        identity = constant_key(palette[at])
        if identity not in known:
            known[identity] = setting.level(palette[at])
        levels[at] = known[identity]
    if Failure in map(type, known.values()):
        failing = np.array([type(level) is Failure for level in levels])[codes]
        where = np.unravel_index(failing.argmax(), codes.shape)
        values = [int(np.broadcast_to(column, codes.shape)[where]) for column in columns]
        raise setting.error(levels[codes[where]], scope, values)
    return levels, codes


def tabulate(term: Value, setting: Setting, scope: Sequence[Variable] | None = None) -> Table:
    if type(term) is not Term:
        if type(level := setting.level(term)) is Failure:
            raise setting.error(level, (), ())
        return Table.constant(level)
    scope = variables_of(term) if scope is None else scope
    columns = grid([np.arange(variable.size) for variable in scope])
    levels, codes = levels_at(post_order(term), scope, columns, setting)
    return Table.compact(scope, levels, codes.reshape([variable.size for variable in scope]))


class TermFormula(Formula):
    """Too wide for a table and of no known structure. Interval arithmetic gives it bounds."""

    def __init__(self, term: Term, setting: Setting) -> None:
        super().__init__(variables_of(term), self._level_of, Origin())
        self._order, self._setting, self._variables = post_order(term), setting, self.scope

    def __getstate__(self) -> object:
        # Listed first, the terms are pickled from the leaves up, without deep recursion.
        return {"_order": self._order, **self.__dict__}

    def _level_of(self, *values: Value) -> Level:
        given = dict(zip(self._variables, values, strict=True))
        results: dict[Term, Value] = {}
        for term in self._order:
            if variable := term.variable:
                results[term] = given[variable]
            else:
                operands = [results[a] if type(a) is Term else a for a in term.arguments]
                results[term] = arrays.apply(term, operands, self._setting.ambient)
        if type(level := self._setting.level(results[self._order[-1]])) is Failure:
            positions = [variable.position(value) for variable, value in given.items()]
            raise self._setting.error(level, self._variables, positions)
        return level

    def evaluate(self, columns: Sequence[Array]) -> tuple[Sequence[Level], Array]:
        levels, codes = levels_at(self._order, self._variables, columns, self._setting)
        return [self._changed(level) for level in levels], codes

    def optimistic(self, semiring: Semiring, choices: Choices) -> Level:
        if all(len(values) == 1 for values in choices):
            return super().optimistic(semiring, choices)
        pairs = zip(self._variables, choices, strict=True)
        domains = {v: [v.domain[at] for at in values.tolist()] for v, values in pairs}
        found = intervals.outcomes(self._order, domains, self._setting.ambient)
        return self._changed(intervals.best_level(found, self._setting.semiring))
