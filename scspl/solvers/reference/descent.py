"""Reads the solutions off the buckets that elimination leaves."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

from scspl.core.factors import Factor, combine
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.reference.fronts import MEMBER
from scspl.solvers.search import Search

Front: TypeAlias = Sequence[Level]


class Bucket(NamedTuple):
    constraints: list[Factor]
    messages: dict[int, Factor]
    """From the variables that were eliminated into this bucket."""


class _Agenda(NamedTuple):
    """A stack of the variables whose buckets' scopes are assigned."""

    variable: int
    outlook: Front
    """The best that this bucket's subtree and all those under it on the stack can add."""
    rest: "_Agenda | None"


class State(NamedTuple):
    level: Level
    """Of the constraints that are fully assigned."""
    kept: _Agenda | None
    """Variables of interest are assigned before the others."""
    hidden: _Agenda | None


class Descent:
    """Depth-first search whose bounds are exact, since they are the messages."""

    def __init__(
        self, search: Search, buckets: Mapping[int | None, Bucket], kept: set[int]
    ) -> None:
        self.search, self.semiring, self.coding = search, search.semiring, search.problem.coding
        self.buckets, self.kept = buckets, kept
        self.values = [0] * len(search.problem.variables)

    def tables(self, order: Iterable[int]) -> Iterator[tuple[int, tuple[int, ...], Array, Factor]]:
        """In a total order: each variable, its bucket's scope and levels, and its message."""
        sent = {at: m for bucket in self.buckets.values() for at, m in bucket.messages.items()}
        for variable in order:
            self.search.check()
            bucket, scope = self.buckets[variable], tuple(sorted({*sent[variable].scope, variable}))
            levels = combine(self.coding, [*bucket.constraints, *bucket.messages.values()])
            yield variable, scope, levels.spread(scope), sent[variable]

    def _times(self, a: Front, b: Front) -> Front:
        levels = [self.semiring.times(x, y) for x in a for y in b]
        return levels if min(len(a), len(b)) == 1 else self.semiring.maximal(levels)

    def _read(self, factor: Factor) -> Front:
        entry = factor.at(self.values, MEMBER)
        return self.coding.palette(entry)[0] if entry.ndim else [self.coding.decode(entry)]

    def _enter(self, state: State, variable: int | None) -> tuple[State, Front]:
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
        return State(level, kept, hidden), reduce(self._times, outlooks, [level])

    def children(self, state: State) -> Iterator[tuple[State, Front]]:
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

    def root(self) -> tuple[State, Front]:
        """Where the search starts, and the optimal levels."""
        state, front = self._enter(State(self.semiring.one, None, None), None)
        self.search.tighten(self.semiring.sum(front))
        return state, self.semiring.maximal(front)

    def run(self) -> bool:
        """For any goal but `top`."""
        search = self.search
        root, optimal = self.root()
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
            if not inside:
                front = [level for level in front if level in wanted]
            if not any(search.admits(level, self.values, settled) for level in front):
                continue
            if state.kept or state.hidden:
                stack.append(self.children(state))
            else:
                search.offer(self.values, state.level)
                if not (search.goal.all or search.archive.joins):
                    wanted.discard(state.level)
        return True
