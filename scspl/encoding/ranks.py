"""Max-min levels as ranks, for solvers that minimise the largest of some machine integers."""

from bisect import bisect_left, bisect_right

from scspl.core import Problem
from scspl.encoding.costs import CostScale
from scspl.semirings import Level
from scspl.semirings.coding import RankCoding


class RankScale(CostScale):
    """The cost of a level is its place in `levels`, from `neutral` to `forbidden`. The total of
    an assignment is its largest cost, so a ceiling is also a cut: it allows the ranks below it."""

    adds = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        coding = problem.coding
        assert isinstance(coding, RankCoding)
        self.levels, self.top = coding.levels, len(coding.levels) - 1
        self._finite = {at: coding.encode(own).tolist() for at, own in self.palettes.items()}

    def _ceiling(self, level: Level, ties: bool) -> int:
        key = self.semiring.sort_key
        return (bisect_right if ties else bisect_left)(self.levels, key(level), key=key)

    def _bound(self, total: int) -> Level:
        return self.levels[total]
