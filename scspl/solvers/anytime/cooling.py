"""The cooling schedule of simulated annealing, calibrated on a sample of the moves' effects."""

import math
from collections.abc import Sequence

import numpy as np

from scspl.solvers.tuning.anytime import AnytimeTuning


class Cooling:
    """Geometric cooling, so that each order of magnitude of costs gets equal time. Cooling is
    faster while the search is too hot to keep any gain, and once the possible gain is
    negligible."""

    def __init__(
        self, changes: Sequence[float], cost: float, decisions: int, tuning: AnytimeTuning,
        cooled: float = 0,
    ) -> None:  # fmt: skip
        """`changes` are the sizes of changes in cost, and `cost` is the best so far, measured from
        a lower bound. `cooled` is the share of the main range of temperatures that is skipped."""
        self.tuning, self.cost = tuning, cost
        small, large = np.quantile(changes, [0.01, 0.9]) if len(changes) else (1.0, 1.0)
        self.hot = float(large) * tuning.hot
        frozen = min(self.hot / 4, float(small) * tuning.cold)
        cold = min(self.hot / 4, max(frozen, tuning.negligible * cost / decisions))
        # Positions are on a log scale from `hot`. Past `_main` (at `cold`), cooling is faster.
        self._main = math.log(self.hot / cold)
        self._length = self._main + tuning.descent * math.log(cold / frozen * 10)
        self._position, self._since = cooled * self._main, 0.0

    def temperature(self, fraction: float) -> float:
        """The temperature when this fraction of the run has passed."""
        position = self._position_at(fraction)
        beyond = max(0.0, position - self._main) / self.tuning.descent
        return self.hot * math.exp(-min(position, self._main) - beyond)

    def _position_at(self, fraction: float) -> float:
        share = (fraction - self._since) / (1 - self._since)
        return self._position + share * (self._length - self._position)

    def observe(self, start: float, end: float, cost: float) -> None:
        """Report the cost after a part of the run. If the search is too hot, skip ahead."""
        if cost > self.tuning.hot_ratio * self.cost and end < 0.25:
            position = self._position_at(end + 9 * (end - start))
            if position < 0.7 * self._main:
                self._position, self._since = position, end
