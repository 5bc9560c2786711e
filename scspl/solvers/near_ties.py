"""Finds the exact optimum when a solver can only minimise a rounded objective.

Solvers get probabilities as rounded logarithms, and very long sums as rounded costs. A *near tie*
is a solution whose rounded total is so close to the rounded optimum that its exact level may be
the best. Near ties are found and compared exactly, until none is left or the products of the
problem's levels are known to be too far apart for a better near tie to exist.

A solver implements the search for near ties: the engine enumerates them (`native.sums.ties`), and
a library is asked for one at a time (`external.oracle`).
"""

import itertools
from abc import ABC, abstractmethod

from scspl.base.resumable import Steps
from scspl.core.goal import Threshold
from scspl.encoding.costs import CostScale
from scspl.encoding.products import ceiling_of_better
from scspl.semirings import Level


class NearTieSearch(ABC):
    def __init__(self, scale: CostScale | None) -> None:
        """`scale` is the rounded scale of the objective, or None if only limits are rounded."""
        self.scale = scale
        self.least_total = 0
        """A proved lower bound on the rounded total of every solution that is still wanted."""
        self._ceilings: dict[Level, int | None] = {}

    @property
    @abstractmethod
    def threshold(self) -> Threshold:
        """What the exact level of a better solution must pass."""

    @abstractmethod
    def examine(self, attempt: int) -> Steps:
        """Find more near ties and keep the exactly best. Returns True if no near tie is left."""

    @abstractmethod
    def should_give_up(self, attempt: int) -> bool:
        """Symmetry can make near ties endless, so the work must be limited."""

    def settle(self) -> Steps:
        """Returns True once the exact optimum is proved, and False if the search gives up."""
        for attempt in itertools.count():
            if (yield from self.examine(attempt)) or self.is_ruled_out_by_gap():
                return True
            if self.should_give_up(attempt):
                break
        return False

    def is_ruled_out_by_gap(self) -> bool:
        """Whether even the next better level would have a total below the proved lower bound."""
        if self.scale is None or self.threshold.ties:
            return False
        if (level := self.threshold.level) not in self._ceilings:
            self._ceilings[level] = ceiling_of_better(self.scale, level)
        ceiling = self._ceilings[level]
        return ceiling is not None and ceiling <= self.least_total
