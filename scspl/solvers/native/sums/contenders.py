"""Finds the exact optimum among solutions with nearly equal rounded totals, by dynamic programming.

A node is an eliminated variable or a cluster of a tree decomposition. Under each assignment of its
separator, a node has a few *contenders*: values whose rounded totals are within the margin of the
best. Some exact optimum consists of contenders only, so the ties of different nodes need not be
multiplied out. Contenders are compared by their *merit*, which is a product or a negated cost.
Entries that they share are left out of the merit, which keeps the exact numbers short.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from scspl.base.numbers import INF, Number
from scspl.engine import FORBIDDEN
from scspl.semirings import Form, Level, finite_of
from scspl.solvers.native.sums.presolve import EliminatedVariable, Presolved

Values: TypeAlias = tuple[int, ...]
Options: TypeAlias = dict[Values, Sequence[Values]]
"""A node's contenders under each assignment of its separator."""


class TieNode(NamedTuple):
    variables: Sequence[int]
    separator: Sequence[int]
    contenders: Callable[[Values], Sequence[Values]]


def _eliminated(step: EliminatedVariable, margin: int) -> TieNode:
    def contenders(key: Values) -> list[Values]:
        costs = step.costs(dict(zip(step.separator, key, strict=True)))  # type: ignore[arg-type]
        limit = min(FORBIDDEN, costs.item(costs.argmin()) + margin)
        return [(at,) for at in np.nonzero(costs < limit)[0].tolist()]

    return TieNode([step.variable], step.separator, contenders)


class ExactComparison:
    def __init__(self, presolved: Presolved, core: Sequence[TieNode], margin: int) -> None:
        """`core` covers the variables left by presolving. A node follows those of its separator."""
        self.presolved, self.search = presolved, presolved.search
        self.nodes = [*core, *(_eliminated(step, margin) for step in reversed(presolved.steps))]
        # A variable with one value links nothing, so it must not decide where a constraint belongs.
        node_of = {
            at: number
            for number, node in enumerate(self.nodes)
            for at in node.variables
            if len(presolved.kept[at]) > 1 or at in presolved.pinned
        }
        self.constraints: list[list[int]] = [[] for _ in self.nodes]
        for number, scope in enumerate(self.search.problem.scopes):
            if owners := [node_of[at] for at in scope if at in node_of]:
                self.constraints[max(owners)].append(number)
        self.children: list[list[int]] = [[] for _ in self.nodes]
        for number, node in enumerate(self.nodes):
            if node.separator:
                self.children[max(node_of[at] for at in node.separator)].append(number)
        self.values = [0] * len(presolved.kept)
        self.adds = self.search.semiring.form is Form.SUM
        """Whether merits add up. Otherwise they multiply. A higher merit is always better."""
        self.forbidden: Number = -INF if self.adds else 0
        self.best: list[dict[Values, tuple[Number, Values]]] = [{} for _ in self.nodes]
        """For each node and each assignment of its separator: the best merit of its subtree, and
        the values that reach it. All merits of a node lack the same term or factor."""

    def winner(self) -> list[int]:
        """The exactly best assignment, in the variables and values of the original problem."""
        options: list[Options] = [{} if node.separator else {(): ()} for node in self.nodes]
        for number, node in enumerate(self.nodes):
            for key in options[number]:
                self.search.check()
                options[number][key] = node.contenders(key)
                for choice in options[number][key]:
                    self._assign(node, key, choice)
                    for child in self.children[number]:
                        options[child].setdefault(self._key(child), ())
        for number in reversed(range(len(self.nodes))):
            self._decide(number, options[number])
        for number, node in enumerate(self.nodes):
            key = self._key(number)
            self._assign(node, key, self.best[number][key][1])
        return self.presolved.original(self.values)

    def _assign(self, node: TieNode, key: Values, choice: Values) -> None:
        for at, value in zip((*node.separator, *node.variables), (*key, *choice), strict=True):
            self.values[at] = value

    def _key(self, number: int) -> Values:
        return tuple([self.values[at] for at in self.nodes[number].separator])

    def _decide(self, number: int, options: Options) -> None:
        node, best = self.nodes[number], self.best[number]
        best.update(dict.fromkeys(options, (self.forbidden, (0,) * len(node.variables))))
        rows = [(key, choice) for key, contenders in options.items() for choice in contenders]
        row_merits = self._merits_of(number, rows) if len(rows) > 1 else [1] * len(rows)
        for (key, choice), merit in zip(rows, row_merits, strict=True):
            if merit > best[key][0]:
                best[key] = merit, choice

    def _merits_of(self, number: int, rows: Sequence[tuple[Values, Values]]) -> list[Number]:
        """Each row's merit, relative to that of the first row that is allowed."""
        problem, kept, values = self.search.problem, self.presolved.kept, self.values
        table = []
        for key, choice in rows:
            self.search.check()
            self._assign(self.nodes[number], key, choice)
            entries = [self.best[child][self._key(child)][0] for child in self.children[number]]
            for at in self.constraints[number]:
                tuple_ = [kept[v].item(values[v]) for v in problem.scopes[at]]
                entries.append(self._merit(problem.constraints[at].level_at(tuple_)))
            table.append(entries)
        forbidden = self.forbidden
        first = next((entries for entries in table if forbidden not in entries), table[0])
        merits: list[Number] = []
        for entries in table:
            differing = [at for at, entry in enumerate(entries) if entry is not first[at]]
            sides = ([row[at] for at in differing] for row in (entries, first))
            merits.append(forbidden if forbidden in entries else self._relative(*sides))
        return merits

    def _merit(self, level: Level) -> Number:
        """The `cap` of a sum is ignored, as the least total is sought."""
        return -self.search.semiring.cost(level) if self.adds else finite_of(level)

    def _relative(self, ours: Sequence[Number], theirs: Sequence[Number]) -> Number:
        if self.adds:
            return sum(ours) - sum(theirs)
        a, b = (finite_of(self.search.semiring.product(merits)) for merits in (ours, theirs))
        return 1 if a == b else Fraction(a, b)
