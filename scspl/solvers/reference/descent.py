"""The second phase of bucket elimination: assigns the variables in reverse elimination order.

The *variables of interest* are those that the answer shows. The *hidden* ones are projected away.
"""

import heapq
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from scspl.base.resumable import Resumable, Steps
from scspl.core.factors import Factor, combine
from scspl.semirings import Level
from scspl.semirings.coding import Array
from scspl.solvers.reference.fronts import MEMBER, best_products
from scspl.solvers.search import Search

Front: TypeAlias = Sequence[Level]
"""Levels of which none dominates another. In a totally ordered semiring, a front has one level."""


class Bucket(NamedTuple):
    constraints: list[Factor]
    messages: dict[int, Factor]
    """The messages in this bucket, by the variable whose elimination produced them."""


class _Pending(NamedTuple):
    """A linked stack of the unassigned variables whose messages have an assigned scope."""

    variable: int
    bound: Front
    """The product of the messages of this variable and of those below it on the stack."""
    rest: "_Pending | None"


class State(NamedTuple):
    level: Level
    """The product of the constraints that are fully assigned."""
    kept: _Pending | None
    """The pending variables of interest. They are assigned before the hidden variables."""
    hidden: _Pending | None


class Branch(NamedTuple):
    variable: int | None
    """None for the root."""
    value: int
    state: State
    front: Front
    """The best levels of the assignments in this branch."""


class BucketSearch:
    """Depth-first search with the messages as bounds. They are exact, so no branch fails."""

    def __init__(
        self, search: Search, buckets: Mapping[int | None, Bucket], kept: set[int]
    ) -> None:
        """`kept` has the variables of interest. The bucket at None has the constant factors."""
        self.search, self.semiring, self.coding = search, search.semiring, search.problem.coding
        self.buckets, self.kept = buckets, kept
        self.values = [0] * len(search.problem.variables)

    def tables(self, order: Iterable[int]) -> Iterator[tuple[int, tuple[int, ...], Array, Factor]]:
        """Each variable with its bucket's scope, levels and message. Only for a total order."""
        sent = {at: m for bucket in self.buckets.values() for at, m in bucket.messages.items()}
        for variable in order:
            self.search.check()
            bucket, scope = self.buckets[variable], tuple(sorted({*sent[variable].scope, variable}))
            levels = combine(self.coding, [*bucket.constraints, *bucket.messages.values()])
            yield variable, scope, levels.spread(scope), sent[variable]

    def _times(self, a: Front, b: Front) -> Resumable[Front]:
        if min(len(a), len(b)) == 1:
            return [self.semiring.times(x, y) for x in a for y in b]
        return [level for level, _, _ in (yield from best_products(self.search, a, b))]

    def _read(self, factor: Factor) -> Front:
        """The factor's front at the current values. A front lies along the extra axis `MEMBER`."""
        entry = factor.at(self.values, MEMBER)
        return self.coding.palette(entry)[0] if entry.ndim else [self.coding.decode(entry)]

    def _enter(self, state: State, variable: int | None) -> Resumable[tuple[State, Front]]:
        """The state once the variable has its value, and the best levels that it can reach."""
        bucket, (level, kept, hidden) = self.buckets[variable], state
        level = self.semiring.product([level, *(self._read(c)[0] for c in bucket.constraints)])
        for child, message in bucket.messages.items():
            front = self._read(message)
            if under := kept if child in self.kept else hidden:
                front = yield from self._times(front, under.bound)
            if child in self.kept:
                kept = _Pending(child, front, kept)
            else:
                hidden = _Pending(child, front, hidden)
        front = [level]
        for pending in filter(None, (kept, hidden)):
            front = yield from self._times(front, pending.bound)
        return State(level, kept, hidden), front

    def branches(self, state: State) -> Resumable[list[Branch]]:
        """A branch for each value of the next variable, best first if the semiring is total."""
        pending = state.kept or state.hidden
        assert pending is not None
        variable, branches = pending.variable, []
        state = state._replace(**{"kept" if state.kept else "hidden": pending.rest})
        for value in range(self.search.problem.sizes[variable]):
            self.search.check()
            self.values[variable] = value
            branches.append(Branch(variable, value, *(yield from self._enter(state, variable))))
        if self.semiring.total:
            branches.sort(key=lambda branch: self.semiring.sort_key(branch.front[0]))
        return branches

    def root(self) -> Resumable[tuple[State, Front]]:
        """The initial state and the optimal levels."""
        state, front = yield from self._enter(State(self.semiring.one, None, None), None)
        self.search.tighten(self.semiring.sum(front))
        return state, self.semiring.maximal(front)

    def run(self) -> Steps:
        """Offer the optimal solutions to the search. `rank` handles `top K` instead."""
        search = self.search
        root, optimal = yield from self.root()
        wanted = set(optimal)
        projected = search.goal.interest is not None
        stack = [iter([Branch(None, 0, root, optimal)])]
        while stack:
            yield
            if (branch := next(stack[-1], None)) is None:
                stack.pop()
                continue
            variable, value, state, front = branch
            search.check(1 + len(front) // search.tuning.products_per_tick)
            if variable is not None:
                self.values[variable] = value
            # Once the variables of interest are assigned, they identify one row of the answer.
            key = self.values if projected and state.kept is None else None
            # With `adds_extensions`, a row's level is the + over all values of the hidden
            # variables. So a branch on a hidden variable matters even if it is not optimal.
            is_hidden = key is not None and len(stack) > len(self.kept) + 1
            matters = is_hidden and search.archive.adds_extensions
            if not any(search.admits(level, key) for level in front if matters or level in wanted):
                continue
            if state.kept or state.hidden:
                stack.append(iter((yield from self.branches(state))))
            else:
                search.offer(self.values, state.level)
                if not (search.goal.all or search.archive.adds_extensions):
                    wanted.discard(state.level)
        return True

    def rank(self) -> Steps:
        """Offer the best assignments in order, until no other assignment can enter the top K."""
        search, semiring = self.search, self.semiring
        root, front = yield from self.root()
        ages = itertools.count(0, -1)  # Among equal bounds, the newest branch comes first.
        # A queued branch shares the list of values with its siblings, and is copied when expanded.
        queue: list[tuple[Any, int, Branch, list[int]]]
        queue = [
            (semiring.sort_key(front[0]), next(ages), Branch(None, 0, root, front), self.values)
        ]
        while queue and search.admits(queue[0][2].front[0]):
            _, _, branch, shared = heapq.heappop(queue)
            values = self.values = shared.copy()
            while True:
                if branch.variable is not None:
                    values[branch.variable] = branch.value
                if not ((state := branch.state).kept or state.hidden):
                    break
                # Follow the best branch. Other values of a hidden variable would give no new row.
                branch, *others = yield from self.branches(state)
                for other in reversed(others) if state.kept else ():
                    if search.admits(level := other.front[0]):
                        heapq.heappush(queue, (semiring.sort_key(level), next(ages), other, values))
            search.offer(values, state.level)
            yield
        return True
