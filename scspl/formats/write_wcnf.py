"""Writes weighted MaxSAT (`.wcnf`, with or without a `p` line) and DIMACS CNF (`.cnf`).

Variables become propositions by the direct encoding, and tables become weighted clauses.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import TypeAlias

from scspl.base import limits
from scspl.base.numbers import format_number
from scspl.base.values import format_value, printable
from scspl.core import Constraint, Variable
from scspl.formats.export import Export, counts_from_zero, listing, table_key
from scspl.formats.sums import sums_for_toulbar2
from scspl.transform import Takes

Weight: TypeAlias = int | None
"""None for a hard clause."""
Clause: TypeAlias = list[int]
Pattern: TypeAlias = list[tuple[int, int, int]]
"""A clause that can be applied to any scope. Each literal is an index into the scope, a value, and
1 for "has the value" or -1 for "does not have it"."""

_PAIRWISE = 8
"""The largest domain that gets a clause for each pair of values."""


class _Propositions:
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
        # Sinz's sequential encoding: the i-th new proposition means that the index is at most i.
        prefixes = self.new(len(values) - 1)
        for prefix, value, following in zip(prefixes, values, values[1:], strict=False):
            yield from ([-value, prefix], [-following, -prefix])
        yield from ([-lower, upper] for lower, upper in itertools.pairwise(prefixes))

    def clause(self, pattern: Pattern, scope: Sequence[Variable]) -> Clause:
        return [sign * self.literals[scope[at]][value] for at, value, sign in pattern]


def _patterns(table: Constraint, weights: Sequence[Weight]) -> Iterator[tuple[Weight, Pattern]]:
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
                nodes.append((at + 1, [*path, (at, value, -1)] if shape[at] > 1 else path, branch))
        for weight, values in ends.items():
            if weight != 0:
                yield from ((weight, path + end) for end in _avoiding(at, values, shape[at]))


def _avoiding(at: int, values: set[int], size: int) -> list[Pattern]:
    """The shortest clauses that say that the variable has none of these values."""
    if 2 * len(values) <= size:
        return [[(at, value, -1)] for value in sorted(values)]
    return [[(at, value, 1) for value in range(size) if value not in values]]


def write(export: Export) -> Iterator[str]:
    cnf, hard = _Cnf(export), "h"
    yield from cnf.comments
    if export.ending == ".cnf":
        _check_unweighted(export, {weight for weight, _ in cnf.clauses})
        yield f"p cnf {cnf.count} {len(cnf.clauses)}"
        yield from (" ".join([*map(str, clause), "0"]) for _, clause in cnf.clauses)
        return
    if export.header:
        hard = format_number(1 + sum(weight or 0 for weight, _ in cnf.clauses))
        yield f"p wcnf {cnf.count} {len(cnf.clauses)} {hard}"
    elif cnf.count and not any(cnf.count in map(abs, clause) for _, clause in cnf.clauses):
        yield f"h {cnf.count} -{cnf.count} 0"  # Nothing else gives the number of variables.
    elif not cnf.clauses:
        yield "c no clauses"
    for weight, clause in cnf.clauses:
        yield " ".join([hard if weight is None else format_number(weight), *map(str, clause), "0"])


def _check_unweighted(export: Export, weights: set[Weight]) -> None:
    if weights == {None}:
        export.lose(
            "a .cnf file does not mark clauses as hard: read as MaxSAT, the model's solutions are "
            "the assignments of cost 0"
        )
    elif weights - {1}:
        reason = "its clauses would have to be all hard, or all of weight 1"
        raise export.refusal(reason, "convert it to .wcnf")


class _Cnf:
    def __init__(self, export: Export) -> None:
        self.export = export
        self.problem, self.sums = sums_for_toulbar2(export, "natural", Takes.TABLES)
        self.propositions = _Propositions(self.problem.variables)
        self.clauses: list[tuple[Weight, Clause]] = []
        self._room = limits.get("file")
        for clause in self.propositions.one_value_each():
            self._add(None, clause)
        self._add_tables()
        self.count = self.propositions.count
        self.comments = self._legend()
        export.drop_labels()
        export.drop_directives()

    def _add(self, weight: Weight, clause: Clause) -> None:
        self._room -= 4 * len(clause) + 4
        if self._room < 0:
            raise limits.exceeded("file", "writing this model as clauses")
        if clause:
            self.clauses.append((weight, clause))
        # Not every solver takes an empty clause, so use two of which exactly one is violated.
        else:
            self.propositions.count = max(1, self.propositions.count)
            self.clauses += [(weight, [1]), (weight, [-1])]

    def _add_tables(self) -> None:
        made: dict[Hashable, tuple[list[tuple[Weight, Pattern]], int]] = {}
        bound, most = self.sums.bound, 0
        for table in self.problem.constraints:
            if (key := (table_key(table), table.shape)) not in made:
                weights = [None if c is None or c >= bound else c for c in self.sums.of(table)]
                weighted = [pair for pair in _patterns(table, weights) if pair[0] != 0]
                made[key] = weighted, max((weight or 0 for weight, _ in weighted), default=0)
            most += made[key][1]
            for weight, pattern in made[key][0]:
                self._add(weight, self.propositions.clause(pattern, table.scope))
        # Clauses cannot bound a total.
        if not bound or (most >= bound and not self.export.has_solution):
            self._add(None, [])

    def _legend(self) -> list[str]:
        """Comment lines that say what each literal means, unless the variables are Boolean."""
        variables = self.export.problem.variables
        numbered = enumerate(variables, 1)
        if all(v.name == f"x[{at}]" and v.size == 2 and counts_from_zero(v) for at, v in numbered):
            return []
        self.export.lose(
            "the variables become propositions, numbered from 1: comments at the top of the file "
            "say which literal stands for which value"
        )
        lines = []
        for variable in variables:
            literals = list(map(str, self.propositions.literals[variable])) or ["always"]
            for literal, value in zip(literals, variable.domain, strict=True):
                lines.append(printable(f"c {literal}: {variable.name} = {format_value(value)}"))
        return lines
