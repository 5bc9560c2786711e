"""The best solutions of a search so far, and the test of whether a bound could improve on them.

A solution's *key* has its values for the *variables of interest*, which are those that the answer
shows. The *front* holds the levels that no other solution dominates.
"""

import itertools
from bisect import bisect_left, insort
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

from scspl.base import limits
from scspl.base.budget import Stopped
from scspl.core import Assignment
from scspl.core.goal import Goal, Threshold
from scspl.semirings import Level, Semiring
from scspl.semirings.dominance import LevelIndex

ROW_LIMIT = "row limit"


class ArchiveEntry(NamedTuple):
    key: tuple[int, ...]
    level: Level
    witnesses: tuple[Assignment, ...]
    """Whole assignments with this key, whose levels add up (by +) to `level`."""


class Archive:
    """Keeps the assignments that the goal asks for, among those that pass the `cutoff`."""

    def __init__(self, semiring: Semiring, goal: Goal, cutoff: Threshold | None = None) -> None:
        self.semiring, self.goal = semiring, goal
        self.cutoff = cutoff or Threshold(semiring.zero, ties=False)
        self.adds_extensions = goal.interest is not None and not semiring.total
        """Whether variables are projected away in a partial order. A key's level is then the + of
        the levels of its extensions, so an extension can matter although it is not optimal."""
        self.bound: Level = semiring.top
        """At least as good as every assignment that passes the cutoff."""
        self.weighted_bounds: dict[tuple[float, ...], float] = {}
        """For weights of the criteria of a product, a lower bound on the weighted real costs."""
        self.join: Level = semiring.zero
        """The + of the best levels so far."""
        self.latest: tuple[Assignment, Level] | None = None
        """The last assignment that changed the archive, with its level."""
        self.found_by = ""
        """The name of the method that found it, if that is known."""
        self._bound_cache: tuple[object, object, bool] = None, None, False
        """A cache for `meets_bound`: the `bound`, the `latest`, and the answer for them."""
        self._entries: dict[tuple[int, ...], ArchiveEntry] = {}
        self._front: dict[Level, dict[tuple[int, ...], None]] = {}
        self._index = LevelIndex(semiring)
        """The levels of the front."""
        self._ranking: list[tuple[Any, tuple[int, ...]]] = []
        self._max_rows = limits.get("rows")

    def __len__(self) -> int:
        return len(self._entries)

    def meets_bound(self) -> bool:
        """Whether no assignment within the bound could change the answer."""
        bound, latest, answer = self._bound_cache
        if bound is not self.bound or latest is not self.latest:
            answer = not (self.adds_extensions or self.admits(self.bound))
            self._bound_cache = self.bound, self.latest, answer
        return answer

    def key(self, values: Sequence[int]) -> tuple[int, ...]:
        interest = self.goal.interest
        return tuple(values) if interest is None else tuple(values[at] for at in interest)

    def best(self) -> list[Level]:
        """The best levels so far. In a total order, there is at most one."""
        if self.goal.top is None:
            return list(self._front)
        return [self._entries[key].level for _, key in self._ranking[:1]]

    def thresholds(self) -> list[Threshold]:
        """The thresholds that a new solution must pass. A total order has exactly one."""
        if self.goal.top is None:
            found = [Threshold(level, self.goal.all) for level in self._front]
        elif len(self._ranking) == self.goal.top:
            found = [Threshold(self._entries[self._ranking[-1][1]].level, ties=False)]
        else:
            found = []
        return found if self.semiring.total and found else [*found, self.cutoff]

    def admits(self, bound: Level, values: Sequence[int] | None = None) -> bool:
        """Whether assignments whose levels are all at most `bound` could change the answer.

        Pass `values` if all those assignments agree with it on the variables of interest. With
        `adds_extensions`, any other branch must hold every extension of the keys in it.
        """
        semiring = self.semiring
        known = None if values is None else self._entries.get(self.key(values))
        if known and semiring.leq(bound, known.level):
            return False
        if self.adds_extensions and values is not None:
            return bool(bound != semiring.zero)
        if bound == semiring.zero or not self.cutoff.is_passed_by(bound, semiring):
            return False
        if self.goal.top is None:
            ties, rivals = self.goal.all, self._index.candidates(bound, better=True)
            return not any(semiring.leq(bound, b) and not (ties and b == bound) for b in rivals)
        if len(self._ranking) < self.goal.top:
            return True
        return semiring.better(bound, self._entries[self._ranking[-1][1]].level)

    def add(self, values: Assignment, level: Level) -> bool:
        """Keep the assignment if it changes the answer, and return whether it does."""
        if not self.admits(level, values):
            return False
        entry = ArchiveEntry(self.key(values), level, (values,))
        if known := self._entries.get(entry.key):
            self._withdraw(known)
            if self.adds_extensions:
                joined = self.semiring.plus(known.level, level)
                entry = ArchiveEntry(entry.key, joined, (*known.witnesses, values))
        self._entries[entry.key] = entry
        if self.goal.top is not None:
            insort(self._ranking, (self.semiring.sort_key(level), entry.key))
            if len(self._ranking) > self.goal.top:
                del self._entries[self._ranking.pop()[1]]
        elif self.admits(entry.level):
            self._add_to_front(entry)
        self.latest, self.join = (values, level), self.semiring.plus(self.join, entry.level)
        if len(self._entries) > self._max_rows:
            raise Stopped(ROW_LIMIT)
        return True

    def _add_to_front(self, entry: ArchiveEntry) -> None:
        """Put the entry on the front, and drop the entries that it dominates."""
        self._front.setdefault(entry.level, {})[entry.key] = None
        rivals = self._index.candidates(entry.level, better=False)
        for beaten in [b for b in rivals if self.semiring.better(entry.level, b)]:
            self._index.remove(beaten)
            for key in self._front.pop(beaten):
                if not self.adds_extensions:  # Otherwise the sum for that key may still improve.
                    del self._entries[key]
        self._index.add(entry.level)

    def _withdraw(self, entry: ArchiveEntry) -> None:
        """Remove an entry whose key is about to be added again with a better level."""
        if self.goal.top is not None:
            rank = (self.semiring.sort_key(entry.level), entry.key)
            del self._ranking[bisect_left(self._ranking, rank)]
        else:
            self._front.get(entry.level, {}).pop(entry.key, None)

    def entries(self) -> list[ArchiveEntry]:
        """The answer: best first, ties in the order of declaration and domain."""
        if self.goal.top is not None:
            return [self._entries[key] for _, key in self._ranking if key in self._entries]
        levels = sorted(self._front, key=self.semiring.sort_key)
        return [self._entries[key] for level in levels for key in sorted(self._front[level])]

    def sample(self, count: int | None = None) -> list[ArchiveEntry]:
        """The first `count` entries (by default all) in any order, which saves sorting them."""
        return list(itertools.islice(self._entries.values(), count))

    def newest_entries(self, known: Container[Level]) -> list[ArchiveEntry]:
        """An entry for each level that joined the front after all `known` levels, oldest first."""
        levels = itertools.takewhile(lambda level: level not in known, reversed(self._front))
        return [self._entries[next(iter(self._front[level]))] for level in levels][::-1]

    def witnesses(self) -> list[Assignment]:
        """Enough assignments to rebuild this archive, or to merge it into another."""
        return [values for entry in self._entries.values() for values in entry.witnesses]
