"""A problem as a store of locations, which propagation rules read and assign."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from scspl.base.arguments import checked
from scspl.base.budget import check_time, timed
from scspl.core import Constraint, Origin, Problem, Table, events
from scspl.core.constraint import cells, grid
from scspl.core.factors import MOST_SHOWN, Factor, FactorEncoder, Scope, combine, working
from scspl.semirings import Level
from scspl.semirings.coding import Array, Coding
from scspl.transform.sizes import Sizes

TABULATED = Sizes().small
"""A constraint that is not a table is tabulated if it has at most this many tuples."""


class Network:
    """One table for each set of variables (a *location*), over the current domains.

    The constant location and all unary locations always exist. Arrays are replaced and never
    changed, so `copy` is cheap. Constraints that are too large to tabulate are kept in `wide`.
    """

    @checked
    def __init__(
        self,
        problem: Problem,
        coding: Coding | None = None,
        listener: events.Listener | None = None,
    ) -> None:
        self.problem, self.listener = problem, listener
        self._encoder = FactorEncoder(problem, coding)
        self.coding = self._encoder.coding
        self.domains = [np.arange(size) for size in problem.sizes]
        self.tables: dict[Scope, Array] = {}
        self.scopes_of: list[tuple[Scope, ...]] = [()] * len(problem.sizes)
        """For each variable, the locations that contain it and other variables."""
        self.wide: dict[Constraint, Scope] = {}
        self.changed: dict[Scope, None] = {}
        """The locations assigned since the last call of `rules_to_wake`. `shrunk` has the variables
        whose domains were reduced since that call."""
        self.shrunk: dict[int, None] = {}
        self.emptied: int | None = None
        """The variable that lost its last value."""
        self._names: dict[Scope, dict[str, None]] = {}
        for scope in [(), *((at,) for at in range(len(problem.sizes)))]:
            self.tables[scope] = self._encoder.neutral(scope).array
        for constraint, scope in zip(problem.constraints, problem.scopes, strict=True):
            if isinstance(constraint, Table) or constraint.size <= TABULATED:
                factor = self._encoder.factor(constraint)
                self.include(factor)
                self._names.setdefault(factor.scope, {})[constraint.name] = None
            else:
                self.wide[constraint] = scope
        self.changed.clear()

    def copy(self) -> "Network":
        other = copy.copy(self)
        other.domains, other.scopes_of = self.domains.copy(), self.scopes_of.copy()
        other.tables, other.wide = self.tables.copy(), self.wide.copy()
        other.changed, other.shrunk = self.changed.copy(), self.shrunk.copy()
        return other

    @property
    def inconsistent(self) -> bool:
        return bool(self.tables[()] == self.coding.zero)

    def factor(self, scope: Scope) -> Factor:
        """The value of a location: `neutral` everywhere if it was never assigned."""
        if scope in self.tables:
            return Factor(scope, self.tables[scope])
        shape = [len(self.domains[at]) for at in scope]
        return Factor(scope, self.coding.full(shape, self.coding.one))

    def assign(self, factor: Factor) -> None:
        if factor.scope not in self.tables:
            for at in factor.scope:
                self.scopes_of[at] += (factor.scope,)
        self.tables[factor.scope] = factor.array
        self.changed[factor.scope] = None

    def include(self, factor: Factor) -> None:
        """Combine a factor into its location."""
        held = [self.factor(factor.scope)] if factor.scope in self.tables else []
        self.assign(combine(self.coding, [*held, factor]))

    def keep(self, variable: int, kept: Array) -> None:
        """Keep only the marked values. If none is marked, the constant becomes `forbidden`."""
        if not kept.any():
            self.emptied = variable
            self.assign(Factor((), self.coding.zero))
            return
        self.domains[variable] = self.domains[variable][kept]
        for scope in ((variable,), *self.scopes_of[variable]):
            self.tables[scope] = self.tables[scope].compress(kept, scope.index(variable))
        self.shrunk[variable] = None

    def remove(self, variable: int, removed: Array, levels: Array, reason: str) -> None:
        """Remove the marked values, and report each to the listener."""
        if self.listener:
            named = self.problem.variables[variable]
            for at in np.flatnonzero(removed):
                value, level = self.domains[variable][at], self.coding.decode(levels[at, ...])
                last = bool(at == len(removed) - 1 and removed.all())
                self.listener(events.Removed(named.name, named.domain[value], level, reason, last))
        self.keep(variable, ~removed)

    def instantiate(self, variable: int) -> None:
        """Forward checking: substitute a variable's only value into all its constraints."""
        self.include(Factor((), self.tables[variable,][0, ...]))
        self.tables[variable,] = self.coding.one.reshape(1)
        for scope in self.scopes_of[variable]:
            for at in scope:
                self.scopes_of[at] = tuple(other for other in self.scopes_of[at] if other != scope)
            self.changed.pop(scope, None)
            rest = tuple(at for at in scope if at != variable)
            self.include(Factor(rest, self.tables.pop(scope).squeeze(scope.index(variable))))
        for constraint, scope in list(self.wide.items()):
            free = tuple(at for at in scope if len(self.domains[at]) > 1)
            if variable in scope and len(free) <= 1:
                levels, codes = constraint.evaluate(grid(self.domains_of(scope)))
                shape = [len(self.domains[at]) for at in free]
                codes = np.broadcast_to(codes.ravel(), shape or [1]).reshape(shape)
                self.include(Factor(free, self.coding.encode(levels)[codes, ...]))
                del self.wide[constraint]

    def domains_of(self, scope: Sequence[int]) -> list[Array]:
        return [self.domains[at] for at in scope]

    def best(self, scope: Scope) -> Array:
        table = self.tables[scope]
        return self.coding.sum(table, tuple(range(table.ndim))) if scope else table

    def optimistic(self, constraint: Constraint) -> Level:
        """An upper bound on the level of a wide constraint within the current domains."""
        return constraint.optimistic(self.problem.semiring, self.domains_of(self.wide[constraint]))

    def bound(self) -> Level:
        """The combination of every constraint's best level."""
        levels = [self.coding.decode(self.best(scope)) for scope in timed(self.tables)]
        return self.problem.semiring.product([*levels, *map(self.optimistic, timed(self.wide))])

    def location(self, scope: Scope) -> events.Location:
        """A location under the names that the model uses."""
        variables = tuple(self.problem.variables[at].name for at in scope)
        unnamed = f"c({', '.join(variables)})" if scope else "constant"
        return events.Location(variables, " & ".join(self._names.get(scope, ())) or unnamed)

    def constraint_count(self, scope: Scope) -> int:
        """How many of the model's constraints a location holds."""
        return len(self._names.get(scope, ()))

    def workings(
        self, before: Factor, after: Array, parts: Sequence[Factor]
    ) -> tuple[events.Working, ...]:
        """For a trace: the calculation of each changed level from `parts`, if only few changed."""
        indices = np.argwhere(np.asarray(before.array != after))
        rows = indices.tolist() if parts and len(indices) <= MOST_SHOWN else ()
        assignments = (dict(zip(before.scope, row, strict=True)) for row in rows)
        return tuple(working(self.coding, parts, assignment) for assignment in assignments)

    def differences(self, before: Factor, after: Array) -> tuple[events.Change, ...]:
        domains = [(self.problem.variables[at].domain, self.domains[at]) for at in before.scope]
        indices: list[Any] = np.argwhere(np.asarray(before.array != after)).tolist()
        return tuple(
            events.Change(
                tuple(values[left[at]] for (values, left), at in zip(domains, index, strict=True)),
                self.coding.decode(before.array[*index, ...]),
                self.coding.decode(after[*index, ...]),
            )
            for index in indices
        )

    def table(self, *variables: str) -> Table:
        """The constraint at a location, in which removed values are forbidden."""
        return self.tabulate(self.problem.indices(variables))

    def tabulate(self, scope: Scope) -> Table:
        check_time()
        array = self.coding.full([self.problem.sizes[at] for at in scope], self.coding.zero).copy()
        array[cells(self.domains_of(scope))] = self.factor(scope).array
        return self._encoder.table(Factor(scope, array), Origin(self.location(scope).name))

    def put(self, constraint: Constraint, rule: str = "assignment") -> "Network":
        """Replace the table at the constraint's location: the propagation paper's `l := c`."""
        validated = Problem(self.problem.semiring, self.problem.variables, [constraint])
        self.lower(self.restricted(validated.constraints[0]), rule, ())
        return self

    def restricted(self, constraint: Constraint) -> Factor:
        """The constraint's levels within the current domains."""
        factor = FactorEncoder(self.problem, self.coding).factor(constraint)
        return Factor(factor.scope, factor.array[cells(self.domains_of(factor.scope))])

    def lower(
        self,
        factor: Factor,
        rule: str,
        sources: Sequence[Scope | Constraint],
        parts: Sequence[Factor] = (),
    ) -> None:
        """Assign a rule's result if it differs, and report the change to the listener."""
        before = self.factor(factor.scope)
        if (before.array == factor.array).all():
            return
        if self.listener:
            named = tuple(
                events.Location(tuple(v.name for v in source.scope), source.name)
                if isinstance(source, Constraint)
                else self.location(source)
                for source in sources
            )
            changes = self.differences(before, factor.array)
            target = self.location(factor.scope)
            workings = self.workings(before, factor.array, parts)
            self.listener(events.Lowered(rule, named, target, changes, workings))
        self.assign(factor)

    def as_problem(self) -> Problem:
        """An equivalent problem. Added tables that are `neutral` everywhere are left out."""
        informative = [
            scope
            for scope, array in timed(self.tables.items())
            if not scope
            or scope in self._names
            or (array != self.coding.one).any()
            or (len(scope) == 1 and len(array) < self.problem.sizes[scope[0]])
        ]
        informative.sort(key=lambda scope: (len(scope), scope))
        return self.problem.with_constraints([*map(self.tabulate, informative), *self.wide])
