"""Max-min levels as ranks, for solvers that minimise the largest of some machine integers."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction

from scspl.base.numbers import is_finite, rational_gcd, tidy
from scspl.core import Constraint, Problem
from scspl.core.palette import palettes_of
from scspl.encoding.costs import CostScale
from scspl.semirings import Level, Semiring
from scspl.semirings.coding import RankCoding


def levels_above(
    semiring: Semiring, constraints: Sequence[Constraint], floor: Level
) -> list[Level]:
    """The levels better than `floor` that a max-min combination can have, from worst to best."""
    levels = {semiring.one}.union(*palettes_of(constraints))
    better = (level for level in levels if semiring.better(level, floor))
    return sorted(better, key=semiring.sort_key, reverse=True)


class RankScale(CostScale):
    """The cost of a level is its index in `levels`, from `neutral` to `forbidden`. The total of an
    assignment is its largest cost, so a limit on the total is the same limit on each cost."""

    adds = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        coding = problem.coding
        if not isinstance(coding, RankCoding):  # The semiring is given by its operation tables.
            levels = [level for palette in self.palettes for level in palette]
            coding = RankCoding(self.semiring, levels)
        self.levels, self.top = coding.levels, len(coding.levels) - 1
        self._finite = {palette: coding.encode(palette).tolist() for palette in self.palettes}

    def _ceiling(self, level: Level, ties: bool) -> int:
        key = self.semiring.sort_key
        return (bisect_right if ties else bisect_left)(self.levels, key(level), key=key)

    def _bound(self, total: int) -> Level:
        return self.levels[total]


class GridScale(CostScale):
    """For levels that are numbers: every multiple of their common step has a rank, even if no
    constraint has that level. The rank is then a linear function of the level."""

    adds = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        semiring, key = self.semiring, self.semiring.sort_key
        levels = {semiring.one}.union(*self.palettes) - {semiring.zero}
        keys = sorted(Fraction(key(level)) for level in levels if is_finite(level))
        self._step = rational_gcd(k - keys[0] for k in keys) or Fraction(1, keys[0].denominator)
        self._origin = keys[0] - self._step * (not is_finite(semiring.one))
        """The key of rank 0. An infinite `neutral` stands one step before the first number."""
        self.top = int((keys[-1] - self._origin) / self._step) + 1
        for palette in self.palettes:
            ranks = (-1 if level == semiring.zero else self.position(level) for level in palette)
            self._finite[palette] = list(map(int, ranks))

    def position(self, level: Level) -> Fraction:
        if level == self.semiring.one:
            return Fraction(0)
        # Any other level is worse than `neutral`, even if it is better than all levels on the grid.
        return max(Fraction(1, 2**70), (self.semiring.sort_key(level) - self._origin) / self._step)

    def _bound(self, total: int) -> Level:
        # For numbers `sort_key` keeps or flips the sign, so it also maps a key back to its level.
        key = tidy(self._origin + total * self._step)
        return self.semiring.sort_key(key) if total else self.semiring.one
