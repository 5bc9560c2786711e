"""Factors: tables as NumPy arrays of coded levels, with combination and projection.

The reference solvers and propagation compute on these. The operations are those of Bistarelli,
Montanari and Rossi, "Semiring-based constraint satisfaction and optimization", JACM 1997.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scspl.base import budget, limits
from scspl.core.constraint import Constraint, Naming, Table
from scspl.core.events import Working
from scspl.core.palette import Palette
from scspl.core.problem import Problem
from scspl.semirings.coding import Array, Coding

Scope = tuple[int, ...]
MOST_SHOWN = 24
"""The most levels in a calculation that a trace shows."""


class Factor(NamedTuple):
    """An array with one axis for each variable. `scope` holds their indices in ascending order."""

    scope: Scope
    array: Array

    def spread(self, scope: Scope) -> Array:
        """The array with axes for a wider scope, ready to broadcast."""
        if scope == self.scope:
            return self.array
        return self.array[(*(slice(None) if at in self.scope else None for at in scope), ...)]

    def at(self, values: Sequence[int] | Mapping[int, int], free: int | None = None) -> Array:
        """The entry for an assignment; or the entries along the one variable left `free`."""
        return self.array[(*(slice(None) if at == free else values[at] for at in self.scope), ...)]


def combine(coding: Coding, factors: Iterable[Factor]) -> Factor:
    """The combination ⊗: multiply the factors' levels, over the union of their scopes."""
    result: Factor | None = None
    # Small tables first, so that few products are taken at the full size.
    for factor in sorted(factors, key=lambda factor: factor.array.size):
        if result is None:
            result = factor
        else:
            scope = tuple(sorted({*result.scope, *factor.scope}))
            result = Factor(scope, coding.times(result.spread(scope), factor.spread(scope)))
    return Factor((), coding.one) if result is None else result


def project(coding: Coding, factor: Factor, onto: Iterable[int]) -> Factor:
    """The projection ⇓: eliminate the variables that are not in `onto` with the semiring's +."""
    keep = set(onto)
    axes = tuple(axis for axis, at in enumerate(factor.scope) if at not in keep)
    scope = tuple(at for at in factor.scope if at in keep)
    return Factor(scope, coding.sum(factor.array, axes)) if axes else factor


class FactorEncoder:
    """Turns a problem's constraints into factors. Tables that share data give shared arrays."""

    def __init__(self, problem: Problem, coding: Coding | None = None) -> None:
        self.problem = problem
        self.coding = coding or problem.coding
        self._arrays: dict[tuple[Palette, int], tuple[Table, Array]] = {}

    def factor(self, constraint: Constraint) -> Factor:
        budget.check_time()
        table = constraint.table()
        shared = table.levels, id(table.codes)
        if shared not in self._arrays:
            self._arrays[shared] = table, self.coding.encode(table.levels)[table.codes, ...]
        scope = [self.problem.index[variable] for variable in table.scope]
        order = sorted(range(len(scope)), key=scope.__getitem__)
        return Factor(tuple(sorted(scope)), self._arrays[shared][1].transpose(order))

    def factors(self) -> list[Factor]:
        return [self.factor(constraint) for constraint in self.problem.constraints]

    def table(self, factor: Factor, origin: Naming = "") -> Table:
        levels, codes = self.coding.palette(factor.array)
        scope = [self.problem.variables[at] for at in factor.scope]
        return Table(scope, levels, codes.astype(np.min_scalar_type(len(levels))), origin)

    def neutral(self, scope: Scope) -> Factor:
        shape = [self.problem.sizes[at] for at in scope]
        limits.check("table", math.prod(shape), f"a table over {len(scope)} variables")
        return Factor(scope, self.coding.full(shape, self.coding.one))


def working(coding: Coding, factors: Sequence[Factor], fixed: Mapping[int, int]) -> Working:
    """For a trace: the factors' levels at each extension of the `fixed` values, unless too many."""
    sizes = {at: n for f in factors for at, n in zip(f.scope, f.array.shape, strict=True)}
    free = sorted(sizes.keys() - fixed.keys())
    if len(factors) * math.prod(sizes[at] for at in free) > MOST_SHOWN:
        return ()
    rows = itertools.product(*(range(sizes[at]) for at in free))
    extensions = ({**fixed, **dict(zip(free, row, strict=True))} for row in rows)
    return tuple(tuple(coding.decode(f.at(values)) for f in factors) for values in extensions)
