"""Variables as propositions, and tables as clauses over those."""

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
"""A clause for any scope: the place of a variable, a value, and 1 for "is" or -1 for "is not"."""

_PAIRWISE = 8
"""The largest domain that gets a clause for each pair of values."""


class Propositions:
    """One for a variable of two values, which says that it has the second; none for one of a
    single value; otherwise one for each value."""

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
        # The sequential encoding: each new proposition says that the value is at or before it.
        ladder = self.new(len(values) - 1)
        for rung, value, following in zip(ladder, values, values[1:], strict=False):
            yield from ([-value, rung], [-following, -rung])
        yield from ([-lower, upper] for lower, upper in itertools.pairwise(ladder))

    def clause(self, pattern: Pattern, scope: Sequence[Variable]) -> Clause:
        return [sign * self.literals[scope[at]][value] for at, value, sign in pattern]


def patterns(table: Constraint, weights: Sequence[Weight]) -> Iterator[tuple[Weight, Pattern]]:
    """Clauses of which each tuple breaks at most one, and that has the weight of its level.

    The listed rows are followed as a tree. At each fork, the values that no row goes on with have
    the default level, and so one clause covers them all.
    """
    default, rows, codes = listing(table)
    shape, listed = table.shape, zip(rows.tolist(), codes.tolist(), strict=True)
    forks: list[tuple[int, Pattern, list[tuple[list[int], int]]]] = [(0, [], list(listed))]
    while forks:
        at, path, own = forks.pop()
        if at == len(shape) or not own:
            yield weights[own[0][1] if own else default], path
            continue
        branches = defaultdict(list)
        for row in own:
            branches[row[0][at]].append(row)
        ends: dict[Weight, set[int]] = defaultdict(set)
        if weights[default] != 0 and len(branches) < shape[at]:
            ends[weights[default]].update(set(range(shape[at])).difference(branches))
        for value, branch in branches.items():
            if at + 1 == len(shape):
                ends[weights[branch[0][1]]].add(value)
            else:
                forks.append((at + 1, path + [(at, value, -1)] * (shape[at] > 1), branch))
        for weight, values in ends.items():
            if weight != 0:
                yield from ((weight, path + end) for end in _avoiding(at, values, shape[at]))


def _avoiding(at: int, values: set[int], size: int) -> list[Pattern]:
    """Says that the variable has none of these values, in as few literals as may be."""
    if 2 * len(values) <= size:
        return [[(at, value, -1)] for value in sorted(values)]
    return [[(at, value, 1) for value in range(size) if value not in values]]
