"""Any problem as tables, for the formats that have little else.

A wide sum or alldifferent gets extra variables. Each assignment of the model's own variables has
one extension with its level, and all its other extensions are forbidden.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from scspl.base import limits
from scspl.core import AllDifferent, Constraint, Linear, Origin, SparseTable, Table, Variable
from scspl.formats.export import Export, identity, some, tabulated
from scspl.formats.network import size_within
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import Array
from scspl.transform.chains import running_total

_SMALL = 1 << 14
"""The most tuples for which one table is preferred."""


def most_clashes(constraint: AllDifferent) -> int:
    count = len(constraint.scope)
    return math.comb(count, 2) if constraint.measure == "pairs" else max(0, count - 1)


def clash_level(semiring: Semiring, constraint: AllDifferent) -> Level | None:
    """The level of one clash, if k clashes have k times that."""
    levels, last = constraint.levels, len(constraint.levels) - 1
    step, total = levels[min(1, last)], semiring.one
    for clashes in range(min(most_clashes(constraint), last + 1) + 1):
        if levels[min(clashes, last)] != total:
            return None
        total = semiring.times(total, step)
    return step


def is_keyword(semiring: Semiring, constraint: Constraint) -> bool:
    """Whether `salldiff` says it: so much a clash, between values at equal positions."""
    if not isinstance(constraint, AllDifferent) or len(constraint.scope) < 4:
        return False
    longest = max(constraint.keys, key=len)
    return (
        len(np.unique(longest)) == len(longest)
        and all(np.array_equal(keys, longest[: len(keys)]) for keys in constraint.keys)
        and clash_level(semiring, constraint) not in (None, semiring.one)
    )


class Flat:
    """`constraints` holds tables, dense or sparse; with `keywords`, also what `salldiff` says."""

    def __init__(self, export: Export, *, keywords: bool) -> None:
        self.semiring, self.keywords = export.semiring, keywords
        self.variables = list(export.problem.variables)
        self.constraints: list[Constraint] = []
        self._crisp = self.semiring.zero, self.semiring.one
        self._palette = cache(lambda *levels: levels)
        self._shared: dict[tuple[object, ...], Constraint] = {}
        widened = []
        for constraint in export.problem.constraints:
            before = len(self.variables)
            self._add(constraint)
            widened += [f"`{constraint.name}`"] * (len(self.variables) > before)
        if extra := len(self.variables) - len(export.problem.variables):
            export.lose(
                f"to write {some(list(dict.fromkeys(widened)))} as tables, {extra:,} variables "
                "are added after the model's own, which determine them"
            )

    def _add(self, constraint: Constraint) -> None:
        small = len(constraint.scope) <= 2 or size_within(constraint.scope, _SMALL)
        if isinstance(constraint, Table | SparseTable) or (
            self.keywords and is_keyword(self.semiring, constraint)
        ):
            self.constraints.append(constraint)
        elif isinstance(constraint, AllDifferent) and not small:
            self._clashes(constraint)
        elif isinstance(constraint, Linear) and not small:
            self._running_total(constraint)
        else:
            self.constraints.append(tabulated(constraint))

    def _extra(self, size: int) -> Variable:
        self.variables.append(Variable(f"extra_{len(self.variables)}", range(size)))
        return self.variables[-1]

    def _running_total(self, linear: Linear) -> None:
        rows = 0
        for link in running_total(self.semiring, linear, self._extra):
            rows += len(link.rows) if isinstance(link, SparseTable) else 0
            limits.check("rows", rows, f"writing `{linear.name}` as tables")
            self.constraints.append(link)

    def _clashes(self, constraint: AllDifferent) -> None:
        semiring, origin = self.semiring, constraint.origin
        members = list(zip(constraint.scope, constraint.keys, strict=True))
        limits.check("rows", math.comb(len(members), 2), f"writing `{origin.name}` as tables")
        step = clash_level(semiring, constraint)
        if step is not None and (constraint.measure == "pairs" or step == semiring.zero):
            levels = self._palette(semiring.one, step)
            for (x, x_keys), (y, y_keys) in itertools.combinations(members, 2):
                self._pair([x, y], x_keys, y_keys, levels, origin)
            return
        counted: list[Variable] = []
        for at, (y, y_keys) in enumerate(members[1:], 1):
            equal = [self._extra(2) for _ in range(at)]
            for (x, x_keys), flag in zip(members, equal, strict=False):
                self._pair([x, y, flag], x_keys, y_keys, self._crisp, origin)
            if constraint.measure == "variables":
                # 1 if y equals any before it: just then is the sum from 1 - at to 0.
                scope, weights = [*equal, self._extra(2)], [*[(0, 1)] * at, (0, -at)]
                self._add(
                    Linear(scope, weights, (1 - at, 1), (*self._crisp, semiring.zero), origin)
                )
                equal = scope[-1:]
            counted += equal
        steps = range(1, len(constraint.levels))
        self._add(Linear(counted, [(0, 1)] * len(counted), steps, constraint.levels, origin))

    def _pair(
        self,
        scope: Sequence[Variable],
        x_keys: Array,
        y_keys: Array,
        levels: tuple[Level, ...],
        origin: Origin,
    ) -> None:
        """The second level where the keys are equal, or a third variable truly says if they are."""
        key = x_keys.tobytes(), y_keys.tobytes(), id(levels), *[v.size for v in scope]
        if key not in self._shared:
            limits.check("table", math.prod(v.size for v in scope), f"writing `{origin.name}`")
            equal = x_keys[:, None] == y_keys
            codes = equal if len(scope) == 2 else np.stack([~equal, equal], axis=-1)
            self._shared[key] = Table(scope, levels, codes.astype(np.uint8))
        self.constraints.append(self._shared[key].moved(scope, origin))

    def repeats(self) -> dict[object, list[int]]:
        """The numbers of the constraints that share each table, where toulbar2 can share it."""
        groups: dict[object, list[int]] = {}
        for at, constraint in enumerate(self.constraints):
            if len(constraint.scope) in (2, 3):
                groups.setdefault(identity(constraint), []).append(at)
        return {key: group for key, group in groups.items() if len(group) > 1}
