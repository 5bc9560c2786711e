"""The exact best among assignments whose estimated totals cannot be told apart.

The variables form a tree of parts: eliminated variables, and clusters of the core. Under each
assignment of its separator, a part has a few contenders, whose estimated totals come within the
margin of its best. Some true optimum is made of contenders only, and ties in different parts are
not multiplied out. What all the contenders of a part share is left out of their levels, so only
the entries in which they differ are ever combined.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from scspl.base.numbers import INF, Number
from scspl.engine import FORBIDDEN
from scspl.semirings import Form, Level, Semiring, finite_of
from scspl.solvers.native.sums.presolve import EliminatedVariable, Presolved

Values: TypeAlias = tuple[int, ...]
Options: TypeAlias = dict[Values, Sequence[Values]]
"""A part's contenders under each assignment of its separator."""


class TieNode(NamedTuple):
    own: Sequence[int]
    separator: Sequence[int]
    contenders: Callable[[Values], Sequence[Values]]


def _eliminated(step: EliminatedVariable, margin: int) -> TieNode:
    def contenders(key: Values) -> list[Values]:
        costs = step.costs(dict(zip(step.separator, key, strict=True)))  # type: ignore[arg-type]
        limit = min(FORBIDDEN, costs.item(costs.argmin()) + margin)
        return [(at,) for at in np.nonzero(costs < limit)[0].tolist()]

    return TieNode([step.variable], step.separator, contenders)


class _Probabilities:
    """Merits that multiply. A higher merit is better."""

    forbidden: Number = 0

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring

    def of(self, level: Level) -> Number:
        return finite_of(level)

    def relative(self, ours: Sequence[Number], theirs: Sequence[Number]) -> Number:
        a, b = (finite_of(self.semiring.product(merits)) for merits in (ours, theirs))
        return 1 if a == b else Fraction(a, b)


class _Gains:
    """Merits that add up: the negated costs. A `cap` is ignored, as the least total is sought."""

    forbidden: Number = -INF

    def __init__(self, semiring: Semiring) -> None:
        self.semiring = semiring

    def of(self, level: Level) -> Number:
        return -self.semiring.cost(level)

    def relative(self, ours: Sequence[Number], theirs: Sequence[Number]) -> Number:
        return sum(ours) - sum(theirs)


class ExactComparison:
    def __init__(self, presolved: Presolved, core: Sequence[TieNode], margin: int) -> None:
        """The parts cover the variables that are left. Each comes after those of its separator."""
        self.presolved, self.search = presolved, presolved.search
        self.parts = [*core, *(_eliminated(step, margin) for step in reversed(presolved.steps))]
        # A variable with one value links nothing, so it must not decide where a constraint belongs.
        home = {
            at: number
            for number, part in enumerate(self.parts)
            for at in part.own
            if len(presolved.kept[at]) > 1 or at in presolved.pinned
        }
        self.constraints: list[list[int]] = [[] for _ in self.parts]
        for number, scope in enumerate(self.search.problem.scopes):
            if homes := [home[at] for at in scope if at in home]:
                self.constraints[max(homes)].append(number)
        self.children: list[list[int]] = [[] for _ in self.parts]
        for number, part in enumerate(self.parts):
            if part.separator:
                self.children[max(home[at] for at in part.separator)].append(number)
        self.values = [0] * len(presolved.kept)
        semiring = self.search.semiring
        self.merits = _Gains(semiring) if semiring.form is Form.SUM else _Probabilities(semiring)
        self.best: list[dict[Values, tuple[Number, Values]]] = [{} for _ in self.parts]
        """For each part and key, the best merit of its subtree, up to a term or a factor that is
        the same for all keys, and the own values that reach it."""

    def winner(self) -> list[int]:
        """As an assignment of the problem."""
        options: list[Options] = [{} if part.separator else {(): ()} for part in self.parts]
        for number, part in enumerate(self.parts):
            for key in options[number]:
                self.search.check()
                options[number][key] = part.contenders(key)
                for own in options[number][key]:
                    self._enter(part, key, own)
                    for child in self.children[number]:
                        options[child].setdefault(self._key(child), ())
        for number in reversed(range(len(self.parts))):
            self._decide(number, options[number])
        for number, part in enumerate(self.parts):
            key = self._key(number)
            self._enter(part, key, self.best[number][key][1])
        return self.presolved.original(self.values)

    def _enter(self, part: TieNode, key: Values, own: Values) -> None:
        for at, value in zip((*part.separator, *part.own), (*key, *own), strict=True):
            self.values[at] = value

    def _key(self, number: int) -> Values:
        return tuple([self.values[at] for at in self.parts[number].separator])

    def _decide(self, number: int, options: Options) -> None:
        part, best = self.parts[number], self.best[number]
        best.update(dict.fromkeys(options, (self.merits.forbidden, (0,) * len(part.own))))
        rows = [(key, own) for key, contenders in options.items() for own in contenders]
        levels = self._levels(number, rows) if len(rows) > 1 else [1] * len(rows)
        for (key, own), level in zip(rows, levels, strict=True):
            if level > best[key][0]:
                best[key] = level, own

    def _levels(self, number: int, rows: Sequence[tuple[Values, Values]]) -> list[Number]:
        """Each row's merit, relative to that of the first row that is allowed."""
        problem, kept, values = self.search.problem, self.presolved.kept, self.values
        table = []
        for key, own in rows:
            self.search.check()
            self._enter(self.parts[number], key, own)
            entries = [self.best[child][self._key(child)][0] for child in self.children[number]]
            for at in self.constraints[number]:
                tuple_ = [kept[v].item(values[v]) for v in problem.scopes[at]]
                entries.append(self.merits.of(problem.constraints[at].level_at(tuple_)))
            table.append(entries)
        forbidden = self.merits.forbidden
        first = next((entries for entries in table if forbidden not in entries), table[0])
        merits: list[Number] = []
        for entries in table:
            differing = [at for at, entry in enumerate(entries) if entry is not first[at]]
            sides = ([row[at] for at in differing] for row in (entries, first))
            merits.append(forbidden if forbidden in entries else self.merits.relative(*sides))
        return merits
