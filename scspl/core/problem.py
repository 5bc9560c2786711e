"""A soft constraint satisfaction problem. A *level* is a semiring value, such as a cost. A *list*
is a sequence variable, and the lists of one declaration form a *group*, which shares its items."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from scspl.base.arguments import check_argument
from scspl.base.budget import check_time
from scspl.base.errors import ScsplError, did_you_mean, first_names
from scspl.base.values import OutputValue
from scspl.core.constraint import Constraint, Origin, Relabelling, Statement, Table, compiled
from scspl.core.palette import Palette
from scspl.core.sequences import SequenceGroup, by_name, groups_of
from scspl.core.variable import Variable
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array, Coding

Assignment: TypeAlias = tuple[int, ...]
"""For each variable of a problem, in order, the position of its value."""


class Problem:
    """A semiring, variables in their declared order, and constraints. Immutable.

    Levels may be given loosely (`0.1`, a Python set, `"forbidden"`): they are made exact here.
    A caller that has done so already, and has named every constraint, passes `checked=True`.
    """

    _scored: tuple[Assignment | None, Sequence[Level]] = None, ()
    """The latest assignment that `parts` was called with, and its result."""

    def __init__(
        self,
        semiring: Semiring,
        variables: Iterable[Variable],
        constraints: Iterable[Constraint | Statement],
        *,
        checked: bool = False,
    ) -> None:
        self.semiring = semiring
        self.constraints: tuple[Constraint, ...]
        if checked:
            self.variables, self.constraints = tuple(variables), tuple(constraints)  # type: ignore[arg-type]
            return
        check_argument("Problem", "semiring", semiring, Semiring).require_valid()
        variables = check_argument("Problem", "variables", _flat(variables), Iterable[Variable])
        self.variables = tuple(variables)
        kinds = Iterable[Constraint | Statement]
        self._check(check_argument("Problem", "constraints", _flat(constraints), kinds))

    def _check(self, items: Iterable[Constraint | Statement]) -> None:
        if len(self.named) < len(self.variables):
            twice = next(v.name for at, v in enumerate(self.variables) if self.named[v.name] != at)
            raise ScsplError("duplicate-name", f"two variables are named `{twice}`")
        to_levels = Relabelling(self.semiring.level)
        constraints = []
        for number, constraint in enumerate(compiled(self.semiring, items, self.variables), 1):
            if undeclared := [v.name for v in constraint.scope if v not in self.index]:
                message = f"`{undeclared[0]}` is in a constraint, but not a variable of the problem"
                raise ScsplError("bad-constraint", message, "add it to the problem's variables")
            origin = constraint.origin if constraint.name else Origin(f"constraint {number}")
            # Solvers cannot analyse a relabelled formula, so relabel only if needed.
            if not constraint.has_levels_of(self.semiring):
                constraint = constraint.relabelled(to_levels).moved(constraint.scope, origin)
            constraints.append(constraint)
        self.constraints = tuple(constraints)

    def with_constraints(self, constraints: Iterable[Constraint]) -> "Problem":
        """The same semiring and variables with other constraints, whose levels must be exact."""
        return Problem(self.semiring, self.variables, constraints, checked=True)

    def relabelled(self, semiring: Semiring, function: Callable[[Level], Level]) -> "Problem":
        """A copy over another semiring, in which `function` is applied to every level."""
        change = Relabelling(function)
        constraints = (constraint.relabelled(change) for constraint in self.constraints)
        return Problem(semiring, self.variables, constraints, checked=True)

    def restricted(self, choices: Mapping[int, Iterable[int]]) -> "Problem":
        """The problem in which some variables, given by index, keep only some values."""
        levels, masks = (self.semiring.zero, self.semiring.one), []
        for index, values in choices.items():
            variable = self.variables[index]
            allowed = np.zeros(variable.size, dtype=np.uint8)
            allowed[list(values)] = 1
            masks.append(Table([variable], levels, allowed, Origin(f"domain of {variable.name}")))
        return self.with_constraints([*self.constraints, *masks])

    @cached_property
    def index(self) -> dict[Variable, int]:
        return {variable: at for at, variable in enumerate(self.variables)}

    @cached_property
    def named(self) -> dict[str, int]:
        return {variable.name: at for at, variable in enumerate(self.variables)}

    @cached_property
    def sequences(self) -> tuple[SequenceGroup, ...]:
        """The groups of sequence variables. Their integer variables are among `variables`."""
        groups = groups_of(self.variables)
        return tuple(g for g in groups if all(v in self.index for v in g.variables))

    @cached_property
    def lists(self) -> dict[str, SequenceGroup]:
        """The name of each list, with its group."""
        return {name: group for group in self.sequences for name in group.names}

    @cached_property
    def stated(self) -> tuple[Constraint, ...]:
        """The constraints without the implicit ones, which define the variables of sequences."""
        return tuple(c for c in self.constraints if not c.origin.implicit)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return tuple(variable.size for variable in self.variables)

    @cached_property
    def scopes(self) -> tuple[tuple[int, ...], ...]:
        """Each constraint's scope, as indices of variables."""
        return tuple(tuple(map(self.index.__getitem__, c.scope)) for c in self.constraints)

    @cached_property
    def space(self) -> int:
        """The number of assignments."""
        return math.prod(self.sizes)

    @cached_property
    def coding(self) -> Coding:
        """An array representation that can hold every combination of this problem's levels."""
        palettes = [c.levels for c in self.constraints if c.levels is not None]
        known = len(palettes) == len(self.constraints)
        if known and self.semiring.bipolar:  # A concretisation γ may introduce the top level.
            known = all(map(self.semiring.usable, map(self.semiring.ideal, set(palettes))))
        return self.semiring.coding(palettes if known else None)

    def variable(self, name: str) -> Variable:
        return self.variables[self.named[name]]

    def indices(self, variables: Iterable[Variable | str]) -> tuple[int, ...]:
        """The sorted indices of variables, given as objects or by name. The name of an array means
        all its elements, and the name of a list means all the variables of its group."""
        found: set[int] = set()
        for variable in variables:
            name = variable if isinstance(variable, str) else variable.name
            if name in self.named:
                found.add(self.named[name])
            elif group := next((g for g in self.sequences if name in (g.name, *g.names)), None):
                found.update(map(self.index.__getitem__, group.variables))
            elif array := [at for n, at in self.named.items() if n.startswith(f"{name}[")]:
                found.update(array)
            else:
                hint = did_you_mean(name, self.shown)
                raise ScsplError("undeclared-name", f"there is no variable `{name}`", hint)
        return tuple(sorted(found))

    def hidden_lists(self, variables: Iterable[Variable | str]) -> frozenset[str]:
        """The lists that `indices` includes although they are not named, because they share their
        items with a list that is named."""
        names = {name for name in variables if isinstance(name, str)}
        groups = (g for g in self.sequences if g.name not in names and names & set(g.names))
        return frozenset(name for group in groups for name in group.names) - names

    def assignment(self, values: Mapping[str, object]) -> Assignment:
        """Convert a mapping from names to values into an `Assignment`."""
        self.indices(values)  # Raises an error for an unknown name.
        if missing := [name for name in self.shown if name not in values]:
            message = f"no value is given for {first_names(missing, 5)}"
            raise ScsplError("incomplete-assignment", message, "give each variable a value")
        found: dict[Variable, int] = {}
        for group in self.sequences:
            positions = group.encode(group.read(values, whole=True))
            found.update(zip(group.variables, positions, strict=True))
        return tuple(found[v] if v in found else v.position(values[v.name]) for v in self.variables)

    @cached_property
    def shown(self) -> list[str]:
        """The names that an answer shows: those of the ordinary variables and of the lists."""
        return list(self.names([0] * len(self.variables)))

    def names(
        self, values: Iterable[int], among: Iterable[int] | None = None
    ) -> dict[str, OutputValue]:
        """Convert an assignment into a mapping from names to values. If `among` is given, `values`
        belong to the variables with those indices."""
        variables = self.variables if among is None else [self.variables[at] for at in among]
        if self.sequences:
            return by_name(variables, values)
        return {v.name: v.domain[at] for v, at in zip(variables, values, strict=True)}

    def decoded(self, group: SequenceGroup, values: Sequence[int]) -> list[list[int]]:
        """The lists of a group in an assignment, with each item as its number."""
        return group.decode([values[self.index[variable]] for variable in group.variables])

    def parts(self, values: Sequence[int]) -> list[Level]:
        """The level that each constraint gives to an assignment."""
        # Cached, because a solution is scored when it is found, checked and explained.
        if (last := self._scored)[0] != (values := tuple(values)):
            known: dict[Any, Any] = {}
            pairs = zip(self.constraints, self.scopes, strict=True)
            levels = [c.cached_level_at([values[at] for at in scope], known) for c, scope in pairs]
            last = self._scored = values, levels
        return list(last[1])

    def shares(self, values: Sequence[int]) -> dict[Origin, Level]:
        """The level of each constraint of the model. The parts of a split formula are combined."""
        parts: dict[Origin, list[Level]] = {}
        scored = zip(self.constraints, self.scopes, self.parts(values), strict=True)
        for constraint, scope, whole in scored:
            for origin, level in constraint.shares([values[at] for at in scope], whole):
                if not origin.implicit:
                    parts.setdefault(origin, []).append(level)
        return {origin: self.semiring.product(levels) for origin, levels in parts.items()}

    def level(self, values: Sequence[int]) -> Level:
        return self.semiring.product(self.parts(values))

    def levels(self, assignments: Sequence[Sequence[int]]) -> list[Level]:
        """The level of each assignment. Many assignments are evaluated as arrays."""
        if len(assignments) < 20:
            return [self.level(values) for values in assignments]
        columns: Array = np.array(assignments, dtype=np.intp).T

        def coded(constraint: Constraint, scope: Sequence[int]) -> Array:
            check_time()
            palette, codes = constraint.evaluate([columns[at] for at in scope])
            return self.coding.encode(palette)[codes, ...]

        one = self.coding.full([len(assignments)], self.coding.one)
        total = self.coding.times_all(one, map(coded, self.constraints, self.scopes))
        palette, codes = self.coding.palette(total)
        return [palette[code] for code in codes.tolist()]

    def optimistic(self) -> Level:
        """A quick bound: the product of the best level of each constraint."""
        best: dict[Palette | None, Level] = {}
        for constraint in self.constraints:
            if constraint.levels not in best:
                levels = constraint.levels or [self.semiring.top]
                best[constraint.levels] = self.semiring.sum(levels)
        return self.semiring.product(best[c.levels] for c in self.constraints)

    def __getstate__(self) -> object:
        # Cached properties are not pickled.
        return {name: self.__dict__[name] for name in ("semiring", "variables", "constraints")}

    def __repr__(self) -> str:
        counts = f"{len(self.variables)} variables, {len(self.constraints)} constraints"
        return f"<problem over {self.semiring.name}: {counts}>"


def _flat(items: Any) -> Any:
    """Flatten nested lists and arrays. Any other argument is returned as it is."""
    if isinstance(items, np.ndarray):
        return items.ravel().tolist()
    if isinstance(items, str) or not isinstance(items, Iterable):
        return items
    parts = (_flat(i) if isinstance(i, list | tuple | np.ndarray) else [i] for i in items)
    return [leaf for part in parts for leaf in part]
