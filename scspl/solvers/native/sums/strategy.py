"""A strategy works on a sum of costs for a while when asked, and can go on later."""

from typing import Protocol

from scspl.solvers.native.slices import Incumbent


class Strategy(Protocol):
    def run(self, work: int) -> bool:
        """Go on for about so much work. True once it is proved that nothing wanted is left."""


class AdaptiveShare:
    """A strategy whose share of the work halves each time that it finds nothing better."""

    def __init__(self, strategy: Strategy, incumbent: Incumbent, floor: float) -> None:
        self.strategy, self.incumbent, self.floor, self.share = strategy, incumbent, floor, 1.0

    def run(self, work: float, eager: bool = False) -> bool:
        before = self.incumbent.upper
        done = self.strategy.run(int(work if eager else work * self.share))
        self.share = 1.0 if self.incumbent.upper < before else max(self.floor, self.share / 2)
        return done
