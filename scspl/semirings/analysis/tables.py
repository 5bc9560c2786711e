"""Recognises a finite semiring, from its tables for + and ×, as a Pareto product of *criteria*.

A criterion is a homomorphism onto a capped sum or a max-min order. Criteria are found in two ways:

- For an idempotent level e, the map from a to a × e is a homomorphism. Its image may be a capped
  sum. In a product of total orders, these maps include the projections onto the factors.
- For an idempotent level p that is join-irreducible, "a is at least as good as p" may be a
  homomorphism onto the Booleans. In a distributive lattice it always is, and these tests tell all
  levels apart (Birkhoff, "Rings of sets", 1937). The tests for a chain of such levels make one
  max-min criterion.

Every criterion is verified on the whole tables, and together they must tell all levels apart.
Levels are handled as their positions in `semiring.levels()`.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scspl.base.budget import timed
from scspl.base.numbers import is_number
from scspl.semirings.algebra import TabulatedAlgebra
from scspl.semirings.analysis.capped_sums import capped_costs
from scspl.semirings.analysis.forms import AffineMap, TableForm, affine_map
from scspl.semirings.coding import Array
from scspl.semirings.finite import BOOLEAN
from scspl.semirings.numeric import Additive, MaxMin
from scspl.semirings.semiring import Level, Semiring


class _Criterion(NamedTuple):
    semiring: Semiring
    levels: Sequence[Level]
    """The levels in use, from `neutral` to `forbidden`."""
    ranks: Array
    """For each level of the source, the position of its image in `levels`."""
    affine: AffineMap | None = None


def finite_form(semiring: Semiring) -> TableForm | None:
    """The embedding of the semiring in a product of criteria, or None if none is found."""
    if semiring.bipolar:  # Repeated gains stop at a finite semiring's best level, but not in a sum.
        return None
    tables = _Tables(semiring)
    criteria = [*tables.sums()]
    criteria += tables.chains(criteria)
    columns = [[c.levels[rank] for rank in c.ranks.tolist()] for c in criteria]
    points = list(zip(*columns, strict=True))
    if len(set(points)) < len(tables.levels) or (semiring.total and len(criteria) > 1):
        return None
    images = dict(zip(tables.levels, points, strict=True))
    affine = criteria[0].affine if len(criteria) == 1 else None
    return TableForm(semiring, [criterion.semiring for criterion in criteria], images, affine)


class _Tables:
    def __init__(self, semiring: Semiring) -> None:
        self.levels = levels = list(semiring.levels())
        self.values = list(map(semiring.value, levels))
        position = {level: at for at, level in enumerate(levels)}
        self.zero, self.one = position[semiring.zero], position[semiring.one]
        if isinstance(semiring, TabulatedAlgebra):
            self.plus, self.times = semiring.plus_table, semiring.times_table
        else:
            self.plus, self.times = (
                np.array([[position[operation(a, b)] for b in levels] for a in timed(levels)])
                for operation in (semiring.plus, semiring.times)
            )
        everything = np.arange(len(levels))
        self.leq = self.plus == everything
        self.height = self.leq.sum(axis=0)
        """How many levels are no better than each level."""
        idempotent = np.flatnonzero((self.times.diagonal() == everything) & (self.height > 1))
        self.idempotents = sorted(idempotent.tolist(), key=self.height.__getitem__)

    def _preserves(self, ranks: Array, times: Array) -> bool:
        """Whether the map to ranks is a homomorphism. `times` is the × of the ranks."""
        rows, columns = ranks[:, None], ranks[None, :]
        return bool(
            (ranks[self.one], ranks[self.zero]) == (0, len(times) - 1)
            and (ranks[self.plus] == np.minimum(rows, columns)).all()
            and (ranks[self.times] == times[rows, columns]).all()
        )

    def sums(self) -> Iterator[_Criterion]:
        """Find the capped sums. A capped sum has no idempotent level strictly between `forbidden`
        and `neutral`, so only the minimal idempotent levels need to be tried."""
        for e in timed(self.idempotents):
            if self.leq[self.idempotents, e].sum() > 1:
                continue
            image = np.array(sorted(set(self.times[e].tolist()), key=lambda a: -self.height[a]))
            if len(image) == 2 or not self.leq[image[1:], image[:-1]].all():
                continue
            rank_of = np.zeros(len(self.levels), dtype=np.intp)
            rank_of[image] = np.arange(len(image))
            ranks, times = rank_of[self.times[e]], rank_of[self.times[np.ix_(image, image)]]
            values = [self.values[at] for at in image.tolist()]
            if self._preserves(ranks, times) and (found := capped_costs(times, values)):
                costs, cap = found
                affine = affine_map(values, costs, cap) if e == self.one else None
                yield _Criterion(Additive(cap=cap), costs, ranks, affine)

    def chains(self, sums: Sequence[_Criterion]) -> Iterator[_Criterion]:
        """Find the max-min criteria. Each join-irreducible level is added to the first chain that
        it extends. For a product of chains, this finds the factors."""
        chains: list[list[int]] = []
        booleans = np.array([[0, 1], [1, 1]])
        for p in timed(self.idempotents):
            ranks = (~self.leq[p]).astype(np.intp)
            known = any((ranks == (criterion.ranks > 0)).all() for criterion in sums)
            # p is join-irreducible if one level below p is at least as good as all others below p.
            irreducible = (self.height[self.leq[:, p]] == self.height[p] - 1).any()
            if irreducible and not known and self._preserves(ranks, booleans):
                if extended := next((c for c in chains if self.leq[c[-1], p]), None):
                    extended.append(p)
                else:
                    chains.append([p])
        for chain in chains:
            yield self._chain((~self.leq[chain]).sum(axis=0), len(chain) + 1)

    def _chain(self, ranks: Array, size: int) -> _Criterion:
        """Build a max-min criterion. If the source's levels are ordered numbers, reuse them."""
        numbers = [v for at in np.argsort(ranks).tolist() if is_number(v := self.values[at])]
        for sign in (1, -1) if len(numbers) == len(ranks) == size else ():
            levels = [sign * number for number in numbers]
            if all(a > b for a, b in pairwise(levels)):
                # `integer` gives these two cases a `size` of 2, so that solvers see them as crisp.
                semiring = MaxMin(levels[-1], levels[0], integer=levels in ([1, 0], [0, -1]))
                return _Criterion(semiring, levels, ranks, AffineMap(0, sign))
        if size == 2:
            return _Criterion(BOOLEAN, [True, False], ranks)
        return _Criterion(MaxMin(0, size - 1, integer=True), range(size - 1, -1, -1), ranks)
