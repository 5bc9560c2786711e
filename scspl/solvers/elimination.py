"""Bucket elimination: exact, in time and memory exponential only in the graph's width."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from scspl.base import limits
from scspl.base.values import Value
from scspl.core import Problem, events
from scspl.core.factors import Encoder, Factor, combine, project
from scspl.core.graph import Elimination, min_fill
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.archive import Goal
from scspl.solvers.fronts import MEMBER, Fronts
from scspl.solvers.interface import Solver
from scspl.solvers.search import Search

Front: TypeAlias = Sequence[Level]

_AT_ONCE = 1 << 17
"""A larger bucket is built one value at a time, to save memory and to mind the clock."""


def entry_bytes(problem: Problem) -> int:
    """Roughly what one tuple of a table takes."""
    dtype = problem.coding.dtype
    return int(dtype.itemsize) + (100 if dtype.hasobject else 0)


def plan(problem: Problem, goal: Goal, most: int) -> Elimination | None:
    """An order whose buckets have at most `most` tuples each, if min-fill finds one."""
    if any(constraint.size > most for constraint in problem.constraints):
        return None
    last = goal.interest if goal.listing or not problem.semiring.total else None
    return min_fill(problem.sizes, problem.scopes, last or (), most)


class BucketElimination(Solver):
    name = "elimination"
    summary = "bucket elimination in min-fill order: for narrow problems"

    def _plan(self, problem: Problem, goal: Goal) -> Elimination | None:
        room = limits.get("memory") // entry_bytes(problem)
        if any(constraint.size > limits.get("table") for constraint in problem.constraints):
            return None
        order = plan(problem, goal, room)
        return order if order and order.total <= room else None

    def refusal(self, problem: Problem, goal: Goal) -> str | None:
        if self._plan(problem, goal) is None:
            gigabytes = limits.get("memory") / 1e9
            return f"would need more than {gigabytes:g} GB of memory (see `--limit memory=N`)"
        return None

    def run(self, search: Search, options: Mapping[str, Value]) -> bool:
        order = self._plan(search.problem, search.goal)
        return order is not None and eliminate(search, order)


class _Bucket(NamedTuple):
    constraints: list[Factor]
    messages: dict[int, Factor]
    """From the variables that were eliminated into this bucket."""


def eliminate(search: Search, order: Elimination) -> bool:
    """Eliminate every variable, then read the solutions off without a dead end."""
    search.announce("bucket elimination")
    search.facts["width"] = max(order.width, search.facts.get("width", 0))
    problem, coding = search.problem, search.problem.coding
    position = {variable: at for at, variable in enumerate(order.order)}
    buckets = {variable: _Bucket([], {}) for variable in [*order.order, None]}

    def home(scope: Sequence[int]) -> _Bucket:
        variables = (at for at in scope if at != MEMBER)
        return buckets[min(variables, key=position.__getitem__, default=None)]

    for factor in Encoder(problem).factors():
        home(factor.scope).constraints.append(factor)
    interest = search.goal.interest
    kept = set(order.order if interest is None else interest)
    fronts = Fronts(coding, search.budget)
    for variable in order.order:
        factors = [*buckets[variable].constraints, *buckets[variable].messages.values()]
        if problem.semiring.total or variable not in kept:
            message = summary(search, factors, variable)
        else:
            parts = (fronts.combine(part) for part in _slices(search, factors, variable))
            first = next(parts)
            message = Factor(first.scope, fronts.union(_arrays(first, parts)))
        home(message.scope).messages[variable] = message
        tell(search, variable, factors, message)
    return _Descent(search, buckets, kept).run()


def tell(search: Search, variable: int, factors: Sequence[Factor], message: Factor) -> None:
    if search.listener:
        variables = search.problem.variables
        names = tuple(variables[at].name for at in message.scope if at != MEMBER)
        search.listener(events.Eliminated(variables[variable].name, len(factors), names))


def _slices(search: Search, factors: Sequence[Factor], variable: int) -> Iterator[list[Factor]]:
    """The factors with the variable set to each of its values in turn."""
    for value in range(search.problem.sizes[variable] if factors else 1):
        search.check()
        yield [
            Factor(
                tuple(at for at in factor.scope if at != variable),
                np.moveaxis(factor.array, factor.scope.index(variable), 0)[value, ...],
            )
            for factor in factors
        ]


def _arrays(first: Factor, others: Iterator[Factor]) -> Iterator[Array]:
    yield first.array
    yield from (other.array for other in others)


def summary(search: Search, factors: Sequence[Factor], variable: int) -> Factor:
    """Combine the factors, which all have the variable, and project it away."""
    coding = search.problem.coding
    scope = {at for factor in factors for at in factor.scope}
    if math.prod(search.problem.sizes[at] for at in scope) <= _AT_ONCE:
        search.check()
        return project(coding, combine(coding, factors), scope - {variable})
    parts = (combine(coding, part) for part in _slices(search, factors, variable))
    first = next(parts)
    return Factor(first.scope, reduce(coding.plus, _arrays(first, parts)))


class _Agenda(NamedTuple):
    """A stack of the variables whose buckets' scopes are assigned."""

    variable: int
    outlook: Front
    """The best that this bucket's subtree and all those under it on the stack can add."""
    rest: "_Agenda | None"


class _State(NamedTuple):
    level: Level
    """Of the constraints that are fully assigned."""
    kept: _Agenda | None
    """Variables of interest are assigned before the others."""
    hidden: _Agenda | None


class _Descent:
    """Depth-first search whose bounds are exact, since they are the messages."""

    def __init__(
        self, search: Search, buckets: Mapping[int | None, _Bucket], kept: set[int]
    ) -> None:
        self.search, self.semiring, self.coding = search, search.semiring, search.problem.coding
        self.buckets, self.kept = buckets, kept
        self.values = [0] * len(search.problem.variables)
        """Unassigned variables stand at their first value, as `admits` wants."""

    def _times(self, a: Front, b: Front) -> Front:
        levels = [self.semiring.times(x, y) for x in a for y in b]
        return levels if len(levels) == 1 else self.semiring.maximal(levels)

    def _read(self, factor: Factor) -> Front:
        entry = factor.at(self.values, MEMBER)
        return self.coding.palette(entry)[0] if entry.ndim else [self.coding.decode(entry)]

    def _enter(self, state: _State, variable: int | None) -> tuple[_State, Front]:
        """The state once the variable has its value, and the best levels that it can reach."""
        bucket, (level, kept, hidden) = self.buckets[variable], state
        level = self.semiring.product([level, *(self._read(c)[0] for c in bucket.constraints)])
        for child, message in bucket.messages.items():
            under = kept if child in self.kept else hidden
            front = (
                self._times(self._read(message), under.outlook) if under else self._read(message)
            )
            if child in self.kept:
                kept = _Agenda(child, front, kept)
            else:
                hidden = _Agenda(child, front, hidden)
        outlooks = [agenda.outlook for agenda in (kept, hidden) if agenda]
        return _State(level, kept, hidden), reduce(self._times, outlooks, [level])

    def _children(self, state: _State) -> Iterator[tuple[_State, Front]]:
        """Sets `values` for each child in turn, best first, and resets it afterwards."""
        agenda = state.kept or state.hidden
        assert agenda is not None
        variable = agenda.variable
        state = state._replace(**{"kept" if state.kept else "hidden": agenda.rest})
        children = []
        for value in range(self.search.problem.sizes[variable]):
            self.values[variable] = value
            children.append((value, *self._enter(state, variable)))
        if self.semiring.total:
            children.sort(key=lambda child: self.semiring.sort_key(child[2][0]))
        for value, child, front in children:
            self.values[variable] = value
            yield child, front
        self.values[variable] = 0

    def run(self) -> bool:
        search, semiring = self.search, self.semiring
        root, optimal = self._enter(_State(semiring.one, None, None), None)
        search.tighten(semiring.sum(optimal))
        wanted = set(optimal)
        projected = search.goal.interest is not None
        stack = [iter([(root, optimal)])]
        while stack:
            search.check()
            if (child := next(stack[-1], None)) is None:
                stack.pop()
                continue
            state, front = child
            settled = projected and state.kept is None
            # Below a key that is settled, the extensions add up to its level.
            inside = settled and search.archive.joins and len(stack) > len(self.kept) + 1
            if search.goal.top is None and not inside:
                front = [level for level in front if level in wanted]
            if not any(search.admits(level, self.values, settled) for level in front):
                continue
            if state.kept or state.hidden:
                stack.append(self._children(state))
            else:
                search.offer(self.values, state.level)
        return True
