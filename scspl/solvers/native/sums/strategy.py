"""The interface of a resumable search strategy for a sum, and an adaptive share of the work."""

from typing import Protocol

from scspl.solvers.native.slices import Incumbent


class Strategy(Protocol):
    def run(self, work: int) -> bool:
        """Continue for about that much work. Returns True once no better solution can exist."""


class AdaptiveShare:
    """A strategy whose share of the work halves each time that it finds nothing better."""

    def __init__(self, strategy: Strategy, incumbent: Incumbent, floor: float) -> None:
        self.strategy, self.incumbent, self.floor, self.share = strategy, incumbent, floor, 1.0

    def run(self, work: float, eager: bool = False) -> bool:
        before = self.incumbent.upper
        done = self.strategy.run(int(work if eager else work * self.share))
        self.share = 1.0 if self.incumbent.upper < before else max(self.floor, self.share / 2)
        return done
