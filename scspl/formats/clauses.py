"""Encodes variables as propositions (the direct encoding), and tables as weighted clauses."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from scspl.core import Constraint, Variable
from scspl.formats.export import listing

Weight: TypeAlias = int | None
"""None for a hard clause."""
Clause: TypeAlias = list[int]
Pattern: TypeAlias = list[tuple[int, int, int]]
"""A clause that can be applied to any scope. Each literal is an index into the scope, a value, and
1 for "has the value" or -1 for "does not have it"."""

_PAIRWISE = 8
"""The largest domain that gets a clause for each pair of values."""


class Propositions:
    """Numbers the propositions. A variable has one for each value, except that a variable with two
    values has a single proposition, for its second value, and a fixed variable has none."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.count = 0
        self.literals = {variable: self._literals(variable.size) for variable in variables}
        """For each value, the literal that says that the variable has it."""

    def _literals(self, size: int) -> Sequence[int]:
        if size == 2:
            self.count += 1
            return -self.count, self.count
        return self.new(size if size > 2 else 0)

    def new(self, count: int) -> range:
        self.count += count
        return range(self.count - count + 1, self.count + 1)

    def one_value_each(self) -> Iterator[Clause]:
        for values in self.literals.values():
            if len(values) > 2:
                yield list(values)
                yield from self._at_most_one(values)

    def _at_most_one(self, values: Sequence[int]) -> Iterator[Clause]:
        if len(values) <= _PAIRWISE:
            yield from ([-a, -b] for a, b in itertools.combinations(values, 2))
            return
        # Sinz's sequential encoding: the i-th new proposition says that the value's index is at
        # most i.
        ladder = self.new(len(values) - 1)
        for rung, value, following in zip(ladder, values, values[1:], strict=False):
            yield from ([-value, rung], [-following, -rung])
        yield from ([-lower, upper] for lower, upper in itertools.pairwise(ladder))

    def clause(self, pattern: Pattern, scope: Sequence[Variable]) -> Clause:
        return [sign * self.literals[scope[at]][value] for at, value, sign in pattern]


def patterns(table: Constraint, weights: Sequence[Weight]) -> Iterator[tuple[Weight, Pattern]]:
    """Weighted clauses such that each tuple violates at most one, whose weight is the tuple's.

    The listed rows are traversed as a trie. At each node, the values that no row continues with
    have the default level, so they can share a clause.
    """
    default, rows, codes = listing(table)
    shape, listed = table.shape, zip(rows.tolist(), codes.tolist(), strict=True)
    nodes: list[tuple[int, Pattern, list[tuple[list[int], int]]]] = [(0, [], list(listed))]
    while nodes:
        at, path, matching = nodes.pop()
        if at == len(shape) or not matching:
            yield weights[matching[0][1] if matching else default], path
            continue
        branches = defaultdict(list)
        for row in matching:
            branches[row[0][at]].append(row)
        ends: dict[Weight, set[int]] = defaultdict(set)
        if weights[default] != 0 and len(branches) < shape[at]:
            ends[weights[default]].update(set(range(shape[at])).difference(branches))
        for value, branch in branches.items():
            if at + 1 == len(shape):
                ends[weights[branch[0][1]]].add(value)
            else:
                nodes.append((at + 1, path + [(at, value, -1)] * (shape[at] > 1), branch))
        for weight, values in ends.items():
            if weight != 0:
                yield from ((weight, path + end) for end in _avoiding(at, values, shape[at]))


def _avoiding(at: int, values: set[int], size: int) -> list[Pattern]:
    """The shortest clauses that say that the variable has none of these values."""
    if 2 * len(values) <= size:
        return [[(at, value, -1)] for value in sorted(values)]
    return [[(at, value, 1) for value in range(size) if value not in values]]
